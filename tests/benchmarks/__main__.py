"""Runs the benchmarks named, or all of them. The exit status is 1 if a target is missed."""

import os
import sys
import time

from tests.benchmarks import comparison, methods, quality, solvers, speed

BENCHMARKS = {
    "kernel": solvers.kernel,
    "opf": solvers.opf,
    "placements": quality.placements,
    "agreement": quality.agreement,
    "front": quality.front,
    "study": speed.study,
    "transport": speed.transport,
    "scaling": speed.scaling,
    "start": speed.start,
    "reduction": methods.reduction,
    "seeds": methods.seeds,
    "examples": methods.examples,
    "full-size": methods.full_size,
    "screen": comparison.screen,
    "algorithms": comparison.algorithms,
}

if __name__ == "__main__":
    os.environ.update(PREFECT_SERVER_ANALYTICS_ENABLED="false", DO_NOT_TRACK="1")
    if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
        sys.exit(f"No benchmark is called {', '.join(unknown)}. Use {', '.join(BENCHMARKS)}.")
    missed = 0
    for name in sys.argv[1:] or BENCHMARKS:
        print(f"\n## {name}", flush=True)
        started = time.perf_counter()
        for line in BENCHMARKS[name]():
            print(line, flush=True)
            missed += not getattr(line, "met", True)
        print(f"({time.perf_counter() - started:.0f} s)")
    sys.exit(f"\n{missed} missed" if missed else 0)
