"""What tells the orders of an export apart, and what to do with rows that share it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from batchline.field_errors import FieldError
from batchline.ticks import Timeline
from batchline_files.cells.values import Moment
from batchline_files.cures import Cure, Sentence
from batchline_files.exports import fields
from batchline_files.exports.book import OrderRow
from batchline_files.exports.headers import bare
from batchline_files.exports.order_sheet import OrderSheet
from batchline_files.grid import Cell, name_key, shown
from batchline_files.reading import Reading
from batchline_files.sheets.rows import Row

Read = tuple[OrderRow, Row]  # an order, and the cells that it was read from

_AS_ONE = "rows that are operations of one order are read as that one order, with none of them done"
_TWINS = (
    "lines that agree in order, item, quantity and due date are each planned; if they are "
    "operations of one order, say so with "
)


def settle_keys(sheets: Sequence[OrderSheet]) -> None:
    """Drops the columns that look like part of an order's id, and are not."""
    repeats = _repeats(sheets, "id")
    lines_repeat = _repeats(sheets, "id", "line", "operation")
    are_operations = repeats and _are_operations(sheets)
    for sheet in sheets:
        line, delivery = sheet.fields["line"], sheet.fields["delivery"]
        if sheet.has("delivery") and "delivery" not in sheet.chosen and not lines_repeat:
            del sheet.positions[delivery]
        if not sheet.has("line") or sheet.has("delivery"):
            continue
        header = name_key(bare(sheet.header("line")))
        is_unsure = "line" not in sheet.chosen and header in map(name_key, fields.UNSURE_LINES)
        if is_unsure and not repeats:
            del sheet.positions[line]
        elif are_operations and (is_unsure or _line_is_operation(sheet)):
            place = sheet.header_place(sheet.positions.pop(line))
            sheet.reading.notice(place, "numbers the operations of an order, and not its lines")


def one_row_an_order(rows: Sequence[Read], reading: Reading) -> list[OrderRow]:
    """Joins an order's operations. Any other open row that repeats an open id gets an error."""
    groups: defaultdict[object, list[Read]] = defaultdict(list)
    for order, row in rows:
        groups[order.id if order.keys else order.place].append((order, row))
    orders = {o.place: o for group in groups.values() for o in _orders_in(group, reading)}
    _point_out_twin_lines(rows, reading)
    return [orders[order.place] for order, _ in rows if order.place in orders]


def _point_out_twin_lines(rows: Sequence[Read], reading: Reading) -> None:
    """Lines that differ in nothing that is read may be operations under a header not known."""
    seen: dict[object, OrderRow] = {}
    for order, row in rows:
        if order.is_open and "line" in order.keys and not _sheet_of(row).operations:
            facts = order.keys["id"], order.item, order.ordered, str(order.due)
            if seen.setdefault(facts, order).keys["line"] != order.keys["line"]:
                cure = Cure("column", order.cell("line").header, "operation")
                reading.assume(order.place, Sentence(_TWINS, cure))


def _orders_in(group: list[Read], reading: Reading) -> Iterator[OrderRow]:
    open_rows = [(order, row) for order, row in group if order.is_open]
    operations = open_rows or group  # while some are open, those that are over say nothing more
    if len(group) > 1 and _are_one_order(operations):
        joined = _joined([order for order, _ in operations], reading.timeline)
        reading.assume(group[0][0].place, _AS_ONE)
        yield joined
        yield from (order for order, _ in group if order.item != joined.item)
        return
    for order, row in group:
        if order.is_open and order is not open_rows[0][0]:
            yield replace(order, errors=(*order.errors, _repeat(order, row, *open_rows[0])))
        else:
            yield order


def _are_one_order(group: Sequence[Read]) -> bool:
    operations = {_operation(row) for _, row in group}
    amounts = {(order.item, order.ordered, order.unit) for order, _ in group}
    return len(amounts) == 1 and len(operations - {()}) == len(group)


def _joined(operations: Sequence[OrderRow], timeline: Timeline) -> OrderRow:
    """The order has come as far as its slowest operation, and is due when the last one is."""

    def extreme(choose: Callable[..., Moment], moments: list[Moment | None]) -> Moment | None:
        given = [moment for moment in moments if moment is not None]
        return choose(given, key=lambda moment: _tick(moment, timeline)) if given else None

    slowest = max(operations, key=lambda row: (row.state == "ON_HOLD", row.to_make or 0))
    return replace(
        slowest,
        due=extreme(max, [row.due for row in operations]),
        release=extreme(min, [row.release for row in operations]),
        errors=tuple(error for row in operations for error in row.errors),
    )


def _tick(moment: Moment, timeline: Timeline) -> int:
    return moment if isinstance(moment, int) else timeline.tick(moment, "down")


def _repeat(order: OrderRow, row: Row, first: OrderRow, first_row: Row) -> FieldError:
    sheet = _sheet_of(row)
    is_beside = first_row.sheet is sheet
    where = f"row {first.place.row}" if is_beside else first.place
    parts: list[object] = [f"{shown(order.id)} is in {where} too"]
    unread = sheet.unknown_headers() if is_beside else {}
    differing = [h for i, h in unread.items() if row.cells[i : i + 1] != first_row.cells[i : i + 1]]
    header = differing[0] if differing else None
    if _operation(row) != _operation(first_row) and order.item == first.item:
        parts.append("; they seem to be operations of one order, but their quantities differ")
    elif (order.item, order.ordered) == (first.item, first.ordered) and not sheet.operations:
        cure = Cure("column", header, "operation")
        parts += ["; if these are operations of one order, name their column with ", cure]
    if free := next((name for name in fields.KEYS if not sheet.has(name)), None):
        kind = "lines of one order" if free == "line" else "deliveries of one line"
        parts += [f"; if these are {kind}, name their numbers with ", Cure("column", header, free)]
    return FieldError(str(order.cell("id")), Sentence(*parts), "DUPLICATE_ID")


def _sheet_of(row: Row) -> OrderSheet:
    assert isinstance(row.sheet, OrderSheet)
    return row.sheet


def _operation(row: Row) -> tuple[Cell, ...]:
    cells = tuple(map(row.cell, _sheet_of(row).operations))
    return cells if any(cell is not None for cell in cells) else ()


def _cells(sheets: Sequence[OrderSheet], *names: str) -> Iterator[tuple[object, ...]]:
    """For each row that has an order's number, its cells in these fields."""
    for sheet in sheets:
        for row in sheet.body:
            if row.cell(sheet.fields["id"]) is not None:
                yield tuple(
                    _operation(row) if name == "operation" else row.cell(sheet.fields[name])
                    for name in names
                )


def _repeats(sheets: Sequence[OrderSheet], *names: str) -> bool:
    return any(count > 1 for count in Counter(_cells(sheets, *names)).values())


def _are_operations(sheets: Sequence[OrderSheet]) -> bool:
    """Whether the rows of each number are other operations on the same parts."""
    if not all(sheet.operations for sheet in sheets) or _repeats(sheets, "id", "operation"):
        return False
    alike = ("item", "quantity", *(() if all(map(_line_is_operation, sheets)) else ("due",)))
    return len(set(_cells(sheets, "id", *alike))) == len(set(_cells(sheets, "id")))


def _line_is_operation(sheet: OrderSheet) -> bool:
    return sheet.positions.get(sheet.fields["line"]) in map(sheet.positions.get, sheet.operations)
