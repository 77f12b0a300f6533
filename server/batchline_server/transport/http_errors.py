"""Refusals as HTTP has them: Connect's JSON, with a reason and the field errors in plain keys."""

import base64
import json
import math
from http import HTTPStatus
from typing import Any

from google.protobuf.json_format import MessageToDict
from grpc import StatusCode

from batchline.field_errors import FieldError
from batchline_server.errors import BadRequestError, RefusalError
from batchline_server.settings import MEBIBYTE
from batchline_server.transport import asgi

# As the Connect protocol has them. All other codes are 500.
HTTP_STATUSES = {
    "invalid_argument": 400,
    "failed_precondition": 400,
    "unauthenticated": 401,
    "permission_denied": 403,
    "not_found": 404,
    "already_exists": 409,
    "aborted": 409,
    "resource_exhausted": 429,
    "canceled": 499,
    "unimplemented": 501,
    "unavailable": 503,
    "deadline_exceeded": 504,
}
_PLAIN_DETAILS = ("fieldViolations", "reason")
_LIBRARY_REASONS = {
    "deadline_exceeded": "DEADLINE_PASSED",
    "canceled": "CALL_CANCELLED",
    "unimplemented": "UNSUPPORTED_FORMAT",
}


def code_of(refusal: RefusalError) -> str:
    return "canceled" if refusal.code is StatusCode.CANCELLED else refusal.code.name.lower()


def status_of(code: str, may_retry: bool) -> int:
    status = HTTP_STATUSES.get(code, HTTPStatus.INTERNAL_SERVER_ERROR)
    if status == HTTPStatus.TOO_MANY_REQUESTS and not may_retry:
        return HTTPStatus.REQUEST_ENTITY_TOO_LARGE  # 429 would invite a retry
    return status


def headers_of(refusal: RefusalError) -> dict[str, str]:
    if refusal.code is StatusCode.UNAUTHENTICATED:
        return {"www-authenticate": "Bearer"}
    if refusal.retry_after is not None:
        return {"retry-after": str(math.ceil(refusal.retry_after))}
    return {}


def library_refusal(code: str, message: str) -> RefusalError:
    """Gives a reason to an error that the Connect library has made by itself."""
    if reason := _LIBRARY_REASONS.get(code):
        return RefusalError(reason, message)
    return BadRequestError([FieldError("", message, "MALFORMED")])


def json_of(refusal: RefusalError) -> dict[str, Any]:
    details = [
        {
            "type": detail.DESCRIPTOR.full_name,
            "value": base64.b64encode(detail.SerializeToString()).decode().rstrip("="),
            "debug": MessageToDict(detail),
        }
        for detail in refusal.details(MEBIBYTE)
    ]
    error = {"code": code_of(refusal), "message": refusal.message, "details": details}
    return with_plain_details(error)


def with_plain_details(error: dict[str, Any]) -> dict[str, Any]:
    """Connect promises nothing of `debug`, so what plain clients need gets keys of our own."""
    for detail in error.get("details", ()):
        readable = detail.get("debug", {})
        error = error | {key: readable[key] for key in _PLAIN_DETAILS if key in readable}
    return error


async def refuse(send: asgi.Send, refusal: RefusalError, status: int = 0) -> None:
    """For a request that is no Connect call. `status` stands in for that of the refusal's code."""
    status = status or status_of(code_of(refusal), refusal.retry_after is not None)
    await send(asgi.start(status, {"content-type": asgi.JSON, **headers_of(refusal)}))
    await send(asgi.body(json.dumps(json_of(refusal)).encode() + b"\n"))
