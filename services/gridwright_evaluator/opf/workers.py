"""OPF cases spread over worker processes, because one process can run only one Ipopt at a time."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Sequence
from concurrent.futures.process import BrokenProcessPool

from loky import get_reusable_executor

from gridwright_evaluator.opf.solve import Answer, solve_cases
from gridwright_evaluator.opf.system import Case, System

_ATTEMPTS = 3
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
_pool_lock = threading.Lock()


def solve_in_worker(system: System, cases: Sequence[Case], workers: int) -> list[Answer]:
    """A worker that dies is replaced. Only cases that keep killing workers fail."""
    if workers == 1 or multiprocessing.current_process().daemon:
        return solve_cases(system, cases)
    for _ in range(_ATTEMPTS):
        try:
            with _pool_lock:
                pool = get_reusable_executor(
                    workers,
                    timeout=300,
                    initializer=_follow,
                    initargs=(os.getpid(),),
                    env=_ONE_THREAD,
                )
                future = pool.submit(solve_cases, system, cases)
            answers: list[Answer] = future.result()
        except BrokenProcessPool:
            continue
        return answers
    return [Answer("numerical_failure", "the solver's process died")] * len(cases)


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed outright."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
