"""Each service over gRPC, with the same typed interface as its engine."""

import math
from collections.abc import Generator, Sequence
from contextlib import ExitStack, closing
from typing import Any
from weakref import WeakKeyDictionary

from gridwright_contracts.channel import Channel
from gridwright_contracts.codec import decode, encode
from gridwright_contracts.v1 import (
    decision_pb2,
    decision_pb2_grpc,
    evaluator_pb2,
    evaluator_pb2_grpc,
    optimizer_pb2,
    optimizer_pb2_grpc,
    scenarios_pb2,
    scenarios_pb2_grpc,
)
from gridwright_core.api.decision import Ranking
from gridwright_core.api.evaluator import (
    OptimalFlow,
    PowerFlow,
    Problem,
    Scores,
    Sensitivities,
    Survey,
)
from gridwright_core.api.inspection import Inspection
from gridwright_core.api.optimizer import Progress, SearchRequest
from gridwright_core.api.scenarios import Outlook, Reduced
from gridwright_core.errors import UnknownProblemError
from gridwright_core.network import Network
from gridwright_core.plans import PlanBatch
from gridwright_core.states import States
from gridwright_core.study.conditions import Reduction
from gridwright_core.study.goals import Decision, Objectives
from gridwright_core.table import Floats


class EvaluatorClient:
    """A batch is split to fit the limits of a request, and to keep every replica at work."""

    def __init__(self, channel: Channel) -> None:
        self._channel, self._stub = channel, evaluator_pb2_grpc.EvaluatorServiceStub(channel.grpc)
        self._ids: WeakKeyDictionary[Problem, str] = WeakKeyDictionary()

    def evaluate(self, problem: Problem, plans: PlanBatch, metrics: Sequence[str] = ()) -> Scores:
        width = self._channel.replicas
        parts = plans.split(max(1, min(problem.plans_per_call, math.ceil(plans.count / width))))
        scores = []
        for start in range(0, len(parts), width):
            requests = [_evaluating(part, metrics) for part in parts[start : start + width]]
            responses = self._about(problem, self._stub.EvaluatePlans, *requests)
            scores += [decode(Scores, response.scores) for response in responses]
        return Scores.concat(scores)

    def inspect(self, problem: Problem, plan: PlanBatch) -> Inspection:
        request = encode(evaluator_pb2.InspectPlanRequest(), plan=plan)
        (response,) = self._about(problem, self._stub.InspectPlan, request)
        return decode(Inspection, response.inspection)

    def survey(self, problem: Problem, suggestions: int, seed: int) -> Survey:
        request = evaluator_pb2.SurveySitesRequest(suggestions=suggestions, seed=seed)
        (response,) = self._about(problem, self._stub.SurveySites, request)
        return decode(Survey, response.survey)

    def screen(self, problem: Problem) -> Sensitivities:
        (response,) = self._about(
            problem, self._stub.ScreenBuses, evaluator_pb2.ScreenBusesRequest()
        )
        return decode(Sensitivities, response.sensitivities)

    def power_flow(self, network: Network, reactive_limits: bool = False) -> PowerFlow:
        request = evaluator_pb2.SolvePowerFlowRequest(reactive_limits=reactive_limits)
        response = self._channel.call(self._stub.SolvePowerFlow, encode(request, network=network))
        return decode(PowerFlow, response.power_flow)

    def opf(self, network: Network, lost_load_per_mwh: float | None = None) -> OptimalFlow:
        request = evaluator_pb2.SolveOptimalFlowRequest(lost_load_per_mwh=lost_load_per_mwh)
        response = self._channel.call(self._stub.SolveOptimalFlow, encode(request, network=network))
        return decode(OptimalFlow, response.optimal_flow)

    def _about(self, problem: Problem, method: Any, *requests: Any) -> list[Any]:
        """Make the calls side by side. The problem goes only to an evaluator that lacks it."""
        with ExitStack() as stack:
            calls = []
            for request in requests:
                if known := self._ids.get(problem):
                    request.problem.id = known
                else:
                    encode(request.problem, problem=problem)
                calls.append(self._channel.start(method, request))
                stack.callback(calls[-1].cancel)
            responses = []
            for request, call in zip(requests, calls, strict=True):
                try:
                    responses.append(self._channel.finish(call))
                except UnknownProblemError:
                    responses.append(self._resend(problem, method, request))
                self._ids[problem] = responses[-1].problem_id
        return responses

    def _resend(self, problem: Problem, method: Any, request: Any) -> Any:
        """Round-robin picks who gets it, so every replica is told first, with no plans."""
        if self._channel.replicas > 1:
            telling = evaluator_pb2.EvaluatePlansRequest()
            encode(telling.problem, problem=problem)
            for _ in range(self._channel.replicas):
                self._channel.call(self._stub.EvaluatePlans, telling)
        encode(request.problem, problem=problem)
        return self._channel.call(method, request)


def _evaluating(plans: PlanBatch, metrics: Sequence[str]) -> evaluator_pb2.EvaluatePlansRequest:
    """A search waits for this once a generation, so columns at their default are left out."""
    request = evaluator_pb2.EvaluatePlansRequest(metrics=metrics)
    request.plans.count = plans.count
    encode(request.plans.investments, **plans.investments.stated())
    return request


class ScenarioClient:
    def __init__(self, channel: Channel) -> None:
        self._channel, self._stub = channel, scenarios_pb2_grpc.ScenarioServiceStub(channel.grpc)

    def generate(self, outlook: Outlook) -> States:
        request = encode(scenarios_pb2.GenerateRequest(), outlook=outlook)
        return decode(States, self._channel.call(self._stub.Generate, request).states)

    def reduce(self, states: States, reduction: Reduction) -> Reduced:
        request = encode(scenarios_pb2.ReduceRequest(), states=states, reduction=reduction)
        return decode(Reduced, self._channel.call(self._stub.Reduce, request))


class OptimizerClient:
    def __init__(self, channel: Channel) -> None:
        self._channel, self._stub = channel, optimizer_pb2_grpc.OptimizerServiceStub(channel.grpc)

    def optimize(self, request: SearchRequest) -> Generator[Progress]:
        message = encode(optimizer_pb2.OptimizeRequest(), request)
        with closing(self._channel.stream(self._stub.Optimize, message)) as responses:
            for response in responses:
                yield decode(Progress, response)


class DecisionClient:
    def __init__(self, channel: Channel) -> None:
        self._channel, self._stub = channel, decision_pb2_grpc.DecisionServiceStub(channel.grpc)

    def rank(self, values: Floats, objectives: Objectives, decision: Decision) -> Ranking:
        request = decision_pb2.RankRequest()
        encode(request, values=values, objectives=objectives, decision=decision)
        return decode(Ranking, self._channel.call(self._stub.Rank, request))
