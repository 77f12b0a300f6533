"""How the server says no, whatever the protocol."""

from collections.abc import Sequence

from google.protobuf.duration_pb2 import Duration
from google.protobuf.message import Message
from google.rpc.error_details_pb2 import BadRequest, ErrorInfo, RetryInfo
from grpc import StatusCode

from batchline.field_errors import FieldError
from batchline_plant import errors as plant_errors

ERROR_DOMAIN = "batchline"
PROBLEMS_IN_MESSAGE = 3
MESSAGE_BYTES = 400
SENTENCES_BYTES = 800  # a refused release gives several reasons
USUAL_RETRY = 1.0  # seconds

# Every reason that a caller can get, with its status. docs/integrator/api.md explains each.
REASONS = {
    "INVALID_REQUEST": StatusCode.INVALID_ARGUMENT,
    "KEY_REFUSED": StatusCode.UNAUTHENTICATED,
    "ORIGIN_REFUSED": StatusCode.PERMISSION_DENIED,
    "UNKNOWN_CALL": StatusCode.UNIMPLEMENTED,
    "UNSUPPORTED_FORMAT": StatusCode.UNIMPLEMENTED,
    "SERVER_BUSY": StatusCode.RESOURCE_EXHAUSTED,
    "JOB_QUEUE_FULL": StatusCode.RESOURCE_EXHAUSTED,
    "REQUEST_TOO_LARGE": StatusCode.RESOURCE_EXHAUSTED,
    "MEMORY_LIMIT": StatusCode.RESOURCE_EXHAUSTED,
    "TIME_LIMIT": StatusCode.RESOURCE_EXHAUSTED,
    "SHUTTING_DOWN": StatusCode.UNAVAILABLE,
    "TOO_MANY_CONNECTIONS": StatusCode.UNAVAILABLE,
    "DATABASE_DOWN": StatusCode.UNAVAILABLE,
    "DISK_FAULT": StatusCode.UNAVAILABLE,
    "PROCESS_DIED": StatusCode.UNAVAILABLE,
    "DEADLINE_PASSED": StatusCode.DEADLINE_EXCEEDED,
    "UPLOAD_TOO_SLOW": StatusCode.DEADLINE_EXCEEDED,
    "CALL_TOO_LONG": StatusCode.DEADLINE_EXCEEDED,
    "CALL_CANCELLED": StatusCode.CANCELLED,
    "SERVER_FAULT": StatusCode.INTERNAL,
    "JOB_NOT_FOUND": StatusCode.NOT_FOUND,
    "JOB_EXISTS": StatusCode.ALREADY_EXISTS,
    "JOB_NOT_ENDED": StatusCode.FAILED_PRECONDITION,
    "JOB_HAS_NO_ANSWER": StatusCode.FAILED_PRECONDITION,
    "JOB_HAS_NO_PLAN": StatusCode.FAILED_PRECONDITION,
    **{reason: StatusCode[code] for reason, code in plant_errors.CODES.items()},
}


class StartupError(Exception):
    """The server cannot run as it was asked to. The message is for the operator."""


class RefusalError(Exception):
    """A call fails. The message is for the caller alone: it may quote the request."""

    def __init__(self, reason: str, message: str, retry_after: float | None = None) -> None:
        """`retry_after` is in seconds. Without it, only an UNAVAILABLE call is worth repeating."""
        super().__init__(message)
        self.code, self.reason, self.message = REASONS[reason], reason, message
        if retry_after is None and self.code is StatusCode.UNAVAILABLE:
            retry_after = USUAL_RETRY
        self.retry_after = retry_after

    def details(self, max_bytes: int) -> list[Message]:
        details = [ErrorInfo(reason=self.reason, domain=ERROR_DOMAIN)]
        if self.retry_after is not None:
            delay = Duration()
            delay.FromMilliseconds(round(1000 * self.retry_after))
            details.append(RetryInfo(retry_delay=delay))
        return details


class BadRequestError(RefusalError):
    def __init__(self, errors: Sequence[FieldError]) -> None:
        summary = "; ".join(map(str, errors[:PROBLEMS_IN_MESSAGE]))
        if len(errors) > PROBLEMS_IN_MESSAGE:
            summary += f"; and {len(errors) - PROBLEMS_IN_MESSAGE} more"
        super().__init__("INVALID_REQUEST", _clip(summary))
        self.errors = errors

    def details(self, max_bytes: int) -> list[Message]:
        """Every problem that fits in `max_bytes`, then a count of those that do not."""
        detail = BadRequest()
        violations = detail.field_violations
        for index, error in enumerate(self.errors):
            violation = BadRequest.FieldViolation(
                field=_clip(error.field), description=_clip(error.description), reason=error.reason
            )
            max_bytes -= violation.ByteSize() + 3
            if max_bytes < 0:
                left_out = len(self.errors) - index
                violations.add(description=f"and {left_out} more", reason="TOO_MANY_ERRORS")
                break
            violations.append(violation)
        return [detail, *super().details(max_bytes)]  # release 1's callers look for it first


class TooLargeError(RefusalError):
    """It has the code that gRPC gives to such a message, and no hint, since no retry can help."""

    def __init__(self, max_message_mb: int) -> None:
        limit = f"max_message_mb ({max_message_mb} MiB, which is {max_message_mb << 20} bytes)"
        super().__init__("REQUEST_TOO_LARGE", f"the request passes the limit {limit}")


class DatabaseDownError(RefusalError):
    """The caller is told the `condition`. The driver's `cause` may name hosts, so it is logged."""

    def __init__(self, condition: str, cause: str) -> None:
        super().__init__("DATABASE_DOWN", f"the database {condition}")
        self.condition, self.cause = condition, cause


def refusal_of(refused: plant_errors.RefusedError) -> RefusalError:
    """Its message is clipped, since gRPC's clients drop an error whose trailers are too long."""
    return RefusalError(refused.reason, _clip(refused.message, SENTENCES_BYTES))


def disk_fault(error: BaseException) -> str:
    """What to tell a caller if a disk or a folder is to blame, without the file's name."""
    if isinstance(error, ImportError):
        return "the server could not read a file of its own installation"
    if isinstance(error, OSError) and not isinstance(error, ConnectionError | TimeoutError):
        return f"the server could not use a disk or a folder ({error.strerror or 'not found'})"
    return ""


def failure_of(error: BaseException) -> RefusalError:
    """For an error that nobody expected, and that has been logged."""
    if cause := disk_fault(error):
        return RefusalError("DISK_FAULT", cause)
    message = "the server failed; its log has more under the call's x-request-id"
    return RefusalError("SERVER_FAULT", message)


def shutting_down() -> RefusalError:
    return RefusalError("SHUTTING_DOWN", "the server is shutting down")


def _clip(text: str, most: int = MESSAGE_BYTES) -> str:
    data = text.encode(errors="replace")
    return data[:most].decode(errors="ignore") + "..." * (len(data) > most)
