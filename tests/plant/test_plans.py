"""Proposals, their edits, and what it takes to release one."""

import pytest

from batchline.field_errors import InvalidInputError
from batchline.v1 import plant_pb2 as pb
from batchline_plant.errors import RefusedError
from batchline_plant.limits import PlantLimits
from batchline_plant.service import PlantService
from tests.support.records import PLANT, POTTERY, QUICK, Calls, at, hours, lots, said, terms

A, B = terms("A"), terms("B", due=36)


def ids(plan):
    return {(b.machine, b.lots[0].order): b.load for b in plan.answer.schedule.batches}


def refusal(calls, plan):
    with pytest.raises(RefusedError) as refused:
        calls.release(plan)
    assert refused.value.reason == "RELEASE_REFUSED"
    return refused.value.message


def with_machine(stage, **machine):
    stages = [
        s | {"machines": [*s["machines"], machine]} if s["id"] == stage else s
        for s in POTTERY["stages"]
    ]
    return POTTERY | {"stages": stages}


def test_a_load_keeps_its_id_when_it_moves_and_a_new_one_gets_its_own_on_release(pottery):
    before = ids(pottery.plan(f"{PLANT}/plans/1"))
    pottery.send(A, terms("B", due=30), terms("C", due=60))
    proposal = pottery.propose()
    assert ids(proposal) == before | {("Booth", "C"): "", ("Kiln", "C"): ""}
    assert ids(pottery.release(proposal)) == before | {("Booth", "C"): "L5", ("Kiln", "C"): "L6"}
    assert hours(pottery.load("L4").planned.start_time) == 26
    first = pottery.plan(f"{PLANT}/plans/1")
    assert (first.state, lots(first, "B")[-1]) == (pb.PLAN_STATE_SUPERSEDED, ("Kiln", 32, 10))


def test_a_concession_belongs_to_its_plan_and_the_next_tries_for_the_true_date(pottery):
    [down] = pottery.report("MACHINE_DOWN", machine="Kiln", endTime=at(20)).receipts
    assert [each.order for each in pottery.replan().answer.concessions] == ["A"]
    assert not pottery.order("A").terms.allow_late
    pottery("RetractReport", name=down.event)
    plan = pottery.replan(1)
    assert (lots(plan, "A")[-1], list(plan.answer.concessions)) == (("Kiln", 8, 10), [])


def test_a_strict_proposal_has_no_schedule_where_a_date_is_lost(pottery):
    pottery.report("MACHINE_DOWN", machine="Kiln", endTime=at(20))
    plan = pottery.propose(strict=True)
    assert plan.answer.diagnosis.findings
    with pytest.raises(RefusedError, match="no schedule"):
        pottery.release(plan)


def test_nothing_is_planned_or_promised_in_the_past(calls):
    calls.now = 200
    calls.create(POTTERY | {"orders": [{"id": "A", "item": "Tile", "quantity": 10, "due": 720}]})
    assert lots(calls.replan(), "A")[0] == ("Booth", 200, 10)
    order = {"orderId": "C", "item": "Tile", "quantity": "10"}
    assert hours(calls.promise(order).promised_order.due_time) == 209
    with pytest.raises(InvalidInputError, match="nowTime: is before the plant's last change"):
        calls.propose(nowTime=at(199))


def test_the_clock_can_be_held_and_only_a_later_time_moves_it(calls):
    calls.create(heldTime=at(2))
    calls.now = 500
    assert hours(calls("GetPlant", name=PLANT).plant.now_time) == 2
    for now in 5, 6:  # the second import changes no order
        calls.send(A, nowTime=at(now))
        assert hours(calls("GetPlant", name=PLANT).plant.now_time) == now
    assert hours(calls.update(heldTime=None).plant.now_time) == 500


def test_a_plan_for_tomorrow_leaves_tonights_loads_as_they_are(pottery):
    pottery.release(pottery.propose(nowTime=at(24)))
    assert [load.state for load in pottery.loads(order="A")] == [pb.LOAD_STATE_WAITING] * 2
    pottery.now = 40
    assert (pottery.parts("A"), pottery.parts("B")) == ({2: 10}, {2: 10})


def test_a_promise_adds_its_order_only_when_it_is_released_and_keeps_pins(pottery):
    pottery(
        "UpdateLoad", load={"name": f"{PLANT}/loads/L2", "etag": "*", "pin": "PIN_KIND_UNSPECIFIED"}
    )
    pottery.now = 4
    plan = pottery.promise({"orderId": "C", "item": "Tile", "quantity": "10"})
    assert (hours(plan.promised_order.due_time), lots(plan, "A")[-1]) == (16, ("Kiln", 8, 10))
    revision = plan.answer.revision
    assert revision.waiting_batches == 4
    assert sum(not move.HasField("old_batch") for move in revision.moves) == 2
    assert len(pottery("ListOrders").orders) == 2
    pottery.release(plan)
    assert hours(pottery.order("C").terms.due_time) == 16
    assert not pottery.propose().answer.revision.moves
    assert pottery.load("L2").HasField("pin")


def test_pins_and_the_frozen_period_belong_to_the_plant(pottery):
    pottery.update(frozenPeriod="36000s")
    pottery("UpdateLoad", load={"name": f"{PLANT}/loads/L4", "etag": "*", "pin": "PIN_KIND_TIME"})
    pottery.send(terms("A", due=90), terms("B", due=100))
    for now in 0, 1:
        plan = pottery.replan(now, minGain=0)
        assert (lots(plan, "A")[-1], lots(plan, "B")[-1]) == (("Kiln", 8, 10), ("Kiln", 32, 10))


def test_an_edit_is_checked_and_can_be_undone(pottery):
    plan = pottery.propose()
    fire = next(i for i, b in enumerate(plan.answer.schedule.batches) if b.load == "L4")
    edited = pottery(
        "EditPlan", name=plan.name, etag=plan.etag, edit={"batch": fire, "startTime": at(20)}
    )
    assert "before" in edited.violations[0].message
    assert edited.violations[0].message.rstrip(".") in refusal(pottery, plan)
    with pytest.raises(RefusedError, match="has changed since"):
        pottery("UndoPlanEdit", name=plan.name, etag=plan.etag)
    glaze = next(i for i, b in enumerate(plan.answer.schedule.batches) if b.load == "L3")
    mended = pottery(
        "EditPlan", name=plan.name, etag="*", edit={"batch": glaze, "startTime": at(19)}
    )
    assert (list(mended.violations), mended.plan.edit_count) == ([], 2)
    assert pottery("UndoPlanEdit", name=plan.name, etag="*").violations == edited.violations
    pottery("UndoPlanEdit", name=plan.name, etag="*")
    assert pottery.plan(plan.name).answer == plan.answer


def test_some_lots_can_move_to_a_load_of_their_own_and_back(pottery):
    plan = pottery.propose()
    glaze = next(i for i, b in enumerate(plan.answer.schedule.batches) if b.load == "L3")
    some = {"batch": glaze, "lots": [{"order": "B", "quantity": "4"}], "startTime": at(20)}
    pottery("EditPlan", name=plan.name, etag="*", edit=some)
    assert lots(pottery.plan(plan.name), "B") == [
        ("Booth", 20, 4),
        ("Booth", 31, 6),
        ("Kiln", 32, 10),
    ]
    pottery("EditPlan", name=plan.name, etag="*", edit={"batch": 4, "joinBatch": glaze})
    assert ids(pottery.release(plan)) == ids(plan)


def test_no_edit_puts_a_load_in_the_past_or_moves_one_that_has_begun(pottery):
    pottery.now = 9
    plan = pottery.propose()
    indices = {batch.load: index for index, batch in enumerate(plan.answer.schedule.batches)}
    for load, start, field in ("L3", 8, "edit.startTime"), ("L2", 20, "edit.batch"):
        with pytest.raises(InvalidInputError) as refused:
            pottery(
                "EditPlan",
                name=plan.name,
                etag="*",
                edit={"batch": indices[load], "startTime": at(start)},
            )
        assert refused.value.errors[0].field == field


def test_a_what_if_changes_the_plant_only_when_released_and_keeps_changes_made_since(pottery):
    what_if = {"model": with_machine("Fire", id="K2", capacity=10), "orders": [terms("C")]}
    plan = pottery.propose(displayName="A second kiln", whatIf=what_if)
    assert not plan.answer.concessions
    assert len(pottery("GetPlant", name=PLANT).plant.model.stages[1].machines) == 1
    pottery.update(model=with_machine("Sand", id="Belt", capacity=5))
    again = pottery.propose(whatIfPlan=plan.name)
    assert (again.display_name, [o.order_id for o in again.what_if.orders]) == (
        "A second kiln",
        ["C"],
    )
    pottery.release(plan)
    stages = pottery("GetPlant", name=PLANT).plant.model.stages
    assert [len(stage.machines) for stage in stages] == [1, 2, 2]
    assert pottery.order("C").terms.quantity == "10"


def test_orders_that_change_after_a_proposal_do_not_stop_its_release(pottery):
    plan = pottery.propose()
    pottery.send(terms("A", 5, due=9), terms("C"))
    assert "orders A, C and B" in said(pottery("ReleasePlan", name=plan.name, etag=plan.etag))


def test_a_report_that_nearly_agrees_does_not_stop_a_release(pottery):
    pottery.now = 6.9
    plan = pottery.propose()
    pottery.now = 7.1
    pottery.report("STARTED", load="L1")
    assert pottery.release(plan).state == pb.PLAN_STATE_RELEASED


@pytest.mark.parametrize(
    ("report", "reason"),
    [
        ({"kind": "MACHINE_DOWN", "machine": "Kiln"}, "Kiln"),
        ({"kind": "STOPPED", "load": "L1"}, "stopped"),
        ({"kind": "RUNNING", "load": "L1", "endTime": at(9)}, "order A"),
        ({"kind": "SCRAP", "load": "L1", "quantity": "1"}, "A"),
    ],
)
def test_a_newer_report_that_contradicts_a_proposal_stops_its_release(pottery, report, reason):
    pottery.now = 7.5
    plan = pottery.propose()
    [receipt] = pottery.report(**report).receipts
    assert reason in refusal(pottery, plan)
    pottery("RetractReport", name=receipt.event)
    pottery.release(plan)


@pytest.mark.parametrize(("delay", "is_released"), [(0.2, True), (0.5, False)])
def test_a_plan_that_starts_at_once_can_be_released_for_some_minutes(pottery, delay, is_released):
    pottery.send(A, B, terms("C", due=5))
    plan = pottery.propose()
    pottery.now = delay
    if is_released:
        pottery.release(plan)
        assert pottery.parts("C") == {(0, "L5"): 10}
    else:
        assert "time had passed" in refusal(pottery, plan)


def test_an_old_proposal_that_agrees_with_what_has_run_since_can_be_released(pottery):
    plan = pottery.propose()
    pottery.now = 10
    pottery.release(plan)
    assert pottery.parts("A") == {(1, "L2"): 10}


def test_a_proposal_waits_for_a_solver_and_can_be_deleted_or_given_up(pottery):
    service = pottery.service = PlantService(pottery.database, clock=lambda: 0)
    names = [pottery("ProposePlan", **QUICK).plan.name for _ in range(3)]
    keys = service.unsolved()
    pottery("DeletePlan", name=names[0])
    service.fail(keys[1], "No solver.")
    assert [service.time_limit(key) for key in keys] == [0, 0, 60]
    for key in keys:
        service.solve(key)
    states = [plan.state for plan in pottery("ListPlans").plans]
    assert states == [pb.PLAN_STATE_PROPOSED, pb.PLAN_STATE_FAILED, pb.PLAN_STATE_RELEASED]


def test_old_proposals_make_way_unless_they_have_a_name(tmp_path):
    calls = Calls(tmp_path / "plant.db", limits=PlantLimits(max_proposals=2))
    calls.create()
    for name in "first", "", "second":
        calls.propose(displayName=name)
    assert [plan.display_name for plan in calls("ListPlans").plans] == ["second", "first"]
    with pytest.raises(InvalidInputError, match="max_proposals"):
        calls.propose()
    calls.database.close()


def test_a_changed_priority_or_margin_takes_effect(calls):
    calls.create()
    calls.send(terms("A", due=2), terms("B", due=2), terms("C", due=60))
    plan = calls.replan()
    later = max("AB", key=lambda name: lots(plan, name)[-1][1])
    calls.edit(later, priority=5)
    calls.edit("C", margin="7200s")
    plan = calls.replan()
    assert (lots(plan, later)[-1], lots(plan, "C")[-1]) == (("Kiln", 1, 10), ("Kiln", 54, 10))


def test_a_plan_has_each_of_its_bounds_once(pottery):
    criteria = [bound.criterion for bound in pottery.propose().answer.bounds]
    assert criteria and criteria == sorted(set(criteria))
