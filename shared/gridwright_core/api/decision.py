"""The decision service: ranks alternatives by a planner's preferences."""

from dataclasses import dataclass
from typing import Protocol

from gridwright_core.study.goals import Decision, Objectives
from gridwright_core.table import Floats, Ints

MAX_ALTERNATIVES = 1_000_000


@dataclass(frozen=True, eq=False)
class Ranking:
    """``order`` lists the alternatives best first. A higher ``score`` is better.

    ``fitness`` orders them alike, but breaks ties by the first objective and, where both ends of
    every membership are given, does not depend on the other alternatives.
    """

    order: Ints
    score: Floats
    fitness: Floats
    memberships: Floats


class DecisionService(Protocol):
    def rank(self, values: Floats, objectives: Objectives, decision: Decision) -> Ranking:
        """``values`` has a row for each alternative and a column for each objective."""
