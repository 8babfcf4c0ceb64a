"""A plan's new assets as OpenDSS commands."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from gridwright_core.errors import InputError
from gridwright_core.network import Network
from gridwright_core.plans import Investment
from gridwright_core.study.candidates import Capacitor
from gridwright_core.study.study import StudySpec


def opendss_commands(network: Network, study: StudySpec, plan: Sequence[Investment]) -> str:
    """Each asset is connected to the phases that its bus has."""
    pairs = zip(network.buses.id, network.buses.phases, strict=True)
    phases = {bus: own for bus, own in pairs if len(own) < 3}
    candidates = {candidate.name: candidate for candidate in study.candidates}
    lines = ["! The new assets of a Gridwright plan. Redirect to this file, then solve."]
    for number, item in enumerate(plan, 1):
        name = re.sub(r"\W", "_", f"{item.candidate}_{number}", flags=re.ASCII)
        candidate = candidates[item.candidate]
        if item.kind in ("generator", "capacitor") and item.bus is not None:
            at = _terminal(network, item.bus, phases.get(item.bus, ""))
            if isinstance(candidate, Capacitor) and candidate.model == "impedance":
                lines.append(f"New Capacitor.{name} {at} kvar={item.kvar:.10g}")
            else:
                # Constant kvar is a generator with no active power.
                kw, kvar = item.kw * item.output_share, item.kvar * item.output_share
                power = f"kW={kw:.10g} kvar={kvar:.10g} model=1 vminpu=0.5 vmaxpu=1.5"
                lines.append(f"New Generator.{name} {at} {power}")
        elif item.kind == "reinforcement" and item.branch is not None:
            lines += _circuits(network, name, item, phases)
        else:
            lines.append(f"! {name} has no OpenDSS form here: add the {item.kind} by hand.")
    return "\n".join(lines) + "\n"


def _bus(bus: str, nodes: str) -> str:
    if re.search(r"[\".\x00-\x1f]", bus):
        raise InputError.at(f"bus {bus!r}", "OpenDSS cannot spell its name", "Rename the bus")
    return '"' + ".".join((bus, *nodes)) + '"'


def _terminal(network: Network, bus: str, nodes: str) -> str:
    if not (kv := network.buses.base_kv[network.bus_index[bus]]):
        raise InputError.at(
            f"bus {bus}", "OpenDSS needs its base voltage", "Give it in the network"
        )
    kv /= 3**0.5 if len(nodes) == 1 else 1
    return f"bus1={_bus(bus, nodes)} phases={len(nodes) or 3} kV={kv:.10g}"


def _circuits(
    network: Network, name: str, item: Investment, phases: Mapping[str, str]
) -> list[str]:
    (row,) = network.branches.take(np.array([network.branch_index[str(item.branch)]])).rows()
    ends, kv = (
        column[[row["from_bus"], row["to_bus"]]]
        for column in (network.buses.id, network.buses.base_kv)
    )
    if row["tap"] != 1 or row["shift_deg"] or not 0 < kv[0] == kv[1]:
        return [f"! {name} has no OpenDSS form here: add {item.units} like units by hand."]
    nodes = min((phases[end] for end in ends if end in phases), key=len, default="")
    ohm = kv[0] ** 2 / network.base_mva * (len(nodes) or 3) / 3
    r, x, b = row["r_pu"] * ohm, row["x_pu"] * ohm, row["b_pu"] / ohm * 1e6
    return [
        f"New Line.{name}_{unit} bus1={_bus(ends[0], nodes)} bus2={_bus(ends[1], nodes)} "
        f"phases={len(nodes) or 3} length=1 r1={r:.10g} x1={x:.10g} r0={r:.10g} x0={x:.10g} "
        f"b1={b:.10g} b0={b:.10g}"
        for unit in range(1, item.units + 1)
    ]
