"""One call of the optimizer, resumed from its journal and followed to its end."""

from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridwright.planning.journal import Journal
from gridwright.planning.runner import Runner
from gridwright_core.api.evaluator import Problem
from gridwright_core.api.optimizer import Found, SearchRequest
from gridwright_core.digest import digest
from gridwright_core.errors import UnavailableError
from gridwright_core.plans import PlanBatch
from gridwright_core.run_record import Convergence
from gridwright_core.study.goals import Objectives

_MOST_POINTS = 200


@dataclass(frozen=True, eq=False)
class Searched:
    found: Found
    evaluations: int
    convergence: Convergence


def search(
    runner: Runner, name: str, problem: Problem, start: PlanBatch, journals: Path | None
) -> Searched:
    journal = Journal(journals and journals / f"{digest(name, problem.study)[:24]}.journal")
    objectives = problem.study.objectives

    def follow() -> Searched:
        request = SearchRequest(problem, start, tuple(journal.checkpoints))
        with closing(runner.services.optimizer.optimize(request)) as news:
            for progress in news:
                journal.record(progress)
                best = zip(objectives.names, progress.best, strict=False)
                notes = [f"{progress.evaluations:,} plans", *(f"{k} {v:,.5g}" for k, v in best)]
                runner.observe(name, progress.completed, ", ".join(notes))
                if progress.found:
                    history = _convergence(name, journal, objectives)
                    return Searched(progress.found, progress.evaluations, history)
        raise UnavailableError.at("optimizer", "it stopped before the end", "Repeat the run id")

    return runner.stage(name, follow)


def _convergence(name: str, journal: Journal, objectives: Objectives) -> Convergence:
    """From the journal, which unlike the news does not depend on the clock."""
    scores = [checkpoint.scores for checkpoint in journal.checkpoints]
    evaluations = np.cumsum([len(generation) for generation in scores])
    least = [np.where(s[:, -1:] == 0, s[:, :-1], np.inf).min(axis=0) for s in scores]
    best = np.minimum.accumulate(least) * objectives.signs
    rows = np.unique(np.linspace(0, len(best) - 1, _MOST_POINTS).astype(int))
    return Convergence.from_rows(
        {"search": name, "evaluations": evaluations[row], "metric": metric, "best": value}
        for row in rows
        for metric, value in zip(objectives.names, best[row], strict=True)
        if np.isfinite(value)
    )
