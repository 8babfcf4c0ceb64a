"""Between domain values and messages. The two share their field names, so one walk serves all."""

import types
from collections.abc import Mapping
from dataclasses import fields
from functools import cache
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np
from google.protobuf.message import Message
from pydantic import BaseModel

from gridwright_core.errors import InputError
from gridwright_core.study.parse import Locator, validate
from gridwright_core.table import Bools, Floats, Ints, Texts

_M = TypeVar("_M", bound=Message)
_T = TypeVar("_T")

_DTYPES: dict[object, type] = {Floats: np.float64, Ints: np.int64, Bools: np.bool_, Texts: object}


def encode(message: _M, value: object = None, /, **named: object) -> _M:
    """Fill a message from the fields of a dataclass or study section, and from named values."""
    for name, item in {**(_fields_of(value) if value is not None else {}), **named}.items():
        if item is not None:
            _set(message, name, item)
    return message


def _fields_of(value: Any) -> Mapping[str, Any]:
    if isinstance(value, BaseModel):
        return vars(value)
    return {field.name: getattr(value, field.name) for field in fields(value)}


def _set(message: Any, name: str, value: Any) -> None:
    field = message.DESCRIPTOR.fields_by_name[name]
    if field.message_type is None and field.is_repeated:
        getattr(message, name).extend(value.tolist() if isinstance(value, np.ndarray) else value)
    elif field.message_type is None:
        setattr(message, name, value)
    elif isinstance(value, dict):
        for key, item in value.items():
            if isinstance(item, BaseModel):
                _fill(getattr(message, name)[key], item)
            else:
                getattr(message, name)[key] = item
    elif field.is_repeated:
        for item in value:
            _fill(getattr(message, name).add(), item)
    else:
        _fill(getattr(message, name), value)


def _fill(message: Any, value: Any) -> None:
    message.SetInParent()
    if isinstance(value, np.ndarray):
        encode(message, rows=value.shape[0], columns=value.shape[1], values=value.ravel())
    elif message.DESCRIPTOR.name == "Candidate":
        encode(getattr(message, value.kind), value, kind=None)
    else:
        encode(message, value)


def decode(cls: type[_T], message: Message) -> _T:
    """A message that is absent stands for the default of its field."""
    if issubclass(cls, BaseModel):
        return validate(cls, _plain(message), Locator(message.DESCRIPTOR.name))
    plain: type = cls
    return cls(**{name: read(message, name, hint) for name, hint in _hints(plain).items()})


@cache
def _hints(cls: type) -> dict[str, Any]:
    hints = get_type_hints(cls)
    return {field.name: hints[field.name] for field in fields(cls)}


def read(message: Any, name: str, hint: Any) -> Any:
    """One field, as the type ``hint``."""
    value = getattr(message, name)
    if isinstance(hint, types.UnionType):
        return read(message, name, get_args(hint)[0]) if message.HasField(name) else None
    if hint in _DTYPES and isinstance(value, Message):
        matrix: Any = value
        if len(matrix.values) != matrix.rows * matrix.columns or (
            matrix.rows and not matrix.columns
        ):
            cause = f"it has {len(matrix.values)} values for {matrix.rows} × {matrix.columns} cells"
            raise InputError.at(name, cause, "Give a value for each cell, and at least one column")
        return read(matrix, "values", hint).reshape(matrix.rows, matrix.columns)
    if hint in _DTYPES:
        # NumPy copies a field of numbers whole, where a slice would make an object of each.
        return np.array(value[:] if hint == Texts else value, _DTYPES[hint])
    if get_origin(hint) is tuple:
        item = get_args(hint)[0]
        return tuple(
            value[:] if item in (str, int, float) else (decode(item, own) for own in value)
        )
    return decode(hint, value) if isinstance(value, Message) else value


def _plain(value: Any) -> Any:
    """A study's message as the data of a study file."""
    if isinstance(value, Message):
        data = {field.name: _plain(item) for field, item in value.ListFields()}
        if value.DESCRIPTOR.name == "Candidate":
            return next(({"kind": kind} | keys for kind, keys in data.items()), {})
        return data
    if isinstance(value, Mapping):
        return {key: _plain(value[key]) for key in sorted(value)}
    if isinstance(value, str | int | float):
        return value
    return list(map(_plain, value)) if len(value) and isinstance(value[0], Message) else value[:]
