"""Multi-objective PSO with an adaptive grid (Coello, Pulido and Lechuga, 2004)."""

import numpy as np

from gridwright_core.table import Floats, Ints, distinct_rows
from gridwright_optimizer.algorithms.base import Setting, Steps
from gridwright_optimizer.algorithms.swarm import Swarm
from gridwright_optimizer.costs import Costs

_POPULATION = 100
_REPOSITORY = 100
_DIVISIONS = 10


def mopso(setting: Setting) -> Steps:
    rng, position = setting.rng, setting.scatter(_POPULATION)
    swarm = Swarm(rng, position, (yield setting.space.from_unit(position)))
    stored, costs = _repository(rng, position, swarm.best_costs)
    while True:
        # A cell's chance is inverse to its crowd, and is shared among its members.
        chance = 1.0 / _crowds(costs.values) ** 2
        leaders = stored[rng.choice(len(stored), len(position), p=chance / chance.sum())]
        swarm.accelerate(leaders, inertia=0.4, own=1.0, social=1.0)
        position = swarm.fly()
        reach = setting.sliding(1, 0) ** 3
        mutants = np.flatnonzero(rng.random(len(position)) < reach)
        at = mutants, rng.integers(position.shape[1], size=len(mutants))
        position[at] = (position[at] + rng.uniform(-reach, reach, len(mutants))).clip(0, 1)
        told = yield setting.space.from_unit(position)
        swarm.remember(told)
        stored, costs = _repository(rng, np.concatenate([stored, position]), costs.joined(told))


def _repository(rng: np.random.Generator, position: Floats, costs: Costs) -> tuple[Floats, Costs]:
    """The first front; if that is too large, the most crowded cells give up members."""
    rows = np.flatnonzero(costs.fronts() == 0)
    rows = rng.permutation(rows[distinct_rows(costs.values[rows])[0]])
    cell = _cells(costs.values[rows])
    order = np.argsort(cell, kind="stable")
    place_in_cell = np.arange(len(rows)) - np.searchsorted(cell[order], cell[order])
    rows = rows[order[np.argsort(place_in_cell, kind="stable")[:_REPOSITORY]]]
    return position[rows], costs[rows]


def _cells(values: Floats) -> Ints:
    values = np.where(np.isfinite(values), values, 0.0)
    scaled = (values - values.min(axis=0)) / (np.ptp(values, axis=0) * (1 + 1e-9) + 1e-300)
    return distinct_rows(np.floor(scaled * _DIVISIONS))[1]


def _crowds(values: Floats) -> Ints:
    cell = _cells(values)
    return np.bincount(cell)[cell]
