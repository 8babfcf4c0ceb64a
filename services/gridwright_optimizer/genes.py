"""The values that each gene of a candidate's investments can take."""

import math
from enum import IntEnum

import numpy as np

from gridwright_core.study.candidates import Candidate, Capacitor, Generator, Reinforcement, Upfc
from gridwright_core.table import Floats

# A continuous range is cut into at least this many round steps, and no range into over the most.
_LEAST_STEPS = 2000
_MOST_STEPS = 30_000


class Gene(IntEnum):
    """Level 0 of ``SIZE`` builds nothing. The last two mean what ``COLUMNS`` says."""

    SITE = 0
    YEAR = 1
    SIZE = 2
    SECOND = 3
    THIRD = 4


COLUMNS = {
    "generator": ("kw", "power_factor", "output_share"),
    "capacitor": ("kvar",),
    "upfc": ("series_pu", "shunt_pu", "voltage_band_pu"),
    "reinforcement": ("units",),
}


def ladders(candidate: Candidate, sites: int) -> list[Floats]:
    """The rising values of each ``Gene``. One that does not apply has a single value."""
    match c := candidate:
        case Generator():
            sizes = [
                _steps(c.min_kw, c.max_kw, c.step_kw),
                _steps(*c.power_factor, None),
                _steps(*c.output_share, None),
            ]
        case Capacitor():
            sizes = [_steps(c.min_kvar, c.max_kvar, c.step_kvar)]
        case Upfc():
            low, high = c.voltage_band_pu or (0.0, 0.0)
            sizes = [
                _steps(0, c.max_series_pu, c.step_series_pu),
                _steps(0, c.max_shunt_pu, c.step_shunt_pu),
                (low + _steps(0, high - low, c.step_band_pu)).round(12),
            ]
        case Reinforcement():
            sizes = [np.arange(c.max_units + 1.0)]
    sizes[0] = np.union1d(0.0, sizes[0])
    years = np.arange(c.years[0], c.years[1] + 1.0)
    return [np.arange(float(sites)), years, *sizes, *[np.zeros(1)] * (3 - len(sizes))]


def _steps(low: float, high: float, step: float | None) -> Floats:
    """The multiples of ``step`` in the range; with no step, fine round ones and both ends."""
    if low == high and step is None:
        return np.array([low], float)
    stride = step or 10.0 ** math.floor(math.log10(high / _LEAST_STEPS))
    stride *= max(1, math.ceil((high - low) / stride / _MOST_STEPS))
    values = (
        np.arange(math.ceil(low / stride - 1e-9), math.floor(high / stride + 1e-9) + 1) * stride
    )
    values = values.round(12).clip(low, high)
    return np.asarray(values if step else np.union1d(values, [low, high]))
