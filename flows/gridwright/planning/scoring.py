"""From scores to plans that a person can read, and from a front to a choice."""

from collections.abc import Mapping

import numpy as np

from gridwright_core.api.decision import DecisionService
from gridwright_core.api.evaluator import Problem, Scores
from gridwright_core.limits import missed
from gridwright_core.plans import Plan, PlanBatch, unpack
from gridwright_core.run_record import Choice
from gridwright_core.study.goals import Decision, Objectives


def figures(scores: Scores, row: int) -> dict[str, float]:
    values = zip(scores.metrics, scores.values[row].tolist(), strict=True)
    return dict(values) if scores.solved[row] else {}


def as_plans(problem: Problem, batch: PlanBatch, scores: Scores) -> list[Plan]:
    plans = []
    for row, investments in enumerate(unpack(batch, problem.study, problem.network)):
        metrics = figures(scores, row)
        misses = missed(problem.study.limits, metrics) if metrics else []
        cause = scores.cause[row] or "; ".join(lim.describe(metrics[lim.metric]) for lim in misses)
        plans.append(Plan(not cause, metrics, investments, cause))
    return plans


def choose(
    service: DecisionService, front: Mapping[int, Plan], objectives: Objectives, settings: Decision
) -> Choice:
    values = np.array([[plan.metrics[name] for name in objectives.names] for plan in front.values()])
    ranking = service.rank(values, objectives, settings)
    winner = int(ranking.order[0])
    return Choice(settings, list(front)[winner], float(ranking.score[winner]))
