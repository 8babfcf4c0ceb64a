"""What an algorithm is told of its plans, and how plans compare."""

from dataclasses import dataclass

import moocore
import numpy as np

from gridwright_core.table import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Costs:
    """``values`` are by plan and objective, all to be minimised. Less ``violation`` always wins."""

    values: Floats
    violation: Floats

    def __len__(self) -> int:
        return len(self.violation)

    def __getitem__(self, rows: Ints | Bools | slice) -> "Costs":
        return Costs(self.values[rows], self.violation[rows])

    def joined(self, other: "Costs") -> "Costs":
        return Costs(
            np.concatenate([self.values, other.values]),
            np.concatenate([self.violation, other.violation]),
        )

    def replaced(self, rows: Bools, other: "Costs") -> "Costs":
        return Costs(
            np.where(rows[:, None], other.values, self.values),
            np.where(rows, other.violation, self.violation),
        )

    def beats(self, other: "Costs") -> Bools:
        """Constraint domination, row by row."""
        dominates = (self.values <= other.values).all(1) & (self.values < other.values).any(1)
        level = self.violation == other.violation
        return np.asarray(np.where(level, dominates, self.violation < other.violation))

    def order(self) -> Ints:
        """Best first, by violation and then by the first objective."""
        return np.lexsort((self.values[:, 0], self.violation))

    def fronts(self) -> Ints:
        """Each plan's front, from 0. Infeasible plans come after all others, by violation."""
        feasible, rank = self.violation == 0, np.zeros(len(self), np.int64)
        if feasible.any():
            rank[feasible] = _dense(moocore.pareto_rank(self.values[feasible]))
        rank[~feasible] = rank.max() + feasible.any() + _dense(self.violation[~feasible])
        return rank

    def crowding(self, fronts: Ints) -> Floats:
        """The room round each plan in its front; infinite at a front's ends."""
        room = np.zeros(len(self))
        for column in np.where(np.isfinite(self.values), self.values, 0.0).T:
            order = np.lexsort((column, fronts))
            value, front = column[order], fronts[order]
            first, last = np.searchsorted(front, front), np.searchsorted(front, front, "right") - 1
            span, index = value[last] - value[first], np.arange(len(order))
            gap = (np.roll(value, -1) - np.roll(value, 1)) / np.where(span > 0, span, 1.0)
            room[order] += np.where((index == first) | (index == last), np.inf, gap)
        return room


def _dense(values: Floats) -> Ints:
    return np.unique(values, return_inverse=True)[1]
