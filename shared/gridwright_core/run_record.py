"""Everything that is kept of a run. A report needs nothing else."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from gridwright_core.api.evaluator import Sensitivities
from gridwright_core.api.inspection import Inspection
from gridwright_core.errors import Finding
from gridwright_core.network import Network
from gridwright_core.plans import Plan
from gridwright_core.states import States
from gridwright_core.study.goals import Decision
from gridwright_core.study.study import StudyFile
from gridwright_core.table import Floats, Ints, Table, Texts

Role = Literal["base", "front", "nearest", "place", "seed", "sweep", "deterministic"]


@dataclass(frozen=True)
class InputFile:
    role: str
    name: str
    content: bytes


@dataclass(frozen=True)
class Entry:
    """A plan and why it is kept. ``searched`` holds its metrics on the states of the search."""

    role: Role
    plan: Plan
    label: str = ""
    searched: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Choice:
    settings: Decision
    plan_id: int
    score: float


@dataclass(frozen=True, eq=False)
class Convergence(Table):
    """The best feasible value of an objective after so many evaluations of one search."""

    search: Texts
    evaluations: Ints
    metric: Texts
    best: Floats


@dataclass(frozen=True, eq=False)
class ReductionErrors(Table):
    """A figure of the chosen plan when only so many scenarios are kept."""

    scenarios: Ints
    distance: Floats
    metric: Texts
    value: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class RunRecord:
    """A plan's id is its place in ``entries``; plan 0 builds nothing.

    ``chosen_id`` is the pick of the first of the ``choices``. If no plan is feasible there are no
    choices, and it is the plan that comes nearest.
    """

    run_id: str
    created_at: datetime
    version: str
    input_digest: str
    study: StudyFile
    network: Network
    inputs: tuple[InputFile, ...]
    findings: tuple[Finding, ...]
    states: States
    search_scenarios: int
    reduction_distance: float
    evaluations: int
    seconds: float
    units: dict[str, str]
    entries: tuple[Entry, ...]
    chosen_id: int
    choices: tuple[Choice, ...]
    inspections: dict[int, Inspection]
    convergence: Convergence
    sensitivities: Sensitivities
    reduction_errors: ReductionErrors

    @property
    def base(self) -> Plan:
        return self.entries[0].plan

    @property
    def chosen(self) -> Plan:
        return self.entries[self.chosen_id].plan

    @property
    def front(self) -> dict[int, Plan]:
        """By id."""
        return {index: e.plan for index, e in enumerate(self.entries) if e.role == "front"}

    def with_role(self, role: Role) -> list[Entry]:
        return [entry for entry in self.entries if entry.role == role]
