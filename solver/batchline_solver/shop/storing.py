"""Records as bytes: JSON by their fields' names, compressed."""

import zlib
from functools import cache
from typing import Any, TypeVar

import msgspec
from msgspec.structs import replace

from batchline_solver.shop.agenda import reindex
from batchline_solver.shop.state import LoadState, Shop

_MOST_BYTES = 2**28  # of JSON; a shop of 100,000 orders has a tenth of it
_QUICKEST = 1  # zlib's level; the others gain little here

T = TypeVar("T")


class UnreadableError(ValueError):
    """The bytes are damaged, or are not what they should be."""


def encode(value: object) -> bytes:
    """For any record, or any list or tuple of them. A shop goes through `without_indices` first."""
    return zlib.compress(msgspec.json.encode(value), _QUICKEST)


def decode(data: bytes, kind: type[T]) -> T:
    """Raises UnreadableError. A shop must then go through `restore`."""
    try:
        value: T = _decoder(kind).decode(zlib.decompressobj().decompress(data, _MOST_BYTES))  # type: ignore[arg-type]
    except (zlib.error, msgspec.MsgspecError, RecursionError) as error:
        raise UnreadableError(str(error)) from None
    return value


def without_indices(shop: Shop) -> Shop:
    """The shop without what follows from the rest. It is only fit to be stored."""
    return replace(shop, agenda=[], loads_of={})


def restore(shop: Shop) -> Shop:
    """Makes a decoded shop fit for use. Raises UnreadableError if it does not hold together."""
    running = {load.id for load in shop.loads.values() if load.state is LoadState.RUNNING}
    places = {"", *running}
    is_sound = (
        all(name == load.id for name, load in shop.loads.items())
        and all(machine.load in places for machine in shop.machines.values())
        and all(
            parts.load in places
            and parts.quantity.is_finite()
            and 0 < parts.quantity < 2**31
            and 0 <= parts.done <= shop.steps_of(name)
            for name, order in shop.orders.items()
            for parts in order.parts
        )
    )
    if not is_sound:
        raise UnreadableError("its parts and its loads do not match")
    reindex(shop)
    return shop


@cache
def _decoder(kind: Any) -> msgspec.json.Decoder[Any]:
    return msgspec.json.Decoder(kind)
