"""A problem made ready for evaluation. It solves each distinct case of a batch once."""

from collections.abc import Collection
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from gridwright_core.api.evaluator import Problem
from gridwright_core.errors import Finding, NoSolutionError, raise_errors
from gridwright_core.metrics import METRICS
from gridwright_core.network_check import check_network
from gridwright_core.plans import PlanBatch
from gridwright_core.sites import adjusted
from gridwright_core.study.check import capabilities, check_study
from gridwright_core.table import Floats, Ints
from gridwright_evaluator.builds import Builds, Staging, stage
from gridwright_evaluator.catalogue import Catalogue
from gridwright_evaluator.flow.circuit import Circuit
from gridwright_evaluator.flow.lanes import kernel
from gridwright_evaluator.flow.measure import Row, SoftLimits
from gridwright_evaluator.flow.results import explain_collapse
from gridwright_evaluator.flow.solver import Solver
from gridwright_evaluator.memory import Memory
from gridwright_evaluator.operation.base import OperatingLimits, Operation
from gridwright_evaluator.operation.fixed import FixedOperation
from gridwright_evaluator.operation.scheduled import ScheduledOperation
from gridwright_evaluator.reliability import ReliabilityModel
from gridwright_evaluator.threads import Threads
from gridwright_evaluator.timeline import Timeline


class Extra(IntEnum):
    """The rows of an outcome after those of the power flow. Powers are in per unit."""

    GENERATION = len(Row)
    RUNNING_COST = len(Row) + 1  # Σ output × cost per MWh
    EMISSIONS = len(Row) + 2  # Σ output × kg per MWh
    GENERATION_COST = len(Row) + 3
    CONGESTION_COST = len(Row) + 4
    EENS = len(Row) + 5
    OUTAGE_COST = len(Row) + 6
    SAIDI = len(Row) + 7
    SLOTS = len(Row) + 8  # if kept: each slot's output, then under an OPF its three settings


@dataclass(frozen=True, eq=False)
class Outcomes:
    """``table`` is by row and case; ``case`` is by plan and moment. ``flows`` were newly solved."""

    plans: PlanBatch
    staging: Staging
    table: Floats
    case: Ints
    flows: int

    def at(self, row: int) -> Floats:
        """By plan and moment."""
        return np.asarray(self.table[row].take(self.case))


class Model:
    def __init__(
        self, problem: Problem, threads: Threads, memory: Memory, own_metrics: Collection[str]
    ) -> None:
        raise_errors(check_network(problem.network))
        raise_errors(check_study(problem.study, problem.network, own_metrics))
        self.study = study = problem.study
        self.network = adjusted(problem.network, study.grid)
        self.capabilities = capabilities(study, problem.network)
        self.metrics = tuple(n for n, m in METRICS.items() if self.capabilities.issuperset(m.needs))
        self.circuit = Circuit(self.network)
        self.solver = Solver(
            self.circuit, SoftLimits.of(study.satisfaction), study.operation.reactive_limits
        )
        self.timeline = Timeline(
            problem.states, self.circuit, study.horizon.years, study.operation.mode != "fixed"
        )
        self.catalogue = Catalogue(study, self.network)
        self.reliability = study.reliability and ReliabilityModel(
            self.circuit, study.reliability, study.prices.lost_load_per_mwh
        )
        self._threads = threads
        self.operation = self._choose_operation()
        self._memory = memory

    def _choose_operation(self) -> Operation:
        study, points = self.study, self.timeline.points
        if study.operation.mode == "opf":
            # Only studies that need Ipopt pay for loading it.
            from gridwright_evaluator.operation.optimal import OptimalOperation

            return OptimalOperation(self.solver, points, study, self._threads.count)
        if study.operation.mode == "scheduled":
            rating = study.grid.substation_kva or np.inf
            return ScheduledOperation(self.solver, points, OperatingLimits.of(study), rating)
        return FixedOperation(self.solver, points)

    @cached_property
    def base(self) -> Outcomes:
        """With nothing built. Savings are measured from it, so it must have a solution."""
        outcomes = self.solve(PlanBatch(1))
        if not outcomes.at(Row.SOLVED).all():
            raise NoSolutionError(self.explain(outcomes, 0))
        return outcomes

    @cached_property
    def demand(self) -> Floats:
        """The per-unit load of each moment, served or not."""
        points, own = self.timeline.points, self.circuit.nodes.demand.real
        total = (points.node_load * own).sum(axis=1) if points.node_load.size else own.sum()
        return np.asarray(points.load * total)[self.timeline.moment_point]

    def failure(self, outcomes: Outcomes, plan: int) -> tuple[int, str]:
        """A plan's first moment with no solution, and words for it."""
        timeline = self.timeline
        moment = int(outcomes.table[Row.SOLVED][outcomes.case[plan]].argmin())
        load = timeline.points.load[timeline.moment_point[moment]]
        return (
            moment,
            f"in year {timeline.moment_year[moment] + 1} at {load:.3g} × the network's load",
        )

    def explain(self, outcomes: Outcomes, plan: int) -> Finding:
        moment, when = self.failure(outcomes, plan)
        point = int(self.timeline.moment_point[moment])
        if explain := getattr(self.operation, "explain", None):
            build = outcomes.staging.build[plan, self.timeline.moment_year[moment]]
            finding: Finding = explain(outcomes.staging.builds, point, int(build))
        else:
            finding = explain_collapse(self.solver, self.timeline.points.load[point])
        if len(self.timeline.states) == 1:
            return finding
        return Finding(finding.place, f"{when}, {finding.cause}", finding.cure)

    def solve(self, plans: PlanBatch, keep_slots: bool = False) -> Outcomes:
        timeline, points = self.timeline, len(self.timeline.points.load)
        staging = stage(plans, timeline.years, self.catalogue, self.circuit)
        builds, keep_slots = staging.builds, keep_slots or self.study.investors is not None
        key = self._keys(staging)

        # Remembering costs more than a few flows do. It pays where plans share their early years,
        # or where a case is dear.
        staged = any(candidate.years[1] > 1 for candidate in self.study.candidates)
        remembers = not keep_slots and (staged or self.study.operation.mode != "fixed")
        periods = self._periods(staging) if remembers else {}
        recalled = {
            name: block for name in periods if (block := self._memory.get(name)) is not None
        }
        for name in recalled:
            key[periods[name]] = -1
        distinct, case = _numbered(key, len(builds.features) * points)
        if recalled:
            distinct, case = distinct[1:], case - 1
        build = distinct // points
        table = self._operate(builds, distinct - build * points, build, keep_slots)

        offset = len(distinct)
        for name, (plans_with_it, moments) in periods.items():
            if name in recalled:
                case[plans_with_it, moments] = offset + np.arange(moments.stop - moments.start)
                offset += moments.stop - moments.start
            else:
                self._memory.put(name, table[:, case[plans_with_it[0], moments]])
        if recalled:
            table = np.concatenate([table, *recalled.values()], axis=1)
        return Outcomes(plans, staging, table, case, len(distinct))

    def _keys(self, staging: Staging) -> Ints:
        """By plan and moment: build × points + the point that stands in for the moment's own."""
        timeline, points = self.timeline, len(self.timeline.points.load)
        if points == 1:
            return staging.build[:, timeline.moment_year]
        stand_ins = timeline.stand_ins[:, timeline.moment_point]
        sensitivity, starts = self._sensitivity(staging.builds), timeline.year_start.tolist()
        years = [
            stand_ins[sensitivity[build], start:stop] + points * build[:, None]
            for build, start, stop in zip(staging.build.T, starts, starts[1:], strict=False)
        ]
        return np.hstack(years)

    def _sensitivity(self, builds: Builds) -> Ints:
        """Each build's row of ``Timeline.stand_ins``."""
        wind, solar = ((builds.technology == index).any(axis=1) for index in (1, 2))
        dispatches = (builds.capacity > 0).any(axis=1) | (self.study.operation.mode == "opf")
        return np.asarray(wind + 2 * solar + 4 * dispatches)

    def _periods(self, staging: Staging) -> dict[tuple[int, bytes], tuple[list[int], slice]]:
        """For each (year, build) in the batch, the plans that have it and the year's moments."""
        names = [features.tobytes() for features in staging.builds.features]
        starts = self.timeline.year_start.tolist()
        periods: dict[tuple[int, bytes], tuple[list[int], slice]] = {}
        for plan, builds in enumerate(staging.build.tolist()):
            for year, build in enumerate(builds):
                moments = slice(starts[year], starts[year + 1])
                periods.setdefault((year, names[build]), ([], moments))[0].append(plan)
        return periods

    def _operate(self, builds: Builds, point: Ints, build: Ints, keep_slots: bool) -> Floats:
        slots = builds.slots * keep_slots
        table = np.empty(
            (Extra.SLOTS + slots * (4 if self.study.operation.mode == "opf" else 1), len(point))
        )
        co2 = self.catalogue.co2_kg_per_mwh[builds.candidate]
        _ = builds.assets, builds.capacity  # computed once, before the threads want them

        def work(part: slice) -> None:
            operated = self.operation.operate(builds, point[part], build[part])
            table[: len(Row), part] = operated.figures
            table[Extra.GENERATION_COST :, part] = 0.0
            output = operated.output
            if self.timeline.points.out_link.size:
                output = output * self._reached(builds, point[part], build[part])
            _account(table, part.start, output, builds.cost_per_mwh, co2, build[part])
            if operated.costs.size:
                table[Extra.GENERATION_COST : Extra.EENS, part] = operated.costs.T
            if self.reliability:
                assessed = self.reliability.assess(
                    builds, self.timeline.points, point[part], build[part]
                )
                table[Extra.EENS : Extra.SLOTS, part] = assessed.T
            if keep_slots:
                table[Extra.SLOTS : Extra.SLOTS + slots, part] = output.T
                if operated.settings.size:
                    table[Extra.SLOTS + slots :, part] = operated.settings.T.reshape(3 * slots, -1)

        parts = self._threads.parts(len(point), self.operation.portion(builds.slots))
        self._threads.each(work, parts)
        return table

    def _reached(self, builds: Builds, point: Ints, build: Ints) -> Floats:
        """1 for each slot that a source reaches. One that an outage cuts off produces nothing."""
        points, reached = self.timeline.points, np.ones((len(point), builds.slots))
        cut = np.flatnonzero(points.out_start[point + 1] > points.out_start[point])
        live, _ = self.solver.layout(points, builds.assets, point[cut], build[cut])
        reached[cut] = np.take_along_axis(live, builds.assets.node[build[cut]], axis=1)
        return reached


def _numbered(key: Ints, end: int) -> tuple[Ints, Ints]:
    """The distinct keys, which lie from -1 up to ``end``, and each key's place among them."""
    if end > 8 * key.size:
        return np.unique(key, return_inverse=True)
    # Marking them is several times faster than sorting them.
    used = np.zeros(end + 1, bool)
    used[shifted := key + 1] = True
    return np.flatnonzero(used) - 1, (used.cumsum() - 1).take(shifted)


@kernel
def _account(
    table: Floats, first: int, output: Floats, cost: Floats, co2: Floats, build: Ints
) -> None:
    for case in range(len(build)):
        power = spent = emitted = 0.0
        for slot in range(output.shape[1]):
            power += output[case, slot]
            spent += output[case, slot] * cost[build[case], slot]
            emitted += output[case, slot] * co2[build[case], slot]
        table[Extra.GENERATION.value, first + case] = power
        table[Extra.RUNNING_COST.value, first + case] = spent
        table[Extra.EMISSIONS.value, first + case] = emitted
