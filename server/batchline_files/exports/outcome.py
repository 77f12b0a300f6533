"""What planning an export's orders comes to, as data."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from batchline.field_errors import FieldError
from batchline.v1.instance_pb2 import Instance

if TYPE_CHECKING:  # the readers load only when an export is read
    from batchline_files.exports.book import ExportSheet

Reason = Literal["DONE", "CANCELLED", "ON_HOLD", "SIMULATED", "SKIPPED", "NOT_AN_ORDER"]


@dataclass(frozen=True)
class LeftOut:
    place: str
    order: str  # empty for a title, a total and the like
    reason: Reason
    why: str  # in words


@dataclass(frozen=True)
class PartlyMade:
    """An order that is planned for less than its quantity. The amounts are in its item's unit."""

    order: str
    ordered: str
    planned: str


@dataclass
class Export:
    instance: Instance | None = None  # the plant with these orders; None if there are errors
    errors: list[FieldError] = field(default_factory=list)
    sheet_names: list[str] = field(default_factory=list)  # all that the file has
    sheets: list["ExportSheet"] = field(default_factory=list)  # those that were read
    left_out: list[LeftOut] = field(default_factory=list)
    partly_made: list[PartlyMade] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)  # all of it in words, with what was assumed
    warnings: list[str] = field(default_factory=list)  # the notices that may mean a wrong plan
