"""Keeps other sites in the same browser, and other users of the computer, out of the board."""

from http import HTTPStatus
from secrets import compare_digest

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    "content-security-policy": (
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "cross-origin-opener-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "cache-control": "no-store",
}


class Guard:
    """The page's own files are public. All data is under /api/, and needs this run's key."""

    def __init__(self, app: ASGIApp, port: int, key: str) -> None:
        self._app = app
        self._hosts = (f"127.0.0.1:{port}", f"localhost:{port}")
        self._authorization = f"Bearer {key}".encode()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        objection = self._objection(scope)
        app = PlainTextResponse(objection, HTTPStatus.FORBIDDEN) if objection else self._app
        await app(scope, receive, send_with_headers)

    def _objection(self, scope: Scope) -> str:
        headers = Headers(scope=scope)
        # A site that points its own name at this computer would otherwise count as the same origin.
        if (host := headers.get("host")) not in self._hosts:
            return f"The board answers only at {self._hosts[0]}."
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return "The board answers only its own page."
        given = headers.get("authorization", "").encode()
        if scope["path"].startswith("/api/") and not compare_digest(given, self._authorization):
            return "Open the whole address that batchline board printed: it holds the key."
        return ""
