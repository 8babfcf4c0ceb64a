import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

from gridwright_core.errors import TooLargeError
from gridwright_core.states import Scenarios, StateRows, States
from gridwright_core.study.conditions import Reduction
from gridwright_scenarios.engine import ScenarioEngine

reduce = ScenarioEngine().reduce


def sample(seed, count):
    rng = np.random.default_rng(seed)
    columns = {"load": rng.uniform(0.5, 1.5, count), "price_per_mwh": rng.uniform(20, 200, count)}
    return States(
        Scenarios.of(probability=rng.dirichlet(np.ones(count))),
        StateRows.of(scenario=np.arange(count), **columns),
    )


def gaps(states):
    """Between scenarios, with each variable scaled to a variance of one."""
    points = np.c_[states.rows.load, states.rows.price_per_mwh]
    points = points / np.sqrt(np.cov(points.T, aweights=states.probability, ddof=0).diagonal())
    return cdist(points, points)


def plainly(states, count, method):
    distance, everyone = gaps(states), set(range(len(states)))

    def cost(kept):
        return states.probability @ distance[:, sorted(kept)].min(axis=1)

    if method == "forward":
        kept = set()
        while len(kept) < count:
            kept = min((kept | {other} for other in everyone - kept), key=cost)
    else:
        kept = dict(enumerate(states.probability))
        while len(kept) > count:
            _, dropped, heir = min(
                (kept[a] * distance[a, b], a, b) for a in kept for b in kept if a != b
            )
            kept[heir] += kept.pop(dropped)
    return sorted(kept), cost(kept)


@given(
    st.integers(0, 10_000),
    st.integers(3, 14),
    st.integers(1, 8),
    st.sampled_from(["forward", "backward"]),
)
def test_reduction_agrees_with_a_plain_transcription(seed, size, count, method):
    states, count = sample(seed, size), min(count, size - 1)
    reduced, (kept, distance) = (
        reduce(states, Reduction(scenarios=count, method=method)),
        plainly(states, count, method),
    )
    assert reduced.kept.tolist() == kept
    assert reduced.distance == approx(distance, rel=1e-5)
    assert reduced.states.probability == approx(
        np.bincount(gaps(states)[kept].argmin(axis=0), states.probability)
    )
    assert np.array_equal(reduced.states.rows.load, states.rows.load[kept])


def test_the_distance_is_that_of_optimal_transport():
    states = sample(5, 12)
    reduced = reduce(states, Reduction(scenarios=4))
    margins = np.r_[np.kron(np.eye(12), np.ones(4)), np.kron(np.ones(12), np.eye(4))]
    masses = np.r_[states.probability, reduced.states.probability]
    best = linprog(gaps(states)[:, reduced.kept].ravel(), A_eq=margins, b_eq=masses)
    assert reduced.distance == approx(best.fun, rel=1e-5)


@given(st.integers(0, 10_000), st.integers(1, 6))
def test_merging_keeps_the_mean_and_both_extremes(seed, levels):
    states = sample(seed, 60)
    merged = reduce(states, Reduction(load_levels=levels)).states
    before, after = states.rows.load, merged.rows.load
    assert len(np.unique(after)) <= levels + 2
    assert (after.min(), after.max()) == (before.min(), before.max())
    assert merged.probability @ after == approx(states.probability @ before)


def test_too_many_scenarios_are_refused():
    with pytest.raises(TooLargeError, match="limit is 12,000"):
        reduce(sample(0, 12_001), Reduction(scenarios=100))
