"""A network with a plan's assets made part of it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridwright_core.errors import Finding
from gridwright_core.network import Branches, CostCurve, Generators, Network, distinct_names
from gridwright_core.plans import Investment
from gridwright_core.sites import adjusted
from gridwright_core.study.candidates import Capacitor
from gridwright_core.study.study import StudySpec


def built(
    network: Network, study: StudySpec, plan: Sequence[Investment]
) -> tuple[Network, list[Finding]]:
    """At the network's own load, with generators at their share of rating.

    A bank of constant kvar becomes a generator with no active power. The warnings name what a
    network cannot hold.
    """
    network = adjusted(network, study.grid)
    candidates = {candidate.name: candidate for candidate in study.candidates}
    shunt_kvar, units, costs, copies, warnings = network.buses.shunt_kvar.copy(), [], [], [], []
    for item in plan:
        candidate = candidates[item.candidate]
        if isinstance(candidate, Capacitor) and candidate.model == "impedance":
            shunt_kvar[network.bus_index[str(item.bus)]] += item.kvar
        elif item.kind in ("generator", "capacitor"):
            kw, kvar = item.kw * item.output_share, item.kvar * item.output_share
            limits = {"min_kw": 0.0, "max_kw": kw, "min_kvar": kvar, "max_kvar": kvar}
            units.append({"bus": network.bus_index[str(item.bus)], "kw": kw, "kvar": kvar} | limits)
            costs.append(CostCurve((0.0, getattr(candidate, "cost_per_mwh", 0.0))))
        elif item.kind == "reinforcement" and item.branch:
            copies += [network.branch_index[item.branch]] * item.units
        else:
            cause = f"a network file has no place for this {item.kind}"
            place = f"{item.candidate} at {item.site}"
            warnings.append(
                Finding(place, cause, "It is in the table of investments", warning=True)
            )
    branches = Branches.concat([network.branches, network.branches.take(np.array(copies, int))])
    return replace(
        network,
        buses=network.buses.replace(shunt_kvar=shunt_kvar),
        branches=branches.replace(id=distinct_names(branches.id)),
        generators=Generators.concat([network.generators, Generators.from_rows(units)]),
        costs=(*network.costs, *costs) if network.costs else (),
    ), warnings
