"""Instances as workbooks and as folders of CSV files."""

import csv
import shutil
import zipfile
from datetime import date, time, timedelta

import openpyxl
import pytest

import batchline_files as files
from batchline.field_errors import InvalidInputError
from batchline.v1.scheduler_service_pb2 import SOLVER_HEURISTIC, SolveRequest
from batchline_files import layout
from batchline_solver import api
from batchline_solver.engine.limits import Limits
from tests.support.planner import edit_text, edit_workbook, refusals, template


@pytest.fixture
def book(tmp_path):
    return template(tmp_path / "plant.xlsx")


@pytest.fixture
def folder(tmp_path):
    return template(tmp_path / "plant")


def test_the_template_is_the_same_in_every_format_and_has_a_plan(tmp_path, book, folder):
    notices = []
    paths = [book, folder, template(tmp_path / "plant.yaml"), template(tmp_path / "plant.json")]
    first, *others = (
        files.read_instance(p, files.ReadOptions(notify=notices.append)) for p in paths
    )
    assert others == [first] * 3 and not notices
    answer = api.solve(SolveRequest(instance=first, solver=SOLVER_HEURISTIC), api.Call())
    assert answer.schedule.batches and answer.metrics.tardiness == 0


def test_a_code_fence_is_skipped_with_a_notice_but_may_be_an_id(folder):
    clean, notices = files.read_instance(folder), []
    (folder / "stages.csv").write_text("```csv\nStage\nWash\nHarden\nTemper\n```\n")
    assert files.read_instance(folder, files.ReadOptions(notify=notices.append)) == clean
    assert ["code fence" in notice for notice in notices] == [True, True]
    clean.stages.add(id="```")
    files.write_instance(clean, folder)
    assert files.read_instance(folder) == clean


@pytest.mark.parametrize(
    "typed",
    [
        90,
        "90",
        "1.5h",
        "1,5 h",
        "1:30",
        "1h 30min",
        "1h30",
        "90 min",
        "5400s",
        time(1, 30),
        timedelta(minutes=90),
    ],
)
def test_a_duration_may_be_typed_in_many_ways(book, typed):
    edit_workbook(book, {"Routes!C2": typed})
    assert files.read_instance(book).items[0].route[0].duration == 90


def test_a_unit_is_converted_to_ticks_and_a_bare_number_is_ticks(book):
    edit_workbook(book, {"Settings!B6": "5 min", "Routes!C2": "1.5h", "Routes!C3": 90})
    assert [step.duration for step in files.read_instance(book).items[0].route] == [18, 90, 24]
    edit_workbook(book, {"Routes!C2": "7min"})
    assert "is not a whole number of ticks of 300 s" in refusals(files.read_instance, book)[0]


def test_a_shift_may_be_typed_for_several_machines_with_a_sheets_times(book):
    typed = {"A2": "Washer; Oven", "B2": "Sat-Mon", "C2": time(6), "D2": timedelta(hours=24)}
    edit_workbook(book, {f"Shifts!{cell}": value for cell, value in typed.items()})
    stages = files.read_instance(book).stages
    for stage in (stages[0], stages[2]):
        shift = stage.machines[0].weekly_shifts[0]
        assert (shift.days, shift.start, shift.end) == ([6, 7, 1], "06:00", "24:00")


def test_a_downtime_of_bare_dates_covers_those_days(folder):
    (folder / "downtime.csv").write_text("Machine;Start;End\nOven;03.03.2027;03.03.2027\n")
    [window] = files.read_instance(folder).stages[2].machines[0].downtime
    assert window.start_time.ToJsonString() == "2027-03-02T23:00:00Z"
    assert window.end_time.ToJsonString() == "2027-03-03T23:00:00Z"


def test_a_fixed_batch_needs_no_step_and_no_end(folder):
    rows = "Machine,Start,Order,Quantity\nOven,tick 60,WO-1003,5\n,,WO-1001,2\n"
    (folder / "fixed-batches.csv").write_text(rows)
    [batch] = files.read_instance(folder).fixed_batches
    assert (batch.start, batch.end, [lot.step for lot in batch.lots]) == (60, 180, [1, 2])


def test_every_error_is_named_by_sheet_row_and_column(book):
    changes = {
        "Settings!A3": "Nmae",
        "Machines!C3": "#REF!",
        "Items!C1": "Holding cots",
        "Routes!F6": "Furnace1",
        "Orders!B3": "Shfat",
        "Orders!C4": "=1+1",
        "Orders!A5": date(2027, 1, 2),
    }
    edit_workbook(book, changes)
    assert [e.removeprefix("plant.xlsx, sheet ") for e in refusals(files.read_instance, book)] == [
        'Settings, row 3, column A (Setting): there is no setting "Nmae"; did you mean "Name"?',
        "Machines, row 3, column C (Capacity): holds the spreadsheet error #REF!",
        'Items, row 1, column C: "Holding cots" is not a column; did you mean "Holding cost"?',
        'Routes, row 6, column F (Machines): there is no machine "Furnace1"; '
        'did you mean "Furnace 1"?',
        'Orders, row 3, column B (Item): there is no item "Shfat"; did you mean "Shaft"?',
        "Orders, row 4, column C (Quantity): is a formula with no result; "
        "open the workbook, recalculate it and save it",
        'Orders, row 5, column A (Order): "2027-01-02" is a date or a time; '
        "format the cell as text and type it again",
    ]


def rewrite_part(book, name, change):
    with zipfile.ZipFile(book) as old:
        parts = {part: old.read(part) for part in old.namelist()}
    parts[name] = change(parts[name])
    with zipfile.ZipFile(book, "w", zipfile.ZIP_DEFLATED) as new:
        for part, data in parts.items():
            new.writestr(part, data)


ORDERS_SHEET = "xl/worksheets/sheet3.xml"


def test_a_formula_gives_its_stored_result(book):
    rewrite_part(
        book,
        ORDERS_SHEET,
        lambda xml: xml.replace(b'<v>25</v></c><c r="D2', b'<f>7*11</f><v>77</v></c><c r="D2'),
    )
    assert files.read_instance(book).orders[0].quantity == 77


def test_a_formula_that_was_never_calculated_is_not_taken_for_its_stored_0(book):
    formula = b'<f>5*5</f><v>0</v></c><c r="D2'
    rewrite_part(book, ORDERS_SHEET, lambda xml: xml.replace(b'<v>25</v></c><c r="D2', formula))
    assert "is a formula with no result" in refusals(files.read_instance, book)[0]
    # A spreadsheet that calculates it also drops the request to do so.
    rewrite_part(book, "xl/workbook.xml", lambda xml: xml.replace(b'fullCalcOnLoad="1"', b""))
    assert 'must be above 0, not "0"' in refusals(files.read_instance, book)[0]


def test_a_bare_number_among_durations_with_units_is_pointed_out(book):
    edit_workbook(book, {"Routes!C3": 4})
    notices = []
    instance = files.read_instance(book, files.ReadOptions(notify=notices.append))
    assert instance.items[0].route[1].duration == 4
    [notice] = notices
    assert "row 3, column C (Duration): a duration with no unit counts ticks of 1 min" in notice


def test_routes_with_no_durations_are_one_error_that_names_the_column(book):
    edit_workbook(book, {"Routes!C1": "Cycle time"})
    assert refusals(files.read_instance, book) == [
        'plant.xlsx, sheet Routes, row 1: has no column "Duration"; '
        'if it is called "Cycle time" here, rename that'
    ]


def test_libreoffices_names_for_the_sheets_are_read_and_kept(folder):
    instance = files.read_instance(folder)
    for table in layout.TABLES:
        (folder / table.file_name).rename(folder / f"my-plant-{table.name}.csv")
    assert files.read_instance(folder) == instance
    files.write_instance(instance, folder)
    assert len(list(folder.iterdir())) == len(layout.TABLES)


def test_a_bad_time_zone_is_one_error(book):
    edit_workbook(book, {"Settings!B4": "Europe/Berlim"})
    [error] = refusals(files.read_instance, book)
    assert error.startswith("plant.xlsx, sheet Settings, row 4, column B (Value): ")


def test_a_later_format_is_refused(book):
    edit_workbook(book, {"Settings!B2": 4})
    assert "reads formats 1 to 3, not 4" in refusals(files.read_instance, book)[0]


@pytest.mark.parametrize(("version", "header"), [(2, "Booked"), (3, "Cooked"), (3, "Booked by")])
def test_a_column_of_the_users_own_is_not_taken_for_booked(folder, version, header):
    edit_text(folder / "settings.csv", "Format,3", f"Format,{version}")
    item = files.read_instance(folder).items[0].id
    (folder / "orders.csv").write_text(f"Order,Item,Quantity,Due,{header}\nA,{item},5,900,Ann\n")
    [order] = files.read_instance(folder).orders
    assert (order.custom_fields, order.HasField("booked")) == ({header: "Ann"}, False)


def test_a_misspelt_table_is_an_error_and_a_foreign_one_a_notice(folder):
    (folder / "budget.csv").write_text("a,b\n")
    edit_text(folder / "items.csv", "Holding cost", "Holding cost,Colour")
    notices = []
    files.read_instance(folder, files.ReadOptions(notify=notices.append))
    assert ["budget.csv: is ignored" in notices[0], '"Colour" is ignored' in notices[1]] == [
        True
    ] * 2
    (folder / "downtime.csv").rename(folder / "downtimes.csv")
    assert refusals(files.read_instance, folder) == [
        "plant/downtimes.csv: is not a table; did you mean the file downtime.csv?"
    ]


def test_a_missing_table_is_one_error(folder):
    (folder / "items.csv").unlink()
    assert refusals(files.read_instance, folder) == [
        "plant: has no file items.csv; `batchline template` shows the layout"
    ]


def test_the_solvers_errors_are_traced_to_their_cells(book):
    edit_workbook(book, {"Routes!H4": "5min", "Downtime!C2": "2027-03-01 00:00"})
    options = files.ReadOptions()
    request = SolveRequest(instance=files.read_instance(book, options))
    with pytest.raises(InvalidInputError) as refused:
        api.validate(request, Limits())
    places = {
        e.field.removeprefix(f"{book}, ") for e in options.origins.locate(refused.value.errors)
    }
    assert places == {
        "sheet Routes, row 4, column H (Max wait)",
        "sheet Downtime, row 2, column C (End)",
    }


def test_replaced_orders_are_traced_to_the_export(book, tmp_path):
    export = tmp_path / "export.csv"
    export.write_text("Title\nDue,Qty,Item,Order\n2027-03-04,1,Pin,A\n")
    options = files.ReadOptions()
    files.read_orders(export, files.read_instance(book, options), options)
    assert (
        options.origins.place_of("instance.orders[0].dueTime") == f"{export}, row 3, column A (Due)"
    )
    assert options.origins.place_of("instance.orders[0].priority") == f"{export}, row 3"
    assert options.origins.place_of("budget.timeLimit") is None


def test_a_formula_as_an_id_stays_text(book, folder):
    instance = files.read_instance(book)
    instance.orders[0].id = "=1+1"
    files.write_instance(instance, book)
    files.write_instance(instance, folder)
    cell = openpyxl.load_workbook(book)["Orders"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert (
        list(csv.reader((folder / "orders.csv").read_text("utf-8").splitlines()))[1][0] == "'=1+1"
    )


def test_a_workbook_that_unpacks_past_the_limit_is_refused(book):
    rewrite_part(book, ORDERS_SHEET, lambda xml: xml + b" " * 3_000_000)
    assert refusals(files.read_instance, book, files.ReadOptions(max_file_mb=2)) == [
        "plant.xlsx: unpacks to more than the limit of 2 MB; --max-file-mb raises it"
    ]
    assert files.read_instance(book, files.ReadOptions(max_file_mb=4)).orders


@pytest.mark.parametrize(
    ("column", "row", "problem"),
    [("XFD", 1_048_576, "more than the limit of 100 MB"), ("A", 2_000_000_000, "runs past row")],
)
def test_a_huge_sparse_sheet_is_refused(book, column, row, problem):
    far = f'<row r="{row}"><c r="{column}{row}"><v>1</v></c></row></sheetData>'.encode()
    rewrite_part(book, ORDERS_SHEET, lambda xml: xml.replace(b"</sheetData>", far))
    [error] = refusals(files.read_instance, book)
    assert error.startswith("plant.xlsx") and problem in error


@pytest.mark.parametrize(
    ("damage", "problem"),
    [
        (lambda data: data[:2000], "is damaged"),
        (lambda data: b"", "is not an .xlsx workbook"),
        (lambda data: b"\xd0\xcf\x11\xe0" + data, "has a password"),
    ],
)
def test_a_damaged_workbook_is_refused(book, damage, problem):
    book.write_bytes(damage(book.read_bytes()))
    assert problem in refusals(files.read_instance, book)[0]


def test_writing_a_folder_replaces_the_instance_and_nothing_else(folder):
    instance = files.read_instance(folder)
    del instance.stages[1].changeovers[:]
    (folder / "notes.txt").write_text("mine")
    (folder / "orders.csv").rename(folder / "Orders.CSV")
    files.write_instance(instance, folder)
    assert files.read_instance(folder) == instance
    assert (folder / "notes.txt").read_text() == "mine"


def test_a_folder_with_someone_elses_orders_is_left_alone(tmp_path):
    (tmp_path / "orders.csv").write_text("mine")
    assert "holds orders.csv but no instance" in refusals(files.write_template, tmp_path)[0]
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_write_that_fails_changes_nothing(folder, tmp_path):
    instance = files.read_instance(folder)
    instance.name = "new"
    (folder / "objective.csv").unlink()
    (folder / "objective.csv").mkdir()
    before = shutil.copytree(folder, tmp_path / "before")
    with pytest.raises(InvalidInputError, match=r"objective\.csv: cannot be written"):
        files.write_instance(instance, folder)
    assert (folder / "settings.csv").read_bytes() == (before / "settings.csv").read_bytes()
    assert {path.name for path in folder.iterdir()} == {path.name for path in before.iterdir()}


@pytest.mark.parametrize("name", ["absent.json", "absent.yaml", "absent.xlsx", "absent", "a.pdf"])
def test_a_path_that_cannot_be_used_is_named(tmp_path, name):
    assert refusals(files.read_instance, tmp_path / name)[0].startswith(f"{name}: ")
    assert refusals(files.write_template, tmp_path / "no" / name)[0].startswith(f"{name}: ")
