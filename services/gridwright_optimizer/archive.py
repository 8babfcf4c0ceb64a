"""The best plans met so far, thinned so as to lose the least hypervolume."""

from functools import cache

import moocore
import numpy as np

from gridwright_core.table import Floats, Ints
from gridwright_optimizer.costs import Costs
from gridwright_optimizer.space import Genomes

# The reference point lies this far past the front's worst values, in shares of its extent.
_MARGIN = 0.2
_DIRECTIONS = 1500
_NEAREST_KEPT = 20


class Archive:
    """The feasible non-dominated plans; until there is one, the plans nearest to feasible."""

    def __init__(self, capacity: int, shape: tuple[int, ...], objectives: int) -> None:
        self._capacity = capacity
        self.genomes: Genomes = np.empty((0, *shape), np.int64)
        self.costs = Costs(np.empty((0, objectives)), np.empty(0))

    def add(self, genomes: Genomes, costs: Costs) -> None:
        genomes, costs = np.concatenate([self.genomes, genomes]), self.costs.joined(costs)
        rows = np.flatnonzero(costs.violation == 0)
        if not len(rows):
            rows = costs.order()[:_NEAREST_KEPT]
        elif costs.values.shape[1] == 1:
            rows = costs.order()[:1]
        else:
            rows = rows[moocore.is_nondominated(costs.values[rows])]
            rows = rows[thin(costs.values[rows], self._capacity)]
        self.genomes, self.costs = genomes[rows], costs[rows]


def thin(front: Floats, count: int) -> Ints:
    """The rows of ``count`` points of a front, among them the best in each objective.

    Points go in rounds, those of least exclusive hypervolume first. Two close points hide each
    other's worth, so of those only one goes in a round.
    """
    rows = np.arange(len(front))
    if len(rows) <= count or not count:
        return rows[:count]
    points = (front - front.min(axis=0)) / np.where(np.ptp(front, 0) > 0, np.ptp(front, 0), 1.0)
    reach = _reach(points) if points.shape[1] > 3 else None
    protected = np.zeros(len(rows), bool)
    protected[points.argmin(axis=0)[:count]] = True
    while excess := len(rows) - count:
        if reach is None:
            worth = moocore.hv_contributions(points[rows], ref=1 + _MARGIN)
        else:
            worth = _shares(reach[:, rows])
        worth[protected[rows]] = np.inf
        least = np.argsort(worth, kind="stable")[: max(min(excess, 2), 2 * excess // 3)]
        axes = points.T.take(rows, axis=1)
        gaps = ((axes.take(least, axis=1)[:, :, None] - axes[:, None]) ** 2).sum(axis=0)
        gaps[np.arange(len(least)), least] = np.inf
        turn = np.full(len(rows), len(rows))
        turn[least] = np.arange(len(least))
        stays = np.ones(len(rows), bool)
        stays[least] = turn[gaps.argmin(axis=1)] <= turn[least]
        rows = rows[stays]
    return rows


def _reach(points: Floats) -> Floats:
    """Beyond three objectives, exact contributions cost more than the search. The hypervolume is
    also the mean, over directions from the reference point, of the largest of these reaches.
    """
    directions = _directions(points.shape[1])
    reach = np.full((len(directions), len(points)), np.inf)
    for axis, column in enumerate(points.T):
        np.minimum(reach, (1 + _MARGIN - column) / directions[:, [axis]], out=reach)
    return np.asarray(reach ** points.shape[1])


def _shares(reach: Floats) -> Floats:
    """``reach`` is a scratch copy. A point that leads nowhere ranks by how near it comes."""
    rays, leader = np.arange(len(reach)), reach.argmax(axis=1)
    furthest = reach[rays, leader]
    nearness = (reach / furthest[:, None]).max(axis=0) - 1
    reach[rays, leader] = 0
    return np.asarray(np.bincount(leader, furthest - reach.max(axis=1), reach.shape[1]) + nearness)


@cache
def _directions(objectives: int) -> Floats:
    draws = np.abs(np.random.default_rng(0).normal(size=(_DIRECTIONS, objectives)))
    return np.asarray(draws / np.linalg.norm(draws, axis=1, keepdims=True))
