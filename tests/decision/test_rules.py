import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from gridwright_core.errors import InputError
from gridwright_core.study.goals import Decision, Objectives
from gridwright_decision.engine import DecisionEngine

OBJECTIVES = Objectives(maximize=("gain",), minimize=("cost",))
VALUES = np.array([[100, 50], [90, 32], [60, 28], [0, 10.0]])


def rank(values=VALUES, **settings):
    return DecisionEngine().rank(values, OBJECTIVES, Decision(**settings))


def test_memberships_run_from_the_worst_on_the_front_to_the_best():
    assert rank().memberships == approx(np.array([[1, 0], [0.9, 0.45], [0.6, 0.55], [0, 1]]))


@pytest.mark.parametrize(
    ("settings", "scores"),
    [
        ({"rule": "fuzzy_sum"}, np.array([1, 1.35, 1.15, 1]) / 4.5),
        ({"rule": "weighted_sum", "weights": {"cost": 3}}, [0.25, 0.5625, 0.5625, 0.75]),
        ({"rule": "max_min"}, [0, 0.45, 0.55, 0]),
        (
            {"rule": "reference", "reference": {"gain": 0.6, "cost": 0.5}, "norm": 1},
            [0.1, 0.65, 0.95, -0.1],
        ),
    ],
)
def test_each_rule_by_hand(settings, scores):
    ranking = rank(**settings)
    assert ranking.score == approx(scores)
    assert ranking.order[0] == np.argmax(scores)


def test_fixed_memberships_are_clipped_and_ties_go_to_the_first_objective():
    ends = {"gain": {"worst": 0, "best": 50}, "cost": {"worst": 200, "best": 100}}
    ranking = rank(rule="weighted_sum", memberships=ends)
    assert ranking.score == approx([1, 1, 1, 0.5])
    assert ranking.order.tolist() == [0, 1, 2, 3]
    assert rank(VALUES[2:3], rule="weighted_sum", memberships=ends).fitness[0] == ranking.fitness[2]


@given(st.integers(0, 1000), st.sampled_from(["fuzzy_sum", "max_min", "reference"]))
def test_the_pick_depends_on_neither_units_nor_order(seed, rule):
    rng = np.random.default_rng(seed)
    values, order = rng.random((12, 2)), rng.permutation(12)
    assert (
        order[rank(values[order] * [1e6, 0.01] + 7, rule=rule).order[0]]
        == rank(values, rule=rule).order[0]
    )


@pytest.mark.parametrize(
    ("values", "settings", "words"),
    [
        (np.array([[1.0, np.nan]]), {}, "not finite"),
        (np.ones((2, 3)), {}, "a column for each objective"),
        (VALUES, {"weights": {"cots": 1}}, "Use 'cost'"),
        (VALUES, {"rule": "max_min", "weights": {"cost": 2}}, "does not use it"),
    ],
)
def test_bad_requests_are_explained(values, settings, words):
    with pytest.raises(InputError, match=words):
        rank(values, **settings)
