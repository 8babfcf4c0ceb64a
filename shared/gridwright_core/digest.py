"""A name for a value that depends only on its content."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import fields, is_dataclass

import numpy as np
from pydantic import BaseModel


def digest(*values: object) -> str:
    """Of dataclasses, arrays, study sections, and whatever JSON can hold."""
    hasher = hashlib.sha256()
    for part in _parts(values):
        hasher.update(len(part).to_bytes(8, "little") + part)
    return hasher.hexdigest()


def _parts(value: object) -> Iterator[bytes]:
    if isinstance(value, np.ndarray) and value.dtype != object:
        yield value.tobytes()
    elif isinstance(value, np.ndarray):
        yield json.dumps(value.tolist()).encode()
    elif isinstance(value, BaseModel):
        yield from _parts(value.model_dump())
    elif is_dataclass(value):
        yield from _parts(tuple(getattr(value, field.name) for field in fields(value)))
    elif isinstance(value, tuple):
        yield str(len(value)).encode()
        for item in value:
            yield from _parts(item)
    else:
        yield json.dumps(value, sort_keys=True, default=str).encode()
