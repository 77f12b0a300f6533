"""Writes a load list to print: the orders on one sheet, and a sheet for each machine."""

import re
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from batchline_files import layout
from batchline_files.cells.quoting import quote
from batchline_files.grid import Cell
from batchline_files.load_lists import basis_rows, news, state_cells
from batchline_files.load_lists.content import (
    LOAD_ID,
    LOT_EXTRAS,
    LOT_HEADERS,
    MACHINE_LABEL,
    ORDER_HEADERS,
    STATE,
    Line,
    LoadList,
)
from batchline_files.sheets.workbook_writer import (
    HEADER,
    TEXT,
    TITLE,
    Workbook,
    column_widths,
)

_HEADER_ROW = 3
_ONCE_A_BATCH = (
    *(LOAD_ID, "Setup from", "Start", "End", "Recipe", "Fill %"),
    *("Slack", "Load", "Needs", "Pin"),
)
_DATES = ("Setup from", "Start", "End", "Release material", "Order ends", "Due")
_IDS = (LOAD_ID, "Order", "Item", "Recipe")
_WIDTHS = {"Batch": 14, "Quantity": 13, "Late by": 13, "Note": 20}  # for titles, filters and pens
_NOTE = {"italic": True, "font_color": "#595959"}
_RULE = {"top": 1, "top_color": "#808080"}
_LONGEST_SHEET_NAME = 31


def workbook_bytes(loads: LoadList, path: Path) -> bytes:
    book = Workbook(path)
    timeline = loads.timeline
    times = f"Times are in {timeline.zone}." if timeline.has_clock else "Times are ticks."
    times = f"Issued {loads.issued:%a %Y-%m-%d %H:%M}. {times}"
    _write_orders(book, loads, times)
    # The same columns on every sheet, so that a row can move from one to another.
    lots = [lot for batches in loads.batches.values() for batch in batches for lot in batch]
    extras = [h for h in (*LOT_EXTRAS, *loads.fields) if any(x.get(h) is not None for x in lots)]
    printed = [*LOT_HEADERS, *extras, *(c.header for c in news.PRINTED), layout.NOTE.header]
    unprinted = [column.header for column in news.UNPRINTED]
    if loads.has_ids:
        printed.insert(1, LOAD_ID)
    elif loads.plan.state:
        unprinted.append(LOAD_ID)  # by it, a reader misses a state that was deleted
    taken = {"orders", "history", basis_rows.LABEL}  # Excel keeps the second for itself
    for stage in loads.instance.stages:
        for machine in stage.machines:
            sheet = book.add_sheet(_sheet_name(machine.id, taken))
            book.write_row(sheet, 0, (MACHINE_LABEL, quote(machine.id)), **TITLE)
            capacity = loads.loads.capacity_text(machine.id)
            about = f"Stage {quote(stage.id)}, capacity {quote(capacity)}. {times}"
            book.write(sheet, 1, 0, about, **_NOTE)
            _write_batches(book, sheet, loads.batches[machine.id], printed, unprinted)
    if loads.before:
        _write_before(book, loads)
    if pieces := state_cells.pieces_of(loads.plan):
        _write_state(book, _sheet_name("State", taken), pieces)
    return book.content()


def _write_state(book: Workbook, name: str, pieces: Sequence[str]) -> None:
    sheet = book.add_sheet(name)
    sheet.hide()
    book.write(sheet, 0, 0, "The next replan needs this sheet as it is.", **_NOTE)
    for row, cell in enumerate([STATE, *pieces], 1):
        book.write(sheet, row, 0, cell, **TEXT)


def _write_before(book: Workbook, loads: LoadList) -> None:
    sheet = book.add_sheet(basis_rows.LABEL.title())
    book.write(sheet, 0, 0, "Done before this plan", **TITLE)
    about = "The plan's start, the machines' recipes, and finished steps. The next replan needs it."
    book.write(sheet, 1, 0, about, **_NOTE)
    _write_header(book, sheet, basis_rows.HEADERS, loads.before)
    for row, line in enumerate(loads.before, _HEADER_ROW + 1):
        for column, header in enumerate(basis_rows.HEADERS):
            book.write(sheet, row, column, _cell(line, header), **_style(line, header))


def _write_orders(book: Workbook, loads: LoadList, times: str) -> None:
    sheet = book.add_sheet("Orders")
    name = loads.instance.name
    book.write(sheet, 0, 0, f"Orders: {quote(name)}" if name else "Orders", **TITLE)
    advice = "To check a change, edit the machines' sheets and run batchline evaluate."
    book.write(sheet, 1, 0, f"{times} {advice}", **_NOTE)
    headers = (*ORDER_HEADERS, *loads.fields)
    _write_header(book, sheet, headers, loads.orders)
    for row, line in enumerate(loads.orders, _HEADER_ROW + 1):
        style = {"font_color": "#C00000", "bold": True} if line["Late by"] else {}
        for column, header in enumerate(headers):
            book.write(sheet, row, column, _cell(line, header), **style, **_style(line, header))
    sheet.autofilter(_HEADER_ROW, 0, _HEADER_ROW + len(loads.orders), len(headers) - 1)


def _write_batches(
    book: Workbook,
    sheet: Any,
    batches: Sequence[Sequence[Line]],
    printed: Sequence[str],
    unprinted: Sequence[str],
) -> None:
    lots = [(index == 0, lot) for batch in batches for index, lot in enumerate(batch)]
    headers = (*printed, *unprinted)
    sheet.print_area(0, 0, _HEADER_ROW + len(lots), len(printed) - 1)
    for choice, words in (news.HAPPENED, news.STATES), (news.PIN, news.PINS):
        at, choices = headers.index(choice.header), {"validate": "list", "source": list(words)}
        sheet.data_validation(_HEADER_ROW + 1, at, _HEADER_ROW + max(1, len(lots)), at, choices)
    _write_header(book, sheet, headers, [lot for _, lot in lots])
    for row, (is_first, lot) in enumerate(lots, _HEADER_ROW + 1):
        for column, header in enumerate(headers):
            cell = _cell(lot, header) if is_first or header not in _ONCE_A_BATCH else None
            style = {**(_RULE if is_first else {}), **_style(lot, header)}
            book.write(sheet, row, column, cell, bold=header in ("Start", "Quantity"), **style)


def _cell(line: Line, header: str) -> Cell:
    """A date that must be text has its weekday in front, as the others show theirs."""
    cell = line.get(header)
    if header in _DATES and isinstance(cell, str) and not cell.startswith("tick"):
        return f"{datetime.fromisoformat(cell):%a} {cell}"
    return cell


def _style(line: Line, header: str) -> dict[str, str]:
    if isinstance(line.get(header), datetime):
        return {"num_format": "ddd yyyy-mm-dd hh:mm"}
    return TEXT if header in _IDS else {}


def _write_header(book: Workbook, sheet: Any, headers: Sequence[str], lines: list[Line]) -> None:
    rows = [headers, *([line.get(header) for header in headers] for line in lines)]
    for column, width in enumerate(column_widths(rows)):
        width += len("Mon ") if headers[column] in _DATES else 0
        sheet.set_column(column, column, max(width, _WIDTHS.get(headers[column], 0)))
    book.write_row(sheet, _HEADER_ROW, headers, **HEADER)
    sheet.set_row(0, 24)
    sheet.freeze_panes(_HEADER_ROW + 1, 0)
    sheet.repeat_rows(0, _HEADER_ROW)
    sheet.set_footer("&L&A&RPage &P of &N")


def _sheet_name(machine: str, taken: set[str]) -> str:
    """As near to the id as Excel allows. The id itself is in the sheet's first row."""
    plain = re.sub(r"[^\w .,()+#-]|[^\x00-\uffff]|_(?=x)", "-", machine).strip() or "-"
    name, count = plain[:_LONGEST_SHEET_NAME], 1
    while name.casefold() in taken:
        count += 1
        suffix = f" ({count})"
        name = plain[: _LONGEST_SHEET_NAME - len(suffix)] + suffix
    taken.add(name.casefold())
    return name
