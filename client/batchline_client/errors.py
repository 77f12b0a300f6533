"""What a call can fail with. Bad input is an InvalidInputError instead, wherever it is found."""


class ServerError(Exception):
    """A call failed. `code` is the name of its gRPC status, such as "INTERNAL"."""

    reason = ""  # as in the google.rpc.ErrorInfo; empty if no answer came from the server

    def __init__(self, code: str, message: str, retry_after: float | None = None) -> None:
        super().__init__(code, message, retry_after)
        self.code = code
        self.message = message
        self.retry_after = retry_after  # the server's hint, in seconds

    def __str__(self) -> str:
        return f"{self.message} ({self.code})"


class UnavailableError(ServerError):
    """The server is out of reach, shutting down or without its database."""


class BusyError(ServerError):
    """The server's queue is full. Nothing was started."""


class DeadlineError(ServerError):
    """The call's timeout ran out."""


class AuthenticationError(ServerError):
    """The API key is missing or wrong."""


class JobNotFoundError(ServerError):
    """There is no such job, or it belongs to another key."""


class JobConflictError(ServerError):
    """The request id belongs to another request, or the job to delete has not ended."""


class RefusedError(ServerError):
    """A plant's record refused the call, and nothing has changed. Each reason has a subclass."""


class PlantNotFoundError(RefusedError):
    """There is no such plant, or the key has no role on it."""

    reason = "PLANT_NOT_FOUND"


class OrderNotFoundError(RefusedError):
    """The plant has never had such an order."""

    reason = "ORDER_NOT_FOUND"


class LoadNotFoundError(RefusedError):
    """The plant has no such load."""

    reason = "LOAD_NOT_FOUND"


class PlanNotFoundError(RefusedError):
    """The plant has no such plan, or it was deleted."""

    reason = "PLAN_NOT_FOUND"


class EventNotFoundError(RefusedError):
    """The journal has no such event."""

    reason = "EVENT_NOT_FOUND"


class LinkNotFoundError(RefusedError):
    """The plant has no such link."""

    reason = "LINK_NOT_FOUND"


class PlantExistsError(RefusedError):
    """Another plant has that id."""

    reason = "PLANT_EXISTS"


class OrderExistsError(RefusedError):
    """Another order of the plant has that id."""

    reason = "ORDER_EXISTS"


class RequestIdReusedError(RefusedError):
    """The request id belongs to another request."""

    reason = "REQUEST_ID_REUSED"


class RoleTooLowError(RefusedError):
    """The key's role on the plant does not allow the call."""

    reason = "ROLE_TOO_LOW"


class StaleEtagError(RefusedError):
    """What was to be changed has changed since it was read. Read it again."""

    reason = "STALE_ETAG"


class ConfirmationNeededError(RefusedError):
    """The import would close most orders. If that is meant, send it with `confirm_closing`."""

    reason = "CONFIRMATION_NEEDED"


class ReleaseRefusedError(RefusedError):
    """The plan breaks a rule, as it is or after what has happened since it was proposed."""

    reason = "RELEASE_REFUSED"


class WrongStateError(RefusedError):
    """The plan, load or event is in no state for that, such as a released plan for an edit."""

    reason = "WRONG_STATE"


REFUSALS = {error.reason: error for error in RefusedError.__subclasses__()}


class InterruptedCall(KeyboardInterrupt):
    """Ctrl-C stopped a solve in this process. `answer` is what it had found by then."""

    def __init__(self, answer: object) -> None:
        super().__init__()
        self.answer = answer
