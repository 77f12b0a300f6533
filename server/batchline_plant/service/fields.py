"""Reads and checks the fields that many requests share. Paths are in JSON spelling."""

import re
import zlib
from collections.abc import Collection, Iterable
from decimal import Decimal
from typing import Annotated, Any, TypeAlias

import msgspec
from google.protobuf.field_mask_pb2 import FieldMask
from google.protobuf.timestamp_pb2 import Timestamp

from batchline.field_errors import quote, refusal
from batchline_plant.errors import RefusedError
from batchline_solver.messages.errors import Errors
from batchline_solver.shop.state import FOREVER, LONG_AGO, NOTHING, Moment

# Numbers in tokens and exports, which must fit the database's columns.
Int64: TypeAlias = Annotated[int, msgspec.Meta(ge=-(2**62), le=2**62)]
Int32: TypeAlias = Annotated[int, msgspec.Meta(ge=0, lt=2**31)]
Count: TypeAlias = Annotated[int, msgspec.Meta(ge=0, le=2**62)]

LONGEST_TAG = 128
_PLANT_ID = r"[a-z][a-z0-9-]{0,62}"
_AMOUNT = re.compile(r"[0-9]{1,20}(\.[0-9]{0,20})?|\.[0-9]{1,20}")
_SECONDS = range(-62_132_000_000, 253_399_000_000)  # the years 1 to 9999, less a month at each end
_LONGEST_DURATION = 3_155_760_000  # seconds in a century


def plant_id_in(name: str, path: str, collection: str = "") -> tuple[str, str]:
    """The plant's id in a resource's name, and the resource's own if it is in a collection."""
    pattern = f"plants/({_PLANT_ID})" + (f"/{collection}/(.+)" if collection else "()")
    if match := re.fullmatch(pattern, name, re.DOTALL):
        return match[1], match[2]
    form = f"plants/ID/{collection}/ID" if collection else "plants/ID"
    if not name:
        raise refusal(path, f'is required, as "{form}"', "REQUIRED")
    raise refusal(path, f'must be "{form}", not {quote(name)}')


def new_plant_id(text: str) -> str:
    """Checked."""
    if not re.fullmatch(_PLANT_ID, text):
        problem = 'must be 1 to 63 of a-z, 0-9 and "-", starting with a letter'
        raise refusal("plantId", problem, "INVALID_VALUE" if text else "REQUIRED")
    return text


def number_in(name: str, text: str, reason: str) -> int:
    """The last part of a plan's or an event's name."""
    if not re.fullmatch("[0-9]{1,18}", text):
        raise RefusedError(reason, f"there is no {quote(name)}")
    return int(text)


def tag(text: str, path: str, errors: Errors, longest: int = LONGEST_TAG) -> str:
    """An id or a label of the caller's own."""
    if len(text) > longest or not text.isprintable():
        errors.add(path, f"must be at most {longest:,} printable characters", "OUT_OF_RANGE")
    return text


def moment(message: Any, name: str, path: str, errors: Errors) -> Moment | None:
    """The timestamp in this field, or None if it is not set. `path` is the message's own."""
    if not message.HasField(name):
        return None
    stamp = getattr(message, name)
    if stamp.seconds not in _SECONDS or not 0 <= stamp.nanos < 10**9:
        errors.add(path_of(path, name), "is not a date in the years 1 to 9999", "INVALID_TIMESTAMP")
        return None
    return int(stamp.seconds * 1000 + stamp.nanos // 10**6)


def length(message: Any, name: str, path: str, errors: Errors) -> int | None:
    """Likewise, a duration that is not negative, in milliseconds."""
    if not message.HasField(name):
        return None
    duration = getattr(message, name)
    if not (0 <= duration.seconds <= _LONGEST_DURATION and 0 <= duration.nanos < 10**9):
        errors.add(path_of(path, name), "must be from 0 to 100 years", "OUT_OF_RANGE")
        return None
    return int(duration.seconds * 1000 + duration.nanos // 10**6)


def quantity(text: str, decimals: int, path: str, errors: Errors, *, least: int = 1) -> Decimal:
    """In a unit with so many decimals. `least` is in its smallest steps."""
    if not text:
        errors.missing(path)
    elif not _AMOUNT.fullmatch(text):
        errors.add(path, f'must be a number such as "12.5", not {quote(text)}', "INVALID_VALUE")
    elif (steps := Decimal(text).scaleb(decimals)) >= 2**31:
        errors.add(path, "is too large for the item's unit", "OVERFLOW")
    elif steps != int(steps):
        description = f"has more decimals than the item's unit, which has {decimals}"
        errors.add(path, description, "OUT_OF_RANGE")
    elif steps < least:
        errors.add(path, "must be above 0", "OUT_OF_RANGE")
    else:
        return Decimal(text)
    return NOTHING


def masked(mask: FieldMask, allowed: Collection[str], path: str, errors: Errors) -> set[str]:
    """The paths in the mask."""
    for name in mask.paths:
        if name not in allowed:
            errors.unknown(path, "field that can be changed called", name or " ", allowed)
    return set(mask.paths).intersection(allowed)


def check_etag(given: str, current: str, path: str, what: str) -> None:
    """Refuses an edit that was made without seeing the last one."""
    if not given:
        raise refusal(path, 'is required; "*" stands for any', "REQUIRED")
    if given not in ("*", current):
        raise RefusedError("STALE_ETAG", f"{what} has changed since it was read; read it again")


def etag_of(*records: object) -> str:
    """It changes when they do."""
    return f"{zlib.crc32(msgspec.json.encode(records, order='deterministic')):08x}"


def path_of(parent: str, name: str) -> str:
    """A field's path, from its name in the schema."""
    first, *rest = name.split("_")
    return ".".join(filter(None, [parent, first + "".join(map(str.title, rest))]))


def timestamp(when: Moment | None) -> Timestamp | None:
    """None for a time that no message can hold, such as never."""
    if when is None or not LONG_AGO < when < FOREVER:
        return None
    seconds, milliseconds = divmod(when, 1000)
    seconds = min(max(seconds, _SECONDS.start), _SECONDS.stop)
    return Timestamp(seconds=seconds, nanos=milliseconds * 10**6)


def quantity_text(amount: Decimal) -> str:
    """Without an exponent or trailing zeros."""
    return f"{amount.normalize():f}"


def listed(names: Iterable[str], most: int = 3) -> str:
    """A few of them, for a sentence."""
    shown = list(names)
    rest = f", and {len(shown) - most:,} more" if len(shown) > most else ""
    return "; ".join(shown[:most]) + rest
