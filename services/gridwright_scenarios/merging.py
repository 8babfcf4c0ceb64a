"""Aggregation: each year's states are moved onto a few levels, so that they share power flows."""

from dataclasses import replace

import numpy as np

from gridwright_core.states import States
from gridwright_core.study.conditions import Reduction
from gridwright_core.table import distinct_rows, sum_by
from gridwright_scenarios.clustering import cluster, means


def merge_states(states: States, reduction: Reduction) -> States:
    """Every row stays, with its scenario and hours, so expectations and risks keep their meaning.

    A level stands at the mean of its members. The heaviest and lightest states of each year keep
    their own values, because limits bind there.
    """
    rows = states.rows
    asked = {
        "load": reduction.load_levels,
        "price_per_mwh": reduction.price_levels,
        "wind": reduction.wind_levels,
        "solar": reduction.solar_levels,
    }
    levels = {name: count for name, count in asked.items() if count}
    values = np.array([getattr(rows, name) for name in levels]).T
    bus_load = states.bus_load.copy()
    weights = np.maximum(rows.hours * np.abs(states.probability), 1e-30)
    total = rows.load * (bus_load.mean(axis=1) if bus_load.size else 1.0)
    for year in np.unique(rows.year):
        members = np.flatnonzero(rows.year == year)
        order = np.lexsort((-(rows.wind + rows.solar)[members], total[members]))
        if not len(members := np.sort(members[order[1:-1]])):
            continue
        weight, bins = weights[members], []
        for own, count in zip(values[members].T, levels.values(), strict=True):
            distinct, which = np.unique(own, return_inverse=True)
            bins.append(cluster(distinct[:, None], sum_by(which, weight), count)[which])
        cell = distinct_rows(np.array(bins).T)[1]
        values[members] = means(values[members], weight, cell)[cell]
        if bus_load.size and reduction.load_levels:
            bus_load[members] = means(bus_load[members], weight, cell)[cell]
    merged = rows.replace(**dict(zip(levels, values.T, strict=True)))
    return replace(states, rows=merged, bus_load=bus_load)
