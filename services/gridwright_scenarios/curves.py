"""The year as blocks of load, and how those blocks move as the peak and the energy grow."""

from dataclasses import dataclass

import numpy as np

from gridwright_core.states import HOURS_PER_YEAR
from gridwright_core.study.conditions import Demand, Level, Prices, Series
from gridwright_core.table import Floats, Table
from gridwright_scenarios import rts79
from gridwright_scenarios.clustering import cluster, means


@dataclass(frozen=True, eq=False)
class Blocks(Table):
    hours: Floats
    load: Floats
    price_per_mwh: Floats
    wind: Floats
    solar: Floats


def base_year(demand: Demand, prices: Prices) -> Blocks:
    price = prices.energy_per_mwh or 0.0
    if demand.series:
        blocks = _representatives(demand.series, price, demand.blocks)
    elif demand.curve:
        blocks = _representatives(Series(load=tuple(rts79.hourly_load())), price, demand.blocks)
    else:
        levels = demand.levels or (Level(load=1, hours=HOURS_PER_YEAR),)
        blocks = Blocks.from_rows(
            level.model_dump() | {"price_per_mwh": level.price * price} for level in levels
        )
    return blocks.replace(load=blocks.load * demand.scale)


def _representatives(series: Series, price: float, count: int) -> Blocks:
    """The peak step alone, then the means of groups of like steps, so that energy is kept too."""
    steps = np.empty((len(series.load), 4))
    steps[:, 0] = np.divide(series.load, max(series.load))
    steps[:, 1:] = price, 1.0, 1.0
    for index, values in enumerate((series.price_per_mwh, series.wind, series.solar), 1):
        if values:
            steps[:, index] = values
    ones, group = np.ones(len(steps)), np.zeros(len(steps), np.int64)
    others = np.arange(len(steps)) != steps[:, 0].argmax()
    if count > 1 and others.any():
        spread = np.where(np.ptp(steps, axis=0) > 0, steps.std(axis=0), 1.0)
        group[others] = 1 + cluster(steps[others] / spread, ones[others], count - 1)
    centres = means(steps, ones, group)
    if count == 1:
        centres[0] = steps[~others]
    blocks = Blocks(np.bincount(group) * HOURS_PER_YEAR / len(steps), *centres.T)
    return blocks.take(np.argsort(-blocks.load, kind="stable"))


def grown(blocks: Blocks, peak: Floats, energy: Floats) -> Floats:
    """The loads a·L + b whose peak and energy are these multiples of the base year's.

    The result has one more axis, for the blocks. The peak is always met. The energy is met as
    nearly as a curve can that neither rises above its peak nor falls below zero.
    """
    top, mean = blocks.load.max(), np.average(blocks.load, weights=blocks.hours)
    depth = top - blocks.load
    if not depth.any():
        return peak[..., None] * blocks.load
    slope = np.clip((peak * top - energy * mean) / (top - mean), 0, peak * top / depth.max())
    proportional = (peak == energy)[..., None]
    mapped = (peak[..., None] * top - slope[..., None] * depth).clip(0)
    return np.where(proportional, peak[..., None] * blocks.load, mapped)
