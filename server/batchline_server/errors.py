"""How the server says no, whatever the protocol."""

from collections.abc import Sequence

from google.protobuf.duration_pb2 import Duration
from google.protobuf.message import Message
from google.rpc.error_details_pb2 import BadRequest, ErrorInfo, RetryInfo
from grpc import StatusCode

from batchline.field_errors import FieldError
from batchline_plant.errors import RefusedError

ERROR_DOMAIN = "batchline"
PROBLEMS_IN_MESSAGE = 3
MESSAGE_BYTES = 400
SENTENCES_BYTES = 800  # a refused release gives several reasons


class StartupError(Exception):
    """The server cannot run as it was asked to. The message is for the operator."""


class RefusalError(Exception):
    """A call fails. The message is for the caller alone: it may quote the request."""

    def __init__(
        self, code: StatusCode, message: str, retry_after: float | None = None, reason: str = ""
    ) -> None:
        super().__init__(message)
        self.code = code
        self.message = message
        self.retry_after = retry_after
        self.reason = reason

    def details(self, max_bytes: int) -> list[Message]:
        details: list[Message] = []
        if self.reason:
            details.append(ErrorInfo(reason=self.reason, domain=ERROR_DOMAIN))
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


class DatabaseDownError(RefusalError):
    """The caller is told the `condition`. The driver's `cause` may name hosts, so it is logged."""

    def __init__(self, condition: str, cause: str) -> None:
        super().__init__(StatusCode.UNAVAILABLE, f"the database {condition}", retry_after=1)
        self.condition, self.cause = condition, cause


def refusal_of(refused: RefusedError) -> RefusalError:
    """Its message is clipped, since gRPC's clients drop an error whose trailers are too long."""
    message = _clip(refused.message, SENTENCES_BYTES)
    return RefusalError(StatusCode[refused.code], message, reason=refused.reason)


def shutting_down() -> RefusalError:
    return RefusalError(StatusCode.UNAVAILABLE, "the server is shutting down", retry_after=1)


def _clip(text: str, most: int = MESSAGE_BYTES) -> str:
    data = text.encode(errors="replace")
    return data[:most].decode(errors="ignore") + "..." * (len(data) > most)
