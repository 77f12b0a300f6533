"""Turns gRPC failures into typed errors, and decides which to try again and when."""

import math
import random
import time
from typing import TypeVar, cast

import grpc
from google.protobuf.message import Message
from google.rpc.error_details_pb2 import BadRequest, ErrorInfo, RetryInfo
from google.rpc.status_pb2 import Status

from batchline.field_errors import MOST_ERRORS, FieldError, InvalidInputError, refusal
from batchline_client import errors

_FIRST_PAUSE = 0.25
_LONGEST_PAUSE = 5.0
_ERRORS = {
    grpc.StatusCode.UNAVAILABLE: errors.UnavailableError,
    grpc.StatusCode.RESOURCE_EXHAUSTED: errors.BusyError,
    grpc.StatusCode.DEADLINE_EXCEEDED: errors.DeadlineError,
    grpc.StatusCode.UNAUTHENTICATED: errors.AuthenticationError,
    grpc.StatusCode.NOT_FOUND: errors.JobNotFoundError,
    grpc.StatusCode.ALREADY_EXISTS: errors.JobConflictError,
    grpc.StatusCode.FAILED_PRECONDITION: errors.JobConflictError,
}

_Detail = TypeVar("_Detail", bound=Message)


class Attempts:
    """The tries of one call, which share its timeout."""

    def __init__(self, retries: int, timeout: float | None) -> None:
        self._deadline = math.inf if timeout is None else time.monotonic() + timeout
        self._cut_short: InvalidInputError | None = None
        self.allow(retries)

    @property
    def wants_all_errors(self) -> bool:
        """A proxy may have no room for a long list, so it is asked for once a short one is here."""
        return self._cut_short is not None

    def allow(self, retries: int) -> None:
        """Starts counting anew."""
        self._retries_left = retries
        self._backoff = _FIRST_PAUSE

    def seconds_left(self) -> float | None:
        return None if self._deadline == math.inf else max(0, self._deadline - time.monotonic())

    def pause_after(self, failure: grpc.RpcError) -> float:
        """The seconds to wait before the next try. Raises the typed error if there is none."""
        error = typed_error(cast(grpc.Call, failure))
        if self._cut_short:
            raise (error if isinstance(error, InvalidInputError) else self._cut_short) from None
        if isinstance(error, InvalidInputError) and _lacked_room(error):
            self._cut_short = error
            return 0
        if self._retries_left <= 0 or not isinstance(
            error, errors.UnavailableError | errors.BusyError
        ):
            raise error from None
        # Jitter keeps clients that were refused together from coming back together.
        pause = max(error.retry_after or 0, self._backoff) * random.uniform(1, 1.25)
        if time.monotonic() + pause >= self._deadline:
            raise error from None
        self._retries_left -= 1
        self._backoff = min(2 * self._backoff, _LONGEST_PAUSE)
        return pause


def typed_error(call: grpc.Call) -> errors.ServerError | InvalidInputError:
    code, message = call.code(), call.details() or "the call failed"
    if code == grpc.StatusCode.INVALID_ARGUMENT:
        listed = _detail(call, BadRequest())
        if listed is None:
            return refusal("", message)
        return InvalidInputError(
            FieldError(each.field, each.description, each.reason)
            for each in listed.field_violations
        )
    if message.endswith("status: 413"):  # how gRPC words a proxy's HTTP status
        problem = "is larger than a proxy on the way takes; nginx calls that client_max_body_size"
        return refusal("request", problem, "LIMIT_EXCEEDED")
    hint = _detail(call, RetryInfo())
    retry_after = None if hint is None else hint.retry_delay.ToTimedelta().total_seconds()
    if code == grpc.StatusCode.RESOURCE_EXHAUSTED and retry_after is None:
        return refusal("request", message, "LIMIT_EXCEEDED")  # too large, which no wait can cure
    reason = (_detail(call, ErrorInfo()) or ErrorInfo()).reason
    kind = errors.REFUSALS.get(reason) or _ERRORS.get(code, errors.ServerError)
    error = kind(code.name, message, retry_after)
    error.reason = reason
    return error


def _lacked_room(error: InvalidInputError) -> bool:
    listed = error.errors
    return 0 < len(listed) <= MOST_ERRORS and listed[-1].reason == "TOO_MANY_ERRORS"


def _detail(call: grpc.Call, detail: _Detail) -> _Detail | None:
    for key, value in call.trailing_metadata() or ():
        if key == "grpc-status-details-bin":
            for packed in Status.FromString(value).details:
                if packed.Unpack(detail):
                    return detail
    return None
