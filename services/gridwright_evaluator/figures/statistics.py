"""From a figure in each scenario, by plan and scenario, to one number for each plan."""

import numpy as np

from gridwright_core.table import Floats


def expectation(values: Floats, probability: Floats) -> Floats:
    return np.asarray((values * probability).sum(axis=1))


def deviation(values: Floats, probability: Floats) -> Floats:
    """A negative point-estimate weight can make the variance negative; it then counts as zero."""
    spread = values - expectation(values, probability)[:, None]
    return np.asarray(np.sqrt(expectation(spread**2, probability).clip(0)))


def upper_tail_mean(values: Floats, probability: Floats, confidence: float) -> Floats:
    """CVaR: the mean of the highest 1 − confidence of the probability."""
    order = np.argsort(-values, axis=1, kind="stable")
    reached = np.minimum(probability[order].cumsum(axis=1), 1 - confidence)
    weight = np.diff(reached, axis=1, prepend=0)
    return expectation(np.take_along_axis(values, order, axis=1), weight) / (1 - confidence)


def alpha_cuts(values: Floats, membership: Floats) -> tuple[Floats, Floats, Floats]:
    """The levels α, and at each the least and greatest value over all loads of membership ≥ α.

    Loads inside a cut count as well as its two ends, since a figure need not be monotone in load.
    """
    order = np.argsort(-membership, kind="stable")
    alphas = np.unique(membership)
    last = np.searchsorted(-membership[order], -alphas, side="right") - 1
    ranked = values[:, order]
    return (
        alphas,
        np.minimum.accumulate(ranked, axis=1)[:, last],
        np.maximum.accumulate(ranked, axis=1)[:, last],
    )


def centroid(values: Floats, membership: Floats) -> Floats:
    """The centre of area of the fuzzy number, whose sides run straight from cut to cut."""
    alphas, low, high = alpha_cuts(values, membership)
    width, middle = high - low, (high + low) / 2
    # By rows, or numpy would add up one plan's terms in another order when it is alone.
    width, middle = np.ascontiguousarray(width), np.ascontiguousarray(middle)
    w0, w1, m0, m1 = width[:, :-1], width[:, 1:], middle[:, :-1], middle[:, 1:]
    area = ((w0 + w1) / 2 * np.diff(alphas)).sum(axis=1)
    moment = ((w0 * (2 * m0 + m1) + w1 * (m0 + 2 * m1)) / 6 * np.diff(alphas)).sum(axis=1)
    return np.asarray(np.divide(moment, area, out=middle[:, -1].copy(), where=area > 0))
