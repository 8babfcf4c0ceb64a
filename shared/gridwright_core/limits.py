"""How far metrics are from a study's hard limits."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from gridwright_core.study.goals import Bound
from gridwright_core.table import Floats

# Solvers land on a binding limit only to within their tolerance.
TOLERANCE = 1e-6


@dataclass(frozen=True)
class Limit:
    """One side of a bound."""

    metric: str
    bound: float
    is_ceiling: bool

    def excess(self, values: Floats | float) -> Floats:
        """How far past the bound, as a share of it; negative within it."""
        over = np.subtract(values, self.bound) / (abs(self.bound) or 1.0)
        return np.asarray(over if self.is_ceiling else -over)

    def is_missed(self, value: float) -> bool:
        return bool(self.excess(value) > TOLERANCE)

    def describe(self, value: float) -> str:
        side = "at most" if self.is_ceiling else "at least"
        return f"{self.metric} is {value:.6g}, and must be {side} {self.bound:g}"


def each_limit(limits: Mapping[str, Bound]) -> Iterator[Limit]:
    for metric, bound in limits.items():
        if bound.min is not None:
            yield Limit(metric, bound.min, is_ceiling=False)
        if bound.max is not None:
            yield Limit(metric, bound.max, is_ceiling=True)


def violation(limits: Mapping[str, Bound], values: Mapping[str, Floats], count: int) -> Floats:
    """The sum of each plan's excesses: zero exactly when it keeps every limit."""
    total = np.zeros(count)
    for limit in each_limit(limits):
        excess = limit.excess(values[limit.metric])
        total += np.where(excess > TOLERANCE, excess, 0.0)
    return total


def missed(limits: Mapping[str, Bound], metrics: Mapping[str, float]) -> list[Limit]:
    return [lim for lim in each_limit(limits) if lim.is_missed(metrics[lim.metric])]
