"""The board's HTTP routes. They serve its own page, and may change with any release."""

import json
import mimetypes
import threading
from collections.abc import Awaitable, Callable
from pathlib import Path
from urllib.parse import quote

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from batchline.field_errors import InvalidInputError, refusal
from batchline_client.board import saving
from batchline_client.board.form import Form
from batchline_client.board.imports import Upload
from batchline_client.board.picture import picture_of
from batchline_client.board.session import Session
from batchline_client.board.state import comparison_of, state_of
from batchline_client.board.workspace import Data
from batchline_client.errors import ServerError
from batchline_files import ReadOptions
from batchline_files.disk import MEGABYTE
from batchline_files.reports import CHART_MODULES
from batchline_files.reports.colours import INK

_PAGE = Path(__file__).with_name("page")
_INK_CSS = f":root {{ {' '.join(f'--{name}: {colour};' for name, colour in INK.items())} }}"

Handler = Callable[[Session, Request, bytes], Data | Response]


class _Pictures:
    """Keeps the last picture, so that the first can be made while the browser is still starting."""

    def __init__(self, session: Session) -> None:
        self._session, self._lock = session, threading.Lock()
        self._revision, self._response = "", Response()

    def current(self) -> Response:
        with self._session.lock:
            version, judgement = self._session.on_show()
        with self._lock:
            if judgement.revision != self._revision:
                self._response = _json(picture_of(version, judgement))
                self._revision = judgement.revision
            return Response(self._response.body, media_type=self._response.media_type)


def board_app(session: Session) -> Starlette:
    pictures = _Pictures(session)
    if session.workspace.scenarios:
        threading.Thread(target=pictures.current, daemon=True).start()
    # Windows takes these from its registry, where they are often wrong.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")
    mimetypes.add_type("text/html", ".html")
    mimetypes.add_type("image/svg+xml", ".svg")
    handlers: list[tuple[str, str, Handler]] = [
        ("GET", "state", lambda session, *_: state_of(session)),
        ("GET", "picture", lambda *_: pictures.current()),
        ("GET", "scenarios", _scenarios),
        ("GET", "download/{kind}", _download),
        ("POST", "open", _open),
        ("POST", "export", lambda session, *sent: session.read_export(_upload(*sent))),
        ("POST", "export/read", lambda session, _, body: session.read_export(None, _form(body))),
        ("POST", "{action}", _act),
    ]
    return Starlette(
        routes=[
            *(Route(f"/api/{at}", _endpoint(session, h), methods=[m]) for m, at, h in handlers),
            Route("/ink.css", lambda _: Response(_INK_CSS, media_type="text/css")),
            Mount("/chart", StaticFiles(directory=CHART_MODULES)),
            Mount("/", StaticFiles(directory=_PAGE, html=True)),
        ]
    )


def _endpoint(session: Session, handler: Handler) -> Callable[[Request], Awaitable[Response]]:
    def answer(request: Request, body: bytes) -> Response:
        outcome = handler(session, request, body)
        return outcome if isinstance(outcome, Response) else _json(outcome)

    async def endpoint(request: Request) -> Response:
        try:
            return await run_in_threadpool(answer, request, await _body(request))
        except InvalidInputError as refused:
            return _json({"refused": list(map(str, refused.errors))})
        except ServerError as error:
            return _json({"refused": [f"The server did not answer: {error}"]})

    return endpoint


def _json(data: Data) -> Response:
    text = json.dumps(data, separators=(",", ":"), check_circular=False)
    return Response(text, media_type="application/json")


async def _body(request: Request) -> bytes:
    body, limit = bytearray(), ReadOptions.max_file_mb
    async for piece in request.stream():
        body += piece
        if len(body) > limit * MEGABYTE:
            raise refusal("", f"The board takes files of up to {limit} MB.")
    return bytes(body)


def _form(body: bytes) -> Form:
    try:
        return Form(json.loads(body))
    except (ValueError, RecursionError):
        raise refusal("", "The request is not a JSON object.") from None


def _upload(request: Request, body: bytes) -> Upload:
    return Upload.named(request.query_params.get("name", ""), body)


def _act(session: Session, request: Request, body: bytes) -> Data:
    with session.lock:
        return session.act(request.path_params["action"], _form(body)) | state_of(session)


def _open(session: Session, request: Request, body: bytes) -> Data:
    session.open(_upload(request, body))
    return state_of(session)


def _scenarios(session: Session, request: Request, body: bytes) -> Data:
    other = request.query_params.get("other", "")[:3]
    return comparison_of(session, int(other) if other.isdecimal() else None)


def _download(session: Session, request: Request, body: bytes) -> Response:
    if (kind := request.path_params["kind"]) == "template":
        name, content = saving.template()
    else:
        version, plant = session.version, session.workspace.habits.file_name
        name, content = saving.download(version, session.judge(version), kind, plant)
    headers = {"x-file-name": quote(name, errors="replace")}
    return Response(content, headers=headers, media_type="application/octet-stream")
