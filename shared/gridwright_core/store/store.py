"""The results database, and the runs that wait beside it while another program holds it."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
from filelock import FileLock

from gridwright_core.digest import digest
from gridwright_core.errors import InputError, UnavailableError, suggest
from gridwright_core.run_record import Choice, RunRecord
from gridwright_core.store.connection import Columns, Connection, connect, select
from gridwright_core.store.tables import RecordReader, write_choices, write_record

_LISTED = "run_id, name, created_at, network, seed, algorithm, feasible, evaluations, seconds"


class Store:
    """Every write is safe to repeat. Gridwright's own processes take turns, under a lock file.

    When a write finds the database held, the whole run goes to a database of its own in
    ``pending``. Reads look there first, and the next use that finds the database free loads it.
    """

    def __init__(self, path: Path) -> None:
        self.path, self._pending = path, path.with_suffix(".pending")

    def save(self, record: RunRecord) -> bool:
        """Whether it is in the database itself now, rather than waiting."""
        with self._turn():
            return self._save(record)

    def add_choice(self, run_id: str, choice: Choice) -> bool:
        with self._turn():
            record = self._load(run_id)
            if choice in record.choices:
                return not self._waiting(run_id).exists()
            return self._save(replace(record, choices=(*record.choices, choice)))

    def load(self, run_id: str) -> RunRecord:
        """``last`` is the newest run."""
        with self._turn():
            if run_id == "last" and (runs := self._runs()):
                run_id = runs[-1]["run_id"]
            return self._load(run_id)

    def runs(self) -> list[dict[str, Any]]:
        """Oldest first."""
        with self._turn():
            return self._runs()

    def table(self, name: str, run_id: str) -> Columns:
        with self._turn(), self._holder(run_id) as connection:
            if name not in (known := table_names(connection)):
                raise InputError.at("table", f"there is no table '{name}'", suggest(name, known))
            return select(connection, f"FROM {name} WHERE run_id = ?", run_id)

    def query(self, sql: str, *parameters: object) -> Columns:
        """Read-only, over the database itself."""
        with self._turn():
            if not self.path.exists():
                raise InputError.at(self.path, "no run is stored", "Run a study first")
            with connect(self.path) as connection:
                try:
                    return select(connection, sql, *parameters)
                except duckdb.Error as error:
                    cause = " ".join(str(error).partition("\nLINE")[0].split()).rstrip(".?")
                    raise InputError.at("query", cause, "Correct the SQL") from None

    @contextmanager
    def reading(self, run_id: str) -> Iterator[Connection]:
        """The database that holds a run."""
        with self._turn(), self._holder(run_id) as connection:
            yield connection

    @contextmanager
    def _turn(self) -> Iterator[None]:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(self.path.with_suffix(".lock")):
            with suppress(UnavailableError):
                for file in self._waiting_files():
                    with connect(self.path, write=True) as main, connect(file) as waiting:
                        ((run_id,),) = waiting.sql("SELECT run_id FROM runs").fetchall()
                        merged = _merge(main, RecordReader(waiting, run_id).read())
                    if merged:
                        file.unlink()
                    else:
                        file.rename(file.with_suffix(".conflict"))
            yield

    def _waiting_files(self) -> list[Path]:
        return sorted(self._pending.glob("*.duckdb"))

    def _waiting(self, run_id: str) -> Path:
        return self._pending / f"run-{digest(run_id)[:16]}.duckdb"

    def _save(self, record: RunRecord) -> bool:
        with suppress(UnavailableError), connect(self.path, write=True) as connection:
            if not _merge(connection, record):
                cause = "a run with other inputs is stored under this id"
                raise InputError.at(f"run {record.run_id}", cause, "Use a new run id")
            return True
        self._pending.mkdir(exist_ok=True)
        draft = self._pending / "draft"
        for leftover in self._pending.glob("draft*"):
            leftover.unlink()
        with connect(draft, write=True) as connection:
            write_record(connection, record)
        draft.replace(self._waiting(record.run_id))
        return False

    def _load(self, run_id: str) -> RunRecord:
        with self._holder(run_id) as connection:
            return RecordReader(connection, run_id).read()

    @contextmanager
    def _holder(self, run_id: str) -> Iterator[Connection]:
        for file in filter(Path.exists, (self._waiting(run_id), self.path)):
            with connect(file) as connection:
                if _digest_of(connection, run_id):
                    yield connection
                    return
        known = [run["run_id"] for run in self._runs()]
        cure = suggest(run_id, known[::-1]) if known else "Run a study first"
        raise UnknownRunError.at(f"run {run_id}", f"it is not stored in {self.path}", cure)

    def _runs(self) -> list[dict[str, Any]]:
        runs = {}
        for file in filter(Path.exists, (self.path, *self._waiting_files())):
            with connect(file) as connection:
                columns = select(connection, f"SELECT {_LISTED} FROM runs")
            columns["created_at"] = np.datetime_as_string(columns["created_at"], "us", "UTC")
            for values in zip(*(column.tolist() for column in columns.values()), strict=True):
                runs[values[0]] = dict(zip(columns, values, strict=True), pending=file != self.path)
        return sorted(runs.values(), key=lambda run: run["created_at"])


class UnknownRunError(InputError):
    """No stored run has the id."""


def table_names(connection: Connection) -> list[str]:
    """The tables and views that are keyed by run."""
    query = "SELECT table_name FROM duckdb_columns WHERE column_name = 'run_id' ORDER BY table_oid"
    return [name for (name,) in connection.sql(query).fetchall()]


def _digest_of(connection: Connection, run_id: str) -> str | None:
    rows = connection.execute("SELECT input_digest FROM runs WHERE run_id = ?", [run_id]).fetchall()
    return rows[0][0] if rows else None


def _merge(connection: Connection, record: RunRecord) -> bool:
    """Add what the database lacks of the run, unless its id there belongs to other inputs."""
    if (stored := _digest_of(connection, record.run_id)) is None:
        write_record(connection, record)
    elif stored == record.input_digest:
        known = RecordReader(connection, record.run_id).choices()
        new = [choice for choice in record.choices if choice not in known]
        write_choices(connection, record.run_id, new, first=len(known))
    return stored in (None, record.input_digest)
