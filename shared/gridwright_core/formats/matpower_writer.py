"""A network as a MATPOWER version 2 case."""

from collections.abc import Iterable, Sequence

import numpy as np

from gridwright_core.network import CostCurve, Generators, Network

# MATPOWER cannot solve a branch of no impedance.
_LEAST_X_PU = 1e-8


def matpower_text(network: Network, function: str) -> str:
    """Buses keep their ids if those are all numbers. ``bus_name`` holds them in any case."""
    buses, branches, kilo = network.buses, network.branches, 1e3
    numbered = all(i.isascii() and i.isdecimal() and i[0] != "0" and len(i) < 10 for i in buses.id)
    number = np.array(buses.id, int) if numbered else np.arange(len(buses)) + 1

    # A MATPOWER source needs a generator, and a branch has no shunt conductance.
    running = network.generators.bus[network.generators.in_service]
    added = Generators.of(bus=np.setdiff1d(network.sources, running))
    units = Generators.concat([network.generators, added])
    leak_kw = branches.g_pu / 2 * branches.in_service * network.base_kva
    shunt_kw = (
        buses.shunt_kw
        + np.bincount(branches.from_bus, leak_kw / branches.tap**2, len(buses))
        + np.bincount(branches.to_bus, leak_kw, len(buses))
    )
    rating = np.where(np.isfinite(branches.rating_kva), branches.rating_kva / kilo, 0)
    x_pu = np.where((branches.r_pu == 0) & (branches.x_pu == 0), _LEAST_X_PU, branches.x_pu)
    tables = {
        "bus": ("bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin", (
            number, buses.kind, buses.load_kw / kilo, buses.load_kvar / kilo, shunt_kw / kilo,
            buses.shunt_kvar / kilo, 1, buses.vm_pu, buses.va_deg, buses.base_kv, 1,
            buses.max_vm_pu, buses.min_vm_pu)),
        "gen": ("bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin", (
            number[units.bus], units.kw / kilo, units.kvar / kilo, units.max_kvar / kilo,
            units.min_kvar / kilo, buses.vm_pu[units.bus], network.base_mva, units.in_service,
            units.max_kw / kilo, units.min_kw / kilo, *[0] * 11)),
        "branch": ("fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax", (
            number[branches.from_bus], number[branches.to_bus], branches.r_pu, x_pu, branches.b_pu,
            rating, 0, 0, np.where(branches.tap == 1, 0, branches.tap), branches.shift_deg,
            branches.in_service, branches.min_angle_deg.clip(-360),
            branches.max_angle_deg.clip(max=360))),
    }  # fmt: skip
    text = [
        f"function mpc = {function}",
        "mpc.version = '2';",
        f"mpc.baseMVA = {network.base_mva!r};",
    ]
    for name, (header, columns) in tables.items():
        text += _matrix(name, header, np.column_stack(np.broadcast_arrays(*columns)).tolist())
    if network.costs:
        rows = [_cost_row(curve) for curve in (*network.costs, *[CostCurve()] * len(added))]
        padded = [row + [0.0] * (max(map(len, rows)) - len(row)) for row in rows]
        text += _matrix("gencost", "model startup shutdown n ...", padded)
    names = (" ".join(name.split()).replace("'", "''") for name in buses.id)
    return "\n".join([*text, "", "mpc.bus_name = {", *(f"\t'{name}';" for name in names), "};", ""])


def _matrix(name: str, header: str, rows: Iterable[Sequence[float]]) -> list[str]:
    body = ("\t" + "\t".join(f"{v:.15g}".replace("inf", "Inf") for v in row) + ";" for row in rows)
    return ["", "%\t" + header.replace(" ", "\t"), f"mpc.{name} = [", *body, "];"]


def _cost_row(curve: CostCurve) -> list[float]:
    if curve.points_mw:
        points = zip(curve.points_mw, curve.points_cost_per_h, strict=True)
        return [1, 0, 0, len(curve.points_mw), *(value for point in points for value in point)]
    terms = curve.polynomial[::-1] or (0.0,)
    return [2, 0, 0, len(terms), *terms]
