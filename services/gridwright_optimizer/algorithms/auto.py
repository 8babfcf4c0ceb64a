"""The default search: an evolution that knows what plans are made of.

It starts from the evaluator's suggestions, and moves investments between neighbouring sites, sizes
and years. A space no larger than the budget is simply enumerated.
"""

import math

import numpy as np

from gridwright_core.table import Floats, Ints, distinct_rows
from gridwright_optimizer.algorithms.base import Setting, Steps
from gridwright_optimizer.algorithms.breeder import Breeder
from gridwright_optimizer.algorithms.moves import built
from gridwright_optimizer.algorithms.nsga2 import survivors
from gridwright_optimizer.costs import Costs
from gridwright_optimizer.genes import Gene
from gridwright_optimizer.space import Genomes

_GENERATIONS = 100
_PER_LAYOUT = 3
_STALL = 12
_POLISH_FROM = 0.85
_MATES = 6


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
    """Parents come from the archive, and from a reserve of dominated plans early on."""
    rng, record, breeder = setting.rng, setting.record, Breeder(setting)
    reserve = np.concatenate([setting.suggestions, _founders(setting, 2 * size)])
    costs = yield reserve
    while True:
        if (wanted := int(size * (0.5 - record.completed))) > 0:
            kept = _layouts(reserve, survivors(costs), 1)[:wanted]
        else:
            kept = np.empty(0, np.int64)
        reserve, costs = reserve[kept], costs[kept]
        pool = np.concatenate([record.archive.genomes, reserve])
        parents = rng.integers(len(pool), size=size)
        mates = _mates(rng, record.archive.costs.joined(costs).values, parents)
        children = breeder.breed(pool, parents, mates)
        new = ~record.knows(children)
        told = yield children
        breeder.reward(new & np.isin(told.values.sum(1), record.archive.costs.values.sum(1)))
        reserve, costs = np.concatenate([reserve, children]), costs.joined(told)


def _mates(rng: np.random.Generator, values: Floats, parents: Ints) -> Ints:
    """Of a few drawn at random for each parent, the nearest in its objectives."""
    points = values.argsort(axis=0).argsort(axis=0)
    drawn = rng.integers(len(values), size=(len(parents), 3 * _MATES))
    gaps = np.abs(points[drawn] - points[parents, None]).sum(axis=2)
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
    return _layouts(pool, distinct[costs[distinct].order()], _PER_LAYOUT)[: max(12, size // 2)]


def _layouts(pool: Genomes, ranked: Ints, most: int) -> Ints:
    """The ranked plans, but at most ``most`` with any one set of sites."""
    layout = distinct_rows((pool[ranked, :, Gene.SITE] + 1) * built(pool[ranked]))[1]
    order = np.argsort(layout, kind="stable")
    place = np.arange(len(order)) - np.searchsorted(layout[order], layout[order])
    return ranked[np.sort(order[place < most])]
