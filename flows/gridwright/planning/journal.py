"""A search's checkpoints, kept on disk as they come so that it can resume."""

import struct
import zlib
from pathlib import Path

import numpy as np

from gridwright_core.api.optimizer import Checkpoint, Progress

_HEADER = struct.Struct("<IIII")  # the plans' digest, rows, columns, and the scores' checksum


class Journal:
    """With no path it lasts only as long as the object. A torn last entry is dropped."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self.checkpoints: list[Checkpoint] = []
        if path is None or not path.exists():
            return
        data, position = path.read_bytes(), 0
        while position + _HEADER.size <= len(data):
            digest, rows, columns, checksum = _HEADER.unpack_from(data, position)
            start = position + _HEADER.size
            scores = data[start : start + 8 * rows * columns]
            if not scores or len(scores) < 8 * rows * columns or zlib.crc32(scores) != checksum:
                break
            self.checkpoints.append(
                Checkpoint(digest, np.frombuffer(scores, "<f8").reshape(rows, -1))
            )
            position = start + len(scores)
        with path.open("r+b") as file:
            file.truncate(position)

    def record(self, progress: Progress) -> None:
        news = progress.checkpoints[max(len(self.checkpoints) - progress.journal_start, 0) :]
        self.checkpoints += news
        if self._path and news:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("ab") as file:
                for checkpoint in news:
                    scores = checkpoint.scores.astype("<f8").tobytes()
                    header = checkpoint.digest, *checkpoint.scores.shape, zlib.crc32(scores)
                    file.write(_HEADER.pack(*header) + scores)
