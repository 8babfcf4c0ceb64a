"""A network as pandapower JSON. pandapower builds it, so that its format is the installed one."""

import cmath
import math
from typing import Any

from gridwright_core.errors import InputError
from gridwright_core.network import BusKind, CostCurve, Network

_HZ = 50.0
_NO_LIMIT_KA = 99_999.0


def pandapower_json(network: Network) -> str:
    try:
        import pandapower as pp
    except ImportError:
        cure = "Install Gridwright with the extra [pandapower]"
        raise InputError.at("pandapower", "it is not installed", cure) from None

    net, buses = pp.create_empty_network(network.name, _HZ, network.base_mva), network.buses
    # Where the base voltage is unknown, any will do: the impedances follow it.
    kv = [value or 1.0 for value in buses.base_kv.tolist()]
    limits = {"min_vm_pu": buses.min_vm_pu, "max_vm_pu": buses.max_vm_pu}
    pp.create_buses(net, len(buses), kv, name=list(buses.id), **limits)
    loaded = ((buses.load_kw != 0) | (buses.load_kvar != 0)).nonzero()[0]
    pp.create_loads(net, loaded, buses.load_kw[loaded] / 1e3, buses.load_kvar[loaded] / 1e3)
    for bus in ((buses.shunt_kw != 0) | (buses.shunt_kvar != 0)).nonzero()[0]:
        pp.create_shunt(net, bus, -buses.shunt_kvar[bus] / 1e3, buses.shunt_kw[bus] / 1e3)
    for branch in network.branches.rows():
        _add_branch(pp, net, branch, kv)
    _add_generators(pp, net, network)
    return str(pp.to_json(net))


def _add_branch(pp: Any, net: Any, branch: dict[str, Any], kv: list[float]) -> None:
    start, end, tap = branch["from_bus"], branch["to_bus"], branch["tap"]
    z, y = complex(branch["r_pu"], branch["x_pu"]), complex(branch["g_pu"], branch["b_pu"])
    mva, live = branch["rating_kva"] / 1e3, branch["in_service"]
    common = {"name": branch["id"], "in_service": live, "max_loading_percent": 100.0}
    is_line = tap == 1 and not branch["shift_deg"] and kv[start] == kv[end]
    if not z and is_line:
        pp.create_switch(net, start, end, "b", closed=live, name=branch["id"])
    elif is_line:
        km, ohm = branch["length_km"] or 1.0, kv[start] ** 2 / net.sn_mva
        pp.create_line_from_parameters(
            net, start, end, km, z.real * ohm / km, z.imag * ohm / km,
            c_nf_per_km=y.imag / ohm / km / (2 * math.pi * _HZ) * 1e9,
            g_us_per_km=y.real / ohm / km * 1e6,
            max_i_ka=min(mva / math.sqrt(3) / kv[start], _NO_LIMIT_KA),
            **common,
        )  # fmt: skip
    else:
        if y.imag > 0:
            # A transformer of pandapower's cannot supply reactive power, so shunts do it.
            for bus, share in ((start, 0.5 / tap**2), (end, 0.5)):
                pp.create_shunt(net, bus, -y.imag * share * net.sn_mva, in_service=live)
            y = complex(y.real)
        spread = 1 + z * y / 4  # from the π-section back to pandapower's T
        z, y, mva = (z or 1e-8j) / spread, y * spread, min(mva, 1e3 * net.sn_mva)
        percent = z * mva / net.sn_mva * 100
        pp.create_transformer_from_parameters(
            net, start, end, mva, kv[start] * tap, kv[end],
            vkr_percent=percent.real,
            vk_percent=math.copysign(abs(percent), cmath.phase(percent)),
            pfe_kw=y.real * net.sn_mva * 1e3,
            i0_percent=abs(y) * net.sn_mva / mva * 100,
            shift_degree=branch["shift_deg"],
            **common,
        )  # fmt: skip


def _add_generators(pp: Any, net: Any, network: Network) -> None:
    buses = network.buses
    unfed = dict.fromkeys(network.sources.tolist())
    curves = network.costs or [None] * len(network.generators)
    for unit, curve in zip(network.generators.rows(), curves, strict=True):
        bus, mw, fixed = unit["bus"], unit["kw"] / 1e3, unit["min_kvar"] == unit["max_kvar"]
        settings = {"in_service": unit["in_service"]} | {
            f"{side}_{theirs}": unit[f"{side}_{ours}"] / 1e3
            for side in ("min", "max")
            for ours, theirs in (("kw", "p_mw"), ("kvar", "q_mvar"))
            if math.isfinite(unit[f"{side}_{ours}"])
        }
        if bus in unfed and unit["in_service"] and not fixed:
            del unfed[bus]
            kind, index = "ext_grid", pp.create_ext_grid(
                net, bus, buses.vm_pu[bus], buses.va_deg[bus], **settings
            )  # fmt: skip
        elif buses.kind[bus] != BusKind.LOAD and not fixed:
            kind, index = "gen", pp.create_gen(net, bus, mw, buses.vm_pu[bus], **settings)
        else:
            mvar = unit["kvar"] / 1e3
            kind, index = "sgen", pp.create_sgen(net, bus, mw, mvar, controllable=True, **settings)
        if curve:
            _add_cost(pp, net, kind, index, curve)
    for bus in unfed:
        pp.create_ext_grid(net, bus, buses.vm_pu[bus], buses.va_deg[bus])


def _add_cost(pp: Any, net: Any, kind: str, index: int, curve: CostCurve) -> None:
    if mw := curve.points_mw:
        cost = curve.points_cost_per_h
        spans = zip(mw, mw[1:], cost, cost[1:], strict=False)
        pp.create_pwl_cost(net, index, kind, [[a, b, (d - c) / (b - a)] for a, b, c, d in spans])
    elif not any(curve.polynomial[3:]):
        constant, linear, square, *_ = *curve.polynomial, 0.0, 0.0, 0.0
        pp.create_poly_cost(net, index, kind, linear, constant, cp2_eur_per_mw2=square)
