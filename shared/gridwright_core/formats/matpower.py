"""MATPOWER version 2 cases: the meaning of their matrices, and the ``.m`` file."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gridwright_core.errors import Finding, InputError, listing
from gridwright_core.formats.matlab import Script
from gridwright_core.formats.reading import Reading
from gridwright_core.formats.text import read_text
from gridwright_core.network import (
    Branches,
    Buses,
    BusKind,
    CostCurve,
    Generators,
    Network,
    branch_ids,
)
from gridwright_core.table import Floats, Ints


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


# Each function's outputs, in the order in which it returns them.
_INDEX_FUNCTIONS = {
    "idx_bus": _numbered("PQ PV REF NONE")
    | _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN")
    | _numbered("LAM_P LAM_Q MU_VMAX MU_VMIN", 14),
    "idx_brch": _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20),
    "idx_gen": _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11),
    "idx_cost": _numbered("PW_LINEAR POLYNOMIAL") | _numbered("MODEL STARTUP SHUTDOWN NCOST COST"),
}
_ISOLATED = 4
_LEAST_COLUMNS = {"bus": 13, "gen": 10, "branch": 11}
# Fields that change the physics or the optimum, and that the model cannot hold.
_UNHELD = {
    "dcline": "DC lines",
    "if": "interface limits",
    "reserves": "reserve requirements",
    "A": "extra linear constraints",
    "N": "extra costs",
}


@dataclass(frozen=True)
class Case:
    """A case's fields by name, and the place in its file of a row of one of them."""

    name: str
    fields: Mapping[str, Any]
    place: Callable[[str, int], str]

    def matrix(self, key: str, least_columns: int) -> Floats:
        value = self.fields.get(key)
        if not (isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.ndim == 2):
            cause = f"the case has no matrix '{key}'"
            raise InputError.at(self.name, cause, "Give a MATPOWER version 2 case")
        if value.size == 0:
            return np.empty((0, least_columns))
        if value.shape[1] < least_columns:
            cause = f"'{key}' has {value.shape[1]} columns"
            raise InputError.at(self.place(key, 0), cause, f"Give at least {least_columns}")
        if (bad := np.isnan(value[:, :least_columns]).any(axis=1)).any():
            raise InputError.at(self.place(key, int(bad.argmax())), "a value is NaN", "Give it")
        return value.astype(float)


def read_matpower(path: Path) -> Reading:
    script = Script(read_text(path), str(path), _INDEX_FUNCTIONS)
    prefix = f"{script.result}."
    fields = {
        name.removeprefix(prefix).partition(".")[0]: value
        for name, value in script.variables.items()
        if name.startswith(prefix)
    }
    return from_case(Case(str(path), fields, lambda key, row: script.line_of(prefix + key, row)))


def from_case(case: Case) -> Reading:
    base = case.matrix("baseMVA", 1)
    bus, gen, branch = (case.matrix(key, columns) for key, columns in _LEAST_COLUMNS.items())
    if base.size != 1 or len(bus) == 0:
        raise InputError.at(case.name, "the case needs one baseMVA and some buses", "Give them")
    index = _bus_index(case, bus)
    gen_bus = _look_up(case, "gen", gen[:, 0], index)
    from_bus, to_bus = (_look_up(case, "branch", branch[:, end], index) for end in (0, 1))

    usable = bus[:, 1] != _ISOLATED
    running = (gen[:, 7] > 0) & usable[gen_bus]
    # As in MATPOWER: a generator's set point replaces its bus's voltage, and the last one wins.
    vm_pu = bus[:, 7].copy()
    regulating = running & (bus[gen_bus, 1] != BusKind.LOAD)
    vm_pu[gen_bus[regulating]] = gen[regulating, 5]
    uncontrolled = (bus[:, 1] == BusKind.VOLTAGE_CONTROLLED) & ~np.isin(
        np.arange(len(bus)), gen_bus[running]
    )
    with np.errstate(over="ignore"):
        bus_kw, gen_kw, rating_kva = bus * 1e3, gen * 1e3, branch[:, 5] * 1e3
    buses = Buses.of(
        id=[str(int(number)) for number in bus[:, 0]],
        kind=np.where(usable & ~uncontrolled, bus[:, 1], BusKind.LOAD),
        base_kv=bus[:, 9],
        load_kw=bus_kw[:, 2],
        load_kvar=bus_kw[:, 3],
        shunt_kw=bus_kw[:, 4],
        shunt_kvar=bus_kw[:, 5],
        vm_pu=vm_pu,
        va_deg=bus[:, 8],
        max_vm_pu=bus[:, 11],
        min_vm_pu=bus[:, 12],
    )
    angles = branch[:, 11:13] if branch.shape[1] >= 13 else np.zeros((len(branch), 2))
    unlimited = (np.abs(angles) >= 360) | (angles == 0).all(axis=1, keepdims=True)
    branches = Branches.of(
        id=branch_ids(buses.id, from_bus, to_bus),
        from_bus=from_bus,
        to_bus=to_bus,
        r_pu=branch[:, 2],
        x_pu=branch[:, 3],
        b_pu=branch[:, 4],
        rating_kva=np.where(rating_kva == 0, np.inf, rating_kva),
        tap=np.where(branch[:, 8] == 0, 1.0, branch[:, 8]),
        shift_deg=branch[:, 9],
        in_service=(branch[:, 10] != 0) & usable[from_bus] & usable[to_bus],
        min_angle_deg=np.where(unlimited[:, 0], -np.inf, angles[:, 0]),
        max_angle_deg=np.where(unlimited[:, 1], np.inf, angles[:, 1]),
    )
    generators = Generators.of(
        bus=gen_bus,
        kw=gen_kw[:, 1],
        kvar=gen_kw[:, 2],
        max_kvar=gen_kw[:, 3],
        min_kvar=gen_kw[:, 4],
        max_kw=gen_kw[:, 8],
        min_kw=gen_kw[:, 9],
        in_service=running,
    )
    costs, cost_warnings = _costs(case, len(gen))
    network = Network(case.name, base.item(), buses, branches, generators, costs)
    return Reading(network, (*cost_warnings, *_unheld(case, gen)))


def _bus_index(case: Case, bus: Floats) -> dict[float, int]:
    index: dict[float, int] = {}
    for row, (number, kind) in enumerate(bus[:, :2].tolist()):
        if not number.is_integer() or index.setdefault(number, row) != row:
            cause = f"the bus number {number:g} is repeated or not whole"
            raise InputError.at(case.place("bus", row), cause, "Give each bus its own number")
        if kind not in (1, 2, 3, 4):
            raise InputError.at(case.place("bus", row), f"{kind:g} is no bus type", "Use 1 to 4")
    return index


def _look_up(case: Case, key: str, numbers: Floats, index: Mapping[float, int]) -> Ints:
    rows = np.array([index.get(number, -1) for number in numbers.tolist()], np.int64)
    for row in np.flatnonzero(rows < 0):
        cause = f"there is no bus {numbers[row]:g}"
        raise InputError.at(case.place(key, int(row)), cause, "Add the bus, or correct the number")
    return rows


def _costs(case: Case, generators: int) -> tuple[tuple[CostCurve, ...], list[Finding]]:
    if np.size(case.fields.get("gencost", ())) == 0:
        return (), []
    table, warnings = case.matrix("gencost", 4), []
    if len(table) < generators:
        cause = f"gencost has {len(table)} rows for {generators} generators, so none is used"
        return (), [Finding(case.place("gencost", 0), cause, "An OPF needs one each", warning=True)]
    if len(table) > generators:
        cause = "the further rows of gencost, for reactive power, are not used"
        cure = "An OPF treats reactive power as free"
        warnings.append(Finding(case.place("gencost", generators), cause, cure, warning=True))
    curves = []
    for row, (model, _, _, count, *values) in enumerate(table[:generators].tolist()):
        length = count * (2 if model == 1 else 1)
        if model not in (1, 2) or not count.is_integer() or not 0 <= length <= len(values):
            cause = f"a cost of model {model:g} with {count:g} terms does not fit the row"
            raise InputError.at(case.place("gencost", row), cause, "Correct the model or the count")
        used = tuple(values[: int(length)])
        curves.append(CostCurve((), used[::2], used[1::2]) if model == 1 else CostCurve(used[::-1]))
    return tuple(curves), warnings


def _unheld(case: Case, gen: Floats) -> Iterator[Finding]:
    for key, what in _UNHELD.items():
        if np.size(case.fields.get(key, ())):
            cause = f"its {what} ({key}) are left out, as the model cannot hold them"
            yield Finding(case.place(key, 0), cause, "Results do not reflect them", warning=True)
    if gen.shape[1] > 11 and len(curved := np.flatnonzero(gen[:, 10] != gen[:, 11])):
        cause = f"the capability curves of generators {listing(np.add(curved, 1))} are left out"
        yield Finding(case.name, cause, "An OPF keeps to their fixed limits", warning=True)
