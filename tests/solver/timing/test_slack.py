"""A batch's slack is the overrun that the plan can take, worked by hand and held to brute force."""

import random
from dataclasses import replace

import pytest

from batchline_solver.checker import audit
from batchline_solver.model import Terms
from batchline_solver.model.variants import with_weights
from batchline_solver.timing import slacks
from tests.support.brute_force import best_plan
from tests.support.builders import (
    batch,
    item,
    machine,
    order,
    problem_from,
    resource,
    shop,
    step,
    windows,
)
from tests.support.solving import evaluate
from tests.support.strategies import MIXED, tiny_instance

CREW = [{"resource": "crew"}]


def slack_of(instance, *plan):
    response = evaluate(instance, list(plan))
    assert response.feasible
    return [b.slack if b.HasField("slack") else None for b in response.schedule.batches]


def line(*orders, press=None, **waits):
    route = item("rib", step(5), step(3, "s2", **waits))
    return shop([[machine("oven", 1)], [press or machine("press")]], [route], list(orders))


def test_an_overrun_may_use_up_the_wait_and_the_time_before_the_due_date():
    plan = batch("oven", 0, 5, ("A", 0, 1)), batch("press", 9, 12, ("A", 1, 1))
    assert slack_of(line(order("A", "rib", due=20), minWait=1), *plan) == [3 + 8, 8]


def test_the_next_batch_on_the_machine_and_its_setup_count():
    orders = [order("A", "rib", due=99), order("B", "rib", due=16)]
    instance = shop([[machine(setup=2)]], [item("rib", step(5))], orders)
    plan = batch("oven", 0, 5, ("A", 0, 1)), batch("oven", 8, 13, ("B", 0, 1))
    assert slack_of(instance, *plan) == [1 + 3, 3]


def test_a_late_order_may_get_no_later():
    plan = batch("oven", 0, 5, ("A", 0, 1)), batch("press", 7, 10, ("A", 1, 1))
    assert slack_of(line(order("A", "rib", due=3, allowLate=True)), *plan) == [2, 0]


def test_steps_without_a_wait_slip_together():
    plan = batch("oven", 0, 5, ("A", 0, 1)), batch("press", 5, 8, ("A", 1, 1))
    assert slack_of(line(order("A", "rib", due=20), maxWait=0), *plan) == [12, 12]


def test_parts_that_already_wait_limit_the_batch_that_they_wait_for():
    plan = [batch("oven", at, at + 5, ("A", 0, 1)) for at in (0, 5)]
    plan.append(batch("press", 10, 13, ("A", 1, 2)))
    assert slack_of(line(order("A", "rib", 2, due=99), maxWait=7), *plan)[1] == 2


@pytest.mark.parametrize(
    ("waits", "due", "slack"), [({}, 22, 2), ({}, 24, 16), ({"maxWait": 1}, 24, 2)]
)
def test_a_batch_that_slips_out_of_its_shift_waits_for_the_next(waits, due, slack):
    press = machine("press", available=windows((0, 10), (20, 30)))
    plan = batch("oven", 0, 5, ("A", 0, 1)), batch("press", 5, 8, ("A", 1, 1))
    assert slack_of(line(order("A", "rib", due=due), press=press, **waits), *plan)[0] == slack


def test_a_done_batch_has_no_slack_and_a_pinned_one_does_not_give_way():
    plan = [batch("oven", at, at + 5, (name, 0, 1)) for name, at in [("A", 0), ("B", 5), ("C", 13)]]
    orders = [order(name, "rib", due=30) for name in "ABC"]
    instance = shop([[machine()]], [item("rib", step(5))], orders, now=7, fixedBatches=plan)
    assert slack_of(instance, *plan) == [None, 3, 12]


@pytest.mark.parametrize(("workers", "slack"), [(1, 1 + 2), (2, 94)])
def test_an_overrun_holds_up_whoever_needs_its_crew_next(workers, slack):
    orders = [order("A", "rib", due=99), order("B", "rib", due=13)]
    ovens = [[machine("a"), machine("b")]]
    instance = shop(ovens, [item("rib", step(5, needs=CREW))], orders)
    plan = batch("a", 0, 5, ("A", 0, 1)), batch("b", 6, 11, ("B", 0, 1))
    assert slack_of(instance | {"resources": [resource("crew", workers)]}, *plan) == [slack, 2]


@pytest.mark.parametrize(("due", "slack"), [(22, 2), (24, 16)])
def test_a_batch_that_slips_out_of_its_crews_shift_waits_for_the_next(due, slack):
    instance = line(order("A", "rib", due=due), needs=CREW)
    instance["resources"] = [resource("crew", closed=windows((10, 20)))]
    plan = batch("oven", 0, 5, ("A", 0, 1)), batch("press", 5, 8, ("A", 1, 1))
    assert slack_of(instance, *plan) == [slack, due - 8]


def test_a_plan_that_breaks_a_rule_has_no_slack():
    response = evaluate(line(order("A", "rib")), [batch("oven", 0, 5, ("A", 0, 1))])
    assert not response.schedule.batches[0].HasField("slack")


def test_after_an_overrun_of_the_whole_slack_there_is_a_plan_with_no_order_later():
    overruns = 0
    for seed in range(100):
        instance = tiny_instance(random.Random(seed), MIXED) | {"objective": {"makespan": 1}}
        problem = problem_from(instance)
        if (
            len(problem.machines) > 3
            or problem.horizon > 70
            or (plan := best_plan(problem)) is None
        ):
            continue
        checked = audit(problem, plan)
        orders = tuple(
            replace(entry, due=entry.due + span.lateness, allow_late=False)
            for entry, span in zip(problem.orders, checked.orders, strict=True)
        )
        horizon = max([entry.due for entry in orders] + [checked.metrics.makespan, problem.now])
        for late, slack in zip(plan, slacks(problem, plan), strict=True):
            if not slack:
                continue
            overruns += 1
            facts = {b for b in plan if b.start < late.end or b in problem.fixed} - {late}
            fixed = (*facts, late._replace(end=late.end + slack))
            after = replace(problem, orders=orders, fixed=fixed, horizon=horizon)
            repaired = best_plan(with_weights(after, Terms()))
            assert repaired is not None, seed
            assert audit(after, repaired).metrics.tardiness == 0, seed
    assert overruns > 30
