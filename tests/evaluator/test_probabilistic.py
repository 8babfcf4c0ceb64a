"""Method E: reliability, point estimates, investors and screening."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import gridwright
from tests.support import oracles
from tests.support.networks import bundled
from tests.support.studies import GENERATOR, SERVICES, detail, metrics, problem_of, unit

FEEDER = bundled("ieee-37")
MAINS, LATERALS = ["s-1", "1-2", "2-3", "3-4"], ["1-a", "2-b", "3-c", "4-d"]
WORKED = gridwright.build_network(
    [(*name.split("-"), 0.1, 0.1) for name in MAINS + LATERALS],
    {"a": (5000, 0), "b": (4000, 0), "c": (3000, 0), "d": (2000, 0)},
    base_kv=20,
    source="s",
)
FAILURES = {
    "switching_h": 0.5,
    "branches": {
        name: {"failures_per_year": rate, "repair_h": 4 if name in MAINS else 2}
        for name, rate in zip(
            MAINS + LATERALS, [0.2, 0.1, 0.3, 0.2, 0.2, 0.6, 0.4, 0.2], strict=True
        )
    },
}
PROTECTED = FAILURES | {"fuses": LATERALS, "switches": MAINS[1:]}


@pytest.mark.parametrize(
    ("load_kw", "loss", "lowest"), [(2457, 58.859, 0.95725), (4500, 209.36, 0.91906)]
)
def test_reference_feeder(load_kw, loss, lowest):
    problem = problem_of(FEEDER, demand={"scale": load_kw / 2457})
    buses = detail(problem).bus_results
    assert metrics(problem)["loss_kw"] == approx(loss, rel=3e-5)
    assert (buses.bus[buses.vm_pu.argmin()], buses.vm_pu.min()) == ("740", approx(lowest, abs=6e-6))


@pytest.mark.parametrize(
    ("settings", "eens", "saifi", "saidi"),
    [
        (FAILURES, 84.0, 2.2, 6.0),
        (FAILURES | {"fuses": LATERALS}, 54.8, 1.15, 3.9),
        (PROTECTED, 35.2, 1.15, 2.7625),
    ],
)
def test_worked_check(settings, eens, saifi, saidi):
    found = metrics(problem_of(WORKED, reliability=settings))
    assert (found["eens_mwh"], found["saifi"], found["saidi_h"]) == approx((eens, saifi, saidi))


def test_a_generator_carries_its_island_up_to_its_capacity():
    problem = problem_of(WORKED, reliability=PROTECTED)
    # After a fault on each main section, 9, 5, 2 and 2 MW lie behind a switch or a fuse.
    spared = sum(
        rate * 3.5 * min(3, behind) for rate, behind in ((0.2, 9), (0.1, 5), (0.3, 2), (0.2, 2))
    )
    assert metrics(problem, unit("d", 3000))["eens_mwh"] == approx(35.2 - spared)
    alone = problem_of(WORKED, reliability=PROTECTED | {"islanding": False})
    assert metrics(alone, unit("d", 3000))["eens_mwh"] == approx(35.2)


def test_outages_are_priced_by_customer_class():
    classes = [
        {"name": "works", "cost_per_kwh": 10, "buses": ["a"]},
        {"name": "homes", "cost_per_kwh": 1},
    ]
    found = metrics(problem_of(WORKED, reliability=FAILURES | {"classes": classes}))
    assert found["outage_cost"] == approx(6 * (5000 * 10 + 9000 * 1))


@pytest.mark.parametrize("method", ["two_point", "three_point"])
def test_point_estimates_of_loss_are_close_to_a_large_sample(method):
    def moments(**uncertainty):
        laws = {"load": {"sd": 0.15}, "price": {"sd": 0.2}}
        found = metrics(
            problem_of(FEEDER, prices={"energy_per_mwh": 60}, uncertainty=laws | uncertainty)
        )
        return found["loss_kw"], found["loss_kw_std"]

    estimate, sample = moments(method=method), moments(method="monte_carlo", scenarios=200_000)
    assert estimate[0] == approx(sample[0], rel=2e-3)
    assert estimate[1] == approx(sample[1], rel=0.015)


@pytest.mark.parametrize("mode", ["scheduled", "opf"])
def test_a_projects_return_and_risk(mode):
    problem = problem_of(
        FEEDER,
        candidates=[GENERATOR | {"cost_per_kw": 750, "cost_per_mwh": 60.9}],
        horizon={"years": 10},
        prices={"energy_per_mwh": 70},
        operation={"mode": mode},
        uncertainty={"method": "two_point", "price": {"sd": 0.2}},
        investors={"incentive_per_mwh": 2, "min_return": -0.5},
    )
    # At $84 it runs all year. At $56 it never runs, and the capital is lost.
    cash = 0.4 * 8760 * (84 + 2 - 60.9)
    good = brentq(lambda r: sum(cash / (1 + r) ** t for t in range(1, 11)) - 300_000, 0, 1)
    found = metrics(problem, unit(737, 400))
    assert found["project_return"] == approx((good - 1) / 2, abs=1e-4)
    assert found["project_risk"] == approx((good + 1) / 2, abs=1e-4)
    assert (found["capacity_factor"], found["capacity_factor_std"]) == approx((0.5, 0.5), abs=1e-4)
    assert found["energy_share"] == approx(200 / 2457, abs=1e-4)
    assert found["private_investment"] == 300_000


def test_screening_ranks_buses_by_the_loss_that_a_trial_unit_saves():
    ranking = SERVICES.evaluator.screen(problem_of(FEEDER, screening={"keep": 5, "probe_kw": 100}))
    base = oracles.solve(FEEDER).loss_kw
    expected = [
        1 - oracles.solve(FEEDER, injected_kva={bus: 100}).loss_kw / base for bus in ranking.bus
    ]
    assert len(ranking) == 35
    assert ranking.loss == approx(expected, abs=1e-7)
    assert (np.diff(expected) <= 1e-9).all()
