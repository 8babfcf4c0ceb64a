"""`up`, with real processes: schedules, the UI, recovery and scale-out."""

import json
import os
import signal
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx
import pytest

import gridwright as gw
from gridwright.stack.stacks import free_ports
from tests.support.browser import chromium, needs_browser
from tests.support.cases import ROOT
from tests.support.processes import (
    as_json,
    assert_none_living_in,
    gridwright,
    holding,
    result_of,
    started,
    until,
)
from tests.support.recovery import SLOW, assert_stored_once, assert_undisturbed, journal_size

QUICK = "dg-capacitor-33", "--set=search.evaluations=500"
# Prefect's answer when two writes to its SQLite file meet. Its own client then tries again.
BUSY = 503


class Stack:
    def __init__(self, home):
        self.home, self.process, self._running = home, None, ExitStack()

    @property
    def is_up(self):
        return self.process is not None and self.process.poll() is None

    def start(self):
        arguments = "up", "--port", 0, "--service-port", 0, "--evaluators", 2
        env = {"GRIDWRIGHT_HOME": str(self.home)}
        self.process = self._running.enter_context(started(*arguments, env=env, folder=self.home))
        until(lambda: "Ready" in self.process.out.read_text() or self.process.poll())
        assert self.process.poll() is None, self.process.err.read_text()

    def stop(self, outright=False):
        if outright:
            self.process.kill()
        self._running.close()
        assert self.process.returncode == (-signal.SIGKILL if outright else 0)
        assert_none_living_in(self.home)

    def start_endless_run(self, run_id):
        """In a process that the worker starts. Returns the flow run's path in Prefect's API."""
        values = {"search.evaluations": 2_000_000}
        flow_run = self.api(
            f"/deployments/{self.api('/deployments/name/gridwright/plan')['id']}/create_flow_run",
            {"parameters": {"study": "dg-capacitor", "run_id": run_id, "values": values}},
        )
        until(lambda: journal_size(self.home, run_id))
        return f"/flow_runs/{flow_run['id']}"

    def __getitem__(self, key):
        return json.loads((self.home / "stack.json").read_text())[key]

    def api(self, path, body=None):
        url = self["settings"]["PREFECT_API_URL"] + path
        method = "GET" if body is None else "POST"

        def answer():
            response = httpx.request(method, url, json=body, trust_env=False, timeout=60)
            return response.status_code != BUSY and response

        return until(answer).raise_for_status().json()

    def flow_run(self, name):
        return until(
            lambda: self.api("/flow_runs/filter", {"flow_runs": {"name": {"like_": name}}})
        )[0]

    def tasks(self, name):
        return self.api(
            "/task_runs/filter", {"flow_runs": {"id": {"any_": [self.flow_run(name)["id"]]}}}
        )

    def calls(self, service, run_id):
        lines = (self.home / f"logs/{service}.log").read_text().splitlines()
        return [json.loads(line) for line in lines if f'"run_id": "{run_id}"' in line]


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    stack = Stack(tmp_path_factory.mktemp("stack"))
    yield stack
    if stack.is_up:
        stack.stop()


@pytest.fixture
def stack(running, monkeypatch):
    if not running.is_up:
        running.start()
    monkeypatch.setenv("GRIDWRIGHT_HOME", str(running.home))
    return running


def stored():
    return {row["run_id"]: row for row in as_json("runs")["runs"]}


@contextmanager
def ui(stack, path):
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1400, "height": 1000})
        page.set_default_timeout(60_000)
        page.goto(stack["settings"]["PREFECT_API_URL"].removesuffix("/api") + "/v2" + path)
        yield page


def press(button, call):
    """Wait for the call that the button makes, and repeat it while Prefect is busy."""

    def patiently(route):
        route.fulfill(response=until(lambda: (got := route.fetch()).status != BUSY and got))

    button.page.route(f"**/{call}", patiently)
    with button.page.expect_response(f"**/{call}") as answer:
        button.click()
    assert answer.value.ok


def test_a_schedule_outlives_a_restart_and_fires_on_fresh_inputs(stack):
    study = Path(as_json("init", "baran-wu-33", "nightly")["study"])
    gridwright("schedule", study, "--cron", "* * * * *", "--set", "search.evaluations=300")
    assert "not a schedule" in gridwright("schedule", study, "--cron", "nightly", status=2).stderr
    interrupted = stack.start_endless_run("interrupted")
    stack.stop()
    assert "gridwright up" in gridwright("schedule", "--list", status=1).stderr
    study.write_text(study.read_text().replace("Generators and capacitor banks on", "Edited"))
    stack.start()
    assert stack.api(interrupted)["state_type"] == "CRASHED"
    assert "Finished in state Crashed" in (stack.home / "logs/worker.log").read_text()
    assert [(row["name"], row["cron"]) for row in as_json("schedule", "--list")["schedules"]] == [
        ("nightly", "* * * * *")
    ]
    assert "up here already" in gridwright("up", status=2).stderr
    (run_id, *_) = until(
        lambda: [key for key, row in stored().items() if row["name"].startswith("Edited")]
    )
    assert as_json("schedule", "--remove", "nightly")["schedules"] == []
    assert gw.load_result(run_id).chosen.feasible


def test_each_service_is_killed_in_turn_and_the_front_is_the_same(stack):
    with started("run", *SLOW, "--run-id", "battered", "--json") as flow:
        for name in ("evaluator-2", "evaluator", "optimizer"):
            size = journal_size(stack.home, "battered")
            until(lambda size=size: journal_size(stack.home, "battered") > size)
            os.kill(stack["pids"][name], signal.SIGKILL)
        assert_undisturbed(result_of(flow))
    assert (
        max(task["run_count"] for task in stack.tasks("battered") if task["name"] == "search") > 1
    )
    assert stack.calls("evaluator-2", "battered")

    # These two are called only briefly, so each is frozen, and killed with the call waiting on it.
    with ExitStack() as running:
        pids = stack["pids"]
        for name in ("scenarios", "decision"):
            os.kill(pids[name], signal.SIGSTOP)
        flow = running.enter_context(started("run", *SLOW, "--run-id", "frozen", "--json"))
        for name, stage in (("scenarios", "generate states"), ("decision", "decide after search")):
            until(lambda stage=stage: stage in flow.err.read_text())
            os.kill(pids[name], signal.SIGKILL)
        assert_undisturbed(result_of(flow))
    for run_id in ("battered", "frozen"):
        assert_stored_once(run_id)
    assert all(part["up"] for part in as_json("status").values())


def test_bad_input_is_not_retried(stack):
    done = gridwright("run", *QUICK, "--set", "demand.scale=9", "--run-id", "heavy", status=3)
    assert "cannot carry" in done.stderr
    (task,) = until(lambda: [t for t in stack.tasks("heavy") if t["state_type"] == "FAILED"])
    assert (task["name"], task["run_count"]) == ("score the base case", 1)


def test_four_runs_at_once_and_one_past_a_reader_keep_their_results(stack):
    with ExitStack() as running:
        flows = [
            running.enter_context(started("run", *QUICK, "--seed", n, "--json")) for n in range(4)
        ]
        results = list(map(result_of, flows))
    with holding(results[0]["database"]):
        results.append(as_json("run", *QUICK))
        assert results[-1]["pending"] and Path(results[-1]["report"]).exists()
    for result in results:
        assert gw.load_result(result["run_id"]).chosen.metrics == result["chosen"]["metrics"]
        assert_stored_once(result["run_id"])


@needs_browser
def test_a_run_is_started_watched_and_cancelled_in_the_ui(stack):
    gridwright("run", *QUICK, "--run-id", "watched")
    with ui(stack, f"/runs/flow-run/{stack.flow_run('watched')['id']}") as page:
        for words in ("dg-capacitor-33 watched", "Completed", "search: 100 %, 500 plans"):
            page.get_by_text(words).first.wait_for()
        page.get_by_role("tab", name="Artifacts").click()
        for words in ("The plan of run watched", "The front of run watched"):
            page.get_by_text(words).first.wait_for()

    study = Path(as_json("init", "dg-capacitor", "endless")["study"]).resolve()
    study.write_text(study.read_text().replace("20_000", "2_000_000"))
    deployment = stack.api("/deployments/name/gridwright/plan")
    with ui(stack, f"/deployments/deployment/{deployment['id']}") as page:
        page.get_by_role("button", name="Run", exact=True).click()
        page.get_by_text("Quick run").click()
        page.get_by_role("textbox", name="study").fill(str(study))
        dialog = page.get_by_role("dialog")
        press(dialog.get_by_role("button", name="Run", exact=True), "create_flow_run")
        flow_run = stack.flow_run("endless")
        run_id = flow_run["name"].split()[-1]
        until(lambda: journal_size(stack.home, run_id))
        page.goto(f"{page.url.partition('/deployments')[0]}/runs/flow-run/{flow_run['id']}")
        page.get_by_role("button", name="Open menu").first.click()
        page.get_by_role("menuitem", name="Cancel").click()
        press(page.get_by_role("button", name="Cancel Flow Run"), "set_state")
        until(lambda: stack.api(f"/flow_runs/{flow_run['id']}")["state_type"] == "CANCELLED")
    assert [call["status"] for call in until(lambda: stack.calls("optimizer", run_id))] == [
        "CANCELLED"
    ]


def test_a_run_from_the_command_line_can_be_cancelled_too(stack):
    with started("run", *SLOW, "--set=search.evaluations=2000000", "--run-id", "typed") as flow:
        until(lambda: journal_size(stack.home, "typed"))
        stack.api(
            f"/flow_runs/{stack.flow_run('typed')['id']}/set_state",
            {"state": {"type": "CANCELLING"}},
        )
        assert flow.wait(60) == 1
    assert "it was cancelled" in flow.err.read_text()
    assert [call["status"] for call in until(lambda: stack.calls("optimizer", "typed"))] == [
        "CANCELLED"
    ]


def test_a_sweep_on_dask_equals_the_local_one(stack):
    sweep = '--set=analysis={seeds=2, sweep={key="demand.scale", values=[0.8, 0.9, 1.1]}}'
    (port,), dask = free_ports("127.0.0.1", [0]), str(Path(sys.executable).with_name("dask"))
    address, quiet = (
        f"tcp://127.0.0.1:{port}",
        ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
    )
    env = {"PREFECT_HOME": str(Path("prefect").resolve())}
    with (
        started("scheduler", "--port", port, *quiet, program=dask, env=env),
        started(
            "worker", address, "--nworkers", 2, "--nthreads", 1, *quiet, program=dask, env=env
        ) as workers,
    ):
        until(lambda: workers.err.read_text().count("Registered to") == 2)
        spread = as_json("run", *QUICK, sweep, "--dask", address, "--run-id", "spread")
    assert len(spread["analyses"]) == 5
    assert spread["analyses"] == as_json("run", *QUICK, sweep, "--direct")["analyses"]
    assert len(stack.calls("optimizer", "spread")) == 1
    until(lambda: "sweep: demand.scale = 0.9" in [task["name"] for task in stack.tasks("spread")])


@pytest.mark.parametrize(
    ("service", "words"),
    [
        ("evaluator", "600 kW at bus c"),
        ("scenarios", "transport distance"),
        ("optimizer", "kW at bus c"),
        ("decision", "alternative 1 wins"),
    ],
)
def test_the_documented_clients_run(stack, service, words):
    address = stack["settings"][f"GRIDWRIGHT_{service.upper()}"].split(",")[0]
    with started(ROOT / f"docs/clients/{service}.py", address, program=sys.executable) as client:
        assert client.wait(120) == 0, client.err.read_text()
    assert words in client.out.read_text()


def test_a_stack_killed_outright_leaves_no_run_going(stack):
    stack.start_endless_run("orphan")
    stack.stop(outright=True)
