"""What an algorithm is: a generator that yields plans and is sent their costs."""

from collections.abc import Callable, Generator
from dataclasses import dataclass

import numpy as np

from gridwright_core.table import Floats
from gridwright_optimizer.costs import Costs
from gridwright_optimizer.record import Record
from gridwright_optimizer.space import Genomes, Space


@dataclass(frozen=True, eq=False)
class Setting:
    """``start`` holds the empty plan and any that the caller gave; the record has their costs."""

    space: Space
    record: Record
    rng: np.random.Generator
    population: int | None
    start: Genomes
    suggestions: Genomes

    def scatter(self, usual: int) -> Floats:
        """A first population in the unit cube: the caller's plans, then random points."""
        points = self.rng.random((self.population or usual, self.space.dimension))
        given = self.start[1 : 1 + len(points) // 2]
        points[: len(given)] = self.space.to_unit(given)
        return points

    def sliding(self, first: float, last: float) -> float:
        """A parameter that moves from ``first`` to ``last`` as the budget is spent."""
        return first + (last - first) * self.record.completed


Steps = Generator[Genomes, Costs]
Algorithm = Callable[[Setting], Steps]


class AskTell:
    def __init__(self, algorithm: Algorithm, setting: Setting) -> None:
        def steps() -> Steps:
            yield setting.start
            yield from algorithm(setting)

        self._steps = steps()
        self._wanted = next(self._steps)

    def ask(self) -> Genomes:
        return self._wanted

    def tell(self, costs: Costs) -> bool:
        """Whether the algorithm has more to ask."""
        try:
            self._wanted = self._steps.send(costs)
        except StopIteration:
            return False
        return True
