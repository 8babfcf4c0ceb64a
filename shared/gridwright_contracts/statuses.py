"""The one table between errors and gRPC statuses."""

from typing import Any, NoReturn

import grpc

from gridwright_contracts.codec import decode, encode
from gridwright_contracts.v1.common_pb2 import Failure
from gridwright_core import errors
from gridwright_core.errors import Finding, GridwrightError

_FAILURE_KEY = "gridwright-failure-bin"
# Trailing metadata may not exceed 8 KiB.
_MOST_BYTES = 2000

STATUSES: dict[type[GridwrightError], grpc.StatusCode] = {
    errors.InputError: grpc.StatusCode.INVALID_ARGUMENT,
    errors.TooLargeError: grpc.StatusCode.OUT_OF_RANGE,
    errors.NoSolutionError: grpc.StatusCode.FAILED_PRECONDITION,
    errors.UnknownProblemError: grpc.StatusCode.NOT_FOUND,
    errors.AccessError: grpc.StatusCode.UNAUTHENTICATED,
    errors.BusyError: grpc.StatusCode.RESOURCE_EXHAUSTED,
    errors.UnavailableError: grpc.StatusCode.UNAVAILABLE,
    errors.CancelledError: grpc.StatusCode.CANCELLED,
    GridwrightError: grpc.StatusCode.INTERNAL,
}
_ERRORS = {status: kind for kind, status in STATUSES.items()}


def status_of(error: GridwrightError) -> grpc.StatusCode:
    return next(STATUSES[kind] for kind in type(error).__mro__ if kind in STATUSES)


def abort(context: Any, error: GridwrightError) -> NoReturn:
    failure = encode(Failure(), findings=error.findings)
    while failure.ByteSize() > _MOST_BYTES:
        del failure.findings[-1]
    context.set_trailing_metadata([(_FAILURE_KEY, failure.SerializeToString())])
    context.abort(status_of(error), str(error).encode()[:1000].decode(errors="ignore"))
    raise AssertionError("abort always raises")


def error_of(failed: Any, place: str) -> GridwrightError:
    """The error that a failed call stands for. ``place`` names the service."""
    status, details = failed.code(), (failed.details() or "no reason was given").rstrip(".")
    sent = dict(failed.trailing_metadata() or ()).get(_FAILURE_KEY, b"")
    if findings := [decode(Finding, finding) for finding in Failure.FromString(sent).findings]:
        return _ERRORS.get(status, GridwrightError)(*findings)
    if status == grpc.StatusCode.RESOURCE_EXHAUSTED and "larger than" in details:
        return errors.TooLargeError.at(place, details, "Use fewer states or plans")
    # With no word from the service itself, the connection is at fault.
    kind = errors.UnavailableError if sent == b"" else _ERRORS.get(status, GridwrightError)
    return kind.at(place, f"the call failed ({details:.300})", "Check that the service is running")
