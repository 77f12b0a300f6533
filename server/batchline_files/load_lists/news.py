"""The columns in which planners say what really happened to a load, and pin one."""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from batchline.ticks import Timeline
from batchline.v1 import replan_pb2 as pb
from batchline.v1.schedule_pb2 import Batch
from batchline_files.cells.values import Typed, is_date, is_midnight, plain, since_midnight
from batchline_files.findings import BadCellError
from batchline_files.grid import name_key, shown
from batchline_files.layout import START, Column
from batchline_files.reading import Reading
from batchline_files.sheets.rows import Row

STATES = {
    "done": pb.BATCH_STATE_DONE,
    "running": pb.BATCH_STATE_RUNNING,
    "stopped": pb.BATCH_STATE_STOPPED,
    "not started": pb.BATCH_STATE_NOT_STARTED,
}
PINS = {"both": pb.PIN_KIND_UNSPECIFIED, "machine": pb.PIN_KIND_MACHINE, "time": pb.PIN_KIND_TIME}
_SYNONYMS = {
    "finished": "done",
    "started": "running",
    "lost": "stopped",
    "never started": "not started",
}
_SYNONYMS |= {"yes": "both", "x": "both"}
_TIME_OF_DAY = re.compile(r"[0-9]{1,2}(:[0-9]{2}(:[0-9]{2})?( ?[ap]m)?| ?[ap]m)")
_WITHOUT_COLON = re.compile(r"([01]?[0-9]|2[0-4])(?:[.h]?([0-5][0-9]))?(?: ?(?:h|uhr))?")
_TICK = re.compile("0|[1-9][0-9]*")
_NEAR = timedelta(hours=12)
_FAR = timedelta(days=30)
_FIRST_YEAR = 1910


def _word(typed: Typed, words: Mapping[str, int]) -> int:
    word = plain(typed.cell).replace("-", " ").replace("_", " ")
    if (word := _SYNONYMS.get(word, word)) not in words:
        *others, last = words
        raise BadCellError(f"is not {', '.join(others)} or {last}")
    return words[word]


HAPPENED = Column("What happened", "state", lambda typed: _word(typed, STATES))
ACTUAL_START = Column("Actual start", "start", Typed.moment)
ACTUAL_END = Column("Actual end", "end", Typed.moment)
ACTUAL_MACHINE = Column("Actual machine", "machine", Typed.text, names="machine")
SCRAP = Column("Scrap", "", Typed.amount, least=0)
REWORK = Column("Rework", "", Typed.amount, least=0)
REDO_FROM = Column("Redo from step", "", Typed.step)
PIN = Column("Pin", "kind", lambda typed: _word(typed, PINS))
PRINTED = (HAPPENED, ACTUAL_START, ACTUAL_END, SCRAP)  # the shop floor fills these in
UNPRINTED = (ACTUAL_MACHINE, REWORK, REDO_FROM, PIN)
COLUMNS = (*PRINTED, *UNPRINTED)


def read_batch_news(
    update: pb.Update, index: int, batch: Batch, rows: Sequence[Row], reading: Reading
) -> None:
    """What is said of the whole batch, on any one of its rows."""
    actual, path = pb.Actual(), f"update.actuals[{len(update.actuals)}]"
    in_ticks = any(_TICK.fullmatch(plain(row.cell(START))) for row in rows)
    for column in HAPPENED, ACTUAL_START, ACTUAL_END, ACTUAL_MACHINE:
        if row := _row_with(column, rows, reading):
            planned = batch.start if column is ACTUAL_START else batch.end
            row.put(actual, path, column, _value(row, column, planned, in_ticks, reading))
    if actual.ListFields():
        actual.batch = index
        reading.options.origins.record(path, rows[0].place(HAPPENED))
        update.actuals.append(actual)
    if (row := _row_with(PIN, rows, reading)) and (kind := row.value(PIN)) is not None:
        update.pins.add(batch=index, kind=kind)


def _row_with(column: Column, rows: Sequence[Row], reading: Reading) -> Row | None:
    filled = [row for row in rows if row.cell(column) is not None]
    if not filled:
        return None
    first = filled[0]
    for row in filled:
        if name_key(row.cell(column)) != name_key(first.cell(column)):
            problem = (
                f"{shown(row.cell(column))} differs from row {first.number}, of the same batch"
            )
            reading.error(row.place(column), problem)
    return first


def _value(row: Row, column: Column, planned: int, in_ticks: bool, reading: Reading) -> Any:
    """A time with no date is the one nearest to the planned time.

    In a list that gives its own times `in_ticks`, a bare number is a tick.
    """
    cell, timeline = row.cell(column), reading.timeline
    if column.read is not Typed.moment or not timeline.has_clock:
        return row.value(column)
    text, place = plain(cell), row.place(column)
    if isinstance(cell, float) and not cell.is_integer():  # 9.3 or 9.5 may be half past nine
        reading.error(place, f"{shown(cell)} is not a time of day; type it as in 09:30")
        return None
    if isinstance(cell, date) and _was_a_time(cell, planned, timeline):
        problem = "is far from the plan; if the sheet made it of a time, type that as in 09:30"
        reading.error(place, f"{shown(cell)} {problem}")
        return None
    if is_midnight(cell) or (is_date(cell) and not re.search(":|m$", text)):
        reading.assume(place, "a date without a time is 00:00 of that day")
    may_be_tick = _TICK.fullmatch(text)
    if (digits := _WITHOUT_COLON.fullmatch(text)) and not (may_be_tick and in_ticks):
        cell = f"{int(digits[1]):02}:{digits[2] or '00'}"
    elif not (isinstance(cell, time | timedelta) or _TIME_OF_DAY.fullmatch(text)):
        return row.value(column)
    try:
        tick = _nearest_tick(since_midnight(cell), planned, timeline)
    except (BadCellError, OverflowError):
        return row.value(column)
    if may_be_tick and int(text) != tick and abs(int(text) - planned) <= _NEAR // timeline.unit:
        problem = f"{shown(text)} could be a time of day or a tick; type {cell}, or 'tick {text}'"
        reading.error(place, problem, "AMBIGUOUS")
        return None
    if digits:
        reading.assume(place, "digits such as 0930 or 9.30 are a time of day, not a tick")
    reading.assume(place, "a time with no date is taken on the day nearest to the plan's")
    return tick


def _was_a_time(cell: date, planned: int, timeline: Timeline) -> bool:
    """A spreadsheet takes 22.10 for a day in October, and 2210 in a date's cell for one in 1906."""
    moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
    is_far = abs(timeline.tick(moment, "up") - planned) > _FAR // timeline.unit
    return is_far and (is_midnight(moment) or moment.year < _FIRST_YEAR)


def _nearest_tick(time_of_day: timedelta, planned: int, timeline: Timeline) -> int:
    near = timeline.moment(planned)
    midnight = datetime.combine(near.date(), time())
    moments = [timeline.localise(midnight + timedelta(days) + time_of_day) for days in (0, 1, -1)]
    nearest = min(moments, key=lambda moment: abs(moment.astimezone(UTC) - near))
    return timeline.tick(nearest, "up")
