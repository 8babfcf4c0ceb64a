"""What can go wrong, in terms that a user can act on."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True)
class Finding:
    """One thing that is wrong or doubtful: where it is, why, and what to do about it."""

    place: str
    cause: str
    cure: str
    warning: bool = False

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}. {self.cure}."

    def as_json(self) -> dict[str, str]:
        return {"place": self.place, "cause": self.cause, "cure": self.cure}


class GridwrightError(Exception):
    """A failure that carries its own explanation."""

    exit_status = 1

    def __init__(self, *findings: Finding) -> None:
        super().__init__(*findings)
        self.findings = findings

    def __str__(self) -> str:
        return "\n".join(map(str, self.findings))

    @classmethod
    def at(cls, place: object, cause: str, cure: str) -> Self:
        return cls(Finding(str(place), cause, cure))


class InputError(GridwrightError):
    """The input is wrong. Trying again cannot help."""

    exit_status = 2


class TooLargeError(InputError):
    """The input is past a stated limit of size."""


class NoSolutionError(GridwrightError):
    """The input is well formed, but the physics has no answer to it."""

    exit_status = 3


class UnavailableError(GridwrightError):
    """A passing fault: a service is down or busy, or the database is held."""


class BusyError(UnavailableError):
    """A service is working on as many requests as it allows."""


class CancelledError(GridwrightError):
    """Whoever asked for the work no longer wants it."""


class UnknownProblemError(GridwrightError):
    """The evaluator does not hold the problem that a request names."""


class AccessError(GridwrightError):
    """A service refused the caller's credentials."""


def raise_errors(findings: Iterable[Finding]) -> None:
    """Raise every finding that is not a mere warning, all at once."""
    if errors := [finding for finding in findings if not finding.warning]:
        raise InputError(*errors)


def suggest(word: str, choices: Iterable[str]) -> str:
    """A cure for an unknown word: the nearest valid one, or else some that are valid."""
    choices = list(choices)
    if close := difflib.get_close_matches(word, choices, n=1, cutoff=0.7):
        return f"Use '{close[0]}' if that is what you meant"
    return f"Use one of {listing(choices, most=12)}"


def listing(names: Iterable[object], most: int = 6) -> str:
    """Names joined for a message, cut short when there are many."""
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
