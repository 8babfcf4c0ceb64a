"""Scenario reduction: a few scenarios that lie near to all of them, in transport distance."""

import heapq

import numpy as np

from gridwright_core.api.scenarios import MAX_REDUCED_SCENARIOS, Reduced
from gridwright_core.errors import InputError, TooLargeError
from gridwright_core.states import Outages, Scenarios, States
from gridwright_core.table import Floats, Ints, distinct_rows, sum_by

_MAX_CELLS = 40_000_000
_STRIP = 500


def reduce_scenarios(states: States, count: int, method: str) -> Reduced:
    """Each scenario dropped gives its probability to the nearest one kept."""
    probability = states.scenarios.probability
    if count >= len(probability):
        return Reduced(states, np.arange(len(probability)), 0.0)
    if len(probability) > MAX_REDUCED_SCENARIOS:
        cause = (
            f"there are {len(probability):,} scenarios, and the limit is {MAX_REDUCED_SCENARIOS:,}"
        )
        raise TooLargeError.at("reduction.scenarios", cause, "Draw fewer, or merge into levels")
    if (probability < 0).any() or states.fuzzy:
        cause = "these scenarios are not a probability distribution"
        raise InputError.at("reduction.scenarios", cause, "Reduce a sample or an enumeration")
    distance = distances(features(states))
    kept = np.sort((forward if method == "forward" else backward)(distance, probability, count))
    nearest = distance[kept].argmin(axis=0)
    nearest[kept] = np.arange(count)
    moved = float(probability @ distance[kept[nearest], np.arange(len(probability))])
    return Reduced(_subset(states, kept, sum_by(nearest, probability)), kept, moved)


def features(states: States) -> Floats:
    """A row for each scenario. Each kind of variable is scaled to a total variance of one.

    The kinds are load, price, wind and solar by year and block, load by bus, and hours out by
    branch.
    """
    rows, probability = states.rows, states.scenarios.probability
    cell = distinct_rows(np.c_[rows.year, rows.block])[1]
    branch = np.unique(states.outages.branch, return_inverse=True)[1]
    if len(probability) * max(cell.max(), branch.max(initial=0)) > _MAX_CELLS // 5:
        cause = "the scenarios have too many blocks or branches between them"
        raise TooLargeError.at("reduction.scenarios", cause, "Use fewer blocks or scenarios")

    def totals(scenario: Ints, key: Ints, values: Floats) -> Floats:
        table = np.zeros((len(probability), key.max(initial=0) + 1))
        np.add.at(table, (scenario, key), values)
        return table

    hours = totals(rows.scenario, cell, rows.hours).clip(1e-300)
    kinds = [
        totals(rows.scenario, cell, rows.hours * values) / hours
        for values in (rows.load, rows.price_per_mwh, rows.wind, rows.solar)
    ]
    out = states.outages.state
    kinds.append(totals(rows.scenario[out], branch, rows.hours[out]))
    if states.bus_load.size:
        by_bus = np.zeros((len(probability), states.bus_load.shape[1]))
        np.add.at(by_bus, rows.scenario, states.bus_load)
        kinds.append(by_bus / np.bincount(rows.scenario)[:, None])
    scaled = [np.zeros((len(probability), 1))]
    for kind in kinds:
        varied = kind[:, np.ptp(kind, axis=0) > 1e-12 * np.abs(kind).max(axis=0)]
        spread = varied - (varied * probability[:, None]).sum(axis=0)
        if variance := (spread**2 * probability[:, None]).sum():
            scaled.append(spread / np.sqrt(variance))
    return np.hstack(scaled)


def distances(points: Floats) -> Floats:
    from scipy.spatial.distance import cdist

    table = np.empty((len(points), len(points)))
    for start in range(0, len(points), _STRIP):
        strip = cdist(points[start : start + _STRIP], points[start:])
        table[start : start + _STRIP, start:], table[start:, start : start + _STRIP] = (
            strip,
            strip.T,
        )
    return table


def forward(distance: Floats, probability: Floats, count: int) -> Ints:
    """Fast-forward selection: keep next the scenario that most lowers the transport distance.

    A scenario's gain can only shrink as others are kept, so an old gain is a bound on the new one,
    and only the head of the queue needs recomputing.
    """
    kept = [int(np.argmin([(row * probability).sum() for row in distance]))]
    nearest = distance[kept[0]].copy()
    queue = [(-np.inf, index, 0) for index in range(len(distance)) if index != kept[0]]
    while len(kept) < count:
        _, index, reckoned = heapq.heappop(queue)
        if reckoned == len(kept):
            kept.append(index)
            np.minimum(nearest, distance[index], out=nearest)
        else:
            gain = (np.maximum(nearest - distance[index], 0) * probability).sum()
            heapq.heappush(queue, (-gain, index, len(kept)))
    return np.array(kept)


def backward(distance: Floats, probability: Floats, count: int) -> Ints:
    """Backward deletion: drop the least probability × distance to a neighbour, who inherits."""
    weight, barred = probability.copy(), np.zeros(len(distance))
    neighbour, gap = np.empty(len(distance), np.int64), np.empty(len(distance))

    def look_round(index: int) -> None:
        row = distance[index] + barred
        row[index] = np.inf
        neighbour[index], gap[index] = row.argmin(), row.min()

    for index in range(len(distance)):
        look_round(index)
    for left in range(len(distance), count, -1):
        dropped = (weight * gap + barred).argmin()
        weight[neighbour[dropped]] += weight[dropped]
        barred[dropped], neighbour[dropped] = np.inf, -1
        if left > 2:
            for index in np.flatnonzero(neighbour == dropped).tolist():
                look_round(index)
    return np.flatnonzero(barred == 0)


def _subset(states: States, kept: Ints, probability: Floats) -> States:
    stays = np.isin(states.rows.scenario, kept)
    rows, outages = states.rows.take(stays), states.outages.take(stays[states.outages.state])
    return States(
        Scenarios.of(probability=probability),
        rows.replace(scenario=np.searchsorted(kept, rows.scenario)),
        states.bus_load[stays] if states.bus_load.size else states.bus_load,
        Outages((np.cumsum(stays) - 1)[outages.state], outages.branch),
    )
