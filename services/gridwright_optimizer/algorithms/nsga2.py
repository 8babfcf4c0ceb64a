"""NSGA-II with constraint domination (Deb, Pratap, Agarwal and Meyarivan, 2002)."""

import numpy as np

from gridwright_core.table import Floats, Ints, distinct_rows
from gridwright_optimizer.algorithms.base import Setting, Steps
from gridwright_optimizer.costs import Costs

_POPULATION = 100
_CROSSOVER, _CROSSOVER_INDEX, _MUTATION_INDEX = 0.9, 15.0, 10.0


def nsga2(setting: Setting) -> Steps:
    rng, parents = setting.rng, setting.scatter(_POPULATION)
    size, costs = len(parents), (yield setting.space.from_unit(parents))
    while True:
        kept = survivors(costs)[:size]
        parents, costs = parents[kept], costs[kept]
        # The survivors are in order, so the lower index wins a tournament.
        mothers, fathers = parents[rng.integers(size, size=(2, 2, size)).min(axis=0)]
        children = _mutate(rng, _cross(rng, mothers, fathers))
        costs = costs.joined((yield setting.space.from_unit(children)))
        parents = np.concatenate([parents, children])


def survivors(costs: Costs) -> Ints:
    """Best first: by front and then by room. Copies of a plan come last."""
    first = distinct_rows(np.c_[costs.values, costs.violation])[0]
    fronts = costs[first].fronts()
    ranked = first[np.lexsort((-costs[first].crowding(fronts), fronts))]
    return np.concatenate([ranked, np.setdiff1d(np.arange(len(costs)), first)])


def _cross(rng: np.random.Generator, mothers: Floats, fathers: Floats) -> Floats:
    """Simulated binary crossover."""
    draw = rng.random(mothers.shape)
    spread = np.where(draw <= 0.5, 2 * draw, 0.5 / (1 - draw)) ** (1 / (_CROSSOVER_INDEX + 1))
    side = rng.choice([-1, 1], mothers.shape)
    blend = (mothers + fathers + side * spread * (mothers - fathers)) / 2
    crosses = (rng.random(mothers.shape) < 0.5) & (rng.random((len(mothers), 1)) < _CROSSOVER)
    return np.where(crosses, blend, mothers)


def _mutate(rng: np.random.Generator, points: Floats) -> Floats:
    """Polynomial mutation, of one gene a plan on average."""
    draw = rng.uniform(-1, 1, points.shape)
    shift = np.sign(draw) * (1 - (1 - np.abs(draw)) ** (1 / (_MUTATION_INDEX + 1)))
    mutates = rng.random(points.shape) < min(0.5, 1 / points.shape[1])
    return np.asarray((points + shift * mutates).clip(0, 1))
