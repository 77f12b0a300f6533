"""Lays an instance out as the rows of its tables."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any, cast

from google.protobuf.message import Message

from batchline.ticks import Timeline
from batchline.v1.calendar_pb2 import Window
from batchline.v1.instance_pb2 import Instance, Item
from batchline.v1.schedule_pb2 import Batch
from batchline_files import layout
from batchline_files.amounts.typed import TypedNumbers
from batchline_files.cells import spelling
from batchline_files.cells.amounts import rate_cell
from batchline_files.cells.dates import days_text
from batchline_files.cells.quoting import (
    quote,
    quote_counted,
    quote_inputs,
    quote_list,
    time_of_day_cell,
)
from batchline_files.cells.values import Typed
from batchline_files.grid import Cell
from batchline_files.layout import Column, Table
from batchline_files.sheets.headers import keyed_header

Line = dict[Column, Cell]


class Rows:
    """One table's contents."""

    def __init__(self, table: Table) -> None:
        self.columns = list(table.columns)
        self.lines: list[Line] = []

    def cells(self) -> list[list[Cell]]:
        """With the header as the first row."""
        header: list[Cell] = [column.header for column in self.columns]
        return [header, *([line.get(column) for column in self.columns] for line in self.lines)]


def tables_of(instance: Instance) -> dict[Table, Rows]:
    """Every table, empty ones too."""
    writer = _Writer(instance)
    writer.add_settings(instance)
    writer.add_plant(instance)
    writer.add_resources(instance)
    writer.add_tariffs(instance)
    writer.add_work(instance)
    return writer.tables


class _Writer:
    def __init__(self, instance: Instance) -> None:
        self._timeline = Timeline.of(instance)
        self._typed = TypedNumbers(instance)
        self.tables = {table: Rows(table) for table in layout.TABLES}
        machines = [machine for stage in instance.stages for machine in stage.machines]
        self._add_keyed_columns(layout.MACHINES, machines)
        self._add_keyed_columns(layout.ITEMS, instance.items)
        self._add_keyed_columns(layout.ORDERS, instance.orders)

    def add_settings(self, instance: Instance) -> None:
        clock = instance.clock
        values: Line = {layout.VERSION: layout.FORMAT}
        values |= self._cells(instance, (layout.NAME, *layout.PLANNING_ROWS))
        values |= self._cells(clock, (layout.TIME_ZONE, layout.ORIGIN, layout.TICK))
        if instance.HasField("clock") and not clock.ListFields():
            values[layout.TIME_ZONE] = quote("")  # a clock with nothing set is still a clock
        if instance.HasField("variation") and not instance.variation.ListFields():
            values[layout.VARIATION_ROWS[0]] = 0  # the plant says that its work does not vary
        self._add_downward(layout.SETTINGS, {row: values[row] for row in layout.SETTING_ROWS})
        if instance.HasField("objective"):
            weights = self._cells(instance.objective, layout.METRIC_ROWS)
            self._add_downward(layout.OBJECTIVE, weights)

    def add_plant(self, instance: Instance) -> None:
        for stage in instance.stages:
            in_stage = {layout.STAGE: quote(stage.id)}
            self._add(layout.STAGES, [stage], {})
            self._add(layout.MACHINES, stage.machines, in_stage)
            self._add(layout.CHANGEOVERS, stage.changeovers, in_stage)
        for table, field in layout.CALENDARS.items():
            for owner, entries in _shared_calendars(instance, field):
                self._add(table, entries, {layout.CALENDAR_MACHINES: quote_list([owner])})
        for name, unit in sorted(instance.measure_units.items()):
            self._add(layout.MEASURES, [unit], {layout.MEASURE_ID: quote(name)})

    def add_resources(self, instance: Instance) -> None:
        taken = {resource.id for resource in instance.resources}
        for resource in instance.resources:
            for number, supply in enumerate(resource.supplies, 1):
                line: Line = {layout.RESOURCE_ID: quote(resource.id)}
                name = resource.id
                if len(resource.supplies) > 1:
                    while name in taken:
                        name += f" {number}"
                    taken.add(name)
                    line[layout.SUPPLY_NAME] = quote(name)
                self._add(layout.RESOURCES, [supply], line)
                for table, field in layout.CALENDARS.items():
                    owner = {layout.CALENDAR_RESOURCES: quote_list([name])}
                    self._add(table, getattr(supply, field, ()), owner)

    def add_tariffs(self, instance: Instance) -> None:
        for number, tariff in enumerate(instance.tariffs, 1):
            hours = [self._cells(shift, layout.TARIFF_SHIFT) for shift in tariff.weekly_shifts]
            hours += map(self._window_cells, tariff.available)
            hours += (self._window_cells(w) | {layout.TARIFF_CLOSED: "yes"} for w in tariff.closed)
            shared = {
                layout.TARIFF_NAME: str(number),
                layout.PRICE: self._cell(tariff, layout.PRICE) or 0,
            }
            self.tables[layout.TARIFFS].lines += [shared | line for line in hours or [{}]]

    def _window_cells(self, window: Window) -> Line:
        """One with no times at all would read as no window."""
        cells = self._cells(window, layout.TARIFF_WINDOW)
        if all(cell is None for cell in cells.values()):
            return {layout.TARIFF_WINDOW[0]: spelling.tick_cell(0, self._timeline)}
        return cells

    def add_work(self, instance: Instance) -> None:
        self._add(layout.ORDERS, instance.orders, {})
        for order in instance.orders:
            self._add(layout.PROGRESS, order.progress, {layout.ORDER: quote(order.id)})
        self._add(layout.ITEMS, instance.items, {})
        for item in instance.items:
            self._add(layout.ROUTES, item.route, {layout.ITEM: quote(item.id)})
            self._add(layout.TOOLS, item.tools, {layout.ITEM: quote(item.id)})
            self._add_machine_durations(item)
        for number, batch in enumerate(instance.fixed_batches, 1):
            shared = {layout.BATCH: number, **self._batch_cells(batch)}
            for lot in batch.lots:
                self._add(layout.FIXED_BATCHES, [lot], {**shared, layout.STEP: lot.step + 1})

    def _add_machine_durations(self, item: Item) -> None:
        rows = self.tables[layout.MACHINE_DURATIONS]
        for number, step in enumerate(item.route, 1):
            for machine, ticks in sorted(step.machine_durations.items()):
                ids = map(quote, (item.id, step.stage, machine))
                returns = sum(other.stage == step.stage for other in item.route) > 1
                duration = spelling.duration_cell(ticks, self._timeline)
                cells = (*ids, duration, number if returns else None)
                rows.lines.append(dict(zip(rows.columns, cells, strict=True)))

    def _batch_cells(self, batch: Batch) -> Line:
        cells = self._cells(batch, (layout.BATCH_MACHINE, layout.START, layout.END, *layout.COPIED))
        for column in layout.TICKS:
            has_both = _is_set(batch, column.field) and _is_set(batch, f"{column.field}_time")
            cells[column] = getattr(batch, column.field) if has_both else None
        return cells

    def _add_keyed_columns(self, table: Table, messages: Iterable[Message]) -> None:
        if family := table.keyed:
            keys = sorted({key for message in messages for key in getattr(message, family.field)})
            self.tables[table].columns += [
                replace(family, header=keyed_header(family, key), key=key) for key in keys
            ]

    def _add_downward(self, table: Table, values: Line) -> None:
        for row, value in values.items():
            cells = (row.header, value, row.help)
            self.tables[table].lines.append(dict(zip(table.columns, cells, strict=True)))

    def _add(self, table: Table, messages: Iterable[Message], given: Mapping[Column, Cell]) -> None:
        rows = self.tables[table]
        own = [column for column in rows.columns if column.field and column not in given]
        rows.lines += [{**given, **self._cells(message, own)} for message in messages]

    def _cells(self, message: Message, columns: Sequence[Column]) -> Line:
        return {column: self._cell(message, column) for column in columns}

    def _cell(self, message: Message, column: Column) -> Cell:
        *outer, field = column.field.split(".")
        for name in outer:
            message = getattr(message, name)
        if (typed := self._typed.get(message, field, column.key)) is not None:
            return self._spelt(rate_cell(typed), column)
        if column.read in layout.DATE_READINGS and _is_set(message, f"{field}_time"):
            return spelling.date_cell(getattr(message, f"{field}_time"), self._timeline)
        value = getattr(message, field)
        if column.key is not None:
            return self._spelt(value[column.key], column) if column.key in value else None
        if column.read is Typed.flag:
            return "yes" if value else "no"
        is_zero = column.required and column.read is Typed.whole  # a supply may have none
        return self._spelt(value, column) if is_zero or _is_set(message, field) else None

    def _spelt(self, value: Any, column: Column) -> Cell:
        match column.read:
            case Typed.amount | Typed.rate:
                return cast(Cell, value)
            case Typed.percent:
                return Decimal(repr(value)).normalize()
            case Typed.step:
                return int(value) + 1
            case Typed.steps:
                return ", ".join(str(index + 1) for index in value)
            case Typed.needs:
                return quote_counted(
                    (need.resource, need.quantity if need.HasField("quantity") else None)
                    for need in value
                )
            case Typed.inputs:
                return quote_inputs(
                    (
                        each.order,
                        each.step + 1,
                        spelling.duration_cell(each.min_wait, self._timeline),
                    )
                    for each in value
                )
            case Typed.text | Typed.remark:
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


def _shared_calendars(instance: Instance, field: str) -> Iterator[tuple[str, Sequence[Message]]]:
    """Each machine's entries: once for the plant or for a stage, if its machines have the same."""
    machines = [machine for stage in instance.stages for machine in stage.machines]
    names = {machine.id for machine in machines}

    def are_alike(some: Sequence[Message]) -> bool:
        return len(some) > 1 and all(getattr(m, field) == getattr(some[0], field) for m in some)

    everyone = layout.ALL_MACHINES[0]
    if are_alike(machines) and everyone not in names | {stage.id for stage in instance.stages}:
        yield everyone, getattr(machines[0], field)
        return
    for stage in instance.stages:
        if are_alike(stage.machines) and stage.id not in names:
            yield stage.id, getattr(stage.machines[0], field)
        else:
            yield from ((machine.id, getattr(machine, field)) for machine in stage.machines)


def _is_set(message: Message, name: str) -> bool:
    return any(field.name == name for field, _ in message.ListFields())
