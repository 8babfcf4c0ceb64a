"""One OPF case, from its data to its answer or to the reason that it has none."""

import threading
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gridwright_core.network import CostCurve
from gridwright_core.table import Complexes, Floats
from gridwright_evaluator.opf.formulation import SOFT_WEIGHTS, Formulation
from gridwright_evaluator.opf.program import Solution
from gridwright_evaluator.opf.system import Case, Structure, System

# Programs are kept until their nodes add up to this: all the line ends of a small network.
_KEPT_NODES = 4000
_NEGLIGIBLE = 1e-5

_programs: OrderedDict[tuple[str, Structure, bool], tuple[int, Formulation]] = OrderedDict()
_programs_lock = threading.Lock()


class Excess(NamedTuple):
    """Row ``row`` of the part named ``limit`` must reach ``value``, which is past ``bound``."""

    limit: str
    row: int
    bound: float
    value: float


@dataclass(frozen=True, eq=False)
class Answer:
    """In per unit. ``settings`` is by UPFC: series pu, its angle from the bus's, and shunt pu."""

    status: str
    cause: str = ""
    excesses: tuple[Excess, ...] = ()
    cost_per_h: float = 0.0
    generation_cost_per_h: float = 0.0
    shed: float = 0.0
    voltage: Complexes = field(default_factory=lambda: np.empty(0, complex))
    generation: Complexes = field(default_factory=lambda: np.empty(0, complex))
    price_per_mwh: Floats = field(default_factory=lambda: np.empty(0))
    output: Floats = field(default_factory=lambda: np.empty(0))
    settings: Floats = field(default_factory=lambda: np.empty((0, 3)))


def solve_cases(system: System, cases: Sequence[Case]) -> list[Answer]:
    return [solve_case(system, case) for case in cases]


def solve_case(system: System, case: Case) -> Answer:
    """Ipopt's own verdict is not trusted: only soft limits tell infeasible from failed."""
    hard = _formulation(system, case.structure, soft=False)
    if (solution := hard.solve(case)).success:
        return _answer(system, case, solution)
    soft = _formulation(system, case.structure, soft=True)
    if (relaxed := soft.solve(case)).success:
        if excesses := _excesses(soft, case, relaxed):
            return Answer("infeasible", "no dispatch meets every limit", excesses)
        if (solution := hard.solve(case, start=relaxed.values)).success:
            return _answer(system, case, solution)
        return Answer(
            "numerical_failure", f"the limits can be met, but Ipopt stopped: {solution.status}"
        )
    if not solution.values:
        return Answer("infeasible", solution.status)
    return Answer("numerical_failure", f"Ipopt stopped even with soft limits: {relaxed.status}")


def _formulation(system: System, structure: Structure, soft: bool) -> Formulation:
    key = system.key, structure, soft
    with _programs_lock:
        if key not in _programs:
            while _programs and sum(nodes for nodes, _ in _programs.values()) > _KEPT_NODES:
                _programs.popitem(last=False)
            _programs[key] = len(system.nodes.kind), Formulation(system, structure, soft)
        _programs.move_to_end(key)
        return _programs[key][1]


def _excesses(soft: Formulation, case: Case, relaxed: Solution) -> tuple[Excess, ...]:
    bounds, found = soft.bounds(case), []
    for name in SOFT_WEIGHTS:
        if f"{name}+" not in relaxed.values:
            continue
        excess = relaxed.values[f"{name}+"] - relaxed.values[f"{name}-"]
        low, high = (np.broadcast_to(end, excess.shape) for end in bounds[name])
        for row in np.flatnonzero(np.abs(excess) > _NEGLIGIBLE).tolist():
            bound = float(high[row] if excess[row] > 0 else low[row])
            found.append(Excess(name, row, bound, bound + float(excess[row])))
    return tuple(found)


def _answer(system: System, case: Case, solution: Solution) -> Answer:
    values = solution.values
    series = (values["along"] + 1j * values["across"]) * case.series_rating
    shed = float(values["shed"][values["shed"] > 1e-7].sum())
    running = case.live[system.generator_node]
    mw = values["p"] * system.base_mva
    return Answer(
        "optimal",
        cost_per_h=solution.objective
        + (shed - values["shed"].sum()) * (system.lost_load_per_mwh or 0.0) * system.base_mva,
        generation_cost_per_h=sum(
            _cost(curve, output)
            for curve, output, on in zip(system.curves, mw.tolist(), running, strict=True)
            if on
        ),
        shed=shed,
        voltage=values["voltage"] * np.exp(1j * values["va"]) * case.live,
        generation=values["p"] + 1j * values["q"],
        price_per_mwh=-solution.duals["p_balance"] / system.base_mva,
        output=values["output"].clip(0, case.unit_capacity),
        settings=np.c_[
            np.abs(series), np.angle(series, deg=True), values["shunt"] * case.shunt_rating
        ],
    )


def _cost(curve: CostCurve, mw: float) -> float:
    x, y = curve.points_mw, curve.points_cost_per_h
    segments = (
        y[k] + (y[k + 1] - y[k]) / (x[k + 1] - x[k]) * (mw - x[k]) for k in range(len(x) - 1)
    )
    return max(segments, default=sum(c * mw**n for n, c in enumerate(curve.polynomial)))
