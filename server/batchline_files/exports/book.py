"""What an export says, row by row, before anything is decided about planning it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Literal

from batchline.field_errors import FieldError
from batchline_files.cells.values import Moment
from batchline_files.grid import Place

# SKIPPED is a status that the user asked to leave out. UNKNOWN is one that nobody has explained.
State = Literal["OPEN", "UNKNOWN", "DONE", "CANCELLED", "ON_HOLD", "SIMULATED", "SKIPPED"]


@dataclass(frozen=True, kw_only=True)
class OrderRow:
    """One order as the ERP has it. A value is None if its cell is empty or cannot be read."""

    place: Place
    headers: Mapping[str, Place]  # by field, the header of the column that it came from
    id: str  # its keys with slashes between, or a name made up for a draft that has none
    keys: Mapping[str, str]  # the ERP's own id, line and delivery, as far as it gives them
    state: State
    status: str  # the words that gave the state
    item: str  # the plant's id if one fits, or else as the export has it
    unit: str  # of the three amounts, as the export has it; empty if it names none
    ordered: Fraction | None
    booked: Fraction | None  # made and good; 0 if the export does not say
    scrapped: Fraction | None  # lost, and not to be made again; 0 likewise
    steps_done: int | None
    due: Moment | None
    release: Moment | None
    priority: int | str | None  # the ERP's number or word, not yet a weight
    margin: int | None
    allow_late: bool | None
    kept: Mapping[str, str]  # by header, the cells that are passed on
    parent: str | None = None  # the order that it feeds; empty for none, and None if not stated
    parent_step: int | None = None  # the step of that order which needs it
    errors: tuple[FieldError, ...] = ()  # why some of it cannot be read

    @cached_property
    def to_make(self) -> Fraction | None:
        if self.ordered is None or self.booked is None or self.scrapped is None:
            return None
        return max(Fraction(), self.ordered - self.booked - self.scrapped)

    @property
    def is_open(self) -> bool:
        """Whether there may be work left. A status that is not known closes nothing."""
        return self.state in ("OPEN", "UNKNOWN") and self.to_make != 0

    def cell(self, name: str) -> Place:
        """Where a field came from, or else the row."""
        header = self.headers.get(name)
        return header._replace(row=self.place.row) if header else self.place


@dataclass(frozen=True)
class ExportSheet:
    """One sheet, or a text file, and how its columns were understood."""

    name: str
    headers: list[str]  # a second "Status" is "Status (2)"
    samples: list[list[str]]  # its first rows, a cell for each header
    columns: dict[str, str]  # by field, the header that it is read from
    missing: dict[str, list[str]]  # by needed field that has no column, the headers that may fit


@dataclass
class OrderBook:
    source: str
    rows: list[OrderRow] = field(default_factory=list)  # done, held and unreadable ones too
    skipped: list[tuple[Place, str]] = field(default_factory=list)  # titles, totals and the like
    joined: list[OrderRow] = field(default_factory=list)  # further operations of those in `rows`
    errors: list[FieldError] = field(default_factory=list)  # of the whole file; then no rows
    sheet_names: list[str] = field(default_factory=list)  # all that the file has
    sheets: list[ExportSheet] = field(default_factory=list)  # those that were read
    warnings: list[str] = field(default_factory=list)  # of unread columns that seem to matter
    is_partial: bool = False  # the plant's other orders stay, and may be parents
