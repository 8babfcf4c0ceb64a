"""How stages get run. This runner simply calls them; the Prefect flow has another."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from gridwright.services import Services

if TYPE_CHECKING:
    from gridwright.planning.analyses import Member, MemberResult

_T = TypeVar("_T")

# Told the name of a stage, the share of it that is done, and a note.
Observer = Callable[[str, float, str], None]


def unobserved(stage: str, completed: float, note: str) -> None:
    """Nobody is watching."""


@dataclass
class Runner:
    services: Services
    observe: Observer = unobserved

    def stage(self, name: str, work: Callable[[], _T]) -> _T:
        """``work`` must be safe to repeat."""
        self.observe(name, 0.0, "")
        return work()

    def members(self, members: "list[Member]") -> "list[MemberResult]":
        """Plans that do not depend on each other."""
        return [self.stage(m.title, partial(m.plan, self.services, self.observe)) for m in members]
