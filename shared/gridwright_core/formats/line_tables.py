"""A feeder from a table of lines, with loads at the receiving bus or in a second table."""

import difflib
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from gridwright_core.errors import InputError, listing, suggest
from gridwright_core.formats.reading import Assembly, Reading
from gridwright_core.formats.records import Column, Record, Records, find_records, read_records
from gridwright_core.network import BusKind
from gridwright_core.study.study import NetworkSource

_BUS = "(bus|node|busbar)(no|nr|number|name|id)?"
_PU = {"pu|perunit": "pu"}
_IMPEDANCE = {"ohms?(per)?km": "ohm/km", "ohms?": "ohm"} | _PU
_ACTIVE = {"kw": "kw", "mw": "mw"} | _PU
_REACTIVE = {"kvars?": "kw", "mvars?": "mw"} | _PU
_APPARENT = {"kva": "kw", "mva": "mw"}
_AT = rf"(at(j|({_BUS})?j|(to|receiving)(end)?({_BUS})?))?"

_LOADS = (
    Column(
        "p", rf"((load|demand|peak)*(p[ldj]?|(active|real)(power)?)?(load|demand)?){_AT}", _ACTIVE
    ),
    Column("q", rf"((load|demand|peak)*(q[ldj]?|reactive(power)?)?(load|demand)?){_AT}", _REACTIVE),
    Column("s", "(load|demand|peak)+s?|s(load)?|apparent(power|load)", _APPARENT),
    Column("power_factor", "pf|(load)?powerfactor|cosphi", {"percent": "%", "pu|lag(ging)?": ""}),
    Column("capacitor", "(shunt)?cap(acitor)?s?(bank)?|qc", _REACTIVE),
)
_LINES = (
    Column("from", rf"(from|sending|send|start|upstream|parent)(end)?({_BUS})?i?|f({_BUS})|"
           rf"{_BUS}(from|1|i|a)", required=True, is_text=True),
    Column("to", rf"(to|receiving|receive|recv?|end|downstream|child)(end)?({_BUS})?j?|t({_BUS})|"
           rf"{_BUS}(to|2|j|b)", required=True, is_text=True),
    Column("r", "(line|branch)?(r(ij|1)?|resistancer?)", _IMPEDANCE, required=True),
    Column("x", "(line|branch)?(x(ij|1|l)?|reactancex?)", _IMPEDANCE, required=True),
    Column("b", "b(ij|1|c)?|(line)?charging|susceptance",
           {"us(per)?km": "us/km", "us": "us"} | _PU),
    Column("length", "(line)?len(gth)?", {"km": "km", "m": "m", "ft|feet": "ft", "mi(les)?": "mi"}),
    Column("rating", "(line|thermal)?(rating|limit|capacity)|ratea?|[si]max|ampacity",
           _APPARENT | {"ka": "ka", "a|amps?": "a"}),
    Column("status", "status|inservice|closed|state|switch", is_text=True),
    Column("name", "(line|branch|section)?(name|id)", is_text=True),
    Column("number", "(line|branch|section)(no|nr|number)?|no|nr|sno|index|unnamed0", is_text=True),
    Column("base_kv", "basekv|kv|vnkv|(base|nominal)?(voltage|v)(base)?kv"),
    Column("base_mva", "basemva|s?basepowermva|sbasemva"),
    *_LOADS,
)  # fmt: skip
_BUSES = (Column("bus", rf"(load)?{_BUS}i?", required=True, is_text=True), *_LOADS)

_KM = {"km": 1.0, "m": 1e-3, "ft": 0.3048e-3, "mi": 1.609344}
_CLOSED = ("", "1", "true", "yes", "y", "on", "closed", "nc", "in", "in service", "wahr", "vrai")
_OPEN = ("0", "false", "no", "n", "off", "open", "out", "out of service", "falsch", "faux")


def read_line_tables(path: Path, loads_path: Path | None, source: NetworkSource) -> Reading:
    example = "from_bus, to_bus, r_ohm, x_ohm, load_kw, load_kvar"
    lines, others = read_records(path, _LINES, example, source.encoding)
    found = [(find_records(sheet, _BUSES), sheet) for sheet in others]
    loads = [table for table, _ in found if table and _has_loads(table)]
    if loads_path:
        loads = [read_records(loads_path, _BUSES, "bus, load_kw, load_kvar", source.encoding)[0]]
    loads += [lines] * _has_loads(lines)
    if not loads or not _has_loads(loads[0]):
        cure = "Add the columns load_kw and load_kvar, or name a table of loads with --loads"
        raise InputError.at((loads or [lines])[0].place, "no column gives a load", cure)
    if len(loads) > 1:
        cause = f"loads are given more than once, at {listing(table.place for table in loads)}"
        raise InputError.at(path, cause, "Keep one set of them")
    if not lines.rows:
        raise InputError.at(lines.place, "the table has no rows", "Give a row for each line")
    feeder = _Feeder(str(path), lines, source)
    feeder.add_loads(loads[0], "to" if loads[0] is lines else "bus")
    feeder.mark_sources()
    for table, sheet in found:
        if table not in loads:
            feeder.parts.warn(sheet.name, "the sheet is not read", "Nothing to do if that is right")
    for table in dict.fromkeys((lines, *loads)):
        feeder.parts.warnings += table.findings()
    return feeder.parts.finish()


def _has_loads(table: Records) -> bool:
    return bool({"p", "s"} & set(table.headers))


def _ask(place: str, cause: str, option: str, example: str) -> InputError:
    flag = "--" + option.replace("_", "-")
    return InputError.at(place, cause, f"Give {flag} {example}, or network.{option} in a study")


class _Feeder:
    def __init__(self, name: str, lines: Records, source: NetworkSource) -> None:
        self._lines, self._source = lines, source
        self._base_kv, self._base_mva = self._base("base_kv"), self._base("base_mva")
        self.parts = Assembly(name, self._base_mva or 1.0)
        self._index: dict[str, int] = {}
        for bus in self._bus_names():
            self._index[bus.casefold()] = self.parts.bus(bus, base_kv=self._base_kv or 0.0)
        for row in lines.rows:
            self._add_line(row)

    def _base(self, key: str) -> float | None:
        given = getattr(self._source, key)
        stated = {row.number(key) for row in self._lines.rows if row.has(key)} | ({given} - {None})
        if len(stated) > 1 or min(stated, default=1) < 1e-6:
            cause = f"{key} is given as {listing(f'{value:g}' for value in sorted(stated))}"
            cure = "Give one positive value; a network with transformers needs another format"
            raise InputError.at(self._lines.place, cause, cure)
        return float(stated.pop()) if stated else None

    def _bus_names(self) -> list[str]:
        names: dict[str, str] = {}
        for row in self._lines.rows:
            for end in ("from", "to"):
                if not (name := row.text(end)):
                    raise row.error(end, "the cell is empty", "Name the bus")
                if (first := names.setdefault(name.casefold(), name)) != name:
                    cause = f"'{name}' is taken to be bus '{first}'"
                    self.parts.warn(row.place, cause, "Rename it if it is another bus")
        if all(name.isascii() and name.isdecimal() and len(name) < 19 for name in names):
            return sorted(names, key=int)
        return list(names.values())

    def _bus(self, row: Record, key: str) -> int:
        if (bus := self._index.get(row.text(key).casefold())) is None:
            cure = suggest(row.text(key), (bus["id"] for bus in self.parts.buses))
            raise row.error(key, f"no line reaches bus '{row.text(key)}'", cure)
        return bus

    def _kv(self) -> float:
        if self._base_kv is None:
            cause = "ohms and amperes need the line-to-line voltage"
            raise _ask(self._lines.place, cause, "base_kv", "with it in kV")
        return self._base_kv

    def _mva(self, place: str) -> float:
        if self._base_mva is None:
            raise _ask(place, "per-unit values need their base power", "base_mva", "with it in MVA")
        return self._base_mva

    def _unit(self, table: Records, key: str, option: str = "", choices: str = "") -> str:
        if unit := table.units[key] or getattr(self._source, option, None):
            return str(unit)
        cause = f"the header '{table.headers[key]}' gives no unit"
        if option:
            raise _ask(table.place, cause, option, choices)
        raise InputError.at(table.place, cause, f"Add it in brackets: {choices}")

    def _add_line(self, row: Record) -> None:
        lines = self._lines
        length_km = rating_kva = b_pu = 0.0
        if row.has("length"):
            length_km = row.number("length") * _KM[self._unit(lines, "length", "", listing(_KM))]
        if row.has("b"):
            b_pu = self._per_unit(row, "b", self._unit(lines, "b", "", "µS, µS/km, pu"), length_km)
        if row.has("rating"):
            unit = self._unit(lines, "rating", "", "kVA, MVA, A")
            rating_kva = row.number("rating", infinite=True) * (1e3 if unit in ("mw", "ka") else 1)
            rating_kva *= math.sqrt(3) * self._kv() if unit in ("a", "ka") else 1
        r, x = (
            self._per_unit(
                row, key, self._unit(lines, key, "impedance_unit", "ohm or pu"), length_km
            )
            for key in "rx"
        )
        for key, value in (("r", r), ("length", length_km), ("rating", rating_kva)):
            if value < 0:
                raise row.error(key, "the value is negative", "Correct its sign")
        if (status := re.sub("[./]", "", row.text("status").lower())) not in _CLOSED + _OPEN:
            raise row.error("status", f"'{status}' is no status", "Use closed or open, or 1 or 0")
        start, end = self._bus(row, "from"), self._bus(row, "to")
        if start == end:
            raise row.error("to", "both ends are one bus", "Correct the row")
        self.parts.branch(
            start,
            end,
            complex(r, x),
            row.text("name"),
            b_pu=b_pu,
            length_km=length_km,
            rating_kva=rating_kva or math.inf,
            in_service=status in _CLOSED,
        )

    def _per_unit(self, row: Record, key: str, unit: str, length_km: float) -> float:
        value = row.number(key)
        if unit == "pu":
            self._mva(self._lines.place)
            return value
        if unit.endswith("/km"):
            if not row.has("length"):
                raise row.error(key, "a value per km needs a length", "Give it under length_km")
            value *= length_km
        base_ohm = self._kv() ** 2 / self.parts.base_mva
        return value / base_ohm if unit.startswith("ohm") else value * 1e-6 * base_ohm

    def add_loads(self, table: Records, bus_key: str) -> None:
        if not {"q", "power_factor"} & set(table.headers):
            cure = "Add a column load_kvar or power_factor; it may hold zeros or ones"
            raise InputError.at(table.place, "no column gives the reactive load", cure)
        given: dict[int, str] = {}
        for row in table.rows:
            load, bank = self._load(row), self._power(row, "capacitor")
            if not (load or bank):
                continue
            bus = self._bus(row, bus_key)
            if given.setdefault(bus, row.place) != row.place:
                cause = f"bus {row.text(bus_key)} has a load already, at {given[bus]}"
                if bus_key == "to":
                    raise row.error(
                        "to", cause, "Give it once, in the row of a line that ends there"
                    )
                self.parts.warn(row.place, cause, "The two are added; remove one if it is a repeat")
            self.parts.load(bus, load)
            self.parts.shunt(bus, -1j * bank)

    def _load(self, row: Record) -> complex:
        kw, kvar, kva = (self._power(row, key) for key in "pqs")
        if row.has("p") and row.has("q"):
            return complex(kw, kvar)
        if (kw or kva) and not row.has("q") and "power_factor" in row.table.headers:
            factor = row.number("power_factor") / (100 if row.table.units["power_factor"] else 1)
            if not 0 < factor <= 1:
                raise row.error("power_factor", f"{factor:g} is no power factor", "Use 0 to 1")
            return (kw / factor or kva) * complex(factor, math.sqrt(1 - factor**2))
        if kw and not row.has("q"):
            cause = "the row gives no reactive load, so it is taken as 0"
            self.parts.warn(row.place, cause, "Fill it in, or write 0")
        if kva and not row.has("p"):
            raise row.error("s", "kVA alone does not give the load", "Give its power_factor")
        return complex(kw, kvar)

    def _power(self, row: Record, key: str) -> float:
        if not row.has(key):
            return 0.0
        unit = self._unit(row.table, key, "power_unit", "kw, mw or pu")
        per_unit = self._mva(row.table.place) if unit == "pu" else 1.0
        return row.number(key) * (1.0 if unit == "kw" else 1e3 * per_unit)

    def mark_sources(self) -> None:
        for bus in self._named_sources() if self._source.source else self._evident_source():
            self.parts.buses[bus]["kind"] = BusKind.SOURCE

    def _named_sources(self) -> Iterator[int]:
        given = self._source.source or ""
        for name in [given] if given.casefold() in self._index else given.split(","):
            if (bus := self._index.get(name.strip().casefold())) is None:
                cure = suggest(name.strip(), (bus["id"] for bus in self.parts.buses))
                raise InputError.at(self.parts.name, f"the source '{name}' is not a bus", cure)
            yield bus

    def _evident_source(self) -> Sequence[int]:
        """The one bus that only sends, if it has no load."""
        buses, lines = self.parts.buses, [b for b in self.parts.branches if b["in_service"]]
        heads = sorted({b["from_bus"] for b in lines} - {b["to_bus"] for b in lines})
        names = [bus["id"] for number, bus in enumerate(buses) if number not in heads]
        for name in (buses[bus]["id"] for bus in heads if len(heads) == 2):
            like = difflib.get_close_matches(name, names, n=1, cutoff=0.85)
            if like and re.sub(r"\d", "", name) != re.sub(r"\d", "", like[0]):
                cure = f"Write '{like[0]}' if that is the bus meant; or else give --source"
                raise InputError.at(self.parts.name, f"no line ends at '{name}'", cure)
        if len(heads) != 1 or buses[heads[0]].get("load_kw"):
            doubt = f": no line ends at {listing(buses[bus]['id'] for bus in heads)}" * bool(heads)
            cause = f"the table does not show which bus is the source{doubt}"
            raise _ask(self.parts.name, cause, "source", "with its name")
        return heads
