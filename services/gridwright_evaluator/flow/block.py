"""The working arrays for ``LANES`` cases, and how cases get into them."""

from typing import NamedTuple, Self

from gridwright_core.table import Floats
from gridwright_evaluator.flow.cases import Assets, Cases, Points
from gridwright_evaluator.flow.circuit import Links, Nodes
from gridwright_evaluator.flow.lanes import (
    LANES,
    add,
    any_lane,
    kernel,
    lane_array,
    less,
    load,
    maximum,
    minimum,
    splat,
    store,
)


class Block(NamedTuple):
    """By node or link, and lane."""

    p: Floats  # demand less generation
    q: Floats
    susceptance: Floats  # of new banks
    live: Floats  # 1 where a source reaches the node
    v_re: Floats
    v_im: Floats
    circuits: Floats  # 1 as built, more if reinforced, 0 if out or dead
    current: Floats
    scale: Floats  # one row: the factor on all loads
    unserved: Floats  # one row
    solved: Floats  # one row

    @classmethod
    def allocate(cls, nodes: int, links: int) -> Self:
        return cls(*map(lane_array, [nodes] * 6 + [links] * 2 + [1] * 3))


@kernel
def fill(
    block: Block,
    nodes: Nodes,
    links: Links,
    points: Points,
    assets: Assets,
    cases: Cases,
    first: int,
) -> bool:
    """Load the cases from ``first`` on, repeating the last. Tell whether any link was altered."""
    last = len(cases.point) - 1
    p, q, live, circuits = block.p, block.q, block.live, block.circuits
    for link in range(len(circuits)):
        store(circuits, link, 1.0)
    reinforced = cut = False
    for lane in range(LANES):
        case = min(first + lane, last)
        point, build = cases.point[case], cases.build[case]
        block.scale[0, lane] = points.load[point]
        for slot in range(assets.link.shape[1]):
            if assets.circuits[build, slot] > 0 and assets.link[build, slot] >= 0:
                circuits[assets.link[build, slot], lane] += assets.circuits[build, slot]
                reinforced = True
        for index in range(points.out_start[point], points.out_start[point + 1]):
            # An outage takes one circuit; those added beside it carry on.
            circuits[points.out_link[index], lane] -= 1.0
            cut = True
        for node in range(points.node_load.shape[1]):
            p[node, lane] = points.node_load[point, node]
    _energise(block, nodes, links, cut)

    scale, unserved = load(block.scale, 0), splat(0.0)
    for node in range(len(p)):
        factor = scale * load(p, node) if points.node_load.shape[1] else scale
        demand, generation, on = nodes.demand[node], nodes.generation[node], load(live, node)
        unserved += (1.0 - on) * factor * max(demand.real, 0.0)
        store(p, node, on * (factor * demand.real - generation.real))
        store(q, node, on * (factor * demand.imag - generation.imag))
        store(block.susceptance, node, 0.0)
    store(block.unserved, 0, unserved)

    for lane in range(LANES):
        case = min(first + lane, last)
        build = cases.build[case]
        for slot in range(assets.node.shape[1]):
            node = assets.node[build, slot]
            if node >= 0 and live[node, lane] > 0:
                output = cases.output[case, slot]
                p[node, lane] -= output
                q[node, lane] -= output * assets.q_per_p[build, slot] + assets.q[build, slot]
                block.susceptance[node, lane] += assets.susceptance[build, slot]
    return reinforced or cut


@kernel
def _energise(block: Block, nodes: Nodes, links: Links, cut: bool) -> None:
    """Spread life from the sources over the links in service, and switch off the rest."""
    live, circuits = block.live, block.circuits
    for node in range(len(live)):
        store(live, node, 1.0 if not cut or nodes.parent[node] < 0 else 0.0)
    spreading = cut
    while spreading:
        gained = splat(0.0)
        for link in range(len(circuits)):
            start, end = load(live, links.start[link]), load(live, links.end[link])
            both = minimum(maximum(start, end), load(circuits, link))
            gained += less(minimum(start, end), both)
            add(live, links.start[link], maximum(both - start, 0.0))
            add(live, links.end[link], maximum(both - end, 0.0))
        spreading = any_lane(gained)
    if cut:
        for link in range(len(circuits)):
            store(circuits, link, load(circuits, link) * load(live, links.start[link]))
