"""Every generator gives its share of the power available."""

from dataclasses import dataclass

from gridwright_core.table import Ints
from gridwright_evaluator.builds import Builds
from gridwright_evaluator.flow.cases import Cases, Points
from gridwright_evaluator.flow.lanes import LANES
from gridwright_evaluator.flow.solver import Solver
from gridwright_evaluator.operation.base import Operated
from gridwright_evaluator.threads import Portion

# Buses × cases in one call. The least, about half a millisecond, repays handing it to a thread.
_LEAST_WORK, _MOST_WORK = 25_000, 400_000


@dataclass(frozen=True, eq=False)
class FixedOperation:
    solver: Solver
    points: Points

    def portion(self, slots: int) -> Portion:
        block = LANES * len(self.solver.circuit.nodes.kind)
        return Portion(*(LANES * max(1, work // block) for work in (_LEAST_WORK, _MOST_WORK)))

    def operate(self, builds: Builds, point: Ints, build: Ints, voltages: bool = False) -> Operated:
        output = builds.available(self.points, point, build)
        flows = self.solver.solve(self.points, builds.assets, Cases(point, build, output), voltages)
        return Operated(flows.figures, output, flows.voltage)
