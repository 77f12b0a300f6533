"""Bounds under the rules beyond a flow shop. An example's bound is its optimum, unless it says."""

from dataclasses import replace
from itertools import count

import pytest
from hypothesis import given
from hypothesis import strategies as st

from batchline_client.generating.plants import generate_plant
from batchline_solver.bounds import Survey, lower_bound
from batchline_solver.checker import measure
from batchline_solver.explanations.proofs import prove_infeasible
from batchline_solver.methods import heuristic
from batchline_solver.methods.contract import Budget, ignore
from batchline_solver.model import Rank, Terms
from batchline_solver.support.wording import IN_TICKS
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
from tests.support.full_model import model_alone
from tests.support.solving import rank
from tests.support.strategies import EACH_RULE_AND_MIXED, MIXED, dated, examples, tiny_instances

EVERY_METRIC = Terms(*[1] * len(Terms._fields))
METRICS = st.sampled_from(["actual_flow_time"] * 3 + list(Terms._fields))
CREW = [{"resource": "crew"}]
MOULD = [{"resource": "mould"}]


def least(*parts, **fields):
    return Survey(problem_from(shop(*parts, **fields))).least_metrics(EVERY_METRIC)


def orders_of(names, **fields):
    return [order(f"o{number}", name, **fields) for number, name in enumerate(names)]


def assert_below(problem, plan):
    own, metrics = rank(problem, plan), measure(problem, plan)
    for rival in None, own:
        bounds = Survey(problem, rival).least_metrics(EVERY_METRIC)
        assert [n for n in Terms._fields if getattr(bounds, n) > getattr(metrics, n)] == []
    assert prove_infeasible(problem, IN_TICKS) == ()


@pytest.mark.parametrize("rule", EACH_RULE_AND_MIXED)
@examples(15)
@given(data=st.data(), metric=METRICS)
def test_no_bound_is_above_the_best_plan_for_a_metric(rule, data, metric):
    problem = replace(problem_from(data.draw(tiny_instances(rule))), weights=Terms(**{metric: 1}))
    if (plan := model_alone(problem, work=0.2).plan) is not None:
        assert_below(problem, plan)


@pytest.mark.slow
@examples(30)
@given(tiny_instances(MIXED), METRICS, st.integers(2, 4))
def test_no_bound_is_above_a_plan_of_many_parts(instance, metric, factor):
    for entry in dated(instance):
        entry |= {"quantity": entry["quantity"] * factor, "due": entry["due"] * factor}
    problem = replace(problem_from(instance), weights=Terms(**{metric: 1}))
    polls = count()
    briefly = Budget(cancelled=lambda: next(polls) > 50)
    if (plan := heuristic.solve(problem, briefly, None, ignore).plan) is not None:
        assert_below(problem, plan)


def test_an_order_that_visits_a_stage_twice_pays_for_the_queue_once():
    """At best one flows for 20 and the other for 40. Apart, each would flow for 20."""
    twice = [item("x", step(10), step(10))]
    assert 40 < least([[machine("a", 1)]], twice, orders_of("xx", due=99)).actual_flow_time <= 60
    late = least([[machine("a", 1)]], twice, orders_of("xx", due=20, allowLate=True))
    assert 0 < late.tardiness <= 20
    assert (late.late_orders, late.makespan) == (1, 40)


def test_a_limit_makes_orders_queue():
    oven, heavy = machine("a", 9, limits={"kg": 5}), item("x", step(10), measures={"kg": 5})
    assert least([[oven]], [heavy], orders_of("xxx", due=99)).actual_flow_time == 10 + 20 + 30


def test_time_per_part_adds_up_in_one_batch():
    metrics = least([[machine("a", 9)]], [item("x", step(5, durationPerPart=2))], orders_of("xxx"))
    assert (metrics.machine_time, metrics.makespan) == (11, 11)


def test_orders_that_run_alone_take_a_batch_each():
    metrics = least([[machine("a", 9)]], [item("x", step(10, alone=True))], orders_of("xx", due=99))
    assert (metrics.actual_flow_time, metrics.machine_time) == (10 + 20, 20)


def test_a_scarce_mould_is_a_queue():
    """Each part holds it for 2 + 3 + 5, on machines that have room for all."""
    stages = [[machine("a", 9)], [machine("b", 9)]]
    items = [item("x", step(2), step(5, "s2", minWait=3), tools=MOULD)]
    for orders in orders_of("xxx", due=99), [order("o", "x", 3, due=99)]:
        metrics = least(stages, items, orders, resources=[resource("mould")])
        assert (metrics.actual_flow_time, metrics.makespan) == (10 + 20 + 30, 30)


def test_parts_that_take_turns_with_a_mould_spill_into_the_shift_before():
    """A shift of 10 has time for one part of 6, so they start at 204, 104 and 4."""
    oven = machine("a", 9, available=windows((0, 10), (100, 110), (200, 210)))
    items, orders = [item("x", step(6), tools=MOULD)], [order("o", "x", 3, due=210)]
    metrics = least([[oven]], items, orders, resources=[resource("mould")])
    assert metrics.actual_flow_time == 6 + 106 + 206


def test_an_order_kept_whole_starts_in_time_for_its_first_part():
    """The second machine takes the parts in turn from 14, and all are through the first by then."""
    stages = [[machine("a", 3)], [machine("b", 1)]]
    items = [item("x", step(5, keepWhole=True), step(2, "s2"))]
    assert least(stages, items, [order("o", "x", 3, due=20)]).actual_flow_time == 3 * (20 - 9)


def test_a_scarce_crew_makes_two_stages_take_turns():
    stages = [[machine("a", 1)], [machine("b", 1)]]
    items = [item("x", step(10, needs=CREW)), item("y", step(10, "s2", needs=CREW))]
    metrics = least(stages, items, orders_of("xy", due=99), resources=[resource("crew")])
    assert (metrics.actual_flow_time, metrics.makespan) == (10 + 20, 20)


def test_a_step_ends_within_its_crews_shift():
    crew = [resource("crew", available=windows((0, 8)))]
    items = [item("x", step(3, needs=CREW))]
    assert least([[machine("a")]], items, orders_of("x"), resources=crew).actual_flow_time == 15


def test_a_batch_may_outlast_the_shift_of_the_crew_that_set_it_up():
    crew = [resource("crew", available=windows((0, 8)))]
    oven = machine("a", setup=2, initialRecipe="x", setupNeeds=CREW)
    metrics = least([[oven]], [item("x", step(3))], orders_of("x"), resources=crew)
    assert metrics.actual_flow_time == 12


def test_parts_in_progress_flow_from_now_and_skip_their_steps():
    stages = [[machine("a")], [machine("b")]]
    items = [item("x", step(50), step(2, "s2", minWait=4))]
    begun = order("o", "x", 2, progress=[{"step": 1, "quantity": 2, "since": -1}])
    metrics = least(stages, items, [begun])
    assert (metrics.actual_flow_time, metrics.makespan, metrics.machine_time) == (2 * 20, 5, 2)


def test_a_fixed_batch_may_take_a_part_in_progress():
    items = [item("x", step(50), step(2, "s2"))]
    begun = order("o", "x", progress=[{"step": 1, "quantity": 1}])
    fixed = [batch("b", 1, 3, ("o", 1, 1))]
    problem = problem_from(
        shop([[machine("a")], [machine("b")]], items, [begun], fixedBatches=fixed)
    )
    assert_below(problem, problem.fixed)


def test_shortfall_includes_the_queue():
    """Both should end by 10, and one ends at 20."""
    orders = orders_of("xx", due=30, margin=20)
    assert least([[machine("a", 1)]], [item("x", step(10))], orders).shortfall == 10


def test_a_margin_costs_flow_time_once_a_plan_keeps_it():
    orders = orders_of("xx", due=99, margin=7, allowLate=True)
    problem = problem_from(shop([[machine("a", 1)]], [item("x", step(10))], orders))
    assert lower_bound(problem).objective == 10 + 10
    assert lower_bound(problem, Rank(0, 0, 99)).objective == 17 + 27
    # A plan that is late might lose to one with any shortfall.
    assert lower_bound(problem, Rank(1, 0, 99)).objective <= 10 + 20


def test_an_order_that_must_be_late_does_not_excuse_the_others():
    stages = [[machine("a", 1)], [machine("b", 1)]]
    items = [item("x", step(10)), item("y", step(5, "s2"))]
    orders = [*orders_of("xx", due=99, allowLate=True), order("late", "y", due=2, allowLate=True)]
    assert lower_bound(problem_from(shop(stages, items, orders)), Rank(3, 0, 99)) == (3, 0, 35)


def test_each_machine_of_a_large_stage_has_its_own_queue():
    """Twelve pairs of orders are confined to a machine each, and one order may go anywhere."""
    names = [f"m{number}" for number in range(12)]
    items = [item(name, step(10, machines=[name])) for name in names] + [item("any", step(1))]
    orders = orders_of([*names, *names, "any"], due=99)
    metrics = least([[machine(name, 1) for name in [*names, "spare"]]], items, orders)
    assert metrics.actual_flow_time == 12 * (10 + 20) + 1


def test_out_of_time_it_settles_for_less():
    def bound(polls):
        asked = count()
        problem = problem_from(generate_plant(60))
        return lower_bound(problem, expired=lambda: next(asked) >= polls).objective

    assert 0 == bound(0) < bound(30) < bound(60) < bound(10**6)
