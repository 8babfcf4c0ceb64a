"""A network as the kernels read it: energised parts only, parents first, in per unit."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridwright_core.network import BusKind, Network
from gridwright_core.sites import NOWHERE
from gridwright_core.table import Bools, Complexes, Floats, Ints, complex_of
from gridwright_core.topology import Topology, trace

# A switch or busbar of no impedance gets this share of the median branch's, as reactance.
_LEAST_IMPEDANCE = 1e-5


class Nodes(NamedTuple):
    parent: Ints
    kind: Ints
    demand: Complexes
    generation: Complexes  # existing units; nothing at a source, and no Q where voltage is held
    shunt: Complexes
    q_min: Floats
    q_max: Floats


class Links(NamedTuple):
    start: Ints
    end: Ints
    series: Complexes
    half_shunt: Complexes
    turns: Complexes  # the π-section sees turns × the start's voltage
    inverse_rating: Floats
    start_sends: Bools


@dataclass(frozen=True, eq=False)
class Circuit:
    """Node i is bus ``topology.order[i]``; link k is branch ``topology.live_branches[k]``."""

    network: Network

    @cached_property
    def topology(self) -> Topology:
        return trace(self.network)

    @cached_property
    def node_of(self) -> Ints:
        """By bus. One more entry lets NOWHERE index it, and map to itself."""
        return _inverse(self.topology.order, len(self.network.buses))

    @cached_property
    def link_of(self) -> Ints:
        """By branch, likewise."""
        return _inverse(self.topology.live_branches, len(self.network.branches))

    @cached_property
    def stranded_kw(self) -> float:
        """Load that no source reaches."""
        return float(self.network.buses.load_kw[~self.topology.energised].clip(0).sum())

    @cached_property
    def nodes(self) -> Nodes:
        network, order = self.network, self.topology.order
        buses, units = network.buses, network.generators.take(network.generators.in_service)

        def by_node(values: Floats) -> Floats:
            return np.bincount(units.bus, values, len(buses))[order] / network.base_kva

        kind = buses.kind[order].copy()
        kind[(kind == BusKind.VOLTAGE_CONTROLLED) & ~np.isin(order, units.bus)] = BusKind.LOAD
        return Nodes(
            parent=self.node_of[self.topology.parent[order]],
            kind=kind,
            demand=complex_of(buses.load_kw, buses.load_kvar)[order] / network.base_kva,
            generation=by_node(units.kw) * (kind != BusKind.SOURCE)
            + 1j * by_node(units.kvar) * (kind == BusKind.LOAD),
            shunt=complex_of(buses.shunt_kw, buses.shunt_kvar)[order] / network.base_kva,
            q_min=by_node(units.min_kvar),
            q_max=by_node(units.max_kvar),
        )

    @cached_property
    def links(self) -> Links:
        branches, depth = (
            self.network.branches.take(self.topology.live_branches),
            self.topology.depth,
        )
        impedance = complex_of(branches.r_pu, branches.x_pu)
        sizes = np.abs(impedance[impedance != 0])
        least = _LEAST_IMPEDANCE * (np.median(sizes) if len(sizes) else 1.0)
        impedance = np.where(np.abs(impedance) < least, impedance.real + 1j * least, impedance)
        return Links(
            start=self.node_of[branches.from_bus],
            end=self.node_of[branches.to_bus],
            series=1 / impedance,
            half_shunt=complex_of(branches.g_pu, branches.b_pu) / 2,
            turns=np.asarray(np.exp(-1j * np.radians(branches.shift_deg)) / branches.tap),
            inverse_rating=self.network.base_kva / branches.rating_kva,
            start_sends=depth[branches.from_bus] <= depth[branches.to_bus],
        )

    @cached_property
    def stated_voltage(self) -> Complexes:
        """The network's own voltages: those held, and first guesses elsewhere."""
        buses, order = self.network.buses, self.topology.order
        magnitude = np.where(buses.vm_pu > 0, buses.vm_pu, 1.0)
        return np.asarray(magnitude * np.exp(1j * np.radians(buses.va_deg)))[order]

    @cached_property
    def no_load_voltage(self) -> Complexes:
        """Each source's voltage, carried down the spanning tree through the transformers."""
        voltage, links = self.stated_voltage.copy(), self.links
        feeders = self.link_of[self.topology.feeder[self.topology.order]].tolist()
        for node, (parent, link) in enumerate(
            zip(self.nodes.parent.tolist(), feeders, strict=True)
        ):
            if parent != NOWHERE:
                turns = links.turns[link]
                voltage[node] = voltage[parent] * (turns if links.end[link] == node else 1 / turns)
        return voltage

    @cached_property
    def sweepable(self) -> bool:
        """Radial, with no voltage control, and with one ratio among parallel transformers."""
        links, voltage = self.links, self.no_load_voltage
        return bool(
            self.topology.radial
            and not (self.nodes.kind == BusKind.VOLTAGE_CONTROLLED).any()
            and np.allclose(
                voltage[links.start] * links.turns, voltage[links.end], rtol=1e-12, atol=0
            )
        )


def _inverse(members: Ints, size: int) -> Ints:
    index = np.full(size + 1, NOWHERE)
    index[members] = np.arange(len(members))
    return index
