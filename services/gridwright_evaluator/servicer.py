"""The evaluator over gRPC."""

import hashlib
import threading
from collections import OrderedDict

from gridwright_contracts.codec import decode, encode
from gridwright_contracts.server import Offer
from gridwright_contracts.v1 import evaluator_pb2 as pb
from gridwright_contracts.v1 import evaluator_pb2_grpc
from gridwright_core.api.evaluator import Evaluator, Problem
from gridwright_core.errors import InputError, TooLargeError, UnknownProblemError
from gridwright_core.network import Network
from gridwright_core.plans import PlanBatch

_PROBLEMS_HELD = 16


def offer(engine: Evaluator) -> Offer:
    register = evaluator_pb2_grpc.add_EvaluatorServiceServicer_to_server
    return Offer("EvaluatorService", _Servicer(engine), register)


class _Servicer:
    def __init__(self, engine: Evaluator) -> None:
        self._engine, self._problems = engine, _Problems()

    def EvaluatePlans(
        self, request: pb.EvaluatePlansRequest, _: object
    ) -> pb.EvaluatePlansResponse:
        name, problem = self._problems.resolve(request.problem)
        if request.plans.count > problem.plans_per_call:
            cause = f"there are {request.plans.count:,}, and one call on these states takes"
            cure = "Split the batch, or reduce the states"
            raise TooLargeError.at("plans", f"{cause} {problem.plans_per_call:,}", cure)
        scores = self._engine.evaluate(
            problem, decode(PlanBatch, request.plans), request.metrics[:]
        )
        return encode(pb.EvaluatePlansResponse(problem_id=name), scores=scores)

    def InspectPlan(self, request: pb.InspectPlanRequest, _: object) -> pb.InspectPlanResponse:
        name, problem = self._problems.resolve(request.problem)
        inspection = self._engine.inspect(problem, decode(PlanBatch, request.plan))
        return encode(pb.InspectPlanResponse(problem_id=name), inspection=inspection)

    def SurveySites(self, request: pb.SurveySitesRequest, _: object) -> pb.SurveySitesResponse:
        name, problem = self._problems.resolve(request.problem)
        survey = self._engine.survey(problem, request.suggestions, request.seed)
        return encode(pb.SurveySitesResponse(problem_id=name), survey=survey)

    def ScreenBuses(self, request: pb.ScreenBusesRequest, _: object) -> pb.ScreenBusesResponse:
        name, problem = self._problems.resolve(request.problem)
        sensitivities = self._engine.screen(problem)
        return encode(pb.ScreenBusesResponse(problem_id=name), sensitivities=sensitivities)

    def SolvePowerFlow(
        self, request: pb.SolvePowerFlowRequest, _: object
    ) -> pb.SolvePowerFlowResponse:
        flow = self._engine.power_flow(decode(Network, request.network), request.reactive_limits)
        return encode(pb.SolvePowerFlowResponse(), power_flow=flow)

    def SolveOptimalFlow(
        self, request: pb.SolveOptimalFlowRequest, _: object
    ) -> pb.SolveOptimalFlowResponse:
        price = request.lost_load_per_mwh if request.HasField("lost_load_per_mwh") else None
        flow = self._engine.opf(decode(Network, request.network), price)
        return encode(pb.SolveOptimalFlowResponse(), optimal_flow=flow)


class _Problems:
    """The most recently used ones, by the hash of their content."""

    def __init__(self) -> None:
        self._held: OrderedDict[str, Problem] = OrderedDict()
        self._lock = threading.Lock()

    def resolve(self, reference: pb.ProblemReference) -> tuple[str, Problem]:
        name, sent = reference.id, None
        if reference.HasField("problem"):
            content = reference.problem.SerializeToString(deterministic=True)
            name, sent = hashlib.sha256(content).hexdigest(), decode(Problem, reference.problem)
        elif not name:
            raise InputError.at("problem", "it is missing", "Send a problem or its id")
        with self._lock:
            if (problem := self._held.pop(name, sent)) is None:
                cause = "the evaluator does not hold it"
                raise UnknownProblemError.at(f"problem {name:.64}", cause, "Send it again")
            self._held[name] = problem
            if len(self._held) > _PROBLEMS_HELD:
                self._held.popitem(last=False)
        return name, problem
