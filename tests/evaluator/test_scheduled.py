"""Method C: scheduled operation, savings and risk."""

import numpy as np
import pytest
from pytest import approx

from tests.support import oracles
from tests.support.networks import bundled
from tests.support.studies import GENERATOR, detail, metrics, problem_of, score, unit

FEEDER = bundled("feeder-30")
HIGH_SOURCE = {"source_voltage_pu": 1.05}


@pytest.mark.parametrize(
    ("source", "loss", "lowest"), [(1.05, 1192.36, 0.85619), (1.0, 1365.59, 0.79153)]
)
def test_reference_feeder(source, loss, lowest):
    problem = problem_of(FEEDER, grid={"source_voltage_pu": source})
    found, buses = metrics(problem), detail(problem).bus_results
    assert (FEEDER.buses.load_kw.sum(), FEEDER.buses.load_kvar.sum()) == approx((15_003, 4425))
    assert found["loss_kw"] == approx(loss, abs=0.006)
    assert found["voltage_min_pu"] == approx(lowest, abs=6e-6)
    assert buses.bus[buses.vm_pu.argmin()] == "14"


@pytest.mark.parametrize(
    ("sizes", "cut"),
    [
        ({13: 1900, 17: 1700, 19: 1000, 21: 1000, 24: 2800}, 1033.4),
        ({2: 1900, 14: 1400, 15: 1800, 17: 400, 24: 500, 26: 500, 27: 1400}, 952.8),
    ],
)
def test_reference_plans(sizes, cut):
    problem = problem_of(FEEDER, grid=HIGH_SOURCE, demand={"scale": 1.025})
    planned = metrics(problem, *map(unit, sizes, sizes.values()))
    assert metrics(problem)["loss_kw"] - planned["loss_kw"] == approx(cut, abs=0.06)


@pytest.mark.parametrize(
    ("load", "price", "limits", "binds"),
    [
        (1.0, 50, {}, None),
        (0.6, 56, {}, None),
        (1.0, 40, {"voltage_pu": [0.94, 1.1]}, "voltage_min_pu"),
        (0.4, 90, {"voltage_pu": [0.9, 1.06]}, "voltage_max_pu"),
        (1.0, 40, {"substation_loading": 1}, "substation_loading"),
        (0.3, 90, {"export_kw": 500}, "export_kw"),
    ],
)
def test_a_schedule_costs_what_the_opf_does(load, price, limits, binds):
    rng = np.random.default_rng(1)
    plans = [
        [
            unit(
                rng.choice(buses),
                rng.uniform(1500, 3000),
                0.95,
                candidate=rng.choice(["unit", "dear"]),
            )
            for buses in ([11, 12, 13, 14], [8, 15, 16, 17], [18, 19, 21], [24, 25, 27])
        ]
        for _ in range(8)
    ]
    data = {
        "candidates": [
            GENERATOR | {"cost_per_mwh": 57},
            GENERATOR | {"name": "dear", "cost_per_mwh": 61},
        ],
        "grid": HIGH_SOURCE | {"substation_kva": 11_000},
        "demand": {"levels": [{"load": load, "hours": 1}]},
        "prices": {"energy_per_mwh": price},
        "limits": {"voltage_pu": [0.5, 1.5]} | limits,
    }
    scheduled, optimal = (
        score(problem_of(FEEDER, operation={"mode": m}, **data), *plans)
        for m in ("scheduled", "opf")
    )
    assert all(plan.feasible for plan in scheduled)
    for ours, best in zip(scheduled, optimal, strict=True):
        assert ours.metrics["total_cost"] == approx(best.metrics["total_cost"], rel=1e-3)
    if binds:
        bound = {
            "voltage_min_pu": 0.94,
            "voltage_max_pu": 1.06,
            "substation_loading": 1,
            "export_kw": 500,
        }
        assert all(plan.metrics[binds] == approx(bound[binds], rel=1e-3) for plan in scheduled)


def test_savings_and_risks_match_a_plain_loop():
    problem = problem_of(
        FEEDER,
        candidates=[GENERATOR | {"cost_per_kw": 100, "cost_per_mwh": 45}],
        horizon={"years": 2, "discount_rate": 0.1},
        demand={
            "growth": 0.02,
            "scale": 0.8,
            "levels": [{"load": 1, "hours": 2000, "price": 2}, {"load": 0.6, "hours": 6760}],
        },
        prices={"energy_per_mwh": 50, "peak_loss_per_kw_year": 120},
        uncertainty={
            "method": "monte_carlo",
            "scenarios": 20,
            "growth": {"peak_sd": 0.03},
            "bus_load_sd": 0.05,
        },
        risk={"confidence": 0.9},
    )
    states, benefit = problem.states, np.zeros(20)
    for row, factors in zip(states.rows.rows(), states.bus_load, strict=True):
        before, after = (
            oracles.solve(FEEDER, row["load"] * factors, plan) for plan in ({}, {"13": 2000})
        )
        saved = (
            (before.import_kva - after.import_kva).real / 1e3 * row["hours"] * row["price_per_mwh"]
        )
        saved += (before.loss_kw - after.loss_kw) * 120 * (row["block"] == 0)
        benefit[row["scenario"]] += saved / 1.1 ** row["year"]
    running = 2 * 8760 * 45 * (1 / 1.1 + 1 / 1.21)
    saving, found = benefit - running - 200_000, metrics(problem, unit(13, 2000))
    assert found["net_saving"] == approx(saving.mean(), rel=1e-6)
    assert found["net_saving_std"] == approx(saving.std(), rel=1e-5)
    assert found["net_saving_cvar"] == approx(np.sort(saving)[:2].mean(), rel=1e-6)
    assert found["benefit_cost_ratio"] == approx(benefit.mean() / (running + 200_000), rel=1e-6)
    assert found["cost_benefit_ratio"] == approx(running / benefit.mean(), rel=1e-6)


def test_load_that_an_outage_cuts_off_is_unserved_and_costed():
    data = {"prices": {"energy_per_mwh": 50, "lost_load_per_mwh": 1000}}
    failing = {"method": "monte_carlo", "scenarios": 40, "outage_probability": 0.02}
    problem = problem_of(FEEDER, uncertainty=failing, **data)
    lines, lost_kw = FEEDER.branches, 0.0
    for state in range(40):
        out, dead = problem.states.outages.branch[problem.states.outages.state == state], set()
        for branch, (start, end) in enumerate(zip(lines.from_bus, lines.to_bus, strict=True)):
            if branch in out or start in dead:
                dead.add(end)
        lost_kw += FEEDER.buses.load_kw[list(dead)].sum() / 40
    found = metrics(problem)
    assert found["unserved_mwh"] == approx(lost_kw * 8.76)
    assert found["total_cost"] > metrics(problem_of(FEEDER, **data))["total_cost"]


def test_solar_gives_only_what_the_sun_does():
    levels = [{"load": 1, "hours": 3000, "solar": 0.6}, {"load": 0.5, "hours": 5760, "solar": 0}]
    problem = problem_of(
        FEEDER, candidates=[GENERATOR | {"technology": "solar"}], demand={"levels": levels}
    )
    assert metrics(problem, unit(13, 1000))["generation_mwh"] == approx(0.6 * 3000)
