"""Satisfaction with each objective, on a scale from its worst value to its best."""

import numpy as np

from gridwright_core.study.goals import Decision, Membership, Objectives
from gridwright_core.table import Floats


def progress(values: Floats, objectives: Objectives, decision: Decision) -> Floats:
    """0 at ``worst`` and 1 at ``best``, and not clipped. An end not given is that of the values.

    Where the scale has no length, whatever reaches ``best`` is satisfied.
    """
    scaled = np.empty(values.shape)
    for index, (name, sign) in enumerate(zip(objectives.names, objectives.signs, strict=True)):
        ends, cost = decision.memberships.get(name, Membership()), sign * values[:, index]
        best = cost.min() if ends.best is None else sign * ends.best
        worst = cost.max() if ends.worst is None else sign * ends.worst
        scaled[:, index] = (worst - cost) / (worst - best) if worst > best else cost <= best
    return scaled
