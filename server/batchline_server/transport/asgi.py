"""The little that the HTTP routes need of ASGI."""

from collections.abc import Awaitable, Callable, Mapping
from http import HTTPStatus
from typing import Any

from batchline_server.settings import Address

JSON = "application/json"

Event = dict[str, Any]
Receive = Callable[[], Awaitable[Event]]
Send = Callable[[Event], Awaitable[None]]


def headers_of(event: Event) -> dict[str, str]:
    """Of a request's scope, or of the start of a response."""
    return {name.decode("latin-1"): value.decode("latin-1") for name, value in event["headers"]}


def encoded(headers: Mapping[str, str]) -> list[tuple[bytes, bytes]]:
    return [(name.encode("latin-1"), value.encode("latin-1")) for name, value in headers.items()]


def peer_of(scope: Event) -> str:
    return str(Address(*scope["client"])) if scope.get("client") else ""


def start(status: int, headers: Mapping[str, str]) -> Event:
    return {"type": "http.response.start", "status": int(status), "headers": encoded(headers)}


def body(data: bytes, *, more: bool = False) -> Event:
    return {"type": "http.response.body", "body": data, "more_body": more}


def with_headers(send: Send, headers: Mapping[str, str]) -> Send:
    async def send_with_more(event: Event) -> None:
        if event["type"] == "http.response.start":
            event = event | {"headers": [*event["headers"], *encoded(headers)]}
        await send(event)

    return send_with_more


async def reply(send: Send, status: HTTPStatus) -> None:
    await send(start(status, {"content-type": "text/plain"}))
    await send(body(f"{status.phrase}\n".encode()))
