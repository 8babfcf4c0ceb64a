"""The network as a study sees it, and the places on it that are open to each candidate."""

from dataclasses import dataclass, replace

import numpy as np

from gridwright_core.network import Network
from gridwright_core.study.candidates import Candidate, Reinforcement, Upfc
from gridwright_core.study.system import Grid
from gridwright_core.table import Ints, Table, column
from gridwright_core.topology import Topology

NOWHERE = -1


@dataclass(frozen=True, eq=False)
class Sites(Table):
    """A bus, a branch, both (one end of a line), or neither (the substation)."""

    bus: Ints
    branch: Ints = column(NOWHERE)


def adjusted(network: Network, grid: Grid) -> Network:
    """The network with the study's source voltage, ratings and lengths."""
    buses, branches = network.buses, network.branches
    vm_pu, rating, length = buses.vm_pu.copy(), branches.rating_kva.copy(), branches.length_km
    if grid.source_voltage_pu is not None:
        vm_pu[network.sources] = grid.source_voltage_pu
    if grid.default_branch_kva is not None:
        rating[np.isinf(rating)] = grid.default_branch_kva
    for name, kva in grid.branch_kva.items():
        rating[network.branch_index[name]] = kva
    if grid.default_ohm_per_km is not None:
        base_ohm = buses.base_kv[branches.to_bus] ** 2 / network.base_mva
        ohm = np.hypot(branches.r_pu, branches.x_pu) * base_ohm
        length = np.where(length > 0, length, ohm / grid.default_ohm_per_km)
    return replace(
        network,
        buses=buses.replace(vm_pu=vm_pu),
        branches=branches.replace(rating_kva=rating, length_km=length),
    )


def sites_of(candidate: Candidate, network: Network, topology: Topology) -> Sites:
    """Its energised sites, in the order of a walk along the feeders."""
    branches = network.branches
    if isinstance(candidate, Reinforcement) and candidate.target == "substation":
        sites = Sites.of(bus=[NOWHERE])
    elif isinstance(candidate, Upfc | Reinforcement):
        rows = topology.live_branches
        if candidate.branches:
            rows = np.intersect1d(rows, [network.branch_index[n] for n in candidate.branches])
        elif isinstance(candidate, Upfc):
            is_line = (branches.tap[rows] == 1) & (branches.shift_deg[rows] == 0)
            rows = rows[is_line & np.isfinite(branches.rating_kva[rows])]
        if isinstance(candidate, Upfc):
            ends = np.r_[branches.from_bus[rows], branches.to_bus[rows]]
            sites = Sites.of(bus=ends, branch=np.r_[rows, rows])
        else:
            sites = Sites.of(bus=np.full(len(rows), NOWHERE), branch=rows)
    else:
        allowed = topology.depth > 0
        if candidate.buses:
            listed = [network.bus_index[name] for name in candidate.buses]
            allowed = np.isin(np.arange(len(allowed)), listed) & topology.energised
        sites = Sites.of(bus=np.flatnonzero(allowed))
    if candidate.exclude:
        sites = sites.take(~np.isin(site_names(sites, network), candidate.exclude))
    step = np.zeros(len(network.buses), np.int64)
    step[topology.order] = np.arange(len(topology.order))
    return sites.take(np.argsort(step[anchors(sites, network, topology)], kind="stable"))


def anchors(sites: Sites, network: Network, topology: Topology) -> Ints:
    """The bus that stands for each site: for a branch, the end further from the source."""
    buses = np.where(sites.bus == NOWHERE, network.sources[0], sites.bus)
    on_branch = (sites.bus == NOWHERE) & (sites.branch != NOWHERE)
    start = network.branches.from_bus[sites.branch[on_branch]]
    end = network.branches.to_bus[sites.branch[on_branch]]
    buses[on_branch] = np.where(topology.depth[start] > topology.depth[end], start, end)
    return buses


def site_name(bus: str | None, branch: str | None) -> str:
    """``18`` for a bus, ``11-13`` for a branch, ``11-13@11`` for a line end."""
    return "@".join(part for part in (branch, bus) if part is not None) or "substation"


def site_names(sites: Sites, network: Network) -> list[str]:
    return [
        site_name(
            None if bus == NOWHERE else network.buses.id[bus],
            None if branch == NOWHERE else network.branches.id[branch],
        )
        for bus, branch in zip(sites.bus.tolist(), sites.branch.tolist(), strict=True)
    ]
