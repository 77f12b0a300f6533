"""What a planner reports on the board, and what the next plan makes of it."""

import pytest
from playwright.sync_api import expect

from batchline.v1 import plant_pb2 as pb
from tests.support.boards import dialog, pick, press, refused, replan, submit, typed, when


def open_report(page, load):
    pick(page, load)
    press(page, "What happened…")


def report(page, load, kind, **values):
    open_report(page, load)
    submit(page, {"What happened": f"REPORT_KIND_{kind}"} | values, "Record")


@pytest.mark.slow
def test_a_load_under_a_breakdown_runs_again_and_the_breakdown_can_be_changed(board, page):
    board.go_to("Tue 09:00", page)
    replan(page)
    press(page, "Machine down")
    later = {"Machine": "Furnace 1", "From": typed("Tue 10:00")}
    assert refused(page, later, "Record").startswith("From: is after now")
    submit(page, {"From": typed("Tue 09:00"), "Until": typed("Wed 15:00")}, "Record")
    panel = page.get_by_role("complementary")
    expect(panel).to_contain_text("The plan does not finish every order")
    press(panel, "Change…")
    submit(page, {"Until": typed("Tue 15:00")}, "Record")
    assert [when(each.end_time) for each in board("ListLoads").breakdowns] == ["Tue 15:00"]
    board.go_to("Tue 09:30", page)
    replan(page)
    assert board.load(board.g).state == pb.LOAD_STATE_STOPPED
    assert board.to_run("WO-1001") == {1: 25, 2: 25}
    board.in_force()
    press(panel, "Remove…")
    submit(page, {}, "Take back")
    assert not board("ListLoads").breakdowns


@pytest.mark.slow
def test_scrap_of_a_stopped_load_starts_from_the_first_step(board, page):
    board.go_to("Tue 09:00", page)
    report(page, board.g, "STOPPED")
    report(page, board.g, "SCRAP", Quantity=5)
    replan(page)
    assert board.to_run("WO-1001") == {0: 5, 1: 25, 2: 25}


def test_scrap_is_kept_and_too_much_of_it_is_questioned(board, page):
    board.go_to("Tue 11:50", page)
    report(page, board.g, "SCRAP", Quantity=20)
    open_report(page, board.g)
    assert "press the button again" in refused(page, {"Quantity": 20}, "Record")
    assert [event.report.quantity for event in board.reports()] == ["20"]
    submit(page, {}, "Record")
    assert len(board.reports()) == 2


@pytest.mark.slow
def test_rework_waits_for_its_load_to_end(board, page):
    board.go_to("Tue 09:30", page)
    report(page, board.g, "REWORK", Quantity=5)
    replan(page)
    waiting = board.loads(order="WO-1001", state="LOAD_STATE_WAITING")
    assert board.to_run("WO-1001") == {1: 5, 2: 25}
    assert min(load.start_time.seconds for load in waiting) >= board.load(board.g).end_time.seconds


def test_an_impossible_end_names_the_load_and_the_box(board, page):
    board.go_to("Tue 09:00", page)
    open_report(page, board.g)
    said = refused(page, {"Ended": typed("Tue 11:00")}, "Record")
    assert said == f'Ended: is after now, 2027-03-02 09:00 (load "{board.g}")'
    expect(dialog(page).locator("[name=time]")).to_be_focused()
    assert board.reports() == []
