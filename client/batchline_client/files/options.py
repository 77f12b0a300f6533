"""What a user can say about a file that the file does not say itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from batchline_client.files.origins import Origins

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]


@dataclass(frozen=True)
class ReadOptions:
    """Each field but the last two has a flag of the same name, which error messages mention."""

    date_order: DateOrder | None = None  # settles 03/04/2027
    decimal: DecimalMark | None = None  # settles 1.000
    encoding: str | None = None  # settles the code page of text that is not Unicode
    due_time: str = "24:00"  # the time of day of a due date that has none
    sheet: str | None = None  # the sheet of an orders export
    column: Mapping[str, str] = field(default_factory=dict)  # field of an order -> its header
    max_file_mb: int = 100  # the most that a file may hold, once unpacked
    notify: Callable[[str], None] = lambda notice: None  # hears of skipped rows and assumptions
    origins: Origins = field(default_factory=Origins)  # filled in as files are read
