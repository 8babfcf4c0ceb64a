"""One number for each row of genes, so that rows can be compared and remembered cheaply."""

import math
from functools import cache

import numpy as np

from gridwright_core.table import Ints


def fingerprints(genes: Ints) -> Ints:
    """Equal rows have the same one. Two that differ have, at odds of under one in 10¹⁴.

    It is a sum with random weights, modulo 2⁶⁴. The odds hold for genes under 2¹⁷.
    """
    width = math.prod(genes.shape[1:])
    return np.asarray(genes.reshape(len(genes), width) @ _weights(width))


@cache
def _weights(width: int) -> Ints:
    return np.random.default_rng(0).integers(-(2**63), 2**63, width)
