"""Checks of a plan that a user wrote: what cannot be scored, and what the study rules out."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from gridwright_core.errors import Finding, raise_errors, suggest
from gridwright_core.network import Network
from gridwright_core.plans import SIZES, Investment
from gridwright_core.sites import adjusted, site_names, sites_of
from gridwright_core.study.candidates import Candidate, Capacitor, Generator, Reinforcement, Upfc
from gridwright_core.study.study import StudySpec
from gridwright_core.topology import trace

_FIGURES = {
    "generator": ("kw", "kvar", "output_share"),
    "capacitor": ("kvar",),
    "upfc": ("series_pu", "shunt_pu", "voltage_band_pu"),
    "reinforcement": ("units",),
}


def resolve_plan(
    plan: Sequence[Investment], places: Sequence[str], study: StudySpec, network: Network
) -> tuple[tuple[Investment, ...], list[Finding]]:
    """The plan with its names as the study spells them, and warnings where it exceeds the study.

    A planner may well want to score a plan that the search would not propose, so that is no error.
    """
    network = adjusted(network, study.grid)
    by_name = {candidate.name.lower(): candidate for candidate in study.candidates}
    resolved, errors = [], []
    for item, place in zip(plan, places, strict=True):
        if (candidate := by_name.get(item.candidate.lower())) is None:
            cure = suggest(item.candidate, (c.name for c in study.candidates))
            errors.append(Finding(place, f"the study has no candidate '{item.candidate}'", cure))
        elif faults := list(_faults(item, candidate, study, network)):
            errors += [Finding(place, cause, cure) for cause, cure in faults]
        else:
            branch = item.branch and network.branches.id[network.branch_index[item.branch]]
            resolved.append(
                replace(item, candidate=candidate.name, kind=candidate.kind, branch=branch)
            )
    raise_errors(errors)

    topology, warnings = trace(network), []
    open_sites = {
        c.name: set(site_names(sites_of(c, network, topology), network)) for c in study.candidates
    }
    built: Counter[str] = Counter()
    for item, place in zip(resolved, places, strict=True):
        candidate = by_name[item.candidate.lower()]
        built[item.candidate] += 1
        causes = list(_excesses(item, candidate))
        if not (item.kw or item.kvar or item.units or item.series_pu or item.shunt_pu):
            causes.append(f"its {_FIGURES[item.kind][0]} is 0, so it adds nothing")
        if item.site not in open_sites[item.candidate]:
            causes.append(f"{item.site} is not one of its sites")
        if built[item.candidate] == candidate.count + 1:
            causes.append(f"there are more than {candidate.count} of it")
        cure = "It is scored as given, though the search would not propose it"
        warnings += [Finding(place, cause, cure, warning=True) for cause in causes]
    return tuple(resolved), warnings


def _faults(
    item: Investment, candidate: Candidate, study: StudySpec, network: Network
) -> Iterator[tuple[str, str]]:
    on_branch = isinstance(candidate, Reinforcement) and candidate.target == "branch"
    wants = {
        "bus": (not isinstance(candidate, Reinforcement), network.bus_index),
        "branch": (on_branch or isinstance(candidate, Upfc), network.branch_index),
    }
    for what, (wanted, known) in wants.items():
        name = getattr(item, what)
        if wanted and name is None:
            yield f"a {candidate.kind} needs a {what}", f"Fill in the column '{what}'"
        elif wanted and name not in known:
            yield f"the network has no {what} '{name}'", suggest(name, known)
        elif not wanted and name is not None:
            yield f"this {candidate.kind} has no {what}", "Leave the cell empty"
    if item.bus in network.bus_index and item.branch in network.branch_index:
        row, branches = network.branch_index[item.branch], network.branches
        if network.bus_index[item.bus] not in (branches.from_bus[row], branches.to_bus[row]):
            yield f"bus {item.bus} is not an end of {item.branch}", "Name one of its two ends"
        if branches.rating_kva[row] == float("inf"):
            yield f"{item.branch} has no rating to size a converter on", "Set grid.branch_kva"
    if not 1 <= item.year <= study.horizon.years:
        yield f"year {item.year} is outside the horizon", f"Use 1 to {study.horizon.years}"
    blank = Investment(candidate="")
    for name in SIZES:
        value = getattr(item, name)
        if name not in _FIGURES[candidate.kind] and value != getattr(blank, name):
            yield f"a {candidate.kind} has no {name}", "Leave the cell empty"
        elif not abs(value) < 1e15 or (
            value < 0 and (name, candidate.kind) != ("kvar", "generator")
        ):
            yield f"{name} is {value:g}", "Give a size of zero or more"
    if item.output_share > 1:
        yield f"output_share is {item.output_share:g}", "Give a share from 0 to 1"
    if isinstance(candidate, Generator) and item.kvar and not item.kw:
        yield "a generator of 0 kW supplies no kvar", "Give its kw, or use a capacitor"


def _excesses(item: Investment, candidate: Candidate) -> Iterator[str]:
    match candidate:
        case Generator():
            ceilings = {"kw": candidate.max_kw}
        case Capacitor():
            ceilings = {"kvar": candidate.max_kvar}
        case Upfc():
            ceilings = {"series_pu": candidate.max_series_pu, "shunt_pu": candidate.max_shunt_pu}
        case Reinforcement():
            ceilings = {"units": candidate.max_units}
    for name, ceiling in ceilings.items():
        if getattr(item, name) > ceiling:
            yield f"{name} is above the candidate's {ceiling:g}"
