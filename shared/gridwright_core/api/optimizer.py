"""The optimizer: searches for plans."""

from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Protocol

from gridwright_core.api.evaluator import Problem
from gridwright_core.plans import PlanBatch
from gridwright_core.table import Floats


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """The scores of one generation's new plans: their objectives, then their violation.

    A search is a pure function of its seed and its scores, so replaying the checkpoints in order
    restores it exactly. ``digest`` identifies the plans, and guards against a foreign journal.
    """

    digest: int
    scores: Floats


@dataclass(frozen=True, eq=False)
class SearchRequest:
    """``start`` holds plans to try first. ``journal`` resumes an interrupted search."""

    problem: Problem
    start: PlanBatch = field(default_factory=lambda: PlanBatch(0))
    journal: tuple[Checkpoint, ...] = ()


@dataclass(frozen=True, eq=False)
class Found:
    """The best plans met, with their objectives. If none is feasible, the nearest ones."""

    plans: PlanBatch
    objectives: Floats
    violation: Floats


@dataclass(frozen=True, eq=False)
class Progress:
    """News of a search. ``best`` holds each objective's best feasible value, or is empty.

    ``checkpoints`` continue the journal from position ``journal_start``. Only the last message
    has ``found``.
    """

    evaluations: int
    completed: float
    best: tuple[float, ...]
    journal_start: int
    checkpoints: tuple[Checkpoint, ...]
    found: Found | None = None


class Optimizer(Protocol):
    def optimize(self, request: SearchRequest) -> Generator[Progress]:
        """Search as the study says. Closing the generator stops the work."""
