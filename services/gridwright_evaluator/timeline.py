"""States boiled down to the distinct conditions that need a power flow, and their weights.

A *point* is a distinct operating condition. A *moment* is a point in a given year. Many states
can share a moment, and many moments a point.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridwright_core.errors import InputError
from gridwright_core.states import States
from gridwright_core.table import Floats, Ints, distinct_rows
from gridwright_evaluator.flow.cases import Points
from gridwright_evaluator.flow.circuit import Circuit
from gridwright_evaluator.flow.lanes import kernel

# The columns of `Points.availability`.
TECHNOLOGIES = ("fuelled", "wind", "solar")


class Weights(NamedTuple):
    """A sparse map from moments to (group, year) cells."""

    cell: Ints
    moment: Ints
    weight: Floats
    shape: tuple[int, int]

    def apply(self, values: Floats) -> Floats:
        """From plan × moment to plan × group × year."""
        totals = np.zeros((len(values), self.shape[0] * self.shape[1]))
        _accumulate(totals, values, self.cell, self.moment, self.weight)
        return totals.reshape(len(values), *self.shape)


@kernel
def _accumulate(totals: Floats, values: Floats, cell: Ints, moment: Ints, weight: Floats) -> None:
    # Not a matrix product: BLAS orders its sums by the size of the batch. Plans are the inner
    # loop, so that no addition waits for the one before it.
    for entry in range(len(cell)):
        for plan in range(len(values)):
            totals[plan, cell[entry]] += weight[entry] * values[plan, moment[entry]]


@dataclass(frozen=True, eq=False)
class Grouping:
    """Sums over the states of each year: for each scenario, or in expectation as one group."""

    hours: Weights
    priced_hours: Weights
    peak: Weights
    year_hours: Floats


class Timeline:
    def __init__(self, states: States, circuit: Circuit, years: int, price_matters: bool) -> None:
        _check(states, circuit, years)
        self.states, self.years = states, years
        rows = states.rows
        pattern, branches_out = states.outage_patterns()
        profile = distinct_rows(states.bus_load)[1] if states.bus_load.size else np.zeros(len(rows))
        features = np.c_[
            rows.load, profile, pattern, rows.wind, rows.solar, rows.price_per_mwh * price_matters
        ]
        # In order of load, the cases of a block need about as many iterations as each other.
        by_load = np.argsort(rows.load, kind="stable")
        first, group = distinct_rows(features[by_load])
        sample = by_load[np.sort(first)]
        point = np.empty(len(rows), np.int64)
        point[by_load] = np.argsort(np.argsort(first))[group]
        self._features = features[sample]

        links_out = [[k for k in circuit.link_of[list(out)] if k >= 0] for out in branches_out]
        out = [links_out[index] for index in pattern[sample]]
        self.points = Points(
            load=rows.load[sample],
            node_load=np.ascontiguousarray(states.bus_load[sample][:, circuit.topology.order])
            if states.bus_load.size
            else np.empty((len(sample), 0)),
            out_start=np.cumsum([0, *map(len, out)]),
            out_link=np.array([link for links in out for link in links], np.int64),
            price_per_mwh=rows.price_per_mwh[sample],
            availability=np.c_[np.ones(len(sample)), rows.wind[sample], rows.solar[sample]],
        )
        moments, self.moment_of_state = np.unique(
            (rows.year - 1) * len(sample) + point, return_inverse=True
        )
        self.moment_year, self.moment_point = np.divmod(moments, len(sample))
        self.year_start = np.searchsorted(self.moment_year, np.arange(years + 1))

    @cached_property
    def stand_ins(self) -> Ints:
        """By sensitivity and point: the first point that gives such a build the same injections.

        A build's sensitivity has bit 0 set if it has wind, bit 1 if solar, and bit 2 if price
        moves its dispatch.
        """
        table = []
        for bits in range(8):
            first, group = distinct_rows(self._features * [1, 1, 1, bits & 1, bits & 2, bits & 4])
            table.append(first[group])
        return np.array(table)

    @cached_property
    def expected(self) -> Grouping:
        return self._group(np.zeros(len(self.states), np.int64), self.states.probability, 1)

    @cached_property
    def by_scenario(self) -> Grouping:
        states = self.states
        return self._group(states.rows.scenario, np.ones(len(states)), len(states.scenarios))

    @cached_property
    def heaviest(self) -> Ints:
        """Each year's state of most load and least wind and sun, with no outage if there is one.

        Under a fuzzy load, it is the peak of the most plausible load.
        """
        rows, states = self.states.rows, self.states
        membership = states.scenarios.membership[rows.scenario]
        has_outage = np.isin(np.arange(len(rows)), states.outages.state)
        return _firsts(rows.year, rows.wind + rows.solar, -rows.load, has_outage, -membership)

    def _group(self, group: Ints, weight: Floats, groups: int) -> Grouping:
        rows, moments = self.states.rows, len(self.moment_year)
        cell = group * self.years + rows.year - 1
        keys, entry = np.unique(cell * moments + self.moment_of_state, return_inverse=True)

        def weights(values: Floats) -> Weights:
            totals = np.bincount(entry, values * weight)
            cells, moment = np.divmod(keys[totals != 0], moments)
            return Weights(cells, moment, totals[totals != 0].astype(float), (groups, self.years))

        is_peak = np.zeros(len(rows))
        is_peak[_firsts(rows.scenario * self.years + rows.year, -rows.load)] = 1
        hours = weights(rows.hours)
        year_hours = hours.apply(np.ones((1, moments)))
        return Grouping(
            hours, weights(rows.hours * rows.price_per_mwh), weights(is_peak), year_hours
        )


def _firsts(group: Ints, *keys: np.ndarray) -> Ints:
    """The first member of each group when sorted by the keys, the last key counting most."""
    order = np.lexsort((*keys, group))
    return np.asarray(order[np.unique(group[order], return_index=True)[1]])


def _check(states: States, circuit: Circuit, years: int) -> None:
    rows, network = states.rows, circuit.network
    cells = len(np.unique(rows.scenario * years + rows.year - 1))
    rules = {
        "each scenario must cover the years of the horizon, and no others": rows.year.max() <= years
        and cells == years * len(states.scenarios),
        "bus_load must have a column for each bus": states.bus_load.shape[1] == len(network.buses)
        or not states.bus_load.size,
        "an outage must name a branch": (states.outages.branch < len(network.branches)).all(),
    }
    for rule, holds in rules.items():
        if not holds:
            raise InputError.at("states", rule, "Generate them for this study and network")
