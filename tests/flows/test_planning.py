"""The stages, on studies at the edge of what they allow."""

import numpy as np
import pytest

from gridwright.bundled import EXAMPLES
from gridwright.loading import read_study
from gridwright.planning.pipeline import compute
from gridwright.planning.runner import Runner
from gridwright.report.page import render
from gridwright.revisiting import plan_of
from gridwright_core.errors import InputError
from gridwright_evaluator.engine import EvaluatorEngine
from gridwright_optimizer.space import Space
from tests.support.networks import bundled
from tests.support.studies import GENERATOR, SERVICES, problem_for, study_of


def run(**data):
    study = study_of(bundled("baran-wu-33"), **({"search": {"evaluations": 300}} | data))
    record = compute(Runner(SERVICES), study, "edge", None)
    assert record.study.name in render(record)
    return record


def test_a_limit_that_reduced_states_hide_and_that_cannot_be_drawn_in():
    wind = GENERATOR | {"technology": "wind", "max_kw": 6000, "step_kw": 100, "cost_per_kw": 100}
    laws = {"load": {"sd": 0.1}, "wind": {"scale_m_s": 7}}
    data = {
        "candidates": [wind],
        "prices": {"energy_per_mwh": 70},
        "uncertainty": {"method": "monte_carlo", **laws},
        "objectives": {"maximize": ["net_saving"]},
        "limits": {"export_kw": 0},
    }
    reduced, full = run(**data, reduction={"scenarios": 10}), run(**data)
    assert reduced.chosen.feasible
    assert reduced.chosen.metrics["net_saving"] > 0.95 * full.chosen.metrics["net_saving"]


def test_a_sweep_outlives_a_member_with_no_solution():
    record = run(analysis={"sweep": {"key": "demand.scale", "values": [1.1, 9]}})
    fine, hopeless = (entry.plan for entry in record.with_role("sweep"))
    assert fine.feasible and not hopeless.feasible
    assert "cannot carry" in hopeless.cause
    with pytest.raises(InputError, match="member of the sweep"):
        plan_of(record, len(record.entries) - 2)


def test_the_substation_is_the_only_place_for_a_transformer():
    station = {"name": "more", "kind": "reinforcement", "target": "substation", "unit_kva": 1000}
    record = run(
        candidates=[station],
        grid={"substation_kva": 4000},
        objectives={"minimize": ["substation_loading"]},
        analysis={"places": 3},
    )
    assert [entry.plan for entry in record.with_role("place")] == [record.chosen]


def test_screening_keeps_the_best_buses_that_are_not_ruled_out():
    record = run(candidates=[GENERATOR | {"exclude": ["17", "18"]}], screening={"keep": 2})
    assert {item.bus for item in record.chosen.investments} <= {"15", "16"}
    assert set(record.sensitivities.bus[:4]) == {"15", "16", "17", "18"}


@pytest.mark.parametrize("example", [name for name in EXAMPLES if name != "upfc"])
def test_no_figure_depends_on_the_batch_that_its_plan_is_in(example):
    """Else replicas, which split batches, would lead the search elsewhere."""
    problem = problem_for(read_study(example, {"uncertainty.scenarios": 30}))
    space = Space(problem.study.candidates, SERVICES.evaluator.survey(problem, 0, 0).maps)
    points = np.random.default_rng(0).random((9, space.dimension))
    plans = space.decode(space.canonical(space.from_unit(points)))
    whole = EvaluatorEngine().evaluate(problem, plans)
    for size in (1, 2):
        engine = EvaluatorEngine()
        parts = np.concatenate([engine.evaluate(problem, own).values for own in plans.split(size)])
        assert np.array(whole.metrics)[(parts != whole.values).any(axis=0)].tolist() == []
