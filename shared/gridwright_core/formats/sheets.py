"""Delimited text and Excel workbooks as grids of cells, before any meaning is given to them."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree import ElementTree

from gridwright_core.errors import GridwrightError, InputError, TooLargeError
from gridwright_core.formats.text import MAX_FILE_BYTES, normalised, read_bytes, read_text

MAX_ROWS = 200_000
MAX_CELLS = 4_000_000
WORKBOOKS = (".xlsx", ".xlsm", ".xls")
TEXT_TABLES = (".csv", ".tsv", ".txt")

Cell = str | float

_DELIMITERS = ("\t", ";", ",", "|", " ")
_CUT_DOWN = "Delete the rows and columns that are not part of the table"


@dataclass(frozen=True)
class Sheet:
    """``rows`` are those that are not blank, each with its line or row number."""

    name: str
    rows: list[tuple[int, list[Cell]]]
    delimiter: str = ""

    def place(self, number: int) -> str:
        return f"{self.name}, {'line' if self.delimiter else 'row'} {number}"


def read_sheets(path: Path, encoding: str | None = None) -> Iterator[list[Sheet]]:
    """The ways to read the file, likeliest first: a workbook's sheets, or text cut one way."""
    if path.suffix.lower() in WORKBOOKS:
        yield _workbook(path)
        return
    text = read_text(path, encoding)
    if text.count("\n") > MAX_ROWS or max(map(text.count, _DELIMITERS[:4])) > MAX_CELLS:
        cause = f"it has more than {MAX_ROWS:,} rows or {MAX_CELLS:,} cells"
        raise TooLargeError.at(path, cause, _CUT_DOWN)
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        yield [_delimited(str(path), "\n" + text[declared.end() :], declared[1])]
        return
    head = text[:20_000].splitlines()[:60]
    uses = {mark: sum(mark in line for line in head) for mark in _DELIMITERS[:4]}
    # A decimal comma is on no more lines than the delimiter beside it, so ties go to that.
    for delimiter in sorted(filter(uses.__getitem__, uses), key=lambda mark: -uses[mark]):
        yield [_delimited(str(path), text, delimiter)]
    yield [_delimited(str(path), text, "\0")]
    if text.count(" ") <= 4 * MAX_CELLS:
        aligned = re.sub(r"(?m)^ +", "", text)
        yield [replace(_delimited(str(path), re.sub(" {2,}", "\t", aligned), "\t"), delimiter=" ")]
        yield [_delimited(str(path), re.sub(r" +([(\[][^)\]\n]{1,12}[)\]])", r"\1", text), " ")]


def _delimited(name: str, text: str, delimiter: str) -> Sheet:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: list[tuple[int, list[Cell]]] = []
    start = 1
    try:
        for row in reader:
            cells: list[Cell] = [_trimmed(cell) for cell in row]
            if any(delimiter in cell and "\n" in cell for cell in row):
                raise csv.Error("a quotation mark is not closed")
            if any(cells):
                rows.append((start, cells))
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError.at(f"{name}, line {start}", str(error), "Save the table again") from None
    return Sheet(name, rows, delimiter)


def _trimmed(text: str) -> str:
    return text.strip().strip("\u200b\ufeff").strip()


def _workbook(path: Path) -> list[Sheet]:
    from python_calamine import CalamineWorkbook

    data, sheets = read_bytes(path), []
    try:
        voids = _survey_archive(path, data) if data.startswith(b"PK") else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in book.sheet_names:
            grid = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for row, column in voids.get(name, ()):
                grid += [[] for _ in range(row - len(grid))]
                grid[row - 1] += [""] * (column - len(grid[row - 1]))
                grid[row - 1][column - 1] = "(an error, or a formula never calculated)"
            rows = [(number, list(map(_cell, row))) for number, row in enumerate(grid, 1)]
            filled = [row for row in rows if any(cell != "" for cell in row[1])]
            sheets.append(Sheet(f"{path}, sheet '{name}'", filled))
    except (GridwrightError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an Exception
        cause = f"this is not a readable workbook ({error})"
        raise InputError.at(path, cause, "Save it again as .xlsx, with no password") from None
    return sheets


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return _trimmed(normalised(str(value)))


def _survey_archive(path: Path, data: bytes) -> dict[str, list[tuple[int, int]]]:
    """Refuse what would not fit in memory. Find, by sheet, the cells that would pass for blank."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > 4 * MAX_FILE_BYTES:
            cause = f"it unpacks to more than {4 * MAX_FILE_BYTES // 2**20} MiB"
            raise TooLargeError.at(path, cause, _CUT_DOWN)
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        parts = {link.get("Id"): link.get("Target", "") for link in links}
        voids = {}
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(
            ".//{*}sheet"
        ):
            target = parts[next(v for key, v in sheet.attrib.items() if key.endswith("}id"))]
            xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
            voids[sheet.attrib["name"]] = _survey_sheet(path, xml)
    return voids


def _survey_sheet(path: Path, xml: bytes) -> list[tuple[int, int]]:
    rows = columns = 0
    voids = []
    for cell in re.finditer(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]{1,3})(\d+)"([^<>]*)(?<!/)>', xml):
        column = sum((letter - 64) * 26**power for power, letter in enumerate(cell[1][::-1]))
        rows, columns = max(rows, int(cell[2])), max(columns, column)
        if rows > MAX_ROWS or rows * columns > MAX_CELLS:
            cause = f"a sheet reaches past {MAX_ROWS:,} rows or {MAX_CELLS:,} cells"
            raise TooLargeError.at(path, cause, _CUT_DOWN)
        uncalculated = _UNCALCULATED.match(xml, cell.end()) and b't="str"' not in cell[0]
        if uncalculated or b't="e"' in cell[0]:
            voids.append((int(cell[2]), column))
    return voids


_UNCALCULATED = re.compile(rb"<f[^<>]*>[^<>]*</f>(<v ?/>|<v></v>)?</c>")
