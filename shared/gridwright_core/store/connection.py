"""Opens a results file at the current schema, and moves columns in and out in bulk."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
from numpy.typing import NDArray

from gridwright_core.errors import GridwrightError, UnavailableError

Connection = duckdb.DuckDBPyConnection
Columns = dict[str, NDArray[Any]]

_MIGRATIONS = sorted((files(__package__) / "migrations").iterdir(), key=lambda file: file.name)
SCHEMA_VERSION = len(_MIGRATIONS)
_OFFLINE = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}


@contextmanager
def connect(path: Path, write: bool = False) -> Iterator[Connection]:
    """A writer's block is one transaction. Raises ``UnavailableError`` if the file is held."""
    with _open(path, write) as connection:
        version = _version(connection, path)
        if write:
            connection.begin()
            for number, script in enumerate(_MIGRATIONS[version:], version + 1):
                connection.sql("CREATE TABLE IF NOT EXISTS schema_version (version INTEGER)")
                connection.sql(script.read_text("utf-8"))
                connection.sql(f"INSERT INTO schema_version VALUES ({number})")
            yield connection
            connection.commit()
            return
        if version == SCHEMA_VERSION:
            yield connection
            return
    with connect(path, write=True) as migrated:
        yield migrated


def _open(path: Path, write: bool) -> Connection:
    try:
        return duckdb.connect(path, read_only=not write, config=dict(_OFFLINE))
    except duckdb.Error as error:
        words = str(error).lower()
        if any(sign in words for sign in ("lock", "another process", "same database file")):
            cure = "Close the program that has it open, such as a notebook"
            raise UnavailableError.at(path, "another program holds the database", cure) from None
        cause = f"the database cannot be opened ({str(error).splitlines()[0]})"
        raise GridwrightError.at(path, cause, "Restore it, or move it aside") from None


def _version(connection: Connection, path: Path) -> int:
    if ("schema_version",) not in connection.sql("SHOW TABLES").fetchall():
        return 0
    ((version,),) = connection.sql("SELECT max(version) FROM schema_version").fetchall()
    if version > SCHEMA_VERSION:
        cause = f"its schema is version {version}, and this Gridwright knows {SCHEMA_VERSION}"
        raise GridwrightError.at(path, cause, "Upgrade Gridwright")
    return int(version)


def insert(
    connection: Connection, table: str, keys: Mapping[str, object], columns: Columns
) -> None:
    """``keys`` hold for every row.

    Numbers are scanned where they lie. Text goes as parameters, since scanning it imports pandas.
    """
    numbers = {k: np.ascontiguousarray(v) for k, v in columns.items() if v.dtype != object}
    texts = {name: values.tolist() for name, values in columns.items() if values.dtype == object}
    if not len(next(iter(columns.values()))):
        return
    picked = ", ".join([*(f"${name} AS {name}" for name in keys), "*"])
    lists = ", ".join(f'unnest(${name}) AS "{name}"' for name in texts)
    source = f"numbers POSITIONAL JOIN (SELECT {lists})" if texts else "numbers"
    connection.register("numbers", numbers)
    statement = f"INSERT INTO {table} BY NAME SELECT {picked} FROM {source}"
    connection.execute(statement, {**keys, **texts}).fetchall()
    connection.unregister("numbers")


def select(connection: Connection, query: str, *parameters: object) -> Columns:
    """A column with no NULL is a plain array; any other holds objects, with None."""
    return {
        name: np.array(values.tolist(), object) if np.ma.is_masked(values) else np.asarray(values)
        for name, values in connection.execute(query, parameters).fetchnumpy().items()
    }
