"""Reads batches from rows of lots: the fixed batches of an instance, and load lists."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from batchline.v1.instance_pb2 import Instance, Step
from batchline.v1.schedule_pb2 import Batch
from batchline_files import layout
from batchline_files.grid import shown
from batchline_files.layout import Column
from batchline_files.reading import Reading
from batchline_files.sheets.rows import Row

_SHARED = (layout.BATCH_MACHINE, layout.START, layout.END)


@dataclass
class _Draft:
    path: str
    first_row: Row
    batch: Batch
    given: dict[Column, tuple[Any, Row]] = field(default_factory=dict)
    durations: list[int] = field(default_factory=list)
    time_for_parts: Fraction = Fraction()


class BatchReader:
    """Rows with one label are one batch. Its machine and times need be on only one of them."""

    def __init__(self, instance: Instance, reading: Reading, path: str, is_list: bool) -> None:
        """Beside a load list the instance's amounts are stored; else they are still as typed."""
        self._shared = _SHARED if is_list else (*_SHARED, *layout.COPIED)
        self.batches: list[Batch] = []
        self.has_own_routes = False  # the steps are those of a plan's state, and not today's
        self.rows: list[list[Row]] = []  # by batch, one for each lot
        self._reading = reading
        self._path = path
        self._stage_of = {m.id: stage.id for stage in instance.stages for m in stage.machines}
        self._pausing = {m.id for stage in instance.stages for m in stage.machines if m.pauses}
        routes = {item.id: item.route for item in instance.items}
        self._route_of = {order.id: routes.get(order.item, ()) for order in instance.orders}
        scales = {item.id: 10**item.quantity_unit.decimals for item in instance.items if is_list}
        self._scale_of = {order.id: scales.get(order.item, 1) for order in instance.orders}

    def read(self, rows: Iterable[Row], machine: str = "") -> None:
        """`machine` runs the batches that name none."""
        for group in self._grouped(rows):
            draft = _Draft(f"{self._path}[{len(self.batches)}]", group[0], Batch(machine=machine))
            self._reading.options.origins.record(draft.path, draft.first_row.place())
            for row in group:
                self._read_shared_cells(draft, row)
            for row in group:
                self._read_lot(draft, row)
            self._complete(draft)
            self.batches.append(draft.batch)
            self.rows.append(group)

    def _grouped(self, rows: Iterable[Row]) -> Iterable[list[Row]]:
        """Without a label, a row joins others of its machine and start, or else the one above."""
        groups: dict[object, list[Row]] = {}
        key: object = None
        for row in rows:
            if (label := row.value(layout.BATCH)) is not None:
                key = label
            elif row.cell(layout.START) is not None or row.cell(layout.BATCH_MACHINE) is not None:
                key = (row.cell(layout.BATCH_MACHINE), row.cell(layout.START))
            groups.setdefault(key, []).append(row)
        return groups.values()

    def _read_shared_cells(self, draft: _Draft, row: Row) -> None:
        for column in self._shared:
            if row.cell(column) is None:
                continue
            value = row.value(column)
            first, source = draft.given.setdefault(column, (value, row))
            if source is row:
                row.put(draft.batch, draft.path, column, value)
            elif None not in (value, first) and value != first:
                problem = (
                    f"{shown(row.cell(column))} differs from {shown(source.cell(column))} in row "
                    f"{source.number}, of the same batch; change both, or give one a new batch"
                )
                self._reading.error(row.place(column), problem)

    def _read_lot(self, draft: _Draft, row: Row) -> None:
        path = f"{draft.path}.lots[{len(draft.batch.lots)}]"
        lot, machine = draft.batch.lots.add(), draft.batch.machine
        row.fill(lot, path, (layout.LOT_ORDER, layout.LOT_QUANTITY))
        route = self._route_of.get(lot.order, ())
        index = row.value(layout.STEP)
        index = self._step_on(machine, route, row) if index is None else index
        row.put(lot, path, layout.STEP, index)
        if index < len(route):
            step = route[index]
            draft.durations.append(step.machine_durations.get(machine, step.duration))
            if amount := self._reading.amounts.get((path, "quantity", None)):
                parts = amount.number * self._scale_of[lot.order]
                draft.time_for_parts += parts * step.duration_per_part
        elif route and not self.has_own_routes:
            self._reading.error(row.place(layout.STEP), f"the route ends at step {len(route)}")

    def _step_on(self, machine: str, route: Sequence[Step], row: Row) -> int:
        stage = self._stage_of.get(machine)
        visits = [index for index, step in enumerate(route) if step.stage == stage]
        allowed = [i for i in visits if machine in (route[i].machines or [machine])] or visits
        if route and stage is not None and row.cell(layout.STEP) is None:
            if not visits:
                problem = f"has no step at {shown(stage)}, the stage of {shown(machine)}"
                self._reading.error(row.place(layout.LOT_ORDER), problem)
            elif len(allowed) > 1:
                self._reading.error(row.place(layout.STEP), which_step(allowed), "AMBIGUOUS")
        return allowed[0] if allowed else 0

    def _complete(self, draft: _Draft) -> None:
        batch, row = draft.batch, draft.first_row
        if not batch.machine and layout.BATCH_MACHINE not in draft.given:
            self._reading.error(row.place(layout.BATCH_MACHINE), "needs a machine", "REQUIRED")
        if layout.START not in draft.given:
            self._reading.error(row.place(layout.START), "needs a start", "REQUIRED")
        elif layout.END in draft.given or batch.HasField("end"):
            return
        elif batch.machine in self._pausing:
            problem = f"needs an end, since {shown(batch.machine)} pauses"
            self._reading.error(row.place(layout.END), problem, "REQUIRED")
        else:
            start = self._reading.timeline.field_tick(batch, "start", "up")
            end = start + max(draft.durations, default=0) + math.ceil(draft.time_for_parts)
            batch.end = max(min(end, 2**31 - 1), -(2**31))
            self._reading.assume(row.place(layout.END), "an empty end follows from the routes")


def which_step(visits: Iterable[int]) -> str:
    steps = " or ".join(str(index + 1) for index in visits)
    return f"could be step {steps}, as the route returns to this stage; say which under Step"
