"""Newton-Raphson in polar form, for meshed networks and those with voltage control."""

from typing import NamedTuple, Self

from gridwright_core.network import BusKind
from gridwright_core.table import Complexes, Floats
from gridwright_evaluator.flow.block import Block
from gridwright_evaluator.flow.circuit import Links, Nodes
from gridwright_evaluator.flow.elimination import Elimination, solve_in_place
from gridwright_evaluator.flow.lanes import (
    Lanes,
    Phasor,
    add,
    any_lane,
    inlined,
    kernel,
    lane_array,
    less,
    load,
    maximum,
    minimum,
    select,
    splat,
    squared,
    store,
    times,
    times_conjugate,
)

# Convergence is quadratic, so the error left after such a step is far below it.
_LAST_STEP = 1e-7
_MAX_ITERATIONS = 30
_LOAD, _SOURCE = int(BusKind.LOAD), int(BusKind.SOURCE)


class NewtonWork(NamedTuple):
    jacobian: Floats
    step: Floats  # two rows a node: the mismatch, then the change of angle and of ln |V|
    p: Floats  # flowing from each node into the network
    q: Floats
    q_free: Floats  # 1 where the voltage is not held
    q_limit: Floats  # what generators at a limit supply

    @classmethod
    def allocate(cls, nodes: int, plan: Elimination) -> Self:
        return cls(*map(lane_array, [4 * plan.entries, 2 * nodes] + [nodes] * 4))


@kernel
def newton(
    work: NewtonWork,
    block: Block,
    nodes: Nodes,
    links: Links,
    plan: Elimination,
    guesses: Complexes,
    reactive_limits: bool,
) -> None:
    """Solve the block from each row of ``guesses`` in turn, until every lane has a solution."""
    solved = splat(0.0)
    for guess in guesses:
        running = 1.0 - solved
        if not any_lane(running):
            break
        for node in range(len(guess)):
            store(block.v_re, node, select(running, guess[node].real, load(block.v_re, node)))
            store(block.v_im, node, select(running, guess[node].imag, load(block.v_im, node)))
            store(work.q_free, node, load(block.live, node) * (nodes.kind[node] == _LOAD))
            store(work.q_limit, node, 0.0)
        while any_lane(running):
            converged = _iterate(work, block, nodes, links, plan, running)
            running = _release(work, block, nodes, links, plan, converged * reactive_limits)
            solved += converged - running
    store(block.solved, 0, solved)


@kernel
def _iterate(
    work: NewtonWork, block: Block, nodes: Nodes, links: Links, plan: Elimination, running: Lanes
) -> Lanes:
    converged = splat(0.0)
    for _ in range(_MAX_ITERATIONS):
        _linearise(work, block, nodes, links, plan)
        solve_in_place(plan, work.jacobian, work.step)
        total = splat(0.0)
        for node in range(len(block.p)):
            angle, growth = load(work.step, 2 * node), load(work.step, 2 * node + 1)
            total += squared((angle, growth))
            # (1 + jθ/2) / (1 − jθ/2) turns by θ to second order, with no sine or cosine.
            quarter = 0.25 * angle * angle
            scale = (1.0 + minimum(maximum(growth, -0.5), 0.5)) / (1.0 + quarter)
            voltage = load(block.v_re, node), load(block.v_im, node)
            new = times(voltage, ((1.0 - quarter) * scale, angle * scale))
            store(block.v_re, node, select(running, new[0], voltage[0]))
            store(block.v_im, node, select(running, new[1], voltage[1]))
        converged += running * less(total, _LAST_STEP**2 * len(block.p))
        running *= (1.0 - converged) * less(total, 1e12)
        if not any_lane(running):
            break
    return converged


@kernel
def _release(
    work: NewtonWork, block: Block, nodes: Nodes, links: Links, plan: Elimination, lanes: Lanes
) -> Lanes:
    """Free the voltage where generators are past a reactive limit. Return the lanes changed."""
    changed = splat(0.0)
    if any_lane(lanes):
        _linearise(work, block, nodes, links, plan)
        for node in range(len(block.p)):
            if nodes.kind[node] != _LOAD and nodes.kind[node] != _SOURCE:
                supplied = load(work.q, node) + load(block.q, node)
                allowed = minimum(maximum(supplied, nodes.q_min[node]), nodes.q_max[node])
                held = lanes * (load(block.live, node) - load(work.q_free, node))
                past = held * less(1e-16, (supplied - allowed) * (supplied - allowed))
                add(work.q_free, node, past)
                add(work.q_limit, node, select(past, allowed, 0.0))
                changed = maximum(changed, past)
    return changed


@kernel
def _linearise(
    work: NewtonWork, block: Block, nodes: Nodes, links: Links, plan: Elimination
) -> None:
    """Fill the Jacobian and the mismatch. A held quantity's row becomes the identity's."""
    for row in range(len(work.jacobian)):
        store(work.jacobian, row, 0.0)
    for node in range(len(block.p)):
        size = squared((load(block.v_re, node), load(block.v_im, node)))
        susceptance = load(block.susceptance, node) + nodes.shunt[node].imag
        store(work.p, node, 0.0)
        store(work.q, node, 0.0)
        own = size * nodes.shunt[node].real, 0.0 - size * susceptance
        _stamp(work, block, nodes, node, -1, own, (splat(0.0), splat(0.0)))
    for link in range(len(links.start)):
        start, end, turns = links.start[link], links.end[link], links.turns[link]
        circuits, series = load(block.circuits, link), links.series[link]
        total = series + links.half_shunt[link]
        near = times((load(block.v_re, start), load(block.v_im, start)), (turns.real, turns.imag))
        far = load(block.v_re, end), load(block.v_im, end)
        entry = plan.link_entry[link]
        for node in (start, end):
            size = circuits * squared(near)
            admittance = circuits * -series.real, circuits * -series.imag
            mutual = times_conjugate(times_conjugate(near, far), admittance)
            _stamp(work, block, nodes, node, entry, (size * total.real, size * -total.imag), mutual)
            near, far, entry = far, near, entry ^ 1
    for node in range(len(block.p)):
        p_free = load(block.live, node) * (nodes.kind[node] != _SOURCE)
        q_free = load(work.q_free, node)
        add(work.jacobian, 4 * node, 1.0 - p_free)
        add(work.jacobian, 4 * node + 3, 1.0 - q_free)
        q_wanted = load(work.q_limit, node) - load(block.q, node)
        store(work.step, 2 * node, p_free * (0.0 - load(block.p, node) - load(work.p, node)))
        store(work.step, 2 * node + 1, q_free * (q_wanted - load(work.q, node)))


@inlined
def _stamp(
    work: NewtonWork, block: Block, nodes: Nodes, node: int, entry: int, own: Phasor, mutual: Phasor
) -> None:
    """Add a power that leaves ``node``: own ∝ |V|², and mutual ∝ V times the far end's V*."""
    p_free = load(block.live, node) * (nodes.kind[node] != _SOURCE)
    q_free, jacobian = load(work.q_free, node), work.jacobian
    add(work.p, node, own[0] + mutual[0])
    add(work.q, node, own[1] + mutual[1])
    add(jacobian, 4 * node, p_free * (0.0 - mutual[1]))
    add(jacobian, 4 * node + 1, p_free * (2.0 * own[0] + mutual[0]))
    add(jacobian, 4 * node + 2, q_free * mutual[0])
    add(jacobian, 4 * node + 3, q_free * (2.0 * own[1] + mutual[1]))
    if entry >= 0:
        add(jacobian, 4 * entry, p_free * mutual[1])
        add(jacobian, 4 * entry + 1, p_free * mutual[0])
        add(jacobian, 4 * entry + 2, q_free * (0.0 - mutual[0]))
        add(jacobian, 4 * entry + 3, q_free * mutual[1])
