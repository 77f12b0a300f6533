"""The board for one computer: its pages, its routes and PlantService as JSON, behind one key."""

import asyncio
import json
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from http import HTTPStatus
from secrets import compare_digest
from typing import Any, Protocol

from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response, StreamingResponse
from starlette.routing import Route, Router
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.types import Message as Event

from batchline.field_errors import InvalidInputError, refusal
from batchline.strict_json import parse_json
from batchline.v1 import plant_service_pb2 as rpc
from batchline_files import ReadOptions
from batchline_files.disk import MEGABYTE
from batchline_plant.board import calls, guard, routes
from batchline_plant.board.calls import Data
from batchline_plant.board.pages import pages
from batchline_plant.errors import RefusedError
from batchline_plant.service import LinkCaller

_SERVICE = rpc.DESCRIPTOR.services_by_name["PlantService"]
_SECONDS_BETWEEN_LOOKS = 0.1
_LARGEST_BODY = ReadOptions.max_file_mb * MEGABYTE * 3 // 2  # a file travels in base64
_STATUSES = {
    "invalid_argument": HTTPStatus.BAD_REQUEST,
    "failed_precondition": HTTPStatus.BAD_REQUEST,
    "unauthenticated": HTTPStatus.UNAUTHORIZED,
    "permission_denied": HTTPStatus.FORBIDDEN,
    "not_found": HTTPStatus.NOT_FOUND,
    "already_exists": HTTPStatus.CONFLICT,
    "aborted": HTTPStatus.CONFLICT,
    "unavailable": HTTPStatus.SERVICE_UNAVAILABLE,
}


class Plants(Protocol):
    """PlantService's use cases. They raise InvalidInputError, RefusedError or OSError."""

    def call(self, method: str, request: Any, key: str = "") -> Any: ...

    def sequence(self, name: str, key: str = "") -> int: ...

    def link_caller(self, secret: str) -> LinkCaller | None: ...


class _UnknownKeyError(Exception):
    pass


class LocalHost:
    """An ASGI application. Whoever has `key` may do everything, and a tablet's link may report."""

    def __init__(self, plants: Plants, own: Mapping[str, calls.Route], port: int, key: str) -> None:
        """`own` has routes that only this host answers, and only with the key."""
        self._plants, self._own, self._key = plants, own, key
        self._hosts = (f"127.0.0.1:{port}", f"localhost:{port}")
        self.is_stopping = False  # ends the watches, which a server would wait for
        handlers = {
            f"/{_SERVICE.full_name}/WatchPlant": self._watch,
            f"/{_SERVICE.full_name}/{{method}}": self._call,
            "/board/api/{name:path}": self._route,
        }
        self._app = Router(
            [
                Route("/", lambda _: RedirectResponse("board/")),
                *(
                    Route(at, self._endpoint(each), methods=["POST"])
                    for at, each in handlers.items()
                ),
            ],
            default=pages(),
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(event: Event) -> None:
            if event["type"] == "http.response.start":
                MutableHeaders(scope=event).update(guard.HEADERS)
            await send(event)

        app: ASGIApp = self._app
        headers = Headers(scope=scope)
        if headers.get("host") not in self._hosts or not guard.is_own_page(headers):
            objection = f"The board answers only its own pages, at {self._hosts[0]}."
            app = PlainTextResponse(objection, HTTPStatus.FORBIDDEN)
        await app(scope, receive, send_with_headers)

    def _endpoint(
        self, handler: Callable[[Request, bytes, str], Response]
    ) -> Callable[[Request], Awaitable[Response]]:
        async def endpoint(request: Request) -> Response:
            try:
                caller = await run_in_threadpool(self._caller, request)
                return await run_in_threadpool(handler, request, await _body(request), caller)
            except Exception as error:
                failure = _failure(error)
                status = _STATUSES.get(failure["code"], HTTPStatus.INTERNAL_SERVER_ERROR)
                return _json(json.dumps(failure), status)

        return endpoint

    def _caller(self, request: Request) -> str:
        secret = request.headers.get("authorization", "").removeprefix("Bearer ")
        if compare_digest(secret.encode(), self._key.encode()):
            return ""
        if link := self._plants.link_caller(secret):
            return link.key
        raise _UnknownKeyError

    def _call(self, request: Request, body: bytes, caller: str) -> Response:
        method = request.path_params["method"]
        if method not in _SERVICE.methods_by_name:
            raise refusal("", "PlantService has no such method.", "UNKNOWN_ID")
        asked: Message = parse_json(body, getattr(rpc, f"{method}Request")())
        return _json(json.dumps(MessageToDict(self._plants.call(method, asked, caller))))

    def _route(self, request: Request, body: bytes, caller: str) -> Response:
        def call(method: str, asked: Message) -> Any:
            return self._plants.call(method, asked, caller)

        own = {} if caller else self._own
        return _json(routes.answer(request.path_params["name"], body, call, own))

    def _watch(self, request: Request, body: bytes, caller: str) -> Response:
        name = parse_json(body, rpc.WatchPlantRequest()).name
        self._plants.sequence(name, caller)  # a refusal is still in time for its status
        return StreamingResponse(self._lines(name, caller), media_type="application/x-ndjson")

    async def _lines(self, name: str, caller: str) -> AsyncIterator[str]:
        seen = None
        while not self.is_stopping:
            try:
                sequence = await run_in_threadpool(self._plants.sequence, name, caller)
            except Exception as error:
                yield json.dumps({"error": _failure(error)}) + "\n"
                return
            if sequence != seen:
                seen = sequence
                yield json.dumps({"sequence": str(sequence)}) + "\n"
            await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)


async def _body(request: Request) -> bytes:
    body = bytearray()
    async for piece in request.stream():
        body += piece
        if len(body) > _LARGEST_BODY:
            problem = f"The board takes files of up to {ReadOptions.max_file_mb} MB."
            raise refusal("", problem, "LIMIT_EXCEEDED")
    return bytes(body)


def _json(text: str | bytes, status: int = HTTPStatus.OK) -> Response:
    return Response(text, status, media_type="application/json")


def _failure(error: Exception) -> Data:
    """As batchline-server words it."""
    match error:
        case InvalidInputError():
            listed = [each._asdict() for each in error.errors]
            return {"code": "invalid_argument", "message": str(error), "fieldViolations": listed}
        case RefusedError():
            return {"code": error.code.lower(), "message": error.message, "reason": error.reason}
        case _UnknownKeyError():
            message = "Open the whole address that batchline board printed: it holds the key."
            return {"code": "unauthenticated", "message": message, "reason": "KEY_IN_ADDRESS"}
        case OSError() | ClientDisconnect():
            return {"code": "unavailable", "message": str(error)}
    logging.getLogger(__name__).error("A call from the board failed.", exc_info=error)
    return {"code": "internal", "message": "The board failed. Its terminal says more."}
