"""Each new generator's output is chosen in each state, at least cost within the limits.

This is sequential quadratic programming on the batched power flow. A nudge to each unit gives the
slopes of the cost and of every limit, the changes of voltage give the curvature of the loss, and
a small quadratic program gives the next outputs. Where no output meets the limits, the one that
comes nearest is taken.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridwright_core.table import Bools, Complexes, Floats, Ints
from gridwright_evaluator.builds import Builds
from gridwright_evaluator.flow.cases import Assets, Cases, Points
from gridwright_evaluator.flow.circuit import Links
from gridwright_evaluator.flow.lanes import kernel
from gridwright_evaluator.flow.measure import Row
from gridwright_evaluator.flow.solver import Flows, Solver
from gridwright_evaluator.operation.base import Operated, OperatingLimits
from gridwright_evaluator.operation.quadratic import minimise
from gridwright_evaluator.threads import Portion

_MAX_ROUNDS = 16
# Powers are shares of the network's demand, and costs shares of that demand's price.
_NUDGE = 1e-3
_LEAST_GAIN = 1e-6
_PENALTY = 1e4
# Steps aim this far inside a limit, so that their curvature does not carry them past it.
_MARGIN = 2e-6


class _Limits(NamedTuple):
    v_min: float
    v_max: float
    loading: float
    export: float
    demand: float


@dataclass(frozen=True, eq=False)
class ScheduledOperation:
    solver: Solver
    points: Points
    limits: OperatingLimits
    substation_kva: float

    def portion(self, slots: int) -> Portion:
        cases = max(16, 400_000 // ((slots + 1) * len(self.solver.circuit.nodes.kind)))
        return Portion(cases, cases)

    @cached_property
    def _limits(self) -> _Limits:
        circuit, limits = self.solver.circuit, self.limits
        export = limits.export_kw / circuit.network.base_kva
        demand = float(np.abs(circuit.nodes.demand).sum()) or 1.0
        return _Limits(limits.v_min, limits.v_max, limits.branch_loading, export, demand)

    def operate(self, builds: Builds, point: Ints, build: Ints, voltages: bool = False) -> Operated:
        points, circuit = self.points, self.solver.circuit
        ceiling, cost = builds.available(points, point, build), builds.cost_per_mwh[build]
        output = ceiling * (cost < points.price_per_mwh[point, None])
        rating = (self.substation_kva + builds.added_substation_kva) / circuit.network.base_kva
        allowed = rating * self.limits.substation_loading
        figures = np.empty((len(Row), len(point)))
        voltage = np.empty((len(point), len(circuit.nodes.kind) * voltages), complex)
        pending = np.arange(len(point))
        for round_number in range(_MAX_ROUNDS):
            cases = Cases(point[pending], build[pending], output[pending])
            probes, first = _probes(cases, ceiling[pending], _NUDGE * self._limits.demand)
            flows = self.solver.solve(points, builds.assets, probes, voltages=True)
            figures[:, pending] = flows.figures[:, first]
            voltage[pending] = flows.voltage[first, : voltage.shape[1]]
            if round_number == _MAX_ROUNDS - 1:
                break
            moved = np.zeros(len(pending), bool)
            _improve(
                moved, cases, ceiling[pending], cost[pending], flows, first, round_number,
                self._limits, allowed, circuit.links, points, builds.assets,
            )  # fmt: skip
            pending = pending[moved]
            output[pending] = cases.output[moved]
            if not len(pending):
                break
        return Operated(figures, output, voltage)


def _probes(cases: Cases, ceiling: Floats, nudge: float) -> tuple[Cases, Ints]:
    """Each case, followed by one copy for each unit that can move, with that unit nudged."""
    movable = ceiling > 0
    counts = 1 + movable.sum(axis=1)
    first = np.cumsum(counts) - counts
    probes = Cases._make(np.repeat(column, counts, axis=0) for column in cases)
    case, slot = np.nonzero(movable)
    probes.output[np.arange(len(case)) + case + 1, slot] += nudge
    return probes, first


@kernel
def _improve(
    moved: Bools,
    cases: Cases,
    ceiling: Floats,
    cost: Floats,
    flows: Flows,
    first: Ints,
    round_number: int,
    limits: _Limits,
    substation: Floats,
    links: Links,
    points: Points,
    assets: Assets,
) -> None:
    """Move each case's outputs one step, or leave them if they are as good as they get."""
    most = ceiling.shape[1] + 1
    excess = np.empty((most, 2 * flows.voltage.shape[1] + len(links.start) + 2))
    drops, circuits = np.empty((most, len(links.start)), np.complex128), np.empty(len(links.start))
    for case in range(len(first)):
        units = np.flatnonzero(ceiling[case] > 0)
        count, base, output = len(units), first[case], cases.output[case]
        if count == 0:
            continue
        if flows.figures[Row.SOLVED.value, base : base + count + 1].min() == 0:
            # The merit order has no power flow: try half output, then none, then all.
            if round_number < 3:
                for slot in units:
                    output[slot] = ceiling[case, slot] * (0.5, 0.0, 1.0)[round_number]
                moved[case] = True
            continue
        point, build = cases.point[case], cases.build[case]
        _count_circuits(circuits, points, assets, point, build)
        rows = 0
        for probe in range(count + 1):
            voltage, figures = flows.voltage[base + probe], flows.figures[:, base + probe]
            rows = _excesses(
                excess[probe],
                drops[probe],
                voltage,
                figures,
                circuits,
                links,
                limits,
                substation[build],
            )

        # The last variable is the largest excess that remains.
        price = points.price_per_mwh[point]
        scale = max(abs(price), cost[case].max(), 1e-6)
        hessian = _loss_curvature(drops, count, circuits, links, abs(price) / scale / limits.demand)
        linear, low, high = np.empty(count + 1), np.zeros(count + 1), np.empty(count + 1)
        reach = 4.0 ** min(0, 5 - round_number)
        for u in range(count):
            imports = flows.figures[Row.IMPORT_P.value]
            slope = (imports[base + u + 1] - imports[base]) / (_NUDGE * limits.demand)
            linear[u] = (price * slope + cost[case, units[u]]) / scale - 0.5 * _NUDGE * hessian[
                u, u
            ]
            span = reach * ceiling[case, units[u]]
            low[u] = -min(output[units[u]], span) / limits.demand
            high[u] = min(ceiling[case, units[u]] - output[units[u]], span) / limits.demand
        linear[count], high[count] = _PENALTY, np.inf

        matrix, room = _reachable_limits(excess, rows, low, high)
        step = np.zeros(count + 1)
        step[count] = worst = max(0.0, -room.min()) if len(room) else 0.0
        minimise(hessian, linear, low, high, matrix, room, step)
        gain = 0.0
        for u in range(count):
            gain -= linear[u] * step[u]
            for v in range(count):
                gain -= 0.5 * hessian[u, v] * step[u] * step[v]
        if (
            gain > _LEAST_GAIN + _PENALTY * _MARGIN * (step[count] > _MARGIN)
            or worst - step[count] > _MARGIN
        ):
            moved[case] = True
            for u in range(count):
                slot = units[u]
                output[slot] = min(
                    max(output[slot] + step[u] * limits.demand, 0.0), ceiling[case, slot]
                )


@kernel
def _count_circuits(
    circuits: Floats, points: Points, assets: Assets, point: int, build: int
) -> None:
    circuits[:] = 1.0
    for slot in range(assets.link.shape[1]):
        if assets.link[build, slot] >= 0:
            circuits[assets.link[build, slot]] += assets.circuits[build, slot]
    for index in range(points.out_start[point], points.out_start[point + 1]):
        circuits[points.out_link[index]] -= 1.0


@kernel
def _excesses(
    excess: Floats,
    drops: Complexes,
    voltage: Complexes,
    figures: Floats,
    circuits: Floats,
    links: Links,
    limits: _Limits,
    substation: float,
) -> int:
    """Write each link's voltage drop, and how far the flow is past each limit. Count the limits."""
    rows = 0
    if limits.v_min > -np.inf or limits.v_max < np.inf:
        for node in range(len(voltage)):
            size = np.sqrt(voltage[node].real ** 2 + voltage[node].imag ** 2)
            if size > 0:
                excess[rows], excess[rows + 1] = (
                    max(limits.v_min - size, -9.0),
                    max(size - limits.v_max, -9.0),
                )
                rows += 2
    for link in range(len(drops)):
        near, far = voltage[links.start[link]] * links.turns[link], voltage[links.end[link]]
        drops[link] = near - far
        if limits.loading < np.inf and links.inverse_rating[link] > 0 and circuits[link] > 0:
            current, shunt = (near - far) * links.series[link], links.half_shunt[link]
            power = max(abs(near * (near * shunt + current)), abs(far * (far * shunt - current)))
            excess[rows] = power * links.inverse_rating[link] - limits.loading
            rows += 1
    p, q = figures[Row.IMPORT_P.value], figures[Row.IMPORT_Q.value]
    excess[rows] = np.sqrt(p * p + q * q) / substation - 1.0
    excess[rows + 1] = max((-p - limits.export) / limits.demand, -9.0)
    return rows + 2


@kernel
def _loss_curvature(
    drops: Complexes, count: int, circuits: Floats, links: Links, weight: float
) -> Floats:
    """Loss is Σ g·|drop|², so its Gauss-Newton Hessian follows from how the drops respond."""
    for u in range(1, count + 1):
        for link in range(len(circuits)):
            conductance = circuits[link] * max(links.series[link].real, 0.0)
            drops[u, link] = (drops[u, link] - drops[0, link]) * np.sqrt(conductance)
    hessian = np.zeros((count + 1, count + 1))
    for u in range(count):
        for v in range(u + 1):
            total = 0.0
            for link in range(len(circuits)):
                a, b = drops[u + 1, link], drops[v + 1, link]
                total += a.real * b.real + a.imag * b.imag
            hessian[u, v] = hessian[v, u] = 2 * weight * total / _NUDGE**2
        hessian[u, u] += 1e-5
    hessian[count, count] = 1.0
    return hessian


@kernel
def _reachable_limits(
    excess: Floats, rows: int, low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """The linearised limits that some step within the bounds would break, and can relieve."""
    count, kept = len(low) - 1, 0
    matrix, room = np.empty((rows, count + 1)), np.empty(rows)
    for row in range(rows):
        rise = fall = 0.0
        for u in range(count):
            slope = matrix[kept, u] = (excess[u + 1, row] - excess[0, row]) / _NUDGE
            rise += max(slope * low[u], slope * high[u])
            fall += min(slope * low[u], slope * high[u])
        if excess[0, row] + _MARGIN + rise > 0 and rise - fall > 1e-9:
            matrix[kept, count], room[kept] = -1.0, -excess[0, row] - _MARGIN
            kept += 1
    return matrix[:kept], room[:kept]
