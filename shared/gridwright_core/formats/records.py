"""Finds a table in a sheet by its headers, and reads its rows with their units."""

import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from gridwright_core.errors import Finding, InputError, listing
from gridwright_core.formats.numerals import Numerals
from gridwright_core.formats.sheets import Cell, Sheet, read_sheets

_HEADER_WITHIN = 40
_NOTHING = ("", "-", "–", "—", "--")
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum)( (load|demand|loss|losses))?:?", re.IGNORECASE)
_SPELLINGS = str.maketrans({"ω": "ohm", "μ": "u", "%": "percent", "φ": "phi", "¢": "ct"})


@dataclass(frozen=True)
class Column:
    """``pattern`` matches the header, squeezed to lower-case letters and digits, less its unit.

    ``units`` maps each unit's squeezed spellings, as a pattern, to its name.
    """

    key: str
    pattern: str
    units: Mapping[str, str] = field(default_factory=dict)
    required: bool = False
    is_text: bool = False

    def unit_of(self, header: str) -> str | None:
        """Empty if the header gives no unit, and None if it is not this column's."""
        if re.fullmatch(self.pattern, header):
            return ""
        for spelling, unit in self.units.items():
            if re.fullmatch(f"({self.pattern})(in)?({spelling})", header):
                return unit
        return None


def squeeze(header: Cell) -> str:
    text = unicodedata.normalize("NFKC", str(header)).lower().translate(_SPELLINGS)
    return re.sub(r"[\W_]", "", text)


@dataclass(frozen=True)
class Record:
    place: str
    cells: Mapping[str, Cell]
    table: "Records"

    def text(self, key: str) -> str:
        """A whole number reads the same whether it was saved as 7 or as 7.0."""
        cell = self.cells.get(key, "")
        text = f"{cell:.15g}" if isinstance(cell, float) else cell.removeprefix("'")
        return whole[1] if (whole := re.fullmatch(r"(\d+)[.,]0", text)) else text

    def has(self, key: str) -> bool:
        return self.cells.get(key, "") not in _NOTHING

    def number(self, key: str, blank: float | None = None, infinite: bool = False) -> float:
        """``blank`` is what an empty cell means, if it means anything."""
        if not self.has(key):
            if blank is None:
                raise self.error(key, "the cell is empty", "Fill it in")
            return blank
        cell = self.cells[key]
        try:
            value = cell if isinstance(cell, float) else self.table.numerals.read(cell)
        except ValueError as error:
            raise self.error(key, *error.args) from None
        if not (abs(value) < 1e15 or (infinite and value == math.inf)):
            raise self.error(key, f"{value:g} is out of range", "Give the real value")
        return value

    def error(self, key: str, cause: str, cure: str) -> InputError:
        return InputError.at(f"{self.place}, column '{self.table.headers[key]}'", cause, cure)


class Records:
    """The rows under a header. Side-by-side repeats of the columns, as in print, read as one."""

    def __init__(self, sheet: Sheet, start: int, header: Sequence[str], columns: Sequence[Column]):
        self.place = sheet.place(sheet.rows[start - 1][0])
        self.warnings: list[Finding] = []
        self._sheet, self._columns = sheet, {column.key: column for column in columns}
        matches = _match(header, columns)
        self.headers = {key: header[index] for index, (key, _) in matches.items()}
        self.units = dict(matches.values())
        groups: list[dict[str, int]] = [{}]
        for index, (key, _) in matches.items():
            if key in groups[-1]:
                groups.append({})
            groups[-1][key] = index
        if any({matches[i] for i in group.values()} != set(self.units.items()) for group in groups):
            twice = [header[i] for i, (key, _) in matches.items() if key == next(iter(groups[1]))]
            cause = f"the columns {listing(map(repr, twice))} say the same thing"
            raise InputError.at(self.place, cause, "Keep one, or rename the other")
        self.unread = [name for index, name in enumerate(header) if name and index not in matches]
        self.rows = list(self._read(start, len(header), groups))

    def _read(self, start: int, width: int, groups: list[dict[str, int]]) -> Iterator[Record]:
        sheet = self._sheet
        heads = [cells for _, cells in sheet.rows[max(start - 2, 0) : start]]
        for number, cells in sheet.rows[start:]:
            place, filled = sheet.place(number), [cell for cell in cells if cell != ""]
            first = filled[0] if isinstance(filled[0], str) else ""
            is_note = len(filled) == 1 and re.search(r"[^\W\d]{2}.* \S", first)
            if cells in heads or first.startswith("# "):
                continue
            if _TOTAL.fullmatch(first) or is_note:
                cause = f"the row '{first:.40}' is taken for a note or a total, and is not read"
                self.warnings.append(Finding(place, cause, "Nothing to do if so", warning=True))
            elif sheet.delimiter and any(cell != "" for cell in cells[width:]):
                cause = f"the row has {len(cells)} cells, under {width} headers"
                raise InputError.at(place, cause, "Put quotes round a cell that holds a comma")
            elif sheet.delimiter == " " and len(cells) < width:
                cause = "a cell is missing, and spaces cannot show which"
                raise InputError.at(place, cause, "Fill it in, or part the cells with commas")
            else:
                for group in groups:
                    own = {key: cells[index] for key, index in group.items() if index < len(cells)}
                    if len(groups) == 1 or any(cell != "" for cell in own.values()):
                        yield Record(place, own, self)

    @cached_property
    def numerals(self) -> Numerals:
        numeric = [key for key in self.headers if not self._columns[key].is_text]
        cells = (row.cells.get(key) for row in self.rows for key in numeric)
        return Numerals((cell for cell in cells if isinstance(cell, str)), self._sheet.delimiter)

    def findings(self) -> list[Finding]:
        """Warnings of all that was passed over."""
        if not self.unread:
            return self.warnings
        cause = f"these columns are not read: {listing(map(repr, self.unread))}"
        cure = f"If one matters, rename it after {listing(self._columns, most=20)}, with its unit"
        return [Finding(self.place, cause, cure, warning=True), *self.warnings]


def _match(header: Sequence[str], columns: Sequence[Column]) -> dict[int, tuple[str, str]]:
    """By position: the column's key and unit."""
    matches = {}
    for index, text in enumerate(header):
        squeezed = squeeze(text[:100])
        for column in columns if squeezed else ():
            if (unit := column.unit_of(squeezed)) is not None:
                matches[index] = column.key, unit
                break
    return matches


def find_records(sheet: Sheet, columns: Sequence[Column]) -> Records | None:
    """The table under the first row with every required header. Units may have the next row."""
    required = {column.key for column in columns if column.required}
    for index, (_, cells) in enumerate(sheet.rows[:_HEADER_WITHIN]):
        header = list(map(str, cells[:1000]))
        if required <= {key for key, _ in _match(header, columns).values()}:
            below = sheet.rows[index + 1][1] if index + 1 < len(sheet.rows) else []
            joined = [f"{a} {b}".strip() for a, b in zip(header, below + [""] * 1000, strict=False)]
            before, after = _match(header, columns), _match(joined, columns)
            if any(unit and not before.get(i, ("", ""))[1] for i, (_, unit) in after.items()):
                header = [joined[i] if i in after else text for i, text in enumerate(header)]
                return Records(sheet, index + 2, header, columns)
            return Records(sheet, index + 1, header, columns)
    return None


def read_records(
    path: Path, columns: Sequence[Column], example: str, encoding: str | None = None
) -> tuple[Records, list[Sheet]]:
    """The file's one table with these columns, and its other sheets."""
    for sheets in read_sheets(path, encoding):
        found = [(find_records(sheet, columns), sheet) for sheet in sheets]
        tables = [table for table, _ in found if table]
        if len(tables) > 1:
            cause = f"several sheets hold such a table: {listing(t.place for t in tables)}"
            raise InputError.at(path, cause, "Keep one of them")
        if tables:
            return tables[0], [sheet for table, sheet in found if not table and sheet.rows]
    wanted = listing(column.key for column in columns if column.required)
    raise InputError.at(path, f"no row has headers for {wanted}", f"Head the table {example}")
