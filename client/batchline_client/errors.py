"""What a call can fail with. Bad input is an InvalidInputError instead, wherever it is found."""


class ServerError(Exception):
    """A call failed. `code` is the name of its gRPC status, such as "INTERNAL"."""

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
