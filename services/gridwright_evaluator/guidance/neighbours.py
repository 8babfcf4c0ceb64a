"""Which sites are electrically close to each other."""

import heapq

import numpy as np

from gridwright_core.api.evaluator import SiteMap
from gridwright_core.sites import Sites, anchors
from gridwright_core.topology import adjacency
from gridwright_evaluator.flow.circuit import Circuit

NEIGHBOURS = 8


def map_sites(sites: Sites, circuit: Circuit) -> SiteMap:
    """Distance is impedance along the shortest path. A row short of neighbours repeats its site."""
    network = circuit.network
    links = adjacency(network)
    impedance = np.hypot(network.branches.r_pu, network.branches.x_pu)
    # A toll on each branch keeps the next bus along a trunk ahead of a cluster of short laterals.
    length = (impedance + np.median(impedance) if len(impedance) else impedance).tolist()
    origins = anchors(sites, network, circuit.topology).tolist()
    at_bus: dict[int, list[int]] = {}
    for site, bus in enumerate(origins):
        at_bus.setdefault(bus, []).append(site)

    table = np.repeat(np.arange(len(sites))[:, None], NEIGHBOURS, axis=1)
    wanted = min(NEIGHBOURS, len(sites) - 1)
    for site, origin in enumerate(origins):
        near: list[int] = []
        queue, seen = [(0.0, origin)], set()
        while queue and len(near) < wanted:
            distance, bus = heapq.heappop(queue)
            if bus not in seen:
                seen.add(bus)
                near += [other for other in at_bus.get(bus, ()) if other != site]
                for other, branch in links[bus]:
                    if other not in seen:
                        heapq.heappush(queue, (distance + length[branch], other))
        table[site, : min(len(near), NEIGHBOURS)] = near[:NEIGHBOURS]
    return SiteMap(sites, table)
