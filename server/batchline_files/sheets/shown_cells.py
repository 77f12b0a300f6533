"""What a sheet's stored value means, given the format that shows it."""

import re
from datetime import datetime, time, timedelta
from functools import lru_cache

from batchline_files.grid import Cell, Labelled

_DAY_ONE = (datetime(1900, 1, 1), datetime(1904, 1, 2))  # 24:00 in each date system
# Words, padding, colours and locales. The brackets of elapsed time, [h] and [hh], are codes.
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]{3,}\]')
_AFTER_DIGITS = re.compile(r'(?:[0#?.]|General)((?:"[^"]*"|\\.| )+)(?:_.)*(?:;|$)')


def as_shown(value: Cell, number_format: str) -> Cell:
    if isinstance(value, str):
        return value.replace("_x000D_", "").strip() or None
    if value in _DAY_ONE:
        return timedelta(days=1)
    if isinstance(value, datetime) and value.time() == time():
        return value if "h" in codes_of(number_format) else value.date()
    if type(value) is int and value >= 0 and re.fullmatch("00+", number_format):
        return str(value).zfill(len(number_format))
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e15:
        return Labelled(value, label) if (label := _label_in(number_format)) else value
    return value


@lru_cache(maxsize=256)
def codes_of(number_format: str) -> str:
    """The part of a format that stands for the value, in lower case."""
    return _LITERALS.sub("", number_format).lower()


@lru_cache(maxsize=256)
def _label_in(number_format: str) -> str:
    """The unit in 0.0 "kg", as SAP formats its quantities; or the sign for per cent."""
    if "%" in codes_of(number_format):
        return "%"
    match = _AFTER_DIGITS.search(number_format)
    label = re.sub(r'["\\]', "", match[1]).strip() if match else ""
    return label if re.fullmatch(r"[^\W\d_]+[23]?\.?", label) else ""
