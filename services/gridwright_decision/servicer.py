"""The decision service over gRPC."""

from gridwright_contracts.codec import decode, encode, read
from gridwright_contracts.server import Offer
from gridwright_contracts.v1 import decision_pb2 as pb
from gridwright_contracts.v1 import decision_pb2_grpc
from gridwright_core.api.decision import DecisionService
from gridwright_core.study.goals import Decision, Objectives
from gridwright_core.table import Floats


def offer(engine: DecisionService) -> Offer:
    register = decision_pb2_grpc.add_DecisionServiceServicer_to_server
    return Offer("DecisionService", _Servicer(engine), register)


class _Servicer:
    def __init__(self, engine: DecisionService) -> None:
        self._engine = engine

    def Rank(self, request: pb.RankRequest, _: object) -> pb.RankResponse:
        goals = decode(Objectives, request.objectives), decode(Decision, request.decision)
        return encode(pb.RankResponse(), self._engine.rank(read(request, "values", Floats), *goals))
