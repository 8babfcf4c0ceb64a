"""Follows the small part of MATLAB in which case files are written, without executing anything.

It knows assignments, matrices, indexing, arithmetic and a few functions of numbers. Any other
statement is refused by its line, because skipping one could leave kW standing as MW.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np

from gridwright_core.errors import InputError
from gridwright_core.table import Floats, Ints

Value = Floats | str | list[Any]

_MAX_CELLS = 20_000_000
_NUMBER = r"(?:\d+(?:\.(?![*/^']|\.\.)\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_TOKEN = re.compile(
    rf"""(?P<space>[ \t\xa0\f]+|[%\#][^\n]*|\.\.\.[^\n]*\n?)
    |(?P<number>{_NUMBER})
    |(?P<name>[A-Za-z]\w*(?:\.[A-Za-z]\w*)*)
    |(?P<text>(?<![\w)\]}}.'])'(?:[^'\n]|'')*'|"[^"\n]*")
    |(?P<sign>\.[*/^]|.|\n)""",
    re.VERBOSE | re.ASCII,
)
# A whole row of plain numbers, which is nearly all of any case file, is read in one step.
_PLAIN_ROW = re.compile(r"[ \t]*+((?:[-+]?[\d.][\d.eE+-]*+[ \t,]*+)++)(?=[;\n%\]])", re.ASCII)
_BLOCK_COMMENT = re.compile(r"^[ \t]*%([{}])[ \t]*$")
_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "sqrt": np.sqrt, "abs": np.abs, "exp": np.exp, "log": np.log, "sin": np.sin, "cos": np.cos,
    "tan": np.tan, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
}  # fmt: skip
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}


class _Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int
    spaced: bool


class Script:
    """The variables that a file leaves behind. A struct's field is the variable ``mpc.bus``.

    ``tuples`` gives the named outputs of the functions that may be called for several values.
    """

    def __init__(self, text: str, name: str, tuples: Mapping[str, Mapping[str, int]]) -> None:
        self.variables: dict[str, Value] = {}
        self.result = "mpc"
        self._rows: dict[str, list[int]] = {}
        self._text, self._name, self._tuples = "\n".join(_uncommented(text)) + "\n", name, tuples
        self._cells = self._joined = 0
        self._sizes: list[int] = []
        self._last_rows: list[int] = []
        self._token = self._scan(0)
        try:
            with np.errstate(all="ignore"):
                while self._token.kind != "end" and self._statement():
                    pass
        except RecursionError:
            self._refuse("the expression nests too deeply")

    def line_of(self, variable: str, row: int) -> str:
        rows = self._rows.get(variable, [])
        return (
            self._place(rows[row]) if row < len(rows) else f"{self._name}, {variable} row {row + 1}"
        )

    def _place(self, position: int) -> str:
        return f"{self._name}, line {self._text.count(chr(10), 0, position) + 1}"

    def _refuse(self, cause: str, position: int | None = None) -> NoReturn:
        raise InputError.at(
            self._place(self._token.start if position is None else position),
            cause,
            "Correct it, or load the case in MATPOWER and write it out with savecase",
        )

    def _scan(self, position: int) -> _Token:
        spaced = False
        while match := _TOKEN.match(self._text, position):
            if match.lastgroup != "space":
                return _Token(str(match.lastgroup), match[0], position, match.end(), spaced)
            position, spaced = match.end(), True
        return _Token("end", "the end of the file", position - 1, position, spaced)

    def _take(self) -> _Token:
        token, self._token = self._token, self._scan(self._token.end)
        return token

    def _accept(self, *signs: str) -> str:
        return self._take().text if self._token.kind == "sign" and self._token.text in signs else ""

    def _expect(self, *signs: str) -> None:
        if not self._accept(*signs):
            self._refuse(f"{self._token.text!r} stands where {signs[0]!r} should")

    def _statement(self) -> bool:
        """Follow one statement, and tell whether the script goes on."""
        if self._accept(";", ",", "\n"):
            return True
        if self._accept("["):
            self._unpack()
        else:
            first = self._take()
            if first.text == "return":
                return False
            if first.text == "function":
                self._header(first)
            elif first.text == "define_constants":
                for outputs in self._tuples.values():
                    self.variables |= {name: _scalar(value) for name, value in outputs.items()}
            elif first.kind == "name" and self._token.text in ("=", "("):
                self._assign(first)
            elif first.text not in ("end", "endfunction"):
                self._refuse(
                    f"a statement that starts with {first.text!r} cannot be followed", first.start
                )
        self._expect(";", ",", "\n")
        return True

    def _header(self, keyword: _Token) -> None:
        if self.variables or self._token.kind != "name":
            self._refuse(
                "only one function, which returns a version 2 case, can be followed", keyword.start
            )
        self.result = self._take().text
        while self._token.text != "\n" and self._token.kind != "end":
            self._take()

    def _unpack(self) -> None:
        names = []
        while not self._accept("]"):
            if self._token.kind != "name" and self._token.text != "~":
                self._refuse("this list of outputs cannot be followed")
            names.append(self._take().text)
            self._accept(",")
        self._expect("=")
        outputs = self._tuples.get(self._token.text, {})
        if len(names) > len(outputs):
            self._refuse(f"a call of {self._token.text!r} cannot be followed")
        self._take()
        self.variables |= dict(zip(names, map(_scalar, outputs.values()), strict=False))

    def _assign(self, target: _Token) -> None:
        name = target.text
        if self._accept("="):
            if name == self.result:
                self._refuse("the whole case is assigned at once", target.start)
            self._last_rows = []
            self.variables[name] = self._range()
            self._rows[name] = self._last_rows
            return
        if name not in self.variables:
            self._refuse(f"a call of {name!r} cannot be followed", target.start)
        matrix = self._numbers(self.variables[name]).copy()
        cells = self._subscripts(matrix)
        self._expect("=")
        value, shape = self._numbers(self._range()), matrix[cells].shape
        if value.size != 1 and value.squeeze().shape != matrix[cells].squeeze().shape:
            self._refuse(f"a {value.shape} matrix cannot fill a {shape} one", target.start)
        matrix[cells] = value.reshape(shape) if value.size != 1 else value
        self.variables[name] = matrix

    def _numbers(self, value: Value) -> Floats:
        if not isinstance(value, np.ndarray):
            self._refuse("text stands where a number should")
        self._spend(value.size)
        return value

    def _spend(self, cells: float) -> None:
        """Bound the work and memory that a small file can ask for."""
        self._cells += int(min(cells, 1e18)) if cells > 1 else 0
        if cells > _MAX_CELLS or self._cells > 5 * _MAX_CELLS:
            self._refuse("the matrices grow past the limit of size")

    def _subscripts(self, matrix: Floats) -> tuple[Ints, ...]:
        self._expect("(")
        axes = []
        for size, closer in zip(matrix.shape, ",)", strict=True):
            self._sizes.append(size)
            index = (
                np.arange(1.0, size + 1)
                if self._accept(":")
                else self._numbers(self._range()).ravel()
            )
            self._sizes.pop()
            if not np.isin(index, np.arange(1, size + 1)).all():
                self._refuse(f"an index is not a whole number from 1 to {size}")
            axes.append(index.astype(np.int64) - 1)
            self._expect(closer)
        self._spend(len(axes[0]) * len(axes[1]))
        return np.ix_(*axes)

    def _range(self, in_matrix: bool = False) -> Value:
        value = self._sum(in_matrix)
        if not self._accept(":"):
            return value
        ends = np.r_[self._numbers(value).ravel(), self._numbers(self._sum(in_matrix)).ravel()]
        if len(ends) != 2 or not (np.abs(ends) < 1e15).all():
            self._refuse("a range needs two numbers")
        self._spend(ends[1] - ends[0])
        return np.arange(ends[0], ends[1] + 1e-9)[None, :]

    def _sum(self, in_matrix: bool) -> Value:
        value = self._product(in_matrix)
        while self._token.text in ("+", "-"):
            # Inside brackets, "a -b" is two cells and "a - b" is one.
            if in_matrix and self._token.spaced and not self._scan(self._token.end).spaced:
                break
            value = self._apply(self._take().text, value, self._product(in_matrix))
        return value

    def _product(self, in_matrix: bool) -> Value:
        value = self._signed(in_matrix)
        while sign := self._accept("*", "/", ".*", "./"):
            value = self._apply(sign, value, self._signed(in_matrix))
        return value

    def _signed(self, in_matrix: bool, exponent: bool = False) -> Value:
        if sign := self._accept("+", "-"):
            return self._apply(sign, _scalar(0), self._signed(in_matrix, exponent))
        value = self._primary(in_matrix)
        while not exponent and (sign := self._accept("^", ".^", "'")):
            if sign == "'":
                value = value if isinstance(value, list) else self._numbers(value).T
            else:
                value = self._apply(sign, value, self._signed(in_matrix, exponent=True))
        return value

    def _apply(self, sign: str, left: Value, right: Value) -> Floats:
        a, b = self._numbers(left), self._numbers(right)
        scalar = {"*": 1 in (a.size, b.size), "/": b.size == 1, "^": a.size == b.size == 1}
        if not scalar.get(sign, a.shape == b.shape or 1 in (a.size, b.size)):
            self._refuse(f"{sign!r} between a {a.shape} and a {b.shape} matrix cannot be followed")
        operations = {
            "+": np.add,
            "-": np.subtract,
            "*": np.multiply,
            "/": np.divide,
            "^": np.power,
        }
        return np.asarray(operations[sign[-1]](a, b))

    def _primary(self, in_matrix: bool) -> Value:
        token = self._take()
        if token.kind == "number":
            if self._token.kind in ("name", "number") and not self._token.spaced:
                self._refuse(f"{token.text + self._token.text!r} is not a number")
            return _scalar(float(token.text))
        if token.kind == "text":
            return token.text[1:-1].replace("''", "'")
        if token.text in ("[", "{"):
            return self._matrix(token)
        if token.text == "(":
            value = self._range()
            self._expect(")")
            return value
        called = self._token.text == "(" and not (in_matrix and self._token.spaced)
        if token.text in self.variables:
            if not called:
                return self.variables[token.text]
            if not isinstance(matrix := self.variables[token.text], np.ndarray):
                self._refuse("only numbers can be indexed")
            return matrix[self._subscripts(matrix)]
        if called and token.text in _FUNCTIONS:
            return _FUNCTIONS[token.text](self._numbers(self._primary(in_matrix=False)))
        if token.text == "end" and self._sizes:
            return _scalar(self._sizes[-1])
        if token.text not in _CONSTANTS:
            cause = f"{token.text!r} is not a number, a known name or a known function"
            self._refuse(cause, token.start)
        return _scalar(_CONSTANTS[token.text])

    def _matrix(self, opener: _Token) -> Value:
        closer = "]" if opener.text == "[" else "}"
        rows: list[list[Any]] = []
        starts: list[int] = []
        while not self._accept(closer):
            if self._token.kind == "end":
                self._refuse(f"this {opener.text!r} is never closed", opener.start)
            if not self._accept(";", "\n"):
                start = self._token.start
                new = self._plain_row() or self._row(closer)
                rows += new
                starts += [start] * len(new)
        if closer == "}":
            return [cell for row in rows for cell in row]
        self._last_rows = starts
        return self._rectangle(rows, starts)

    def _plain_row(self) -> list[list[Any]]:
        if not (match := _PLAIN_ROW.match(self._text, self._token.start)):
            return []
        try:
            row = [float(cell) for cell in match[1].replace(",", " ").split()]
        except ValueError:
            return []
        self._token = self._scan(match.end())
        return [row]

    def _row(self, closer: str) -> list[list[Any]]:
        cells = []
        while self._token.text not in (";", "\n", closer) and self._token.kind != "end":
            cell = self._range(in_matrix=True)
            cells.append(self._numbers(cell) if closer == "]" else cell)
            self._accept(",")
        if closer == "}":
            return [cells]
        blocks = [cell for cell in cells if isinstance(cell, np.ndarray) and cell.size]
        if len({len(block) for block in blocks}) > 1:
            self._refuse("matrices of different heights stand side by side")
        self._joined += sum(block.size for block in blocks)
        if self._joined > _MAX_CELLS // 10:
            self._refuse(f"it joins matrices of over {_MAX_CELLS // 10:,} values in all")
        return np.hstack(blocks).tolist() if blocks else []

    def _rectangle(self, rows: Sequence[list[float]], starts: Sequence[int]) -> Floats:
        widths = [len(row) for row in rows]
        if len(set(widths)) > 1:
            usual = int(np.bincount(widths).argmax())
            odd = next(index for index, width in enumerate(widths) if width != usual)
            self._refuse(f"this row has {widths[odd]} values and the others {usual}", starts[odd])
        return np.array(rows, float).reshape(len(rows), widths[0] if rows else 0)


def _scalar(value: float) -> Floats:
    return np.full((1, 1), float(value))


def _uncommented(text: str) -> Iterator[str]:
    """The lines, with those of block comments blanked."""
    depth = 0
    for line in text.split("\n"):
        mark = _BLOCK_COMMENT.match(line)
        depth += bool(mark and mark[1] == "{")
        yield "" if depth else line
        depth -= bool(depth and mark and mark[1] == "}")
