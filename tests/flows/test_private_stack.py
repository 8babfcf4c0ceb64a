"""`run` with nothing up: it starts Prefect and the four services, and stops them."""

import json
import signal
from pathlib import Path

import gridwright as gw
from tests.support.processes import (
    as_json,
    assert_none_living_in,
    gridwright,
    living_in,
    result_of,
    started,
    until,
)
from tests.support.recovery import SLOW, assert_stored_once, assert_undisturbed, journal_size


def test_a_run_uses_all_four_services_ends_clean_and_equals_a_direct_one(home, tmp_path):
    own_prefect = {
        "HOME": str(tmp_path),
        "PREFECT_API_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{tmp_path}/mine.db",
    }
    done = gridwright("run", "dg-capacitor", "--run-id", "served", "--json", env=own_prefect)
    assert living_in(home) == []
    assert not (tmp_path / ".prefect").exists() and not (tmp_path / "mine.db").exists()
    assert "search: 100%" in done.stderr and "rror" not in done.stderr
    served, direct = json.loads(done.stdout), as_json("run", "dg-capacitor", "--direct")
    assert (served["front"], served["chosen"]) == (direct["front"], direct["chosen"])
    assert Path(served["report"]).exists()
    for service in ("evaluator", "scenarios", "optimizer", "decision"):
        lines = map(json.loads, (home / f"runs/served/logs/{service}.log").read_text().splitlines())
        assert any(line["run_id"] == "served" and line["status"] == "OK" for line in lines)


def test_a_flow_that_is_killed_leaves_no_process_and_resumes(home):
    with started("run", *SLOW, "--run-id", "killed") as flow:
        until(lambda: journal_size(home, "killed") > 20_000)
        flow.send_signal(signal.SIGKILL)
    assert_none_living_in(home)
    assert (
        "has changed"
        in gridwright("run", *SLOW, "--seed", 9, "--run-id", "killed", status=2).stderr
    )

    log = home / "runs/killed/logs/evaluator.log"
    calls_before = log.read_text().count("EvaluatePlans")
    with started("run", *SLOW, "--run-id", "killed", "--json") as flow:
        assert_undisturbed(result_of(flow))
    generations = len(gw.query("SELECT DISTINCT evaluations FROM convergence")["evaluations"])
    assert log.read_text().count("EvaluatePlans") - calls_before < generations
    assert_stored_once("killed")
    assert living_in(home) == []
