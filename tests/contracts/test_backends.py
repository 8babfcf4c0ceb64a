"""One contract, over both backends: a client gives exactly what its engine gives."""

import time
from contextlib import closing

import numpy as np
import pytest

from gridwright.services import channel_to, over_grpc
from gridwright_contracts.clients import EvaluatorClient
from gridwright_core.api import evaluator as evaluator_api
from gridwright_core.api.optimizer import SearchRequest
from gridwright_core.api.scenarios import Outlook
from gridwright_core.digest import digest
from gridwright_core.errors import InputError, NoSolutionError, TooLargeError, UnavailableError
from gridwright_core.plans import Investments, PlanBatch
from gridwright_core.study.conditions import Reduction, Uncertainty
from gridwright_core.study.goals import Decision
from gridwright_evaluator.engine import EvaluatorEngine
from gridwright_evaluator.servicer import offer
from tests.support.networks import bundled, scaled
from tests.support.processes import until
from tests.support.servers import four_services, serving
from tests.support.studies import SERVICES, SITING, batch_of, optimize, problem_of, unit

FEEDER = bundled("baran-wu-33")
PROBLEM = problem_of(
    FEEDER,
    **SITING,
    uncertainty={
        "method": "monte_carlo",
        "scenarios": 12,
        "bus_load_sd": 0.1,
        "outage_probability": 0.01,
    },
    reliability={"failures_per_year": 0.1},
    search={"evaluations": 600},
)
PLANS = batch_of(
    PROBLEM, [], [unit(6, 2000)], [unit(18, 9e5)], [unit(14, 700, 0.9), unit(30, 1000)]
)


@pytest.fixture(scope="module")
def remote():
    with four_services() as settings, over_grpc(settings) as services:
        yield services


def evaluator_at(address):
    return closing(channel_to("evaluator", {"GRIDWRIGHT_EVALUATOR": address}))


CALLS = {
    "evaluate": lambda s: s.evaluator.evaluate(PROBLEM, PLANS),
    "evaluate nothing": lambda s: s.evaluator.evaluate(PROBLEM, PlanBatch(0), ["loss_kw"]),
    "inspect": lambda s: s.evaluator.inspect(PROBLEM, PLANS.take([3])),
    "survey": lambda s: s.evaluator.survey(PROBLEM, 5, 1),
    "screen": lambda s: s.evaluator.screen(PROBLEM),
    "power flow": lambda s: s.evaluator.power_flow(bundled("rts-24"), True),
    "collapse": lambda s: s.evaluator.power_flow(scaled(FEEDER, 9)),
    "opf": lambda s: s.evaluator.opf(scaled(bundled("rts-24"), 1.17), 1e4),
    "infeasible opf": lambda s: s.evaluator.opf(scaled(bundled("rts-24"), 1.17)),
    "generate": lambda s: s.scenarios.generate(Outlook.of(PROBLEM.study, FEEDER)),
    "reduce": lambda s: s.scenarios.reduce(PROBLEM.states, Reduction(scenarios=4, load_levels=2)),
    "optimize": lambda s: optimize(PROBLEM, s, start=PLANS).found,
    "rank": lambda s: s.decision.rank(
        np.eye(3), PROBLEM.study.objectives, Decision(weights={"loss_kw": 3})
    ),
}
HUGE = Outlook(
    uncertainty=Uncertainty(method="monte_carlo", scenarios=10**6, bus_load_sd=0.1), bus_count=99
)
FAULTS = {
    InputError: lambda s: s.evaluator.evaluate(
        PROBLEM, PlanBatch(1, Investments.of(plan=[0], candidate=0, bus=99))
    ),
    NoSolutionError: lambda s: s.evaluator.inspect(PROBLEM, PLANS.take([2])),
    TooLargeError: lambda s: s.scenarios.generate(HUGE),
}


@pytest.mark.parametrize("call", CALLS)
def test_the_same_answer(remote, call):
    assert digest(CALLS[call](remote)) == digest(CALLS[call](SERVICES))


@pytest.mark.parametrize("error", FAULTS)
def test_the_same_error(remote, error):
    with pytest.raises(error) as there:
        FAULTS[error](remote)
    with pytest.raises(error) as here:
        FAULTS[error](SERVICES)
    assert (there.type, there.value.findings) == (here.type, here.value.findings)


def test_a_batch_over_the_limit_is_split(remote, monkeypatch):
    monkeypatch.setattr(evaluator_api, "MAX_PLANS", 3)
    assert np.array_equal(
        remote.evaluator.evaluate(PROBLEM, PLANS).values, CALLS["evaluate"](SERVICES).values
    )


def test_a_restarted_evaluator_is_sent_the_problem_again():
    with serving(offer(EvaluatorEngine())) as address:
        channel = channel_to("evaluator", {"GRIDWRIGHT_EVALUATOR": address})
        client = EvaluatorClient(channel)
        before = client.evaluate(PROBLEM, PLANS)
    with closing(channel):
        with pytest.raises(UnavailableError, match=address):
            client.evaluate(PROBLEM, PLANS)
        with serving(offer(EvaluatorEngine()), int(address.rpartition(":")[2])):
            until(channel.is_serving)
            assert digest(client.evaluate(PROBLEM, PLANS)) == digest(before)


class Counting(EvaluatorEngine):
    plans = 0

    def evaluate(self, problem, plans, metrics=()):
        self.plans += plans.count
        return super().evaluate(problem, plans, metrics)


def test_replicas_share_a_batch():
    first, second, expected = Counting(), Counting(), CALLS["evaluate"](SERVICES).values
    with (
        serving(offer(first)) as a,
        serving(offer(second)) as b,
        evaluator_at(f"{a},{b}") as channel,
    ):
        client = EvaluatorClient(channel)
        for _ in range(10):
            assert np.array_equal(client.evaluate(PROBLEM, PLANS).values, expected)
    assert first.plans + second.plans == 40
    assert min(first.plans, second.plans) >= 10


def test_closing_a_search_stops_the_evaluator_in_the_middle_of_its_batch(remote, caplog):
    # One generation of this is 100,000 OPFs, which would take many minutes.
    endless = problem_of(
        bundled("rts-24"),
        operation={"mode": "opf"},
        uncertainty={"load": {"sd": 0.01, "states": 50}},
        search={"algorithm": "nsga2", "population": 2000},
    )

    def cancelled():
        calls = [getattr(record, "fields", {}) for record in caplog.records]
        return {
            call["rpc"].rpartition("/")[2] for call in calls if call.get("status") == "CANCELLED"
        }

    with (
        caplog.at_level("INFO", "gridwright"),
        closing(remote.optimizer.optimize(SearchRequest(endless))) as news,
    ):
        next(news)
        time.sleep(2)
        news.close()
        until(lambda: cancelled() == {"Optimize", "EvaluatePlans"}, seconds=60)
