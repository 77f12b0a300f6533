"""Reads protobuf JSON, and lists every problem with its path. Internal.

The library's own parser stops at the first problem, and words it for programmers.
"""

import base64
import json
import math
import re
from collections import Counter
from collections.abc import Callable
from datetime import datetime
from functools import cache, lru_cache, partial
from typing import Any, TypeVar

from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.field_mask_pb2 import FieldMask
from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from batchline.field_errors import ErrorList, FieldError, InvalidInputError, did_you_mean, quote

M = TypeVar("M", bound=Message)

_NUMBER = re.compile(r"-?[0-9]{1,30}(\.[0-9]{1,30})?([eE][-+]?[0-9]{1,3})?")
_DURATION = re.compile(r"(-?)([0-9]{1,11})(?:\.([0-9]{1,9}))?s")
_EDGE_YEARS = "0001", "9999"  # where an offset can take a time out of protobuf's range
_LONGEST_MASK = 2_000
_LONGEST_TIMESTAMP = 35
_TIMES_REMEMBERED = 4096  # an order book repeats its dates
_TIMESTAMP = re.compile(
    r"[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}(\.[0-9]{1,9})?"
    r"(Z|[-+]([01][0-9]|2[0-3]):[0-5][0-9])"
)


def parse_json(text: str | bytes, message: M) -> M:
    """Fill the message from JSON text, or raise InvalidInputError."""
    try:
        source = text.removeprefix("\ufeff") if isinstance(text, str) else text
        data = json.loads(source, object_pairs_hook=_decode_object)
    except json.JSONDecodeError as error:
        problem = f"line {error.lineno}, column {error.colno}: {error.msg}"
    except UnicodeDecodeError:
        problem = "it is not Unicode text"
    except (ValueError, RecursionError):
        problem = "a number is too long, or the nesting too deep"
    else:
        return parse_message(data, message)
    raise InvalidInputError([FieldError("", f"not valid JSON: {problem}", "INVALID_JSON")])


def parse_message(data: object, message: M, path: str = "") -> M:
    """Fill the message from decoded JSON in either field spelling, or raise InvalidInputError."""
    errors = ErrorList()
    arguments = _Parser(errors).read_message(message.DESCRIPTOR, data, path)
    if errors.count:
        raise InvalidInputError(errors.listed())
    message.MergeFrom(type(message)(**arguments))
    return message


class _RepeatedKeys(dict[str, object]):
    """An object that gave some keys twice. The decoder would keep the last value, silently."""

    repeated: list[str]


def _decode_object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    decoded = dict(pairs)
    if len(decoded) == len(pairs):
        return decoded
    flagged = _RepeatedKeys(decoded)
    flagged.repeated = [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]
    return flagged


class _BadValueError(Exception):
    def __init__(self, expected: str, reason: str = "WRONG_TYPE", hint: str = "") -> None:
        self.expected, self.reason, self.hint = expected, reason, hint


class _Field:
    """What the parser needs of a field, which is slow to ask its descriptor for each value."""

    def __init__(self, field: Any) -> None:
        self.name: str = field.name
        self.json_name: str = field.json_name
        self.group: str = (field.containing_oneof or field).name
        self.is_repeated: bool = field.is_repeated
        self.is_map = bool(field.message_type and field.message_type.GetOptions().map_entry)
        values = field.message_type.fields_by_name["value"] if self.is_map else field
        self.message_type = values.message_type
        self.scalar = _scalar(values)

    def path(self, parent: str) -> str:
        return f"{parent}.{self.json_name}" if parent else self.json_name


class _Parser:
    """Turns JSON into a constructor's arguments, so that protobuf builds the message in C."""

    def __init__(self, errors: ErrorList) -> None:
        self._errors = errors

    def read_message(self, descriptor: Any, data: object, path: str) -> dict[str, object]:
        arguments: dict[str, object] = {}
        fields = _fields(descriptor)
        given: dict[str, str] = {}  # by field or by oneof, the key that set it
        for key, value in (data if type(data) is dict else self._object(data, path)).items():
            field = fields.get(key)
            if field is None:
                self._refuse_key(descriptor, str(key), path)
            elif value is not None:
                if (first := given.setdefault(field.group, key)) != key:
                    description = f"give {first} or {key}, not both"
                    self._errors.add(field.path(path), description, "CONFLICTING_FIELDS")
                try:
                    if field.scalar and not field.is_repeated:
                        arguments[field.name] = field.scalar(value)
                    else:
                        arguments[field.name] = self._read_part(field, value, field.path(path))
                except _BadValueError as error:
                    self._refuse(field.path(path), value, error)
        return arguments

    def _refuse(self, path: str, value: object, error: _BadValueError) -> None:
        description = f"must be {error.expected}, not {_show(value)}{error.hint}"
        self._errors.add(path, description if path else f"the input {description}", error.reason)

    def _object(self, data: object, path: str) -> dict[Any, object]:
        if not isinstance(data, dict):
            self._refuse(path, data, _BadValueError("an object"))
            return {}
        for key in data.repeated if isinstance(data, _RepeatedKeys) else ():
            self._errors.add(_join(path, key), "is given twice", "CONFLICTING_FIELDS")
        return data

    def _refuse_key(self, descriptor: Any, key: str, path: str) -> None:
        names = [known.json_name for known in descriptor.fields]
        hint = self._errors.suggest(key, names) or f"; it has {', '.join(names)}"
        description = f"{descriptor.name} has no such field{hint}"
        self._errors.add(_join(path, key), description, "UNKNOWN_FIELD")

    def _read_part(self, field: _Field, value: object, path: str) -> object:
        if field.is_map:
            return self._read_map(field, self._object(value, path), path)
        if field.is_repeated:
            return self._read_list(field, value, path)
        return self.read_message(field.message_type, value, path)

    def _read_list(self, field: _Field, values: object, path: str) -> list[object]:
        if not isinstance(values, list | tuple):
            raise _BadValueError("a list")
        entries: list[object] = []
        for index, value in enumerate(values):
            if field.scalar is None:
                entries.append(self.read_message(field.message_type, value, f"{path}[{index}]"))
                continue
            try:
                entries.append(field.scalar(value))
            except _BadValueError as error:
                self._refuse(f"{path}[{index}]", value, error)
        return entries

    def _read_map(self, field: _Field, values: dict[Any, object], path: str) -> dict[str, object]:
        """The keys of the schema's maps are all text."""
        entries: dict[str, object] = {}
        for key, value in values.items():
            at_fault = key
            try:
                name = _text(key)
                at_fault = value
                if field.scalar:
                    entries[name] = field.scalar(value)
                else:
                    place = f"{path}[{quote(name)}]"
                    entries[name] = self.read_message(field.message_type, value, place)
            except _BadValueError as error:
                self._refuse(f"{path}[{quote(str(key))}]", at_fault, error)
        return entries


@cache
def _fields(descriptor: Any) -> dict[str, _Field]:
    """A message's fields, by both spellings."""
    fields = [_Field(field) for field in descriptor.fields]
    return {name: field for field in fields for name in (field.name, field.json_name)}


def _join(path: str, key: str) -> str:
    name = quote(key)[1:-1]
    return f"{path}.{name}" if path else name


def _show(value: object) -> str:
    if isinstance(value, str):
        return quote(value)
    if isinstance(value, int) and value.bit_length() > 128:
        return "a number that long"
    if value is None or isinstance(value, int | float):
        return json.dumps(value)
    return "an object" if isinstance(value, dict) else f"a {type(value).__name__}"


def _scalar(field: Any) -> Callable[[object], object] | None:
    """What reads one of the field's values, unless JSON has them as objects."""
    if field.message_type:
        return _WELL_KNOWN.get(field.message_type.full_name)
    if field.enum_type:
        return partial(_enum, {choice.name: choice.number for choice in field.enum_type.values})
    return _SCALARS[field.type]


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise _BadValueError("text in quotes")
    if not value.isascii() and re.search("[\ud800-\udfff]", value):
        raise _BadValueError("valid Unicode text")
    return value


def _bytes(value: object) -> bytes:
    """Protobuf's JSON allows both of base64's alphabets, with or without padding."""
    text = _text(value).rstrip("=")
    try:
        return base64.b64decode(text + "=" * (-len(text) % 4), altchars="-_", validate=True)
    except ValueError:
        raise _BadValueError("base64 text, as an answer gave it") from None


def _boolean(value: object) -> bool:
    if not isinstance(value, bool):
        raise _BadValueError("true or false")
    return value


def _number(value: object, expected: str) -> int | float:
    if isinstance(value, str) and (match := _NUMBER.fullmatch(value)):
        value = float(value) if match[1] or match[2] else int(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise _BadValueError(expected)
    return value


def _integer(value: object, bits: int) -> int:
    number = value if type(value) is int else _number(value, "a whole number")
    if isinstance(number, float) and not number.is_integer():
        raise _BadValueError("a whole number")
    limit = 1 << (bits - 1)
    if not -limit <= number < limit:
        raise _BadValueError(f"from {-limit} to {limit - 1}", "OVERFLOW")
    return int(number)


def _int32(value: object) -> int:
    if type(value) is int and -(2**31) <= value < 2**31:  # as most values of a request are
        return value
    return _integer(value, 32)


def _double(value: object) -> float:
    number = _number(value, "a number")
    if abs(number) > 1e308 or math.isnan(number):
        raise _BadValueError("a finite number", "OUT_OF_RANGE")
    return float(number)


def _enum(numbers: dict[str, int], value: object) -> int:
    if isinstance(value, str) and value in numbers:
        return numbers[value]
    if type(value) is int and value in numbers.values():
        return value
    names = [name for name, number in numbers.items() if number]
    hint = did_you_mean(value, names) if isinstance(value, str) else ""
    raise _BadValueError(f"one of {', '.join(names)}", "UNKNOWN_ENUM_VALUE", hint)


def _timestamp(value: object) -> dict[str, int]:
    return _moment(value if isinstance(value, str) and len(value) <= _LONGEST_TIMESTAMP else "")


@lru_cache(_TIMES_REMEMBERED)
def _moment(text: str) -> dict[str, int]:
    if not _TIMESTAMP.fullmatch(text):
        expected = 'a date and time with an offset, such as "2027-03-08T16:00:00+01:00"'
        raise _BadValueError(expected, "INVALID_TIMESTAMP")
    try:
        if "." not in text and not text.startswith(_EDGE_YEARS):
            return {"seconds": int(datetime.fromisoformat(text).timestamp())}  # many times quicker
        (timestamp := Timestamp()).FromJsonString(text)
    except (ValueError, OverflowError):
        raise _BadValueError("a date that exists", "INVALID_TIMESTAMP") from None
    return {"seconds": timestamp.seconds, "nanos": timestamp.nanos}


def _duration(value: object) -> dict[str, int]:
    match = _DURATION.fullmatch(value) if isinstance(value, str) else None
    if match is None:
        raise _BadValueError('seconds as text, such as "60s" or "0.5s"', "INVALID_DURATION")
    sign, seconds, fraction = match.groups("")
    return {"seconds": int(sign + seconds), "nanos": int(sign + fraction.ljust(9, "0"))}


def _field_mask(value: object) -> FieldMask:
    if len(text := _text(value)) > _LONGEST_MASK:
        raise _BadValueError(f"at most {_LONGEST_MASK:,} characters", "OUT_OF_RANGE")
    try:
        (mask := FieldMask()).FromJsonString(text)
    except ValueError:
        raise _BadValueError('field names in camelCase, such as "model,frozenPeriod"') from None
    return mask


_SCALARS: dict[int, Callable[[object], object]] = {
    FieldDescriptor.TYPE_STRING: _text,
    FieldDescriptor.TYPE_BYTES: _bytes,
    FieldDescriptor.TYPE_BOOL: _boolean,
    FieldDescriptor.TYPE_INT32: _int32,
    FieldDescriptor.TYPE_INT64: lambda value: _integer(value, 64),
    FieldDescriptor.TYPE_DOUBLE: _double,
}
_WELL_KNOWN: dict[str, Callable[[object], object]] = {
    "google.protobuf.Timestamp": _timestamp,
    "google.protobuf.Duration": _duration,
    "google.protobuf.FieldMask": _field_mask,
}
