"""What a planner does on a board in a week, on the template's plant, at the service's level.

Times are hours from Monday 1 March 2027, 00:00 in the plant's zone. G is WO-1001's hardening.
"""

from copy import deepcopy
from datetime import datetime, timedelta

import pytest
from google.protobuf.json_format import MessageToDict

from batchline.field_errors import InvalidInputError
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import replan_pb2
from batchline_plant.errors import RefusedError
from tests.support.records import MONDAY, PLANT, Calls, at, said
from tests.support.templates import template_instance

ORIGIN = (datetime.fromisoformat("2027-03-01T00:00+01:00").timestamp() - MONDAY) / 3600
TUESDAY, WEDNESDAY, THURSDAY = 24, 48, 72


def on(hour):
    return at(ORIGIN + hour)


def hour_of(stamp):
    return (stamp.seconds - MONDAY) / 3600 - ORIGIN


class Shop(Calls):
    def go_to(self, hour):
        self.now = ORIGIN + hour

    def replan_at(self, hour):
        return self.replan(ORIGIN + hour)

    def send_book(self, **states):
        """The export of an ERP that knows nothing of the floor."""
        orders = [{**t, "state": states.get(t["orderId"], t["state"])} for t in self.book]
        return self.send(*orders)

    def to_run(self, order):
        """By step, how many parts the plan in force has yet to start."""
        found = {}
        for load in self.loads(order=order, state="LOAD_STATE_WAITING"):
            for lot in (lot for lot in load.lots if lot.order == order):
                found[lot.step] = found.get(lot.step, 0) + int(lot.quantity)
        return found

    def model(self):
        return MessageToDict(self("GetPlant", name=PLANT).plant.model)

    def take_down(self, number, start, end):
        """Gives a furnace this downtime in the model."""
        model = self.model()
        window = {"startTime": on(start), "endTime": on(end)}
        model["stages"][1]["machines"][number - 1]["downtime"] = [window] if end else []
        return self.update(model=model)

    def drag(self, load, hour, plan=None):
        plan = plan or self.propose(unsolved=True)
        index = [batch.load for batch in plan.answer.schedule.batches].index(load.load_id)
        self("EditPlan", name=plan.name, etag="*", edit={"batch": index, "startTime": on(hour)})
        return self.plan(plan.name)


@pytest.fixture
def shop(tmp_path):
    shop = Shop(tmp_path / "plant.db")
    shop.go_to(6)
    shop.create(MessageToDict(template_instance()))
    shop.replan()
    shop.book = [MessageToDict(order.terms) for order in shop("ListOrders").orders]
    (g,) = (load for load in shop.loads(order="WO-1001") if load.machine.startswith("Furnace"))
    assert (g.machine, hour_of(g.start_time)) == ("Furnace 1", TUESDAY + 7.75)
    shop.g = g.load_id
    yield shop
    shop.database.close()


def outlooks(plan):
    return {outlook.order: outlook for outlook in plan.outlooks}


def test_finished_orders_stay_finished(shop):
    shop.replan_at(TUESDAY + 18)
    shop.replan()
    shop.send_book()
    shop.replan()
    assert shop.to_run("WO-1001") == shop.to_run("WO-1002") == {}
    assert shop.order("WO-1001").state == pb.ORDER_STATE_FINISHED


def test_a_hold_keeps_the_parts_progress(shop):
    shop.replan_at(TUESDAY + 8)
    left = shop.to_run("WO-1002")
    shop.send_book(**{"WO-1002": "ORDER_STATE_ON_HOLD"})
    assert "WO-1002" not in outlooks(shop.replan())
    shop.send_book()
    shop.replan()
    assert shop.to_run("WO-1002") == left
    assert set(left) <= {2, 3}


def test_shipping_short_and_a_priority_outlast_an_import(shop):
    shop.go_to(TUESDAY + 12)
    shop.report("SCRAP", load=shop.g, quantity="5", shipShort=True)
    shop.edit("WO-1006", priority=9)
    shop.replan()
    shop.send_book()
    shop.replan()
    assert (shop.order("WO-1001").terms.quantity, shop.to_run("WO-1001")) == ("20", {2: 20})
    assert shop.order("WO-1006").terms.priority == 9


def test_a_new_machine_changes_nothing_else(shop):
    shop.go_to(TUESDAY + 10)
    shop.report("MACHINE_DOWN", machine="Furnace 2", endTime=on(THURSDAY))
    shop.replan()
    before, model = shop("ListLoads"), shop.model()
    model["stages"][2]["machines"].append({"id": "Oven 2", "capacity": 80})
    changed = shop.update(model=model)
    assert (hour_of(changed.plant.now_time), list(changed.notices)) == (TUESDAY + 10, [])
    assert shop("ListLoads") == before


@pytest.mark.parametrize("is_reported", [True, False])
def test_a_load_under_downtime_is_lost(shop, is_reported):
    shop.replan_at(TUESDAY + 9)
    if is_reported:
        told = shop.report("MACHINE_DOWN", machine="Furnace 1", endTime=on(TUESDAY + 15))
    else:
        told = shop.take_down(1, TUESDAY + 9, TUESDAY + 15)
    assert "is taken as lost" in said(told)
    outlook = shop.order("WO-1001").outlook
    assert (outlook.state, "25 parts at step 2" in outlook.reason) == (pb.OUTLOOK_NOT_PLANNED, True)
    shop.replan_at(TUESDAY + 9.5)
    assert shop.load(shop.g).state == pb.LOAD_STATE_STOPPED
    assert shop.to_run("WO-1001") == {1: 25, 2: 25}


@pytest.mark.parametrize("kinds", [("STOPPED", "SCRAP"), ("SCRAP", "STOPPED")])
def test_scrap_of_a_stopped_load_starts_from_the_first_step(shop, kinds):
    shop.go_to(TUESDAY + 9)
    for kind in kinds:
        shop.report(kind, load=shop.g, quantity="5" if kind == "SCRAP" else "")
    assert shop.parts("WO-1001") == {0: 5, 1: 20}
    shop.replan()
    assert shop.to_run("WO-1001") == {0: 5, 1: 25, 2: 25}


def test_scrap_is_kept_and_too_much_of_it_is_questioned(shop):
    shop.go_to(TUESDAY + 12)
    scrap = {"kind": "REPORT_KIND_SCRAP", "load": shop.g, "quantity": "20"}
    assert not shop("SubmitReports", reports=[scrap]).notices
    (doubt,) = shop("SubmitReports", reports=[scrap], validateOnly=True).notices
    assert (doubt.kind, doubt.load) == (replan_pb2.NOTICE_KIND_CONTRADICTION, shop.g)
    assert shop.parts("WO-1001") == {0: 20, 2: 5}


def test_rework_waits_for_its_load_to_end(shop):
    shop.go_to(TUESDAY + 9)
    shop.report("REWORK", load=shop.g, quantity="5")
    shop.replan()
    waiting = shop.loads(order="WO-1001", state="LOAD_STATE_WAITING")
    assert shop.to_run("WO-1001") == {1: 5, 2: 25}
    assert min(hour_of(load.start_time) for load in waiting) >= TUESDAY + 11.75
    assert shop("ListOperations").operations[0].item == "Gear"


def test_nothing_can_be_put_in_the_past(shop):
    stale = shop.propose(unsolved=True)
    shop.go_to(TUESDAY + 9)
    for plan in stale, None:
        with pytest.raises(InvalidInputError, match=r"edit\.startTime"):
            shop.drag(shop.loads(order="WO-1003")[0], TUESDAY + 6.75, plan)


def test_time_does_not_run_back(shop):
    shop.replan_at(TUESDAY + 9)
    with pytest.raises(InvalidInputError, match="is after now"):
        shop.report("MACHINE_DOWN", ORIGIN + TUESDAY + 10, machine="Furnace 1")
    with pytest.raises(InvalidInputError, match="time does not run back"):
        shop.propose(nowTime=on(22))


def test_a_promise_is_after_the_real_now_and_shows_whom_it_delays(shop):
    shop.go_to(TUESDAY + 6)
    plan = shop.promise({"orderId": "New", "item": "Gear", "quantity": "30"})
    assert hour_of(plan.promised_order.due_time) > TUESDAY + 6
    before = {order.terms.order_id: order.completion_time for order in shop("ListOrders").orders}
    shop.release(plan)
    for name, completion in before.items():
        outlook = outlooks(plan)[name]
        assert outlook.previous_completion_time == completion
        assert outlook.completion_time == shop.order(name).completion_time
    shop.replan()
    assert shop.to_run("New") == {0: 30, 1: 30, 2: 30}


def test_an_order_that_finished_late_stays_late(shop):
    shop.edit("WO-1001", dueTime=on(8))
    first = shop.replan()
    lateness = outlooks(first)["WO-1001"].lateness
    assert lateness.ToTimedelta() > timedelta(hours=4)
    assert shop.order("WO-1001").outlook.reason == outlooks(first)["WO-1001"].reason != ""
    plan = shop.replan_at(TUESDAY + 18)
    shop.edit("WO-1001", state="ORDER_STATE_CLOSED")
    for late in plan.outlooks[0], shop.order("WO-1001").outlook:
        assert (late.order, late.state, late.finished) == ("WO-1001", pb.OUTLOOK_LATE, True)
        assert late.lateness == lateness
    assert (plan.totals.late, plan.totals.lateness) == (1, lateness)
    ranked = shop("ComparePlans", plans=[first.name, plan.name]).plans
    assert all("1 order late" in each.message for each in ranked)


@pytest.mark.parametrize("unsolved", [True, False])
def test_a_concession_ends_with_its_cause(shop, unsolved):
    shop.edit("WO-1001", dueTime=on(12))
    shop.replan()
    assert [c.order for c in shop.propose(unsolved=unsolved).answer.concessions] == ["WO-1001"]
    shop.edit("WO-1001", dueTime=on(TUESDAY + 16))
    plan = shop.replan(unsolved=unsolved)
    assert not plan.answer.concessions
    assert not shop.order("WO-1001").terms.allow_late


def test_a_comparison_says_which_is_better_and_what_is_proven(shop):
    for name in "WO-1001", "WO-1002", "WO-1003":
        shop.edit(name, dueTime=on(10))
    model = shop.model()
    furnaces = model["stages"][1]["machines"]
    furnaces.append(deepcopy(furnaces[0]) | {"id": "Furnace 3", "initialRecipe": "930 C"})
    plain = shop.propose(displayName="As it is", minGain=0)
    larger = shop.propose(displayName="Third furnace", minGain=0, whatIf={"model": model})
    broken = shop.propose(unsolved=True)
    compared = shop("ComparePlans", plans=[plain.name, larger.name, broken.name])
    assert plain.totals.lateness.seconds > larger.totals.lateness.seconds
    assert [each.rank for each in compared.plans] == [2, 1, 0]
    assert compared.message.startswith('The best is "Third furnace". The next, "As it is", has')
    assert "more lateness" in compared.message
    assert ["proven" in each.message for each in compared.plans] == [True, True, False]
    assert compared.plans[2].message == f"It breaks {len(broken.violations)} rules."


def test_what_another_tab_has_changed_is_not_deleted_or_overwritten(shop):
    plan, order = shop.propose(unsolved=True), shop.order("WO-1003")
    shop.drag(shop.load(shop.g), TUESDAY + 7.5, plan)
    shop.edit("WO-1003", dueTime=on(THURSDAY))
    with pytest.raises(RefusedError, match="plan 2 has changed"):
        shop("DeletePlan", name=plan.name, etag=plan.etag)
    with pytest.raises(RefusedError, match="has changed"):
        shop("UpdateOrder", order=MessageToDict(order), updateMask="terms.dueTime")


def test_downtime_says_what_it_upsets_and_can_be_removed(shop):
    notices = shop.take_down(1, TUESDAY + 10, TUESDAY + 11).notices
    assert [(notice.load, notice.machine) for notice in notices] == [(shop.g, "Furnace 1")]
    assert shop.order("WO-1001").outlook.state == pb.OUTLOOK_NOT_PLANNED
    assert not shop.take_down(1, 0, 0).notices
    assert shop.order("WO-1001").HasField("completion_time")


def test_downtime_ahead_of_a_running_load_is_pointed_out(shop):
    shop.go_to(TUESDAY + 9)
    assert [notice.load for notice in shop.take_down(1, TUESDAY + 10, TUESDAY + 11).notices] == [
        shop.g
    ]


def test_a_breakdown_can_be_shortened_and_removed(shop):
    shop.go_to(7)
    down = {"machine": "Furnace 1", "time": ORIGIN + 6.5}
    shop.report("MACHINE_DOWN", **down, endTime=on(THURSDAY))
    (event,) = shop("ListLoads").breakdowns[0].events
    correction = {"endTime": on(9), "replaces": event, "reportId": "fix"}
    shop.report("MACHINE_DOWN", **down, **correction)
    assert shop.report("MACHINE_DOWN", **down, **correction).receipts[0].duplicate
    with pytest.raises(RefusedError, match="corrected or retracted already"):
        shop.report("MACHINE_DOWN", **down, replaces=event)
    shop.report("MACHINE_UP", machine="Furnace 1")
    (breakdown,) = shop("ListLoads").breakdowns
    assert (hour_of(breakdown.end_time), len(breakdown.events)) == (7, 2)
    for name in breakdown.events:
        shop("RetractReport", name=name)
    assert not shop("ListLoads").breakdowns
    assert not shop("ListNotices").notices


def test_a_correction_is_all_or_nothing_and_keeps_the_loads_id(shop):
    shop.go_to(12)

    def washed(quantity, **more):
        lots = [{"order": "WO-1005", "quantity": quantity}]
        return shop.report("DONE", lots=lots, **more).receipts[0]

    first = washed("10")
    with pytest.raises(InvalidInputError):
        washed("many", load=first.load, replaces=first.event)
    assert shop.parts("WO-1005") == {0: 20, 1: 10}
    assert washed("12", load=first.load, replaces=first.event).load == first.load
    assert shop.parts("WO-1005") == {0: 18, 1: 12}


def test_an_impossible_end_names_the_load_and_the_field(shop):
    shop.go_to(TUESDAY + 12)
    with pytest.raises(InvalidInputError, match=rf'\.startTime: is after .* \(load "{shop.g}"\)'):
        shop.report("DONE", ORIGIN + TUESDAY + 7, load=shop.g, startTime=on(TUESDAY + 8))


def test_an_end_before_the_reported_start_is_kept_and_pointed_out(shop):
    """Either of the two reports may be the wrong one."""
    shop.go_to(TUESDAY + 12)
    shop.report("STARTED", ORIGIN + TUESDAY + 8, load=shop.g)
    answer = shop.report("DONE", ORIGIN + TUESDAY + 7, load=shop.g)
    assert answer.receipts[0].event
    assert replan_pb2.NOTICE_KIND_CONTRADICTION in [notice.kind for notice in answer.notices]


@pytest.mark.parametrize("hour", [6, TUESDAY + 7.5, TUESDAY + 9, WEDNESDAY + 7])
def test_the_plan_in_force_can_be_copied_at_any_time(shop, hour):
    shop.go_to(hour)
    shop("CreateOrder", terms=shop.book[2] | {"orderId": "New"})
    before, copy = shop.loads(), shop.propose(unsolved=True)
    assert (list(copy.violations), list(copy.answer.revision.moves)) == ([], [])
    assert (copy.outlooks[0].order, copy.totals.not_planned) == ("New", 1)
    assert all(each.completion_time == each.previous_completion_time for each in copy.outlooks)
    shop.release(copy)
    assert shop.loads() == before


def test_a_drag_that_breaks_a_rule_is_repaired_around_the_load(shop):
    dragged = shop.drag(shop.load(shop.g), 14)
    (move,) = dragged.answer.revision.moves
    assert (move.reason, bool(dragged.violations)) == (replan_pb2.MOVE_REASON_BY_HAND, True)
    plan = shop.replan(editedPlan=dragged.name)
    g, batches = shop.load(shop.g), plan.answer.schedule.batches
    assert (hour_of(g.start_time), g.HasField("pin"), plan.totals.late) == (14, True, 0)
    moves = [m for m in plan.answer.revision.moves if m.reason == replan_pb2.MOVE_REASON_BY_HAND]
    assert [batches[move.new_batch].load for move in moves] == [shop.g]


def test_a_given_schedule_is_checked_and_not_solved(shop):
    schedule = MessageToDict(shop.plan(f"{PLANT}/plans/1").answer.schedule)
    shop.edit("WO-1006", dueTime=on(THURSDAY))
    shop.replan_at(TUESDAY + 9)
    shop.edit("WO-1006", dueTime=shop.book[5]["dueTime"])
    plan = shop.replan(unsolved=True, schedule=schedule)
    assert plan.answer.method == "by hand"
    assert hour_of(shop.order("WO-1006").completion_time) > THURSDAY + 24
    schedule["batches"][-1]["machine"] = "Kiln"
    with pytest.raises(InvalidInputError, match="Kiln"):
        shop.propose(unsolved=True, schedule=schedule)
