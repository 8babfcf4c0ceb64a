"""All that happens round a call, in one interceptor, so that servicers can stay thin."""

import hmac
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import grpc
from google.protobuf.message import DecodeError

from gridwright_contracts.statuses import abort, status_of
from gridwright_contracts.tracing import RUN_ID_KEY, working_for
from gridwright_core.cancellation import Cancellation
from gridwright_core.errors import AccessError, BusyError, GridwrightError, InputError

_log = logging.getLogger("gridwright")


class Gate(grpc.ServerInterceptor):
    """Checks the token, limits concurrency, passes cancellation on, maps errors and logs."""

    def __init__(self, token: str, most_calls: int) -> None:
        self._expected = f"Bearer {token}".encode() if token else None
        self._most_calls, self._room = most_calls, threading.Semaphore(most_calls)

    def intercept_service(self, continuation: Callable[[Any], Any], details: Any) -> Any:
        handler, method = continuation(details), details.method
        if handler is None or method.startswith("/grpc.health."):
            return handler
        metadata = dict(details.invocation_metadata)
        run_id = str(metadata.get(RUN_ID_KEY, ""))[:100]
        given = str(metadata.get("authorization", "")).encode()
        if self._expected and not hmac.compare_digest(given, self._expected):
            # A handler of streams runs before any message is read, so a stranger's never is.
            def refuse(_: object, context: Any) -> None:
                with self._call(method, run_id, context):
                    cure = "Set GRIDWRIGHT_TOKEN, or send 'authorization: Bearer <token>'"
                    raise AccessError.at("token", "it is missing or wrong", cure)

            return grpc.stream_stream_rpc_method_handler(refuse)
        if handler.request_streaming:
            return handler

        def unary(data: bytes, context: Any) -> Any:
            with self._call(method, run_id, context):
                return handler.unary_unary(_parsed(handler, data), context)

        def streaming(data: bytes, context: Any) -> Iterator[Any]:
            with self._call(method, run_id, context):
                yield from handler.unary_stream(_parsed(handler, data), context)

        if handler.response_streaming:
            return grpc.unary_stream_rpc_method_handler(
                streaming, None, handler.response_serializer
            )
        return grpc.unary_unary_rpc_method_handler(unary, None, handler.response_serializer)

    @contextmanager
    def _call(self, method: str, run_id: str, context: Any) -> Iterator[None]:
        started, status, cancellation = time.perf_counter(), "CANCELLED", Cancellation()
        context.add_callback(cancellation.request)
        with working_for(run_id), cancellation.in_force(), ExitStack() as stack:
            try:
                if not self._room.acquire(blocking=False):
                    cause = f"it is working on {self._most_calls} calls, its limit"
                    raise BusyError.at("service", cause, "Try again shortly")
                stack.callback(self._room.release)
                yield
                status = "OK"
            except Exception as failure:
                error = failure if isinstance(failure, GridwrightError) else _unexpected(method)
                status = status_of(error).name
                abort(context, error)
            finally:
                elapsed = round((time.perf_counter() - started) * 1e3, 2)
                _log.info(
                    "call", extra={"fields": {"rpc": method, "status": status, "ms": elapsed}}
                )


def _parsed(handler: Any, data: bytes) -> Any:
    try:
        return handler.request_deserializer(data)
    except DecodeError:
        cause = "the bytes are not a message of this call's type"
        raise InputError.at("request", cause, "Build it with the generated stubs") from None


def _unexpected(method: str) -> GridwrightError:
    _log.exception("fault")
    return GridwrightError.at(method, "the service met a fault", "See its log, and report it")
