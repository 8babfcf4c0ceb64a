"""Solves any number of cases of one circuit, by sweep where it can and by Newton elsewhere."""

import threading
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridwright_core.network import BusKind
from gridwright_core.table import Bools, Complexes, Floats, Ints
from gridwright_evaluator.flow.block import Block, fill
from gridwright_evaluator.flow.cases import Assets, Cases, Points
from gridwright_evaluator.flow.circuit import Circuit, Links, Nodes
from gridwright_evaluator.flow.elimination import Elimination, plan_elimination
from gridwright_evaluator.flow.lanes import LANES, kernel, lane_array
from gridwright_evaluator.flow.measure import Row, SoftLimits, measure
from gridwright_evaluator.flow.newton import NewtonWork, newton
from gridwright_evaluator.flow.sweep import SweepWork, refer, sweep


class Flows(NamedTuple):
    """``figures`` by ``Row`` and case; ``voltage`` by case and node if asked for, 0 where dead."""

    figures: Floats
    voltage: Complexes


@dataclass(frozen=True, eq=False)
class Solver:
    """Safe to share: each thread has its own working arrays."""

    circuit: Circuit
    soft: SoftLimits
    reactive_limits: bool = False

    @property
    def method(self) -> str:
        return "sweep" if self.circuit.sweepable else "newton"

    def solve(self, points: Points, assets: Assets, cases: Cases, voltages: bool = False) -> Flows:
        nodes, links, count = self.circuit.nodes, self.circuit.links, len(cases.point)
        flows = Flows(
            np.empty((len(Row), count)), np.empty((count, len(nodes.kind) * voltages), complex)
        )
        common = (flows, nodes, links, self.soft, points, assets, cases)
        scratch = self._scratch
        if not hasattr(scratch, "block"):
            scratch.block = Block.allocate(len(nodes.kind), len(links.start))
            scratch.figures = lane_array(len(Row))
            scratch.work = (
                SweepWork.of(self.circuit, scratch.block)
                if self.circuit.sweepable
                else NewtonWork.allocate(len(nodes.kind), self._elimination)
            )
        arrays = (scratch.block, scratch.figures, scratch.work)
        if self.circuit.sweepable:
            _by_sweep(*common, *arrays, self.circuit.no_load_voltage)
        else:
            _by_newton(*common, *arrays, self._elimination, self._guesses, self.reactive_limits)
        return flows

    def measure(self, voltage: Complexes, circuits: Floats, boost: Complexes) -> Floats:
        """The figures of one case that was solved elsewhere, but for those of power balance."""
        block, figures = Block.allocate(len(voltage), len(circuits)), lane_array(len(Row))
        block.v_re.T[:], block.v_im.T[:], block.live.T[:] = voltage.real, voltage.imag, voltage != 0
        block.circuits.T[:], block.solved[:] = circuits, 1.0
        measure(figures, block, self.circuit.nodes, self.circuit.links, self.soft, boost)
        return figures[:, 0]

    def layout(
        self, points: Points, assets: Assets, point: Ints, build: Ints
    ) -> tuple[Bools, Floats]:
        """By case: which nodes are live, and how many circuits each link has in service."""
        nodes, links = self.circuit.nodes, self.circuit.links
        cases = Cases(point, build, np.zeros((len(point), assets.node.shape[1])))
        live, circuits = (
            np.empty((len(point), len(nodes.kind))),
            np.empty((len(point), len(links.start))),
        )
        block = Block.allocate(len(nodes.kind), len(links.start))
        for first in range(0, len(point), LANES):
            fill(block, nodes, links, points, assets, cases, first)
            live[first : first + LANES] = block.live.T[: len(point) - first]
            circuits[first : first + LANES] = block.circuits.T[: len(point) - first]
        return live > 0, circuits

    @cached_property
    def _scratch(self) -> threading.local:
        return threading.local()

    @cached_property
    def _elimination(self) -> Elimination:
        links = self.circuit.links
        return plan_elimination(len(self.circuit.nodes.kind), links.start, links.end)

    @cached_property
    def _guesses(self) -> Complexes:
        """The network's own voltages and a flat start.

        Its own come first only if they look like a solution. From angles that ignore a
        transformer's phase shift, Newton can reach a false, collapsed one.
        """
        stated, no_load = self.circuit.stated_voltage, self.circuit.no_load_voltage
        magnitude = np.where(self.circuit.nodes.kind == BusKind.LOAD, 1.0, np.abs(stated))
        flat = magnitude * no_load / np.abs(no_load)
        links = self.circuit.links
        across = np.angle(stated[links.start] * links.turns / stated[links.end])
        if np.abs(across).max(initial=0) > np.pi / 3:
            return np.array([flat])
        solved_before = stated[self.circuit.nodes.kind != BusKind.SOURCE].imag.any()
        return np.array([stated, flat] if solved_before else [flat, stated])


@kernel
def _by_sweep(
    flows: Flows,
    nodes: Nodes,
    links: Links,
    soft: SoftLimits,
    points: Points,
    assets: Assets,
    cases: Cases,
    block: Block,
    figures: Floats,
    work: SweepWork,
    no_load: Complexes,
) -> None:
    no_boost = np.empty((0, 2), np.complex128)
    for first in range(0, len(cases.point), LANES):
        altered = fill(block, nodes, links, points, assets, cases, first)
        if altered:
            refer(work, block, nodes, links, no_load)
        sweep(work, block, nodes, no_load, altered)
        measure(figures, block, nodes, links, soft, no_boost)
        _collect(flows, first, figures, block)


@kernel
def _by_newton(
    flows: Flows,
    nodes: Nodes,
    links: Links,
    soft: SoftLimits,
    points: Points,
    assets: Assets,
    cases: Cases,
    block: Block,
    figures: Floats,
    work: NewtonWork,
    plan: Elimination,
    guesses: Complexes,
    reactive_limits: bool,
) -> None:
    no_boost = np.empty((0, 2), np.complex128)
    for first in range(0, len(cases.point), LANES):
        fill(block, nodes, links, points, assets, cases, first)
        newton(work, block, nodes, links, plan, guesses, reactive_limits)
        measure(figures, block, nodes, links, soft, no_boost)
        _collect(flows, first, figures, block)


@kernel
def _collect(flows: Flows, first: int, figures: Floats, block: Block) -> None:
    """Copy a block's results out. A case with no solution is all zeros, ``SOLVED`` included."""
    for lane in range(min(LANES, flows.figures.shape[1] - first)):
        solved = block.solved[0, lane] > 0
        for row in range(len(figures)):
            flows.figures[row, first + lane] = figures[row, lane] if solved else 0.0
        for node in range(flows.voltage.shape[1]):
            voltage = complex(block.v_re[node, lane], block.v_im[node, lane])
            flows.voltage[first + lane, node] = voltage if solved and block.live[node, lane] else 0j
