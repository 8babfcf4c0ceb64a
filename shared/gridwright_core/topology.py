"""How a network hangs together, seen from its sources."""

from dataclasses import dataclass

import numpy as np

from gridwright_core.network import Network
from gridwright_core.table import Bools, Ints


@dataclass(frozen=True, eq=False)
class Topology:
    """A shortest-hop spanning forest of the branches in service, rooted at the sources.

    ``order`` lists the energised buses depth first, so a parent comes before its children and
    each lateral is contiguous. ``parent`` and ``feeder`` (the branch to the parent) are -1 at a
    source, and with ``depth`` also at a bus that no source reaches. ``radial`` allows parallel
    circuits.
    """

    order: Ints
    parent: Ints
    feeder: Ints
    depth: Ints
    live_branches: Ints
    radial: bool

    @property
    def energised(self) -> Bools:
        return self.depth >= 0


def adjacency(network: Network) -> list[list[tuple[int, int]]]:
    """For each bus, its (neighbour, branch) pairs over the branches in service."""
    branches = network.branches
    links: list[list[tuple[int, int]]] = [[] for _ in range(len(network.buses))]
    starts, ends = branches.from_bus.tolist(), branches.to_bus.tolist()
    for branch in np.flatnonzero(branches.in_service).tolist():
        links[starts[branch]].append((ends[branch], branch))
        links[ends[branch]].append((starts[branch], branch))
    return links


def trace(network: Network) -> Topology:
    links = adjacency(network)
    parent, feeder, depth = (np.full(len(links), -1) for _ in range(3))
    children: list[list[int]] = [[] for _ in links]
    depth[network.sources] = 0
    queue = network.sources.tolist()
    for bus in queue:
        for other, branch in links[bus]:
            if depth[other] < 0:
                parent[other], feeder[other], depth[other] = bus, branch, depth[bus] + 1
                children[bus].append(other)
                queue.append(other)

    order, stack = [], network.sources.tolist()[::-1]
    while stack:
        order.append(stack.pop())
        stack.extend(reversed(children[order[-1]]))

    branches = network.branches
    live = np.flatnonzero(branches.in_service & (depth[branches.from_bus] >= 0))
    start, end = branches.from_bus[live], branches.to_bus[live]
    radial = bool(np.all((parent[start] == end) | (parent[end] == start)))
    return Topology(np.array(order, np.int64), parent, feeder, depth, live, radial)
