"""Lets pages from the allowed origins call from a browser (CORS)."""

from collections.abc import Collection
from http import HTTPStatus

from batchline_server.errors import RefusalError
from batchline_server.transport import asgi, http_errors

_PREFLIGHT = {
    "access-control-allow-methods": "GET, POST",
    "access-control-allow-headers": (
        "authorization, content-type, content-encoding, connect-protocol-version, "
        "connect-timeout-ms, connect-content-encoding, connect-accept-encoding, x-request-id, "
        "grpc-timeout, x-grpc-web, x-user-agent"
    ),
    "access-control-max-age": "7200",
}
_EXPOSED = "retry-after, x-request-id, grpc-status, grpc-message, grpc-status-details-bin"


def is_preflight(scope: asgi.Event) -> bool:
    asks = "access-control-request-method" in asgi.headers_of(scope)
    return scope["method"] == "OPTIONS" and asks


async def answer_preflight(scope: asgi.Event, send: asgi.Send, allowed: Collection[str]) -> None:
    """A browser asks this without the key."""
    if _is_allowed(scope, allowed):
        await send(asgi.start(HTTPStatus.NO_CONTENT, _PREFLIGHT))
        await send(asgi.body(b""))
    else:
        refusal = RefusalError("ORIGIN_REFUSED", "the origin is not in --allowed-origins")
        await http_errors.refuse(send, refusal)


def permitting(scope: asgi.Event, send: asgi.Send, allowed: Collection[str]) -> asgi.Send:
    """Adds the headers that let the page read the response."""
    if not allowed:
        return send
    headers = {"vary": "origin"}
    if _is_allowed(scope, allowed):
        headers["access-control-allow-origin"] = asgi.headers_of(scope)["origin"]
        headers["access-control-expose-headers"] = _EXPOSED
    return asgi.with_headers(send, headers)


def _is_allowed(scope: asgi.Event, allowed: Collection[str]) -> bool:
    origin = asgi.headers_of(scope).get("origin")
    return origin is not None and (origin in allowed or "*" in allowed)
