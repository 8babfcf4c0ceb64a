"""Weighted operating states: the form in which every uncertainty model ends."""

from dataclasses import dataclass, field

import numpy as np

from gridwright_core.errors import InputError, TooLargeError
from gridwright_core.table import Floats, Ints, Table, column

HOURS_PER_YEAR = 8760.0
MAX_STATES = 1_000_000
MAX_BUS_FACTORS = 16_000_000


@dataclass(frozen=True, eq=False)
class Scenarios(Table):
    """Whole futures. Risk is the spread of a figure across them.

    A point-estimate weight may be negative. ``membership`` is below one only in a fuzzy model,
    which reads it in place of the probability.
    """

    probability: Floats
    membership: Floats = column(1.0)


@dataclass(frozen=True, eq=False)
class StateRows(Table):
    """``hours`` of one year of one scenario, in one block of the load curve.

    ``load`` multiplies the network's loads. ``wind`` and ``solar`` are shares of rating.
    """

    scenario: Ints
    year: Ints = column(1)
    block: Ints = column(0)
    hours: Floats = column(HOURS_PER_YEAR)
    load: Floats = column(1.0)
    price_per_mwh: Floats = column(0.0)
    wind: Floats = column(1.0)
    solar: Floats = column(1.0)


@dataclass(frozen=True, eq=False)
class Outages(Table):
    state: Ints
    branch: Ints


@dataclass(frozen=True, eq=False)
class States:
    """``bus_load`` is a further factor on load, by state and bus, or is empty."""

    scenarios: Scenarios
    rows: StateRows
    bus_load: Floats = field(default_factory=lambda: np.empty((0, 0)))
    outages: Outages = field(default_factory=Outages.of)

    def __post_init__(self) -> None:
        rows, probability = self.rows, self.scenarios.probability
        refuse_too_many_states(len(rows), self.bus_load.size)
        values = np.r_[rows.hours, rows.load, rows.wind, rows.solar, self.bus_load.ravel()]
        rules = {
            "there must be a state": len(rows) > 0,
            "probabilities must sum to one": abs(probability.sum() - 1) < 1e-6,
            "each state must name a scenario, and each scenario have a state": np.array_equal(
                np.unique(rows.scenario), np.arange(len(probability))
            ),
            "years count from one, blocks from zero": (rows.year >= 1).all()
            and (rows.block >= 0).all(),
            "hours must be positive": (rows.hours > 0).all(),
            "values must be finite and not negative": np.isfinite(rows.price_per_mwh).all()
            and ((values >= 0) & (values < np.inf)).all(),
            "bus_load must have a row for each state": len(self.bus_load) in (0, len(rows)),
            "an outage must name a state and a branch": (self.outages.branch >= 0).all()
            and ((self.outages.state >= 0) & (self.outages.state < len(rows))).all(),
        }
        for rule, holds in rules.items():
            if not holds:
                raise InputError.at("states", rule, "Correct them, or have them generated")

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def fuzzy(self) -> bool:
        return bool((self.scenarios.membership < 1).any())

    @property
    def probability(self) -> Floats:
        """Of each state's scenario."""
        return self.scenarios.probability[self.rows.scenario]

    def outage_patterns(self) -> tuple[Ints, list[tuple[int, ...]]]:
        """The pattern of each state, and each pattern's branches. Pattern 0 has none out."""
        by_state: dict[int, set[int]] = {}
        for row in self.outages.rows():
            by_state.setdefault(row["state"], set()).add(row["branch"])
        patterns: dict[tuple[int, ...], int] = {(): 0}
        of_state = np.zeros(len(self), np.int64)
        for state, branches in by_state.items():
            of_state[state] = patterns.setdefault(tuple(sorted(branches)), len(patterns))
        return of_state, list(patterns)


def refuse_too_many_states(states: int, bus_factors: int = 0) -> None:
    for count, limit, what in (
        (states, MAX_STATES, "states"),
        (bus_factors, MAX_BUS_FACTORS, "load factors by state and bus"),
    ):
        if count > limit:
            raise TooLargeError.at(
                "uncertainty",
                f"it makes {count:,} {what}, and the limit is {limit:,}",
                "Use fewer scenarios, years or load blocks",
            )
