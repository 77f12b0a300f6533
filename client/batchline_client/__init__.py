"""The Python client of Batchline. The messages it takes and returns are in `batchline.v1`."""

from batchline_client.errors import (
    AuthenticationError,
    BusyError,
    DeadlineError,
    JobConflictError,
    JobNotFoundError,
    ServerError,
    UnavailableError,
)
from batchline_client.lazy import loader

TYPE_CHECKING = False  # `typing` is slow to load, and the command cannot yet catch a Ctrl-C

if TYPE_CHECKING:
    from batchline.field_errors import FieldError, InvalidInputError
    from batchline_client.paper import paper_instance
    from batchline_client.remote.channel import Tls
    from batchline_client.remote.operations import AsyncClient, Client
    from batchline_client.replanning import Replan, prepare_replan
else:
    # Loaded on first use, so that the command line starts without gRPC.
    __getattr__ = loader(
        __name__,
        {
            "AsyncClient": ".remote.operations",
            "Client": ".remote.operations",
            "FieldError": "batchline.field_errors",
            "InvalidInputError": "batchline.field_errors",
            "Replan": ".replanning",
            "Tls": ".remote.channel",
            "paper_instance": ".paper",
            "prepare_replan": ".replanning",
        },
    )

__all__ = [
    "AsyncClient",
    "AuthenticationError",
    "BusyError",
    "Client",
    "DeadlineError",
    "FieldError",
    "InvalidInputError",
    "JobConflictError",
    "JobNotFoundError",
    "Replan",
    "ServerError",
    "Tls",
    "UnavailableError",
    "paper_instance",
    "prepare_replan",
]
