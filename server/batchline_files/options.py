"""What a user can say about a file that the file does not say itself."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, get_args

from batchline_files.origins import Origins

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
Urgency = Literal["highest", "lowest"]

# The options that say how an export is read, and so may be kept with its plant.
EXPORT_OPTIONS = (
    *("column", "keep", "sheet", "due_time", "default_due", "export_zone", "most_urgent"),
    *("skip_status", "plan_status", "unit", "date_order", "decimal", "encoding"),
)
LISTS = ("keep", "sheet", "skip_status", "plan_status", "unit")  # these take several values
CHOICES = {
    "date_order": get_args(DateOrder),
    "decimal": get_args(DecimalMark),
    "most_urgent": get_args(Urgency),
}


@dataclass(frozen=True)
class ReadOptions:
    """Each field but `notify` and `origins` has a flag of its name, which messages mention."""

    date_order: DateOrder | None = None  # settles 03/04/2027
    decimal: DecimalMark | None = None  # settles 1.000
    encoding: str | None = None  # settles the code page of text that is not Unicode
    due_time: str = "24:00"  # the time of day of a due date that has none
    sheet: str | Sequence[str] | None = None  # the sheets of an export, or "*" for all
    column: Mapping[str, str] = field(default_factory=dict)  # field of an order -> its header
    max_file_mb: int = 100  # the most that a file may hold, once unpacked
    notify: Callable[[str], None] = lambda notice: None  # hears of skipped rows and assumptions
    origins: Origins = field(default_factory=Origins)  # filled in as files are read
    keep: Sequence[str] = ()  # an export's headers to pass on as the orders' own fields
    default_due: str | None = None  # for an export's orders with none: a date, or such as 14d
    export_zone: str | None = None  # the zone of an export's times, if it is not the plant's
    most_urgent: Urgency | None = None  # which of an export's priorities; by default the highest
    skip_status: Sequence[str] = ()  # further statuses that leave an export's order out
    plan_status: Sequence[str] = ()  # statuses that do not, after all
    now: int | None = None  # the tick from which `default_due` counts; by default the plant's now
    unit: Sequence[str] = ()  # what an export's own units come to, such as Box=12
