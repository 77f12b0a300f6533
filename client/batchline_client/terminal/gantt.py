"""A Gantt chart in characters, with a row for each machine.

Where most batches would be narrower than a column, it shows how busy each machine is instead.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from rich.cells import cell_len, set_cell_size
from rich.text import Text

from batchline.ticks import Timeline
from batchline.v1.instance_pb2 import Instance
from batchline.v1.report_pb2 import MachineReport
from batchline.v1.schedule_pb2 import Batch
from batchline_client.terminal.columns import Axis
from batchline_client.terminal.page import Page
from batchline_client.terminal.streams import plain
from batchline_files.presentation.loads import Loads
from batchline_files.presentation.summary import Outcome

_MOST_MACHINES = 40
_COLOURS = ("cyan", "green", "yellow", "magenta", "bright_blue", "white")
_SOLID = "█"

Cell = tuple[str, str]  # a character and its style


class _Glyphs(NamedTuple):
    setup: str
    closed: str
    down: str
    due: str
    mark: str
    levels: str  # from barely busy to always
    bar: str  # its first, middle and last character, and that of a bar one column wide
    key: str = "[12=] a batch of 12 parts;  # a short one"


_ASCII = _Glyphs("~", ".", "x", "^", "|", "_o#", "[=]#")
_UNICODE = _Glyphs("░", "·", "x", "▲", "╷", "▁▂▃▄▅▆▇", "[=]#")
_COLOURED = _UNICODE._replace(
    bar=f"▏{_SOLID}{_SOLID}▏", key="a bar is a batch, with its number of parts"
)


def draw_gantt(page: Page, title: str, instance: Instance, answer: Outcome) -> None:
    if answer.schedule.batches:
        _Chart(page, instance, answer).draw(title)


class _Chart:
    def __init__(self, page: Page, instance: Instance, answer: Outcome) -> None:
        self._page, self._timeline, self._answer = page, Timeline.of(instance), answer
        self._loads = Loads(instance)
        self._glyphs = _ASCII if not page.unicode else _COLOURED if page.colour else _UNICODE
        self._machines = page.first(answer.machines, _MOST_MACHINES)
        longest_name = max(cell_len(plain(report.machine)) for report in self._machines)
        self._name_width = min(max(longest_name, len("due")), page.width // 4)
        self._axis = _axis_for(answer, page.width - self._name_width - 4)
        lengths = (batch.end - batch.start for batch in answer.schedule.batches)
        self._dense = median(lengths) < self._axis.ticks_per_column
        self._order_colours = _colours([report.order for report in answer.orders])
        self._stage_colours = _colours([report.stage for report in answer.machines])

    def draw(self, title: str) -> None:
        first, last = map(self._timeline.tick_text, (self._axis.first, self._axis.last))
        self._page.heading(f"{title}, {first} to {last}")
        self._row("", [(self._axis.ruler(self._timeline, self._glyphs.mark), "dim")])
        by_machine = defaultdict(list)
        for batch in self._answer.schedule.batches:
            by_machine[batch.machine].append(batch)
        for report in self._machines:
            cells = self._background(report)
            if self._dense:
                self._paint_load(cells, by_machine[report.machine], report.stage)
            else:
                self._paint_batches(cells, by_machine[report.machine])
            self._row(report.machine, cells)
        self._page.rest(self._answer.machines, _MOST_MACHINES)
        self._draw_due_dates()
        self._page.line(f"  {self._legend()}", "dim")

    def _row(self, name: str, cells: Sequence[Cell]) -> None:
        label = plain(name)
        if cell_len(label) > self._name_width:  # machines' names differ at the end
            label = f"..{label[2 - self._name_width :]}"
        self._page.add(Text.assemble("  ", set_cell_size(label, self._name_width), " ", *cells))

    def _background(self, report: MachineReport) -> list[Cell]:
        closed = self._axis.coverage((window.start, window.end) for window in report.closed)
        cells = [(self._glyphs.closed, "dim") if share >= 0.5 else (" ", "") for share in closed]
        for window in report.downtime:
            for column in self._axis.cells(window.start, window.end):
                cells[column] = (self._glyphs.down, "dim")
        return cells

    def _paint_load(self, cells: list[Cell], batches: list[Batch], stage: str) -> None:
        levels = self._glyphs.levels
        busy = self._axis.coverage((batch.start - batch.setup, batch.end) for batch in batches)
        for column, share in enumerate(busy):
            if share > 0:
                level = min(math.ceil(share * len(levels)), len(levels)) - 1
                cells[column] = (levels[level], self._stage_colours[stage])

    def _paint_batches(self, cells: list[Cell], batches: list[Batch]) -> None:
        for batch in batches:
            for column in self._axis.cells(batch.start - batch.setup, batch.start):
                cells[column] = (self._glyphs.setup, "dim")
        for turn, batch in enumerate(batches):
            columns = self._axis.cells(batch.start, batch.end)
            first = min(columns.start, self._axis.columns - 1)
            colour = self._colour_of(batch, turn)
            for column, character in enumerate(self._bar(batch, len(columns)), first):
                inverted = self._glyphs is _COLOURED and character != _SOLID
                cells[column] = (character, f"black on {colour}" if inverted else colour)

    def _colour_of(self, batch: Batch, turn: int) -> str:
        """That of its largest lot's order. With one order, each load has a colour instead."""
        if len(self._order_colours) == 1:
            return _COLOURS[turn % len(_COLOURS)]
        largest = max(batch.lots, key=lambda lot: lot.quantity)
        return self._order_colours.get(largest.order, "white")

    def _bar(self, batch: Batch, width: int) -> str:
        opening, middle, closing, narrow = tuple(self._glyphs.bar)
        if width < 2:
            return narrow
        parts = self._loads.load_of(batch).total.partition(" ")[0]  # with no room for a unit
        room = width - 1 if closing == middle else width - 2
        inside = parts if len(parts) <= room else ""
        return f"{opening}{inside}".ljust(width - 1, middle).ljust(width, closing)

    def _draw_due_dates(self) -> None:
        cells = [(" ", "")] * (self._axis.columns + 1)
        for order in sorted(self._answer.orders, key=lambda order: order.lateness):
            if (
                self._loads.is_dated(order.order)
                and self._axis.first <= order.due <= self._axis.last
            ):
                column = int(self._axis.position(order.due) + 0.5)
                cells[column] = (self._glyphs.due, "red" if order.lateness else "")
        if any(character != " " for character, _ in cells):
            self._row("due", cells)

    def _legend(self) -> str:
        glyphs = self._glyphs
        if self._dense:
            column = self._timeline.duration_text(round(self._axis.ticks_per_column))
            keys = [f"{glyphs.levels} share of time busy (a column is {column})"]
        else:
            keys = [glyphs.key, f"{glyphs.setup} setup"]
        if any(report.closed for report in self._machines):
            keys.append(f"{glyphs.closed} closed")
        if any(report.downtime for report in self._machines):
            keys.append(f"{glyphs.down} down")
        return ";  ".join(keys)


def _axis_for(answer: Outcome, columns: int) -> Axis:
    first = min(batch.start - batch.setup for batch in answer.schedule.batches)
    last = max(first + 1, *(batch.end for batch in answer.schedule.batches))
    reach = last + (last - first) // 4  # a distant due date would squeeze the work into a corner
    last = max([last, *(order.due for order in answer.orders if order.due <= reach)])
    return Axis(first, last, columns)


def _colours(names: list[str]) -> dict[str, str]:
    return {name: _COLOURS[at % len(_COLOURS)] for at, name in enumerate(dict.fromkeys(names))}
