"""Whole studies: against peers, over gRPC, on more cores, at larger sizes, and from the shell."""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import numpy as np

from gridwright.services import in_process, over_grpc, variable
from gridwright.stack.discovery import service_answers
from gridwright.stack.stacks import free_ports
from gridwright_contracts.access import PORTS
from tests.benchmarks.measuring import Figure, fastest, in_turn
from tests.benchmarks.peers import Siting, pandapower_seconds, pymoo_study
from tests.support.networks import bundled, feeder
from tests.support.processes import gridwright, started, until
from tests.support.studies import SITING, optimize, problem_of

_EMPTY_FLOW = "from prefect import flow\nflow(lambda: None, name='empty')()"


def study():
    network = bundled("portugal-94")
    problem, peer = problem_of(network, **SITING), Siting(network)
    ours, theirs = fastest(lambda: optimize(replace(problem)), partial(pymoo_study, peer))
    loop = pandapower_seconds(peer) * 20_000
    yield Figure(
        "times faster than pymoo with power-grid-model",
        theirs / ours,
        5,
        detail=f"{ours:.2f} s against {theirs:.2f}",
    )
    yield Figure(
        "times faster than a pandapower loop",
        loop / ours,
        1000,
        detail=f"{ours:.2f} s against {loop:.0f}",
    )


def _sampled(network, states, **search):
    uncertainty = {"method": "monte_carlo", "scenarios": states, "load": {"sd": 0.1}}
    return problem_of(network, **SITING, uncertainty=uncertainty, search=search)


def transport():
    with ExitStack() as stack:
        ports = dict(zip(PORTS, free_ports("127.0.0.1", [0] * 4), strict=True))
        settings = {variable(name): f"127.0.0.1:{port}" for name, port in ports.items()}
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        for name, port in ports.items():
            stack.enter_context(started("serve", name, "--port", port, env=settings, folder=folder))
        until(lambda: all(service_answers(name, settings) for name in PORTS))
        backends = (
            in_process(threads=1),
            in_process(threads=2),
            stack.enter_context(over_grpc(settings)),
        )
        for states, count in ((100, 9), (200, 7), (400, 5)):
            problem = _sampled(bundled("portugal-94"), states)
            # Each round gives its own ratios, so that a change in the machine's speed cancels.
            one, two, remote = np.transpose(
                in_turn(*(partial(optimize, problem, own) for own in backends), rounds=count)
            )
            extra, gain = 100 * (remote / two - 1), one / two
            for what, ratios, target in (
                ("% more time over gRPC", extra, {"at_most": 15}),
                ("two cores over one", gain, {"at_least": 1.6}),
            ):
                detail = f"rounds from {ratios.min():.3g} to {ratios.max():.3g}"
                yield Figure(f"{states} states, {what}", np.median(ratios), **target, detail=detail)


def scaling():
    """Memory is the peak that the study allocates, beyond the interpreter and its libraries."""

    def cost(buses, states):
        network = feeder(buses)

        def work():
            return optimize(_sampled(network, states, evaluations=4000))

        (seconds,) = fastest(work, rounds=2)
        tracemalloc.start()
        work()
        peak = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
        return seconds, peak

    sizes = (100, 10), (1000, 10), (10_000, 10), (100, 100), (100, 1000)
    costs = {size: cost(*size) for size in sizes}
    for small, large in ((0, 1), (1, 2), (0, 3), (3, 4)):
        what = "{} buses × {} states to {} × {}".format(*sizes[small], *sizes[large])
        for index, (name, unit) in enumerate((("time", "s"), ("memory", "MiB"))):
            before, after = costs[sizes[small]][index], costs[sizes[large]][index]
            yield Figure(
                f"{what}, times the {name}",
                after / before,
                at_most=12,
                detail=f"{before:.3g} to {after:.3g} {unit}",
            )


def start():
    with tempfile.TemporaryDirectory() as home:
        env = {"GRIDWRIGHT_HOME": home}
        (helping,) = fastest(partial(gridwright, "--help"))
        yield Figure("seconds for --help", helping, at_most=0.5)
        (direct,) = fastest(
            partial(gridwright, "run", "dg-capacitor", "--direct", env=env), rounds=4
        )
        yield Figure(
            "seconds for a second run of dg-capacitor, direct",
            direct,
            at_most=3.3,
            detail="about three",
        )

        own = {
            "PREFECT_HOME": f"{home}/empty",
            "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "300",
        }
        command = [sys.executable, "-c", _EMPTY_FLOW]
        empty = partial(
            subprocess.run, command, env=os.environ | own, capture_output=True, check=True
        )
        stacked, bare = fastest(
            partial(gridwright, "run", "dg-capacitor", env=env), empty, rounds=3
        )
        detail = f"{stacked:.1f} s, the study's own work included, against {bare:.1f}"
        yield Figure(
            "seconds that a private stack adds to an empty Prefect flow",
            stacked - bare,
            at_most=5,
            detail=detail,
        )
