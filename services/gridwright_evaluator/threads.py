"""The evaluator's share of the machine."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

from gridwright_core.cancellation import current_cancellation
from gridwright_core.errors import InputError

_Item = TypeVar("_Item")


def available_cores() -> int:
    """``GRIDWRIGHT_THREADS``, or else the cores that this process may use."""
    if setting := os.environ.get("GRIDWRIGHT_THREADS"):
        if not (setting.isdecimal() and int(setting) > 0):
            raise InputError.at("GRIDWRIGHT_THREADS", f"'{setting}' is no count", "Use 1 or more")
        return int(setting)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Portion(NamedTuple):
    """The rows that one call takes: a multiple of ``least``, and no more than ``most``."""

    least: int
    most: int


class Threads:
    """Runs kernels, which release the GIL, side by side."""

    def __init__(self, count: int | None = None) -> None:
        self.count = count or available_cores()
        self._pool = ThreadPoolExecutor(max(self.count - 1, 1), thread_name_prefix="gridwright")

    def parts(self, rows: int, portion: Portion) -> list[slice]:
        """Large parts first, for few calls. Small ones last, so that the threads end together."""
        parts, start = [], 0
        while start < rows:
            fair = min((rows - start) // (2 * self.count - 1), portion.most)
            stop = min(rows, start + portion.least * max(1, fair // portion.least))
            parts.append(slice(start, stop))
            start = stop
        return parts

    def each(self, work: Callable[[_Item], None], items: Sequence[_Item]) -> None:
        """The calling thread works too, so a busy pool delays nobody."""
        queue, cancellation = iter(items), current_cancellation()

        def drain() -> None:
            for item in queue:
                cancellation.check()
                work(item)

        helpers = [self._pool.submit(drain) for _ in range(min(self.count, len(items)) - 1)]
        drain()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
