"""A plan's `state`, with its now and its recipes, as text in the cells of a load list.

Each piece says which one it is and carries a checksum of the whole, so rows may be sorted, copied
or moved. It begins with a letter, so that no spreadsheet takes it for a number or a formula.
"""

import re
import zlib
from base64 import b64decode, b64encode
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress

from google.protobuf.message import DecodeError

from batchline.v1.schedule_pb2 import Schedule
from batchline_files.cells.values import Typed
from batchline_files.grid import Cell
from batchline_files.layout import Column

# An order's own field never had a header that starts with "Batch".
STATE = Column("Batchline state", "", Typed.text, is_exact=True)

_PIECE = re.compile(r"S([0-9a-f]{8}):([0-9]{1,7}):([0-9]{1,7}):([A-Za-z0-9+/=]+)")
_USUAL_LENGTH = 1_000
_GREATEST_LENGTH = 32_000  # a cell holds 32,767 characters
_COPIES = 3


def pieces_of(plan: Schedule, most: int | None = None) -> list[str]:
    """None for a plan without a state. They are over `most` only if no fewer fit in cells."""
    if not plan.state:
        return []
    carried = Schedule(state=plan.state, basis=plan.basis)
    carried.basis.ClearField("orders")  # the rows say that
    data = carried.SerializeToString(deterministic=True)
    text, label = b64encode(data).decode(), f"S{zlib.crc32(data):08x}"
    length = min(max(_USUAL_LENGTH, -(-len(text) // (most or len(text)))), _GREATEST_LENGTH)
    starts = range(0, len(text), length)
    return [f"{label}:{n}:{len(starts)}:{text[at : at + length]}" for n, at in enumerate(starts, 1)]


def spread_over(rows: int, plan: Schedule) -> dict[int, str]:
    """By row, its piece. Each is repeated far apart, since a planner may delete any row.

    Only where the pieces outnumber the rows are further rows named.
    """
    pieces = pieces_of(plan, most=max(1, rows // _COPIES))
    stride = max(len(pieces), rows // _COPIES, 1)
    copies = min(_COPIES, max(1, rows // stride))
    return {c * stride + n: piece for c in range(copies) for n, piece in enumerate(pieces)}


def joined(cells: Iterable[Cell]) -> Schedule | None:
    """What the pieces carry, unless some are lacking or damaged, or two plans' are whole."""
    found: defaultdict[tuple[str, int], defaultdict[int, list[str]]]
    found = defaultdict(lambda: defaultdict(list))
    for cell in cells:
        if piece := _PIECE.fullmatch(str(cell)):
            found[piece[1], int(piece[3])][int(piece[2])].append(piece[4])
    whole = []
    for (checksum, _), copies in found.items():
        text = "".join(_likeliest(copies[number]) for number in sorted(copies))
        with suppress(ValueError, DecodeError):
            if zlib.crc32(data := b64decode(text)) == int(checksum, 16):
                whole.append(Schedule.FromString(data))
    return whole[0] if len(whole) == 1 else None


def _likeliest(copies: list[str]) -> str:
    """The commonest, or else the longest: a piece is more often cut than added to."""
    return max(set(copies), key=lambda text: (copies.count(text), len(text), text))
