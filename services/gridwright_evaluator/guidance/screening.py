"""Ranks buses by what a trial generator at each one saves."""

import numpy as np

from gridwright_core.api.evaluator import Problem, Sensitivities
from gridwright_core.plans import Investments, PlanBatch
from gridwright_core.study.candidates import Generator
from gridwright_core.study.goals import Objectives, Screening
from gridwright_core.study.system import Operation
from gridwright_core.topology import trace


def probe(problem: Problem) -> tuple[Problem, PlanBatch]:
    """The problem with one trial unit at fixed output; then no plan, and that unit at each bus."""
    study, network = problem.study, problem.network
    settings = study.screening or Screening(keep=1)
    kw = settings.probe_kw or max(0.05 * network.buses.load_kw.sum() * study.demand.scale, 1e-3)
    fields = {"grid", "horizon", "demand", "prices", "uncertainty", "reliability"}
    trial = study.model_construct(
        candidates=(Generator(name="probe", kind="generator", max_kw=kw),),
        objectives=Objectives(
            minimize=("loss_kw", "outage_cost") if study.reliability else ("loss_kw",)
        ),
        operation=Operation(reactive_limits=study.operation.reactive_limits),
        **{name: getattr(study, name) for name in fields},
    )
    buses = np.flatnonzero(trace(network).depth > 0)
    rows = Investments.of(plan=np.arange(len(buses)) + 1, candidate=0, bus=buses, kw=kw)
    return Problem(network, trial, problem.states), PlanBatch(len(buses) + 1, rows)


def rank_buses(problem: Problem, plans: PlanBatch, values: np.ndarray) -> Sensitivities:
    """``values`` are the probe's objectives for each of its plans."""
    base = np.where(values[0] > 0, values[0], 1.0)
    # A trial with no power flow ranks last.
    saved = np.where(np.isfinite(values[1:]), (values[0] - values[1:]) / base, -1.0)
    outage = saved[:, 1] if problem.study.reliability else np.zeros(len(saved))
    weight = (problem.study.screening or Screening(keep=1)).outage_weight * (values.shape[1] > 1)
    score = (1 - weight) * saved[:, 0] + weight * outage
    table = Sensitivities.of(
        bus=problem.network.buses.id[plans.investments.bus],
        loss=saved[:, 0],
        outage_cost=outage,
        score=score,
    )
    return table.take(np.argsort(-score, kind="stable"))
