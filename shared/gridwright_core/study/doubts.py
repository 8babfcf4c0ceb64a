"""What is allowed in a study, but is more often a slip than meant."""

from collections.abc import Iterator

from gridwright_core.errors import Finding
from gridwright_core.study.candidates import Candidate
from gridwright_core.study.study import StudySpec

_PERCENT_LIKE = "branch_loading", "substation_loading", "energy_share", "capacity_factor"


def has_cost(candidate: Candidate) -> bool:
    return any(value for key, value in candidate.model_dump().items() if "cost" in key)


def doubts(study: StudySpec) -> Iterator[Finding]:
    for key, cause, cure in (*_units(study), *_money(study), *_search(study)):
        yield Finding(key, cause, cure, warning=True)


def _units(study: StudySpec) -> Iterator[tuple[str, str, str]]:
    for name in _PERCENT_LIKE:
        bound = study.limits.get(name)
        if bound and (value := bound.max or bound.min or 0) > 5:
            cure = f"Write {value:g} % as {value / 100:g}"
            yield f"limits.{name}", f"{value:g} means {100 * value:,g} %", cure
    price, series = study.prices.energy_per_mwh, study.demand.series
    if price is not None and series and series.price_per_mwh:
        yield "prices.energy_per_mwh", "the profile's prices replace it", "Keep only one of them"
    elif price and price < 1:
        cause = f"{price:g} looks like a price per kWh"
        yield "prices.energy_per_mwh", cause, f"Per MWh, that is {1e3 * price:g}"


def _money(study: StudySpec) -> Iterator[tuple[str, str, str]]:
    if not any(map(has_cost, study.candidates)):
        return
    for number, candidate in enumerate(study.candidates, 1):
        if not has_cost(candidate):
            cause = f"'{candidate.name}' has no cost, so it counts as free"
            yield f"candidates[{number}]", cause, "Give its cost, as the others have"
    if study.buys_energy and "horizon" not in study.model_fields_set:
        cause = "all capital is set against the savings of one year"
        yield "horizon", cause, "Add [horizon], with years and discount_rate"


def _search(study: StudySpec) -> Iterator[tuple[str, str, str]]:
    if (
        study.search.front_size <= len(study.objectives.names) > 1
        and not study.search.seeks_fitness
    ):
        cause = "so small a front holds only extremes, and leaves the decision no compromise"
        yield "search.front_size", cause, 'Raise it, or set goal = "fitness" for one best plan'
