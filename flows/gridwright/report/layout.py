"""Where to draw each bus. Network files rarely say, so positions come from the topology alone."""

import numpy as np

from gridwright_core.network import Network
from gridwright_core.table import Floats
from gridwright_core.topology import Topology

_MOST_SPRUNG = 2000
_ROUNDS = 150


def is_treelike(topology: Topology) -> bool:
    """Whether a single-line diagram suits it, with any few loops drawn across."""
    buses = len(topology.order)
    loops = len(topology.live_branches) - int((topology.parent >= 0).sum())
    return topology.radial or loops <= buses // 20 or buses > _MOST_SPRUNG


def tree(topology: Topology) -> Floats:
    """(column, lane) by bus. A feeder runs straight on into its deepest part, and laterals go to
    whichever side has room, those further from the source nearer in, so that no two lines cross.
    """
    size, order, parent = len(topology.parent), topology.order.tolist(), topology.parent.tolist()
    children: list[list[int]] = [[] for _ in range(size + 1)]  # the last holds the sources
    reach = [1] * (size + 1)
    for bus in reversed(order):
        children[parent[bus]].append(bus)
        reach[parent[bus]] = max(reach[parent[bus]], reach[bus] + 1)

    # A subtree's outline: its highest and lowest lane in each column, deepest column first.
    outlines: dict[int, tuple[list[int], list[int]]] = {}
    shift = [0] * size
    for bus in [*reversed(order), size]:
        main, *laterals = sorted(children[bus], key=lambda child: -reach[child]) or [-1]
        top, bottom = outlines.pop(main, ([], []))
        top.append(0)
        bottom.append(0)
        for child in reversed(laterals):
            high, low = outlines.pop(child)
            shared = slice(len(top) - 1 - len(high), -1)
            above = max(a - b for a, b in zip(top[shared], low, strict=True)) + 1
            below = min(a - b for a, b in zip(bottom[shared], high, strict=True)) - 1
            if above + max(high) <= -below - min(low):
                shift[child], top[shared], top[-1] = above, [v + above for v in high], above
            else:
                shift[child], bottom[shared], bottom[-1] = below, [v + below for v in low], below
        outlines[bus] = top, bottom

    lane = np.zeros(size + 1)
    for bus in order:
        lane[bus] = lane[parent[bus]] + shift[bus]
    return np.column_stack([topology.depth, lane[:-1]])


def sprung(network: Network, topology: Topology) -> Floats:
    """Distances on the page follow hops, the near ones most closely (stress majorisation)."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import shortest_path

    size, lines = len(network.buses), network.branches.take(topology.live_branches)
    graph = coo_array((np.ones(len(lines)), (lines.from_bus, lines.to_bus)), shape=(size, size))
    hops = shortest_path(graph.tocsr(), directed=False, unweighted=True)
    hops = hops[np.ix_(topology.order, topology.order)]
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    squares = hops**2 - (hops**2).mean(axis=0)
    strengths, axes = np.linalg.eigh((squares.mean(axis=1, keepdims=True) - squares) / 2)
    points = axes[:, :-3:-1] * np.sqrt(strengths[:-3:-1].clip(0)) @ np.array([1, 1j])
    points += 0.1 * np.exp(2.4j * np.arange(len(points)))  # parts buses that hang alike
    weight = np.divide(1, hops**2, out=np.zeros(hops.shape), where=hops > 0).astype(np.float32)
    pull, total = (weight * hops).astype(np.float32), weight.sum(axis=1)
    for _ in range(_ROUNDS if len(points) < 500 else _ROUNDS // 3):
        near = points.astype(np.complex64)
        apart = near[:, None] - near
        moved = weight @ near.real + 1j * (weight @ near.imag)
        moved += (pull * apart / (np.abs(apart) + np.float32(1e-6))).sum(axis=1)
        points += 0.9 * (moved / total - points)
    positions = np.zeros((size, 2))
    positions[topology.order] = np.column_stack([points.real, points.imag])
    return positions
