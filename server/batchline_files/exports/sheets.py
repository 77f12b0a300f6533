"""Finds the sheets of an export that hold orders, and says how their columns were understood."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from batchline.field_errors import did_you_mean
from batchline_files import layout
from batchline_files.cells.values import is_date
from batchline_files.cures import Cure, Sentence
from batchline_files.disk import refusal
from batchline_files.exports import fields
from batchline_files.exports.book import ExportSheet
from batchline_files.exports.guesses import likely_headers
from batchline_files.exports.order_sheet import OrderSheet
from batchline_files.exports.unread import overlooked_columns
from batchline_files.grid import Grid, Place, name_key, shown
from batchline_files.layout import Column
from batchline_files.reading import Reading
from batchline_files.sheets.headers import key_in

EVERY_SHEET = "*"
_SAMPLE_ROWS = 5
_KINDS = {"status": "a state", "unit": "a unit"}


def choose_sheets(
    grids: Sequence[Grid], columns: Mapping[str, Column], path: Path, reading: Reading
) -> list[OrderSheet]:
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
    sheets = [OrderSheet(grid, columns, reading) for grid in grids if grid.rows]
    if not sheets:
        raise refusal(path, "is empty")
    complete = [sheet for sheet in sheets if not _lacking(sheet)]
    if len(complete) > 1 and not wanted:
        which = ", ".join(shown(sheet.grid.name) for sheet in complete)
        problem = f"has orders in the sheets {which}; name each that you want with "
        advice = Sentence(problem, Cure("sheet"), ", or all with ", Cure("sheet", EVERY_SHEET))
        raise refusal(path, advice, "AMBIGUOUS")
    best = complete or [min(sheets, key=lambda sheet: len(_lacking(sheet)))]
    chosen = sheets if is_named else best
    for sheet in sheets:
        if sheet not in chosen:
            reading.notice(sheet.grid.source, "is ignored: it lacks the columns of orders")
    return chosen


def check_header(sheet: OrderSheet) -> None:
    """Reports the columns that are needed or were named, and are not there."""
    reading, place = sheet.reading, Place(sheet.grid.source, sheet.header_row)
    lacking = _lacking(sheet)
    for name in sheet.fields:
        chosen = sheet.chosen.get(name)
        if name in sheet.found or not (chosen or name in lacking):
            continue
        if chosen:
            lack = f"no column {shown(chosen)}"
            hint = did_you_mean(chosen, sheet.unknown_headers().values())
        else:
            lack = f"no known column for the {name}"
            likely = " or ".join(map(shown, likely_headers(sheet, name)[:3]))
            hint = f"; did you mean {likely}?" if likely else ""
        cure = Cure("column", field=name)
        reading.error(place, Sentence(f"has {lack}; name it with ", cure, hint), "REQUIRED")
    if sheet.has("due") and is_date(sheet.headers[sheet.positions[sheet.fields["due"]]]):
        reading.error(place, "holds an order where the header should be; add a row of headers")
    _find_own_fields(sheet)


def describe(sheet: OrderSheet) -> ExportSheet:
    named = [index for index, header in enumerate(sheet.headers) if header is not None]
    rows = (dict(enumerate(cells)) for _, cells in sheet.below[:_SAMPLE_ROWS])
    return ExportSheet(
        name=sheet.grid.name,
        headers=[_text(sheet.headers[index]) for index in named],
        samples=[[_text(row.get(index)) for index in named] for row in rows],
        columns={name: _text(sheet.header(name)) for name in filter(sheet.has, sheet.fields)},
        missing={name: likely_headers(sheet, name) for name in _lacking(sheet)},
    )


def announce_columns(sheet: OrderSheet) -> list[str]:
    """Says which columns are read and which are not. Returns the warnings among that."""
    several = {"status": [*sheet.statuses, *sheet.flags], "operation": sheet.operations}
    used = []
    for name, column in sheet.fields.items():
        columns = [each for each in several.get(name, [column]) if each in sheet.positions]
        if headers := [shown(_text(sheet.headers[sheet.positions[each]])) for each in columns]:
            used.append(f"{name} from {' and '.join(headers)}")
    overlooked = overlooked_columns(sheet)
    text = f"reading {', '.join(used)}"
    if kept := ", ".join(shown(column.key) for column in sheet.keyed):
        text += f"; passing on {kept}"
    if unused := [shown(h) for i, h in sheet.unknown_headers().items() if i not in overlooked]:
        text += f"; ignoring {', '.join(unused)}"
    options = Sentence(" (see ", Cure("column"), " and ", Cure("keep"), ")")
    sheet.reading.notice(sheet.grid.source, Sentence(text, options))
    warnings = [_warning(sheet, index, name) for index, name in overlooked.items()]
    for warning in warnings:
        sheet.reading.options.notify(warning)
    return warnings


def _warning(sheet: OrderSheet, index: int, name: str) -> str:
    header, place = _text(sheet.headers[index]), Place(sheet.grid.source, sheet.header_row, index)
    read = [*sheet.statuses, *sheet.flags] if name == "status" else []
    choice = "+".join([*(_text(sheet.headers[sheet.positions[column]]) for column in read), header])
    return Sentence(
        f"warning: {place}: {shown(header)} looks like ",
        f"{_KINDS.get(name, 'a quantity made')}, but is not read; if it is one, name it with ",
        Cure("column", choice, name),
        ", and if not, pass it on with ",
        Cure("keep", header),
    )


def _lacking(sheet: OrderSheet) -> list[str]:
    names = [name for name in fields.NEEDED if not sheet.has(name)]
    return [name for name in names if name != "due" or not sheet.reading.options.default_due]


def _find_own_fields(sheet: OrderSheet) -> None:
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
            problem = Sentence(f"has no column {shown(header)} to ", Cure("keep"), hint)
            sheet.reading.error(place, problem, "REQUIRED")


def _text(cell: object) -> str:
    return "" if cell is None else str(cell).encode(errors="replace").decode()
