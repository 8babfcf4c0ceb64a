"""The evaluator: solves networks and scores plans."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol, Self

import numpy as np

from gridwright_core.api.inspection import BranchResults, BusResults, Inspection
from gridwright_core.network import Network
from gridwright_core.plans import PlanBatch
from gridwright_core.sites import Sites
from gridwright_core.states import States
from gridwright_core.study.study import StudySpec
from gridwright_core.table import Bools, Floats, Ints, Table, Texts

MAX_PLANS = 10_000
MAX_CASES = 200_000_000
MAX_OPF_CASES = 200_000


@dataclass(frozen=True, eq=False)
class Problem:
    """All that a plan's figures depend on."""

    network: Network
    study: StudySpec
    states: States

    @property
    def plans_per_call(self) -> int:
        """The largest batch that stays within the limits of one request."""
        cases = MAX_OPF_CASES if self.study.operation.mode == "opf" else MAX_CASES
        return min(MAX_PLANS, cases // len(self.states))


@dataclass(frozen=True, eq=False)
class Scores:
    """``values`` by plan and metric.

    ``violation`` is zero for a feasible plan. A plan with no solution in some state is not
    ``solved``: it has a ``cause``, an infinite violation and infinite values.
    """

    metrics: tuple[str, ...]
    values: Floats
    violation: Floats
    solved: Bools
    cause: tuple[str, ...]
    flows: int

    def of(self, metrics: Sequence[str]) -> Floats:
        return self.values[:, [self.metrics.index(name) for name in metrics]]

    def take(self, plans: Ints) -> "Scores":
        values, violation, solved = self.values[plans], self.violation[plans], self.solved[plans]
        causes = tuple(self.cause[plan] for plan in plans)
        return Scores(self.metrics, values, violation, solved, causes, self.flows)

    @classmethod
    def concat(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        return cls(
            parts[0].metrics,
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.violation for part in parts]),
            np.concatenate([part.solved for part in parts]),
            tuple(cause for part in parts for cause in part.cause),
            sum(part.flows for part in parts),
        )


@dataclass(frozen=True, eq=False)
class SiteMap:
    """One candidate's sites, and for each the rows of the electrically nearest others."""

    sites: Sites
    neighbours: Ints


@dataclass(frozen=True, eq=False)
class Survey:
    """What a search can know of the network without knowing power systems."""

    maps: tuple[SiteMap, ...]
    suggestions: PlanBatch


@dataclass(frozen=True, eq=False)
class Sensitivities(Table):
    """The shares by which a trial generator at a bus lowers loss and outage cost; best first."""

    bus: Texts
    loss: Floats
    outage_cost: Floats
    score: Floats


@dataclass(frozen=True, eq=False)
class PowerFlow:
    """One power flow. Without a solution the tables are empty and ``cause`` says why."""

    converged: bool
    method: str
    load_kw: float
    loss_kw: float = 0.0
    import_kw: float = 0.0
    unserved_kw: float = 0.0
    buses: BusResults = field(default_factory=BusResults.of)
    branches: BranchResults = field(default_factory=BranchResults.of)
    cause: str = ""


@dataclass(frozen=True, eq=False)
class Dispatch(Table):
    bus: Texts
    mw: Floats
    mvar: Floats


@dataclass(frozen=True, eq=False)
class Relaxations(Table):
    """Limits that must give for a solution to exist, and by how much."""

    element: Texts
    limit: Texts
    bound: Floats
    excess: Floats
    unit: Texts


@dataclass(frozen=True, eq=False)
class OptimalFlow:
    """One AC OPF. ``status`` is ``optimal``, ``infeasible`` or ``numerical_failure``.

    ``cost_per_h`` includes the cost of load shed.
    """

    status: str
    cost_per_h: float = 0.0
    shed_mw: float = 0.0
    loss_kw: float = 0.0
    congestion_cost_per_h: float = 0.0
    buses: BusResults = field(default_factory=BusResults.of)
    branches: BranchResults = field(default_factory=BranchResults.of)
    generators: Dispatch = field(default_factory=Dispatch.of)
    relaxations: Relaxations = field(default_factory=Relaxations.of)
    cause: str = ""


class Evaluator(Protocol):
    def evaluate(self, problem: Problem, plans: PlanBatch, metrics: Sequence[str] = ()) -> Scores:
        """Score plans on ``metrics`` and those with a limit; by default, on all that apply."""

    def inspect(self, problem: Problem, plan: PlanBatch) -> Inspection:
        """The detail behind one plan's figures."""

    def survey(self, problem: Problem, suggestions: int, seed: int) -> Survey:
        """Map the sites, and suggest up to so many plans from a quadratic model of loss."""

    def screen(self, problem: Problem) -> Sensitivities:
        """Rank the buses by what a trial generator there saves."""

    def power_flow(self, network: Network, reactive_limits: bool = False) -> PowerFlow:
        """Solve the network at its own load."""

    def opf(self, network: Network, lost_load_per_mwh: float | None = None) -> OptimalFlow:
        """Dispatch the network at least cost. Load may be shed only if it has a price."""
