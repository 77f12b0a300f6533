"""What the record makes of the floor's reports."""

from itertools import permutations

import pytest

from batchline.field_errors import InvalidInputError
from batchline.v1 import plant_pb2 as pb
from batchline_plant.errors import RefusedError
from tests.support.records import PLANT, POTTERY, Calls, at, hours, lots, said, terms


def run(load):
    state = pb.LoadState.Name(load.state).removeprefix("LOAD_STATE_")
    return state, hours(load.start_time), hours(load.end_time), load.assumed


def test_a_load_that_nobody_reports_is_assumed_to_run_and_is_marked_so(pottery):
    pottery.now = 9
    assert [run(load) for load in pottery.loads(order="A")] == [
        ("DONE", 7, 8, True),
        ("RUNNING", 8, 12, True),
    ]
    assert pottery.order("A").parts[0].assumed
    pottery.report("STARTED", 8, load="L2")
    assert not pottery.load("L2").assumed
    assert not pottery.order("A").parts[0].assumed


def test_a_plant_that_assumes_nothing_waits_for_reports(pottery):
    pottery.update(assumeNothing=True)
    pottery.now = 9
    assert pottery.parts("A") == {0: 10}
    pottery.report("STARTED", 7, load="L1")
    assert pottery.parts("A") == {(0, "L1"): 10}
    assert lots(pottery.replan(), "A") == [("Booth", 7, 10), ("Kiln", 9.1, 10)]
    pottery.report("DONE", 9, load="L1")
    assert pottery.parts("A") == {1: 10}


def test_a_late_report_overrules_what_was_assumed_after_it(pottery):
    pottery.now = 13
    assert pottery.parts("A") == {2: 10}
    answer = pottery.report("DONE", 10, load="L1", startTime=at(7))
    assert "taken not to have started" in said(answer)
    assert lots(pottery.replan(), "A") == [("Kiln", 13, 10)]


def test_a_report_that_is_a_month_late_counts_and_so_does_taking_it_back(pottery):
    for day in range(1, 31):
        pottery.now = 24 * day
        pottery.report("MACHINE_DOWN", machine="Bench", endTime=at(24 * day + 1))
    assert (pottery.parts("A"), run(pottery.load("L2"))) == ({2: 10}, ("DONE", 8, 12, True))
    [receipt] = pottery.report("STOPPED", 9, load="L2").receipts
    for _ in "warm", "cold":
        assert (pottery.parts("A"), run(pottery.load("L2"))) == ({1: 10}, ("STOPPED", 8, 9, False))
        pottery.restart()
    pottery("RetractReport", name=receipt.event)
    assert pottery.parts("A") == {2: 10}
    assert [load.load_id for load in pottery.loads()] == ["L1", "L2", "L3", "L4"]


def test_the_order_in_which_reports_arrive_makes_no_difference(tmp_path):
    reports = [
        ("STARTED", 2, {"load": "L1"}),
        ("DONE", 7.5, {"load": "L1"}),
        ("SCRAP", 7.75, {"load": "L1", "quantity": "3"}),
        ("DONE", 13, {"load": "L2"}),
    ]
    outcomes = []
    for number, arrivals in enumerate(permutations(reports)):
        calls = Calls(tmp_path / f"{number}.db")
        calls.create(
            POTTERY | {"orders": [{"id": "A", "item": "Tile", "quantity": 10, "due": 720}]}
        )
        calls.replan()
        calls.now = 14
        for kind, time, fields in (*arrivals, arrivals[0])[: 4 + (arrivals[0][0] != "SCRAP")]:
            calls.report(kind, time, **fields)
        outcomes.append((calls.parts("A"), [run(load) for load in calls.loads()]))
        calls.database.close()
    expected = {0: 3, 2: 7}, [("DONE", 2, 7.5, False), ("DONE", 9, 13, False)]
    assert outcomes == [expected] * 24


def test_a_report_with_the_id_of_an_earlier_one_is_not_taken_again(pottery):
    pottery.now = 13
    first, second = (pottery.report("SCRAP", load="L2", quantity="2", reportId="x") for _ in "12")
    assert (second.receipts[0].event, second.receipts[0].duplicate) == (
        first.receipts[0].event,
        True,
    )
    assert pottery.parts("A") == {0: 2, 2: 8}


def test_more_scrap_than_a_load_held_is_kept_and_questioned(pottery):
    pottery.now = 13
    assert not said(pottery.report("SCRAP", load="L2", quantity="8"))
    [receipt] = (answer := pottery.report("SCRAP", load="L2", quantity="8")).receipts
    assert "only 2 parts were left in load L2" in said(answer)
    assert "only 2 parts" in said(pottery("ListNotices"))
    pottery("RetractReport", name=receipt.event)
    assert "only 2 parts" not in said(pottery("ListNotices"))
    assert pottery.parts("A") == {0: 8, 2: 2}


def test_of_a_stopped_load_only_the_scrap_starts_from_the_first_step(pottery):
    pottery.now = 9
    pottery.report("STOPPED", load="L2")
    pottery.report("SCRAP", load="L2", quantity="3")
    assert pottery.parts("A") == {0: 3, 1: 7}
    assert "L2" not in [batch.load for batch in pottery.replan().answer.schedule.batches]


def test_rework_on_a_running_load_starts_when_that_has_ended(pottery):
    second = {"id": "Fire", "machines": [{"id": name, "capacity": 10} for name in ("Kiln", "K2")]}
    pottery.update(model=POTTERY | {"stages": [POTTERY["stages"][0], second]})
    pottery.now = 9
    pottery.report("REWORK", load="L2", quantity="4")
    assert [lot[1:] for lot in lots(pottery.replan(), "A")] == [(8, 6), (12, 4)]
    pottery.now = 16
    assert pottery.parts("A") == {2: 10}


def test_a_breakdown_loses_the_load_unless_it_is_reported_to_have_survived(pottery):
    pottery.now = 10
    assert "is taken as lost" in said(pottery.report("MACHINE_DOWN", 9, machine="Kiln"))
    plan = pottery.replan()
    assert {order.id for order in plan.answer.left_out_orders} == {"A", "B"}
    pottery.now = 15
    pottery.report("MACHINE_UP", 14, machine="Kiln")
    assert lots(pottery.replan(), "A") == [("Kiln", 15, 10)]
    pottery.report("DONE", 12, load="L2")
    assert lots(pottery.replan(), "A") == []
    [down] = pottery("ListLoads", machine="Kiln").breakdowns
    assert (hours(down.start_time), hours(down.end_time)) == (9, 14)


def test_an_erp_reports_by_order_step_and_quantity(pottery):
    pottery.update(assumeNothing=True)
    pottery.now = 20
    assert pottery.report("STARTED", 7.2, order="A", step=0, quantity="10").receipts[0].load == "L1"
    pottery.report("DONE", 8.2, order="A", step=0, quantity="6")
    assert pottery.parts("A") == {1: 6, (0, "L1"): 4}
    pottery.report("DONE", 8.3, order="A", step=0, quantity="4")
    assert (pottery.parts("A"), run(pottery.load("L1"))[:3]) == ({1: 10}, ("DONE", 7.2, 8.3))


def test_bookings_and_loads_are_two_views_of_the_same_parts(calls):
    calls.create()
    calls.send(terms("A", 20))
    calls.replan()
    calls.now = 8
    calls.report("DONE", 8, load="L2")
    calls.report("DONE", order="A", step=1, quantity="10")
    calls.send(terms("A", 20, bookedQuantity="10"))
    assert calls.parts("A") == {2: 10, 1: 10}


def test_a_load_that_was_never_planned_stands_in_for_the_planned_one(pottery):
    pottery.now = 3
    contents = {"machine": "Booth", "lots": [{"order": "B", "quantity": "10"}]}
    done = pottery.report("DONE", 2, **contents)
    started = pottery.report("STARTED", 1, **contents)
    assert done.receipts[0].load == started.receipts[0].load == "L5"
    pottery.now = 40
    assert [load.load_id for load in pottery.loads(order="B")] == ["L5", "L4"]
    assert pottery.parts("B") == {2: 10}


def test_a_load_of_an_earlier_plan_can_still_be_reported(pottery):
    pottery.edit("B", state="ORDER_STATE_ON_HOLD")
    pottery.replan(1)
    assert pottery.load("L3").state == pb.LOAD_STATE_WITHDRAWN
    pottery.now = 33
    pottery.report("DONE", 32, load="L3")
    assert pottery.parts("B") == {1: 10}


def test_the_journal_says_who_reported_what_until_a_name_is_erased(pottery):
    pottery.now = 8
    report = {"kind": "REPORT_KIND_DONE", "load": "L1", "note": "fine"}
    pottery("SubmitReports", reports=[report], person="Zoë Quist")
    [event] = pottery("ListEvents", load="L1").events
    assert (event.person, event.report.note, event.message) == (
        "Zoë Quist",
        "fine",
        "Load L1 on Booth: done.",
    )
    assert pottery("ErasePerson", name=PLANT, person="Zoë Quist").event_count == 1
    assert pottery("ListEvents", load="L1").events[0].person == ""
    pottery.database.close()
    assert b"Quist" not in pottery._path.read_bytes()


def test_only_a_report_can_be_retracted(pottery):
    with pytest.raises(RefusedError) as refused:
        pottery("RetractReport", name=f"{PLANT}/events/1")
    assert refused.value.reason == "WRONG_STATE"


@pytest.mark.parametrize(
    ("report", "field"),
    [
        ({}, "kind"),
        ({"kind": "DONE", "load": "L9"}, "load"),
        ({"kind": "DONE", "load": "L1", "time": at(10)}, "time"),
        ({"kind": "DONE", "load": "L1", "time": at(-9000)}, "time"),
        ({"kind": "DONE", "load": "L1", "time": at(7), "startTime": at(8)}, "startTime"),
        ({"kind": "DONE", "load": "L1", "endTime": at(8)}, "endTime"),
        ({"kind": "DONE", "load": "L1", "machine": "Kiln"}, "machine"),
        ({"kind": "DONE", "order": "A", "quantity": "1"}, "step"),
        ({"kind": "DONE", "order": "A", "step": 2, "quantity": "1"}, "step"),
        ({"kind": "DONE", "order": "Z", "step": 0, "quantity": "1"}, "order"),
        ({"kind": "DONE", "order": "A", "step": 0, "quantity": "0.5"}, "quantity"),
        ({"kind": "STARTED", "load": "L77", "lots": [{"order": "A", "quantity": "1"}]}, "load"),
        ({"kind": "STARTED", "lots": [{"order": "A", "quantity": "NaN"}]}, "lots[0].quantity"),
        ({"kind": "RUNNING", "load": "L2", "endTime": at(8)}, "endTime"),
        ({"kind": "SCRAP", "load": "L1"}, "quantity"),
        ({"kind": "REWORK", "load": "L1", "quantity": "1", "redoFrom": 1}, "redoFrom"),
        ({"kind": "REWORK", "load": "L1", "quantity": "1", "shipShort": True}, "shipShort"),
        ({"kind": "MACHINE_DOWN"}, "machine"),
        ({"kind": "MACHINE_UP", "machine": "Kiln 9"}, "machine"),
    ],
)
def test_a_bad_report_is_refused_by_its_field_and_so_is_the_good_one_beside_it(
    pottery, report, field
):
    pottery.now, before = 9, pottery("GetPlant", name=PLANT).plant.sequence
    bad = report and report | {"kind": f"REPORT_KIND_{report['kind']}"}
    with pytest.raises(InvalidInputError) as refused:
        pottery("SubmitReports", reports=[{"kind": "REPORT_KIND_DONE", "load": "L1"}, bad])
    assert [error.field for error in refused.value.errors] == [f"reports[1].{field}"]
    assert pottery("GetPlant", name=PLANT).plant.sequence == before


def test_downtime_that_is_added_to_the_model_later_loses_the_load_under_it(pottery):
    pottery.replan(9)
    kiln = {"id": "Kiln", "capacity": 10, "downtime": [{"start": 510, "end": 900}]}
    stages = [POTTERY["stages"][0], {"id": "Fire", "machines": [kiln]}]
    pottery.now = 9.5
    assert "is taken as lost" in said(pottery.update(model=POTTERY | {"stages": stages}))
    assert lots(pottery.replan(), "A") == [("Kiln", 15, 10)]


def test_a_load_that_runs_from_now_keeps_its_reported_end_through_replans(pottery):
    pottery.now = 8
    pottery.report("STARTED", load="L2", endTime=at(14))
    for _ in "12":
        [running] = pottery.replan().answer.instance.fixed_batches
        assert hours(running.end_time) == 14


def test_a_load_that_is_done_far_too_soon_is_pointed_out(pottery):
    pottery.now = 8.1
    assert "check the parts" in said(pottery.report("DONE", 8.1, load="L2"))
