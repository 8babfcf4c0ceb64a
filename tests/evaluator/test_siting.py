"""Method A: its objectives, its fuzzy load and its economics."""

import numpy as np
import pytest
from pytest import approx

from tests.support import oracles
from tests.support.networks import bundled
from tests.support.studies import BANK, GENERATOR, bank, detail, metrics, problem_of, score, unit

PAPER_94 = (
    unit(21, 557, 0.927),
    unit(56, 1823, 0.816),
    unit(74, 1693, 0.954),
    bank(33, 300),
    bank(42, 600),
)
PAPER_33 = (
    unit(9, 911, 0.982),
    unit(23, 669, 0.808),
    unit(30, 1423, 0.8),
    bank(10, 1050),
    bank(21, 1200),
)


@pytest.mark.parametrize(
    ("network", "plan", "loss", "stability", "balance"),
    [
        ("portugal-94", (), 362.858, 1.9295, 0.7460),
        ("portugal-94", PAPER_94, 39.895, 1.0278, 0.5436),
        ("baran-wu-33", (), 202.677, 1.4386, 0.4988),
        ("baran-wu-33", PAPER_33, 60.955, 1.0423, 0.3543),
    ],
)
def test_reference_values(network, plan, loss, stability, balance):
    found = metrics(problem_of(bundled(network)), *plan)
    assert found["loss_kw"] == approx(loss, abs=6e-4)
    assert found["voltage_stability"] == approx(stability, abs=6e-5)
    assert found["current_balance"] == approx(balance, abs=6e-5)


def test_an_impedance_bank_gives_kvar_with_the_square_of_the_voltage():
    network = bundled("baran-wu-33")
    problem = problem_of(network, candidates=[BANK | {"model": "impedance"}])
    voltage = detail(problem, bank(30, 1200)).bus_results.vm_pu[29]
    expected = oracles.solve(network, injected_kva={"30": 1200j * voltage**2})
    assert metrics(problem, bank(30, 1200))["loss_kw"] == approx(expected.loss_kw, rel=1e-7)


def test_each_limit_is_named_when_it_is_missed():
    limits = {
        "voltage_pu": [0.95, 1.05],
        "capacitor_kvar": 2000,
        "bus_reactive_share": 0.5,
        "branch_loading": 1,
    }
    problem = problem_of(bundled("baran-wu-33"), limits=limits, grid={"default_branch_kva": 4000})
    base, paper, fine = score(problem, [], PAPER_33, [*PAPER_33[:3], bank(10, 300)])
    assert "voltage_min_pu is 0.91309" in base.cause
    assert "branch_loading is 1.15" in base.cause
    assert paper.cause == (
        "bus_reactive_share is 0.521739, and must be at most 0.5; "
        "capacitor_kvar is 2250, and must be at most 2000"
    )
    assert (fine.feasible, fine.cause) == (True, "")


def test_a_fuzzy_cut_is_not_bounded_by_its_ends_and_the_figure_is_the_centroid():
    network, plan = (
        bundled("baran-wu-33"),
        [unit(14, 750, 0.9), unit(24, 1100, 0.9), unit(30, 1100, 0.8)],
    )
    fuzzy = {"method": "fuzzy", "load": {"triangle": [0.6, 1.1, 1.3]}, "cuts": 41}
    problem = problem_of(network, uncertainty=fuzzy)
    injected = {item.bus: item.kw + 1j * item.kvar for item in plan}
    loads = np.linspace(0.6, 1.3, 701)
    losses = np.array([oracles.solve(network, load, injected).loss_kw for load in loads])

    cuts = detail(problem, *plan).fuzzy_cuts
    assert cuts.low[0] == approx(losses.min(), rel=2e-3)
    assert cuts.low[0] < 0.7 * min(losses[0], losses[-1])
    # By the extension principle, a loss is as plausible as the most plausible load that gives it.
    membership = np.interp(loads, [0.6, 1.1, 1.3], [0, 1, 0])
    grid, turn = np.linspace(losses.min(), losses.max(), 2000), losses.argmin()
    falling = np.interp(grid, losses[turn::-1], membership[turn::-1], right=0)
    degree = np.maximum(falling, np.interp(grid, losses[turn:], membership[turn:], right=0))
    assert metrics(problem, *plan)["loss_kw"] == approx(np.average(grid, weights=degree), rel=2e-3)


def test_ten_year_economics():
    problem = problem_of(
        bundled("portugal-94"),
        candidates=[GENERATOR | {"fixed_cost": 636_000, "cost_per_mwh": 36}, BANK],
        horizon={"years": 10, "inflation_rate": 0.125, "discount_rate": 0.09},
        prices={"energy_per_mwh": 49},
    )
    found, worth, mw = metrics(problem, *PAPER_94), 11.9476, (557 + 1823 + 1693) / 1e3
    assert found["investment_cost"] == 3 * 2 * 318_000
    assert found["operating_cost"] == approx(mw * 8760 * 36 * worth, rel=1e-5)
    benefit = (mw + (362.858 - 39.895) / 1e3) * 8760 * 49 * worth
    assert found["net_saving"] == approx(benefit - found["imposed_cost"], rel=1e-4)
