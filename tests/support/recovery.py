"""A run that lasts long enough to be disturbed, and what it must come to all the same."""

from dataclasses import asdict
from functools import cache

import gridwright
from gridwright.loading import read_study
from gridwright.planning.pipeline import compute
from gridwright.planning.runner import Runner
from tests.support.studies import SERVICES

_VALUES = {"search.evaluations": 8000, "uncertainty.cuts": 201}
SLOW = "dg-capacitor-33", *(f"--set={key}={value}" for key, value in _VALUES.items())


@cache
def undisturbed():
    """The front, as the JSON of a run has it."""
    record = compute(Runner(SERVICES), read_study(SLOW[0], _VALUES), "undisturbed", None)
    return [
        {"id": number, **asdict(plan), "investments": list(map(asdict, plan.investments))}
        for number, plan in record.front.items()
    ]


def assert_undisturbed(result):
    same = result["front"] == undisturbed()  # pytest would take minutes to show the difference
    assert same


def journal_size(home, run_id):
    return sum(path.stat().st_size for path in (home / "runs" / run_id).glob("journals/*.journal"))


def assert_stored_once(run_id):
    for table in ("runs", "plans", "metrics", "investments", "decisions", "convergence", "states"):
        rows = f"FROM {table} WHERE run_id = ?"
        every, distinct = (
            gridwright.query(f"SELECT {how} * {rows}", run_id) for how in ("", "DISTINCT")
        )
        assert len(every["run_id"]) == len(distinct["run_id"]) > 0, table
