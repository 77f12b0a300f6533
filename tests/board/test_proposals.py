"""Proposals on the board: how they read, edits by hand, promises and scenarios."""

from pathlib import Path

import pytest
from google.protobuf.json_format import MessageToDict
from playwright.sync_api import expect

import batchline_files as files
from batchline.v1 import plant_pb2 as pb
from tests.support.boards import (
    dialog,
    drag,
    enter,
    open_tab,
    paste,
    pick,
    press,
    propose,
    refused,
    release,
    replan,
    stamp,
    submit,
    typed,
    when,
)

pytestmark = pytest.mark.slow

SHOP = Path(__file__).parents[2] / "benchmarks" / "shops" / "toolsteel-200.json"


def newest(board):
    return board.plan(board("ListPlans").plans[0].name)


def test_a_large_proposal_names_every_order_in_trouble(empty_board, open_page):
    board, shop = empty_board, files.read_instance(SHOP)
    first = min(order.due for order in shop.orders)
    for order in shop.orders[::4]:
        order.due = first // 4
    shop.items[0].size = 10**6
    board.create(shop, heldTime=shop.clock.origin.ToJsonString())
    page = open_page(board.address)
    propose(page)
    plan, panel = newest(board), page.get_by_role("complementary")
    troubled = {o.order for o in plan.outlooks if o.state != pb.OUTLOOK_ON_TIME}
    left_out, late = plan.totals.not_planned, plan.totals.late
    assert left_out > 0 and late > 40
    assert panel.get_by_role("heading").first.inner_text().startswith(f"Left out: {left_out} order")
    assert panel.locator("li:visible").count() < 40
    expect(page.locator(".figures")).to_contain_text(f"{200 - left_out - late} of 200")
    panel.evaluate(
        "panel => panel.querySelectorAll('details').forEach((each) => (each.open = true))"
    )
    assert set(panel.locator("button:visible").all_inner_texts()) == troubled
    release(page)
    open_tab(page, "Orders")
    press(page, f"Not planned {left_out}")
    expect(page.locator("#orders-view tbody tr")).to_have_count(left_out)


def test_a_drag_is_a_proposal_that_can_be_undone_or_repaired(board, page):
    drag(page, board.g, -14)
    expect(page.get_by_text("The edited plan breaks")).to_be_visible()
    expect(page.get_by_role("button", name="Release")).to_be_disabled()
    assert when(board.load(board.g).start_time) == "Tue 07:45"
    press(page, "Undo")
    expect(page.get_by_text("No load moves")).to_be_visible()
    press(page, "Discard")
    expect(page.get_by_text("About this plan")).to_be_visible()
    pick(page, board.g)
    press(page, "Move…")
    submit(page, {"Start": typed("Mon 14:00")}, "Move")
    page.evaluate("sessionStorage.effort = JSON.stringify({ solver: 'SOLVER_HEURISTIC' })")
    press(page, "Repair the rest")
    expect(page.get_by_text("The new plan is ready")).to_be_visible()
    release(page)
    moved = board.load(board.g)
    assert (when(moved.start_time), moved.HasField("pin")) == ("Mon 14:00", True)
    assert [plan.state for plan in board("ListPlans").plans] == [
        pb.PLAN_STATE_RELEASED,
        pb.PLAN_STATE_SUPERSEDED,
    ]
    board.in_force()
    press(page, "Unpin all")
    expect(page.get_by_text("Unpin all")).to_have_count(0)
    assert not board.load(board.g).HasField("pin")


def test_a_part_of_an_order_moves_to_a_load_of_its_own(board, page):
    pick(page, board.load_of("WO-1003", 0))
    press(page, "Move WO-1003 to another load")
    assert refused(page, {"Into": "", "Quantity": 21}, "Move").startswith("Quantity: is more than")
    assert len(board("ListPlans").plans) == 1
    submit(page, {"Quantity": 8}, "Move")
    batches = newest(board).answer.schedule.batches
    lots = [
        lot.quantity for b in batches for lot in b.lots if (lot.order, lot.step) == ("WO-1003", 0)
    ]
    assert sorted(lots) == [8, 12]


def test_nothing_can_be_put_in_the_past(board, page):
    board.go_to("Tue 09:00", page)
    replan(page)
    pick(page, load := board.load_of("WO-1003", 0))
    press(page, "Move…")
    assert refused(page, {"Start": typed("Tue 06:45")}, "Move").startswith("Start: must be from")
    press(page, "Cancel")
    drag(page, load, -24)
    expect(page.get_by_text("The edited plan")).to_be_visible()
    (moved,) = (batch for batch in newest(board).answer.schedule.batches if batch.load == load)
    assert when(moved.start_time) == "Tue 09:00"


def test_a_promise_is_after_the_real_now_and_its_sentence_comes_from_the_plan(board, page):
    board.go_to("Tue 05:00", page)
    press(page, "Promise")
    order = {"Item": "Pin", "Quantity": 60, "Material arrives": typed("Tue 06:00")}
    submit(page, order | {"Seconds to think": 1}, "Find a date")
    expect(page.get_by_role("complementary")).to_contain_text("Pin, can ship by Tue")
    later = sum(
        0 < each.previous_completion_time.seconds < each.completion_time.seconds
        for each in newest(board).outlooks
    )
    sentence = f"{later} other order" if later else "No other order ends later"
    expect(page.get_by_role("complementary")).to_contain_text(sentence)
    release(page)
    assert board.to_run("new-1") == {0: 60, 1: 60}
    assert board.order("new-1").terms.due_time.seconds > board.get().now_time.seconds
    board.in_force()


def test_late_orders_stay_late_and_a_concession_ends_with_its_cause(board, page):
    def set_due(name, time):
        open_tab(page, "Orders")
        press(page, f"Change {name}")
        submit(page, {"Due": typed(time)}, "Change")

    set_due("WO-1001", "Mon 12:00")
    replan(page)
    expect(page.locator(".figures")).to_contain_text("5 of 6")
    set_due("WO-1001", "Tue 16:00")
    replan(page)
    assert not board.in_force().concessions
    assert not board.order("WO-1001").terms.allow_late
    set_due("WO-1003", "Mon 07:00")
    replan(page)
    board.go_to("Wed 06:00", page)
    propose(page)
    expect(page.get_by_role("complementary")).to_contain_text("WO-1003 Finished late by")
    expect(page.locator(".figures")).to_contain_text("5 of 6")


def test_scenarios_are_ranked_and_change_nothing(board, page):
    for name in "WO-1001", "WO-1002", "WO-1003":
        board.edit(name, dueTime=stamp("Mon 10:00"))
    board.replan()
    model = board.get().model
    open_tab(page, "Scenarios")
    press(page, "New scenario")
    enter(page, {"Name": "Later <i>dates", "Solver": "SOLVER_HEURISTIC"})
    press(page, "Go on")
    paste(page, "Machines", "Machine\tCapacity\nFurnace 2\t90")
    paste(page, "Orders", "Order\tDue\nWO-1002\t2027-03-03 10:00")
    press(page, "Solve")
    view = page.locator("#scenarios-view")
    expect(view).to_contain_text('The best is "Later <i>dates"')
    expect(view).to_contain_text("more lateness")
    expect(view).to_contain_text("proven")
    assert (board.get().model, when(board.order("WO-1002").terms.due_time)) == (model, "Mon 10:00")

    press(page, "Change Later <i>dates")
    enter(page, {"Change machines": True})
    press(page, "Go on")
    expect(dialog(page).locator("td.changed")).to_have_text("90")
    submit(page, {}, "Solve")
    press(page, "Open Later <i>dates")
    release(page)
    assert board.get().model.stages[1].machines[1].capacity == 90
    assert when(board.order("WO-1002").terms.due_time) == "Wed 10:00"
    assert [plan.display_name for plan in board("ListPlans").plans].count("Later <i>dates") == 1


def test_what_another_tab_has_changed_is_refused_and_told(board, page):
    scenario = board.propose(displayName="A", unsolved=True)
    board.propose(displayName="B", unsolved=True)
    open_tab(page, "Scenarios")
    press(page, "Delete A")
    board("EditPlan", name=scenario.name, etag="*", edit={"batch": 0, "machine": "Oven"})
    assert "someone has edited A by hand" in refused(page, {}, "Delete")
    press(page, "Cancel")
    assert [plan.display_name for plan in board("ListPlans").plans] == ["B", "A", ""]

    open_tab(page, "Orders")
    press(page, "Change WO-1003")
    newer = MessageToDict(board.edit("WO-1003", dueTime=stamp("Thu 12:00")).order.terms)
    said = refused(page, {"Priority": 3}, "Change")
    assert "Due is now Thu 4 Mar 12:00, and was Wed 3 Mar 12:00" in said
    assert MessageToDict(board.order("WO-1003").terms) == newer
    submit(page, {}, "Change")
    assert MessageToDict(board.order("WO-1003").terms) == newer | {"priority": 3}


def test_downloads_are_of_the_plan_in_force_with_its_pins(board, page, tmp_path):
    pick(page, board.g)
    press(page, "Pin")
    expect(page.get_by_role("button", name="Unpin")).to_be_visible()
    open_tab(page, "Load lists")
    expect(page.locator("#lists-view article")).to_have_count(4)
    with page.expect_download() as download:
        press(page, "Excel")
    download.value.save_as(path := tmp_path / download.value.suggested_filename)
    update = files.read_update(path, board.in_force().instance)
    assert [update.plan.batches[pin.batch].load for pin in update.pins] == [board.g]
