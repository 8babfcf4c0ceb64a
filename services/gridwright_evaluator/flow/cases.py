"""What is to be solved: each case is a set of new assets under one operating condition."""

from typing import NamedTuple, Self

import numpy as np

from gridwright_core.table import Floats, Ints


class Points(NamedTuple):
    """Operating conditions. The links out at point i are ``out_link[out_start[i]:out_start[i+1]]``.

    ``node_load`` has a further factor by point and node, or no columns.
    """

    load: Floats
    node_load: Floats
    out_start: Ints
    out_link: Ints
    price_per_mwh: Floats
    availability: Floats  # by point and technology

    @classmethod
    def at(cls, load: Floats) -> Self:
        """Conditions that differ only in a factor on all loads."""
        count, none = len(load), np.zeros(0, np.int64)
        starts = np.zeros(count + 1, np.int64)
        return cls(load, np.empty((count, 0)), starts, none, np.zeros(count), np.ones((count, 3)))


class Assets(NamedTuple):
    """New assets by build and slot, in per unit. An empty slot is all zeros, at NOWHERE."""

    node: Ints
    link: Ints
    q_per_p: Floats
    q: Floats
    susceptance: Floats
    circuits: Floats

    @classmethod
    def none(cls) -> Self:
        nowhere, zero = np.empty((1, 0), np.int64), np.empty((1, 0))
        return cls(nowhere, nowhere, zero, zero, zero, zero)


class Cases(NamedTuple):
    """``output`` is each slot's active power, by case and slot."""

    point: Ints
    build: Ints
    output: Floats

    @classmethod
    def bare(cls, count: int) -> Self:
        """One case for each point, with nothing built."""
        return cls(np.arange(count), np.zeros(count, np.int64), np.empty((count, 0)))
