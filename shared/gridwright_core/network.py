"""A balanced power network. Powers are in kW and kvar, impedances in per unit."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

import numpy as np

from gridwright_core.table import Bools, Floats, Ints, Table, Texts, column


class BusKind(IntEnum):
    LOAD = 1
    VOLTAGE_CONTROLLED = 2
    SOURCE = 3


@dataclass(frozen=True, eq=False)
class Buses(Table):
    """``vm_pu`` and ``va_deg`` are held at a source, ``vm_pu`` at a voltage-controlled bus.

    Elsewhere they are a first guess. A shunt draws ``shunt_kw`` and supplies ``shunt_kvar`` at
    1 pu. A ``base_kv`` of zero is unknown. ``phases`` matter only to an export for OpenDSS.
    """

    id: Texts
    kind: Ints = column(BusKind.LOAD)
    base_kv: Floats = column(0.0)
    load_kw: Floats = column(0.0)
    load_kvar: Floats = column(0.0)
    shunt_kw: Floats = column(0.0)
    shunt_kvar: Floats = column(0.0)
    vm_pu: Floats = column(1.0)
    va_deg: Floats = column(0.0)
    min_vm_pu: Floats = column(0.9)
    max_vm_pu: Floats = column(1.1)
    phases: Texts = column("123")


@dataclass(frozen=True, eq=False)
class Branches(Table):
    """π-sections behind an ideal transformer of ratio ``tap`` ∠ ``shift_deg`` at the from-end.

    ``g_pu`` and ``b_pu`` are the whole shunt admittance, half at each end. An infinite rating or
    angle is no limit, and a length of zero is unknown.
    """

    id: Texts
    from_bus: Ints
    to_bus: Ints
    r_pu: Floats
    x_pu: Floats
    g_pu: Floats = column(0.0)
    b_pu: Floats = column(0.0)
    tap: Floats = column(1.0)
    shift_deg: Floats = column(0.0)
    rating_kva: Floats = column(np.inf)
    min_angle_deg: Floats = column(-np.inf)
    max_angle_deg: Floats = column(np.inf)
    length_km: Floats = column(0.0)
    in_service: Bools = column(True)


@dataclass(frozen=True, eq=False)
class Generators(Table):
    """The units that exist already. ``kw`` and ``kvar`` are their output in a power flow."""

    bus: Ints
    kw: Floats = column(0.0)
    kvar: Floats = column(0.0)
    min_kw: Floats = column(-np.inf)
    max_kw: Floats = column(np.inf)
    min_kvar: Floats = column(-np.inf)
    max_kvar: Floats = column(np.inf)
    in_service: Bools = column(True)


@dataclass(frozen=True)
class CostCurve:
    """A generator's hourly cost: a polynomial in MW (constant first), or else a broken line."""

    polynomial: tuple[float, ...] = ()
    points_mw: tuple[float, ...] = ()
    points_cost_per_h: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Network:
    """``costs`` holds a curve for every generator, or is empty."""

    name: str
    base_mva: float
    buses: Buses
    branches: Branches
    generators: Generators = field(default_factory=Generators.of)
    costs: tuple[CostCurve, ...] = ()

    @property
    def base_kva(self) -> float:
        return self.base_mva * 1e3

    @cached_property
    def sources(self) -> Ints:
        return np.flatnonzero(self.buses.kind == BusKind.SOURCE)

    @cached_property
    def bus_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.buses.id)}

    @cached_property
    def branch_index(self) -> dict[str, int]:
        """By id. A branch named after its ends is found with the ends in either order."""
        branches, names = self.branches, self.buses.id
        index = {name: row for row, name in enumerate(branches.id)}
        ends = zip(branches.id, names[branches.from_bus], names[branches.to_bus], strict=True)
        for row, (name, start, end) in enumerate(ends):
            stem, mark, circuit = name.partition("#")
            if stem == f"{start}-{end}":
                index.setdefault(f"{end}-{start}{mark}{circuit}", row)
        return index


def distinct_names(names: Iterable[str]) -> list[str]:
    """The names, with ``#2``, ``#3`` and so on after those that repeat."""
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return distinct


def branch_ids(bus_ids: Texts, from_bus: Ints, to_bus: Ints) -> list[str]:
    """Name branches after their ends: ``11-13``, and ``11-13#2`` for a second circuit."""
    ends = zip(bus_ids[from_bus], bus_ids[to_bus], strict=True)
    return distinct_names(f"{start}-{end}" for start, end in ends)
