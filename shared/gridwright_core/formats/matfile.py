"""MATPOWER cases saved as ``.mat`` files."""

import io
import struct
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from gridwright_core.errors import InputError, TooLargeError, listing
from gridwright_core.formats.matpower import Case, from_case
from gridwright_core.formats.reading import Reading
from gridwright_core.formats.text import MAX_FILE_BYTES, read_bytes

_HEADER_BYTES = 128
_COMPRESSED = 15


def read_mat(path: Path) -> Reading:
    from scipy.io import loadmat

    data = read_bytes(path)
    try:
        _refuse_bombs(path, data)
        with warnings.catch_warnings(action="error"):
            # Unsqueezed, so that the matrix of a single generator keeps its two axes.
            variables = loadmat(io.BytesIO(data), squeeze_me=False)
    except TooLargeError:
        raise
    except Exception as error:  # scipy documents no narrower kind
        cause = f"this is not a readable MATLAB file ({error})"
        raise InputError.at(path, cause, "Save it again with save(..., '-v7')") from None
    cases = {
        name: {key: value[key].item() for key in value.dtype.names}
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.size == 1 and "bus" in (value.dtype.names or ())
    }
    if len(cases) > 1 and "mpc" not in cases:
        raise InputError.at(path, f"it holds the cases {listing(cases)}", "Save one of them alone")
    fields: dict[str, Any] = cases.get("mpc") or next(iter(cases.values()), variables)
    return from_case(Case(str(path), fields, lambda key, row: f"{path}, {key} row {row + 1}"))


def _refuse_bombs(path: Path, data: bytes) -> None:
    order, position, room = (
        "<" if data[126:128] == b"IM" else ">",
        _HEADER_BYTES,
        4 * MAX_FILE_BYTES,
    )
    while position + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        position += 8 + size
        if kind == _COMPRESSED:
            room -= len(zlib.decompressobj().decompress(data[position - size : position], room))
            if room <= 0:
                cause = f"it unpacks to more than {4 * MAX_FILE_BYTES // 2**20} MiB"
                raise TooLargeError.at(path, cause, "Save the case alone")
