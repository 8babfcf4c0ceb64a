"""Networks for tests and benchmarks."""

from dataclasses import replace
from functools import cache

import numpy as np

from gridwright.loading import open_network
from gridwright_core.network import Branches, Buses, BusKind, Network, branch_ids
from gridwright_core.study.study import NetworkSource


def read(file, **options):
    return open_network(NetworkSource(file=str(file), **options))


@cache
def bundled(name):
    return read(name).network


def scaled(network, factor):
    buses = network.buses
    loads = {"load_kw": buses.load_kw * factor, "load_kvar": buses.load_kvar * factor}
    return replace(network, buses=buses.replace(**loads))


def feeder(size, seed=0, load_kw=5000.0, drop_pu=0.08):
    """A random radial feeder, whose voltage falls by about ``drop_pu`` at its worst bus."""
    rng = np.random.default_rng(seed)
    child = np.arange(1, size)
    parent = np.where(rng.random(size - 1) < 0.72, child - 1, rng.random(size - 1) * child).astype(
        int
    )
    kw = np.r_[0, rng.lognormal(0, 0.8, size - 1) * (rng.random(size - 1) < 0.85) + 0.01]
    kw *= load_kw / kw.sum()
    kvar = kw * rng.uniform(0.3, 0.6, size)
    r = rng.uniform(0.3, 1.7, size - 1)
    x = r * rng.uniform(0.5, 1.3, size - 1)

    flow, drop = (kw + 1j * kvar) / 1e3, np.zeros(size)
    for bus in child[::-1]:
        flow[parent[bus - 1]] += flow[bus]
    for bus in child:
        drop[bus] = (
            drop[parent[bus - 1]] + r[bus - 1] * flow[bus].real + x[bus - 1] * flow[bus].imag
        )
    scale = drop_pu / drop.max()

    kind = np.r_[BusKind.SOURCE, np.full(size - 1, BusKind.LOAD)]
    ids = [str(bus + 1) for bus in range(size)]
    buses = Buses.of(id=ids, kind=kind, base_kv=20.0, load_kw=kw, load_kvar=kvar)
    names = branch_ids(buses.id, parent, child)
    branches = Branches.of(id=names, from_bus=parent, to_bus=child, r_pu=r * scale, x_pu=x * scale)
    return Network(f"generated-{size}", 1.0, buses, branches)
