"""The sizes that the five methods ask for."""

import tomllib

import numpy as np

from gridwright.bundled import EXAMPLES
from gridwright.loading import read_study
from gridwright.planning.pipeline import compute
from gridwright.planning.runner import Runner
from gridwright.services import in_process
from gridwright_core.study.conditions import Reduction
from tests.benchmarks.measuring import Figure, alone, fastest, timed
from tests.benchmarks.peers import GridModel
from tests.support.networks import feeder
from tests.support.studies import SERVICES, problem_for, study_of

_PAPER_FLOWS = 8 * 24 * 110 * 80 * 1000


def _run(study):
    return compute(Runner(in_process()), study, "benchmark", None)


def _reduce(method):
    states = problem_for(read_study("der-stochastic", {"uncertainty.scenarios": 10_000})).states
    return timed(
        lambda: SERVICES.scenarios.reduce(states, Reduction(scenarios=100, method=method))
    )[0]


def reduction():
    for method in ("forward", "backward"):
        seconds, gib = alone(_reduce, method)
        yield Figure(f"10,000 scenarios to 100, {method}: seconds", seconds, at_most=10)
        yield Figure(f"10,000 scenarios to 100, {method}: GB", gib * 1.074, at_most=2)


def seeds():
    plans = [
        entry.plan
        for entry in _run(read_study("der-stochastic", {"analysis": {"seeds": 50}})).with_role(
            "seed"
        )
    ]
    savings = np.array([plan.metrics["net_saving"] for plan in plans])
    yield Figure("der-stochastic: feasible seeds of 50", sum(plan.feasible for plan in plans), 50)
    detail = f"mean ${savings.mean():,.0f}"
    yield Figure(
        "der-stochastic: % deviation of the saving",
        100 * savings.std(ddof=1) / savings.mean(),
        at_most=0.5,
        detail=detail,
    )


def examples():
    for name, seconds in (
        ("dg-probabilistic", 60),
        ("der-stochastic", 75),
        ("dg-dynamic", 75),
        ("upfc", 300),
    ):
        record = _run(read_study(name))
        yield Figure(
            f"{name}: seconds",
            record.seconds,
            at_most=seconds,
            detail=f"{record.evaluations:,} plans",
        )


def _full_size_network():
    return feeder(201, seed=201, load_kw=28_000, drop_pu=0.09)


def _full_size():
    """The example's levels and technologies, on a generated feeder, with the paper's swarm."""
    data = tomllib.loads(EXAMPLES["dg-dynamic"].read_text("utf-8"))
    del data["network"]
    for candidate in data["candidates"]:
        if candidate["kind"] == "generator":
            candidate |= {"count": 6, "max_kw": candidate["max_kw"] * 2}
    data["grid"] |= {"substation_kva": 40_000, "default_branch_kva": 35_000}
    data |= {
        "reduction": {"load_levels": 16},
        "search": {"algorithm": "binary_pso", "population": 80, "evaluations": 80 * 1000},
        "analysis": {},
    }
    record = _run(study_of(_full_size_network(), **data))
    errors = {
        name: max(
            abs(e.searched[name] / e.plan.metrics[name] - 1) for e in record.with_role("front")
        )
        for name in ("total_cost", "emissions_t")
    }
    return record.seconds, record.evaluations, len(record.states), len(record.front), errors


def full_size():
    (seconds, evaluations, states, plans, errors), gib = alone(_full_size)
    peer = GridModel(_full_size_network())
    update = peer.update(np.linspace(0.72, 1.08, 5000)[:, None] * peer.demand_kva)
    rate = fastest(lambda: peer.solve(update))[0] / 5000
    yield Figure(
        "201 buses: minutes",
        seconds / 60,
        at_most=10,
        detail=f"{evaluations:,} plans, {states:,} states",
    )
    yield Figure("201 buses: GB", gib * 1.074, at_most=2)
    hours = _PAPER_FLOWS * rate / 3600
    detail = f"1.69 billion flows at {rate * 1e6:.0f} µs on one thread take {hours:.0f} h"
    yield Figure(
        "times less than power-grid-model", _PAPER_FLOWS * rate / seconds, 150, detail=detail
    )
    for name, error in errors.items():
        yield Figure(
            f"largest % error in {name} over {plans} plans of the front", 100 * error, at_most=0.1
        )
