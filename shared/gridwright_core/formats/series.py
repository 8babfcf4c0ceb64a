"""Hourly profiles and histories."""

import re
from collections.abc import Sequence
from pathlib import Path

from gridwright_core.errors import Finding, InputError
from gridwright_core.formats.records import Column, Records, read_records, squeeze
from gridwright_core.study.conditions import Series

_SHARE = {"pu|share|perunit": "", "percent": "percent"}
_MONEY = "usd|eur|gbp|dollars?|"
_LOAD_UNITS = {"[kmg]?wh?|[km]va|pu|percent": ""}
_PRICE_UNITS = {
    f"({_MONEY})(per)?mwh": "",
    "(cents?|ct?|p)(per)?kwh": "ct",
    f"({_MONEY})(per)?kwh": "kwh",
}
_FACTORS = {"": 1.0, "percent": 0.01, "ct": 10.0, "kwh": 1e3}

# The steps are taken to be equally long and their order does not matter, so no date is parsed.
_TIME = "(date|time(stamp)?|hour|step|period|day|month|year|index|unnamed0)+(utc|local|ending)?"
_LOAD = "(system|total)?(load|demand)(factor)?"
_PRICE = "(energy|spot|market)?price"


def read_profile(path: Path) -> tuple[Series, list[Finding]]:
    columns = (
        Column("load", _LOAD, _LOAD_UNITS, required=True),
        Column("price", _PRICE, _PRICE_UNITS),
        Column("wind", "wind(power|output|availability|cf)?", _SHARE),
        Column("solar", "(solar|pv)+(power|output|availability|cf)?", _SHARE),
    )
    table = _read(path, columns, "time, load, price_per_mwh, wind, solar")
    values = {c.key: _values(table, c.key) for c in columns if c.key in table.headers}
    if not any(values["load"]):
        raise InputError.at(table.place, "the load is zero throughout", "Give each step's load")
    return Series(price_per_mwh=values.pop("price", ()), **values), table.findings()


def read_history(path: Path, variable: str) -> tuple[tuple[float, ...], list[Finding]]:
    """The past values of ``load`` or ``price``. One file may hold both."""
    pattern, units = (_LOAD, _LOAD_UNITS) if variable == "load" else (_PRICE, _PRICE_UNITS)
    table = _read(path, [Column(variable, f"{pattern}|value", units, required=True)], variable)
    values = _values(table, variable)
    if sum(values) <= 0:
        raise InputError.at(table.place, "the mean is not positive", "Check the values' sign")
    return values, table.warnings


def _read(path: Path, columns: Sequence[Column], example: str) -> Records:
    table, _ = read_records(path, columns, example)
    table.unread = [name for name in table.unread if not re.fullmatch(_TIME, squeeze(name[:40]))]
    if not table.rows:
        raise InputError.at(table.place, "the table has no rows", "Give a row for each step")
    return table


def _values(table: Records, key: str) -> tuple[float, ...]:
    values = tuple(row.number(key) * _FACTORS[table.units[key]] for row in table.rows)
    for row, value in zip(table.rows, values, strict=True):
        if key == "load" and value < 0:
            raise row.error(key, "the load is negative", "Give demand before any generation")
        if key in ("wind", "solar") and not 0 <= value <= 1:
            cure = "Give a share of rating from 0 to 1, or put % in the header"
            raise row.error(key, f"{row.text(key)} is not a share", cure)
    return values
