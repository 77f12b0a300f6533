"""The plant in the browser: the table editor, and the daily import."""

from pathlib import Path

import pytest
from google.protobuf.json_format import MessageToDict
from playwright.sync_api import expect

import batchline_files as files
from batchline.v1 import plant_pb2 as pb
from batchline_files import layout
from batchline_plant.board.tables import routes as tables
from batchline_plant.board.tables.forms import table_forms
from tests.support.boards import (
    Plant,
    choose_file,
    dialog,
    enter,
    open_tab,
    paste,
    press,
    replan,
    stamp,
    submit,
    when,
)

SHOPS = sorted((Path(__file__).parents[2] / "benchmarks").glob("*/*-[23]0.json"))
OWN_HEADERS = """Job Ref,Part Code,Pieces,Need By,Job Stage,Client
J-1,Gear,25,2027-03-02 20:00,Open,Adler
J-2,Pin,20,2027-03-02 18:00,Open,Berg
J-3,Shaft,12,2027-03-03 16:00,Open,Berg
J-4,Gear,40,2027-03-04 16:00,Open,Adler
J-5,Shaft,30,2027-03-05 12:00,Open,Cato
J-6,Pin,50,2027-03-03 09:00,Open,Cato
J-7,Gear,10,2027-03-03 16:00,Done,Adler
J-8,Pin,15,2027-03-03 16:00,Cancelled,Berg
J-9,Flange,8,2027-03-04 16:00,Open,Dorn
"""


def save(page):
    """What the review said."""
    press(page, "Save")
    expect(dialog(page)).to_contain_text("Save these changes?")
    review = dialog(page).inner_text()
    submit(page, {}, "Save")
    return review


def ids(board):
    return [order.terms.order_id for order in board("ListOrders").orders]


def test_a_newcomer_gets_a_first_plan_without_a_file(empty_board, open_page):
    page = open_page(empty_board.address, timezone_id="Europe/Berlin")
    press(page, "Start empty")
    expect(page.get_by_label("Stage, row 1")).to_be_focused()
    page.keyboard.type("Fire\n")
    paste(page, "Machines", "Machine\tStage\tCapacity\nKiln\tFyre\t10")
    paste(page, "Items", "Item\nTile")
    paste(page, "Routes", "Item\tStage\tDuration\nTile\tFire\t4h")
    paste(page, "Orders", "Order\tItem\tQuantity\tDue\nA\tTile\t25\t2027-03-04 12:00")
    press(page, "Create the plant")
    expect(page.get_by_label("Stage, row 1")).to_have_attribute("aria-invalid", "true")
    page.keyboard.type("Fire\n")
    press(page, "Create the plant")
    expect(page.get_by_text("No plan is in force yet")).to_be_visible()
    replan(page)
    plant = Plant(empty_board.call, "plants/my-plant")
    assert sorted(lot.quantity for b in plant.in_force().schedule.batches for lot in b.lots) == [
        5,
        10,
        10,
    ]


@pytest.mark.slow
def test_downtime_says_what_it_upsets_and_can_be_shortened_and_removed(board, page):
    def downtime():
        return [when(each.end_time) for each in board.get().model.stages[1].machines[0].downtime]

    board.go_to("Tue 09:00", page)
    open_tab(page, "Plant")
    paste(page, "Downtime", "Machines\tStart\tEnd\nFurnace 1\t2027-03-02 10:00\t2027-03-02 15:00")
    assert f"load {board.g} of" in save(page)
    assert sorted(downtime()) == ["Tue 15:00", "Wed 12:00"]
    page.get_by_role("cell", name="2027-03-02 15:00").click()
    page.keyboard.type("2027-03-02 11:00\n")
    save(page)
    assert sorted(downtime()) == ["Tue 11:00", "Wed 12:00"]
    page.get_by_role("cell", name="2027-03-02 10:00").click()
    page.keyboard.press("Control+Delete")
    save(page)
    assert downtime() == ["Wed 12:00"]


@pytest.mark.slow
def test_a_draft_outlasts_the_changes_of_others_and_does_not_undo_them(board, page):
    open_tab(page, "Plant")
    paste(page, "Orders", "Order\tQuantity\nWO-1003\t22\nWO-1004\t41")
    board.edit("WO-1003", dueTime=stamp("Thu 12:00"))
    press(page, "Save")
    expect(dialog(page)).to_contain_text("Due: 2027-03-03 12:00 → 2027-03-04 12:00")
    press(page, "Close")
    assert board.order("WO-1004").terms.quantity == "40"
    save(page)
    changed = board.order("WO-1003")
    assert (changed.terms.quantity, when(changed.terms.due_time)) == ("22", "Thu 12:00")
    assert board.order("WO-1004").edited_fields == ["quantity"]


def test_linked_orders_are_saved_together_and_lead_to_each_other(board, page):
    open_tab(page, "Plant")
    rows = "Box\tShaft\t2\t2027-03-05 20:00\tPins after 1h\nPins\tPin\t8\t\t"
    paste(page, "Orders", f"Order\tItem\tQuantity\tDue\tInputs\n{rows}")
    save(page)
    assert board.order("Box").terms.inputs[0].min_wait.seconds == 3600
    assert board.order("Pins").state == pb.ORDER_STATE_OPEN
    board.replan()
    open_tab(page, "Plan")
    page.get_by_label("Follow an order").fill("Box")
    details = page.get_by_role("complementary", name="Details")
    details.get_by_role("button", name="Pins").click()
    expect(details).to_contain_text("no due date of its own")
    expect(details).to_contain_text("Feeds Box")


def test_the_editor_has_every_column_of_the_workbook():
    forms = {form.name: {column.header for column in form.columns} for form in table_forms()}
    for table in set(layout.TABLES) - {layout.PROGRESS, layout.FIXED_BATCHES, layout.ORDERS}:
        assert forms[table.name] == {c.header for c in table.columns if c is not layout.NOTE}


@pytest.mark.parametrize("path", SHOPS, ids=lambda path: path.stem)
def test_an_edit_of_one_cell_leaves_the_rest_of_the_model_as_it_was(empty_board, path):
    board = empty_board
    model = board.create(files.read_instance(path)).model
    saved = tables.FOR_VIEWERS["tables/write"]({"plant": board.name}, board.call)
    edited = saved["tables"] | {
        "Settings": [{"Setting": "Name", "Value": "Other"}, *saved["tables"]["Settings"][1:]]
    }
    asked = {"tables": edited, "saved": saved["tables"], "model": saved["model"]}
    read = tables.FOR_PLANNERS["tables/read"](asked, board.call)
    assert (read["errors"], read["orders"]) == ([], [])
    assert read["model"] == MessageToDict(model) | {"name": "Other"}


@pytest.mark.slow
def test_an_unknown_item_waits_and_its_answer_is_remembered(board, page, tmp_path):
    (path := tmp_path / "own.csv").write_text(OWN_HEADERS)
    choose_file(page, "Import orders", path)
    columns = {"Order number": "Job Ref", "Item": "Part Code", "Quantity": "Pieces"}
    for label, header in (columns | {"Due date": "Need By"}).items():
        enter(page, {label: header})
    dialog(page).get_by_text("More columns and settings", exact=True).click()
    enter(page, {"Status": "Job Stage"})
    expect(dialog(page).get_by_role("status")).to_have_text(
        "9 rows: 6 new 6 closed 1 waiting 2 left out"
    )
    assert len(ids(board)) == 6
    press(dialog(page), "Import")
    submit(page, {"Yes, close most": True}, "Import")
    assert ids(board) == [f"J-{number}" for number in range(1, 7)]

    press(page, "Settle")
    submit(page, {"Item “Flange”": '"Pin"'}, "Settle")
    expect(page.get_by_role("button", name="Settle")).to_have_count(0)
    assert board.order("J-9").terms.item == "Pin"
    path.write_text(
        OWN_HEADERS.replace("Flange,8", "Flange,9").replace("Open,Cato", "Geparkt,Cato")
    )
    choose_file(page, "Import orders", path)
    expect(dialog(page)).to_contain_text("Quantity: 8 → 9")
    enter(page, {"Status “Geparkt”": '"ON_HOLD"'})
    expect(dialog(page).get_by_role("status")).to_contain_text("3 changed")
    submit(page, {}, "Import")
    assert board.order("J-5").state == pb.ORDER_STATE_ON_HOLD


def test_an_unreadable_row_leaves_its_order_as_it_was(board, page, export):
    path = export()
    path.write_text(path.read_text().replace("Pin,20", "Pin,many").replace("Gear,40", "Gear,44"))
    choose_file(page, "Import orders", path)
    expect(dialog(page).get_by_role("group", name="Unreadable")).to_contain_text("many")
    submit(page, {}, "Import")
    assert [board.order(name).terms.quantity for name in ("WO-1003", "WO-1004")] == ["20", "44"]


def test_columns_that_are_chosen_faster_than_the_file_is_read_all_count(page, tmp_path):
    (path := tmp_path / "own.csv").write_text(OWN_HEADERS)
    choose_file(page, "Import orders", path)
    expect(dialog(page).get_by_role("status")).to_have_text("Not read yet")
    held = []
    page.route("**/imports/export*", lambda route: held.append(route))
    enter(page, {"Order number": "Job Ref", "Item": "Part Code", "Quantity": "Pieces"})
    page.unroute("**/imports/export*")
    enter(page, {"Due date": "Need By"})
    expect(dialog(page).get_by_role("status")).to_contain_text("9 rows")
    assert held
