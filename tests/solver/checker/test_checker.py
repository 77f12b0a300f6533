import weakref
from dataclasses import replace

import pytest

from batchline.v1 import report_pb2
from batchline_solver.checker import Rule, audit, check
from batchline_solver.model import Batch, Lot
from tests.support.builders import batch, item, machine, order, problem_from, shop, step
from tests.support.solving import evaluate


def broken_rules(instance, *batches):
    violations = evaluate(instance, list(batches)).violations
    return [(report_pb2.Rule.Name(v.rule).removeprefix("RULE_"), v.batch) for v in violations]


def one_oven(parts=1, **fields):
    return shop([[machine(**fields)]], [item("rib", step(5))], [order("A", "rib", parts, 99)])


def two_stages(parts=1, **waits):
    route = item("rib", step(5), step(3, "s2", **waits))
    stages = [[machine("oven"), machine("kiln")], [machine("press")]]
    return shop(stages, [route], [order("A", "rib", parts, 99)])


def test_the_schema_and_the_checker_have_the_same_rules():
    assert report_pb2.Rule.keys()[1:] == [f"RULE_{rule.name}" for rule in Rule]


def test_every_metric_of_a_plan_worked_by_hand():
    instance = shop(
        [[machine(setup=1, initialRecipe="spar")]],
        [item("rib", step(5), holdingCost=2), item("spar", step(4))],
        [order("A", "rib", 3, 20), order("B", "spar", 1, 15, allowLate=True, priority=3)],
        changeovers=[("spar", "rib", 2, 7)],
        objective={"actualFlowTime": 1, "setupCost": 10},
    )
    plan = [
        batch("oven", 2, 7, ("A", 0, 2)),
        batch("oven", 8, 13, ("A", 0, 1)),
        batch("oven", 14, 18, ("B", 0, 1)),
    ]
    response = evaluate(instance, plan)
    assert response.feasible
    assert {field.name: value for field, value in response.metrics.ListFields()} == {
        "actual_flow_time": 2 * (2 * 18 + 12) + 4,
        "tardiness": 3 * 3,
        "late_orders": 3,
        "makespan": 18,
        "machine_time": 14,
        "setup_time": 2 + 1 + 1,
        "setup_cost": 7,
        "objective": 100 + 70,
        "lead_time": 13 + 3 * 18,
    }


@pytest.mark.parametrize(
    ("hours", "rules"),
    [
        ({"available": [{"start": 8, "end": 15}]}, []),
        ({"available": [{"start": 8, "end": 12}, {"start": 12, "end": 15}]}, []),
        ({"available": [{"start": 9, "end": 15}]}, ["OPEN_TIME"]),
        ({"available": [{"start": 8, "end": 14}]}, ["OPEN_TIME"]),
        ({"available": [{"start": 8, "end": 10}], "runsUnattended": True}, []),
        ({"available": [{"start": 8, "end": 9}], "runsUnattended": True}, ["OPEN_TIME"]),
        ({"downtime": [{"start": 0, "end": 8}, {"start": 15, "end": 15}]}, []),
        ({"downtime": [{"start": 10, "end": 10}]}, ["DOWNTIME"]),
        ({"downtime": [{"start": 0, "end": 9}, {"start": 1, "end": 2}]}, ["DOWNTIME"]),
        ({"downtime": [{"start": 14, "end": 20}], "runsUnattended": True}, ["DOWNTIME"]),
    ],
)
def test_a_setup_from_8_and_a_batch_from_10_to_15_against_calendars(hours, rules):
    instance = one_oven(setup=2, initialRecipe="rib", **hours)
    assert broken_rules(instance, batch("oven", 10, 15, ("A", 0, 1))) == [(r, 0) for r in rules]


def test_waits_pair_the_parts_first_in_first_out():
    # Last in, first out would give waits of 0 and 13.
    plan = [
        batch("press", 15, 18, ("A", 1, 1)),
        batch("press", 18, 21, ("A", 1, 1)),
        batch("oven", 0, 5, ("A", 0, 1)),
        batch("kiln", 10, 15, ("A", 0, 1)),
    ]
    assert broken_rules(two_stages(2, minWait=3, maxWait=10), *plan) == []
    assert broken_rules(two_stages(2, minWait=4, maxWait=9), *plan) == [
        ("MAX_WAIT", 0),
        ("MIN_WAIT", 1),
    ]


def test_fixed_batches_may_break_what_others_may_not():
    plan = [
        batch("oven", 0, 1, ("A", 0, 3)),
        batch("press", 100, 103, ("A", 1, 2)),
        batch("press", 103, 106, ("A", 1, 1)),
    ]
    instance = two_stages(3, maxWait=0) | {"now": 5}
    instance["stages"][1]["machines"][0]["setup"] = 1
    rules = {rule for rule, _ in broken_rules(instance, *plan)}
    assert rules == {"CAPACITY", "DURATION", "NOW", "MAX_WAIT", "SETUP", "DUE"}
    assert broken_rules(instance | {"fixedBatches": plan}, *plan) == []
    # Between a fixed batch and a free one, waits and setups hold again.
    assert broken_rules(instance | {"fixedBatches": plan[:2]}, *plan) == [
        ("SETUP", 2),
        ("MAX_WAIT", 2),
        ("DUE", 2),
    ]


def test_every_batch_under_a_long_one_is_an_overlap():
    long = batch("oven", 0, 50, ("A", 0, 1))
    plan = [long, batch("oven", 10, 15, ("A", 0, 1)), batch("oven", 20, 25, ("A", 0, 1))]
    assert broken_rules(one_oven(3), *plan) == [("DURATION", 0), ("OVERLAP", 1), ("OVERLAP", 2)]


def test_a_legal_plan_is_audited_once_but_only_for_its_own_problem():
    problem, plan = problem_from(one_oven()), (Batch(0, 0, 5, (Lot(0, 0, 1),)),)
    assert audit(problem, plan) is audit(problem, plan)
    assert [v.rule for v in check(problem, (plan[0]._replace(end=6),))] == [Rule.DURATION]
    assert [v.rule for v in check(replace(problem, now=1), plan)] == [Rule.NOW]
    remembered = weakref.ref(problem)
    del problem
    assert remembered() is None


def test_the_work_is_in_lots_not_parts():
    parts = 2_000_000_000
    plan = (Batch(0, 0, 5, (Lot(0, 0, parts),)),)
    checked = audit(problem_from(one_oven(parts, capacity=parts)), plan)
    assert (checked.violations, checked.metrics.actual_flow_time) == ([], 99 * parts)


@pytest.mark.parametrize("lots", [(), (Lot(0, 0, 0),), (Lot(0, -1, 1),), (Lot(0, 1, 1),)])
def test_lots_that_no_message_could_hold_are_violations_too(lots):
    plan = (Batch(0, 0, 5, (Lot(0, 0, 1),)), Batch(0, 5, 10, lots))
    assert [(v.rule, v.batch) for v in check(problem_from(one_oven()), plan)] == [
        (Rule.QUANTITY, 1)
    ]


def test_violations_speak_in_dates_and_stages():
    instance = two_stages(minWait=90) | {"clock": {"timeZone": "Asia/Jakarta"}}
    plan = [batch("oven", 0, 5, ("A", 0, 1)), batch("press", 20, 23, ("A", 1, 1))]
    assert evaluate(instance, plan).violations[0].message == (
        "The batch on press at 1970-01-01 07:20 starts parts of order A 15 min after they leave "
        "s1; the least is 1 h 30 min."
    )
