"""What people do to a sheet or a text, and what they mean by it."""

import zipfile
from datetime import datetime

import openpyxl
import pytest
import xlwt

import batchline_files as files
from tests.support.exports import DUE, Exports, dues, pottery, quantities, says
from tests.support.planner import edit_text, edit_workbook, refusals, template

HEADER = ["Order", "Item", "Qty", "Due"]
SPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for name in ("office", "table", "text")
)


@pytest.fixture
def read(tmp_path):
    return Exports(tmp_path)


@pytest.fixture
def plant(tmp_path):
    return template(tmp_path / "plant.xlsx")


def read_with_notices(reader, *arguments):
    notices = []
    return reader(*arguments, files.ReadOptions(notify=notices.append)), " ".join(notices)


def set_format(path, sheet, header, value, number_format):
    book = openpyxl.load_workbook(path)
    cell = book[sheet].cell(2, [each.value for each in book[sheet][1]].index(header) + 1, value)
    cell.number_format = number_format
    book.save(path)


def save_ods(path, *rows):
    """A row is its cells, after its attributes if it is a pair. A cell is text, or else XML."""
    xml = ""
    for row in rows:
        attributes, cells = row if isinstance(row, tuple) else ("", row)
        plain = "<table:table-cell><text:p>{}</text:p></table:table-cell>"
        filled = "".join(cell if cell.startswith("<") else plain.format(cell) for cell in cells)
        xml += f"<table:table-row {attributes}>{filled}</table:table-row>"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("content.xml", f'<table:table {SPACES} table:name="S">{xml}</table:table>')
    return path


def ods_cell(attributes, text):
    return f"<table:table-cell {attributes}><text:p>{text}</text:p></table:table-cell>"


@pytest.mark.parametrize("shown", ["[$-de-CH]dd.mm.yyyy", 'd"th" mmm', "[White]d\\h mmm"])
def test_an_h_among_a_formats_words_is_no_hour(plant, shown):
    set_format(plant, "Orders", "Due", datetime(2027, 3, 5), shown)
    assert files.read_instance(plant).orders[0].due_time.ToJsonString() == "2027-03-05T23:00:00Z"


def test_a_format_may_give_a_number_its_meaning(plant):
    set_format(plant, "Routes", "Duration", 1.5, '0.0" h"')
    assert files.read_instance(plant).items[0].route[0].duration == 90
    set_format(plant, "Machines", "Min load", 0.5, "0%")
    [error] = refusals(files.read_instance, plant)
    assert '(Min load): "50%" is a percentage' in error


@pytest.mark.parametrize("shown", ["#N/A", "Err:502"])
def test_an_error_that_an_ods_file_only_shows_is_an_error(read, tmp_path, shown):
    cell = ods_cell('office:value-type="float" office:value="0"', shown)
    path = save_ods(tmp_path / "a.ods", [*HEADER, "Produced Qty"], ["a", "Tile", "5", DUE, cell])
    [error] = read(path).errors
    assert "row 2, column E (Produced Qty): holds the spreadsheet error" in str(error)


def test_an_ods_cell_may_hold_its_text_in_an_attribute(read, tmp_path):
    cell = '<table:table-cell office:value-type="string" office:string-value="Cancelled"/>'
    path = save_ods(tmp_path / "a.ods", [*HEADER, "Status"], ["a", "Tile", "5", DUE, cell])
    assert quantities(read(path)) == {}


def merged_and_hidden(path):
    """Three orders share one due date. The second is hidden."""
    rows = [HEADER, ["a", "Tile", "1", DUE], ["b", "Tile", "2"], ["c", "Tile", "3"]]
    if path.suffix == ".ods":
        rows[1][3] = ods_cell('table:number-rows-spanned="3"', DUE)
        return save_ods(path, *rows[:2], ('table:visibility="filter"', rows[2]), rows[3])
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        sheet = book.add_sheet("S", cell_overwrite_ok=True)
        for number, row in enumerate(rows):
            for column, cell in enumerate(row):
                sheet.write(number, column, cell)
        sheet.write_merge(1, 3, 3, 3, DUE)
        sheet.row(2).hidden = True
    else:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.active.merge_cells("D2:D4")
        book.active.row_dimensions[3].hidden = True
    book.save(path)
    return path


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_a_merged_cell_holds_for_each_row_and_a_hidden_row_is_announced(read, tmp_path, kind):
    export = read(merged_and_hidden(tmp_path / f"a.{kind}"))
    assert dues(export) == ["05-13T12:00"] * 3
    assert says(export, "row 3: a row that is hidden or filtered out is read too")


def test_an_order_merged_over_its_components_is_one_order(read, tmp_path):
    book = openpyxl.Workbook()
    for row in [*HEADER, "Needs"], ["a", "Tile", 5, DUE, "Clay"], [*[None] * 4, "Glaze"]:
        book.active.append(row)
    for column in "ABCD":
        book.active.merge_cells(f"{column}2:{column}3")
    book.save(tmp_path / "a.xlsx")
    assert quantities(read(tmp_path / "a.xlsx")) == {"a": 5}


def test_a_release_merged_over_three_orders_holds_for_all(plant):
    book = openpyxl.load_workbook(plant)
    book["Orders"].merge_cells("E5:E7")
    book.save(plant)
    releases = [order.release_time.ToJsonString() for order in files.read_instance(plant).orders]
    assert releases[3:] == ["2027-03-02T07:00:00Z"] * 3


@pytest.mark.parametrize(("day", "warns"), [(3, False), (4, True)])
def test_a_day_typed_over_a_downtimes_start_and_end_is_that_whole_day(plant, day, warns):
    days = {"Downtime!B2": datetime(2027, 3, 3), "Downtime!C2": datetime(2027, 3, day)}
    edit_workbook(plant, days)
    instance, notices = read_with_notices(files.read_instance, plant)
    [window] = instance.stages[1].machines[0].downtime
    assert window.end_time.seconds - window.start_time.seconds == 24 * 3600
    assert ("for the end of that day, type 24:00" in notices) == warns


def test_no_break_spaces_in_yaml_count_only_within_values(tmp_path):
    path = template(tmp_path / "plant.yaml")
    expected = files.read_instance(path)
    expected.name, expected.orders[0].custom_fields["Customer"] = "Heat\xa0shop", "a, b:\xa0c"
    edit_text(path, "name: Heat-treatment shop", "name:\xa0Heat\xa0shop")
    edit_text(path, "  - id: Wash", "\xa0\xa0-\xa0id:\u202fWash")
    edit_text(path, "- {id: WO-1001, item: Gear", "-\xa0{id:\xa0WO-1001,\xa0item:\xa0Gear")
    edit_text(path, "Adler", '"a, b:\xa0c"')
    assert files.read_instance(path) == expected


def load_list(tmp_path, actual, start="2027-05-04 09:00"):
    path = tmp_path / "loads.csv"
    row = "" if actual is None else f"Kiln,1,{start},W1,10,{actual}\n"
    path.write_text(f"Machine,Batch,Start,Order,Quantity,Actual start\n{row}")
    plant = pottery()
    plant.orders.add(id="W1", item="Tile", quantity=10, due=9000)
    return path, plant


@pytest.mark.parametrize(
    ("typed", "minutes"),
    [("0930", 570), ("930", 570), ("9.30", 570), ("9h30", 570), ("10", 600), ("10 am", 600)],
)
def test_a_time_from_the_floor_needs_no_colon(tmp_path, typed, minutes):
    [actual] = files.read_update(*load_list(tmp_path, typed)).actuals
    assert actual.start == 1440 + minutes


@pytest.mark.parametrize(
    ("typed", "start", "problem"),
    [
        ("2020", "2027-05-04 09:00", "could be a time of day or a tick; type 20:20"),
        ("0975", "2027-05-04 09:00", '"0975" looks like a time of day'),
        ("", "0930", '(Start): "0930" looks like a time of day'),
    ],
)
def test_digits_that_may_be_a_time_are_not_taken_for_a_tick(tmp_path, typed, start, problem):
    [error] = refusals(files.read_update, *load_list(tmp_path, typed, start))
    assert problem in error


@pytest.mark.parametrize(("typed", "start"), [("tick 2020", "2027-05-04 09:00"), ("2020", "1980")])
def test_a_tick_stays_a_tick_where_that_is_clear(tmp_path, typed, start):
    assert files.read_update(*load_list(tmp_path, typed, start)).actuals[0].start == 2020


@pytest.mark.parametrize(
    ("cell", "is_refused"),
    [
        (datetime(2027, 3, 9), True),  # typed as 9.3
        (datetime(1902, 7, 18), True),  # typed as 930, into a cell for dates
        (datetime(1900, 1, 1, 0, 10), True),  # typed as 24:10
        (datetime(2027, 5, 4), False),
    ],
)
def test_a_time_that_a_sheet_has_made_a_date_is_not_believed(tmp_path, cell, is_refused):
    _, plant = load_list(tmp_path, None)
    book, path, notices = openpyxl.Workbook(), tmp_path / "loads.xlsx", []
    book.active.append(["Machine", "Batch", "Start", "Order", "Quantity", "Actual start"])
    book.active.append(["Kiln", 1, "2027-05-04 09:00", "W1", 5, cell])
    book.save(path)
    if is_refused:
        [error] = refusals(files.read_update, path, plant)
        assert "(Actual start)" in error and "as in 09:30" in error
    else:
        files.read_update(path, plant, files.ReadOptions(notify=notices.append))
        assert any("is 00:00 of that day" in notice for notice in notices)


@pytest.mark.parametrize(("typed", "count"), [("1430", 1), ("tick 1430", 0), ("1470", 0)])
def test_a_flags_tick_that_looks_like_a_time_is_spelt_out(typed, count):
    notices = []
    files.read_moment(typed, pottery(), files.ReadOptions(notify=notices.append), "--now")
    assert ["2027-05-03 23:50" in notice for notice in notices] == [True] * count


def test_scrap_merged_over_two_orders_is_not_counted_twice(tmp_path):
    _, plant = load_list(tmp_path, None)
    book = openpyxl.Workbook()
    book.active.append(["Machine", "Batch", "Start", "Order", "Quantity", "Scrap"])
    for _ in range(2):
        book.active.append(["Kiln", 1, "2027-05-04 09:00", "W1", 5, 2])
    book.active.merge_cells("F2:F3")
    book.save(tmp_path / "loads.xlsx")
    [error] = refusals(files.read_update, tmp_path / "loads.xlsx", plant)
    assert "row 3, column F (Scrap): is merged with the row above" in error


def test_a_load_list_without_loads_is_announced(tmp_path):
    _, notices = read_with_notices(files.read_update, *load_list(tmp_path, None))
    assert "loads.csv: lists no loads" in notices
