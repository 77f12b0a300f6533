"""Reads each row of an export as it stands."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import UTC, timedelta
from fractions import Fraction
from typing import Any, NamedTuple

from batchline.field_errors import ErrorList
from batchline.v1.instance_pb2 import Instance
from batchline_files.amounts.storing import THOUSANDS, allows_fractions
from batchline_files.cells import units
from batchline_files.cells.amounts import Amount
from batchline_files.cells.numerals import is_number
from batchline_files.cells.values import Moment, plain
from batchline_files.exports import fields, statuses
from batchline_files.exports.book import OrderRow, State
from batchline_files.exports.dates import DateReader
from batchline_files.exports.headers import unit_in
from batchline_files.exports.order_sheet import OrderSheet
from batchline_files.grid import Labelled, Place, shown
from batchline_files.sheets.rows import Row

_NOTHING = ("null", "false", "-", "n/a")  # what SQL, Odoo and accountants write for an empty cell
_GROUP_HEADING = re.compile(r".* \([0-9]+\)")  # Odoo's "Confirmed (3)"
_REMARK = re.compile(r"\S+\s+\S+\s.+|[0-9]+ [^\W\d]{4,}|\w+: .+", re.DOTALL)  # "2 records"
_ENDS_IN_A_WORD = re.compile(r"[^\W\d_][.)]?$")
_NO_NUMBER = "a draft that has no number yet is named after its item and its due date"
_ALL_REMAINS = "an empty remaining quantity is taken to mean that nothing is made yet"


class _Amounts(NamedTuple):
    unit: str = ""
    ordered: Fraction | None = None
    booked: Fraction | None = None
    scrapped: Fraction | None = None


class RowReader:
    def __init__(self, sheet: OrderSheet, plant: Instance, drafts: Counter[str]) -> None:
        """`drafts` counts the names that were made up so far, in all sheets."""
        self._sheet, self._fields, self._reading = sheet, sheet.fields, sheet.reading
        self._drafts = drafts
        self._dates = DateReader(sheet)
        self._statuses = statuses.Statuses(sheet.reading.options)
        self._measured = {item.id for item in plant.items if allows_fractions(item.quantity_unit)}
        named = {name: column for name, column in sheet.fields.items() if sheet.has(name)}
        self._headers = {name: sheet.header_place(sheet.positions[c]) for name, c in named.items()}
        self._header_units = {name: unit_in(place.header) for name, place in self._headers.items()}

    def read(self) -> Iterator[tuple[OrderRow, Row]]:
        for row in self._sheet.unchecked_rows():
            with self._reading.apart() as errors:
                row.check_for_stray_cells()
                why = None if errors.count else self._why_no_order(row)
                order = None if why else self._order(row, errors)
            if order:
                yield order, row
            elif why:
                self._sheet.skip(row.number, row.cells, why)

    def _why_no_order(self, row: Row) -> str | None:
        order, item, quantity, due = (row.cell(self._fields[name]) for name in fields.NEEDED)
        # Where a due date may be empty, an item marks an order that lacks its number.
        stands_in = self._reading.options.default_due or self._sheet.has("fallback-due")
        if list(row.cells) == list(self._sheet.header_cells):
            return "it repeats the header"
        if order is None and due is None and not (stands_in and item is not None):
            return "it has no order and no due date"
        if item is None and _GROUP_HEADING.fullmatch(str(order)):
            return "it heads a group"
        if (item, quantity, due) == (None, None, None) and _REMARK.fullmatch(str(order)):
            return "it is a remark"
        return None

    def _order(self, row: Row, errors: ErrorList) -> OrderRow:
        """A row with cells past the last header is shifted, so none of them may close it."""
        shifted = tuple(errors.listed())
        state, status = self._state(row, errors)
        item = row.value(self._fields["item"]) or ""
        amounts = self._amounts(row, item, errors)
        due, headers = self._due(row)
        name, keys = self._id(row, status, item, due)
        kept = {column.key or "": row.value(column) for column in self._sheet.keyed}
        return OrderRow(
            place=row.place(),
            headers=headers,
            id=name,
            keys=keys,
            state="UNKNOWN" if shifted else state,
            status=status,
            item=item,
            **(_Amounts() if shifted else amounts)._asdict(),
            steps_done=self._value(row, "steps-done"),
            due=due,
            release=self._dates.moment(row, "release"),
            priority=self._priority(row),
            margin=self._value(row, "margin"),
            allow_late=row.value(self._fields["allow-late"]),
            kept={header: text for header, text in kept.items() if text is not None},
            parent=(self._value(row, "parent") or "") if "parent" in self._headers else None,
            parent_step=self._value(row, "parent-step"),
            errors=shifted or tuple(errors.listed()),
        )

    def _value(self, row: Row, name: str) -> Any:
        cell = row.cell(self._fields[name])
        is_empty = cell is None or plain(cell) in _NOTHING
        return None if is_empty else row.value(self._fields[name])

    def _draft_name(self, item: str, due: Moment | None) -> str:
        """It stays the same from day to day, unless the draft is changed."""
        words = ["Draft", item]
        if isinstance(due, int):
            words.append(str(due))
        elif due is not None:
            with suppress(OverflowError):  # 24:00 belongs to the day that it ends
                last_second = due.ToDatetime(UTC) - timedelta(seconds=1)
                words.append(str(last_second.astimezone(self._reading.timeline.zone).date()))
        name = " ".join(words)
        self._drafts[name] += 1
        return name if self._drafts[name] == 1 else f"{name} ({self._drafts[name]})"

    def _id(
        self, row: Row, status: str, item: str, due: Moment | None
    ) -> tuple[str, dict[str, str]]:
        if row.cell(self._fields["id"]) is None and statuses.is_draft(status):
            self._reading.assume(row.place(self._fields["id"]), _NO_NUMBER)
            return self._draft_name(item, due), {}
        cells = {name: row.value(self._fields[name]) for name in fields.KEYS}
        keys = {name: key for name, key in cells.items() if key is not None}
        return "/".join(keys.values()), keys if "id" in keys else {}

    def _state(self, row: Row, errors: ErrorList) -> tuple[State, str]:
        before = errors.count
        words = [row.value(column) for column in self._sheet.statuses]
        for column, header in self._sheet.flags.items():
            if (is_set := row.value(column)) is not None:
                words.append(statuses.flag_as_status(header, is_set))
        if errors.count > before:
            return "UNKNOWN", ""
        return self._statuses.state_of([word for word in words if word])

    def _amounts(self, row: Row, item: str, errors: ErrorList) -> _Amounts:
        """Delivered, confirmed and no longer remaining are the same parts: the most counts."""
        own_unit = self._value(row, "unit") or ""
        ordered = self._amount(row, "quantity", row.value(self._fields["quantity"]), own_unit, item)
        if ordered is None:
            return _Amounts(own_unit)
        before, made = errors.count, {}
        for name in filter(self._headers.__contains__, fields.MADE):
            if amount := self._amount(row, name, self._value(row, name), own_unit, item):
                ratio = units.ratio(
                    amount.symbol or ordered.symbol, ordered.symbol or amount.symbol
                )
                if ratio is None:
                    self._refuse_units(row, name, amount.symbol, ordered.symbol)
                else:
                    made[name] = amount.number * ratio
                    ordered = ordered._replace(symbol=ordered.symbol or amount.symbol)
        if errors.count > before:
            return _Amounts(ordered.symbol, ordered.number)
        if "remaining" in self._headers and not made:
            self._reading.assume(row.place(self._fields["remaining"]), _ALL_REMAINS)
        scrapped = made.pop("scrap", Fraction())
        unbooked = max(made.pop("remaining", ordered.number), Fraction()) + scrapped
        booked = max(Fraction(), ordered.number - unbooked, *made.values())
        return _Amounts(ordered.symbol, ordered.number, booked, scrapped)

    def _amount(
        self, row: Row, name: str, amount: Amount | None, own_unit: str, item: str
    ) -> Amount | None:
        """With its unit: that of its cell, its header, or its row's column for units."""
        if amount is None:
            return None
        column = self._fields[name]
        cell, beside = row.cell(column), self._header_units[name] or own_unit
        if isinstance(cell, Labelled):
            symbol = cell.label
        else:
            symbol = amount.symbol or ("pcs" if _ENDS_IN_A_WORD.search(str(cell)) else "")
        if symbol and beside and units.ratio(symbol, beside) is None:
            self._refuse_units(row, name, symbol, beside)
            return None
        symbol = symbol or beside
        if amount.doubt:
            if item in self._measured or units.measure_of(symbol) != units.PIECE:
                self._reading.error(row.place(column), amount.doubt, "AMBIGUOUS")
                return None
            self._reading.assume(row.place(column), THOUSANDS)
        return Amount(amount.number, symbol)

    def _refuse_units(self, row: Row, name: str, one: str, other: str) -> None:
        both = f"is in {shown(one)}, but its row in {shown(other)}"
        self._reading.error(row.place(self._fields[name]), f"{both}; these units are not converted")

    def _due(self, row: Row) -> tuple[Moment | None, Mapping[str, Place]]:
        """With the row's headers, which say where it came from."""
        if self._dates.has_date(row, "due") or not self._dates.has_date(row, "fallback-due"):
            return self._dates.moment(row, "due"), self._headers
        other = self._headers["fallback-due"]
        rule = f"an empty due date is taken from {shown(other.header)}"
        self._reading.assume(row.place(self._fields["due"]), rule)
        return self._dates.moment(row, "fallback-due"), self._headers | {"due": other}

    def _priority(self, row: Row) -> int | str | None:
        cell = row.cell(self._fields["priority"])
        if cell is None or is_number(plain(cell)):
            number: int | None = row.value(self._fields["priority"])
            return number
        return None if plain(cell) in _NOTHING else str(cell)
