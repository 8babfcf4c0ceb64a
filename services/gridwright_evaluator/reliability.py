"""Failure-mode analysis of a radial feeder.

A fault trips the nearest breaker or fuse upstream. Switching then isolates the faulted zone, the
stretch between devices, and restores what lies upstream of it. The zone and all behind it wait for
the repair, except that new generators carry each part behind it, up to their available power.
"""

from typing import NamedTuple

import numpy as np

from gridwright_core.api.inspection import LoadPoints
from gridwright_core.study.system import BranchFailure, Reliability
from gridwright_core.table import Floats, Ints
from gridwright_evaluator.builds import Builds
from gridwright_evaluator.flow.cases import Points
from gridwright_evaluator.flow.circuit import Circuit
from gridwright_evaluator.flow.lanes import kernel


class _Feeder(NamedTuple):
    """By node. ``avoidable`` is the yearly outage time that an island headed there would escape."""

    parent: Ints
    kw: Floats
    outage_h: Floats
    avoidable_h: Floats
    cost_per_kwh: Floats
    customer_share: Floats


class ReliabilityModel:
    def __init__(self, circuit: Circuit, settings: Reliability, lost_load_per_mwh: float) -> None:
        self._circuit = circuit
        network, parent, size = circuit.network, circuit.nodes.parent, len(circuit.nodes.kind)
        behind = np.maximum(circuit.links.start, circuit.links.end)

        def heads(*names: str) -> set[int]:
            links = circuit.link_of[[network.branch_index[name] for name in names]]
            return set(behind[links[links >= 0]].tolist())

        protected, switched = heads(*settings.breakers, *settings.fuses), heads(*settings.switches)
        zone, tripped = np.arange(size), np.arange(size)
        for node, up in enumerate(parent.tolist()):
            if up >= 0 and parent[up] >= 0 and node not in protected:
                tripped[node] = tripped[up]
                zone[node] = node if node in switched else zone[up]

        rate, repair_h = self._failures(settings)
        switching_h = np.minimum(repair_h, settings.switching_h)
        waiting_h = np.bincount(zone[behind], rate * (repair_h - switching_h), size)
        self.failures = np.bincount(tripped[behind], rate, size)
        outage_h = np.bincount(tripped[behind], rate * switching_h, size) + waiting_h
        for node, up in enumerate(parent.tolist()):
            if up >= 0:
                self.failures[node] += self.failures[up]
                outage_h[node] += outage_h[up]
        is_head = (zone == np.arange(size)) & (parent >= 0)

        kw = circuit.nodes.demand.real.clip(0) * network.base_kva
        self._classes = np.full(size, "", object)
        cost, customers = np.full(size, lost_load_per_mwh / 1e3), (kw > 0).astype(float)
        for group in sorted(settings.classes, key=lambda group: bool(group.buses)):
            nodes = circuit.node_of[[network.bus_index[name] for name in group.buses]]
            nodes = nodes[nodes >= 0] if group.buses else np.arange(size)
            self._classes[nodes], cost[nodes] = group.name, group.cost_per_kwh
            customers[nodes] = (
                kw[nodes] / group.kw_per_customer if group.kw_per_customer else kw[nodes] > 0
            )
        share = customers / (customers.sum() or 1.0)
        self.saifi = float((self.failures * share).sum())
        avoidable_h = waiting_h[zone[parent]] * is_head * settings.islanding
        self._feeder = _Feeder(
            parent, kw, outage_h.astype(float), avoidable_h.astype(float), cost, share
        )

    def _failures(self, settings: Reliability) -> tuple[Floats, Floats]:
        network, live = self._circuit.network, self._circuit.topology.live_branches
        rate = (
            settings.failures_per_year + settings.failures_per_km_year * network.branches.length_km
        )
        repair_h = np.full(len(rate), settings.repair_h)
        for name, own in settings.branches.items():
            _override(rate, repair_h, network.branch_index[name], own)
        return rate[live], repair_h[live]

    def assess(
        self, builds: Builds, points: Points, point: Ints, build: Ints, by_node: bool = False
    ) -> Floats:
        """By case: EENS in MWh, outage cost and SAIDI, were its load to last all year. If asked,
        each node's yearly outage time and kWh not supplied follow.
        """
        result = np.zeros((len(point), 3 + 2 * len(self._feeder.kw) * by_node))
        power_kw = builds.available(points, point, build) * self._circuit.network.base_kva
        _assess(result, self._feeder, points, point, builds.assets.node[build], power_kw)
        return result

    def load_points(self, by_node: Floats) -> LoadPoints:
        """From the mean over the horizon of a result of ``assess``."""
        outage_h, kwh = by_node[3:].reshape(2, -1)
        table = LoadPoints.of(
            bus=self._circuit.network.buses.id[self._circuit.topology.order],
            customer_class=self._classes,
            failures_per_year=self.failures,
            outage_h_per_year=outage_h,
            eens_mwh=kwh / 1e3,
            outage_cost=kwh * self._feeder.cost_per_kwh,
        )
        return table.take(self._feeder.kw > 0)


def _override(rate: Floats, repair_h: Floats, branch: int, own: BranchFailure) -> None:
    if own.failures_per_year is not None:
        rate[branch] = own.failures_per_year
    if own.repair_h is not None:
        repair_h[branch] = own.repair_h


@kernel
def _assess(
    result: Floats, feeder: _Feeder, points: Points, point: Ints, unit_node: Ints, power_kw: Floats
) -> None:
    size, parent = len(feeder.kw), feeder.parent
    own, behind, supply, escaped = np.empty(size), np.empty(size), np.empty(size), np.zeros(size)
    for case in range(len(point)):
        for node in range(size):
            factor = points.node_load[point[case], node] if points.node_load.shape[1] else 1.0
            own[node] = behind[node] = feeder.kw[node] * points.load[point[case]] * factor
            supply[node] = 0.0
        for slot in range(power_kw.shape[1]):
            if unit_node[case, slot] >= 0:
                supply[unit_node[case, slot]] += power_kw[case, slot]
        for node in range(size - 1, -1, -1):
            if parent[node] >= 0:
                behind[parent[node]] += behind[node]
                supply[parent[node]] += supply[node]
        for node in range(size):
            if parent[node] >= 0:
                carried = min(1.0, supply[node] / behind[node]) if behind[node] > 0 else 0.0
                escaped[node] = escaped[parent[node]] + carried * feeder.avoidable_h[node]
            hours = feeder.outage_h[node] - escaped[node]
            result[case, 0] += hours * own[node] / 1e3
            result[case, 1] += hours * own[node] * feeder.cost_per_kwh[node]
            result[case, 2] += hours * feeder.customer_share[node]
            if result.shape[1] > 3:
                result[case, 3 + node], result[case, 3 + size + node] = hours, hours * own[node]
