"""Tryton's JSON-RPC: signing in, calls, and reading in pages."""

import base64
import gzip
import json
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from http.client import HTTPException
from typing import Any, TypeVar
from urllib.error import HTTPError
from urllib.request import Request, urlopen

from batchline_client.connectors.erp import ErpError, LoginError

PAGE = 500  # records a call; Tryton's own client reads up to 1,000

Row = dict[str, Any]
T = TypeVar("T")

_TIMEOUT = 300  # seconds; writing a page moves the dates of all its stock moves too
_STATUSES = {
    403: "it does not have the modules production_routing and production_work, or forbids them",
    404: "it has no such database",
    429: "there were too many failed logins; wait, and try again",
}


class RefusalError(ErpError):
    """A business error, which Tryton sends with HTTP 200. The call has changed nothing."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"Tryton refused: {reason}")
        self.reason = reason


class Session:
    def __init__(self, url: str, user: str, password: str) -> None:
        """`url` ends in the name of the database."""
        self._url, self._authorization = url.rstrip("/"), ""
        number, token, *_ = self._post("common.db.login", user, {"password": password})
        self._authorization = base64.b64encode(f"{user}:{number}:{token}".encode()).decode()
        self.context: Row = {}
        preferences = self.call("res.user.get_preferences", True)
        # With no language, names do not change with the user's.
        self.context = {name: preferences.get(name) for name in ("company", "company_filter")}

    def call(self, method: str, *arguments: object, **context: object) -> Any:
        return self._post(f"model.{method}", *arguments, self.context | context)

    def rows(self, model: str, domain: list[Any], fields: Sequence[str]) -> list[Row]:
        """By id. It reads on until a page is empty, so a page that was cut short loses nothing."""
        rows: list[Row] = []
        while True:
            after = ["id", ">", rows[-1]["id"] if rows else 0]
            page = self.call(
                f"{model}.search_read", [after, domain], 0, PAGE, [["id", "ASC"]], list(fields)
            )
            if not isinstance(page, list):
                raise ErpError(f"Tryton's answer about {model} is no list")
            if not page:
                return rows
            rows += page

    def close(self) -> None:
        with suppress(ErpError):
            self._post("common.db.logout")

    def _post(self, method: str, *arguments: object) -> Any:
        body = json.dumps({"id": 1, "method": method, "params": arguments}, default=_encode)
        headers = {"Content-Type": "application/json", "Accept-Encoding": "gzip"}
        request = Request(f"{self._url}/rpc/", body.encode(), headers)
        if self._authorization:
            request.add_unredirected_header("Authorization", f"Session {self._authorization}")
        try:
            with urlopen(request, timeout=_TIMEOUT) as response:
                data = response.read()
                if response.headers.get("Content-Encoding") == "gzip":
                    data = gzip.decompress(data)
            answer = json.loads(data, object_hook=_decode)
            if "error" not in answer:
                return answer["result"]
        except HTTPError as error:
            if error.code == 401 and not self._authorization:
                raise LoginError(f"Tryton at {self._url} refused the user or password") from None
            problem = _STATUSES.get(error.code, f"HTTP {error.code}")
            raise ErpError(f"Tryton at {self._url} did not serve the call: {problem}") from None
        except (OSError, HTTPException, EOFError, zlib.error) as error:
            problem = getattr(error, "reason", None) or str(error) or type(error).__name__
            raise ErpError(f"Tryton at {self._url} did not answer: {problem}") from None
        except (ValueError, KeyError, TypeError):
            raise ErpError(f"the answer from {self._url} is not Tryton's") from None
        raise _error_of(answer["error"], is_login=not self._authorization)


def pages(entries: Sequence[T], size: int = PAGE) -> Iterator[Sequence[T]]:
    return (entries[at : at + size] for at in range(0, len(entries), size))


def _error_of(error: object, *, is_login: bool) -> ErpError:
    """An error is its kind and its details, or else a message and a traceback."""
    match error:
        case _ if is_login:
            return LoginError("Tryton asks for more than a password; use a user that needs no more")
        case ["ConcurrencyException", *_]:
            return RefusalError("someone has just changed it")
        case ["UserError", [str(message), *_]] | ["UserWarning", [_, str(message), *_]]:
            return RefusalError(" ".join(message.split()))
        case [str(message), *_]:
            return ErpError(f"Tryton failed: {message}")
    return ErpError("Tryton failed, and did not say why")


def _encode(value: date) -> Row:
    return {"__class__": "date", "year": value.year, "month": value.month, "day": value.day}


def _decode(fields: Row) -> object:
    match fields.pop("__class__", None):
        case "date":
            return date(**fields)
        case "datetime":
            return datetime(**fields, tzinfo=UTC)
        case "timedelta":
            return timedelta(**fields)
    return fields
