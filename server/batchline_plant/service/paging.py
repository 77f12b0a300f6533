"""Pages of a list. A token holds a place in it, and is good only with the same filters."""

import base64
import zlib
from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any, Generic, TypeVar

import msgspec

from batchline.field_errors import refusal

_DEFAULT_SIZE, _LARGEST_SIZE = 100, 5_000

Place = TypeVar("Place")
T = TypeVar("T")


class Page(Generic[Place]):
    """`after` is the place of the last entry of the page before, if there was one."""

    def __init__(self, request: Any, kind: type[Place]) -> None:
        size = getattr(request, "page_size", 0)
        if size < 0:
            raise refusal("pageSize", "must be 0 or more", "OUT_OF_RANGE")
        self.size = min(size or _DEFAULT_SIZE, _LARGEST_SIZE)
        (filters := type(request)()).CopyFrom(request)
        for name in {"page_size", "page_token"}.intersection(request.DESCRIPTOR.fields_by_name):
            filters.ClearField(name)
        self._filters = zlib.crc32(filters.SerializeToString(deterministic=True))
        self.after: Place | None = None
        if request.page_token:
            try:
                data = base64.urlsafe_b64decode(request.page_token)
                checksum, self.after = msgspec.msgpack.decode(data, type=tuple[int, kind])  # type: ignore[valid-type]
            except (ValueError, msgspec.MsgspecError):
                checksum = None
            if checksum != self._filters:
                problem = "must be the nextPageToken of the page before, with the same filters"
                raise refusal("pageToken", problem)

    def of(self, entries: Iterable[T], place: Callable[[T], Place]) -> tuple[list[T], str]:
        """The first of these entries, which must all be after `after`, and the next token."""
        found = list(islice(entries, self.size + 1))
        return found[: self.size], self.token(place(found[-2])) if len(found) > self.size else ""

    def token(self, place: Place) -> str:
        """For the page after this place."""
        return base64.urlsafe_b64encode(msgspec.msgpack.encode((self._filters, place))).decode()
