"""Bacterial foraging (Passino, 2002), alone and in turns with PSO-TVAC."""

import numpy as np

from gridwright_core.table import Floats
from gridwright_optimizer.algorithms.base import Setting, Steps
from gridwright_optimizer.algorithms.pso import POPULATION, tvac_step
from gridwright_optimizer.algorithms.swarm import Swarm
from gridwright_optimizer.costs import Costs

_SWIMS = 4
_REPRODUCTIONS = 4
_DISPERSAL = 0.25
_DEPTH, _ATTRACTION_WIDTH, _REPULSION_WIDTH = 0.1, 0.2, 10.0
_TURNS = 8


def swarming(position: Floats, colony: Floats) -> Floats:
    """Cells attract from afar, which lowers the cost, and repel at close range, which raises it."""
    square = ((position[:, None] - colony) ** 2).sum(axis=2)
    signal = np.exp(-_REPULSION_WIDTH * square) - np.exp(-_ATTRACTION_WIDTH * square)
    return np.asarray(_DEPTH * signal.mean(axis=1))


class Colony:
    """``cells`` keeps the best place that each cell has found."""

    def __init__(self, setting: Setting, position: Floats, costs: Costs) -> None:
        self._setting, self._costs = setting, costs
        self.cells = Swarm(setting.rng, position.copy(), costs)
        self._generations = 0

    def live(self, tumbles: int) -> Steps:
        """One generation: chemotaxis, then reproduction, and now and then dispersal."""
        setting, cells, count = self._setting, self.cells, len(self._costs)
        sickness = np.zeros(count)
        for _ in range(tumbles):
            yield from self._tumble_and_swim()
            sickness += np.argsort(self._costs.order())
        healthy = np.resize(np.argsort(sickness, kind="stable")[: count // 2], count)
        cells.position, self._costs = cells.position[healthy], self._costs[healthy]
        self._generations += 1
        if self._generations % _REPRODUCTIONS == 0:
            swept = setting.rng.random((count, 1)) < _DISPERSAL
            cells.position = np.where(
                swept, setting.rng.random(cells.position.shape), cells.position
            )
            self._costs = yield setting.space.from_unit(cells.position)
            cells.remember(self._costs)

    def _tumble_and_swim(self) -> Steps:
        setting, cells = self._setting, self.cells
        heading = setting.rng.normal(size=cells.position.shape)
        heading *= setting.sliding(0.1, 0.007) / np.linalg.norm(heading, axis=1, keepdims=True)
        finite = self._costs.values[np.isfinite(self._costs.values)]
        scale, colony = float(finite.std()) if len(finite) else 0.0, cells.position

        def felt() -> Costs:
            signal = scale * swarming(cells.position, colony)
            return Costs(self._costs.values + signal[:, None], self._costs.violation)

        swimming, before = np.ones(len(heading), bool), felt()
        for _ in range(1 + _SWIMS):
            cells.position = (cells.position + heading * swimming[:, None]).clip(0, 1)
            moved = yield setting.space.from_unit(cells.position[swimming])
            self._costs = self._costs.replaced(swimming, moved[swimming.cumsum() - 1])
            cells.remember(self._costs)
            now = felt()
            swimming, before = swimming & now.beats(before), now
            if not swimming.any():
                return


def bfa(setting: Setting) -> Steps:
    position = setting.scatter(POPULATION)
    colony = Colony(setting, position, (yield setting.space.from_unit(position)))
    # Twenty tumbles a generation, or fewer if the budget would not reach a dispersal.
    tumbles = int(np.clip(setting.record.budget // (20 * len(position)), 1, 20))
    while True:
        yield from colony.live(tumbles)


def pso_bfa(setting: Setting) -> Steps:
    """The two take turns, each starting from the best places that the other found."""
    position = setting.scatter(POPULATION)
    swarm = Swarm(setting.rng, position, (yield setting.space.from_unit(position)))
    steps = max(2, setting.record.budget // (2 * _TURNS * len(position)))
    while True:
        for _ in range(steps):
            yield from tvac_step(setting, swarm)
        colony = Colony(setting, swarm.best, swarm.best_costs)
        for _ in range(_REPRODUCTIONS):
            yield from colony.live(max(1, steps // (3 * _REPRODUCTIONS)))
        found = colony.cells
        swarm.adopt(found.best_costs.beats(swarm.best_costs), found.best, found.best_costs)
