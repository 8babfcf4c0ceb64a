"""From scores to plans that a person can read, and from a front to a choice."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from gridwright.services import Services
from gridwright_core.api.decision import DecisionService
from gridwright_core.api.evaluator import Problem, Scores
from gridwright_core.api.scenarios import Outlook
from gridwright_core.limits import missed
from gridwright_core.network import Network
from gridwright_core.plans import Investment, Plan, PlanBatch, pack, unpack
from gridwright_core.run_record import Choice
from gridwright_core.study.goals import Decision, Objectives
from gridwright_core.study.study import StudySpec


def figures(scores: Scores, row: int) -> dict[str, float]:
    values = zip(scores.metrics, scores.values[row].tolist(), strict=True)
    return dict(values) if scores.solved[row] else {}


def as_plans(problem: Problem, batch: PlanBatch, scores: Scores) -> list[Plan]:
    plans = []
    for row, investments in enumerate(unpack(batch, problem.study, problem.network)):
        metrics = figures(scores, row)
        misses = missed(problem.study.limits, metrics) if metrics else []
        cause = scores.cause[row] or "; ".join(lim.describe(metrics[lim.metric]) for lim in misses)
        in_turn = tuple(sorted(investments, key=lambda item: item.year))
        plans.append(Plan(not cause, metrics, in_turn, cause))
    return plans


def choose(
    service: DecisionService, front: Mapping[int, Plan], objectives: Objectives, settings: Decision
) -> Choice:
    values = np.array(
        [[plan.metrics[name] for name in objectives.names] for plan in front.values()]
    )
    ranking = service.rank(values, objectives, settings)
    winner = int(ranking.order[0])
    return Choice(settings, list(front)[winner], float(ranking.score[winner]))


def score_own_plan(
    services: Services, study: StudySpec, network: Network, investments: Sequence[Investment]
) -> list[Plan]:
    """The base case, and the plan."""
    problem = Problem(network, study, services.scenarios.generate(Outlook.of(study, network)))
    batch = pack([(), investments], study, network)
    return as_plans(problem, batch, services.evaluator.evaluate(problem, batch))


def frequencies(front: Collection[Plan]) -> list[tuple[str, str, float]]:
    """Each candidate and site with the share of the plans that build it, commonest first."""
    counts = Counter(
        pair
        for plan in front
        for pair in dict.fromkeys((i.candidate, i.site) for i in plan.investments)
    )
    return [
        (candidate, site, count / len(front)) for (candidate, site), count in counts.most_common()
    ]
