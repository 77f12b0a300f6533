"""Reads one row of an export as an order, or says why it is left out."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from fractions import Fraction

from google.protobuf.timestamp_pb2 import Timestamp

from batchline.v1.instance_pb2 import Instance, Order
from batchline_files.amounts.storing import allows_fractions
from batchline_files.cells.amounts import Amount, exact_number, is_count, same_symbol
from batchline_files.cells.numerals import parse_seconds
from batchline_files.cells.values import Moment, plain
from batchline_files.exports.outcome import Export, LeftOut, PartlyMade, Reason
from batchline_files.exports.sheets import Columns
from batchline_files.exports.statuses import Statuses
from batchline_files.findings import BadCellError
from batchline_files.grid import shown
from batchline_files.reading import Reading
from batchline_files.sheets.rows import Row

_NO_DATE = re.compile(r"00[./]00[./]0000|0000-00-00")  # SAP's empty date
_NO_DUE = "is empty; --column fallback-due=HEADER or --default-due can stand in"


class OrderReader:
    def __init__(self, plant: Instance, columns: Columns, reading: Reading, export: Export) -> None:
        self.orders: list[Order] = []
        self.rows: list[Row] = []  # of those orders
        self._units = {item.id: item.quantity_unit for item in plant.items}
        self._symbols = {item: unit.symbol for item, unit in self._units.items() if unit.symbol}
        self._columns = columns
        self._reading = reading
        self._export = export
        self._statuses = Statuses(reading.options)
        self._default_due = _default_due(plant, columns, reading)
        self._first_rows: dict[str, Row] = {}

    def read(self, row: Row) -> None:
        """An order that is left out need not be right in its other cells."""
        columns, name = self._columns, self._id(row)
        if self._is_closed(row, name):
            return
        item = row.value(columns["item"])
        quantity = self._still_to_make(row, name, item)
        if quantity is not None and quantity.number <= 0:
            self._leave_out(row, name, "DONE", "all of it is made")
            return
        order, path = Order(id=name), f"instance.orders[{len(self.orders)}]"
        self.orders.append(order)
        self.rows.append(row)
        self._check_unique(row, name)
        row.fill(order, path, (columns["allow-late"], columns["margin"], *row.sheet.keyed))
        for field, value in (("id", None), ("item", item), ("quantity", quantity)):
            row.put(order, path, columns[field], value)
        row.put(order, path, columns["release"], self._moment(row, "release"))
        self._read_due(row, order, path)
        if (steps := row.value(columns["steps-done"])) and quantity:
            path += ".progress[0]"
            self._reading.options.origins.record(path, row.place(columns["steps-done"]))
            self._reading.assign(order.progress.add(step=steps), path, "quantity", quantity)

    def _id(self, row: Row) -> str:
        parts = (row.value(self._columns[field]) for field in ("id", "line"))
        return "/".join(part for part in parts if part is not None)

    def _check_unique(self, row: Row, name: str) -> None:
        advice = "; if these are lines of one order, name their numbers with --column line=HEADER"
        has_lines = self._columns["line"] in row.sheet.positions
        row.check_unique(name, self._columns["id"], self._first_rows, "" if has_lines else advice)

    def _is_closed(self, row: Row, name: str) -> bool:
        column = self._columns["status"]
        status = row.value(column)
        if status is None:
            return False
        if reason := self._statuses.reason_to_leave_out(status):
            self._leave_out(row, name, reason, f"the status is {shown(status)}")
        elif not self._statuses.is_known_as_open(status):
            rule = f"the status {shown(status)} is taken as open; --skip-status leaves it out"
            self._reading.assume(row.place(column), rule)
        return reason is not None

    def _still_to_make(self, row: Row, name: str, item: str | None) -> Amount | None:
        """What is delivered has been confirmed too, so the greater of the two is made."""
        amounts = {
            field: amount
            for field in ("quantity", "delivered", "confirmed")
            if (amount := row.value(self._columns[field])) is not None
        }
        if "quantity" not in amounts:
            return None
        symbol = self._symbol(row, list(amounts.values()), item)
        if symbol or (item in self._units and allows_fractions(self._units[item])):
            doubts = {field: amount.doubt for field, amount in amounts.items() if amount.doubt}
            for field, doubt in doubts.items():
                self._reading.error(row.place(self._columns[field]), doubt, "AMBIGUOUS")
            if doubts:
                return None
        doubt = max(amount.doubt for amount in amounts.values())
        ordered = amounts.pop("quantity").number
        rest = ordered - max((amount.number for amount in amounts.values()), default=0)
        if 0 < rest < ordered:
            self._export.partly_made.append(
                PartlyMade(name, _text(ordered, symbol), _text(rest, symbol))
            )
        return Amount(rest, symbol, doubt)

    def _symbol(self, row: Row, amounts: Sequence[Amount], item: str | None) -> str:
        column = self._columns["unit"]
        given = list(filter(None, (row.value(column), *(amount.symbol for amount in amounts))))
        if not given or item is None:
            return ""
        own = self._symbols.setdefault(item, given[0])
        if odd := [symbol for symbol in (*given, own) if not same_symbol(symbol, given[0])]:
            both = f"has amounts in {shown(given[0])}, but its item counts {shown(odd[0])}"
            self._reading.error(row.place(column), f"{both}; units are not converted")
            return ""
        return "" if is_count(given[0]) else given[0]

    def _read_due(self, row: Row, order: Order, path: str) -> None:
        own, other = self._columns["due"], self._columns["fallback-due"]
        if _has_date(row, "due", self._columns):
            row.put(order, path, own, self._moment(row, "due"))
        elif _has_date(row, "fallback-due", self._columns):
            row.put(order, path, other, self._moment(row, "fallback-due"))
            rule = f"an empty due date is taken from {shown(other.header)}"
            self._reading.assume(row.place(own), rule)
        elif self._reading.options.default_due:
            row.put(order, path, own, self._default_due)
            timeline = self._reading.timeline
            due = timeline.tick_text(timeline.field_tick(order, "due", "down"))
            self._reading.assume(row.place(own), f"an empty due date is taken as {due}")
        else:
            self._reading.error(row.place(own), _NO_DUE, "REQUIRED")

    def _moment(self, row: Row, field: str) -> Moment | None:
        if not _has_date(row, field, self._columns):
            return None
        time_column = self._columns.get(f"{field}-time")
        moment: Moment | None = row.value(
            self._columns[field], row.cell(time_column) if time_column else None
        )
        return moment

    def _leave_out(self, row: Row, name: str, reason: Reason, why: str) -> None:
        self._export.left_out.append(LeftOut(str(row.place()), name, reason, why))


def _has_date(row: Row, field: str, columns: Columns) -> bool:
    cell = row.cell(columns[field])
    return cell is not None and not _NO_DATE.fullmatch(str(cell))


def _default_due(plant: Instance, columns: Columns, reading: Reading) -> Moment | None:
    """A date, or a time after now, such as 14d."""
    text, timeline = reading.options.default_due, reading.timeline
    if not text:
        return None
    with suppress(BadCellError, OverflowError):
        if (seconds := parse_seconds(plain(text), reading.options.decimal)) is not None:
            if (now := reading.options.now) is None:
                now = timeline.field_tick(plant, "now", "up")
            tick = now + timedelta(seconds=float(seconds)) // timeline.unit
            stamp = Timestamp()
            stamp.FromDatetime(timeline.origin + tick * timeline.unit)
            return stamp if timeline.has_clock else min(tick, 2**31 - 1)
    due: Moment | None = reading.value(columns["due"], text, "--default-due")
    return due


def _text(number: Fraction, symbol: str) -> str:
    return f"{exact_number(number)} {symbol}".strip()
