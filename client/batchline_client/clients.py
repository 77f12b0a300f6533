"""The two clients. Each loads its transport, and the plant's calls, only when they are needed."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Self

from batchline_client.remote.binding import Asynchronous, Blocking
from batchline_client.remote.operations import Operations
from batchline_client.remote.rpc import BlockingTransport

if TYPE_CHECKING:
    from batchline_client.remote.channel import Tls
    from batchline_client.remote.plants import AsyncPlantClient, PlantClient


class Client(Operations, Blocking):
    """A connection to a Batchline server, or with `local` to none. Threads may share it."""

    _transport: BlockingTransport

    def __init__(
        self,
        address: str,
        *,
        api_key: str | None = None,
        tls: "Tls | bool | None" = None,
        retries: int = 4,
    ) -> None:
        """`address` is HOST:PORT. Nothing is sent before the first call.

        `tls` is True for a server that a public authority vouches for, or a Tls. Without it the
        connection is unencrypted, and a key is sent to another machine only if `tls` is False.
        `retries` is how often to repeat a call that is safe to repeat; 0 for never.
        """
        from batchline_client.remote.transports import GrpcTransport

        self._transport = GrpcTransport(address, api_key, tls, retries)

    @classmethod
    def local(
        cls, path: str | Path | None = None, *, announce: Callable[[str], None] = lambda _: None
    ) -> Self:
        """Solves in this process, and keeps plants in the file at `path`, made if it is missing.

        Jobs, `render` and `server_info` need a server. `announce` is told of long waits.
        """
        from batchline_client.local import LocalTransport

        client = cls.__new__(cls)
        client._transport = LocalTransport(None if path is None else Path(path), announce)
        return client

    def plant(
        self,
        plant_id: str,
        *,
        person: str = "",
        now: datetime | None = None,
        timeout: float | None = None,
    ) -> "PlantClient":
        """The calls on one plant, which need not exist yet. Nothing is sent.

        The journal names the `person`. `now` stands in for the clock, and `timeout` is in seconds,
        for each request.
        """
        from batchline_client.remote.plants import PlantClient

        return PlantClient(self._transport, plant_id, person, now, timeout)

    def close(self) -> None:
        """Ends the connection, and cancels the calls under way."""
        self._transport.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class AsyncClient(Operations, Asynchronous):
    """Client for asyncio: the same methods, with `await`, `async for` and `async with`."""

    def __init__(
        self,
        address: str,
        *,
        api_key: str | None = None,
        tls: "Tls | bool | None" = None,
        retries: int = 4,
    ) -> None:
        """As for Client."""
        from batchline_client.remote.transports import AsyncTransport

        self._transport = AsyncTransport(address, api_key, tls, retries)

    def plant(
        self,
        plant_id: str,
        *,
        person: str = "",
        now: datetime | None = None,
        timeout: float | None = None,
    ) -> "AsyncPlantClient":
        """As for Client."""
        from batchline_client.remote.plants import AsyncPlantClient

        return AsyncPlantClient(self._transport, plant_id, person, now, timeout)

    async def close(self) -> None:
        """Ends the connection, and cancels the calls under way."""
        await self._transport.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()
