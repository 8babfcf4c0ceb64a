"""Whether a study's parts make sense together and on its network."""

from collections.abc import Collection, Iterable, Iterator, Mapping

import numpy as np

from gridwright_core.errors import Finding, suggest
from gridwright_core.metrics import METRICS, Needs, suggest_metric
from gridwright_core.network import BusKind, Network
from gridwright_core.sites import adjusted, site_names, sites_of
from gridwright_core.study.candidates import Candidate, Generator, Reinforcement, Upfc
from gridwright_core.study.doubts import doubts, has_cost
from gridwright_core.study.goals import Decision, Membership, Objectives
from gridwright_core.study.study import StudySpec
from gridwright_core.topology import Topology, trace


def capabilities(study: StudySpec, network: Network) -> set[Needs]:
    """What the study offers, of all that metrics can need."""
    opf, uncertainty = study.operation.mode == "opf", study.uncertainty
    random = bool(uncertainty.variables) and uncertainty.method not in ("fuzzy", "expected")
    offers = {
        Needs.GENERATORS: any(isinstance(c, Generator) for c in study.candidates),
        Needs.RATINGS: np.isfinite(adjusted(network, study.grid).branches.rating_kva).any(),
        Needs.SUBSTATION: study.grid.substation_kva is not None,
        Needs.COSTS: any(map(has_cost, study.candidates)),
        Needs.PRICES: study.buys_energy or opf,
        Needs.OPF: opf,
        Needs.EMISSIONS: study.grid.co2_kg_per_mwh is not None,
        Needs.SCENARIOS: random,
        Needs.DISTRIBUTION: random and uncertainty.method in ("enumerate", "monte_carlo"),
        Needs.RELIABILITY: study.reliability is not None,
        Needs.INVESTORS: study.investors is not None,
    }
    if uncertainty.method == "expected":
        # The deterministic variant of a study keeps its objectives; its risks are simply nil.
        offers[Needs.SCENARIOS] = offers[Needs.DISTRIBUTION] = True
    return {need for need, offered in offers.items() if offered}


def check_study(
    study: StudySpec, network: Network, own_metrics: Collection[str] = ()
) -> list[Finding]:
    """Each finding's place is a dotted key of the study."""
    if unknown := list(_unknown_names(study, network)):
        return [*unknown, *_metrics(study, set(Needs), own_metrics)]
    network = adjusted(network, study.grid)
    topology = trace(network)
    findings = [
        *_metrics(study, capabilities(study, network), own_metrics),
        *_combinations(study, network, topology),
        *check_decision(study.decision, study.objectives),
        *_fitness(study),
        *doubts(study),
    ]
    for number, candidate in enumerate(study.candidates, 1):
        for key, cause, cure in _candidate(candidate, study, network, topology):
            findings.append(Finding(f"candidates[{number}]{key}", cause, cure))
    return findings


def _unknown_names(study: StudySpec, network: Network) -> Iterator[Finding]:
    def among(key: str, names: Iterable[str] | None, what: str) -> Iterator[Finding]:
        known: Mapping[str, int] = network.bus_index if what == "bus" else network.branch_index
        ids = network.buses.id if what == "bus" else network.branches.id
        for name in names or ():
            if name not in known:
                yield Finding(key, f"the network has no {what} '{name}'", suggest(name, ids))

    yield from among("grid.branch_kva", study.grid.branch_kva, "branch")
    for number, candidate in enumerate(study.candidates, 1):
        key = f"candidates[{number}]"
        if isinstance(candidate, Upfc | Reinforcement):
            yield from among(f"{key}.branches", candidate.branches, "branch")
        else:
            yield from among(f"{key}.buses", candidate.buses, "bus")
    if reliability := study.reliability:
        for name in ("branches", "breakers", "fuses", "switches"):
            yield from among(f"reliability.{name}", getattr(reliability, name), "branch")
        for number, group in enumerate(reliability.classes, 1):
            yield from among(f"reliability.classes[{number}].buses", group.buses, "bus")


def _metrics(study: StudySpec, offered: set[Needs], own: Collection[str]) -> Iterator[Finding]:
    objectives = study.objectives
    uses = [
        *(("objectives.minimize", name) for name in objectives.minimize),
        *(("objectives.maximize", name) for name in objectives.maximize),
        *((f"limits.{name}", name) for name in study.limits),
    ]
    for key, name in uses:
        if name in own:
            continue
        if name not in METRICS:
            yield Finding(key, f"'{name}' is not a metric", suggest_metric(name, own))
            continue
        for need in METRICS[name].needs:
            if need not in offered:
                yield Finding(key, f"this study cannot give {name}", need.value)
        if key == f"objectives.{'maximize' if METRICS[name].better == 'lower' else 'minimize'}":
            cause = f"{name} is usually better when {METRICS[name].better}"
            yield Finding(key, cause, "Move it, unless this is meant", warning=True)


def _combinations(study: StudySpec, network: Network, topology: Topology) -> Iterator[Finding]:
    mode, uncertainty, buses = study.operation.mode, study.uncertainty, network.buses
    has_generators = any(isinstance(c, Generator) for c in study.candidates)
    price = "Set prices.energy_per_mwh"
    if mode == "scheduled" and not study.buys_energy:
        yield Finding("operation.mode", "a least-cost schedule needs an energy price", price)
    if mode == "opf" and not (network.costs or study.buys_energy):
        yield Finding("operation.mode", "the network has no generator costs", price)
    if uncertainty.price and not study.buys_energy:
        yield Finding("uncertainty.price", "there is no price to vary", price)
    if study.buys_energy and study.prices.lost_load_per_mwh <= _dearest_energy(study):
        yield Finding(
            "prices.lost_load_per_mwh",
            "lost load is cheaper than energy, so a blackout would count as a saving",
            "Raise it above the highest energy price",
        )
    if study.investors and not (has_generators and study.buys_energy):
        cure = f"Add a generator candidate. {price}"
        yield Finding("investors", "a return needs a generator and a price", cure)
    if study.investors and uncertainty.method == "fuzzy":
        yield Finding("investors", "a fuzzy load gives no mean or risk", "Give the load an sd")
    if study.reliability and not topology.radial:
        cure = "Open the ties that are normally open, or remove the section"
        yield Finding("reliability", "the analysis is for radial feeders; this one has loops", cure)
    unmeasured = (network.branches.length_km[topology.live_branches] == 0).all()
    if study.reliability and study.reliability.failures_per_km_year and unmeasured:
        yield Finding("reliability.failures_per_km_year", *_NO_LENGTHS)
    if study.reduction.scenarios and uncertainty.method in ("fuzzy", "two_point", "three_point"):
        cause = f"the points of the {uncertainty.method} method are not a sample"
        yield Finding("reduction.scenarios", cause, "Remove the key")
    if mode != "opf":
        held = (buses.kind != BusKind.LOAD) & topology.energised
        low, high = study.limits.get("voltage_min_pu"), study.limits.get("voltage_max_pu")
        outside = np.zeros(len(buses), bool)
        if low and low.min is not None:
            outside |= held & (buses.vm_pu < low.min - 1e-9)
        if high and high.max is not None:
            outside |= held & (buses.vm_pu > high.max + 1e-9)
        for bus in np.flatnonzero(outside)[:1]:
            yield Finding(
                "limits.voltage_pu",
                f"bus {buses.id[bus]} is held at {buses.vm_pu[bus]:g} pu, outside the limit",
                "Widen the limit, or set grid.source_voltage_pu",
                warning=True,
            )


_NO_LENGTHS = (
    "the branches have no lengths",
    "Add them to the network, or set grid.default_ohm_per_km",
)


def _dearest_energy(study: StudySpec) -> float:
    if (series := study.demand.series) and series.price_per_mwh:
        return max(series.price_per_mwh)
    factor = max((level.price for level in study.demand.levels), default=1.0)
    return (study.prices.energy_per_mwh or 0.0) * factor


def _candidate(
    candidate: Candidate, study: StudySpec, network: Network, topology: Topology
) -> Iterator[tuple[str, str, str]]:
    if candidate.years[1] > study.horizon.years:
        yield ".years", "the horizon ends before that year", "Raise horizon.years"
    every = sites_of(candidate.model_copy(update={"exclude": ()}), network, topology)
    names = site_names(every, network)
    for name in set(candidate.exclude) - set(names):
        yield ".exclude", f"'{name}' is not one of its sites", suggest(name, names)
    if set(names) <= set(candidate.exclude):
        yield "", "no site is open to it", "List energised sites (for a UPFC, lines with a rating)"
    match candidate:
        case Upfc():
            if study.operation.mode != "opf":
                yield ".kind", "only an OPF can set a UPFC in each state", Needs.OPF.value
            if np.isinf(network.branches.rating_kva[every.branch]).any():
                cause = "a series converter is sized on its line's rating, and one has none"
                yield ".branches", cause, Needs.RATINGS.value
        case Reinforcement(target="substation") if study.grid.substation_kva is None:
            yield ".target", "the substation has no rating to add to", Needs.SUBSTATION.value
        case Reinforcement() if candidate.cost_per_km:
            if (network.branches.length_km[every.branch] == 0).all():
                yield ".cost_per_km", *_NO_LENGTHS
        case Generator(technology="wind" | "solar" as source) if not _has_resource(study, source):
            cure = f"Add [uncertainty.{source}], or give {source} in the profile or the levels"
            yield ".technology", f"nothing says how much {source} there is", cure
    unpriced = isinstance(candidate, Generator) and not (
        candidate.cost_per_kw or candidate.fixed_cost
    )
    if study.investors and unpriced:
        yield ".cost_per_kw", "a project with no capital has no rate of return", "Give its cost"


def _has_resource(study: StudySpec, source: str) -> bool:
    demand = study.demand
    return bool(
        getattr(study.uncertainty, source)
        or (demand.series and getattr(demand.series, source))
        or any(getattr(level, source) < 1 for level in demand.levels)
    )


def check_decision(
    decision: Decision, objectives: Objectives, key: str = "decision"
) -> Iterator[Finding]:
    names = objectives.names
    for part in ("weights", "reference", "memberships"):
        for name in getattr(decision, part):
            if name not in names:
                yield Finding(
                    f"{key}.{part}", f"'{name}' is not an objective", suggest(name, names)
                )
    if not any(decision.weights.get(name, 1.0) for name in names):
        yield Finding(f"{key}.weights", "every weight is zero", "Give an objective some weight")
    for part, rules in (("weights", ("fuzzy_sum", "weighted_sum")), ("reference", ("reference",))):
        if getattr(decision, part) and decision.rule not in rules:
            cause = f"the {decision.rule} rule does not use it"
            yield Finding(f"{key}.{part}", cause, f'Use rule = "{rules[-1]}", or remove it')
    for name, sign in zip(names, objectives.signs, strict=True):
        ends = decision.memberships.get(name, Membership())
        if (
            ends.best is not None
            and ends.worst is not None
            and sign * ends.best >= sign * ends.worst
        ):
            yield Finding(f"{key}.memberships.{name}", "best is no better than worst", "Swap them")


def _fitness(study: StudySpec) -> Iterator[Finding]:
    if not study.search.seeks_fitness or len(study.objectives.names) == 1:
        return
    for name in study.objectives.names:
        ends = study.decision.memberships.get(name, Membership())
        if ends.worst is None or (ends.best is None and not ends.first_pass):
            yield Finding(
                "decision.memberships",
                f"a search for one best plan has no front from which to scale {name}",
                f"Give {name} = {{ worst = ..., best = ... }}, or first_pass = true for best",
            )
