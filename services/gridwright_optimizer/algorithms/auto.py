"""The default search: an evolution that knows what plans are made of.

It starts from the evaluator's suggestions, and moves investments between neighbouring sites, sizes
and years. A space no larger than the budget is simply enumerated.
"""

import math

import numpy as np

from gridwright_core.table import Floats, Ints, distinct_rows
from gridwright_optimizer.algorithms.base import Setting, Steps
from gridwright_optimizer.algorithms.breeder import Bandit, Breeder
from gridwright_optimizer.algorithms.moves import built
from gridwright_optimizer.costs import Costs
from gridwright_optimizer.fingerprints import fingerprints
from gridwright_optimizer.genes import Gene
from gridwright_optimizer.space import Genomes

_GENERATIONS = 100
_PER_LAYOUT = 3
_STALL = 12
_POLISH_FROM = 0.85
_MATES = 6
# Shares of a generation, at the start of the search and at its end.
_SCOUTING = (1.0, 0.5)
_PARTY = (0.25, 0.05)
# A scout advances if it betters its parent by this share of the front's extent. When fewer than
# the second share of them do, the ends are found, and their zeal fades to the third.
_NOTABLE = 0.01
_WORTHWHILE = 0.05
_LEAST_ZEAL = 0.25


def auto(setting: Setting) -> Steps:
    space, record = setting.space, setting.record
    size = setting.population or int(np.clip(record.budget // _GENERATIONS, 16, 400))
    if (total := math.prod(space.levels.ravel().tolist())) <= record.budget:
        strides = np.cumprod(space.levels).reshape(space.levels.shape) // space.levels
        for start in range(0, total, size):
            yield (
                np.arange(start, min(start + size, total))[:, None, None] // strides % space.levels
            )
    elif record.scalar:
        yield from _seek_best(setting, size)
    else:
        yield from _seek_front(setting, size)


def _founders(setting: Setting, size: int) -> Genomes:
    """Random plans, from sparse to full; half take after a suggestion."""
    space, rng, suggestions = setting.space, setting.rng, setting.suggestions
    plans = rng.integers(space.levels, size=(size, *space.levels.shape))
    if len(suggestions):
        models = suggestions[rng.integers(len(suggestions), size=size // 2)]
        scale = rng.uniform(0.3, 1.5, (len(models), 1))
        models[:, :, Gene.SIZE] = np.ceil(models[:, :, Gene.SIZE] * scale)
        followed = built(models) & (rng.random(models.shape[:2]) < 0.8)
        plans[: len(models)][followed] = models[followed]
    plans[:, :, Gene.SIZE] *= rng.random(plans.shape[:2]) < rng.uniform(0.2, 1.5, (size, 1))
    return space.canonical(plans.clip(0, space.levels - 1))


def _seek_front(setting: Setting, size: int) -> Steps:
    """Parents come from the archive, and from a party of scouts for each objective.

    Scouts are the best plans for that objective alone, each of another layout and dominated or not.
    They stretch the front, and a party has as many children as its recent gains have earned.
    """
    rng, record, breeder = setting.rng, setting.record, Breeder(setting)
    plans = np.concatenate([setting.suggestions, _founders(setting, 2 * size)])
    costs = yield plans
    objectives = costs.values.shape[1]
    odds, zeal = Bandit(objectives), 1.0
    while True:
        parties = _scouts(plans, costs, max(6, int(size * setting.sliding(*_PARTY))))
        rows, parties = np.unique(parties, return_inverse=True)
        plans, costs = plans[rows], costs[rows]
        party = odds.draw(rng, int(size * setting.sliding(*_SCOUTING) * max(zeal, _LEAST_ZEAL)))
        ranks = (rng.random((2, len(party))) * parties.shape[1]).astype(np.int64)
        scouts, partners = parties[party, ranks]

        archive = record.archive
        settlers = rng.integers(len(archive.genomes), size=size - len(party))
        neighbours = _mates(rng, archive.costs.values, settlers)
        children = breeder.breed(
            np.concatenate([plans, archive.genomes]),
            np.concatenate([scouts, settlers + len(plans)]),
            np.concatenate([partners, neighbours + len(plans)]),
        )
        new = ~record.knows(children)
        told = yield children
        bar, reached = costs.values[scouts, party], told.values[np.arange(len(party)), party]
        span = np.ptp(archive.costs.values.clip(-1e300, 1e300), axis=0)[party]
        advanced = (reached < bar - _NOTABLE * span) & (told.violation[: len(party)] == 0)
        archived = archive.costs.values.sum(axis=1)
        kept = (told.values[len(party) :].sum(axis=1)[:, None] == archived).any(axis=1)
        odds.reward(party, advanced)
        zeal = min(1.0, 0.7 * zeal + 0.3 * advanced.sum() / (len(party) or 1) / _WORTHWHILE)
        breeder.reward(new & np.concatenate([advanced, kept]))
        plans, costs = np.concatenate([plans, children]), costs.joined(told)


def _scouts(plans: Genomes, costs: Costs, most: int) -> Ints:
    """By objective and rank."""
    layout, parties = _layouts(plans), []
    for values in costs.values.T:
        ranked = np.lexsort((values, costs.violation))
        parties.append(ranked[np.sort(np.unique(layout[ranked], return_index=True)[1])[:most]])
    return np.array(parties)


def _mates(rng: np.random.Generator, values: Floats, parents: Ints) -> Ints:
    """Of a few drawn at random for each parent, the nearest in its objectives."""
    points = values.T.argsort().argsort()
    drawn = rng.integers(len(values), size=(len(parents), 3 * _MATES))
    gaps = np.abs(points.take(drawn, axis=1) - points[:, parents, None]).sum(axis=0)
    return np.asarray(drawn[np.arange(len(parents)), np.where(gaps, gaps, 2**30).argmin(axis=1)])


def _seek_best(setting: Setting, size: int) -> Steps:
    """Evolve until it stalls, start afresh, and at the end polish the best of all attempts."""
    record = setting.record
    pool = np.concatenate([setting.start, setting.suggestions, _founders(setting, 2 * size)])
    finalists = pool[:0]
    while record.completed < _POLISH_FROM:
        yield from _evolve(setting, pool, size, until=_POLISH_FROM)
        finalists = np.concatenate([finalists, record.leaders])
        pool = _founders(setting, 2 * size)
    while True:
        yield from _evolve(setting, np.concatenate([finalists, record.leaders]), size, until=1.0)


def _evolve(setting: Setting, pool: Genomes, size: int, until: float) -> Steps:
    """Only a few plans of each layout survive, so that a new layout has time to find its sizes."""
    rng, record, breeder = setting.rng, setting.record, Breeder(setting)
    costs = yield pool
    kept, best, stalled = _fittest(pool, costs, size), None, 0
    while record.completed < until and stalled < _STALL:
        pool, costs = pool[kept], costs[kept]
        improved = best is None or bool(costs[:1].beats(best)[0])
        stalled = 0 if improved else stalled + 1
        if improved:
            best = Costs(
                costs.values[:1] - 2e-5 * np.abs(costs.values[:1].clip(-1e300, 1e300)),
                costs.violation[:1],
            )
        parents, mates = (rng.random((2, size)) ** 3 * len(pool)).astype(np.int64)
        children = breeder.breed(pool, parents, mates)
        told = yield children
        breeder.reward(told.beats(costs[parents]))
        pool, costs = np.concatenate([pool, children]), costs.joined(told)
        kept = _fittest(pool, costs, size)


def _fittest(pool: Genomes, costs: Costs, size: int) -> Ints:
    distinct = distinct_rows(pool.reshape(len(pool), -1))[0]
    ranked = distinct[costs[distinct].order()]
    layout = _layouts(pool[ranked])
    order = np.argsort(layout, kind="stable")
    place = np.arange(len(order)) - np.searchsorted(layout[order], layout[order])
    return ranked[np.sort(order[place < _PER_LAYOUT])[: max(12, size // 2)]]


def _layouts(plans: Genomes) -> Ints:
    """Plans that build on the same sites have the same number."""
    return fingerprints((plans[:, :, Gene.SITE] + 1) * built(plans))
