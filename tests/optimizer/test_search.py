import itertools
from dataclasses import replace

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from gridwright_core.api.optimizer import SearchRequest
from gridwright_core.errors import InputError
from gridwright_core.plan_check import resolve_plan
from gridwright_core.plans import Investment, unpack
from gridwright_optimizer.algorithms import ALGORITHMS
from gridwright_optimizer.archive import thin
from gridwright_optimizer.engine import OptimizerEngine
from gridwright_optimizer.space import Space
from tests.support.networks import bundled, feeder
from tests.support.studies import GENERATOR, SERVICES, SITING, batch_of, optimize, problem_of, unit

FEEDER = bundled("baran-wu-33")
STAGED = problem_of(
    feeder(6, seed=2),
    candidates=[
        {
            "name": "unit",
            "kind": "generator",
            "count": 2,
            "years": [1, 2],
            "step_kw": 900,
            "max_kw": 1800,
            "cost_per_kw": 1000,
            "cost_per_mwh": 67,
            "co2_kg_per_mwh": 365,
        },
        {"name": "line", "kind": "reinforcement", "years": [1, 2], "cost_per_unit": 50_000},
    ],
    grid={"co2_kg_per_mwh": 632},
    horizon={"years": 2, "discount_rate": 0.12},
    prices={"energy_per_mwh": 60},
    objectives={"minimize": ["technical_dissatisfaction", "total_cost", "emissions_t"]},
)


def searching(problem, seed=1, **search):
    return replace(
        problem,
        study=problem.study.but(seed=seed, search=problem.study.search.model_copy(update=search)),
    )


def plans_of(problem, batch):
    return unpack(batch, problem.study, problem.network)


@pytest.mark.parametrize(
    ("network", "buses", "loss"),
    [
        ("baran-wu-33", {"6"}, 103.966),
        ("baran-wu-33", {"13", "30"}, 85.910),
        ("baran-wu-33", {"14", "24", "30"}, 71.457),
        ("portugal-94", {"19", "25", "58"}, 72.932),
    ],
)
def test_auto_finds_the_best_known_placements(network, buses, loss):
    problem = problem_of(
        bundled(network), candidates=[GENERATOR | {"count": len(buses), "max_kw": 4000}]
    )
    found = optimize(problem).found
    assert found.objectives[0, 0] == approx(loss, rel=5e-5)
    assert {item.bus for item in plans_of(problem, found.plans)[0]} == buses


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_nears_the_optimum_repeatably_and_evaluates_no_plan_twice(algorithm):
    seen = []

    class Counting:
        survey = staticmethod(SERVICES.evaluator.survey)

        def evaluate(self, problem, plans, metrics):
            seen.extend(plans_of(problem, plans))
            return SERVICES.evaluator.evaluate(problem, plans, metrics)

    data = {
        "candidates": [GENERATOR | {"count": 2}],
        "search": {"algorithm": algorithm, "evaluations": 4000},
    }
    problem = problem_of(FEEDER, **data)
    last = optimize(
        problem, replace(SERVICES, optimizer=OptimizerEngine(Counting(), SERVICES.decision))
    )
    assert len(set(seen)) == len(seen) == last.evaluations <= 4000
    assert last.found.objectives[0, 0] == approx(85.910, rel=0.03)
    assert np.array_equal(optimize(problem).found.objectives, last.found.objectives)


def true_front(problem):
    builds = [
        unit(bus, kw, year=year) for bus in range(2, 7) for year in (1, 2) for kw in (900, 1800)
    ]
    pairs = [
        (a, b)
        for a, b in itertools.combinations(builds, 2)
        if a.bus != b.bus or (a.year != b.year and a.kw + b.kw <= 1800)
    ]
    lines = [
        (Investment(candidate="line", branch=name, units=1, year=year),)
        for name in problem.network.branches.id
        for year in (1, 2)
    ]
    plans = [a + b for a in [(), *zip(builds), *pairs] for b in [(), *lines]]
    values = SERVICES.evaluator.evaluate(
        problem, batch_of(problem, *plans), problem.study.objectives.names
    ).values
    return values[moocore.is_nondominated(values)], len(plans)


@pytest.mark.parametrize(("algorithm", "share"), [("auto", 0.6), ("binary_pso", 4), ("nsga2", 4)])
def test_the_search_returns_the_true_front_of_a_small_case(algorithm, share):
    front, count = true_front(STAGED)
    problem = searching(STAGED, algorithm=algorithm, evaluations=int(count * share))
    found = optimize(problem).found.objectives
    assert len(front) > 10
    assert sorted(found.round(5).tolist()) == sorted(front.round(5).tolist())


@pytest.mark.parametrize("algorithm", ["auto", "mopso", "nsga2", "binary_pso", "real_pso"])
def test_a_front_is_feasible_non_dominated_and_within_its_size(algorithm):
    problem = problem_of(
        FEEDER, **SITING, search={"algorithm": algorithm, "evaluations": 3000, "front_size": 15}
    )
    found = optimize(problem).found
    scores = SERVICES.evaluator.evaluate(problem, found.plans, problem.study.objectives.names)
    assert 3 < len(found.plans) <= 15
    assert not scores.violation.any()
    assert np.array_equal(scores.of(problem.study.objectives.names), found.objectives)
    assert moocore.is_nondominated(found.objectives).all()


@pytest.mark.parametrize("algorithm", ["auto", "pso_bfa"])
def test_a_search_resumed_from_any_checkpoint_ends_the_same(algorithm):
    problem = problem_of(FEEDER, search={"algorithm": algorithm, "evaluations": 2000})
    news = list(SERVICES.optimizer.optimize(SearchRequest(problem)))
    journal = tuple(checkpoint for progress in news for checkpoint in progress.checkpoints)
    for kept in (1, len(journal) // 2, len(journal)):
        resumed = optimize(problem, journal=journal[:kept])
        assert plans_of(problem, resumed.found.plans) == plans_of(problem, news[-1].found.plans)
    with pytest.raises(InputError, match="another search"):
        optimize(searching(problem, seed=2), journal=journal)


def test_with_no_feasible_plan_the_nearest_comes_first():
    problem = problem_of(
        FEEDER,
        candidates=[GENERATOR | {"count": 1, "step_kw": 100, "max_kw": 500}],
        limits={"voltage_min_pu": 0.99},
    )
    found = optimize(problem).found
    every = batch_of(problem, *([unit(bus, 500)] for bus in range(2, 34)))
    assert found.violation[0] == SERVICES.evaluator.evaluate(problem, every).violation.min() > 0


@given(st.integers(0, 10_000))
def test_any_genome_is_a_plan_that_the_study_allows_and_encodes_back(seed):
    space = Space(STAGED.study.candidates, SERVICES.evaluator.survey(STAGED, 0, 0).maps)
    genomes = space.canonical(
        space.from_unit(np.random.default_rng(seed).random((20, space.dimension)))
    )
    assert np.array_equal(space.encode(space.decode(genomes)), genomes)
    for plan in plans_of(STAGED, space.decode(genomes)):
        assert resolve_plan(plan, ["here"] * len(plan), STAGED.study, STAGED.network) == (plan, [])


@given(st.integers(0, 10_000), st.integers(2, 5), st.integers(0, 12))
def test_thinning_leaves_exactly_the_count_and_keeps_the_ends(seed, objectives, count):
    front = np.random.default_rng(seed).dirichlet(np.ones(objectives), 12)
    kept = thin(front, count)
    assert len(set(kept)) == len(kept) == count
    assert set(front.argmin(axis=0)[:count]) <= set(kept)
