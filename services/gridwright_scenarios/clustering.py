"""Groups of similar values, found without random numbers."""

import numpy as np

from gridwright_core.table import Floats, Ints

_ROUNDS = 25


def cluster(features: Floats, weights: Floats, most: int) -> Ints:
    """Weighted k-means: the group of each row. Too few distinct rows give fewer groups.

    It starts by halving the most scattered group until there are enough.
    """
    from scipy.cluster.vq import vq

    group = np.zeros(len(features), np.int64)
    scatter = [_scatter(features, weights)]
    while len(scatter) < most:
        widest = int(np.argmax([part.sum() for part in scatter]))
        members = np.flatnonzero(group == widest)
        values = features[members, scatter[widest].argmax()]
        upper = values > np.average(values, weights=weights[members])
        if upper.all() or not upper.any():
            break
        group[members[upper]] = len(scatter)
        scatter[widest] = _scatter(features[members[~upper]], weights[members[~upper]])
        scatter.append(_scatter(features[members[upper]], weights[members[upper]]))
    for _ in range(_ROUNDS):
        nearest = vq(features, means(features, weights, group), check_finite=False)[0]
        if np.array_equal(nearest, group):
            break
        group = np.unique(nearest, return_inverse=True)[1]
    return group


def means(features: Floats, weights: Floats, group: Ints) -> Floats:
    """By group and feature."""
    totals = np.zeros((group.max() + 1, features.shape[1]))
    np.add.at(totals, group, features * weights[:, None])
    return np.asarray(totals / np.bincount(group, weights)[:, None])


def _scatter(features: Floats, weights: Floats) -> Floats:
    spread = features - np.average(features, axis=0, weights=weights)
    return np.asarray((spread**2 * weights[:, None]).sum(axis=0) * (np.ptp(features, axis=0) > 0))
