"""What the board remembers of exports. The page keeps it in the record, as a source's JSON."""

from collections.abc import Mapping
from datetime import UTC, datetime
from fractions import Fraction
from hashlib import sha256
from pathlib import Path
from typing import Any, Literal, Self

import msgspec
from google.protobuf.timestamp_pb2 import Timestamp
from msgspec import Struct

from batchline.v1 import plant_pb2 as pb
from batchline_files.cells.values import Moment
from batchline_files.exports.book import OrderRow, State
from batchline_files.exports.terms import Unread
from batchline_files.grid import Place
from batchline_files.options import EXPORT_OPTIONS
from batchline_plant.board.imports.boxes import Settings

SOURCE = "board-exports"
Meaning = Literal["OPEN", "ON_HOLD", "SKIPPED"]
_AMOUNTS = "ordered", "booked", "scrapped"


class WaitingRow(Struct, rename="camel"):
    """A row that could be read but for its item or its status, kept until that is settled."""

    file: str
    number: int
    order: str
    item: str
    status: str
    state: State
    unit: str
    amounts: tuple[str, str, str]  # ordered, booked and scrapped, as fractions
    steps_done: int | None
    due: datetime | int | None
    release: datetime | int | None
    weight: int | None
    margin: int | None
    allow_late: bool
    kept: dict[str, str]
    replaces: str  # the digest of the order's terms as they were last imported

    @classmethod
    def of(cls, unread: Unread, path: Path, before: pb.OrderTerms | None) -> Self:
        """`before` has the order's terms as they were last imported, if it has been."""
        row = unread.row
        ordered, booked, scrapped = (str(getattr(row, name)) for name in _AMOUNTS)
        return cls(
            file=row.place.source.replace(str(path), path.name),
            number=row.place.row,
            order=row.id,
            item=row.item,
            status=row.status,
            state=row.state,
            unit=row.unit,
            amounts=(ordered, booked, scrapped),
            steps_done=row.steps_done,
            due=_stored(row.due),
            release=_stored(row.release),
            weight=unread.weight,
            margin=row.margin,
            allow_late=bool(row.allow_late),
            kept=dict(row.kept),
            replaces=digest(before),
        )

    def row(self) -> OrderRow:
        """As the export had it, with its weight for a priority."""
        ordered, booked, scrapped = map(Fraction, self.amounts)
        return OrderRow(
            place=Place(self.file, self.number),
            headers={},
            id=self.order,
            keys={"id": self.order},
            state=self.state,
            status=self.status,
            item=self.item,
            unit=self.unit,
            ordered=ordered,
            booked=booked,
            scrapped=scrapped,
            steps_done=self.steps_done,
            due=_moment(self.due),
            release=_moment(self.release),
            priority=self.weight,
            margin=self.margin,
            allow_late=self.allow_late,
            kept=self.kept,
        )


class Memory(Struct, rename="camel"):
    """It is stored, so add fields with defaults, and never change one."""

    settings: Settings = {}
    allow_late: bool = False
    items: list[tuple[str, str]] = []  # an export's word, and the plant's item or "" for none
    statuses: list[tuple[str, Meaning]] = []
    waiting: list[WaitingRow] = []


def of_settings(settings: Mapping[str, Any], allow_late: bool = False) -> str:
    """The source's first state, from a mapping file or from what an earlier board kept."""
    chosen = {name: value for name, value in settings.items() if name in EXPORT_OPTIONS}
    return msgspec.json.encode(Memory(chosen, allow_late)).decode()


def digest(terms: pb.OrderTerms | None) -> str:
    """Tells whether another import has changed an order since a row began to wait."""
    return sha256(terms.SerializeToString(deterministic=True)).hexdigest()[:16] if terms else ""


def _stored(moment: Moment | None) -> datetime | int | None:
    return moment.ToDatetime(UTC) if isinstance(moment, Timestamp) else moment


def _moment(stored: datetime | int | None) -> Moment | None:
    if not isinstance(stored, datetime):
        return stored
    (stamp := Timestamp()).FromDatetime(stored)
    return stamp
