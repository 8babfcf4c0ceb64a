"""The methods that turn laws into scenarios. Each gives multipliers and weights."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from gridwright_core.api.scenarios import Outlook
from gridwright_core.errors import InputError, TooLargeError
from gridwright_core.states import MAX_STATES, Outages, Scenarios, refuse_too_many_states
from gridwright_core.table import Floats
from gridwright_scenarios import laws
from gridwright_scenarios.laws import Law


@dataclass(frozen=True, eq=False)
class Futures:
    """``factors`` multiply load, price, wind and solar, and broadcast to (scenario, year, block).

    ``bus_load`` is by scenario and loaded bus. The departures from the growth rates of the peak
    and of the energy are by scenario and year.
    """

    scenarios: Scenarios
    factors: dict[str, Floats]
    bus_load: Floats | None = None
    departures: tuple[Floats | float, Floats | float] = (0.0, 0.0)
    outages: Outages = field(default_factory=Outages.of)


def _laws(outlook: Outlook) -> dict[str, Law]:
    given, found = outlook.uncertainty, {}
    for name, factor in (("load", given.load), ("price", given.price)):
        if factor and factor.triangle:
            found[name] = Law(np.array([np.mean(factor.triangle)]), np.ones(1))
        elif factor and not (factor.sd or factor.samples):
            cause = "the service opens no files"
            raise InputError.at(f"uncertainty.{name}", cause, "Give the history as samples")
        elif factor:
            found[name] = laws.of_factor(factor)
    if given.wind:
        found["wind"] = laws.of_wind(given.wind)
    if given.solar:
        found["solar"] = laws.of_solar(given.solar)
    return found


def _held(values: Floats) -> Floats:
    """A value for each scenario, in all its years and blocks."""
    return values[:, None, None]


def _refuse_size(outlook: Outlook, scenarios: int, blocks: int) -> None:
    states = scenarios * outlook.horizon.years * blocks
    refuse_too_many_states(
        states, states * outlook.bus_count * bool(outlook.uncertainty.bus_load_sd)
    )


def expected(outlook: Outlook, blocks: int) -> Futures:
    factors = {name: np.full((1, 1, 1), law.mean) for name, law in _laws(outlook).items()}
    return Futures(Scenarios.of(probability=[1.0]), factors)


def enumerated(outlook: Outlook, blocks: int) -> Futures:
    """Every combination of the laws' states is a scenario."""
    given = _laws(outlook)
    sizes = [len(law.values) for law in given.values()]
    _refuse_size(outlook, math.prod(sizes), blocks)
    probability, factors = np.ones(math.prod(sizes)), {}
    for (name, law), state in zip(given.items(), np.indices(sizes), strict=True):
        probability *= law.probability[state.ravel()]
        factors[name] = _held(law.values[state.ravel()])
    return Futures(Scenarios.of(probability=probability), factors)


def sampled(outlook: Outlook, blocks: int) -> Futures:
    """Weather and outages are drawn for each state; the other factors for each scenario.

    Each variable has its own stream, so changing one law leaves the others' draws as they were.
    """
    given, years = outlook.uncertainty, outlook.horizon.years
    count = given.scenarios
    _refuse_size(outlook, count, blocks)
    names = "load", "price", "wind", "solar", "buses", "peak", "energy", "outages"
    root = np.random.default_rng(outlook.seed if given.seed is None else given.seed)
    rng = dict(zip(names, root.spawn(len(names)), strict=True))
    factors = {
        name: law.sample(rng[name], (count, years, blocks) if name in names[2:4] else (count, 1, 1))
        for name, law in _laws(outlook).items()
    }
    bus_load, outages = None, Outages.of()
    departures: tuple[Floats | float, Floats | float] = (0.0, 0.0)
    if given.bus_load_sd:
        size = count, len(outlook.loaded_buses)
        bus_load = laws.normal(given.bus_load_sd).sample(rng["buses"], size)
    if growth := given.growth:
        peak = rng["peak"].normal(0, growth.peak_sd, (count, years))
        own = growth.energy_sd
        departures = peak, peak if own is None else rng["energy"].normal(0, own, peak.shape)
    if given.outage_probability:
        states = count * years * blocks
        outages = _outages(rng["outages"], states, outlook, given.outage_probability)
    scenarios = Scenarios.of(probability=np.full(count, 1 / count))
    return Futures(scenarios, factors, bus_load, departures, outages)


def _outages(rng: np.random.Generator, states: int, outlook: Outlook, chance: float) -> Outages:
    branches = np.array(outlook.branches_in_service, np.int64)
    trials = states * len(branches)
    if trials * chance > MAX_STATES:
        cause = f"it makes about {trials * chance:,.0f} outages, and the limit is {MAX_STATES:,}"
        raise TooLargeError.at("uncertainty.outage_probability", cause, "Use fewer scenarios")
    hits = np.sort(rng.choice(trials, rng.binomial(trials, chance), replace=False))
    state, branch = np.divmod(hits, max(len(branches), 1))
    return Outages(state, branches[branch])


def point_estimates(outlook: Outlook, blocks: int) -> Futures:
    """Hong's schemes: two points for each variable, the others at their means.

    The 2n + 1 scheme adds the point of all means, and matches the kurtosis as well.
    """
    given, named = outlook.uncertainty, _laws(outlook)
    variables = list(named.items())
    if given.bus_load_sd:
        variables += [("bus_load_sd", laws.normal(given.bus_load_sd))] * len(outlook.loaded_buses)
    count, central = len(variables), given.method == "three_point" or not variables
    _refuse_size(outlook, 2 * count + central, blocks)
    points = np.tile([law.mean for _, law in variables], (2 * count + central, 1))
    weights = np.zeros(len(points))
    for index, (name, law) in enumerate(variables):
        sd, skew, kurtosis = law.shape()
        reach = (kurtosis - 0.75 * skew**2 if central else count + skew**2 / 4) ** 0.5
        places, pair = skew / 2 + np.array([reach, -reach]), slice(2 * index, 2 * index + 2)
        share = 1 / places if central else -places[::-1] / count
        weights[pair] = share * [1, -1] / (2 * reach)
        points[pair, index] += sd * places
        _refuse_impossible(name, points[pair, index], places, central)
    if central:
        weights[-1] = 1 - weights.sum()
    factors = {name: _held(points[:, index]) for index, name in enumerate(named)}
    bus_load = points[:, len(named) :] if given.bus_load_sd else None
    return Futures(Scenarios.of(probability=weights), factors, bus_load)


def _refuse_impossible(name: str, values: Floats, places: Floats, central: bool) -> None:
    ceiling = 1.0 if name in ("wind", "solar") else np.inf
    for value, place in zip(values, places, strict=True):
        if not -1e-12 <= value <= ceiling + 1e-12:
            nearer = "monte_carlo" if central else "three_point"
            raise InputError.at(
                f"uncertainty.{name}",
                f"a point lies {abs(place):.1f} deviations out, at an impossible {value:.2f} "
                "times the nominal value",
                f'Use method = "{nearer}", or a smaller deviation',
            )


def fuzzy(outlook: Outlook, blocks: int) -> Futures:
    """Both ends of every α-cut of the triangle. The probabilities only order the hours."""
    given = outlook.uncertainty
    assert given.load and given.load.triangle, "the study's own checks demand a triangle"
    low, peak, high = given.load.triangle
    alpha = np.linspace(0, 1, given.cuts)
    _refuse_size(outlook, 2 * given.cuts - 1, blocks)
    load = np.r_[low + alpha * (peak - low), (high + alpha * (peak - high))[-2::-1]]
    membership = np.r_[alpha, alpha[-2::-1]]
    return Futures(Scenarios(membership / membership.sum(), membership), {"load": _held(load)})


METHODS: dict[str, Callable[[Outlook, int], Futures]] = {
    "expected": expected,
    "enumerate": enumerated,
    "monte_carlo": sampled,
    "two_point": point_estimates,
    "three_point": point_estimates,
    "fuzzy": fuzzy,
}
