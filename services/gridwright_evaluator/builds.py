"""Builds: the distinct sets of assets that plans have in service, year by year."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridwright_core.plans import SIZES, PlanBatch
from gridwright_core.table import Complexes, Floats, Ints, distinct_rows
from gridwright_evaluator.catalogue import Catalogue
from gridwright_evaluator.flow.cases import Assets, Points
from gridwright_evaluator.flow.circuit import Circuit
from gridwright_evaluator.flow.lanes import kernel

_INDICES = ("candidate", "bus", "branch")
_FEATURES = (*_INDICES, *SIZES)


@dataclass(frozen=True, eq=False)
class Builds:
    """``features`` is by build, feature and slot. The slots in use come first."""

    features: Floats
    catalogue: Catalogue
    circuit: Circuit

    def size(self, name: str) -> Floats:
        return self.features[:, _FEATURES.index(name)]

    def _index(self, name: str) -> Ints:
        return self.size(name).astype(np.int64) - 1

    @property
    def slots(self) -> int:
        return int(self.features.shape[2])

    @cached_property
    def candidate(self) -> Ints:
        return self._index("candidate")

    @cached_property
    def assets(self) -> Assets:
        catalogue, candidate = self.catalogue, self.candidate
        kw, kvar = self.size("kw"), self.size("kvar")
        bank = kvar * catalogue.is_capacitor[candidate] / self.circuit.network.base_kva
        return Assets(
            node=self.circuit.node_of[self._index("bus")],
            link=self.circuit.link_of[self._index("branch")],
            q_per_p=np.divide(kvar, kw, out=np.zeros(kw.shape), where=kw > 0),
            q=bank * ~catalogue.is_impedance[candidate],
            susceptance=bank * catalogue.is_impedance[candidate],
            circuits=self.size("units") * catalogue.is_circuit[candidate],
        )

    @cached_property
    def capacity(self) -> Floats:
        """The per-unit power that each slot may give when fully available."""
        working = self.catalogue.is_generator[self.candidate] & (self.assets.node >= 0)
        return self.size("kw") * self.size("output_share") * working / self.circuit.network.base_kva

    @cached_property
    def technology(self) -> Ints:
        return self.catalogue.technology[self.candidate]

    @cached_property
    def cost_per_mwh(self) -> Floats:
        return self.catalogue.cost_per_mwh[self.candidate]

    @cached_property
    def added_substation_kva(self) -> Floats:
        return np.asarray(
            (self.size("units") * self.catalogue.unit_kva[self.candidate]).sum(axis=1)
        )

    def available(self, points: Points, point: Ints, build: Ints) -> Floats:
        """What each slot can give, by case and slot."""
        power = np.empty((len(point), self.slots))
        _available(power, self.capacity, self.technology, points.availability, point, build)
        return power

    def controlled(self, build: int) -> tuple[Ints, Ints]:
        """The slots of a build's working generators, and of its UPFCs."""
        is_upfc = self.catalogue.is_upfc[self.candidate[build]] & (self.assets.link[build] >= 0)
        return np.flatnonzero(self.capacity[build] > 0), np.flatnonzero(is_upfc)

    def line_ends(self, build: int, slots: Ints) -> list[tuple[int, int]]:
        """The (link, end) of UPFCs."""
        link, node = self.assets.link[build, slots], self.assets.node[build, slots]
        ends = (self.circuit.links.end[link] == node).astype(int)
        return list(zip(link.tolist(), ends.tolist(), strict=True))

    def boost(self, build: int, voltage: Complexes, settings: Floats) -> Complexes:
        """U / V at each end of each link, when the UPFCs have these settings."""
        boost = np.ones((len(self.circuit.links.start), 2), complex)
        upfcs = self.controlled(build)[1]
        for slot, end in zip(upfcs, self.line_ends(build, upfcs), strict=True):
            size = abs(voltage[self.assets.node[build, slot]]) or 1.0
            boost[end] += settings[slot, 0] * np.exp(1j * np.radians(settings[slot, 1])) / size
        return boost


@kernel
def _available(
    power: Floats,
    capacity: Floats,
    technology: Ints,
    availability: Floats,
    point: Ints,
    build: Ints,
) -> None:
    for case in range(len(point)):
        for slot in range(power.shape[1]):
            share = availability[point[case], technology[build[case], slot]]
            power[case, slot] = capacity[build[case], slot] * share


@dataclass(frozen=True, eq=False)
class Staging:
    """``build`` is by plan and year. ``slot`` is by investment and year; -1 until built."""

    builds: Builds
    build: Ints
    slot: Ints


def stage(plans: PlanBatch, years: int, catalogue: Catalogue, circuit: Circuit) -> Staging:
    rows = plans.investments
    in_service = rows.year[:, None] <= np.arange(1, years + 1)
    earlier: Ints = np.cumsum(in_service, axis=0) - in_service
    slot = np.where(in_service, earlier - earlier[np.searchsorted(rows.plan, rows.plan)], -1)

    # One is added to indices, so that an empty slot is all zeros.
    values = np.array([getattr(rows, name) + (name in _INDICES) for name in _FEATURES], float).T
    slots = max(catalogue.slots, int(slot.max(initial=0)) + 1)
    features = np.zeros((plans.count * years, len(_FEATURES), slots))
    row, year = np.nonzero(in_service)
    features[rows.plan[row] * years + year, :, slot[row, year]] = values[row]
    first, build = distinct_rows(features.reshape(len(features), -1))
    return Staging(Builds(features[first], catalogue, circuit), build.reshape(-1, years), slot)
