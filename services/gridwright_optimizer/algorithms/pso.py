"""Particle swarms that seek one best plan."""

import math

from gridwright_optimizer.algorithms.base import Setting, Steps
from gridwright_optimizer.algorithms.swarm import Swarm

POPULATION = 40
_PHI = 4.1
_CONSTRICTION = 2 / abs(2 - _PHI - math.sqrt(_PHI**2 - 4 * _PHI))


def pso(setting: Setting) -> Steps:
    """With time-varying inertia."""
    position = setting.scatter(POPULATION)
    swarm = Swarm(setting.rng, position, (yield setting.space.from_unit(position)))
    while True:
        swarm.accelerate(swarm.best[swarm.best_costs.order()[0]], setting.sliding(0.9, 0.4), 2, 2)
        swarm.remember((yield setting.space.from_unit(swarm.fly())))


def pso_tvac(setting: Setting) -> Steps:
    position = setting.scatter(POPULATION)
    swarm = Swarm(setting.rng, position, (yield setting.space.from_unit(position)))
    while True:
        yield from tvac_step(setting, swarm)


def tvac_step(setting: Setting, swarm: Swarm) -> Steps:
    """With time-varying acceleration too: particles first trust themselves, later the swarm."""
    leader, sliding = swarm.best[swarm.best_costs.order()[0]], setting.sliding
    swarm.accelerate(leader, sliding(0.9, 0.4), sliding(2.5, 0.2), sliding(0.2, 2.5))
    swarm.velocity *= _CONSTRICTION
    swarm.remember((yield setting.space.from_unit(swarm.fly())))
