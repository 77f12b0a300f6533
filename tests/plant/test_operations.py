"""A plan as ERPs hold it. In the pottery, A is glazed from 7 to 8 and fired until 12."""

from copy import deepcopy

import pytest

from batchline.v1 import plant_pb2 as pb
from batchline_plant.errors import RefusedError
from tests.support.records import PLANT, POTTERY, at, hours, terms

FIRST = f"{PLANT}/plans/1"


def operations(calls, **filters):
    """By order and step: the state, start, end and remaining quantity."""
    return {
        (x.order, x.step): (
            pb.OperationState.Name(x.state).removeprefix("OPERATION_STATE_"),
            *(hours(getattr(x, n)) if x.HasField(n) else None for n in ("start_time", "end_time")),
            x.remaining_quantity,
        )
        for x in calls("ListOperations", **filters).operations
    }


def test_an_operation_sums_up_its_loads(calls):
    model = deepcopy(POTTERY)
    model["stages"][1]["machines"].insert(0, {"id": "Small", "capacity": 4})
    model["items"][0]["quantityUnit"] = {"decimals": 1}
    calls.create(model)
    calls.send(terms("A", "1.4", due=6, customFields={"Key": "0042"}))
    assert not calls("ListOperations").operations
    plan = calls.replan()
    listed = calls("ListOperations")
    firing = [load for load in calls.loads() if load.lots[0].step == 1]
    last = listed.operations[1]
    assert (listed.plan, last.item, last.stage, last.quantity) == (plan.name, "Tile", "Fire", "1.4")
    assert (last.machines, dict(last.custom_fields)) == (["Kiln", "Small"], {"Key": "0042"})
    assert sorted(last.loads) == sorted(load.load_id for load in firing)
    assert (hours(last.start_time), hours(last.end_time)) == (2, 6)


def test_work_that_runs_as_planned_is_no_change(pottery):
    pottery.replan(9)
    assert operations(pottery) == {
        ("A", 0): ("DONE", 7, 8, "0"),
        ("A", 1): ("STARTED", 8, 12, "10"),
        ("B", 0): ("PLANNED", 31, 32, "10"),
        ("B", 1): ("PLANNED", 32, 36, "10"),
    }
    assert operations(pottery, plan=FIRST)["A", 0] == ("PLANNED", 7, 8, "10")
    assert operations(pottery, changedSince=FIRST) == {}
    pottery.replan(20)
    assert {order for order, _ in operations(pottery)} == {"B"}
    assert operations(pottery, changedSince=FIRST) == {}


def test_a_step_that_is_partly_done_keeps_its_first_start_for_weeks(pottery):
    pottery.now = 8
    pottery.report("SCRAP", load="L1", quantity="4")
    pottery.edit("A", dueTime=at(500), releaseTime=at(400))
    for now in 13, 200, 300:
        pottery.replan(now)
    glazing = pottery("ListOperations").operations[0]
    assert operations(pottery)["A", 0] == ("STARTED", 7, 496, "4")
    assert (glazing.quantity, glazing.loads[0], len(glazing.loads)) == ("10", "L1", 2)


@pytest.mark.parametrize("now", [1, 20])
@pytest.mark.parametrize("state", ["ORDER_STATE_ON_HOLD", "ORDER_STATE_CLOSED"])
def test_an_order_that_leaves_the_plan_shows_as_a_change(pottery, state, now):
    pottery.edit("A", state=state)
    pottery.replan(now)
    gone = ("NOT_PLANNED", None, None, "10")
    assert operations(pottery, changedSince=FIRST) == {("A", 0): gone, ("A", 1): gone}


def test_an_order_that_is_left_out_is_listed(pottery):
    pottery.now = 7.5
    pottery.report("MACHINE_DOWN", machine="Kiln")
    assert {order.id for order in pottery.replan(9).answer.left_out_orders} == {"A", "B"}
    listed = operations(pottery)
    assert listed["A", 0] == ("DONE", 7, 8, "0")
    assert listed["A", 1] == ("NOT_PLANNED", None, None, "10")
    assert set(operations(pottery, changedSince=FIRST)) == {("A", 1), ("B", 0), ("B", 1)}


def test_a_step_that_leaves_the_route_shows_as_a_change(pottery):
    model = deepcopy(POTTERY)
    del model["items"][0]["route"][1]
    pottery.update(model=model)
    pottery.replan()
    assert operations(pottery, changedSince=FIRST)["A", 1] == ("NOT_PLANNED", None, None, "0")


def test_all_pages_are_of_one_plan(pottery):
    whole, first = pottery("ListOperations").operations, pottery("ListOperations", pageSize=3)
    pottery.edit("B", dueTime=at(20))
    pottery.replan()
    rest = pottery("ListOperations", pageSize=3, pageToken=first.next_page_token)
    assert ([*first.operations, *rest.operations], rest.plan) == (list(whole), FIRST)
    assert set(operations(pottery, changedSince=FIRST)) == {("B", 0), ("B", 1)}


def test_a_plan_that_breaks_a_rule_does_not_go_to_an_erp(pottery):
    plan = pottery.propose()
    assert operations(pottery, plan=plan.name) == operations(pottery)
    with pytest.raises(RefusedError, match="has not been released"):
        operations(pottery, changedSince=plan.name)
    pottery("EditPlan", name=plan.name, etag="*", edit={"batch": 0, "startTime": at(50)})
    with pytest.raises(RefusedError, match="breaks a rule"):
        operations(pottery, plan=plan.name)


def test_a_renamed_order_keeps_its_edits_pins_loads_and_operations(pottery):
    pottery.edit("A", priority=9)
    pin = {"name": f"{PLANT}/loads/L2", "etag": "*", "pin": "PIN_KIND_TIME"}
    pottery("UpdateLoad", load=pin)
    for now, old, new in (1, "A", "A2"), (8, "A2", "A3"):
        pottery.now, splits = now, [{"order": old, "into": [new]}]
        pottery.send(terms(new, customFields={"Id": new}), terms("B", due=36), splits=splits)
    assert (pottery.order("A3").terms.priority, pottery.load("L2").HasField("pin")) == (9, True)
    for _ in range(2):
        listed = pottery("ListOperations").operations[:2]
        found = [(x.order, *x.loads, x.custom_fields["Id"]) for x in listed]
        assert found == [("A3", "L1", "A3"), ("A3", "L2", "A3")]
        assert operations(pottery, changedSince=FIRST) == {}
        pottery.replan()
