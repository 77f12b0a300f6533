"""How the record says no. Bad input is an InvalidInputError instead."""

CODES = {
    "PLANT_NOT_FOUND": "NOT_FOUND",
    "ORDER_NOT_FOUND": "NOT_FOUND",
    "LOAD_NOT_FOUND": "NOT_FOUND",
    "PLAN_NOT_FOUND": "NOT_FOUND",
    "EVENT_NOT_FOUND": "NOT_FOUND",
    "LINK_NOT_FOUND": "NOT_FOUND",
    "PLANT_EXISTS": "ALREADY_EXISTS",
    "ORDER_EXISTS": "ALREADY_EXISTS",
    "REQUEST_ID_REUSED": "ALREADY_EXISTS",
    "ROLE_TOO_LOW": "PERMISSION_DENIED",
    "STALE_ETAG": "ABORTED",
    "CONFIRMATION_NEEDED": "FAILED_PRECONDITION",
    "RELEASE_REFUSED": "FAILED_PRECONDITION",
    "WRONG_STATE": "FAILED_PRECONDITION",
}


class RefusedError(Exception):
    """A call has changed nothing. `code` is the name of a gRPC status, and `reason` is stable."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(reason, message)
        self.code, self.reason, self.message = CODES[reason], reason, message

    def __str__(self) -> str:
        return self.message
