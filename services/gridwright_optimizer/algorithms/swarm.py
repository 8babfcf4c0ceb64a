"""Particles in the unit cube, shared by every kind of particle swarm."""

import numpy as np

from gridwright_core.table import Bools, Floats
from gridwright_optimizer.costs import Costs


class Swarm:
    def __init__(self, rng: np.random.Generator, position: Floats, costs: Costs) -> None:
        self._rng = rng
        self.position, self.velocity = position, np.zeros(position.shape)
        self.best, self.best_costs = position.copy(), costs

    def accelerate(self, leader: Floats, inertia: float, own: float, social: float) -> None:
        """v ← w·v + c₁r₁(best − x) + c₂r₂(leader − x)."""
        first, second = self._rng.random((2, *self.position.shape))
        self.velocity = (
            inertia * self.velocity
            + own * first * (self.best - self.position)
            + social * second * (leader - self.position)
        )

    def fly(self, fastest: float = 0.5) -> Floats:
        """A particle that meets a wall stops at it and turns round."""
        self.velocity = self.velocity.clip(-fastest, fastest)
        target = self.position + self.velocity
        self.position = target.clip(0, 1)
        self.velocity[target != self.position] *= -1
        return self.position

    def remember(self, costs: Costs) -> None:
        """Where neither the new place nor the best one beats the other, a coin decides."""
        toss = (self._rng.random(len(costs)) < 0.5) & ~self.best_costs.beats(costs)
        self.adopt(costs.beats(self.best_costs) | toss, self.position, costs)

    def adopt(self, rows: Bools, position: Floats, costs: Costs) -> None:
        self.best = np.where(rows[:, None], position, self.best)
        self.best_costs = self.best_costs.replaced(rows, costs)
