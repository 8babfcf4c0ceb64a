"""Immutable tables of typed columns: the form in which data is computed, sent and stored."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from gridwright_core.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Texts = NDArray[np.object_]
Complexes = NDArray[np.complex128]

_Schema = tuple[tuple[str, type, object], ...]  # each column's name, type and default

_DTYPES: dict[object, type] = {Floats: np.float64, Ints: np.int64, Bools: np.bool_, Texts: object}


def column(default: float | str) -> Any:
    """Declare a column that may be left out; each row then holds ``default``."""
    return field(default=(), metadata={"fill": default})


def _describe(cls: type["Table"]) -> _Schema:
    return tuple((f.name, _DTYPES[f.type], f.metadata.get("fill")) for f in fields(cls))


_schema: Callable[[Any], _Schema] = cache(_describe)


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of one length, held as read-only arrays. The first column sets the length."""

    def __post_init__(self) -> None:
        size = len(self)
        for name, dtype, fill in _schema(type(self)):
            values: NDArray[Any] = np.array(getattr(self, name), dtype=dtype)
            if values.ndim == 0:
                values = np.full(size, values, dtype=dtype)
            elif values.size == 0 and fill is not None:
                values = np.full(size, fill, dtype=dtype)
            elif values.shape != (size,):
                raise InputError.at(
                    f"{type(self).__name__}.{name}",
                    f"the column has {values.size} values for {size} rows",
                    "Give one value for each row",
                )
            values.flags.writeable = False
            object.__setattr__(self, name, values)

    def __len__(self) -> int:
        return len(getattr(self, _schema(type(self))[0][0]))

    @classmethod
    def dtypes(cls) -> dict[str, type]:
        return {name: dtype for name, dtype, _ in _schema(cls)}

    @classmethod
    def of(cls, **columns: object) -> Self:
        """Build from sequences; a single value fills its column. With no columns, no rows."""
        return cls(**(dict.fromkeys(cls.dtypes(), ()) | columns))

    @classmethod
    def from_rows(cls, rows: Iterable[Mapping[str, object]]) -> Self:
        rows = list(rows)
        return cls.of(
            **{
                name: [row[name] if fill is None else row.get(name, fill) for row in rows]
                for name, _, fill in _schema(cls)
            }
        )

    @classmethod
    def concat(cls, tables: Sequence[Self]) -> Self:
        names = cls.dtypes() if tables else ()
        return cls.of(**{n: np.concatenate([getattr(t, n) for t in tables]) for n in names})

    def columns(self) -> dict[str, NDArray[Any]]:
        return {name: getattr(self, name) for name in self.dtypes()}

    def stated(self) -> dict[str, NDArray[Any]]:
        """The columns that hold anything but their default."""
        columns = ((name, getattr(self, name), fill) for name, _, fill in _schema(type(self)))
        return {name: own for name, own, fill in columns if fill is None or (own != fill).any()}

    def replace(self, **columns: object) -> Self:
        return self.of(**(self.columns() | columns))

    def take(self, rows: Ints | Bools) -> Self:
        return self.of(**{name: values[rows] for name, values in self.columns().items()})

    def rows(self) -> Iterator[dict[str, Any]]:
        columns = self.columns()
        for row in zip(*(values.tolist() for values in columns.values()), strict=True):
            yield dict(zip(columns, row, strict=True))


def distinct_rows(matrix: NDArray[Any]) -> tuple[Ints, Ints]:
    """Group equal rows: the first row of each group, and the group of each row."""
    if matrix.shape[1] == 0:
        return np.zeros(min(1, len(matrix)), np.int64), np.zeros(len(matrix), np.int64)
    # Rows compare as bytes, which is many times faster than np.unique(axis=0). Adding zero
    # turns -0.0 into 0.0.
    matrix = np.ascontiguousarray(matrix + 0)
    keys = matrix.view(f"V{matrix.shape[1] * matrix.itemsize}").ravel()
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    return first, group


def sum_by(group: Ints, values: Floats, size: int = 0) -> Floats:
    """The sum of the values in each group, of which there are at least ``size``."""
    return np.asarray(np.bincount(group, values, size), float)


def complex_of(real: Floats, imaginary: Floats) -> Complexes:
    return np.asarray(real + 1j * imaginary)
