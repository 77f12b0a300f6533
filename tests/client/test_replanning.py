from datetime import UTC, datetime

import pytest
from google.protobuf.json_format import ParseDict
from hypothesis import assume, given
from hypothesis import strategies as st

from batchline.ticks import Timeline
from batchline.v1 import scheduler_service_pb2 as pb
from batchline.v1.schedule_pb2 import Batch, Lot, Schedule
from batchline_client import InvalidInputError, paper_instance, prepare_replan
from batchline_files.presentation.changes import changes_between
from batchline_solver import api
from tests.support.builders import instance_from, paper
from tests.support.strategies import examples, tiny_instances


def batch(start, end, quantity=10, order="order", machine="BPM1", setup=0):
    lots = [Lot(order=order, quantity=quantity)]
    return Batch(machine=machine, start=start, end=end, setup=setup, lots=lots)


def one_oven():
    return paper_instance(quantity=20, capacity=10, times=[10], setup=5, due=100)


def starts(batches):
    return [each.start for each in batches]


PLAN = Schedule(batches=[batch(75, 85), batch(90, 100, setup=5)])


@pytest.mark.parametrize(
    ("now", "fixed"), [(75, []), (76, [75]), (85, [75]), (86, [75, 90]), (500, [75, 90])]
)
def test_a_batch_is_fixed_once_it_or_its_setup_has_begun(now, fixed):
    instance = one_oven()
    replan = prepare_replan(instance, PLAN, now)
    assert starts(replan.instance.fixed_batches) == fixed
    assert starts(replan.starting_plan.batches) == [75, 90]
    assert replan.instance.now == now
    assert instance == one_oven()


def test_what_really_happened_replaces_what_was_planned():
    instance = one_oven()
    instance.fixed_batches.append(batch(77, 84))
    replan = prepare_replan(instance, PLAN, 85)
    assert starts(replan.instance.fixed_batches) == [77]
    assert starts(replan.starting_plan.batches) == [77, 90]


def test_orders_that_are_gone_leave_but_a_running_batch_keeps_its_machine():
    instance = one_oven()
    instance.fixed_batches.append(batch(0, 10, order="shipped"))
    gone = [batch(0, 10, order="shipped"), batch(20, 30, order="x"), batch(40, 50, order="x")]
    replan = prepare_replan(instance, Schedule(batches=[*gone, *PLAN.batches]), 25)
    assert not replan.instance.fixed_batches
    assert replan.starting_plan == PLAN
    [busy] = replan.instance.stages[0].machines[0].downtime
    assert (busy.start, busy.end) == (25, 30)


def test_a_machine_whose_loads_are_gone_still_needs_its_setup():
    plan = Schedule(batches=[batch(60, 70, order="shipped"), *PLAN.batches])
    replan = prepare_replan(one_oven(), plan, 70)
    request = pb.EvaluateRequest(instance=replan.instance, schedule=replan.starting_plan)
    assert [each.setup for each in api.evaluate(request).schedule.batches] == [5, 5]
    assert replan.doubtful_setups == ()


@pytest.mark.parametrize(("now", "doubtful"), [(10, ()), (25, ("BPM1",)), (91, ())])
def test_a_changeover_is_in_doubt_while_the_last_load_is_one_that_is_gone(now, doubtful):
    instance = one_oven()
    instance.stages[0].changeovers.add(from_recipe="hot", to_recipe="part", duration=30)
    plan = Schedule(batches=[batch(0, 10), batch(20, 30, order="shipped"), batch(90, 100)])
    assert prepare_replan(instance, plan, now).doubtful_setups == doubtful


def test_dates_are_in_the_plants_zone_and_round_up():
    clock = {"origin": "2027-01-04T00:00:00Z", "timeZone": "Europe/Berlin"}
    instance = instance_from(paper(20, 10, [10], 5, 100) | {"clock": clock})
    dated = {"machine": "BPM1", "lots": [{"order": "order", "quantity": 10}]}
    dated |= {"startTime": "2027-01-04T01:15:00Z", "endTime": "2027-01-04T01:25:00Z"}
    plan = ParseDict({"batches": [dated]}, Schedule())
    replan = prepare_replan(instance, plan, datetime(2027, 1, 4, 2, 15, 1))
    assert replan.instance.now == 76
    assert replan.instance.fixed_batches == plan.batches


@pytest.mark.parametrize("now", [-1, 2**31, datetime(2027, 1, 1, tzinfo=UTC)])
def test_an_impossible_now_is_refused(now):
    with pytest.raises(InvalidInputError, match=r"^now: "):
        prepare_replan(one_oven(), PLAN, now)


@examples(25)
@given(tiny_instances(), st.lists(st.integers(0, 15), min_size=2, max_size=2))
def test_an_undisturbed_plan_stays_legal_through_two_replans(data, steps):
    instance = instance_from(data)
    answer = api.solve(pb.SolveRequest(instance=instance, solver=pb.SOLVER_HEURISTIC))
    assume(answer.schedule.batches)
    plan, now = answer.schedule, Timeline.of(instance).field_tick(instance, "now", "up")
    for step in steps:
        now += step
        replan = prepare_replan(instance, plan, now)
        instance, plan = replan.instance, replan.starting_plan
        verdict = api.evaluate(pb.EvaluateRequest(instance=instance, schedule=plan))
        assert not verdict.violations
        assert verdict.metrics == answer.metrics


def test_changes_tell_moved_from_new_and_dropped():
    old = Schedule(batches=[batch(0, 10), batch(20, 30), batch(40, 50, order="a")])
    new = Schedule(batches=[batch(0, 10), batch(25, 35), batch(60, 70, order="b")])
    changes = changes_between(old, new, Timeline())
    assert changes.unchanged == 1
    assert [(c.old and c.old.start, c.new and c.new.start) for c in changes.batches] == [
        (20, 25),
        (40, None),
        (None, 60),
    ]
    assert changes.orders == [("order", 30, 35), ("a", 50, None), ("b", None, 70)]
