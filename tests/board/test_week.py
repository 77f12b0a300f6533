"""A planner and an operator through several days, with the clock always past the last replan."""

import pytest
from playwright.sync_api import expect

from batchline.v1 import plant_pb2 as pb
from tests.support.boards import (
    choose_file,
    dialog,
    enter,
    open_tab,
    pick,
    press,
    replan,
    submit,
    typed,
    when,
)


def take_export(page, path):
    choose_file(page, "Import orders", path)
    submit(page, {}, "Import")


def link_for(page, machine):
    open_tab(page, "Setup")
    press(page, "Add a tablet…")
    enter(page, {"Name": "By the furnace", "Machine": machine})
    press(page, "Make its link")
    address = page.get_by_label("Link", exact=True).input_value()
    expect(page.locator("dialog[open]")).to_have_count(1)
    press(dialog(page), "Close")
    open_tab(page, "Plan")
    return address


@pytest.mark.slow
def test_a_planner_and_an_operator_at_once(board, page, open_page, export):
    g, panel = board.g, page.get_by_role("complementary")
    floor = open_page(link_for(page, "Furnace 1"), width=390, height=800)
    expect(floor.get_by_role("heading", level=1)).to_have_text("Furnace 1")

    # Tuesday: G starts late, while the planner has half typed a form.
    board.go_to("Tue 08:00", page, floor)
    press(page, "Promise")
    enter(page, {"Order number": "half typ"})
    press(floor, f"Start {g}")
    submit(floor, {"Your name": "Ben <b>"}, "Save")
    expect(panel).to_contain_text("Tue 2 Mar 08:00 · Ben <b>, at a tablet")
    expect(page.get_by_label("Order number")).to_be_focused()
    expect(page.get_by_label("Order number")).to_have_value("half typ")
    press(page, "Cancel")
    assert (when(board.load(g).start_time), board.load(g).assumed) == ("Tue 08:00", False)
    replan(page)
    assert board.in_force().instance.now_time.seconds == board.get().now_time.seconds

    # The tablet loses its connection, and is even opened again without one.
    board.go_to("Tue 12:00", page, floor)
    floor.evaluate("navigator.serviceWorker.ready")
    board.stop()
    expect(page.get_by_role("alert")).to_contain_text("Batchline cannot be reached")
    press(floor, f"Done {g}")
    press(floor, f"Scrap {g}")
    submit(floor, {"How many": 5, "Ship short": True}, "Report")
    floor.reload()
    expect(floor.get_by_text("2 reports are waiting on this device")).to_be_visible()
    expect(floor.get_by_text("done, waiting to be sent")).to_be_visible()
    board.now = "Tue 12:10"
    board.start()
    expect(floor.get_by_text("sent", exact=True)).to_have_count(3)
    expect(panel).to_contain_text("5 parts of order WO-1001 at step 2: scrapped, to ship short")
    assert len(board.reports()) == 3
    assert when(board.load(g).end_time) == "Tue 12:00"

    # The ERP knows nothing of the floor, or of the planner's priority.
    open_tab(page, "Orders")
    press(page, "Change WO-1006")
    submit(page, {"Priority": 9}, "Change")
    take_export(page, export())
    replan(page)
    assert (board.order("WO-1001").terms.quantity, board.to_run("WO-1001")) == ("20", {2: 20})
    assert board.order("WO-1006").terms.priority == 9
    board.in_force()

    # Wednesday: what is finished stays finished, and scrap is found on a load of yesterday.
    board.go_to("Wed 07:00", page)
    replan(page)
    take_export(page, export())
    replan(page)
    assert board.to_run("WO-1001") == board.to_run("WO-1002") == {}
    assert board.order("WO-1002").state == pb.ORDER_STATE_FINISHED
    pick(page, g)
    expect(panel).to_contain_text("done, reported")
    expect(panel).to_contain_text("Planned: 2027-03-02 07:45 to 2027-03-02 11:45")
    pick(page, board.load_of("WO-1002", 1))
    expect(panel).to_contain_text("done, assumed")
    press(page, "What happened…")
    submit(page, {"Quantity": 2}, "Record")
    replan(page)
    assert board.to_run("WO-1002") == {0: 2, 1: 2, 2: 2, 3: 2}
    board.in_force()

    # That report was wrong twice over. The tablet's link is revoked.
    open_tab(page, "Journal")
    press(page, "Correct…")
    submit(page, {"Quantity": 3}, "Record")
    assert [part.quantity for part in board.order("WO-1002").parts if not part.steps_done] == ["3"]
    expect(page.get_by_text("Taken back or corrected")).to_have_count(1)
    press(page, "Take back…")
    submit(page, {}, "Take back")
    replan(page)
    assert board.to_run("WO-1002") == {}
    open_tab(page, "Setup")
    press(page, "Revoke By the furnace")
    submit(page, {}, "Revoke")
    expect(floor.get_by_text("This device is not signed in")).to_be_visible()


@pytest.mark.slow
def test_a_report_whose_answer_is_lost_is_taken_once(board, open_page):
    board.now = "Tue 08:00"
    secret = board("CreateLink", link={"label": "A", "machine": "Furnace 1"}).secret
    floor = open_page(f"{board.url}floor/#link={secret}", width=390, service_workers="block")

    def lose_answer(route):
        route.fetch()
        route.abort()

    floor.route("**/SubmitReports", lose_answer)
    press(floor, "Breakdown")
    press(floor, "About 4 hours")
    submit(floor, {"Your name": "Ben"}, "Save")
    expect(floor.get_by_text("1 report is waiting")).to_be_visible()
    press(floor, "Take back: Furnace 1 is down")
    expect(floor.get_by_text("This report may have arrived")).to_be_visible()
    floor.unroute("**/SubmitReports")
    expect(floor.get_by_text("sent", exact=True)).to_be_visible()
    (event,) = board.reports()
    assert (event.person, when(event.report.end_time)) == ("Ben", "Tue 12:00")
    expect(floor.get_by_text("It was lost when")).to_be_visible()
    press(floor, "Take back: Furnace 1 is down")
    expect(floor.get_by_role("button", name="Breakdown")).to_be_visible()
    assert board.reports() == []


@pytest.mark.slow
def test_a_hold_keeps_the_parts_progress(board, page, export):
    board.go_to("Tue 08:00", page)
    replan(page)
    left = board.to_run("WO-1002")
    take_export(page, export("WO-1002"))
    replan(page)
    assert board.to_run("WO-1002") == {}
    take_export(page, export())
    replan(page)
    assert board.to_run("WO-1002") == left
    assert set(left) <= {2, 3}


def test_the_chart_scrolls_back_to_what_ran(board, open_page):
    board.now = "Sun 12:00"
    page = open_page(board.address)
    has_g = (
        f"import('./plan/tab.js').then(({{ timeline }}) => timeline.scene.barOf.has('{board.g}'))"
    )
    expect(page.get_by_text("About this plan")).to_be_visible()
    assert not page.evaluate(has_g)
    while not page.evaluate(has_g):
        press(page, "Earlier")
    pick(page, board.g)
    expect(page.get_by_role("complementary")).to_contain_text("done, assumed")


def test_a_held_clock_moves_only_forward(board, page):
    press(page, "Mon 1 Mar 06:00")
    submit(page, {"It is now": typed("Tue 10:00")}, "Set")
    expect(page.get_by_text("Its clock is held")).to_be_visible()
    replan(page, **{"It is now": typed("Tue 11:00")})
    assert when(board.in_force().instance.now_time) == "Tue 11:00"
    press(page, "Set the time")
    enter(page, {"It is now": typed("Tue 09:00")})
    press(page, "Set")
    expect(dialog(page)).to_contain_text("It is now: cannot be before Tue 2 Mar 11:00")
