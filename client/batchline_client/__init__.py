"""The Python client of Batchline. The messages it takes and returns are in `batchline.v1`."""

from batchline_client.errors import (
    AuthenticationError,
    BusyError,
    ConfirmationNeededError,
    DeadlineError,
    EventNotFoundError,
    JobConflictError,
    JobNotFoundError,
    LinkNotFoundError,
    LoadNotFoundError,
    OrderExistsError,
    OrderNotFoundError,
    PlanNotFoundError,
    PlantExistsError,
    PlantNotFoundError,
    RefusedError,
    ReleaseRefusedError,
    RequestIdReusedError,
    RoleTooLowError,
    ServerError,
    StaleEtagError,
    UnavailableError,
    WrongStateError,
)
from batchline_client.lazy import loader

TYPE_CHECKING = False  # `typing` is slow to load, and the command cannot yet catch a Ctrl-C

if TYPE_CHECKING:
    from batchline.field_errors import FieldError, InvalidInputError
    from batchline_client.clients import AsyncClient, Client
    from batchline_client.paper import paper_instance
    from batchline_client.remote.channel import Tls
    from batchline_client.remote.plants import AsyncPlantClient, PlantClient
    from batchline_client.replanning import Replan, prepare_replan
else:
    # Loaded on first use, so that the command line starts without gRPC.
    __getattr__ = loader(
        __name__,
        {
            "AsyncClient": ".clients",
            "AsyncPlantClient": ".remote.plants",
            "Client": ".clients",
            "FieldError": "batchline.field_errors",
            "InvalidInputError": "batchline.field_errors",
            "PlantClient": ".remote.plants",
            "Replan": ".replanning",
            "Tls": ".remote.channel",
            "paper_instance": ".paper",
            "prepare_replan": ".replanning",
        },
    )

__all__ = [
    "AsyncClient",
    "AsyncPlantClient",
    "AuthenticationError",
    "BusyError",
    "Client",
    "ConfirmationNeededError",
    "DeadlineError",
    "EventNotFoundError",
    "FieldError",
    "InvalidInputError",
    "JobConflictError",
    "JobNotFoundError",
    "LinkNotFoundError",
    "LoadNotFoundError",
    "OrderExistsError",
    "OrderNotFoundError",
    "PlanNotFoundError",
    "PlantClient",
    "PlantExistsError",
    "PlantNotFoundError",
    "RefusedError",
    "ReleaseRefusedError",
    "Replan",
    "RequestIdReusedError",
    "RoleTooLowError",
    "ServerError",
    "StaleEtagError",
    "Tls",
    "UnavailableError",
    "WrongStateError",
    "paper_instance",
    "prepare_replan",
]
