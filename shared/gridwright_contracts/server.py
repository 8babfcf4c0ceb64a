"""One gRPC service on one port, with health and reflection."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from gridwright_contracts.access import MAX_MESSAGE_BYTES, Access, joined, read_pem
from gridwright_contracts.gate import Gate
from gridwright_core.errors import GridwrightError

# Threads beyond a service's own limit, which answer health checks and refusals at once.
_SPARE_THREADS = 16


@dataclass(frozen=True)
class Offer:
    """A servicer, the generated function that registers it, and how many calls it takes at once."""

    name: str
    servicer: object
    register: Callable[[Any, grpc.Server], None]
    most_calls: int = 32


class Server:
    """Listening as soon as it is made. Port 0 takes any free one."""

    def __init__(self, offer: Offer, host: str, port: int, access: Access) -> None:
        access.allow_listening(host)
        threads = offer.most_calls + _SPARE_THREADS
        self._server = grpc.server(
            ThreadPoolExecutor(threads, thread_name_prefix="rpc"),
            interceptors=[Gate(access.token, offer.most_calls)],
            maximum_concurrent_rpcs=threads,
            options=[
                ("grpc.so_reuseport", 0),
                ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
                ("grpc.max_send_message_length", MAX_MESSAGE_BYTES),
                ("grpc.http2.min_ping_interval_without_data_ms", 10_000),
                ("grpc.keepalive_time_ms", 60_000),
            ],
        )
        offer.register(offer.servicer, self._server)
        name = f"gridwright_contracts.v1.{offer.name}"
        self._health = health.HealthServicer()
        self._health.set(name, health_pb2.HealthCheckResponse.SERVING)
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self._server)
        names = name, health.SERVICE_NAME, reflection.SERVICE_NAME
        reflection.enable_server_reflection(names, self._server)
        self.address = joined(host, self._bind(joined(host, port), access))
        self._server.start()

    def _bind(self, address: str, access: Access) -> int:
        try:
            if not access.certificate:
                return self._server.add_insecure_port(address)
            pair = read_pem(access.key), read_pem(access.certificate)
            return self._server.add_secure_port(address, grpc.ssl_server_credentials([pair]))
        except RuntimeError:
            cure = "Choose a free port; with TLS, check that the key is the certificate's"
            raise GridwrightError.at(address, "the service cannot listen there", cure) from None

    def stop(self, grace_s: float = 0.0) -> None:
        self._health.enter_graceful_shutdown()
        self._server.stop(grace_s).wait()
