"""A plant's record of orders that feed others, and of machines that parts block."""

import pytest

from batchline.field_errors import InvalidInputError
from batchline.v1 import plant_pb2 as pb
from tests.support.builders import changed
from tests.support.records import POTTERY, at, hours, lots, said, terms

FRAME = {"id": "Frame", "route": [{"stage": "Sand", "duration": 60}]}
TILES = {"orderId": "A", "item": "Tile", "quantity": "10"}
MOSAIC = terms("M", due=14, item="Frame", inputs=[{"order": "A", "minWait": "3600s"}])


@pytest.fixture
def mosaic(calls):
    """A is glazed in L1 from 7, and fired in L2 until 12. M needs it an hour later, in L3."""
    calls.create(POTTERY | {"items": [*POTTERY["items"], FRAME]})
    calls.send(TILES, MOSAIC)
    plan = calls.replan()
    assert lots(plan, "A") == [("Booth", 7, 10), ("Kiln", 8, 10)]
    assert lots(plan, "M") == [("Bench", 13, 10)]
    return calls


def test_an_input_with_no_date_is_on_time_whenever_it_ends(mosaic):
    assert mosaic.order("A").outlook.state == pb.OUTLOOK_ON_TIME


def test_an_input_that_overruns_delays_what_it_feeds(mosaic):
    mosaic.now = 11
    mosaic.report("RUNNING", load="L2", endTime=at(15))
    assert "input A" in mosaic.order("M").outlook.reason
    assert lots(mosaic.replan(), "M") == [("Bench", 16, 10)]
    assert mosaic.order("M").outlook.state == pb.OUTLOOK_LATE
    assert "A" in mosaic.order("M").outlook.reason


def test_a_load_is_not_assumed_to_start_without_its_input(mosaic):
    mosaic.now = 11
    mosaic.report("RUNNING", load="L2", endTime=at(15))
    mosaic.now = 14.5
    assert mosaic.load("L3").state == pb.LOAD_STATE_WAITING
    assert "input A" in mosaic.load("L3").message


def test_a_scrapped_input_is_made_again_before_what_it_feeds(mosaic):
    mosaic.now = 12.5
    mosaic.report("SCRAP", order="A", step=1, quantity="2")
    plan = mosaic.replan()
    assert lots(plan, "A") == [("Booth", 12.5, 2), ("Kiln", 13.5, 2)]
    assert lots(plan, "M") == [("Bench", 18.5, 10)]


@pytest.mark.parametrize("is_closed", [False, True])
def test_a_finished_input_still_has_its_least_wait(mosaic, is_closed):
    mosaic.now = 12.5
    mosaic.report("DONE", 12.5, load="L2")
    if is_closed:
        mosaic.send(MOSAIC)
    assert lots(mosaic.replan(), "M") == [("Bench", 13.5, 10)]


def test_an_input_on_hold_keeps_its_consumer_out_of_the_plan(mosaic):
    mosaic.edit("A", state="ORDER_STATE_ON_HOLD")
    assert not mosaic.replan().answer.schedule.batches
    assert "input A is on hold" in mosaic.order("M").outlook.reason


def test_an_input_that_feeds_nothing_any_more_is_left_out_and_says_so(mosaic):
    mosaic.send(TILES)
    assert not mosaic.replan().answer.schedule.batches
    assert "feeds no order" in mosaic.order("A").outlook.reason


def test_the_parts_of_a_split_input_all_come_first(mosaic):
    halves = [
        TILES | {"orderId": name, "quantity": "5", "dueTime": at(99)} for name in ("A1", "A2")
    ]
    mosaic.send(*halves, MOSAIC, splits=[{"order": "A", "into": ["A1", "A2"]}])
    plan = mosaic.replan()
    assert [lots(plan, name)[-1][1] for name in ("A1", "A2", "M")] == [8, 8, 13]


def test_a_promise_waits_for_its_input(mosaic):
    asked = {"orderId": "N", "item": "Frame", "quantity": "1", "inputs": [{"order": "A"}]}
    assert hours(mosaic.promise(asked).promised_order.due_time) == 6


@pytest.mark.parametrize(
    ("order", "words"),
    [
        (TILES | {"inputs": [{"order": "M"}]}, '"A" needs "M"'),
        (TILES | {"inputs": [{"order": "Z"}]}, 'no order "Z"'),
        (TILES | {"orderId": "B"}, "dueTime: is required, unless"),
    ],
)
def test_a_cycle_an_unknown_order_and_a_lone_order_with_no_date_are_refused(mosaic, order, words):
    with pytest.raises(InvalidInputError, match=words):
        mosaic.send(order, wholeBook=False)


@pytest.fixture
def blocking(calls):
    """Glazed tiles stay in the booth. A is fired in L3 from 8 to 12, and B is glazed at 11."""
    calls.create(changed(POTTERY, {"stages[0].storage": 0}))
    calls.send(terms("A"), terms("B", due=16))
    plan = calls.replan()
    assert lots(plan, "B") == [("Booth", 11, 10), ("Kiln", 12, 10)]
    calls.now = 8
    calls.report("MACHINE_DOWN", 7.5, machine="Kiln", endTime=at(20))
    return calls


def test_a_blocked_machine_is_not_free_in_the_next_plan(blocking):
    plan = blocking.replan(9)
    assert lots(plan, "A")[-1] == ("Kiln", 20, 10)
    assert lots(plan, "B")[0][1] >= 20
    assert (8 * 60, 20 * 60) in [(w.start, w.end) for w in plan.answer.machines[0].blocked]


def test_a_load_is_not_assumed_to_start_in_a_blocked_machine(blocking):
    blocking.now = 13
    assert blocking.parts("B") == {0: 10}
    assert "still held parts of order A" in said(blocking("ListNotices"))
