"""Makes new plans from good ones, and learns which moves and strides pay."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridwright_core.table import Bools, Ints
from gridwright_optimizer.algorithms.base import Setting
from gridwright_optimizer.algorithms.moves import Brood, built, moves_for
from gridwright_optimizer.space import Genomes

_STRIDES = np.array([0.002, 0.006, 0.02, 0.06, 0.2])
_MEMORY = 0.85
# Every option keeps a part of this share of the trials, however badly it has done.
_EXPLORATION = 0.35


class Bandit:
    """Draws options in proportion to their recent success."""

    def __init__(self, options: int) -> None:
        self._wins, self._trials = np.ones(options), np.full(options, 2.0)

    def draw(self, rng: np.random.Generator, count: int) -> Ints:
        rate = (self._wins + 0.01) / (self._trials + 1)
        chance = (1 - _EXPLORATION) * rate / rate.sum() + _EXPLORATION / len(rate)
        return np.searchsorted(chance.cumsum()[:-1], rng.random(count))

    def reward(self, drawn: Ints, won: Bools) -> None:
        self._wins = _MEMORY * self._wins + np.bincount(drawn, won, len(self._wins))
        self._trials = _MEMORY * self._trials + np.bincount(drawn, minlength=len(self._wins))


class Breeder:
    def __init__(self, setting: Setting) -> None:
        self._setting, self._moves = setting, moves_for(setting.space)
        self._move_odds, self._stride_odds = Bandit(len(self._moves)), Bandit(len(_STRIDES))
        self._move = self._stride = np.empty(0, np.int64)

    def breed(self, pool: Genomes, parents: Ints, mates: Ints) -> Genomes:
        """A child for each parent. One that is known already is moved again."""
        rng, record = self._setting.rng, self._setting.record
        self._move = self._move_odds.draw(rng, len(parents))
        self._stride = self._stride_odds.draw(rng, len(parents))
        children = self._vary(pool[parents], pool[mates], pool, self._move, self._stride)
        for _ in range(3):
            stale = np.flatnonzero(record.knows(children))
            if len(stale) <= len(children) // 4:
                break
            self._move[stale] = self._move_odds.draw(rng, len(stale))
            options = self._move[stale], self._stride[stale]
            children[stale] = self._vary(children[stale], pool[mates[stale]], pool, *options)
        return children

    def reward(self, won: Bools) -> None:
        """Say which of the last children were kept."""
        self._move_odds.reward(self._move, won)
        self._stride_odds.reward(self._stride, won)

    def _vary(
        self, plans: Genomes, mates: Genomes, pool: Genomes, move: Ints, stride: Ints
    ) -> Genomes:
        space, rng = self._setting.space, self._setting.rng
        order = np.argsort(move, kind="stable")
        plans, starts = plans[order], np.searchsorted(move[order], np.arange(len(self._moves) + 1))
        ranked = np.argsort(-(rng.random(plans.shape[:2]) + built(plans)), axis=1)
        columns: tuple[NDArray[Any], ...] = (
            plans,
            mates[order],
            pool[rng.integers(len(pool), size=len(plans))],
            ranked[:, 0],
            ranked[:, min(1, space.slots - 1)],
            ranked[:, -1],
            _STRIDES[stride[order]],
        )
        for apply, start, stop in zip(self._moves, starts, starts[1:], strict=False):
            if stop > start:
                apply(Brood(space, rng, *(column[start:stop] for column in columns)))
        return space.canonical(plans.clip(0, space.levels - 1))[np.argsort(order)]
