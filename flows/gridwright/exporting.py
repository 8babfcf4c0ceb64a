"""A stored run, handed back in the planner's own formats."""

import csv
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, fields
from functools import cached_property
from pathlib import Path
from typing import Any

from gridwright_core.built import built
from gridwright_core.errors import Finding, InputError, suggest
from gridwright_core.formats.matpower_writer import matpower_text
from gridwright_core.formats.opendss.writer import opendss_commands
from gridwright_core.formats.pandapower.writer import pandapower_json
from gridwright_core.network import Network
from gridwright_core.plans import Investment
from gridwright_core.run_record import RunRecord
from gridwright_core.store.store import Store, table_names

FORMATS = "matpower", "pandapower", "opendss", "csv", "parquet", "excel"

_SHEET_ROWS = 1_048_575
_CELL_CHARACTERS = 32_767


class Export:
    def __init__(
        self, store: Store, record: RunRecord, plan: Sequence[Investment], folder: Path
    ) -> None:
        self._store, self._record, self._plan = store, record, plan
        self.folder = folder
        self.warnings: list[Finding] = []

    def write(self, formats: Sequence[str] | None) -> list[Path]:
        """A format that cannot be written is an error if it was asked for, and else a warning."""
        names = [name.strip().lower() for given in formats or FORMATS for name in given.split(",")]
        for name in set(names) - set(FORMATS):
            raise InputError.at("--format", f"'{name}' is not a format", suggest(name, FORMATS))
        self.folder.mkdir(parents=True, exist_ok=True)
        files = [self._plan_table()]
        for name in dict.fromkeys(names):
            try:
                files += getattr(self, f"_{name}")()
            except InputError as error:
                if formats:
                    raise
                for finding in error.findings:
                    self._warn(f"{name} is left out: {finding.place}", finding.cause, finding.cure)
        return files

    def _warn(self, place: str, cause: str, cure: str) -> None:
        self.warnings.append(Finding(place, cause, cure, warning=True))

    @cached_property
    def _network(self) -> Network:
        network, warnings = built(self._record.network, self._record.study, self._plan)
        self.warnings += warnings
        return network

    def _text(self, name: str, text: str) -> Iterator[Path]:
        (self.folder / name).write_text(text, "utf-8")
        yield self.folder / name

    def _plan_table(self) -> Path:
        """In the form that `evaluate` reads, so that the plan can be edited and scored again."""
        header = [field.name for field in fields(Investment)]
        return _write_csv(self.folder / "plan.csv", header, map(astuple, self._plan))

    def _matpower(self) -> Iterator[Path]:
        if self._network.branches.g_pu.any():
            cause = "MATPOWER has no branch conductance, so iron losses are written as bus shunts"
            self._warn("planned.m", cause, "Its sum of branch losses is lower by that much")
        return self._text("planned.m", matpower_text(self._network, "planned"))

    def _pandapower(self) -> Iterator[Path]:
        return self._text("planned.json", pandapower_json(self._network))

    def _opendss(self) -> Iterator[Path]:
        record = self._record
        return self._text("assets.dss", opendss_commands(record.network, record.study, self._plan))

    def _tables(self, files: str = "") -> Iterator[tuple[str, Any]]:
        """Those with rows for this run, less the input files.

        An earlier export's ``files`` of the other tables go, lest they pass for this run's.
        """
        with self._store.reading(self._record.run_id) as connection:
            for name in table_names(connection):
                rows = connection.sql(f"FROM {name} WHERE run_id = ?", params=[self._record.run_id])
                if name != "inputs" and rows.limit(1).fetchall():
                    yield name, rows
                elif files:
                    (self.folder / files / f"{name}.{files}").unlink(missing_ok=True)

    def _parquet(self) -> Iterator[Path]:
        (folder := self.folder / "parquet").mkdir(exist_ok=True)
        for name, rows in self._tables("parquet"):
            rows.write_parquet(str(path := folder.resolve() / f"{name}.parquet"))
            yield folder / path.name

    def _csv(self) -> Iterator[Path]:
        (folder := self.folder / "csv").mkdir(exist_ok=True)
        for name, rows in self._tables("csv"):
            yield _write_csv(folder / f"{name}.csv", rows.columns, rows.fetchall())

    def _excel(self) -> Iterator[Path]:
        import xlsxwriter

        path = self.folder / "results.xlsx"
        with path.open("wb") as file, xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
            bold = book.add_format({"bold": True})
            for name, rows in self._tables():
                sheet, values = book.add_worksheet(name), rows.fetchall()
                sheet.freeze_panes(1, 0)
                sheet.set_column(0, len(rows.columns) - 1, 16)
                sheet.write_row(0, 0, rows.columns, bold)
                for number, row in enumerate(values[:_SHEET_ROWS], 1):
                    for column, value in enumerate(row):
                        _write_cell(sheet, number, column, value)
                if len(values) > _SHEET_ROWS:
                    self._warn(f"{path}, {name}", "a sheet cannot hold all its rows", "Use Parquet")
        yield path


def _write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> Path:
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows(map(_inert, row) for row in (header, *rows))
    return path


def _inert(value: object) -> object:
    """A spreadsheet would take such text for a formula. Our readers drop the apostrophe."""
    risky = isinstance(value, str) and value.lstrip(" ").startswith(
        ("=", "+", "-", "@", "\t", "\r")
    )
    return f"'{value}" if risky else value


def _write_cell(sheet: Any, row: int, column: int, value: object) -> None:
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int | float) and math.isfinite(value):
        sheet.write_number(row, column, value)
    elif value not in (None, ""):
        sheet.write_string(row, column, str(value)[:_CELL_CHARACTERS])
