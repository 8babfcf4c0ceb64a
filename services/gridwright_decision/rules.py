"""Rules: from memberships, by alternative and objective, to a score. Higher is better."""

from collections.abc import Callable, Sequence

import numpy as np

from gridwright_core.study.goals import Decision
from gridwright_core.table import Floats

Rule = Callable[[Floats, Sequence[str], Decision], Floats]


def weighted_sum(memberships: Floats, names: Sequence[str], decision: Decision) -> Floats:
    weights = np.array([decision.weights.get(name, 1.0) for name in names])
    return np.asarray((memberships * weights).sum(axis=1) / weights.sum())


def max_min(memberships: Floats, names: Sequence[str], decision: Decision) -> Floats:
    return np.asarray(memberships.min(axis=1))


def reference(memberships: Floats, names: Sequence[str], decision: Decision) -> Floats:
    """One less the p-norm distance to the reference levels."""
    levels = np.array([decision.reference.get(name, 1.0) for name in names])
    return np.asarray(1 - np.linalg.norm(memberships - levels, decision.norm, axis=1))


# The fuzzy sum orders alternatives as the weighted sum does; the engine then normalises it.
RULES: dict[str, Rule] = {
    "fuzzy_sum": weighted_sum,
    "weighted_sum": weighted_sum,
    "max_min": max_min,
    "reference": reference,
}
