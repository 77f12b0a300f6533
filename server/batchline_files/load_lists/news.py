"""The columns in which planners say what really happened to a load, and pin one."""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, time, timedelta
from typing import Any

from batchline.v1 import replan_pb2 as pb
from batchline.v1.schedule_pb2 import Batch
from batchline_files.cells.values import Typed, plain, since_midnight
from batchline_files.findings import BadCellError
from batchline_files.grid import name_key, shown
from batchline_files.layout import Column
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
_TIME_OF_DAY = re.compile(r"[0-9]{1,2}:[0-9]{2}(:[0-9]{2})?( ?[ap]m)?")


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
    for column in HAPPENED, ACTUAL_START, ACTUAL_END, ACTUAL_MACHINE:
        if row := _row_with(column, rows, reading):
            planned = batch.start if column is ACTUAL_START else batch.end
            row.put(actual, path, column, _value(row, column, planned, reading))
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


def _value(row: Row, column: Column, planned: int, reading: Reading) -> Any:
    """A time with no date is the one nearest to the planned time."""
    cell, timeline = row.cell(column), reading.timeline
    is_time = isinstance(cell, time | timedelta) or _TIME_OF_DAY.fullmatch(plain(cell))
    if column.read is not Typed.moment or not (is_time and timeline.has_clock):
        return row.value(column)
    try:
        since, near = since_midnight(cell), timeline.moment(planned)
        midnight = datetime.combine(near.date(), time())
        moments = [timeline.localise(midnight + timedelta(days) + since) for days in (0, 1, -1)]
    except (BadCellError, OverflowError):
        return row.value(column)
    reading.assume(
        row.place(column), "a time with no date is taken on the day nearest to the plan's"
    )
    nearest = min(moments, key=lambda moment: abs(moment.astimezone(UTC) - near))
    return timeline.tick(nearest, "up")
