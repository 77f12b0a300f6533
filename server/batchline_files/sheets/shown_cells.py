"""What a sheet's stored value means, given the format that shows it."""

import re
from datetime import datetime, time, timedelta

from batchline_files.grid import Cell

_DAY_ONE = (datetime(1900, 1, 1), datetime(1904, 1, 2))  # 24:00 in each date system


def as_shown(value: Cell, number_format: str) -> Cell:
    if isinstance(value, str):
        return value.replace("_x000D_", "").strip() or None
    if value in _DAY_ONE:
        return timedelta(days=1)
    if isinstance(value, datetime) and value.time() == time():
        return value if "h" in number_format.lower() else value.date()
    if type(value) is int and value >= 0 and re.fullmatch("00+", number_format):
        return str(value).zfill(len(number_format))
    return value
