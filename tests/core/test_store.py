import gzip
from dataclasses import replace
from functools import cache
from pathlib import Path

import duckdb
import pytest
from pytest import approx

from gridwright.loading import read_study
from gridwright.planning.pipeline import compute
from gridwright.planning.runner import Runner
from gridwright.report.page import render
from gridwright_core.digest import digest
from gridwright_core.errors import GridwrightError, InputError
from gridwright_core.run_record import Choice
from gridwright_core.store.connection import SCHEMA_VERSION
from gridwright_core.store.store import Store
from gridwright_core.study.goals import Decision
from tests.support.cases import ROOT
from tests.support.processes import holding
from tests.support.studies import SERVICES

PATH = Path("results.duckdb")


@cache
def record():
    small = {
        "search.evaluations": 150,
        "uncertainty.scenarios": 30,
        "uncertainty.outage_probability": 0.002,
    }
    study = read_study(
        "der-stochastic",
        small | {"name": "Robert'); DROP TABLE runs; --", "analysis.sweep.values": [0.05]},
    )
    return compute(Runner(SERVICES), study, "first", None)


def count(table):
    return int(Store(PATH).query(f"SELECT count(*) AS n FROM {table}")["n"][0])


def test_a_run_comes_back_whole():
    Store(PATH).save(record())
    loaded = Store(PATH).load("first")
    for name in ("entries", "choices", "inputs", "study", "units", "created_at", "findings"):
        assert getattr(loaded, name) == getattr(record(), name), name
    for name in ("network", "states", "convergence", "reduction_errors"):
        assert digest(getattr(loaded, name)) == digest(getattr(record(), name)), name
    assert render(loaded) == render(record())


def test_saving_twice_adds_nothing_and_other_inputs_are_refused():
    store = Store(PATH)
    assert store.save(record()) and store.save(record())
    assert (count("runs"), count("plans"), count("decisions")) == (1, len(record().entries), 1)
    with pytest.raises(InputError, match="other inputs"):
        store.save(replace(record(), input_digest="changed"))


@pytest.mark.parametrize("read_only", [True, False])
def test_while_the_database_is_held_results_wait_beside_it_and_load_later(read_only):
    store, choice = Store(PATH), Choice(Decision(rule="max_min"), 1, 0.5)
    store.save(record())
    with holding(PATH, read_only):
        assert not store.save(replace(record(), run_id="second"))
        assert not store.add_choice("second", choice)
        assert store.load("second").entries == record().entries
    assert [(run["run_id"], run["pending"]) for run in store.runs()] == [
        ("first", False),
        ("second", False),
    ]
    assert store.load("second").choices[-1] == choice
    assert not list(PATH.with_suffix(".pending").iterdir())


def test_a_database_from_a_later_version_is_left_alone():
    Store(PATH).save(record())
    with duckdb.connect(PATH) as connection:
        connection.sql("INSERT INTO schema_version VALUES (99)")
    with pytest.raises(GridwrightError, match="Upgrade Gridwright"):
        Store(PATH).save(replace(record(), run_id="second"))


@pytest.mark.parametrize("version", range(1, SCHEMA_VERSION + 1))
def test_a_database_of_every_released_schema_opens_whole(version):
    PATH.write_bytes(
        gzip.decompress((ROOT / f"tests/fixtures/results-v{version}.duckdb.gz").read_bytes())
    )
    store = Store(PATH)
    records = {run["run_id"]: store.load(run["run_id"]) for run in store.runs()}
    assert set(records) == {"dg-capacitor-33", "upfc", "der-stochastic", "dg-probabilistic"}
    assert records["dg-probabilistic"].base.metrics["eens_mwh"] == approx(14.629, abs=1e-3)
    for name in store.query("SELECT table_name FROM duckdb_tables")["table_name"]:
        assert count(name) > 0, name
    for own in records.values():
        assert own.study.name in render(own)
    assert store.save(record())
