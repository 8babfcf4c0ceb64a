"""A planner's own plan, as a table with a row for each investment."""

import math
from collections.abc import Mapping
from pathlib import Path

from gridwright_core.errors import Finding, InputError
from gridwright_core.formats.records import Column, Record, read_records
from gridwright_core.network import Network
from gridwright_core.plan_check import resolve_plan
from gridwright_core.plans import Investment
from gridwright_core.study.candidates import Generator
from gridwright_core.study.study import StudySpec

_COLUMNS = (
    Column("candidate", "candidate(name)?", required=True, is_text=True),
    Column("kind", "kind", is_text=True),
    Column("bus", "(bus|node)(no|number|name|id)?", is_text=True),
    Column("branch", "(branch|line)(name|id)?", is_text=True),
    Column("year", "(build)?year"),
    Column("kw", "(p|size|rating|(active)?power|)(?=.*w)", {"kw": "", "mw": "mega"}),
    Column("kvar", "(q|size|rating|reactivepower|)(?=.*var)", {"kvar": "", "mvar": "mega"}),
    Column("power_factor", "pf|powerfactor|cosphi"),
    Column("units", "units"),
    Column("series_pu", "series(pu)?"),
    Column("shunt_pu", "shunt(pu)?"),
    Column("voltage_band_pu", "voltageband(pu)?"),
    Column("output_share", "outputshare"),
)


def read_plan(
    path: Path, study: StudySpec, network: Network
) -> tuple[tuple[Investment, ...], list[Finding]]:
    table, _ = read_records(path, _COLUMNS, "candidate, bus, kw, kvar")
    if table.unread and not {"kw", "kvar", "units", "series_pu", "branch"} & set(table.headers):
        cause = "no header names a size with its unit"
        raise InputError.at(table.place, cause, "Head the sizes kw and kvar")
    plan = [_investment(row, study, network) for row in table.rows]
    resolved, warnings = resolve_plan(plan, [row.place for row in table.rows], study, network)
    return resolved, table.findings() + warnings


def _investment(row: Record, study: StudySpec, network: Network) -> Investment:
    kw, kvar = (
        row.number(key, 0.0) * (1e3 if row.table.units.get(key) else 1) for key in ("kw", "kvar")
    )
    name = row.text("candidate")
    candidate = next((c for c in study.candidates if c.name.lower() == name.lower()), None)
    if isinstance(candidate, Generator) and not row.has("kvar"):
        # With no word on it, a unit runs at the power factor nearest to one that it is allowed.
        factor = row.number("power_factor", candidate.power_factor[1])
        if not 0 < factor <= 1:
            raise row.error("power_factor", f"{factor:g} is no power factor", "Use 0 to 1")
        kvar = kw * math.sqrt(1 - factor**2) / factor
    return Investment(
        candidate=name,
        bus=_spelt(row, "bus", network.bus_index),
        branch=_spelt(row, "branch", network.branch_index),
        year=_whole(row, "year", 1),
        kw=kw,
        kvar=kvar,
        units=_whole(row, "units", int(getattr(candidate, "kind", "") == "reinforcement")),
        series_pu=row.number("series_pu", 0.0),
        shunt_pu=row.number("shunt_pu", 0.0),
        voltage_band_pu=row.number("voltage_band_pu", 0.0),
        output_share=row.number("output_share", 1.0),
    )


def _spelt(row: Record, key: str, known: Mapping[str, int]) -> str | None:
    """The network's own spelling, where only the letter case differs."""
    if not row.has(key):
        return None
    name = row.text(key)
    alike = [] if name in known else [own for own in known if own.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else name


def _whole(row: Record, key: str, blank: int) -> int:
    if not (value := float(row.number(key, blank))).is_integer():
        raise row.error(key, f"{value:g} is not a whole number", "Round it")
    return int(value)
