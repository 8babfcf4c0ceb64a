"""The scenario service over gRPC."""

from gridwright_contracts.codec import decode, encode
from gridwright_contracts.server import Offer
from gridwright_contracts.v1 import scenarios_pb2 as pb
from gridwright_contracts.v1 import scenarios_pb2_grpc
from gridwright_core.api.scenarios import Outlook, ScenarioService
from gridwright_core.states import States
from gridwright_core.study.conditions import Reduction


def offer(engine: ScenarioService) -> Offer:
    register = scenarios_pb2_grpc.add_ScenarioServiceServicer_to_server
    return Offer("ScenarioService", _Servicer(engine), register, most_calls=8)


class _Servicer:
    def __init__(self, engine: ScenarioService) -> None:
        self._engine = engine

    def Generate(self, request: pb.GenerateRequest, _: object) -> pb.GenerateResponse:
        states = self._engine.generate(decode(Outlook, request.outlook))
        return encode(pb.GenerateResponse(), states=states)

    def Reduce(self, request: pb.ReduceRequest, _: object) -> pb.ReduceResponse:
        states, reduction = decode(States, request.states), decode(Reduction, request.reduction)
        return encode(pb.ReduceResponse(), self._engine.reduce(states, reduction))
