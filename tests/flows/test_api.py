import subprocess
import sys

import pytest
from pytest import approx

import gridwright as gw
from gridwright.planning.journal import Journal
from gridwright_core.api.optimizer import SearchRequest
from tests.support import oracles
from tests.support.networks import bundled
from tests.support.studies import BANK, GENERATOR, SERVICES, problem_of

QUICK = {"search": {"evaluations": 800}}


def test_every_public_name_exists_and_none_needs_a_server():
    script = "from gridwright import *; import sys; power_flow('ieee-37')\n"
    script += "print(*{'prefect', 'grpc'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b""


def test_a_metric_of_ones_own_can_be_an_objective_and_a_limit():
    peak = gw.CustomMetric("peak_import_kw", lambda plan: plan.states["import_kw"].max(), "kW")
    sites = gw.CustomMetric("sites", lambda plan: len(plan.investments))
    data = {
        "candidates": [GENERATOR],
        "objectives": {"minimize": ["peak_import_kw"]},
        "limits": {"sites": {"max": 1}},
    }
    network = bundled("baran-wu-33")
    result = gw.run(gw.build_study(data | QUICK, network, metrics=[peak, sites]))
    (item,) = result.chosen.investments
    expected = oracles.solve(network, injected_kva={item.bus: item.kw}).import_kva.real
    assert (item.kw, result.chosen.metrics["peak_import_kw"]) == (2000, approx(expected))
    stored = gw.load_result(result.run_id)
    assert stored.chosen == result.chosen
    assert "Peak import kw" in stored.report().read_text()
    assert set(stored.table("investments")["bus"]) == {item.bus}
    assert (
        gw.query("SELECT unit FROM metrics WHERE metric = ?", "peak_import_kw")["unit"][0] == "kW"
    )


def test_doubts_are_warnings_and_faults_are_errors():
    with pytest.warns(UserWarning, match="kW given as MW"):
        network = gw.build_network([(1, 2, 1, 1)], {2: (5e6, 0)}, base_kv=11, source=1)
    assert not gw.power_flow(network).converged
    with pytest.raises(gw.InputError, match="investment 1: the network has no bus '999'"):
        gw.evaluate("dg-capacitor", [gw.Investment(candidate="bank", bus="999", kvar=150)])


def test_wind_and_capacitors_under_monte_carlo_growth():
    study = {
        "network": "baran-wu-33",
        "candidates": [
            GENERATOR | {"technology": "wind", "cost_per_kw": 300},
            BANK | {"cost_per_kvar": 10},
        ],
        "horizon": {"years": 4, "discount_rate": 0.07},
        "demand": {"growth": 0.03, "curve": "rts79", "blocks": 4},
        "prices": {"energy_per_mwh": 70},
        "uncertainty": {
            "method": "monte_carlo",
            "scenarios": 60,
            "growth": {"peak_sd": 0.02},
            "wind": {"scale_m_s": 8},
        },
        "reduction": {"scenarios": 8},
        "objectives": {"maximize": ["net_saving_cvar"], "minimize": ["loss_kw"]},
        "limits": {"voltage_max_pu": 1.05},
        "search": {"algorithm": "nsga2", "evaluations": 1500},
        "decision": {"rule": "max_min"},
        "analysis": {"seeds": 2},
    }
    result = gw.run(gw.build_study(study))
    assert {item.kind for item in result.chosen.investments} == {"generator", "capacitor"}
    assert 0 < result.chosen.metrics["net_saving_cvar"] < result.chosen.metrics["net_saving"]
    assert all(plan.metrics["voltage_max_pu"] <= 1.05 + 2e-6 for plan in result.front)
    seeds = gw.query("SELECT member, value FROM analyses WHERE metric = 'loss_kw' ORDER BY member")
    assert (seeds["member"].tolist(), seeds["value"][0]) == (
        ["1", "2"],
        result.chosen.metrics["loss_kw"],
    )


def test_staged_solar_on_a_meshed_network():
    solar = {
        "name": "solar",
        "kind": "generator",
        "technology": "solar",
        "count": 4,
        "years": [1, 3],
    }
    study = {
        "network": "rts-24",
        "candidates": [solar | {"step_kw": 25_000, "max_kw": 100_000, "cost_per_kw": 80}],
        "horizon": {"years": 3, "discount_rate": 0.06},
        "demand": {
            "levels": [
                {"load": 1, "hours": 3000, "solar": 0.7},
                {"load": 0.9, "hours": 5760, "solar": 0},
            ]
        },
        "prices": {"energy_per_mwh": 60},
        "uncertainty": {"solar": {"mean": 0.8, "sd": 0.1, "states": 3}},
        "objectives": {"maximize": ["net_saving"]},
        "limits": {"yearly_investment": 1e7},
        "search": {"evaluations": 3000},
    }
    result = gw.run(gw.build_study(study))
    by_year = [
        sum(item.kw for item in result.chosen.investments if item.year == year)
        for year in (1, 2, 3)
    ]
    assert by_year[:2] == [125_000, 125_000]  # all that each year's budget buys
    assert "Timeline" in result.report().read_text()


def test_a_torn_journal_keeps_its_whole_entries(tmp_path):
    journal = Journal(path := tmp_path / "search.journal")
    for progress in SERVICES.optimizer.optimize(
        SearchRequest(problem_of(bundled("baran-wu-33"), **QUICK))
    ):
        journal.record(progress)
        journal.record(progress)
    path.write_bytes(path.read_bytes()[:-5])
    assert [c.digest for c in Journal(path).checkpoints] == [
        c.digest for c in journal.checkpoints[:-1]
    ]
