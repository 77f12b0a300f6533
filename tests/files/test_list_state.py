"""A load list carries its plan's state and its loads' ids through what planners do to it."""

import csv
import random
from pathlib import Path

import openpyxl
import pytest

import batchline_files as files
from batchline.v1.scheduler_service_pb2 import EvaluateResponse
from tests.support.builders import batch, instance_from, item, machine, order, shop, step
from tests.support.planner import edit_workbook
from tests.support.solving import evaluate

LOADS = 12
PLANT = shop([[machine("A", 2)]], [item("x", step(10))], [order("o", "x", 2 * LOADS, 900)])
INSTANCE = instance_from(PLANT)
BATCHES = [batch("A", 10 * n, 10 * n + 10, ("o", 0, 2)) for n in range(LOADS)]
STATE = "Batchline state"
BOTH = pytest.mark.parametrize("name", ["loads.csv", "loads.xlsx"])


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(name, size=2_000, ids=(), has_history=False):
    """Returns the state, which is any bytes as far as a list is concerned."""
    answer = EvaluateResponse()
    answer.CopyFrom(evaluate(PLANT, BATCHES))
    answer.schedule.state = random.Random(size).randbytes(size)
    for each, load in zip(answer.schedule.batches, ids, strict=False):
        each.load = load
    if has_history:
        answer.schedule.basis.orders[0].progress.add(step=1, quantity=1)
    files.write_load_list(Path(name), INSTANCE, answer)
    return answer.schedule.state


def read(name):
    notices = []
    options = files.ReadOptions(notify=notices.append)
    return files.read_update(Path(name), INSTANCE, options).plan, " ".join(notices)


def csv_rows():
    return list(csv.DictReader(Path("loads.csv").read_text("utf-8-sig").splitlines()))


def save_csv(rows, without=(), **dialect):
    with Path("loads.csv").open("w", newline="") as file:
        headers = [header for header in rows[0] if header not in without]
        writer = csv.DictWriter(file, headers, extrasaction="ignore", **dialect)
        writer.writeheader()
        writer.writerows(rows)


@BOTH
@pytest.mark.parametrize("size", [1, 2_000, 200_000])
def test_a_state_of_any_size_comes_back(name, size):
    state = written(name, size)
    plan, said = read(name)
    assert (plan.state, said) == (state, "")


def test_a_first_plans_csv_has_a_row_for_each_lot_and_its_new_columns_last():
    written("loads.csv", 200_000)
    rows = csv_rows()
    assert [row["Batch"] for row in rows] == [str(n + 1) for n in range(LOADS)]
    assert list(rows[0])[-3:] == ["Pin", "Load id", STATE]
    assert all(len(row[STATE]) <= 32_767 and row[STATE][:1] in "S" for row in rows)


def test_a_state_that_outgrows_a_replans_rows_gets_more():
    state = written("loads.csv", 500_000, has_history=True)
    assert read("loads.csv")[0].state == state


def test_rows_may_be_sorted_copied_and_deleted_and_the_separator_changed():
    state = written("loads.csv")
    rows = csv_rows()
    for gone in range(LOADS - 1):
        kept = [*rows[:gone], *rows[gone + 2 :], rows[-1] | {"Batch": "new"}]
        random.Random(gone).shuffle(kept)
        save_csv(kept, delimiter=";")
        assert read("loads.csv")[0].state == state


def test_one_spoilt_copy_or_a_row_of_another_list_does_no_harm():
    written("loads.csv", 3_000)
    foreign = csv_rows()[0] | {"Batch": "new"}
    state = written("loads.csv")
    rows = csv_rows()
    rows[0][STATE] = rows[0][STATE][:255]
    save_csv([*rows, foreign])
    assert read("loads.csv")[0].state == state


def test_a_workbooks_pieces_may_be_in_any_order():
    state = written("loads.xlsx")
    sheet = openpyxl.load_workbook("loads.xlsx")["State"]
    edit_workbook("loads.xlsx", {"State!A3": sheet["A4"].value, "State!A4": sheet["A3"].value})
    assert read("loads.xlsx")[0].state == state


@pytest.mark.parametrize("harm", ["cut", "emptied", "column deleted", "typed over", "no sheet"])
def test_without_its_state_a_list_is_read_and_says_what_is_forgotten(harm):
    name = "loads.xlsx" if harm in ("typed over", "no sheet") else "loads.csv"
    written(name)
    if harm == "typed over":
        edit_workbook(name, {"State!A4": 7})
    elif harm == "no sheet":
        book = openpyxl.load_workbook(name)
        del book["State"]
        book.save(name)
    else:
        rows = [row | {STATE: row[STATE][: 255 if harm == "cut" else 0]} for row in csv_rows()]
        save_csv(rows, without=[STATE] if harm == "column deleted" else [])
    plan, said = read(name)
    assert (len(plan.batches), plan.state) == (LOADS, b"")
    assert f"is {'damaged' if harm in ('cut', 'typed over') else 'missing'}" in said
    assert "forgets orders that are on hold" in said


def test_a_list_of_release_2_gets_no_notice_of_it():
    written("loads.csv")
    save_csv([row | {"Loaded": "x"} for row in csv_rows()], without=[STATE, "Load id"])
    assert read("loads.csv")[1] == 'loads.csv, row 1, column AD: the column "Loaded" is ignored'


@BOTH
def test_load_ids_come_back_as_text(name):
    ids = ["007", "", "1E5", "=A1", "3-4"]
    written(name, ids=ids)
    assert [each.load for each in read(name)[0].batches[: len(ids)]] == ids


def test_a_workbook_shows_the_id_beside_the_batch():
    written("loads.xlsx", ids=["007"])
    headers, first = list(openpyxl.load_workbook("loads.xlsx")["A"].values)[3:5]
    assert (headers[:2], first[:2]) == (("Batch", "Load id"), (1, "007"))


def test_a_row_that_is_moved_or_copied_leaves_its_load_id_behind():
    written("loads.csv", ids=["a", "b", "c"])
    first, second, third, *_ = csv_rows()
    moved = first | {"Batch": second["Batch"], "Start": "", "End": ""}
    save_csv([moved, second, third, third | {"Batch": "split off"}])
    assert [each.load for each in read("loads.csv")[0].batches] == ["b", "c", ""]
