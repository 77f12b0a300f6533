"""ServerService."""

from importlib.metadata import version

from batchline.v1.server_service_pb2 import GetServerInfoRequest, GetServerInfoResponse
from batchline_server.gateway import Caller
from batchline_server.settings import Settings


class ServerService:
    def __init__(self, settings: Settings) -> None:
        limits = settings.request_limits | {"max_waiting_jobs": settings.max_waiting_jobs}
        self._info = GetServerInfoResponse(version=version("batchline"), limits=limits)

    async def GetServerInfo(
        self, request: GetServerInfoRequest, caller: Caller
    ) -> GetServerInfoResponse:
        return self._info
