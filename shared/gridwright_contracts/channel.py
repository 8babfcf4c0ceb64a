"""A client's way to one service or its replicas: deadlines, credentials, errors, cancellation."""

import ipaddress
import json
import socket
from collections.abc import Generator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from gridwright_contracts.access import MAX_MESSAGE_BYTES, Access, read_pem
from gridwright_contracts.statuses import error_of
from gridwright_contracts.tracing import RUN_ID_KEY, current_run_id
from gridwright_core.cancellation import current_cancellation
from gridwright_core.errors import InputError

_CALL_DEADLINE_S = 3600
_STREAM_DEADLINE_S = 7 * 24 * 3600
# Every call is safe to repeat, so gRPC may take it to another replica.
_RETRY = {
    "maxAttempts": 3,
    "initialBackoff": "0.05s",
    "maxBackoff": "0.2s",
    "backoffMultiplier": 2,
    "retryableStatusCodes": ["UNAVAILABLE"],
}
_CONFIG = {
    "loadBalancingConfig": [{"round_robin": {}}],
    "methodConfig": [{"name": [{}], "retryPolicy": _RETRY}],
}
_OPTIONS = [
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    ("grpc.max_send_message_length", MAX_MESSAGE_BYTES),
    ("grpc.service_config", json.dumps(_CONFIG)),
    ("grpc.service_config_disable_resolution", 1),
    ("grpc.enable_http_proxy", 0),
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 500),
    ("grpc.keepalive_time_ms", 30_000),
    ("grpc.http2.max_pings_without_data", 0),
]


class Channel:
    """``address`` is ``host:port``, or several IPv4 ones with commas between."""

    def __init__(self, service: str, address: str, access: Access) -> None:
        self._place, self._token = f"{service} at {address}", access.token
        self._ends = [end.strip().rpartition(":") for end in address.split(",")]
        for host, _, port in self._ends:
            if not (host and port.isdecimal() and (len(self._ends) == 1 or _is_ipv4(host))):
                cure = "Give host:port, or several IPv4 addresses with ports and commas"
                raise InputError.at(self._place, "this is not an address", cure)
            access.allow_dialling(host)
        listed = ",".join(map("".join, self._ends))
        target = f"ipv4:{listed}" if _is_ipv4(self._ends[0][0]) else f"dns:///{listed}"
        if access.authority:
            credentials = grpc.ssl_channel_credentials(read_pem(access.authority))
            first = [("grpc.default_authority", "".join(self._ends[0]))]
            self.grpc = grpc.secure_channel(target, credentials, [*_OPTIONS, *first])
        else:
            self.grpc = grpc.insecure_channel(target, _OPTIONS)

    @cached_property
    def replicas(self) -> int:
        if len(self._ends) > 1:
            return len(self._ends)
        try:
            return len(socket.getaddrinfo(self._ends[0][0], 0, socket.AF_INET, socket.SOCK_STREAM))
        except OSError:
            return 1

    def call(self, method: Any, request: object) -> Any:
        return self.finish(self.start(method, request))

    def start(self, method: Any, request: object) -> Any:
        return method.future(request, _CALL_DEADLINE_S, self._metadata())

    def finish(self, call: Any) -> Any:
        with self._guarding(call):
            return call.result()

    def stream(self, method: Any, request: object) -> Generator[Any]:
        with self._guarding(call := method(request, _STREAM_DEADLINE_S, self._metadata())):
            yield from call

    def is_serving(self, timeout_s: float = 2.0) -> bool:
        check = health_pb2_grpc.HealthStub(self.grpc).Check
        try:
            answer = check(health_pb2.HealthCheckRequest(), timeout=timeout_s)
        except grpc.RpcError:
            return False
        return bool(answer.status == answer.SERVING)

    def close(self) -> None:
        self.grpc.close()

    def _metadata(self) -> list[tuple[str, str]]:
        token = [("authorization", f"Bearer {self._token}")] if self._token else []
        return [*token, (RUN_ID_KEY, current_run_id())]

    @contextmanager
    def _guarding(self, call: Any) -> Generator[None]:
        """However the block is left, the call ends with it."""
        cancellation = current_cancellation()
        try:
            with cancellation.calling(call.cancel):
                yield
        except (grpc.RpcError, grpc.FutureCancelledError):
            cancellation.check()
            raise error_of(call, self._place) from None


def _is_ipv4(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).version == 4
    except ValueError:
        return False
