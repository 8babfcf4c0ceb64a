"""Studies from plain data, and plans scored on them."""

from pathlib import Path

from gridwright.loading import assemble
from gridwright.planning.scoring import as_plans
from gridwright.services import in_process
from gridwright_core.api.evaluator import Problem
from gridwright_core.api.optimizer import SearchRequest
from gridwright_core.api.scenarios import Outlook
from gridwright_core.plans import Investment, pack
from gridwright_core.study.parse import Locator

SERVICES = in_process()

GENERATOR = {"name": "unit", "kind": "generator", "count": 3, "max_kw": 2000}
BANK = {"name": "bank", "kind": "capacitor", "count": 2, "step_kvar": 150, "max_kvar": 2250}
THREE_OBJECTIVES = {"minimize": ["loss_kw", "voltage_stability", "current_balance"]}
# Generators and banks, judged on three objectives within a band of voltage.
SITING = {
    "candidates": [GENERATOR | {"power_factor": [0.8, 1.0]}, BANK],
    "objectives": THREE_OBJECTIVES,
    "limits": {"voltage_pu": [0.95, 1.05]},
}


def study_of(network, **data):
    usual = {"candidates": [GENERATOR, BANK], "objectives": {"minimize": ["loss_kw"]}}
    return assemble(usual | data | {"network": network.name}, Path(), Locator("study"), network, ())


def problem_for(study):
    states = SERVICES.scenarios.generate(Outlook.of(study.spec, study.network))
    return Problem(study.network, study.spec, states)


def problem_of(network, **data):
    return problem_for(study_of(network, **data))


def unit(bus, kw, factor=1.0, candidate="unit", **others):
    kvar = kw * (1 - factor**2) ** 0.5 / factor
    return Investment(candidate=candidate, bus=str(bus), kw=kw, kvar=kvar, **others)


def bank(bus, kvar, **others):
    return Investment(candidate="bank", bus=str(bus), kvar=kvar, **others)


def batch_of(problem, *plans):
    return pack(plans, problem.study, problem.network)


def score(problem, *plans):
    batch = batch_of(problem, *plans)
    return as_plans(problem, batch, SERVICES.evaluator.evaluate(problem, batch))


def metrics(problem, *investments):
    return score(problem, investments)[0].metrics


def detail(problem, *investments):
    return SERVICES.evaluator.inspect(problem, batch_of(problem, investments))


def optimize(problem, services=SERVICES, **request):
    """The last message, which holds what was found."""
    return list(services.optimizer.optimize(SearchRequest(problem, **request)))[-1]


def loss_kw(network):
    flow = SERVICES.evaluator.power_flow(network)
    assert flow.converged, flow.cause
    return flow.loss_kw
