"""The checker on loads, resources, progress and margins: cases at the edge of each rule."""

import pytest

from batchline.v1 import report_pb2
from tests.support.builders import (
    batch,
    item,
    machine,
    order,
    resource,
    shop,
    step,
    windows,
)
from tests.support.solving import evaluate

CREW = [{"resource": "crew"}]


def broken_rules(instance, *batches):
    violations = evaluate(instance, list(batches)).violations
    return [report_pb2.Rule.Name(v.rule).removeprefix("RULE_") for v in violations]


def moulded(*orders, **fields):
    """Each part holds the one mould from the start of s1 to the end of s2."""
    rib = item("rib", step(5), step(3, "s2", maxWait=4), tools=[{"resource": "mould"}])
    stages = [[machine("oven")], [machine("press")]]
    return shop(stages, [rib], list(orders), resources=[resource("mould", 1)], **fields)


def test_a_route_may_return_but_a_part_is_in_one_batch_at_a_time():
    instance = shop([[machine()]], [item("rib", step(5), step(5))], [order("A", "rib", 2)])
    first, last = batch("oven", 0, 5, ("A", 0, 1)), batch("oven", 10, 15, ("A", 1, 1))
    assert broken_rules(instance, first, batch("oven", 5, 10, ("A", 0, 1), ("A", 1, 1)), last) == []
    at_once = batch("oven", 0, 5, ("A", 0, 1), ("A", 1, 1))
    later = batch("oven", 5, 10, ("A", 0, 1))
    assert broken_rules(instance, at_once, later, last) == ["STEP_ORDER"]


@pytest.mark.parametrize(
    ("unattended", "start", "rules"),
    [(False, 3, []), (False, 4, ["OPEN_TIME"]), (True, 4, []), (True, 9, ["OPEN_TIME"])],
)
def test_only_an_unattended_batch_runs_through_a_holiday(unattended, start, rules):
    oven = machine(closed=windows((8, 12)), runsUnattended=unattended)
    instance = shop([[oven]], [item("rib", step(5))], [order("A", "rib")])
    assert broken_rules(instance, batch("oven", start, start + 5, ("A", 0, 1))) == rules


def test_a_small_load_is_priced_where_underload_has_a_weight_and_free_where_it_is_fixed():
    instance = shop([[machine(capacity=9, minLoad=7)]], [item("rib", step(5))], [order("A", "rib")])
    plan = [batch("oven", 0, 5, ("A", 0, 1))]
    assert broken_rules(instance, *plan) == ["MIN_LOAD"]
    priced = evaluate(instance | {"objective": {"underload": 2}}, plan)
    assert (priced.feasible, priced.metrics.underload, priced.metrics.objective) == (True, 6, 12)
    fixed = evaluate(instance | {"fixedBatches": plan}, plan)
    assert (fixed.feasible, fixed.metrics.underload) == (True, 0)


def test_a_batch_takes_the_largest_need_of_its_lots_and_not_their_sum():
    items = [
        item(name, step(5, recipe="hot", needs=[{"resource": "crew", "quantity": quantity}]))
        for name, quantity in [("rib", 2), ("spar", 3)]
    ]
    instance = shop([[machine()]], items, [order("A", "rib"), order("B", "spar")])
    shared = batch("oven", 0, 5, ("A", 0, 1), ("B", 0, 1))
    assert broken_rules(instance | {"resources": [resource("crew", 3)]}, shared) == []
    assert broken_rules(instance | {"resources": [resource("crew", 2)]}, shared) == ["RESOURCE"]


def test_facts_may_overuse_a_resource_but_no_planned_batch_may_join_them():
    ovens = [machine(name) for name in ("a", "b", "c")]
    fixed = [batch(name, 0, 5, ("A", 0, 1)) for name in "ab"]
    instance = shop(
        [ovens],
        [item("rib", step(5, needs=CREW))],
        [order("A", "rib", 3)],
        resources=[resource("crew", 1)],
        fixedBatches=fixed,
    )
    assert broken_rules(instance, *fixed, batch("c", 5, 10, ("A", 0, 1))) == []
    assert broken_rules(instance, *fixed, batch("c", 4, 9, ("A", 0, 1))) == ["RESOURCE"]


@pytest.mark.parametrize(("start", "rules"), [(7, []), (6, ["RESOURCE"])])
def test_a_part_in_progress_holds_its_mould_until_its_last_step_ends(start, rules):
    instance = moulded(order("A", "rib", 2, progress=[{"step": 1, "quantity": 1}]))
    plan = [
        batch("press", 4, 7, ("A", 1, 1)),
        batch("oven", start, start + 5, ("A", 0, 1)),
        batch("press", 12, 15, ("A", 1, 1)),
    ]
    assert broken_rules(instance, *plan) == rules


def test_a_wait_counts_from_since_unless_it_is_waived_or_ends_in_a_fixed_batch():
    waiting = order("A", "rib", progress=[{"step": 1, "quantity": 1, "since": -3}])
    pressed = batch("press", 2, 5, ("A", 1, 1))
    assert broken_rules(moulded(waiting), pressed) == ["MAX_WAIT"]
    assert broken_rules(moulded(waiting | {"waivedWaits": [1]}), pressed) == []
    assert broken_rules(moulded(waiting, fixedBatches=[pressed]), pressed) == []


def test_flow_time_of_progress_and_shortfall_worked_by_hand():
    entries = [{"step": 1, "quantity": 1}, {"step": 2, "quantity": 2}]
    instance = moulded(order("A", "rib", 3, 10, progress=entries, priority=2), now=4, margin=5)
    metrics = evaluate(instance, [batch("press", 5, 8, ("A", 1, 1))]).metrics
    assert (metrics.actual_flow_time, metrics.shortfall) == (3 * (10 - 4), 2 * (8 - 5))
