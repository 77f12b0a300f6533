"""What a load list says: each machine's batches, and each order's release and end."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from fractions import Fraction

from batchline.ticks import Timeline
from batchline.v1.instance_pb2 import Instance
from batchline.v1.schedule_pb2 import Batch, Lot
from batchline.v1.scheduler_service_pb2 import SolveResponse
from batchline_files import layout
from batchline_files.cells import spelling
from batchline_files.cells.amounts import amount_cell
from batchline_files.cells.quoting import quote
from batchline_files.findings import misspelt
from batchline_files.grid import Cell, name_key
from batchline_files.load_lists import basis_rows, news, state_cells
from batchline_files.presentation.handovers import Handover, handovers
from batchline_files.presentation.loads import Loads
from batchline_files.presentation.summary import Outcome

Line = dict[str, Cell]  # by header

MACHINE_LABEL = "Machine"  # above a sheet's header, beside the machine's id
FIELD_LABEL = "Field"  # before the name of an order's own field that is like one of our headers
LOAD_ID, STATE = layout.LOAD_ID.header, state_cells.STATE.header
LOT_HEADERS = (
    *("Batch", "Setup from", "Start", "End", "Recipe", "Fill %"),
    *("Order", "Item", "Step", "Quantity"),
)
LOT_EXTRAS = ("Next machine", "Slack", "Load", "Needs")  # a sheet leaves out those that are empty
ORDER_HEADERS = ("Order", "Item", "Quantity", "Release material", "Order ends", "Due", "Late by")
# Each row of a CSV file says it all, because the file has no second sheet and no title.
FLAT_HEADERS: tuple[str, ...] = (
    MACHINE_LABEL,
    *LOT_HEADERS,
    *ORDER_HEADERS[3:],
    "Day",
    *LOT_EXTRAS,
    "Issued",
)
FLAT_HEADERS += tuple(column.header for column in news.COLUMNS)

_OUR_KEYS = [name_key(header) for header in (*FLAT_HEADERS, "Note", "Comment", FIELD_LABEL)]

_PIN_WORDS = {kind: word for word, kind in news.PINS.items()}


class LoadList:
    def __init__(self, instance: Instance, answer: Outcome, issued: datetime) -> None:
        self.instance, self.plan = instance, answer.schedule
        self.has_ids = any(batch.load for batch in self.plan.batches)
        self.timeline = Timeline.of(instance)
        self.loads = Loads(instance)
        zone = self.timeline.zone if self.timeline.has_clock else None  # else this computer's
        self.issued = issued.astimezone(zone).replace(second=0, microsecond=0, tzinfo=None)
        self.fields = {_field_header(name): name for name in self.loads.field_names}
        self.orders = list(self._order_lines(answer))
        self.batches: dict[str, list[list[Line]]] = {name: [] for name in self.loads.machines}
        place = {machine: index for index, machine in enumerate(self.batches)}
        self._in_order = sorted(answer.schedule.batches, key=lambda b: (place[b.machine], b.start))
        self._handovers = handovers(instance, self._in_order)
        revision = (answer if isinstance(answer, SolveResponse) else SolveResponse()).revision
        pinned = ((answer.schedule.batches[pin.batch], pin.kind) for pin in revision.pins)
        self._pins = {(batch.machine, batch.start): _PIN_WORDS[kind] for batch, kind in pinned}
        basis = answer.schedule.basis
        has_history = revision.ListFields() or any(order.progress for order in basis.orders)
        has_history = has_history and basis.HasField("now")
        before = basis_rows.basis_lines(basis, instance, self._time)
        self.before = list(before) if has_history else []
        for index, batch in enumerate(self._in_order):
            self.batches[batch.machine].append(self._lot_lines(index, batch))

    def flat_rows(self) -> Iterator[list[Cell]]:
        """The newest columns come last, so that programs find the others where they were."""
        headers = [*FLAT_HEADERS, *self.fields]
        headers += [LOAD_ID, STATE] if self.plan.state or self.has_ids else []
        lines = [*self._flat_lots(), *self.before]
        pieces = state_cells.spread_over(len(lines), self.plan)
        if self.before:
            lines += [{"Batch": basis_rows.LABEL}] * (len(pieces) - len(lines))
        yield list(headers)
        for row, line in enumerate(lines):
            yield [pieces.get(row) if each == STATE else line.get(each) for each in headers]

    def _flat_lots(self) -> Iterator[Line]:
        by_cell = {line["Order"]: line for line in self.orders}
        for machine, batches in self.batches.items():
            for lot in (lot for lots in batches for lot in lots):
                line = {**by_cell.get(lot["Order"], {}), **lot, MACHINE_LABEL: quote(machine)}
                yield line | {"Issued": self.issued}

    def _order_lines(self, answer: Outcome) -> Iterator[Line]:
        for report in sorted(answer.orders, key=lambda report: report.start):
            order = self.loads.orders[report.order]
            due = self._time(report.due) if self.loads.is_dated(order.id) else None
            times = self._time(report.start), self._time(report.completion), due
            late = report.lateness and spelling.duration_cell(report.lateness, self.timeline)
            quantity = self._quantity(order.id, order.quantity)
            cells = (quote(order.id), quote(order.item), quantity, *times, late or None)
            yield dict(zip(ORDER_HEADERS, cells, strict=True)) | self._own_fields(order.id)

    def _lot_lines(self, index: int, batch: Batch) -> list[Line]:
        load = self.loads.load_of(batch)
        slack = spelling.duration_cell(batch.slack, self.timeline)
        shared: Line = {
            # Numbers run through all machines, so that rows can move between them without a clash.
            "Batch": index + 1,
            LOAD_ID: quote(batch.load) if batch.load else None,
            "Setup from": self._time(batch.start - batch.setup) if batch.setup else None,
            "Day": self._weekday(batch.start),
            "Start": self._time(batch.start),
            "End": self._time(batch.end),
            "Fill %": round(100 * load.fill),
            "Slack": slack if batch.HasField("slack") else None,
            # With no unit and no further limit it would only repeat the fill.
            "Load": None if load.shares.replace(" of ", "").isdigit() else quote(load.shares),
            "Needs": quote(load.needs) if load.needs else None,
            news.PIN.header: self._pins.get((batch.machine, batch.start)),
        }
        return [
            {
                **shared,
                "Recipe": quote(self.loads.recipe_of(lot)),
                "Order": quote(lot.order),
                "Item": quote(self.loads.item_of[lot.order].id),
                "Step": lot.step + 1,
                "Quantity": self._quantity(lot.order, lot.quantity),
                "Next machine": self._next(lot, self._handovers[index, number]),
                **self._own_fields(lot.order),
            }
            for number, lot in enumerate(batch.lots)
        ]

    def _next(self, lot: Lot, onward: Sequence[Handover]) -> Cell:
        if lot.step == len(self.loads.item_of[lot.order].route) - 1:
            return "(finished)"
        parts = Counter[str]()
        for batch, quantity in onward:
            parts[self._in_order[batch].machine] += quantity
        if list(parts.values()) == [lot.quantity]:
            return quote(next(iter(parts)))
        shares = (f"{name} ({self.loads.quantity_text(lot.order, n)})" for name, n in parts.items())
        return quote(", ".join(shares)) if parts else None

    def _own_fields(self, order: str) -> Line:
        own = self.loads.orders[order].custom_fields
        return {header: quote(own[name]) for header, name in self.fields.items() if own.get(name)}

    def _quantity(self, order: str, quantity: int) -> Cell:
        unit = self.loads.unit_of(order)
        return amount_cell(Fraction(quantity, 10**unit.decimals), unit.symbol)

    def _weekday(self, tick: int) -> Cell:
        with suppress(OverflowError):
            return f"{self.timeline.moment(tick):%a}" if self.timeline.has_clock else None
        return None

    def _time(self, tick: int) -> Cell:
        if self.timeline.has_clock:
            with suppress(OverflowError, ValueError):
                return spelling.date_cell(self.timeline.timestamp(tick), self.timeline)
        return spelling.tick_cell(tick, self.timeline)


def _field_header(name: str) -> str:
    """The field's name, unless the list would then be misread."""
    key = name_key(name)
    is_like_ours = not key or key.startswith(tuple(_OUR_KEYS)) or misspelt(key, _OUR_KEYS)
    return f"{FIELD_LABEL}: {quote(name)}" if is_like_ours or quote(name) != name else name
