"""Backward/forward sweep for radial networks.

Everything is referred to the no-load voltage of its node. Constant powers are unchanged by that,
so the iteration itself sees no transformer, and starts from 1 ∠ 0 on every feeder.
"""

from typing import NamedTuple, Self

import numpy as np

from gridwright_core.table import Complexes, Floats
from gridwright_evaluator.flow.block import Block
from gridwright_evaluator.flow.circuit import Circuit, Links, Nodes
from gridwright_evaluator.flow.lanes import (
    add,
    any_lane,
    kernel,
    lane_array,
    less,
    load,
    maximum,
    select,
    splat,
    squared,
    store,
    times,
)

TOLERANCE_PU = 1e-8
_MAX_ITERATIONS = 200


class SweepWork(NamedTuple):
    """By node and lane: the impedance to the parent, the shunt admittance, and the current.

    ``as_built`` has the first four once for all lanes, by node. Blocks that alter no link read
    those, because on a large feeder the sweep waits on memory.
    """

    r: Floats
    x: Floats
    g: Floats
    b: Floats
    i_re: Floats
    i_im: Floats
    as_built: Floats

    @classmethod
    def of(cls, circuit: Circuit, scratch: Block) -> Self:
        count = len(circuit.nodes.kind)
        r, x, g, b, i_re, i_im = (lane_array(count) for _ in range(6))
        work = cls(r, x, g, b, i_re, i_im, np.empty((count, 4)))
        scratch.live[:] = scratch.circuits[:] = 1.0
        refer(work, scratch, circuit.nodes, circuit.links, circuit.no_load_voltage)
        work.as_built.T[:] = r[:, 0], x[:, 0], g[:, 0], b[:, 0]
        return work


@kernel
def refer(work: SweepWork, block: Block, nodes: Nodes, links: Links, no_load: Complexes) -> None:
    """Gather the links, parallel circuits together, into each node's impedance and shunt."""
    r, x, g, b = work.r, work.x, work.g, work.b
    for node in range(len(r)):
        shunt = nodes.shunt[node] * (no_load[node].real ** 2 + no_load[node].imag ** 2)
        store(g, node, load(block.live, node) * shunt.real)
        store(b, node, load(block.live, node) * shunt.imag)
        store(r, node, 0.0)
        store(x, node, 0.0)
    for link in range(len(links.start)):
        start, end = links.start[link], links.end[link]
        circuits = load(block.circuits, link) * (no_load[end].real ** 2 + no_load[end].imag ** 2)
        add(r, max(start, end), circuits * links.series[link].real)
        add(x, max(start, end), circuits * links.series[link].imag)
        for node in (start, end):
            add(g, node, circuits * links.half_shunt[link].real)
            add(b, node, circuits * links.half_shunt[link].imag)
    for node in range(len(r)):
        admittance = load(r, node), load(x, node)
        inverse = select(squared(admittance), 1.0 / squared(admittance), 0.0)
        store(r, node, admittance[0] * inverse)
        store(x, node, 0.0 - admittance[1] * inverse)


@kernel
def sweep(work: SweepWork, block: Block, nodes: Nodes, no_load: Complexes, altered: bool) -> None:
    """Solve the block. A lane is frozen once it converges, so its neighbours cannot affect it."""
    parent, v_re, v_im, i_re, i_im = nodes.parent, block.v_re, block.v_im, work.i_re, work.i_im
    count, as_built = len(parent), work.as_built
    for node in range(count):
        store(v_re, node, 1.0)
        store(v_im, node, 0.0)
    running, solved = splat(1.0), splat(0.0)
    for iteration in range(_MAX_ITERATIONS + 1):
        # Forward: each voltage from its parent's, and at once the current that the node draws.
        step = splat(0.0)
        for node in range(count):
            voltage, up = (load(v_re, node), load(v_im, node)), parent[node]
            if altered:
                impedance = load(work.r, node), load(work.x, node)
                shunt = load(work.g, node), load(work.b, node)
            else:
                impedance = splat(as_built[node, 0]), splat(as_built[node, 1])
                shunt = splat(as_built[node, 2]), splat(as_built[node, 3])
            if iteration > 0 and up >= 0:
                drop = times((load(i_re, node), load(i_im, node)), impedance)
                new = load(v_re, up) - drop[0], load(v_im, up) - drop[1]
                step = maximum(step, squared((new[0] - voltage[0], new[1] - voltage[1])))
                voltage = select(running, new[0], voltage[0]), select(running, new[1], voltage[1])
                store(v_re, node, voltage[0])
                store(v_im, node, voltage[1])
            inverse = 1.0 / squared(voltage)
            bank = load(block.susceptance, node) * (
                no_load[node].real ** 2 + no_load[node].imag ** 2
            )
            g = shunt[0] + load(block.p, node) * inverse
            b = shunt[1] + bank - load(block.q, node) * inverse
            drawn = times(voltage, (g, b))
            store(i_re, node, drawn[0])
            store(i_im, node, drawn[1])
        if iteration > 0:
            solved += running * less(step, TOLERANCE_PU**2)
            running *= (1.0 - solved) * less(step, 4.0)
            if not any_lane(running):
                break
        # Backward: each feeder carries the current of all that lies behind it.
        for node in range(count - 1, -1, -1):
            if parent[node] >= 0:
                add(i_re, parent[node], load(i_re, node))
                add(i_im, parent[node], load(i_im, node))

    for node in range(count):
        voltage = times(
            (load(v_re, node), load(v_im, node)), (no_load[node].real, no_load[node].imag)
        )
        solved *= less(squared(voltage), 1e6)
        store(v_re, node, voltage[0])
        store(v_im, node, voltage[1])
    store(block.solved, 0, solved)
