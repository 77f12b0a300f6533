"""The board in a real browser."""

import json

import pytest
from playwright.sync_api import expect

import batchline_files as files
from batchline_client.paper import paper_instance
from tests.support.answers import shop
from tests.support.boards import board_command, board_in_thread, centre_of, drag, press
from tests.support.command import batchline
from tests.support.planner import template
from tests.support.servers import wait_for

expect.set_options(timeout=60_000)

EXPORT = """Job,Product,Quantity,Deadline,State
0017,Gear,25,2027-03-03 16:00,Confirmed
0018,Shaft,12,2027-03-04 16:00,Confirmed
0019,Pin,20,2027-03-05 12:00,Confirmed
0009,Pin,5,2027-03-01 12:00,Cancelled
"""
DROP_FILE = """(text) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], "today.csv"));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


@pytest.fixture
def visit(browser):
    """Opens a board, and fails the test if the page complains or asks anyone else."""
    # The planner is far from the plant, whose times the page must show all the same.
    page = browser.new_page(viewport={"width": 1366, "height": 768}, timezone_id="Asia/Tokyo")
    page.set_default_timeout(60_000)
    complaints, requests, own = [], [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("request", lambda request: requests.append(request.url.removeprefix("blob:")))

    def visit(board):
        own.append(f"http://127.0.0.1:{board.port}/")
        page.goto(board.address)
        return page

    yield visit
    page.close()
    assert complaints == []
    assert [url for url in requests if not url.startswith(tuple(own))] == []


def settle(page):
    """Waits until the chart is that of the state."""
    shown = "({ store }) => !store.state.task && store.picture?.revision === store.state.revision"
    wait_for(lambda: page.evaluate(f"import('/store.js').then({shown})"), "the chart")


def solve(page, button):
    press(page, button)
    page.get_by_label("Solver").select_option("heuristic")
    press(page, "Start")
    expect(page.locator("dialog")).to_have_count(0)
    settle(page)


def drawn(page):
    expect(page.locator("#timeline")).to_be_visible()
    expect(page.locator("#tools button").first).to_be_visible()
    settle(page)
    return page


@pytest.mark.slow
def test_a_planners_day(visit, tmp_path):
    plant = template(tmp_path / "plant.xlsx")
    original = plant.read_bytes()
    with board_command(tmp_path, plant) as board:
        page = visit(board)
        verdict, dialog = page.locator("#outcome"), page.locator("dialog")
        expect(page.locator("#no-plan")).to_contain_text("6 orders")

        page.evaluate(DROP_FILE, EXPORT)
        expect(dialog).to_contain_text("Not read yet")
        page.get_by_label("Order number").select_option("Job")
        expect(dialog).to_contain_text("3 orders read")
        expect(dialog).to_contain_text('the status is "Cancelled"')
        press(page, "Replace the orders")
        expect(page.locator("#no-plan")).to_contain_text("3 orders")

        solve(page, "Make a plan")
        expect(verdict).to_contain_text("Obeys every rule")
        planned = board.loads
        first, second = [index for index, load in enumerate(planned) if load["lane"] == 1][:2]
        drag(page, centre_of(page, second), centre_of(page, first))
        expect(verdict).to_contain_text("Breaks")
        expect(verdict).to_contain_text("overlap")
        expect(verdict).to_contain_text("Flow time")
        page.keyboard.press("Control+z")
        expect(verdict).to_contain_text("Obeys every rule")
        settle(page)
        assert board.loads == planned

        page.mouse.click(*centre_of(page, 0))
        press(page, "Pin")
        expect(page.get_by_role("button", name="Unpin")).to_be_visible()

        press(page, "Machine down")
        page.get_by_label("Machine", exact=False).last.select_option("Furnace 1")
        page.get_by_label("From").fill(planned[second]["text"]["start"].replace(" ", "T"))
        page.get_by_label("Until").fill(planned[second]["text"]["end"].replace(" ", "T"))
        press(page, "Record")
        expect(verdict).to_contain_text("downtime")

        solve(page, "Replan")
        expect(page.locator("#details")).to_contain_text("What moved")
        expect(page.locator("#banners")).to_contain_text("as before")
        press(page, "Accept")
        expect(page.locator("#banners")).to_be_empty()
        expect(verdict).to_contain_text("Obeys every rule")
        assert [board.loads[at]["start"] for at in board.state["pins"]] == [planned[0]["start"]]

        press(page, "Save")
        press(page, "Save")
        expect(page.locator("#toast")).to_contain_text("Saved plant.saved.xlsx and plant.plan.json")
        (tmp_path / "plant.plan.json").write_text("mine")
        press(page, "Save")
        press(page, "Save")
        page.get_by_label("Replace what is there").check()
        press(page, "Save")
        expect(page.locator("#toast")).to_contain_text("The old plant.plan.json is kept as plant.")
        figures = page.locator("#figures").text_content()
        page.reload()
        expect(page.locator("#figures")).to_have_text(figures)
        expect(page.locator("#details")).to_contain_text("1 load. Unpin all")
        page.goto("about:blank")

    assert plant.read_bytes() == original
    saved = tmp_path / "plant.saved.xlsx", tmp_path / "plant.plan.json"
    answer = json.loads(batchline("evaluate", *saved, "--json").stdout)
    assert [report["order"] for report in answer["orders"]] == ["0017", "0018", "0019"]
    assert len(files.read_instance(saved[0]).stages[1].machines[0].downtime) == 2


def test_the_keyboard_selects_moves_and_pins(visit, board):
    page, before = drawn(visit(board)), board.loads[0]["start"]
    page.locator("#timeline canvas").focus()
    page.keyboard.press("ArrowRight")
    expect(page.locator("#spoken")).to_contain_text("Washer, Mon 1 Mar")
    for key in ("Shift+ArrowLeft", "Escape", "Shift+ArrowLeft", "Shift+ArrowLeft", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#outcome")).to_contain_text("Moved a load to Washer")
    page.keyboard.press("p")
    expect(page.get_by_role("button", name="Unpin")).to_be_visible()
    assert board.loads[0]["start"] < before
    assert board.state["pins"] == [0]


def test_an_order_is_dragged_into_another_load(visit, board):
    page, count = drawn(visit(board)), len(board.loads)
    page.mouse.click(*centre_of(page, 0))
    box = page.locator(".lots li p").bounding_box()
    drag(page, (box["x"] + 5, box["y"] + 5), centre_of(page, 1), steps=8)
    expect(page.locator("#outcome")).to_contain_text("Moved 12 of WO-1002")
    assert len(board.loads) == count - 1


def test_a_column_chosen_for_another_export_can_be_taken_back(visit, board):
    board.upload("export", "yesterday.csv", EXPORT.replace("State", "Phase"))
    board.act("import", settings={"column": {"id": "Job", "status": "Phase"}})
    page = visit(board)
    expect(page.locator("#outcome")).to_contain_text("Imported yesterday.csv")
    page.evaluate(DROP_FILE, EXPORT)
    expect(page.locator("dialog")).to_contain_text('no column "Phase"')
    page.locator("select[name=status]").select_option("")
    expect(page.locator("dialog")).to_contain_text("3 orders read")


def test_the_import_dialog_has_the_box_that_an_error_or_a_warning_names(visit, board):
    page = visit(board)
    export = "Order,Item,Qty,Due,Unit,State,Phase\na,Gear,2,2027-03-04,Box,Open,Done\n"
    page.evaluate(DROP_FILE, export)
    expect(page.locator("dialog")).to_contain_text('"Phase" looks like a state')
    sizes = page.get_by_label("Sizes of units")
    expect(sizes).to_have_attribute("aria-invalid", "true")
    sizes.fill("Box=12; Bag=5 kg")
    page.keyboard.press("Tab")
    expect(page.locator("dialog")).to_contain_text("1 order read")
    page.locator("select[name=status]").select_option("State+Phase")
    expect(page.locator("dialog")).to_contain_text("0 orders read")
    page.locator("select[name=status]").select_option(label="No column")
    expect(page.locator("dialog")).to_contain_text("1 order read")


def test_ids_stay_text_in_every_view(visit, tmp_path):
    files.write_instance(shop(lambda name: f"<img src=x>{name}"), tmp_path / "plant.json")
    with board_in_thread(tmp_path / "plant.json") as board:
        board.run("solve")
        board.act("copy", name="<img src=x>")
        page = drawn(visit(board))
        page.mouse.click(*centre_of(page, 0))
        expect(page.locator("#details")).to_contain_text("<img src=x>RUSH")
        for tab, view in (
            ("Orders", "orders"),
            ("Load lists", "lists"),
            ("Scenarios", "scenarios"),
        ):
            press(page, tab)
            expect(page.locator(f"#{view} table").first).to_contain_text("<img src=x>")
        assert page.locator("img").count() == 0
        page.goto("about:blank")


def test_late_orders_lead_with_their_reason_and_lists_download(visit, tmp_path):
    files.write_instance(shop(), tmp_path / "plant.json")
    with board_in_thread(tmp_path / "plant.json") as board:
        board.run("solve")
        page = drawn(visit(board))
        press(page, "Orders")
        reason = board.call("picture")["orders"][0]["reason"]
        for words in ("RUSH", "Mon 1 Mar 11:00", "Late by 1 h", reason):
            expect(page.locator("#orders tbody tr").first).to_contain_text(words)
        press(page, "Load lists")
        expect(page.locator("#lists article").first).to_contain_text("Mon 1 Mar 06:00 to 08:00")
        with page.expect_download() as download:
            press(page, "CSV")
        assert "RUSH" in download.value.path().read_text()
        page.goto("about:blank")


def test_a_plant_without_a_clock_is_planned_in_ticks(visit, tmp_path):
    instance = paper_instance(quantity=30, capacity=20, times=[20, 10], setup=1, due=200)
    files.write_instance(instance, tmp_path / "plant.json")
    with board_in_thread(tmp_path / "plant.json") as board:
        page = visit(board)
        solve(page, "Make a plan")
        page.mouse.click(*centre_of(page, 0))
        press(page, "Move…")
        page.get_by_label("Start").fill("100")
        press(page, "Move")
        expect(page.locator("#details")).to_contain_text("100 to 120")
        page.goto("about:blank")
