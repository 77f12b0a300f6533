"""Describes the HTTP routes in OpenAPI 3.1, from the protos, so that it cannot fall behind them."""

import re
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from google.protobuf.descriptor import FieldDescriptor

from batchline_server import schema
from batchline_server.errors import REASONS
from batchline_server.transport.asgi import JSON
from batchline_server.transport.bodies import JSON_LINES
from batchline_server.transport.http_errors import HTTP_STATUSES

_Json = dict[str, Any]

_PACKAGE = "batchline.v1."
_DECLARATION = re.compile(
    r"(?:message|enum|service) (?P<outer>\w+)|rpc (?P<rpc>\w+)|(?P<member>\w+) = \d+"
)
_SCALARS: dict[int, _Json] = {
    FieldDescriptor.TYPE_STRING: {"type": "string"},
    FieldDescriptor.TYPE_BYTES: {"type": "string", "contentEncoding": "base64"},
    FieldDescriptor.TYPE_BOOL: {"type": "boolean"},
    FieldDescriptor.TYPE_INT32: {"type": "integer", "format": "int32"},
    FieldDescriptor.TYPE_INT64: {
        "type": ["string", "integer"],  # answers have text
        "format": "int64",
        "pattern": "^-?[0-9]+$",
    },
    FieldDescriptor.TYPE_DOUBLE: {"type": "number", "format": "double"},
}
_WELL_KNOWN: dict[str, _Json] = {
    "google.protobuf.Timestamp": {"type": "string", "format": "date-time"},
    "google.protobuf.Duration": {"type": "string", "pattern": r"^-?[0-9]+(\.[0-9]{1,9})?s$"},
    "google.protobuf.FieldMask": {"type": "string", "format": "field-mask"},  # "model,frozenPeriod"
}
_TEXT = {"type": "string"}
_ERROR = {
    "type": "object",
    "description": "Why a call failed. `details` holds google.rpc messages in base64.",
    "required": ["code", "reason"],
    "properties": {
        "code": {"type": "string", "enum": [*HTTP_STATUSES, "internal", "unknown"]},
        "message": _TEXT,
        "reason": _TEXT | {"description": f"One of {', '.join(REASONS)}. More may be added."},
        "fieldViolations": {
            "type": "array",
            "items": {
                "type": "object",
                "properties": {"field": _TEXT, "description": _TEXT, "reason": _TEXT},
            },
        },
        "details": {
            "type": "array",
            "items": {"type": "object", "properties": {"type": _TEXT, "value": _TEXT}},
        },
    },
}
_HEADERS = {
    "connect-timeout-ms": ("integer", "How long the caller will wait, in milliseconds."),
    "x-request-id": ("string", "The caller's name for this call in the server's log."),
}


def describe(needs_key: bool) -> _Json:
    services = [each for file in schema.SERVICE_FILES for each in file.services_by_name.values()]
    ours = [file for file in schema.files() if f"{file.package}." == _PACKAGE]
    messages = {name: _message(m) for f in ours for name, m in f.message_types_by_name.items()}
    enums = {name: _enum(enum) for file in ours for name, enum in file.enum_types_by_name.items()}
    return {
        "openapi": "3.1.0",
        "info": {"title": "Batchline", "version": version("batchline")},
        "tags": [{"name": each.name, "description": _about(each)} for each in services],
        "paths": {
            f"/{service.full_name}/{method.name}": {"post": _operation(method)}
            for service in services
            for method in service.methods
        },
        "security": [{"key": []}] if needs_key else [],
        "components": {
            "schemas": {**messages, **enums, "Error": _ERROR},
            "securitySchemes": {"key": {"type": "http", "scheme": "bearer"}},
        },
    }


def _operation(method: Any) -> _Json:
    service, answer = method.containing_service, _reference(method.output_type.name)
    success: _Json = {"description": "The answer.", "content": {JSON: {"schema": answer}}}
    if method.server_streaming:
        failure = {
            "type": "object",
            "required": ["error"],
            "properties": {"error": _reference("Error")},
        }
        success = {
            "description": "One message a line. If the stream fails, its last line has `error`.",
            "content": {JSON_LINES: {"schema": {"oneOf": [answer, failure]}}},
        }
    return {
        "operationId": method.name,
        "tags": [service.name],
        "description": _about(service, method.name),
        "parameters": [
            {"name": name, "in": "header", "description": text, "schema": {"type": kind}}
            for name, (kind, text) in _HEADERS.items()
        ],
        "requestBody": {
            "required": True,
            "content": {JSON: {"schema": _reference(method.input_type.name)}},
        },
        "responses": {
            "200": success,
            "default": {
                "description": "A refusal. Retry 429 and 503, after `retry-after` seconds.",
                "content": {JSON: {"schema": _reference("Error")}},
            },
        },
    }


def _message(message: Any) -> _Json:
    return {
        "type": "object",
        "description": _about(message),
        "properties": {field.json_name: _field(field) for field in message.fields},
    }


def _field(field: Any) -> _Json:
    if field.message_type and field.message_type.GetOptions().map_entry:
        values = _value(field.message_type.fields_by_name["value"])
        shape: _Json = {"type": "object", "additionalProperties": values}
    else:
        shape = {"type": "array", "items": _value(field)} if field.is_repeated else _value(field)
    return shape | {"description": _about(field.containing_type, field.name)}


def _value(field: Any) -> _Json:
    if named := field.message_type or field.enum_type:
        return _WELL_KNOWN.get(named.full_name) or _reference(named.name)
    return _SCALARS[field.type]


def _enum(enum: Any) -> _Json:
    names = [value.name for value in enum.values]
    meanings = "".join(f"\n- `{name}`: {_about(enum, name)}" for name in names)
    return {"type": "string", "enum": names, "description": f"{_about(enum)}\n{meanings}"}


def _reference(name: str) -> _Json:
    return {"$ref": f"#/components/schemas/{name}"}


def _about(outer: Any, member: str = "") -> str:
    return _comments(outer.file.name).get((outer.name, member), "")


@cache
def _comments(path: str) -> dict[tuple[str, str], str]:
    """Generated code drops the comments, so they are read from the protos that ship with it."""
    found, outer = {}, ""
    above: list[str] = []
    of_oneof: list[str] = []
    text = files("batchline").joinpath(path.removeprefix("batchline/")).read_text("utf-8")
    for line in map(str.strip, text.splitlines()):
        if line.startswith("//"):
            above += [] if "buf:lint" in line else [line.removeprefix("//").strip()]
            continue
        if line.startswith(("oneof ", "}")):
            of_oneof = [*above, "Give it in one form only."] if above else []
        elif declared := _DECLARATION.search(line):
            outer = declared["outer"] or outer
            member = declared["rpc"] or declared["member"] or ""
            found[outer, member] = " ".join(filter(None, [*of_oneof, *above]))
        above = []
    return found
