"""Numbers as people type them. One that could mean two things is never guessed."""

import re
from collections.abc import Iterable

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|\+?inf(inity)?")
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "∞": "inf", "’": "'"})
# 1.234 or 1,234: a fraction, or a whole number in groups of three.
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{group}'\s]\d{{3}})+([{mark}]\d*)?")
    for mark, group in (".,", ",.")
}


class Numerals:
    """Reads a table's numbers by the convention that the table itself shows."""

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        decimal, grouping = set(), set()
        for text in map(_respelt, cells):
            if ("." in text or "," in text) and not _TWO_WAYS.fullmatch(text):
                for mark, other in (".,", ",."):
                    if _value(text, mark) is not None:
                        decimal.add(mark)
                        grouping |= {other} & set(text)
        # What 1.234 and 1,234 mean, as the decimal mark under which to read each.
        self._marks: dict[str, str] = {}
        for mark, other in (".,", ",."):
            if decimal == {mark}:
                self._marks[mark] = mark
                if other in grouping or other == delimiter:
                    self._marks[other] = mark
        if not decimal and delimiter != ";":
            self._marks["."] = "."

    def read(self, cell: str) -> float:
        """Raises ``ValueError`` with a cause and a cure."""
        text = _respelt(cell)
        if two_ways := _TWO_WAYS.fullmatch(text):
            if two_ways[1] not in self._marks:
                whole, fraction = text.replace(two_ways[1], ""), text.replace(",", ".")
                decimal = text.replace(two_ways[1], next(iter(self._marks), two_ways[1]))
                raise ValueError(
                    f"'{cell}' may mean {whole} or {float(fraction)}",
                    f"Write {whole} or {decimal}0, whichever it is",
                )
            marks = self._marks[two_ways[1]]
        else:
            marks = ".,"
        for mark in marks:
            if (value := _value(text, mark)) is not None:
                return value
        raise ValueError(f"'{cell:.60}' is not a number", "Give digits alone, with no unit")


def _respelt(text: str) -> str:
    return text.translate(_SPELLINGS).lower().removeprefix("'")


def _value(text: str, mark: str) -> float | None:
    other = "," if mark == "." else "."
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[{other}'\s]", "", text)
    plain = text.replace(mark, ".")
    return float(plain) if other not in text and _PLAIN.fullmatch(plain) else None
