"""The heuristic under returning routes, load rules, crews, tools, progress and margins."""

import random

import pytest

from batchline_client.generating.plants import generate_plant
from batchline_solver.checker import check, measure
from batchline_solver.methods import heuristic
from batchline_solver.methods.contract import Budget, ignore
from batchline_solver.methods.heuristic.construction import (
    append_only_passes,
    construct,
    random_pass,
)
from batchline_solver.methods.heuristic.effort import Effort
from batchline_solver.methods.heuristic.improvement import LowerRank, improve
from batchline_solver.methods.heuristic.schedule.problem_data import ProblemData
from tests.support.builders import batch, item, machine, order, problem_from, resource, shop, step
from tests.support.strategies import EACH_RULE_AND_MIXED, tiny_instance


def planned(instance, **budget):
    problem = problem_from(instance)
    plan = heuristic.solve(problem, Budget(**budget), None, ignore).plan
    assert check(problem, plan) == []
    return plan, measure(problem, plan)


@pytest.mark.parametrize("rule", EACH_RULE_AND_MIXED)
def test_every_pass_and_its_improvement_keep_the_rules_and_the_count(rule):
    chance, whole = random.Random(rule), 0
    for _ in range(25):
        instance = tiny_instance(chance, rule)
        instance.pop("fixedBatches", None)
        data = ProblemData(problem := problem_from(instance))
        for chosen in *append_only_passes(data), random_pass(data, chance, set()):
            placer = construct(data, Effort(Budget()), chosen)
            if not placer.schedule.unplaced:
                improve(LowerRank(placer, chance), 300)
            if placer.schedule.is_complete():
                plan, whole = placer.schedule.plan(), whole + 1
                assert check(problem, plan) == []
                assert problem.rank(measure(problem, plan)) == placer.schedule.rank()
    assert whole > 10


def test_parts_that_cross_a_small_washer_meet_again_in_one_furnace_load():
    route = step(2, "s1"), step(10, "s2", keepWhole=True), step(2, "s1", maxWait=6)
    stages = [[machine("washer", 2)], [machine("furnace", 6)]]
    plan, metrics = planned(shop(stages, [item("gear", *route)], [order("o", "gear", 6, due=40)]))
    assert [batch.lots[0].quantity for batch in plan if batch.machine == 1] == [6]
    # The furnace runs from 24 to 34, and pairs of parts are washed from 18, 20 and 22.
    assert metrics.actual_flow_time == 2 * (22 + 20 + 18)


def test_a_single_mould_takes_the_parts_through_one_after_another():
    part = item("panel", step(2, "s1"), step(3, "s2"), tools=[{"resource": "mould"}])
    stages = [[machine("table", 4)], [machine("oven", 4)]]
    instance = shop(stages, [part], [order("o", "panel", 3)], resources=[resource("mould")])
    assert planned(instance)[1].actual_flow_time == 5 + 10 + 15


def test_the_last_load_is_not_left_below_the_minimum():
    instance = shop(
        [[machine("jet", 8, minLoad=4)]], [item("cloth", step(3))], [order("o", "cloth", 10)]
    )
    assert sorted(batch.lots[0].quantity for batch in planned(instance)[0]) == [4, 6]


def test_parts_whose_wait_runs_out_go_before_orders_that_are_due_sooner():
    items = [item("hardened", step(1), step(5, "s2", maxWait=0)), item("plain", step(5, "s2"))]
    waiting = order("waiting", "hardened", due=90, progress=[{"step": 1, "quantity": 1}])
    orders = [order("soon", "plain", due=10), waiting]
    plan, _ = planned(
        shop([[machine("a", 1)], [machine("b", 1)]], items, orders), only_a_start=True
    )
    assert sorted((batch.start, batch.lots[0].order) for batch in plan) == [(0, 1), (5, 0)]


def test_an_append_only_pass_plans_a_plant_with_work_that_does_not_grow_with_its_machines():
    data, effort = ProblemData(problem_from(generate_plant(1500, seed=1))), Effort(Budget())
    schedule = construct(data, effort, next(append_only_passes(data))).schedule
    assert check(data.problem, schedule.plan()) == []
    assert effort.spent < 8 * sum(len(batch.lots) for batch in schedule.plan())


def test_fixed_batches_may_hold_more_parts_than_there_are_tools_beside_a_minimum_load():
    items = [item("panel", step(2), tools=[{"resource": "mould"}]), item("plain", step(2))]
    orders = [order("begun", "panel", 3), order("new", "plain", 2)]
    fixed = [batch("oven", 0, 2, ("begun", 0, 3))]
    instance = shop(
        [[machine("oven", 4, minLoad=2)]],
        items,
        orders,
        resources=[resource("mould")],
        fixedBatches=fixed,
    )
    assert planned(instance)[1].actual_flow_time == 3 * 20 + 2 * 2
