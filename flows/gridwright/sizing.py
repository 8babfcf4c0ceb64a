"""How large a network is, and how much work a study asks for."""

from collections.abc import Iterator
from typing import Any

from gridwright.loading import Study
from gridwright.wording import number
from gridwright_core.api.scenarios import Outlook
from gridwright_core.errors import listing
from gridwright_core.network import Network
from gridwright_core.sites import adjusted, sites_of
from gridwright_core.topology import trace
from gridwright_scenarios.engine import ScenarioEngine

_WORDS = {
    "load_kw": "Load, kW",
    "load_kvar": "Load, kvar",
    "base_kv": "Base voltages, kV",
    "search_scenarios": "Scenarios in the search",
    "searches": "Searches",
    "max_evaluations": "Plans evaluated, at most",
    "max_flows": "Flows, before repeats are taken out",
}


def of_network(network: Network) -> dict[str, Any]:
    buses = network.buses
    return {
        "network": network.name,
        "buses": len(buses),
        "branches": len(network.branches),
        "topology": "radial" if trace(network).radial else "meshed",
        "sources": buses.id[network.sources].tolist(),
        "base_kv": sorted({round(kv, 3) for kv in buses.base_kv.tolist()} - {0}),
        "load_kw": float(buses.load_kw.sum()),
        "load_kvar": float(buses.load_kvar.sum()),
    }


def of_study(study: Study) -> dict[str, Any]:
    file, analysis = study.file, study.file.analysis
    network = adjusted(study.network, file.grid)
    states, topology = ScenarioEngine().generate(Outlook.of(file, network)), trace(network)
    scenarios = len(states.scenarios)
    kept = min(file.reduction.scenarios or scenarios, scenarios)
    passes = 1 + sum(ends.first_pass for ends in file.decision.memberships.values())
    studies = 1 + analysis.seeds + len(study.sweep) + analysis.stochastic_value
    searches = passes * studies + analysis.places - 1
    return of_network(network) | {
        "sites": {c.name: len(sites_of(c, network, topology)) for c in file.candidates},
        "years": file.horizon.years,
        "scenarios": scenarios,
        "states": len(states),
        "search_scenarios": kept,
        "searches": searches,
        "max_evaluations": searches * file.search.evaluations,
        "max_flows": searches * file.search.evaluations * (len(states) * kept // scenarios),
    }


def in_words(size: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for key, value in size.items():
        if isinstance(value, dict):
            value = [f"{name}: {count:,}" for name, count in value.items()]
        text = listing(value) if isinstance(value, list) else value
        yield _WORDS.get(key, key.capitalize()), text if isinstance(text, str) else number(text, 6)
