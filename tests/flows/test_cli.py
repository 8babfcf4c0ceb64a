"""The commands, as a user types them."""

import csv
import subprocess
import sys
from pathlib import Path

import duckdb
import openpyxl
import pandapower
import pytest
from pytest import approx

from gridwright.bundled import EXAMPLES
from tests.support import oracles, samples
from tests.support.processes import as_json, gridwright

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")

QUICK = "--direct", "--set", "search.evaluations=1500"
STUDY = """\
network = "baran-wu-33"

[[candidates]]
name = "=HYPERLINK(1)"
kind = "generator"
count = 2
max_kw = 2000

[objectives]
minimize = ["loss_kw", "generator_kw"]
"""


def run(name="first", text=STUDY, *more, **options):
    Path("study.toml").write_text(text)
    return as_json("run", "study.toml", "--run-id", name, *QUICK, *more, **options)


def test_help_loads_nothing_heavy():
    script = "import sys, gridwright.cli\n"
    script += "print(*{'numpy', 'prefect', 'grpc', 'duckdb', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b""
    assert "powerflow" in gridwright("--help").stdout


def test_powerflow_and_opf_have_the_fixed_keys():
    flow = as_json("powerflow", "baran-wu-33")
    assert (flow["converged"], flow["load_kw"], flow["loss_kw"]) == (
        True,
        3715,
        approx(202.677, abs=1e-3),
    )
    assert {"id": "1", "vm_pu": 1.0, "va_deg": 0.0}.items() <= flow["buses"][0].items()
    dispatch = as_json("opf", "rts-24", "--lost-load", 10_000)
    assert (dispatch["status"], dispatch["cost_per_h"], dispatch["shed_mw"]) == (
        "optimal",
        approx(53_411.8, rel=1e-5),
        0,
    )
    assert {"id", "vm_pu", "lmp"} <= set(dispatch["buses"][0])


def test_an_infeasible_opf_lists_what_must_give():
    Path("case.m").write_text(samples.CASE.replace("0.04 0 5 ", "0.04 0 2 "))
    done = gridwright("opf", "case.m", status=3)
    assert "30-7" in done.stdout and "--lost-load" in done.stderr
    assert as_json("opf", "case.m", status=3)["status"] == "infeasible"


def test_a_run_is_stored_and_its_plan_scores_the_same_by_hand(home):
    result = run("first", STUDY, "--out", "my results", "--seed", 5)
    assert Path(result["report"]) == Path("my results/report.html").resolve()
    assert result["evaluations"] == 1500
    assert result["chosen"] in result["front"]
    assert result["base"]["investments"] == []
    with duckdb.connect(home / "results.duckdb", read_only=True) as connection:
        assert connection.sql("SELECT run_id, seed, network FROM runs").fetchall() == [
            ("first", 5, "baran-wu-33.csv")
        ]
        assert connection.sql(
            "SELECT decode(content) FROM inputs WHERE role = 'study'"
        ).fetchall() == [(STUDY,)]
    with Path("plan.csv").open("w", newline="") as file:
        writer = csv.DictWriter(
            file, ["candidate", "kind", "bus", "kw", "kvar", "year"], extrasaction="ignore"
        )
        writer.writeheader()
        writer.writerows(result["chosen"]["investments"])
    assert as_json("evaluate", "study.toml", "plan.csv")["metrics"] == result["chosen"]["metrics"]


def test_bad_input_is_explained_and_harms_no_stored_run():
    first = run()
    for text, status, words in (
        (
            STUDY.replace("count", "cuont"),
            2,
            ["study.toml, line 6", "'cuont' is not a key", "Use 'count'"],
        ),
        (STUDY.replace("count = 2", "buses = [77]"), 2, ["line 6", "no bus '77'", "Use one of"]),
        (
            STUDY.replace("baran-wu-33", "lost.m"),
            2,
            ["line 1", "lost.m: there is no such file", "Check the path"],
        ),
        (STUDY + "[demand]\nscale = 9", 3, ["bus 18", "cannot carry 33,435 kW", "lower the load"]),
    ):
        Path("study.toml").write_text(text)
        last = gridwright("run", "study.toml", "--direct", status=status).stderr.splitlines()[-1]
        assert all(word in last for word in words), last
    assert (
        "has changed" in run("first", STUDY.replace("2000", "1000"), status=2)["errors"][0]["cause"]
    )
    assert run("first", "# a comment changes nothing\n" + STUDY) == first
    assert [row["run_id"] for row in as_json("runs")["runs"]] == ["first"]
    assert (
        "cannot name a folder"
        in gridwright("run", "study.toml", "--run-id", "../x", status=2).stderr
    )


def test_limits_that_no_plan_meets():
    Path("study.toml").write_text(STUDY + "[limits]\nloss_kw = 10\nvoltage_pu = [0.9, 1.1]")
    done = gridwright("run", "study.toml", *QUICK, status=3)
    assert "The nearest plan" in done.stdout and "at most 10 kW: missed" in done.stdout
    assert "loss_kw is 85.9" in done.stderr and "voltage" not in done.stderr.splitlines()[-1]
    assert "no feasible plan" in gridwright("decide", "last", status=3).stderr


def test_decide_report_and_compare_work_from_the_database_alone():
    first, second = run(), run("second", STUDY.replace("2000", "800"))
    page = Path(first["report"]).read_text()
    Path("study.toml").unlink()
    assert Path(as_json("report", "first", "--out", "again")["report"]).read_text() == page

    decided = as_json("decide", "first", "--weight", "generator_kw=0")
    assert decided["chosen"] == min(first["front"], key=lambda plan: plan["metrics"]["loss_kw"])
    top = decided["frequencies"][0]
    built_there = [
        any(i["bus"] == top["site"] for i in plan["investments"]) for plan in first["front"]
    ]
    assert top["share"] == approx(sum(built_there) / len(built_there))
    other = Path(
        as_json("report", "first", "--plan", decided["chosen"]["id"])["report"]
    ).read_text()
    assert "Other preferences" in other and f"Plan {decided['chosen']['id']} was asked for" in other

    compared = as_json("compare", "first", "last")
    assert compared["differences"] == {"candidates.=HYPERLINK(1).max_kw": [2000, 800]}
    assert compared["runs"][1]["chosen"] == second["chosen"]
    assert "Generation built" in gridwright("compare", "first", "second").stdout
    assert "Use 'first'" in gridwright("report", "frist", status=2).stderr


def test_exports_solve_to_the_same_loss_and_text_stays_text():
    chosen = run()["chosen"]
    assert as_json("export", "first", "--out", "it's out")["warnings"] == []
    out, loss = Path("it's out"), approx(chosen["metrics"]["loss_kw"], rel=1e-5)
    assert oracles.pandapower_loss_kw(pandapower.from_json(out / "planned.json")) == loss
    assert as_json("powerflow", out / "planned.m")["loss_kw"] == loss
    assert (out / "assets.dss").read_text().count("New Generator") == len(chosen["investments"])
    cell = openpyxl.load_workbook(out / "results.xlsx")["investments"]["D2"]
    assert (cell.value, cell.data_type) == ("=HYPERLINK(1)", "s")
    assert ",'=HYPERLINK(1)," in (out / "csv/investments.csv").read_text()
    assert (
        duckdb.read_parquet(str(out / "parquet/investments.parquet")).fetchall()[0][3]
        == "=HYPERLINK(1)"
    )
    assert as_json("evaluate", "study.toml", out / "plan.csv")["metrics"] == chosen["metrics"]


@pytest.mark.parametrize("network", ["my lines.csv", "rts-24"])
def test_a_study_made_for_a_network_runs_unchanged(network):
    Path("my lines.csv").write_text(samples.table(delimiter=";", mark=","), "cp1252")
    study = as_json("init", network, "new study", *["--base-kv", 11] * network.endswith(".csv"))[
        "study"
    ]
    assert as_json("check", study)["warnings"] == []
    result = as_json("run", study, *QUICK)
    assert result["chosen"]["metrics"]["loss_kw"] < result["base"]["metrics"]["loss_kw"]
    assert "exists already" in gridwright("init", "upfc", "new study", status=2).stderr


def test_an_example_can_be_copied_and_sized():
    assert [row["name"] for row in as_json("examples")["examples"]] == list(EXAMPLES)
    size = as_json("check", as_json("init", "dg-dynamic", "copy")["study"])
    assert (size["buses"], size["scenarios"], size["states"]) == (94, 588, 588 * 24 * 8)
