"""How the server says no, whatever the protocol."""

from collections.abc import Sequence

from google.protobuf.duration_pb2 import Duration
from google.protobuf.message import Message
from google.rpc.error_details_pb2 import BadRequest, RetryInfo
from grpc import StatusCode

from batchline.field_errors import FieldError

PROBLEMS_IN_MESSAGE = 3
MESSAGE_BYTES = 400


class StartupError(Exception):
    """The server cannot run as it was asked to. The message is for the operator."""


class RefusalError(Exception):
    """A call fails. The message is for the caller alone: it may quote the request."""

    def __init__(self, code: StatusCode, message: str, retry_after: float | None = None) -> None:
        super().__init__(message)
        self.code = code
        self.message = message
        self.retry_after = retry_after

    def details(self, max_bytes: int) -> list[Message]:
        if self.retry_after is None:
            return []
        delay = Duration()
        delay.FromMilliseconds(round(1000 * self.retry_after))
        return [RetryInfo(retry_delay=delay)]


class BadRequestError(RefusalError):
    def __init__(self, errors: Sequence[FieldError]) -> None:
        summary = "; ".join(map(str, errors[:PROBLEMS_IN_MESSAGE]))
        if len(errors) > PROBLEMS_IN_MESSAGE:
            summary += f"; and {len(errors) - PROBLEMS_IN_MESSAGE} more"
        super().__init__(StatusCode.INVALID_ARGUMENT, _clip(summary))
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
        return [detail]


class TooLargeError(RefusalError):
    """It has the code that gRPC gives to such a message, and no hint, since no retry can help."""

    def __init__(self, max_message_mb: int) -> None:
        limit = f"max_message_mb ({max_message_mb} MiB, which is {max_message_mb << 20} bytes)"
        super().__init__(StatusCode.RESOURCE_EXHAUSTED, f"the request passes the limit {limit}")


def shutting_down() -> RefusalError:
    return RefusalError(StatusCode.UNAVAILABLE, "the server is shutting down", retry_after=1)


def _clip(text: str) -> str:
    data = text.encode(errors="replace")
    return data[:MESSAGE_BYTES].decode(errors="ignore") + "..." * (len(data) > MESSAGE_BYTES)
