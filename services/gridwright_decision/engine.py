"""The decision service, in process."""

import numpy as np

from gridwright_core.api.decision import MAX_ALTERNATIVES, Ranking
from gridwright_core.errors import InputError, TooLargeError, raise_errors
from gridwright_core.study.check import check_decision
from gridwright_core.study.goals import Decision, Objectives
from gridwright_core.table import Floats
from gridwright_decision.memberships import progress
from gridwright_decision.rules import RULES

_TIE_BREAK = 1e-6


class DecisionEngine:
    """Implements ``DecisionService``."""

    def rank(self, values: Floats, objectives: Objectives, decision: Decision) -> Ranking:
        _check(values, objectives)
        raise_errors(check_decision(decision, objectives))
        scaled = progress(values, objectives, decision)
        memberships = scaled.clip(0, 1)
        score = RULES[decision.rule](memberships, objectives.names, decision)
        # Squashed, so that no value is far enough off the scale to outweigh the rule.
        fitness = score + _TIE_BREAK * np.arctan(scaled[:, 0])
        if decision.rule == "fuzzy_sum":
            score = score / (score.sum() or 1.0)
        return Ranking(np.argsort(-fitness, kind="stable"), score, fitness, memberships)


def _check(values: Floats, objectives: Objectives) -> None:
    if len(values) > MAX_ALTERNATIVES:
        cause = f"there are {len(values):,} alternatives"
        raise TooLargeError.at("values", cause, f"Keep to {MAX_ALTERNATIVES:,}")
    if not len(values) or values.shape[1:] != (len(objectives.names),):
        cure = "Give a row for each alternative and a column for each objective"
        raise InputError.at("values", f"their shape is {values.shape}", cure)
    if not (np.abs(values) < 1e150).all():
        raise InputError.at("values", "one is not finite", "Leave out plans that have no solution")
