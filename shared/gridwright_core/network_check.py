"""Findings about a network: what makes it unusable, and what looks like a slip."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from gridwright_core.errors import Finding, listing
from gridwright_core.network import BusKind, Network
from gridwright_core.table import Table, Texts
from gridwright_core.topology import trace

MAX_BUSES = 100_000


def check_network(network: Network) -> list[Finding]:
    """Plausibility is judged only once the structure is sound."""
    return list(_references(network)) or list(_values(network)) or list(_plausibility(network))


def _references(network: Network) -> Iterator[Finding]:
    name, size = network.name, len(network.buses)
    if size > MAX_BUSES:
        yield Finding(name, f"it has {size:,} buses", f"Keep to {MAX_BUSES:,} or fewer")
    if not 0 < network.base_mva < np.inf:
        yield Finding(name, f"the base power is {network.base_mva}", "Give a positive base in MVA")
    if len(network.sources) == 0:
        yield Finding(name, "no bus is a source", "Mark the slack or substation bus as the source")
    if not np.isin(network.buses.kind, list(BusKind)).all():
        yield Finding(name, "a bus is of an unknown kind", "Use 1 (load), 2 (PV) or 3 (source)")
    for what, ids in (("bus", network.buses.id), ("branch", network.branches.id)):
        if repeated := [key for key, count in Counter(ids).items() if count > 1]:
            yield Finding(f"{name}, {what} {listing(repeated)}", "the id repeats", "Use it once")
    ends = np.r_[network.branches.from_bus, network.branches.to_bus, network.generators.bus]
    if ((ends < 0) | (ends >= size)).any():
        yield Finding(name, "a bus index is out of range", f"Use indices from 0 to {size - 1}")
    if len(network.costs) not in (0, len(network.generators)):
        yield Finding(name, "some generators have no cost curve", "Give one for each, or none")


def _values(network: Network) -> Iterator[Finding]:
    buses, branches, generators = network.buses, network.branches, network.generators
    tables: list[tuple[str, Table, Texts]] = [
        ("bus", buses, buses.id),
        ("branch", branches, branches.id),
        ("generator at bus", generators, buses.id[generators.bus]),
    ]
    for what, table, ids in tables:
        for key, values in table.columns().items():
            if values.dtype.kind == "f":
                is_limit = key.startswith(("min_", "max_", "rating_"))
                if (bad := np.isnan(values) if is_limit else ~(np.abs(values) < 1e30)).any():
                    place = f"{network.name}, {what} {listing(ids[bad])}"
                    yield Finding(place, f"{key} is not a finite number", "Give its value")
    held = buses.kind != BusKind.LOAD
    faults = [
        ("bus", buses.id[held & (buses.vm_pu <= 0)], "the voltage held is not positive"),
        ("branch", branches.id[branches.tap <= 0], "the tap ratio is not positive"),
        ("branch", branches.id[branches.rating_kva <= 0], "the rating is not positive"),
        ("branch", branches.id[branches.from_bus == branches.to_bus], "both ends are one bus"),
    ]
    for what, ids, cause in faults:
        if len(ids):
            yield Finding(f"{network.name}, {what} {listing(ids)}", cause, "Correct the row")
    for curve, bus in zip(network.costs, buses.id[generators.bus], strict=False):
        mw, cost = curve.points_mw, curve.points_cost_per_h
        sound = len(mw) == len(cost) != 1 and (np.diff(mw) > 0).all()
        if not (sound and np.isfinite([*curve.polynomial, *mw, *cost]).all()):
            yield Finding(
                f"{network.name}, generator at bus {bus}",
                "the cost curve is not a function of output",
                "Give finite coefficients, or two or more points in rising order of MW",
            )


def _plausibility(network: Network) -> Iterator[Finding]:
    buses, branches, name = network.buses, network.branches, network.name
    topology = trace(network)
    if (dead := ~topology.energised).any():
        yield Finding(
            f"{name}, bus {listing(buses.id[dead])}",
            f"no source reaches it, so {buses.load_kw[dead].sum():,.1f} kW of load is not served",
            "Connect it or close a switch, if it should be supplied",
            warning=True,
        )
    if topology.radial:
        # The first-order voltage drop at full load: near 1 pu, no feeder could be in service.
        flow = (buses.load_kw + 1j * buses.load_kvar) / network.base_kva
        drop = np.zeros(len(buses))
        fed = topology.order[topology.parent[topology.order] >= 0].tolist()
        for bus in reversed(fed):
            flow[topology.parent[bus]] += flow[bus]
        for bus in fed:
            r, x = branches.r_pu[topology.feeder[bus]], branches.x_pu[topology.feeder[bus]]
            drop[bus] = drop[topology.parent[bus]] + r * flow[bus].real + x * flow[bus].imag
        if drop.max() > 1:
            yield Finding(
                f"{name}, bus {buses.id[drop.argmax()]}",
                f"the load of {buses.load_kw.sum():,.0f} kW implies a voltage drop of "
                f"{drop.max():,.1f} pu",
                "Check the units: kW given as MW, ohms given as per unit, or a wrong base voltage",
                warning=True,
            )
        elif 0 < drop.max() < (1e-4 if len(fed) >= 10 else 1e-6):
            yield Finding(
                name,
                f"the load of {buses.load_kw.sum():,.3f} kW barely moves the voltage",
                "Check the units: MW given as kW, per unit given as ohms, or volts given as kV",
                warning=True,
            )
    if (odd := buses.base_kv > 1200).any():
        place, cure = f"{name}, bus {listing(buses.id[odd])}", "Give it in kV, not in volts"
        yield Finding(place, f"the base voltage is {buses.base_kv.max():,g} kV", cure, warning=True)
    if (odd := (buses.kind != BusKind.LOAD) & (np.abs(buses.vm_pu - 1) > 0.25)).any():
        place = f"{name}, bus {listing(buses.id[odd])}"
        yield Finding(place, "the voltage held is far from 1 pu", "Give it in pu", warning=True)
