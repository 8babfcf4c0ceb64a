"""One solved case in the user's terms, and the diagnosis of one that has no solution."""

import numpy as np

from gridwright_core.api.inspection import BranchResults, BusResults
from gridwright_core.errors import Finding
from gridwright_core.table import Complexes, Floats
from gridwright_evaluator.flow.cases import Assets, Cases, Points
from gridwright_evaluator.flow.circuit import Circuit
from gridwright_evaluator.flow.measure import Row
from gridwright_evaluator.flow.solver import Solver


def end_powers(
    circuit: Circuit, voltage: Complexes, circuits: Floats, boost: Complexes
) -> Complexes:
    """The power into each link, by link and end."""
    links = circuit.links
    ends = np.c_[voltage[links.start] * links.turns, voltage[links.end]]
    if len(boost):
        ends = ends * boost
    current = (ends - ends[:, ::-1]) * links.series[:, None] + ends * links.half_shunt[:, None]
    return np.asarray(circuits[:, None] * ends * current.conj())


def bus_results(circuit: Circuit, voltage: Complexes, price: Floats, year: int) -> BusResults:
    nodes = circuit.node_of[:-1]
    at_bus = np.r_[voltage, 0][nodes]
    return BusResults.of(
        bus=circuit.network.buses.id,
        year=year,
        energised=at_bus != 0,
        vm_pu=np.abs(at_bus),
        va_deg=np.angle(at_bus, deg=True),
        price_per_mwh=np.r_[price, 0][nodes] if len(price) else 0.0,
    )


def branch_results(
    circuit: Circuit, powers: Complexes, circuits: Floats, year: int
) -> BranchResults:
    network = circuit.network
    loading = np.abs(powers).max(axis=1) * circuit.links.inverse_rating / np.maximum(circuits, 1)
    return BranchResults.of(
        branch=network.branches.id[circuit.topology.live_branches],
        year=year,
        kw=powers[:, 0].real * network.base_kva,
        kvar=powers[:, 0].imag * network.base_kva,
        loss_kw=powers.sum(axis=1).real * network.base_kva,
        loading=loading,
    )


def explain_collapse(solver: Solver, load: float = 1.0) -> Finding:
    """Find how much of ``load`` times its own the network can carry, and where it gives way."""
    network = solver.circuit.network
    low, high, weakest = 0.0, load, -1
    for _ in range(5):
        scales = np.linspace(low, high, 17)[1:]
        flows = solver.solve(Points.at(scales), Assets.none(), Cases.bare(16), voltages=True)
        solved = np.flatnonzero(flows.figures[Row.SOLVED])
        if len(solved):
            low, weakest = scales[solved[-1]], int(np.abs(flows.voltage[solved[-1]]).argmin())
        high = scales[min(solved[-1] + 1 if len(solved) else 0, 15)]
    asked_kw = network.buses.load_kw.sum() * load
    cure = "Check the units of the loads and impedances, and the base voltage; or lower the load"
    if weakest < 0 or low == load:
        cause = f"the power flow has no solution with {asked_kw:,.0f} kW of load"
        return Finding(network.name, cause, cure)
    return Finding(
        f"{network.name}, bus {network.buses.id[solver.circuit.topology.order[weakest]]}",
        f"the network cannot carry {asked_kw:,.0f} kW of load: the voltage here collapses at about "
        f"{asked_kw * low / load:,.0f} kW",
        cure,
    )
