"""Reads a load list back, after a planner has edited it."""

from dataclasses import replace
from datetime import UTC
from functools import partial
from pathlib import Path
from typing import Any

from google.protobuf.message import Message

from batchline.v1.instance_pb2 import Instance
from batchline.v1.replan_pb2 import Update
from batchline.v1.schedule_pb2 import Lot
from batchline_files import layout
from batchline_files.amounts.quantities import stored_quantity
from batchline_files.cells.amounts import Amount
from batchline_files.cells.values import Typed
from batchline_files.disk import refusal
from batchline_files.grid import Place, name_key
from batchline_files.layout import Column
from batchline_files.load_lists import basis_rows, news, state_cells
from batchline_files.load_lists.content import FIELD_LABEL, FLAT_HEADERS, MACHINE_LABEL
from batchline_files.load_lists.counting import Quantities
from batchline_files.load_lists.state_cells import STATE
from batchline_files.options import ReadOptions
from batchline_files.reading import Reading
from batchline_files.sheets.batch_rows import BatchReader
from batchline_files.sheets.rows import Row, Sheet
from batchline_files.sheets.sources import open_grids

_DUE = Column("Due", "", Typed.moment)
_COLUMNS = (
    *(column for column in layout.FIXED_BATCHES.columns if column not in layout.COPIED),
    *(basis_rows.ITEM, basis_rows.RECIPE, _DUE, layout.LOAD_ID, STATE),
    *news.COLUMNS,
)
_TITLE_ROWS = 2
_FORGOTTEN = (
    "so a replan goes by the list's rows alone. It forgets orders that are on hold or gone, with "
    "their running loads, scrap that was not to be made again, and the routes, priorities, margins "
    "and booked amounts that the plan was made with"
)
_BATCH_COLUMNS = {layout.BATCH, layout.BATCH_MACHINE, layout.START, layout.END}


def read_load_list(path: Path, instance: Instance, options: ReadOptions, outdated: bool) -> Update:
    """The plan with its basis, and what the list says has happened."""
    return _LoadListReader(instance, options, outdated).read(path)


class _LoadListReader:
    def __init__(self, instance: Instance, options: ReadOptions, outdated: bool) -> None:
        self._instance, self._update, self._outdated = instance, Update(), outdated
        self._reading = reading = Reading.beside(instance, options)
        reading.may_be_gone = {"order"} if outdated else set()
        self._batches = BatchReader(instance, reading, "schedule.batches", is_list=True)
        self._quantities = Quantities(instance, self._update.plan.basis, reading, outdated)
        self._basis_rows: list[Row] = []
        # For cells that are only for people, and no reason to refuse a list.
        self._lenient = Reading.beside(instance, replace(options, notify=lambda _: None))
        self._lenient.may_be_gone = {"order"}

    def read(self, path: Path) -> Update:
        reading, update = self._reading, self._update
        ids = [*reading.ids["machine"].exact, *reading.ids["order"].exact]
        grids = open_grids(path, _COLUMNS, reading.options, ids)
        sheets = [Sheet(grid, _COLUMNS, reading) for grid in grids]
        of_batches = [sheet for sheet in sheets if len(_BATCH_COLUMNS & sheet.positions.keys()) > 1]
        if {table.name for table in layout.NEEDED} <= {g.name for g in grids} or not of_batches:
            problem = "is not a load list; `batchline solve --output loads.xlsx` writes one"
            raise refusal(path, problem)
        self._read_state(path, sheets)
        self._batches.has_own_routes = self._outdated and bool(update.plan.state)
        for sheet in sheets:
            if sheet in of_batches:
                self._read_sheet(sheet)
            elif name_key(sheet.grid.name) != "orders" and STATE not in sheet.positions:
                reading.notice(sheet.grid.source, "is ignored: it lists no batches")
        if not (self._batches.batches or self._basis_rows):
            reading.notice(path, "lists no loads, so nothing counts as planned, begun or done")
        update.plan.SetInParent()
        update.plan.batches.extend(self._batches.batches)
        for index, rows in enumerate(self._batches.rows):
            self._read_batch(index, rows)
        self._read_load_ids()
        self._read_basis()
        self._read_dues(sheets)
        self._quantities.store()
        reading.finish()
        return update

    def _read_sheet(self, sheet: Sheet) -> None:
        fields = {name for order in self._instance.orders for name in order.custom_fields}
        labelled = (h for h in sheet.unknown_headers().values() if h.startswith(f"{FIELD_LABEL}:"))
        sheet.check_header(ignorable=(*FLAT_HEADERS, *fields, *labelled))
        machine = _machine_in_title(sheet)
        if machine is not None:
            if machine or name_key(sheet.grid.name) == basis_rows.LABEL:
                sheet.above = sheet.above[_TITLE_ROWS:]  # the list's own title needs no notice
            rows = list(sheet.rows())
            self._basis_rows += filter(basis_rows.is_basis_row, rows)
            self._batches.read((row for row in rows if not basis_rows.is_basis_row(row)), machine)

    def _read_batch(self, index: int, rows: list[Row]) -> None:
        reading, batch = self._reading, self._update.plan.batches[index]
        _put_on_ticks(batch, f"schedule.batches[{index}]", reading)
        news.read_batch_news(self._update, index, batch, rows, reading)
        for number, (lot, row) in enumerate(zip(batch.lots, rows, strict=True)):
            self._quantities.order(lot.order, self._leniently(row, basis_rows.ITEM))
            path = f"schedule.batches[{index}].lots[{number}]"
            if amount := reading.amounts.get((path, "quantity", None)):
                place, store = row.place(layout.LOT_QUANTITY), partial(setattr, lot, "quantity")
                self._quantities.add(lot.order, amount, place, store)
            for column in news.SCRAP, news.REWORK:
                if row.is_merged(column):
                    problem = "is merged with the row above; give each order its own amount"
                    reading.error(row.place(column), problem, "AMBIGUOUS")
                elif (amount := row.value(column)) and amount.number:
                    self._read_reject(index, lot, row, column, amount)

    def _read_reject(self, batch: int, lot: Lot, row: Row, column: Column, amount: Amount) -> None:
        reading, rejects = self._reading, self._update.rejects
        if lot.order not in reading.ids["order"].exact:
            reading.notice(row.place(column), "is ignored: the order is no longer in the instance")
            return
        name = self._quantities.order(lot.order).item
        item = next((item for item in self._instance.items if item.id == name), None)
        quantity = stored_quantity(amount, item, row.place(column), reading)
        redo_from = row.value(news.REDO_FROM) if column is news.REWORK else 0
        reading.options.origins.record(f"update.rejects[{len(rejects)}]", row.place(column))
        step = lot.step if redo_from is None else redo_from
        rejects.add(order=lot.order, step=lot.step, quantity=quantity, redo_from=step, batch=batch)

    def _read_load_ids(self) -> None:
        """A row that has moved to another batch, or is a copy, does not take the id along."""
        seen = {None}
        for batch, rows in zip(self._update.plan.batches, self._batches.rows, strict=True):
            timed = (row for row in rows if row.cell(layout.START) is not None)
            names = (self._leniently(row, layout.LOAD_ID) for row in timed)
            if name := next((name for name in names if name not in seen), None):
                batch.load = name
                seen.add(name)

    def _read_state(self, path: Path, sheets: list[Sheet]) -> None:
        """A list with neither column is from an earlier release, or was made by hand."""
        plan, reading = self._update.plan, self._reading
        cells = [cell for s in sheets if STATE in s.positions for cell in s.cells_in(STATE)]
        if carried := state_cells.joined(cells):
            plan.state = carried.state
            plan.basis.recipes.update(carried.basis.recipes)
            if carried.basis.HasField("now"):
                now = reading.timeline.field_tick(carried.basis, "now", "up")
                plan.basis.now = max(-(2**31), min(now, 2**31 - 1))
        elif any(sheet.positions.keys() & {STATE, layout.LOAD_ID} for sheet in sheets):
            what = "damaged" if cells else "missing"
            reading.notice(path, f'its "{STATE.header}" is {what}, {_FORGOTTEN}')

    def _read_basis(self) -> None:
        reading, basis = self._reading, self._update.plan.basis
        reading.may_be_gone = {"order"}
        for row in basis_rows.read_now_and_recipes(self._basis_rows, basis, reading):
            name, amount = row.value(layout.LOT_ORDER), row.value(layout.LOT_QUANTITY)
            step, since = row.value(layout.STEP), basis_rows.tick_in(row, layout.END, reading)
            if step is None or since is None or not basis.HasField("now"):
                problem = (
                    "says what was done before, but its step, its end or the plan's now is gone"
                )
                reading.error(row.place(), problem, "REQUIRED")
            elif name and amount:
                order = self._quantities.order(name, self._leniently(row, basis_rows.ITEM))
                entry = order.progress.add(step=step + 1, waited=max(0, basis.now - since))
                place = row.place(layout.LOT_QUANTITY)
                self._quantities.add(name, amount, place, partial(setattr, entry, "quantity"))

    def _read_dues(self, sheets: list[Sheet]) -> None:
        """By them a replan tells an order that was late already from one that is newly due."""
        orders = {order.order: order for order in self._update.plan.basis.orders}
        for sheet in (sheet for sheet in sheets if _DUE in sheet.positions):
            for row in (Row(sheet, *entry) for entry in sheet.below):
                order = orders.pop(self._leniently(row, layout.LOT_ORDER), None)
                if order is not None and (due := self._leniently(row, _DUE)) is not None:
                    if not isinstance(due, int):
                        due = self._reading.timeline.tick(due.ToDatetime(UTC), "down")
                    order.due = max(-(2**31), min(due, 2**31 - 1))

    def _leniently(self, row: Row, column: Column) -> Any:
        cell = row.cell(column)
        return None if cell is None else self._lenient.value(column, cell, "")


def _machine_in_title(sheet: Sheet) -> str | None:
    """Empty if the title names none, and None if it names one that does not exist."""
    for number, cells in sheet.above:
        if (
            len(cells) > 1
            and name_key(cells[0]) == name_key(MACHINE_LABEL)
            and cells[1] is not None
        ):
            place = Place(sheet.grid.source, number, 1)
            machine: str | None = sheet.reading.value(layout.MACHINE, cells[1], place)
            return machine
    return ""


def _put_on_ticks(batch: Message, path: str, reading: Reading) -> None:
    timeline = reading.timeline
    for name in ("start", "end"):
        if not batch.HasField(f"{name}_time"):
            continue
        place = reading.options.origins.place_of(f"{path}.{name}")
        tick = timeline.field_tick(batch, name, "up")
        if tick != timeline.field_tick(batch, name, "down"):
            reading.assume(place, "a time between two ticks is rounded up")
        if abs(tick) < 2**31:
            setattr(batch, name, tick)
        else:
            reading.error(place, "is too far from the origin", "OVERFLOW")
        batch.ClearField(f"{name}_time")
