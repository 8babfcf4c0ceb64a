"""Every generator gives its share of the power available."""

from dataclasses import dataclass

from gridwright_core.table import Ints
from gridwright_evaluator.builds import Builds
from gridwright_evaluator.flow.cases import Cases, Points
from gridwright_evaluator.flow.lanes import LANES
from gridwright_evaluator.flow.solver import Solver
from gridwright_evaluator.operation.base import Operated

# Buses × cases in one call: about a millisecond, which dwarfs the cost of handing it to a thread.
_WORK = 100_000


@dataclass(frozen=True, eq=False)
class FixedOperation:
    solver: Solver
    points: Points

    def chunk(self, slots: int) -> int:
        return LANES * max(1, _WORK // (LANES * len(self.solver.circuit.nodes.kind)))

    def operate(self, builds: Builds, point: Ints, build: Ints, voltages: bool = False) -> Operated:
        output = builds.available(self.points, point, build)
        flows = self.solver.solve(self.points, builds.assets, Cases(point, build, output), voltages)
        return Operated(flows.figures, output, flows.voltage)
