"""Outcomes kept from batch to batch, and from one search to the next on the same physics."""

import threading
from collections import OrderedDict

from gridwright_core.api.evaluator import Problem
from gridwright_core.digest import digest
from gridwright_core.table import Floats

_MEMORY_BYTES = 256 * 2**20


def physics(problem: Problem) -> str:
    """The same for problems that differ only in how plans are sought and judged."""
    study = problem.study.model_dump(
        exclude={
            **dict.fromkeys(("name", "seed", "objectives", "search", "decision"), True),
            "candidates": {"__all__": {"exclude", "buses", "branches"}},
        }
    )
    return digest(problem.network, problem.states, study)


class Memory:
    """The outcomes of the most recently used (year, build) pairs."""

    def __init__(self) -> None:
        self._blocks: OrderedDict[tuple[int, bytes], Floats] = OrderedDict()
        self._bytes = 0
        self._lock = threading.Lock()

    def get(self, name: tuple[int, bytes]) -> Floats | None:
        with self._lock:
            if name in self._blocks:
                self._blocks.move_to_end(name)
            return self._blocks.get(name)

    def put(self, name: tuple[int, bytes], block: Floats) -> None:
        with self._lock:
            if self._blocks.setdefault(name, block) is block:
                self._bytes += _footprint(name, block)
            while self._bytes > _MEMORY_BYTES:
                self._bytes -= _footprint(*self._blocks.popitem(last=False))


def _footprint(name: tuple[int, bytes], block: Floats) -> int:
    return block.nbytes + len(name[1]) + 400
