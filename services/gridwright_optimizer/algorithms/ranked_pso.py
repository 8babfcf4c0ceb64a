"""Swarms led by front number and diversity (Soroudi and Afrasiab, 2012): binary, and real-coded."""

from collections.abc import Callable

import numpy as np

from gridwright_core.table import Floats
from gridwright_optimizer.algorithms.base import Setting, Steps
from gridwright_optimizer.algorithms.nsga2 import survivors
from gridwright_optimizer.algorithms.swarm import Swarm
from gridwright_optimizer.space import Genomes

_POPULATION = 80
_MOST_BITS = 10
_FASTEST = 6.0


def real_pso(setting: Setting) -> Steps:
    position = setting.scatter(_POPULATION)
    yield from _search(setting, position, setting.space.from_unit, Swarm.fly, inertia=(0.9, 0.4))


def binary_pso(setting: Setting) -> Steps:
    """Each axis is a Gray code. A bit is 1 with the sigmoid of its velocity as its chance."""
    space = setting.space
    widths = np.ceil(np.log2(space.levels[space.free] + 1)).astype(int).clip(1, _MOST_BITS)
    axis = np.repeat(np.arange(len(widths)), widths)
    starts = widths.cumsum() - widths
    worth = 0.5 ** (1 + np.arange(len(axis)) - starts[axis])

    def decode(bits: Floats) -> Genomes:
        ones = bits.cumsum(axis=1)
        binary = (ones - (ones - bits)[:, starts[axis]]) % 2
        return space.from_unit(np.add.reduceat(binary * worth, starts, axis=1) / (1 - 0.5**widths))

    def flip(swarm: Swarm) -> Floats:
        swarm.velocity = swarm.velocity.clip(-_FASTEST, _FASTEST)
        chance = 1 / (1 + np.exp(-swarm.velocity))
        swarm.position = (setting.rng.random(chance.shape) < chance).astype(float)
        return np.asarray(swarm.position)

    binary = np.floor(setting.scatter(_POPULATION)[:, axis].clip(0, 1 - 1e-12) / worth) % 2
    above = np.roll(binary, 1, axis=1) * (worth < 0.5)
    # Under an inertia below one, a settled bit's velocity would decay to a coin's toss.
    yield from _search(setting, (binary + above) % 2, decode, flip, inertia=(1.0, 1.0))


def _search(
    setting: Setting,
    position: Floats,
    decode: Callable[[Floats], Genomes],
    move: Callable[[Swarm], Floats],
    inertia: tuple[float, float],
) -> Steps:
    rng, size = setting.rng, len(position)
    swarm = Swarm(rng, position, (yield decode(position)))
    elite, costs = position, swarm.best_costs
    while True:
        kept = survivors(costs)[:size]
        elite, costs = elite[kept], costs[kept]
        first_front = int((costs.fronts() == 0).sum())
        leaders = elite[rng.integers(first_front, size=(2, size)).min(axis=0)]
        swarm.accelerate(leaders, setting.sliding(*inertia), 2, 2)
        told = yield decode(move(swarm))
        swarm.remember(told)
        elite, costs = np.concatenate([elite, swarm.position]), costs.joined(told)
