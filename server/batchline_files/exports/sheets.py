"""Finds the sheets of an export that hold orders, and the column of each field in them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from batchline.field_errors import did_you_mean
from batchline_files import layout
from batchline_files.disk import refusal
from batchline_files.exports import fields
from batchline_files.exports.guesses import likely_headers
from batchline_files.exports.outcome import ExportSheet
from batchline_files.grid import Grid, Place, name_key, shown
from batchline_files.layout import Column
from batchline_files.reading import Reading
from batchline_files.sheets.headers import key_in
from batchline_files.sheets.rows import Row, Sheet

Columns = Mapping[str, Column]  # by field

EVERY_SHEET = "*"
_SAMPLE_ROWS = 5
_GROUP_HEADING = re.compile(r".* \([0-9]+\)")  # Odoo's "Confirmed (3)"


def choose_sheets(
    grids: Sequence[Grid], columns: Columns, path: Path, reading: Reading
) -> list[Sheet]:
    asked = reading.options.sheet
    wanted = [asked] if isinstance(asked, str) else list(asked or ())
    names = [grid.name for grid in grids]
    is_named = wanted and EVERY_SHEET not in wanted and not any(grid.is_text for grid in grids)
    if is_named:
        for name in wanted:
            if name.casefold() not in map(str.casefold, names):
                hint = did_you_mean(name, names) or f"; it has {', '.join(map(shown, names))}"
                raise refusal(path, f"has no sheet {shown(name)}{hint}")
        grids = [grid for grid in grids if grid.name.casefold() in map(str.casefold, wanted)]
    sheets = [Sheet(grid, list(columns.values()), reading) for grid in grids if grid.rows]
    if not sheets:
        raise refusal(path, "is empty")
    complete = [sheet for sheet in sheets if not _lacking(sheet, columns)]
    if len(complete) > 1 and not wanted:
        which = ", ".join(shown(sheet.grid.name) for sheet in complete)
        advice = f"name each that you want with --sheet, or all with --sheet '{EVERY_SHEET}'"
        raise refusal(path, f"has orders in the sheets {which}; {advice}", "AMBIGUOUS")
    best = complete or [min(sheets, key=lambda sheet: len(_lacking(sheet, columns)))]
    chosen = sheets if is_named else best
    for sheet in sheets:
        if sheet not in chosen:
            reading.notice(sheet.grid.source, "is ignored: it lacks the columns of orders")
    return chosen


def check_header(sheet: Sheet, columns: Columns) -> None:
    """Reports the columns that are needed or were named, and are not there."""
    reading, place = sheet.reading, Place(sheet.grid.source, sheet.header_row)
    lacking = _lacking(sheet, columns)
    for name, column in columns.items():
        chosen = reading.options.column.get(name)
        if column in sheet.positions or not (chosen or name in lacking):
            continue
        if chosen:
            lack = f"no column {shown(chosen)}"
            hint = did_you_mean(chosen, sheet.unknown_headers().values())
        else:
            lack = f"no known column for the {name}"
            likely = " or ".join(map(shown, likely_headers(sheet, name)[:3]))
            hint = f"; did you mean {likely}?" if likely else ""
        reading.error(place, f"has {lack}; name it with --column {name}=HEADER{hint}", "REQUIRED")
    _find_own_fields(sheet)


def describe(sheet: Sheet, columns: Columns) -> ExportSheet:
    named = [index for index, header in enumerate(sheet.headers) if header is not None]
    rows = (dict(enumerate(cells)) for _, cells in sheet.below[:_SAMPLE_ROWS])
    return ExportSheet(
        name=sheet.grid.name,
        headers=[_text(sheet.headers[index]) for index in named],
        samples=[[_text(row.get(index)) for index in named] for row in rows],
        columns={
            name: _text(sheet.headers[sheet.positions[column]])
            for name, column in columns.items()
            if column in sheet.positions
        },
        missing={name: likely_headers(sheet, name) for name in _lacking(sheet, columns)},
    )


def announce_columns(sheet: Sheet, columns: Columns) -> None:
    used = (f"{name} from {shown(h)}" for name, h in describe(sheet, columns).columns.items())
    text = f"reading {', '.join(used)}"
    if kept := ", ".join(shown(column.key) for column in sheet.keyed):
        text += f"; passing on {kept}"
    if unused := ", ".join(map(shown, sheet.unknown_headers().values())):
        text += f"; ignoring {unused}"
    sheet.reading.notice(sheet.grid.source, f"{text} (see --column and --keep)")


def order_rows(sheet: Sheet, columns: Columns) -> Iterator[Row]:
    for row in sheet.rows():
        order, item, due = (row.cell(columns[name]) for name in ("id", "item", "due"))
        # Where a due date may be empty, an item marks an order that lacks its number.
        stands_in = sheet.reading.options.default_due or columns["fallback-due"] in sheet.positions
        if list(row.cells) == list(sheet.headers):
            sheet.skip(row.number, row.cells, "it repeats the header")
        elif order is None and due is None and not (stands_in and item is not None):
            sheet.skip(row.number, row.cells, "it has no order and no due date")
        elif item is None and _GROUP_HEADING.fullmatch(str(order)):
            sheet.skip(row.number, row.cells, "it heads a group")
        else:
            yield row


def _lacking(sheet: Sheet, columns: Columns) -> list[str]:
    names = [name for name in fields.NEEDED if columns[name] not in sheet.positions]
    return [name for name in names if name != "due" or not sheet.reading.options.default_due]


def _find_own_fields(sheet: Sheet) -> None:
    family, asked = layout.OWN_FIELD, sheet.reading.options.keep
    wanted = {name_key(header) for header in (*asked, *fields.KEPT)}
    for index, header in enumerate(sheet.headers):
        if (key := key_in(str(header), family)) is not None:
            sheet.add_keyed(family, key, index)
        elif header is not None and name_key(header) in wanted:
            wanted.remove(name_key(header))
            sheet.keep_as_field(family, index)
    for header in asked:
        if name_key(header) in wanted:
            hint = did_you_mean(header, sheet.unknown_headers().values())
            place = Place(sheet.grid.source, sheet.header_row)
            sheet.reading.error(place, f"has no column {shown(header)} to --keep{hint}", "REQUIRED")


def _text(cell: object) -> str:
    return "" if cell is None else str(cell).encode(errors="replace").decode()
