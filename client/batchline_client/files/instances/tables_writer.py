"""Lays an instance out as the rows of its tables."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from google.protobuf.message import Message

from batchline.v1.instance_pb2 import Instance
from batchline.v1.schedule_pb2 import Batch
from batchline_client.files import layout
from batchline_client.files.cells import spelling
from batchline_client.files.cells.dates import days_text
from batchline_client.files.cells.quoting import quote, quote_list, time_of_day_cell
from batchline_client.files.cells.values import Typed
from batchline_client.files.grid import Cell
from batchline_client.files.layout import Column, Table
from batchline_client.ticks import Timeline

Rows = list[list[Cell]]


def tables_of(instance: Instance) -> dict[Table, Rows]:
    """Every table, empty ones too, with its header as the first row."""
    writer = _Writer(Timeline.of(instance))
    writer.add_settings(instance)
    writer.add_plant(instance)
    writer.add_work(instance)
    return writer.tables


class _Writer:
    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self.tables: dict[Table, Rows] = {
            table: [[column.header for column in table.columns]] for table in layout.TABLES
        }

    def add_settings(self, instance: Instance) -> None:
        clock = instance.clock
        values: dict[Column, Cell] = {layout.VERSION: layout.FORMAT}
        values |= self._cells(instance, (layout.NAME, layout.NOW))
        values |= self._cells(clock, (layout.TIME_ZONE, layout.ORIGIN, layout.TICK))
        if instance.HasField("clock") and not clock.ListFields():
            values[layout.TIME_ZONE] = quote("")  # a clock with nothing set is still a clock
        self.tables[layout.SETTINGS] += [[c.header, values[c], c.help] for c in layout.SETTING_ROWS]
        if instance.HasField("objective"):
            weights = self._cells(instance.objective, layout.METRIC_ROWS)
            self.tables[layout.OBJECTIVE] += [[c.header, w, c.help] for c, w in weights.items()]

    def add_plant(self, instance: Instance) -> None:
        for stage in instance.stages:
            in_stage = {layout.STAGE: quote(stage.id)}
            self._add(layout.STAGES, [stage], {})
            self._add(layout.MACHINES, stage.machines, in_stage)
            self._add(layout.CHANGEOVERS, stage.changeovers, in_stage)
            for machine in stage.machines:
                on_machine = {layout.CALENDAR_OWNERS: quote_list([machine.id])}
                self._add(layout.SHIFTS, machine.weekly_shifts, on_machine)
                self._add(layout.AVAILABLE, machine.available, on_machine)
                self._add(layout.DOWNTIME, machine.downtime, on_machine)

    def add_work(self, instance: Instance) -> None:
        self._add(layout.ORDERS, instance.orders, {})
        self._add(layout.ITEMS, instance.items, {})
        for item in instance.items:
            self._add(layout.ROUTES, item.route, {layout.ITEM: quote(item.id)})
            self.tables[layout.MACHINE_DURATIONS] += [
                [
                    *map(quote, (item.id, step.stage, machine)),
                    spelling.duration_cell(ticks, self._timeline),
                ]
                for step in item.route
                for machine, ticks in sorted(step.machine_durations.items())
            ]
        for number, batch in enumerate(instance.fixed_batches, 1):
            shared = {layout.BATCH: number, **self._batch_cells(batch)}
            for lot in batch.lots:
                self._add(layout.FIXED_BATCHES, [lot], {**shared, layout.STEP: lot.step + 1})

    def _batch_cells(self, batch: Batch) -> dict[Column, Cell]:
        setup, *ticks = layout.COPIED
        cells = self._cells(batch, (layout.BATCH_MACHINE, layout.START, layout.END, setup))
        for column in ticks:
            has_both = _is_set(batch, column.field) and _is_set(batch, f"{column.field}_time")
            cells[column] = getattr(batch, column.field) if has_both else None
        return cells

    def _add(self, table: Table, messages: Iterable[Message], given: Mapping[Column, Cell]) -> None:
        own = [column for column in table.columns if column not in given]
        for message in messages:
            cells = {**given, **self._cells(message, own)}
            self.tables[table].append([cells[column] for column in table.columns])

    def _cells(self, message: Message, columns: Sequence[Column]) -> dict[Column, Cell]:
        return {column: self._cell(message, column) for column in columns}

    def _cell(self, message: Message, column: Column) -> Cell:
        if column.read in layout.DATE_READINGS and _is_set(message, f"{column.field}_time"):
            return spelling.date_cell(getattr(message, f"{column.field}_time"), self._timeline)
        value = getattr(message, column.field)
        if column.read is Typed.flag:
            return "yes" if value else "no"
        return self._spelt(value, column) if _is_set(message, column.field) else None

    def _spelt(self, value: Any, column: Column) -> Cell:
        match column.read:
            case Typed.text:
                return quote(value)
            case Typed.texts:
                return quote_list(value)
            case Typed.days:
                return days_text(value)
            case Typed.time_of_day:
                return time_of_day_cell(value)
            case Typed.duration:
                return spelling.duration_cell(value, self._timeline)
            case Typed.tick_length:
                return spelling.tick_length_text(value)
            case Typed.timestamp:
                return spelling.date_cell(value, self._timeline)
            case Typed.moment | Typed.end | Typed.due:
                return spelling.tick_cell(value, self._timeline)
        return int(value)


def _is_set(message: Message, name: str) -> bool:
    return any(field.name == name for field, _ in message.ListFields())
