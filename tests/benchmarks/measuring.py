"""How figures are taken and shown."""

import math
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass


@dataclass
class Figure:
    what: str
    value: float
    at_least: float = -math.inf
    at_most: float = math.inf
    detail: str = ""

    @property
    def met(self):
        return self.at_least <= self.value <= self.at_most

    def __str__(self):
        target = f"≥ {self.at_least:g}" if self.at_least > -math.inf else f"≤ {self.at_most:g}"
        verdict = "ok    " if self.met else "MISSED"
        return f"{verdict} {self.what}: {self.value:.4g} ({target})  {self.detail}".rstrip()


def timed(work):
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def in_turn(*works, rounds):
    """Times by round and work. They take turns, so that a slow spell meets them all."""
    return [[timed(work)[0] for work in works] for _ in range(rounds)]


def fastest(*works, rounds=5):
    return [min(own) for own in zip(*in_turn(*works, rounds=rounds), strict=True)]


def _with_peak(work, arguments):
    return work(*arguments), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def alone(work, *arguments):
    """The result, and the peak memory in GiB, of a process that does nothing else."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, arguments).result()
