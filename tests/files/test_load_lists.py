"""Load lists: written for the shop floor, edited by a planner, and read back."""

import csv
from datetime import UTC, datetime

import openpyxl
import pytest

import batchline_files as files
from batchline.v1.instance_pb2 import Instance
from batchline.v1.report_pb2 import RULE_DURATION
from batchline.v1.schedule_pb2 import Batch, Lot, Schedule
from batchline.v1.scheduler_service_pb2 import EvaluateRequest, PromiseResponse, SolveResponse
from batchline_solver import api
from tests.support.builders import instance_from
from tests.support.planner import edit_text, edit_workbook, refusals

PLANT = instance_from(
    {
        "clock": {"origin": "2027-10-30T22:00:00Z", "timeZone": "Europe/Berlin"},
        "stages": [
            {"id": "cure", "machines": [{"id": name, "capacity": 10, "setup": 10} for name in "AB"]}
        ],
        "items": [{"id": "part", "size": 2, "route": [{"stage": "cure", "duration": 60}]}],
        "orders": [
            {"id": "=1+1", "item": "part", "quantity": 2, "due": 600},
            {"id": "007", "item": "part", "quantity": 3, "due": 200, "allowLate": True},
        ],
    }
)


def batch(machine, start, *lots):
    loads = [Lot(order=order, quantity=quantity) for order, quantity in lots]
    return Batch(machine=machine, start=start, end=start + 60, lots=loads)


# The second batch starts in the hour that the clock change repeats.
PLAN = Schedule(batches=[batch("A", 30, ("=1+1", 2), ("007", 2)), batch("A", 200, ("007", 1))])


def evaluate(schedule, instance=PLANT):
    return api.evaluate(EvaluateRequest(instance=instance, schedule=schedule), api.Call())


def written(path, instance=PLANT, plan=PLAN):
    files.write_load_list(path, instance, evaluate(plan, instance))
    return path


@pytest.fixture
def book(tmp_path):
    return written(tmp_path / "loads.xlsx")


@pytest.mark.parametrize("name", ["loads.xlsx", "loads.csv"])
@pytest.mark.parametrize("has_clock", [True, False])
def test_an_unchanged_list_reads_back_as_the_plan(tmp_path, name, has_clock):
    instance = Instance(stages=PLANT.stages, items=PLANT.items, orders=PLANT.orders)
    instance, notices = PLANT if has_clock else instance, []
    path = written(tmp_path / name, instance)
    plan = files.read_plan(path, instance, files.ReadOptions(notify=notices.append))
    assert (plan.batches, plan.state) == (PLAN.batches, evaluate(PLAN, instance).schedule.state)
    assert not notices


def test_a_workbook_has_the_orders_and_a_sheet_for_each_machine(book):
    sheets = openpyxl.load_workbook(book)
    assert sheets.sheetnames == ["Orders", "A", "B", "State"]
    assert sheets["State"].sheet_state == "hidden"
    start, end = datetime(2027, 10, 31, 0, 30), datetime(2027, 10, 31, 1, 30)
    assert list(sheets["Orders"].values)[4:] == [
        ("=1+1", "part", 2, start, end, datetime(2027, 10, 31, 9), None),
        (
            "007",
            "part",
            3,
            start,
            datetime(2027, 10, 31, 3, 20),
            "Sun 2027-10-31 02:20+01:00",
            "1h",
        ),
    ]
    first = (1, None, start, end, "part", 80, "=1+1", "part", 1, 2, "(finished)")
    assert list(sheets["A"].values)[4][: len(first)] == first
    assert sheets["A"]["G5"].data_type == sheets["Orders"]["A5"].data_type == "s"


def test_a_csv_row_says_it_all(tmp_path):
    lines = written(tmp_path / "loads.csv").read_text("utf-8-sig").splitlines()
    first, _, last = csv.DictReader(lines)
    assert (first["Machine"], first["Order"], first["Late by"]) == ("A", "'=1+1", "")
    assert last["Setup from"] == "2027-10-31 02:10+01:00"
    assert (last["Release material"], last["Order ends"]) == (
        "2027-10-31 00:30",
        "2027-10-31 03:20",
    )


def test_a_broken_rule_is_traced_to_the_edited_row(book):
    edit_workbook(book, {"A!C7": datetime(2027, 10, 31, 3)})
    options = files.ReadOptions()
    [violation] = evaluate(files.read_plan(book, PLANT, options)).violations
    assert violation.rule == RULE_DURATION
    assert (
        options.origins.place_of(f"schedule.batches[{violation.batch}]")
        == f"{book}, sheet A, row 7"
    )


def test_an_emptied_end_follows_the_start(book):
    edit_workbook(book, {"A!C7": "2027-10-31 05:00", "A!D7": None})
    assert files.read_plan(book, PLANT).batches[1] == batch("A", 360, ("007", 1))


def test_a_batch_moves_with_its_row_to_another_sheet(book):
    sheets = openpyxl.load_workbook(book)
    sheets["B"].append([cell.value for cell in sheets["A"][7]])
    sheets["A"].delete_rows(7)
    sheets.save(book)
    assert [batch.machine for batch in files.read_plan(book, PLANT).batches] == ["A", "B"]


def test_a_lot_moves_with_its_batch_number(book):
    edit_workbook(book, {"A!A6": 2})
    assert [len(batch.lots) for batch in files.read_plan(book, PLANT).batches] == [1, 2]


def test_mistakes_are_named_all_at_once(book):
    edit_workbook(book, {"A!C5": None, "A!G7": "O07", "A!I6": 2, "B!B1": "B2"})
    assert refusals(files.read_plan, book, PLANT) == [
        "loads.xlsx, sheet A, row 6, column I (Step): the route ends at step 1",
        "loads.xlsx, sheet A, row 5, column C (Start): needs a start",
        'loads.xlsx, sheet A, row 7, column G (Order): there is no order "O07"; '
        'did you mean "007"?',
        'loads.xlsx, sheet B, row 1, column B: there is no machine "B2"; did you mean "B"?',
    ]


def test_rows_of_one_batch_must_agree(tmp_path):
    path = written(tmp_path / "loads.csv")
    edit_text(path, "2027-10-31 00:30", "2027-10-31 00:20")
    [error] = refusals(files.read_plan, path, PLANT)
    assert (
        'row 3, column D (Start): "2027-10-31 00:30" differs from "2027-10-31 00:20" in row 2'
        in error
    )


def test_an_outdated_list_may_name_orders_that_are_gone(book):
    today = Instance()
    today.CopyFrom(PLANT)
    del today.orders[0]
    assert files.read_plan(book, today, outdated=True).batches == PLAN.batches


def test_any_machine_id_gets_a_sheet(tmp_path):
    names = ["Orders", "a/b", "a:b", "A-B", "'", "x" * 40, "x" * 41, "History", "=1+1", "İ", "i̇"]
    names += ["State"]
    instance = Instance(items=PLANT.items, orders=[PLANT.orders[0]])
    instance.orders[0].quantity = len(names)
    instance.stages.add(id="cure", machines=[{"id": name, "capacity": 2} for name in names])
    plan = Schedule(batches=[batch(name, 0, ("=1+1", 1)) for name in names])
    path = written(tmp_path / "loads.xlsx", instance, plan)
    assert files.read_plan(path, instance).batches == plan.batches


@pytest.mark.parametrize(
    "message",
    [PLAN, SolveResponse(schedule=PLAN), PromiseResponse(plan=SolveResponse(schedule=PLAN))],
    ids=["schedule", "answer", "promise"],
)
def test_a_plan_is_found_in_any_saved_answer(tmp_path, message):
    files.write_answer(tmp_path / "plan.json", message)
    assert files.read_plan(tmp_path / "plan.json", PLANT) == PLAN


@pytest.mark.parametrize("name", ["plant.json", "plant.xlsx"])
def test_a_file_with_no_plan_is_refused(tmp_path, name):
    files.write_instance(PLANT, tmp_path / name)
    [error] = refusals(files.read_plan, tmp_path / name, PLANT)
    assert "holds no schedule" in error or "is not a load list" in error


def test_a_list_says_when_it_was_issued_and_on_which_weekday_each_batch_starts(tmp_path):
    issued = datetime(2027, 10, 29, 12, 5, 59, tzinfo=UTC)
    for name in ("loads.xlsx", "loads.csv"):
        files.write_load_list(tmp_path / name, PLANT, evaluate(PLAN), issued=issued)
    for sheet in openpyxl.load_workbook(tmp_path / "loads.xlsx").worksheets[:3]:
        assert "Issued Fri 2027-10-29 14:05." in sheet["A2"].value
        assert sheet.title == "B" or sheet["D5"].number_format.startswith("ddd ")
    first, *_ = rows_of(tmp_path / "loads.csv")
    assert (first["Issued"], first["Day"]) == ("2027-10-29 14:05", "Sun")


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def twice_cured(**order):
    route = [{"stage": "cure", "duration": 60}] * 2
    return instance_from(
        {
            "stages": [{"id": "cure", "machines": [{"id": m, "capacity": 10} for m in "AB"]}],
            "items": [{"id": "part", "route": route}],
            "orders": [{"id": "o", "item": "part", "quantity": 7, "due": 600, **order}],
        }
    )


def second_cures(*loads):
    batches = [batch(machine, start, ("o", quantity)) for machine, start, quantity in loads]
    for each in batches:
        each.lots[0].step = 1
    return batches


def test_the_next_machine_follows_parts_in_progress_first_in_first_out(tmp_path):
    # The 2 parts in progress take the first places, which leaves 1 on B for the first load.
    instance = twice_cured(progress=[{"step": 1, "quantity": 2}])
    first = [batch("A", 0, ("o", 3)), batch("A", 60, ("o", 2))]
    plan = Schedule(batches=first + second_cures(("B", 60, 3), ("A", 120, 4)))
    rows = rows_of(written(tmp_path / "loads.csv", instance, plan))
    rows = [row for row in rows if row["Batch"] != "before"]
    assert [row["Next machine"] for row in rows] == ["B (1), A (2)", "A", *["(finished)"] * 2]


def test_a_step_is_needed_where_the_route_returns(tmp_path):
    (tmp_path / "loads.csv").write_text("Machine,Start,Order,Step,Quantity\nA,0,o,,7\n")
    [error] = refusals(files.read_plan, tmp_path / "loads.csv", twice_cured())
    assert "column D (Step): could be step 1 or 2" in error


@pytest.mark.parametrize("name", ["loads.xlsx", "loads.csv"])
def test_own_fields_reach_the_list_and_are_never_read_as_its_columns(tmp_path, name):
    fields = {"Customer": "=Adler", "Start": "soon", "Machine group": "big"}
    instance, notices = twice_cured(customFields=fields), []
    plan = Schedule(batches=[batch("A", 0, ("o", 7)), *second_cures(("A", 60, 7))])
    path = written(tmp_path / name, instance, plan)
    options = files.ReadOptions(notify=notices.append)
    assert files.read_plan(path, instance, options).batches == plan.batches
    assert not notices
    assert files.read_plan(path, twice_cured()).batches == plan.batches
    if name.endswith("csv"):
        assert list(rows_of(path)[0].items())[-5:-2] == [
            ("Customer", "'=Adler"),
            ("Field: Machine group", "big"),
            ("Field: Start", "soon"),
        ]
    else:
        for sheet in openpyxl.load_workbook(path).worksheets[:2]:
            headers, cells = list(sheet.values)[3:5]
            assert cells[headers.index("Customer")] == "=Adler"
