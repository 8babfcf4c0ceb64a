"""The data of an OPF: what stays the same for a network, and what changes from case to case."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from gridwright_core.digest import digest
from gridwright_core.network import CostCurve, Generators
from gridwright_core.table import Bools, Complexes, Floats, Ints
from gridwright_evaluator.flow.circuit import Circuit, Links, Nodes


@dataclass(frozen=True, eq=False)
class System:
    """In per unit, over a circuit's nodes and links.

    With ``buys_energy`` each source is an unlimited supply at the case's price, in place of the
    generators there. A source with no generator is unlimited in any event. ``key`` is the same for
    systems that differ only in the size of their loads, and so can share a program.
    """

    base_mva: float
    nodes: Nodes
    links: Links
    generator_node: Ints
    p_limits: tuple[Floats, Floats]
    q_limits: tuple[Floats, Floats]
    curves: tuple[CostCurve, ...]
    priced: Bools
    v_limits: tuple[Floats, Floats]
    angle_limits: tuple[Floats, Floats]
    start_voltage: Complexes
    lost_load_per_mwh: float | None
    key: str = field(init=False, default="")

    def __post_init__(self) -> None:
        pattern = self.nodes._replace(demand=(self.nodes.demand.real > 0).astype(complex))
        parts = (pattern if name == "nodes" else value for name, value in vars(self).items())
        object.__setattr__(self, "key", digest(*parts))

    @classmethod
    def of(
        cls, circuit: Circuit, lost_load_per_mwh: float | None, buys_energy: bool = False
    ) -> Self:
        network, order = circuit.network, circuit.topology.order
        existing = network.generators
        kept = existing.in_service & circuit.topology.energised[existing.bus]
        if buys_energy:
            kept &= ~np.isin(existing.bus, network.sources)
        supplies = np.setdiff1d(network.sources, existing.bus[kept])
        units = Generators.concat([existing.take(kept), Generators.of(bus=supplies)])
        curves = [
            network.costs[row] if network.costs else CostCurve() for row in np.flatnonzero(kept)
        ]
        # With no curve to choose its output by, a unit keeps the output that the network gives it.
        pinned = (np.arange(len(units)) < len(curves)) & (not network.costs)
        branches = network.branches.take(circuit.topology.live_branches)
        base = network.base_kva
        return cls(
            network.base_mva,
            circuit.nodes,
            circuit.links,
            circuit.node_of[units.bus],
            (
                np.where(pinned, units.kw, units.min_kw) / base,
                np.where(pinned, units.kw, units.max_kw) / base,
            ),
            (units.min_kvar / base, units.max_kvar / base),
            (*curves, *[CostCurve()] * len(supplies)),
            np.arange(len(units)) >= len(curves),
            (network.buses.min_vm_pu[order], network.buses.max_vm_pu[order]),
            (np.radians(branches.min_angle_deg), np.radians(branches.max_angle_deg)),
            circuit.no_load_voltage,
            lost_load_per_mwh,
        )

    @property
    def sheddable(self) -> Ints:
        return np.flatnonzero(self.nodes.demand.real > 0)

    @property
    def rated(self) -> Ints:
        return np.flatnonzero(self.links.inverse_rating > 0)

    @property
    def angle_limited(self) -> Ints:
        return np.flatnonzero(np.isfinite(self.angle_limits).any(axis=0))


class Structure(NamedTuple):
    """What changes the program itself: the UPFCs' (link, end), and the number of new units."""

    upfcs: tuple[tuple[int, int], ...] = ()
    units: int = 0


def _empty() -> Floats:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Case:
    """One state of one build. ``bank`` and ``susceptance`` are the new capacitors, by node."""

    demand: Complexes
    live: Bools
    circuits: Floats
    v_limits: tuple[Floats, Floats]
    structure: Structure = field(default_factory=Structure)
    price_per_mwh: float = 0.0
    bank: Floats | float = 0.0
    susceptance: Floats | float = 0.0
    loading_limit: float = 1.0
    import_limit: float = np.inf
    export_limit: float = np.inf
    unit_node: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    unit_capacity: Floats = field(default_factory=_empty)
    unit_q_per_p: Floats = field(default_factory=_empty)
    unit_cost_per_mwh: Floats = field(default_factory=_empty)
    series_rating: Floats = field(default_factory=_empty)
    shunt_rating: Floats = field(default_factory=_empty)

    @classmethod
    def as_built(cls, system: System) -> Self:
        nodes, links = len(system.nodes.kind), len(system.links.start)
        return cls(system.nodes.demand, np.ones(nodes, bool), np.ones(links), system.v_limits)
