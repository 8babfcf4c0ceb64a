"""The optimizer, in process: it drives an algorithm against the evaluator."""

import time
import zlib
from collections.abc import Generator

import numpy as np

from gridwright_core.api.decision import DecisionService
from gridwright_core.api.evaluator import Evaluator, Problem
from gridwright_core.api.optimizer import Checkpoint, Found, Progress, SearchRequest
from gridwright_core.errors import InputError
from gridwright_core.plans import PlanBatch
from gridwright_core.study.study import StudySpec
from gridwright_core.table import Floats
from gridwright_optimizer.algorithms import ALGORITHMS
from gridwright_optimizer.algorithms.base import AskTell, Setting
from gridwright_optimizer.record import Record
from gridwright_optimizer.space import Genomes, Space

_NEWS_INTERVAL_S = 0.25
_MOST_SUGGESTIONS = 100


class OptimizerEngine:
    """Implements ``Optimizer``."""

    def __init__(self, evaluator: Evaluator, decision: DecisionService) -> None:
        self._evaluator, self._decision = evaluator, decision

    def optimize(self, request: SearchRequest) -> Generator[Progress]:
        problem, study = request.problem, request.problem.study
        setting = self._prepare(request)
        space, record = setting.space, setting.record
        algorithm = AskTell(ALGORITHMS[study.search.algorithm], setting)
        generation, news, last_news = 0, list[Checkpoint](), -np.inf
        while True:
            asked = space.canonical(algorithm.ask())
            if len(new := record.unseen(asked)):
                digest = zlib.crc32(new.astype("<i4").tobytes())
                if generation < len(request.journal):
                    scores = _replay(request.journal[generation], digest, len(new), study)
                else:
                    scores = self._evaluate(problem, space.decode(new))
                    news.append(Checkpoint(digest, scores))
                generation += 1
                record.enter(new, np.column_stack([scores, self._unfitness(scores, study)]))
            if record.completed >= 1 or not algorithm.tell(record.costs(asked)):
                break
            if time.monotonic() - last_news >= _NEWS_INTERVAL_S:
                yield _progress(record, study, generation, news)
                news, last_news = [], time.monotonic()
        best = record.best()
        costs = record.objectives(best)
        found = Found(space.decode(best), costs.values * study.objectives.signs, costs.violation)
        yield _progress(record, study, generation, news, found)

    def _prepare(self, request: SearchRequest) -> Setting:
        study = request.problem.study
        search = study.search
        wanted = min(_MOST_SUGGESTIONS, search.evaluations // 20) * (search.algorithm == "auto")
        survey = self._evaluator.survey(request.problem, wanted, study.seed)
        space = Space(study.candidates, survey.maps)
        nothing: Genomes = np.zeros((1, *space.levels.shape), np.int64)
        return Setting(
            space,
            Record(study, space),
            np.random.default_rng(study.seed),
            search.population,
            start=np.concatenate([nothing, space.encode(request.start)]),
            suggestions=space.encode(survey.suggestions),
        )

    def _evaluate(self, problem: Problem, plans: PlanBatch) -> Floats:
        objectives = problem.study.objectives
        scores = self._evaluator.evaluate(problem, plans, objectives.names)
        costs = np.where(
            scores.solved[:, None], scores.of(objectives.names) * objectives.signs, np.inf
        )
        return np.column_stack([costs, scores.violation])

    def _unfitness(self, scores: Floats, study: StudySpec) -> Floats:
        objectives, unfitness = study.objectives, scores[:, 0].copy()
        solved = np.isfinite(scores[:, -1])
        if study.search.seeks_fitness and len(objectives.names) > 1 and solved.any():
            values = scores[solved, :-1] * objectives.signs
            unfitness[solved] = -self._decision.rank(values, objectives, study.decision).fitness
        return unfitness


def _replay(checkpoint: Checkpoint, digest: int, count: int, study: StudySpec) -> Floats:
    shape = count, len(study.objectives.names) + 1
    if checkpoint.digest != digest or checkpoint.scores.shape != shape:
        cause = "it belongs to another search, or to another version"
        raise InputError.at("journal", cause, "Start again without it, under a new run id")
    return checkpoint.scores


def _progress(
    record: Record,
    study: StudySpec,
    generation: int,
    news: list[Checkpoint],
    found: Found | None = None,
) -> Progress:
    costs = record.archive.costs
    best = () if costs.violation[0] else (costs.values.min(0) * study.objectives.signs).tolist()
    completed = 1.0 if found else record.completed
    start = generation - len(news)
    return Progress(record.evaluations, completed, tuple(best), start, tuple(news), found)
