"""The AC OPF, and method B's UPFC."""

import os
import signal
from dataclasses import replace

import numpy as np
import psutil
import pytest
from pytest import approx

from gridwright.loading import read_study
from gridwright_core.errors import InputError, NoSolutionError
from gridwright_core.network import CostCurve
from gridwright_core.plans import Investment
from gridwright_evaluator.engine import EvaluatorEngine
from gridwright_evaluator.opf import program, solve
from gridwright_scenarios.rts79 import hourly_load
from tests.support.cases import CASES, needs_cases
from tests.support.networks import bundled, read, scaled
from tests.support.studies import SERVICES, batch_of, detail, metrics, problem_of

opf = SERVICES.evaluator.opf
RTS = bundled("rts-24")
UPFC = {"name": "upfc", "kind": "upfc", "max_series_pu": 0.3, "max_shunt_pu": 1.0}


def at_load(load, **data):
    usual = {"demand": {"levels": [{"load": load, "hours": 1}]}, "operation": {"mode": "opf"}}
    return problem_of(RTS, candidates=[UPFC], **(usual | data))


def upfc(bus, branch, series, shunt, **others):
    return Investment(
        candidate="upfc", bus=str(bus), branch=branch, series_pu=series, shunt_pu=shunt, **others
    )


@needs_cases
@pytest.mark.parametrize(
    ("case", "cost"),
    [
        ("5_pjm", 17_552),
        ("14_ieee", 2178.1),
        ("24_ieee_rts", 63_352),
        ("24_ieee_rts__api", 161_220),
        ("24_ieee_rts__sad", 76_918),
        ("30_ieee", 8208.5),
        ("118_ieee", 97_214),
        ("300_ieee", 565_220),
    ],
)
def test_pglib_costs(case, cost):
    assert opf(read(CASES / "pglib" / f"pglib_opf_case{case}.m").network).cost_per_h == approx(
        cost, rel=1e-4
    )


@pytest.mark.parametrize(
    ("load", "plan", "cost", "shed_mw"),
    [
        (1, [], 53_411.80, 0),
        (1.08, [], 61_037.02, 0),
        (1.1664, [], 840_256.92, 77.23),
        (1.1664, [upfc(11, "11-13", 0.05, 0.2)], 70_619.95, 0),
        (1.1664, [upfc(14, "14-16", 0.1824, 0.8053)], 70_280.36, 0),
        (1.1664, [upfc(18, "18-21", 0.1824, 0.8053)], 840_219.58, 77.23),
    ],
)
def test_reference_values(load, plan, cost, shed_mw):
    found = metrics(at_load(load), *plan)
    assert found["generation_cost"] + found["unserved_cost"] == approx(cost, rel=1e-5)
    assert found["unserved_mwh"] == approx(shed_mw, abs=0.005)


def test_zero_ratings_give_the_base_case():
    problem = at_load(1.1664)
    base, idle = metrics(problem), metrics(problem, upfc(11, "11-13", 0, 0))
    for name in ("generation_cost", "unserved_mwh", "loss_kw", "congestion_cost", "total_cost"):
        assert idle[name] == approx(base[name], rel=1e-5)


def test_the_upfc_creates_no_active_power():
    # With every unit at $1/MWh, the cost is the power generated.
    network = replace(RTS, costs=(CostCurve((0.0, 1.0)),) * len(RTS.generators))
    data = {"demand": {"levels": [{"load": 1.1664, "hours": 1}]}, "operation": {"mode": "opf"}}
    problem, device = problem_of(network, candidates=[UPFC], **data), upfc(14, "14-16", 0.18, 0.8)
    found, inspected = metrics(problem, device), detail(problem, device)
    assert inspected.schedules.series_pu[0] > 0.01
    flows = inspected.branch_results
    assert (flows.loss_kw >= 0).all()
    assert found["generation_cost"] * 1e3 == approx(2_850_000 * 1.1664 + flows.loss_kw.sum(), abs=1)


@pytest.mark.parametrize("bus", [2, 10, 13])
def test_nodal_prices_are_the_slope_of_the_cost(bus):
    network = scaled(RTS, 1.08)

    def cost(extra_kw):
        load = network.buses.load_kw + extra_kw * (np.arange(24) == bus)
        return opf(replace(network, buses=network.buses.replace(load_kw=load))).cost_per_h

    assert opf(network).buses.price_per_mwh[bus] == approx((cost(100) - cost(-100)) / 0.2, rel=1e-3)


def test_congestion_cost_is_flow_times_price_difference():
    flow = opf(scaled(RTS, 1.08))
    price, lines = flow.buses.price_per_mwh, RTS.branches
    mw = (flow.branches.kw - flow.branches.loss_kw / 2) / 1e3
    assert flow.congestion_cost_per_h == approx(mw @ (price[lines.to_bus] - price[lines.from_bus]))


def test_fine_broken_lines_approach_the_polynomial_from_above():
    def broken(curve, low, high):
        mw = np.linspace(low, max(high, low + 1e3), 30) / 1e3
        return CostCurve((), tuple(mw), tuple(np.polyval(curve.polynomial[::-1], mw)))

    curves = map(broken, RTS.costs, RTS.generators.min_kw, RTS.generators.max_kw)
    assert 0 < opf(replace(RTS, costs=tuple(curves))).cost_per_h - opf(RTS).cost_per_h < 5


def test_an_angle_limit_is_kept():
    free = opf(RTS)
    across = free.buses.va_deg[RTS.branches.from_bus] - free.buses.va_deg[RTS.branches.to_bus]
    limit = 0.85 * np.abs(across).max()
    held = opf(
        replace(RTS, branches=RTS.branches.replace(min_angle_deg=-limit, max_angle_deg=limit))
    )
    across = held.buses.va_deg[RTS.branches.from_bus] - held.buses.va_deg[RTS.branches.to_bus]
    assert np.abs(across).max() == approx(limit, rel=1e-5)
    assert held.cost_per_h > free.cost_per_h


def test_an_infeasible_case_names_the_limit_and_relaxing_it_by_that_much_is_enough():
    lines = RTS.branches
    tight = replace(
        RTS,
        branches=lines.replace(
            rating_kva=np.where(np.isin(lines.id, ["2-4", "4-9"]), 30e3, lines.rating_kva)
        ),
    )
    flow = opf(tight)
    assert flow.status == "infeasible"
    assert {element.split()[-1] for element in flow.relaxations.element} <= {"2-4", "4-9"}
    # Bus 4 draws 75.5 MVA through two lines of 30.
    assert flow.relaxations.excess.sum() == approx(15.5, abs=1.5)
    rating = tight.branches.rating_kva.copy()
    for row in flow.relaxations.rows():
        rating[RTS.branch_index[row["element"].split()[-1]]] += row["excess"] * 1.01e3
    assert opf(replace(tight, branches=lines.replace(rating_kva=rating))).status == "optimal"
    assert opf(tight, lost_load_per_mwh=1e4).shed_mw == approx(15, abs=1.5)


def test_a_solver_that_gives_up_is_not_called_infeasible(monkeypatch):
    monkeypatch.setitem(program._OPTIONS["ipopt"], "max_iter", 2)
    monkeypatch.setattr(solve, "_programs", type(solve._programs)())
    assert opf(RTS).status == "numerical_failure"


def test_a_study_whose_base_case_has_no_dispatch_says_what_to_relax():
    with pytest.raises(NoSolutionError, match=r"Relax .*generator"):
        detail(at_load(0.1))


def test_a_network_with_no_costs_is_refused():
    with pytest.raises(InputError, match="no generator costs"):
        opf(bundled("baran-wu-33"))


def test_installation_and_revenue():
    problem = at_load(
        1.0,
        horizon={"years": 2, "discount_rate": 0.05},
        demand={"growth": 0.08, "levels": [{"load": 1, "hours": 100}]},
    )
    device = upfc(11, "11-13", 0.05, 0.2)
    found = metrics(problem, device)
    installation = sum((0.3 * s**2 - 269.1 * s + 188_220) * s for s in (0.05 * 175, 0.2 * 100))
    assert found["investment_cost"] == approx(installation)
    saved = 0.0
    for year, load in ((1, 1.08), (2, 1.1664)):
        before, after = (metrics(at_load(load), *plan) for plan in ([], [device]))
        names = "generation_cost", "unserved_cost", "congestion_cost"
        saved += 100 * sum(before[name] - after[name] for name in names) * 1.05 ** (2 - year)
    assert found["revenue"] == approx(saved - installation * 1.05**2, rel=1e-6)
    assert found["shedding_saving"] == approx(100 * 77.23 * 1e4, rel=1e-4)


def test_the_plan_sets_the_band_that_the_opf_holds():
    problem = at_load(1.0)
    assert metrics(problem)["voltage_max_pu"] == approx(1.1, abs=1e-6)
    held = metrics(problem, upfc(11, "11-13", 0.05, 0.2, voltage_band_pu=0.075))
    assert held["peak_voltage_satisfaction"] == approx(0.5, abs=1e-4)


def test_the_examples_levels_are_the_bands_of_the_rts_curve():
    hourly, edges = hourly_load() + 1e-9, [2, 0.99, 0.9, 0.8, 0]
    for level, high, low in zip(
        read_study("upfc").file.demand.levels, edges, edges[1:], strict=False
    ):
        band = hourly[(hourly >= low) & (hourly < high)]
        assert (level.hours, level.load) == (len(band), approx(band.mean(), abs=5e-5))


def test_a_dead_worker_is_replaced():
    problem, engine = at_load(1.05), EvaluatorEngine(threads=2)
    engine.evaluate(problem, batch_of(problem, []))
    workers = [
        child for child in psutil.Process().children() if "LokyProcess" in " ".join(child.cmdline())
    ]
    assert workers
    for worker in workers:
        os.kill(worker.pid, signal.SIGKILL)
    batch = batch_of(problem, *([upfc(11, "11-13", 0.01 * n, 0.2)] for n in range(1, 13)))
    after = engine.evaluate(problem, batch)
    assert after.solved.all()
    assert np.array_equal(after.values, EvaluatorEngine(threads=1).evaluate(problem, batch).values)
