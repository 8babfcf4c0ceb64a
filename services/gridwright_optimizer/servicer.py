"""The optimizer over gRPC."""

from collections.abc import Iterator
from contextlib import closing

from gridwright_contracts.codec import decode, encode
from gridwright_contracts.server import Offer
from gridwright_contracts.v1 import optimizer_pb2 as pb
from gridwright_contracts.v1 import optimizer_pb2_grpc
from gridwright_core.api.evaluator import MAX_PLANS
from gridwright_core.api.optimizer import Optimizer, SearchRequest
from gridwright_core.errors import TooLargeError


def offer(engine: Optimizer) -> Offer:
    register = optimizer_pb2_grpc.add_OptimizerServiceServicer_to_server
    return Offer("OptimizerService", _Servicer(engine), register, most_calls=8)


class _Servicer:
    def __init__(self, engine: Optimizer) -> None:
        self._engine = engine

    def Optimize(self, request: pb.OptimizeRequest, _: object) -> Iterator[pb.OptimizeResponse]:
        if request.start.count > MAX_PLANS:
            cause = f"there are {request.start.count:,} plans"
            raise TooLargeError.at("start", cause, f"Keep to {MAX_PLANS:,}")
        with closing(self._engine.optimize(decode(SearchRequest, request))) as news:
            for progress in news:
                yield encode(pb.OptimizeResponse(), progress)
