"""Method D: build years, reinforcement, and its three objectives."""

from dataclasses import replace

import numpy as np
from pytest import approx

from gridwright_core.plans import Investment
from gridwright_evaluator.engine import EvaluatorEngine
from tests.support import oracles
from tests.support.networks import feeder
from tests.support.studies import batch_of, detail, metrics, problem_of, score, unit

NETWORK = feeder(8, seed=3, drop_pu=0.065)
STAGED = {"years": [1, 3], "count": 2}
DATA = {
    "candidates": [
        {
            "name": "gas",
            "kind": "generator",
            "max_kw": 900,
            "cost_per_kw": 1100,
            "cost_per_mwh": 67,
            "co2_kg_per_mwh": 365,
        }
        | STAGED,
        {
            "name": "wind",
            "kind": "generator",
            "technology": "wind",
            "max_kw": 900,
            "cost_per_kw": 1200,
            "cost_per_mwh": 45,
        }
        | STAGED,
        {"name": "line", "kind": "reinforcement", "cost_per_unit": 90_000} | STAGED,
        {
            "name": "station",
            "kind": "reinforcement",
            "target": "substation",
            "unit_kva": 1500,
            "cost_per_unit": 2e5,
        }
        | STAGED,
    ],
    "grid": {"substation_kva": 6400, "default_branch_kva": 6000, "co2_kg_per_mwh": 632},
    "horizon": {"years": 3, "discount_rate": 0.12, "investment_timing": "end"},
    "demand": {
        "growth": 0.04,
        "levels": [{"load": 1, "hours": 3000}, {"load": 0.7, "hours": 5760, "price": 0.6}],
    },
    "prices": {"energy_per_mwh": 60},
    "uncertainty": {
        "load": {"sd": 0.02, "states": 3},
        "price": {"sd": 0.1, "states": 3},
        "wind": {"scale_m_s": 8.78, "states": 4},
    },
}
PROBLEM = problem_of(NETWORK, **DATA)
PLAN = (
    unit(6, 900, 0.9, "gas", year=2, output_share=0.5),
    unit(8, 500, 1.0, "wind"),
    Investment(candidate="line", branch="1-2", units=1, year=3),
    Investment(candidate="station", units=1, year=2),
)


def ramp(value, full, none):
    return np.clip((value - none) / (full - none), 0, 1)


def test_the_three_objectives_match_a_plain_loop():
    cost = 500 * 1200 / 1.12 + (900 * 1100 + 2e5) / 1.12**2 + 90_000 / 1.12**3
    emissions, satisfaction, worst = 0.0, np.zeros((3, 3)), 1.0
    for row, chance in zip(PROBLEM.states.rows.rows(), PROBLEM.states.probability, strict=True):
        year, hours = row["year"], row["hours"] * chance
        gas, wind = complex(PLAN[0].kw, PLAN[0].kvar) * 0.5 * (year >= 2), 500 * row["wind"]
        circuits = 1 + (NETWORK.branches.id == "1-2") * (year >= 3)
        flow = oracles.solve(NETWORK, row["load"], {"6": gas, "8": wind}, circuits)
        bought = flow.import_kva.real
        cost += (
            hours * (bought * row["price_per_mwh"] + gas.real * 67 + wind * 45) / 1e3 / 1.12**year
        )
        emissions += hours * (bought * 632 + gas.real * 365) / 1e6
        size = np.abs(flow.voltage)
        loading = np.maximum(abs(flow.sent_kva), abs(flow.returned_kva)) / (6000 * circuits)
        parts = (
            np.minimum(ramp(size, 0.95, 0.9), ramp(size, 1.05, 1.1)),
            ramp(loading, 0.9, 1),
            ramp(np.array([abs(flow.import_kva) / (6400 + 1500 * (year >= 2))]), 0.8, 1),
        )
        satisfaction[year - 1] += [hours / 8760 * part.mean() for part in parts]
        worst = min(worst, *(part.min() for part in parts))
    found = metrics(PROBLEM, *PLAN)
    assert found["total_cost"] == approx(cost, rel=1e-7)
    assert found["emissions_t"] == approx(emissions, rel=1e-7)
    assert 0 < worst < 1
    expected = 0.8 * (1 - satisfaction.min(axis=1)).mean() + 0.2 * (1 - worst)
    assert found["technical_dissatisfaction"] == approx(expected, rel=1e-5)


def test_an_asset_has_no_effect_before_its_year_and_is_discounted_from_it():
    base = detail(PROBLEM).year_results
    for item in PLAN:
        late = replace(item, year=3)
        years = detail(PROBLEM, late).year_results
        for name, values in years.columns().items():
            assert values[:2] == approx(getattr(base, name)[:2], rel=1e-12), name
        assert (years.loss_mwh[2], years.substation_loading[2]) < (
            base.loss_mwh[2],
            base.substation_loading[2],
        )
        first = metrics(PROBLEM, replace(item, year=1))["investment_cost"]
        assert metrics(PROBLEM, late)["investment_cost"] == approx(first / 1.12**2)


def test_a_yearly_budget_is_met_by_staging():
    problem = problem_of(NETWORK, **DATA, limits={"yearly_investment": 1.3e6})
    staged, at_once = score(problem, PLAN, [replace(item, year=1) for item in PLAN])
    assert staged.feasible
    assert "yearly_investment is 1.88e+06" in at_once.cause


def test_no_flow_is_solved_twice():
    engine, problem = EvaluatorEngine(), replace(PROBLEM)

    def flows(*plans):
        return engine.evaluate(problem, batch_of(problem, *plans), ["loss_kw"]).flows

    gas, wind, loads = replace(PLAN[0], year=1), PLAN[1], 2 * 3
    assert len(problem.states) == 3 * loads * 3 * 4
    assert flows([gas], [gas]) == 3 * loads  # neither price nor wind moves its flows
    assert flows([wind]) == 3 * loads * 4
    assert flows([gas], [wind]) == 0
    assert flows([gas, replace(wind, year=3)]) == loads * 4  # its first two years are known
