"""Each example's bound is its optimum, explained in a sentence. No bound may pass a legal plan."""

import json
from dataclasses import replace
from itertools import count

import pytest
from hypothesis import given
from hypothesis import strategies as st

from batchline_client.generating.plants import generate_plant
from batchline_solver.bounds import Survey, lower_bound
from batchline_solver.checker import measure
from batchline_solver.methods.paper import recognise
from batchline_solver.model import Rank, Terms
from benchmarks import quick_bounds
from tests.support.brute_force import best_plan
from tests.support.builders import (
    CURE,
    TIED_LINE,
    batch,
    cure_shop,
    machine,
    order,
    paper,
    problem_from,
    step,
    windows,
)
from tests.support.solving import quick_plan
from tests.support.strategies import examples, paper_instances, tiny_instances

EVERY_METRIC = Terms(1, 1, 1, 1, 1, 1, 1)
TWO_STAGES = {"lay": [machine("table", 1)], "cure": [machine(capacity=1)]}


def least(instance):
    return Survey(problem_from(instance)).least_metrics(EVERY_METRIC)


def assert_below(problem, plan):
    bounds, metrics = Survey(problem).least_metrics(EVERY_METRIC), measure(problem, plan)
    assert [name for name in Terms._fields if getattr(bounds, name) > getattr(metrics, name)] == []


def test_the_papers_example():
    assert lower_bound(problem_from(paper())) == Rank(0, 0, 5390)


def test_a_huge_order_is_not_counted_part_by_part():
    problem = problem_from(paper(quantity=10**9, capacity=10**5, due=10**6))
    assert lower_bound(problem).objective == recognise(problem).optimum()


def test_no_orders():
    assert lower_bound(problem_from(cure_shop([]))) == Rank(0, 0, 0)


def test_a_problem_with_no_plan_has_a_bound_that_fits_a_message():
    problem = problem_from(cure_shop([order("A", "part", due=50, allowLate=True)], size=2))
    assert all(0 <= value < 2**63 for value in lower_bound(problem))


def test_flow_time_includes_closed_time_before_the_due_date():
    """The oven closes at 40, so the part starts at 30 and ships at 100."""
    stages = {"cure": [machine(capacity=1, available=windows((0, 40)))]}
    assert least(cure_shop([order("A", "part", due=100)], stages)).actual_flow_time == 70


def test_flow_time_includes_the_queue_at_a_stage():
    """Three orders take turns, with a setup of 2: they flow for 10, 22 and 34."""
    orders = [order(name, "part", due=100) for name in "ABC"]
    assert least(cure_shop(orders, {"cure": [machine(capacity=1, setup=2)]})).actual_flow_time == 66


def test_queues_at_different_stages_add_up():
    """Two pairs of orders queue at a stage each, and flow for 10 and 20."""
    routes = {"part": [CURE], "mat": [step(10, "lay")]}
    orders = [
        order("A", "part", due=50),
        order("B", "part", due=50),
        order("C", "mat", due=50),
        order("D", "mat", due=50),
    ]
    assert least(cure_shop(orders, TWO_STAGES, routes)).actual_flow_time == 60


def test_orders_confined_to_one_machine_queue_there():
    stages = {"cure": [machine(capacity=1), machine("spare", 9)]}
    routes = {"part": [step(10, "cure", machines=["oven"])], "other": [CURE]}
    orders = [order("A", "part", due=50), order("B", "part", due=50), order("C", "other", due=50)]
    assert least(cure_shop(orders, stages, routes)).actual_flow_time == 10 + 20 + 10


def test_a_started_part_flows_from_its_fixed_start():
    instance = cure_shop(
        [order("A", "part", 2, due=30)], now=5, fixedBatches=[batch("oven", -4, 6, ("A", 0, 1))]
    )
    assert least(instance).actual_flow_time == 34 + 10


def test_a_late_order_ships_when_it_ends():
    """Due at 5, it flows for the 10 ticks it takes."""
    metrics = least(cure_shop([order("A", "part", due=5, allowLate=True, priority=3)]))
    assert metrics[:3] == (10, 15, 3)


def test_plans_without_tardiness_have_a_bound_of_their_own():
    """On time, A and B queue. C has no priority, so it may still run after them."""
    orders = [order(name, "part", due=50, allowLate=True) for name in "AB"]
    problem = problem_from(
        cure_shop([*orders, order("C", "part", due=50, allowLate=True, priority=0)])
    )
    assert lower_bound(problem).objective == 30
    assert lower_bound(problem, Rank(0, 0, 40)).objective == 40


def test_tardiness_and_late_orders_include_the_queue():
    """All are due at 10; they end at 10, 20 and 30."""
    metrics = least(cure_shop([order(name, "part", due=10, allowLate=True) for name in "ABC"]))
    assert (metrics.tardiness, metrics.late_orders) == (30, 2)


def test_the_cheapest_orders_are_the_ones_turned_away():
    orders = [order(f"O{n}", "part", due=20, allowLate=True, priority=n) for n in (5, 2, 9)]
    assert least(cure_shop(orders)).late_orders == 2


def test_a_fixed_batch_may_end_a_firm_order_late():
    metrics = least(
        cure_shop([order("A", "part", due=5)], fixedBatches=[batch("oven", 0, 8, ("A", 0, 1))])
    )
    assert (metrics.tardiness, metrics.machine_time) == (3, 8)


def test_makespan_may_be_negative():
    orders = [order(name, "part", due=0, release=-100) for name in "AB"]
    assert least(cure_shop(orders, now=-100)).makespan == -80


def test_recipes_cannot_share_a_batch():
    """Two batches, however large the oven, with one setup between them."""
    routes = {"part": [CURE], "other": [step(4, "cure")]}
    orders = [order("A", "part", due=99), order("B", "other", due=99)]
    metrics = least(cure_shop(orders, {"cure": [machine(capacity=50, setup=3)]}, routes))
    assert (metrics.makespan, metrics.machine_time, metrics.setup_time) == (17, 14, 3)


def test_parts_over_half_a_machine_need_a_batch_each():
    orders = [order(name, "part", due=99) for name in "ABC"] + [order("D", "small", due=99)]
    routes = {"part": [step(10, "cure", recipe="hot")], "small": [step(10, "cure", recipe="hot")]}
    instance = cure_shop(orders, {"cure": [machine(capacity=11)]}, routes, size=6)
    instance["items"][1]["size"] = 1
    assert least(instance).machine_time == 30


@pytest.mark.parametrize(("limit", "machine_time"), [(10, 10), (9, 14)])
def test_a_short_step_joins_a_long_one_only_if_it_can_bear_it(limit, machine_time):
    routes = {
        "part": [step(10, "cure", recipe="hot")],
        "other": [step(4, "cure", maxDuration=limit, recipe="hot")],
    }
    orders = [order("A", "part", due=99), order("B", "other", due=99)]
    assert (
        least(cure_shop(orders, {"cure": [machine(capacity=2)]}, routes)).machine_time
        == machine_time
    )


@pytest.mark.parametrize(("initial", "cost"), [({}, 0), ({"initialRecipe": "cold"}, 7)])
def test_a_first_batch_has_a_setup_only_after_an_initial_recipe(initial, cost):
    changeover = {"fromRecipe": "cold", "toRecipe": "part", "duration": 2, "cost": 7}
    instance = cure_shop(
        [order("A", "part", 2, due=99)],
        {"cure": [machine(capacity=1, **initial)]},
        changeovers=[changeover],
    )
    assert least(instance).setup_cost == cost


def test_a_machine_may_be_open_where_its_calendar_is_not_known():
    stages = {"cure": [machine(capacity=1, available=windows((0, 5), (100, 200)))]}
    problem = problem_from(cure_shop([order("A", "part", due=0, allowLate=True)], stages))
    assert lower_bound(problem).tardiness == 110
    [oven] = problem.machines
    short_sighted = replace(oven.calendar, open=oven.calendar.open[:1], known_until=20)
    problem = replace(problem, machines=(replace(oven, calendar=short_sighted),))
    assert lower_bound(problem).tardiness == 30


@examples(100)
@given(paper_instances())
def test_it_is_the_optimum_on_the_papers_problem(instance):
    problem = problem_from(instance)
    if (line := recognise(problem)).feasible:
        assert lower_bound(problem).objective == line.optimum()


@pytest.mark.slow
@examples(80)
@given(tiny_instances())
def test_no_metric_of_the_best_plan_is_below_its_bound(instance):
    problem = problem_from(instance)
    if (plan := best_plan(problem)) is not None:
        assert_below(problem, plan)


@pytest.mark.slow
@examples(100)
@given(tiny_instances(), st.sampled_from(Terms._fields), st.integers(1, 3))
def test_a_plan_made_for_one_metric_is_not_below_its_bound(instance, metric, factor):
    for entry in instance["orders"]:
        entry |= {"quantity": entry["quantity"] * factor, "due": entry["due"] * factor}
    problem = replace(problem_from(instance), weights=Terms(**{metric: 1}))
    if (plan := quick_plan(problem)) is not None:
        assert_below(problem, plan)


def test_on_a_generated_plant_it_lies_between_route_times_and_a_plan():
    problem = problem_from(generate_plant(60))
    route_times = sum(
        entry.quantity * entry.item.holding_cost * (min(each.durations.values()) + each.min_wait)
        for entry in problem.orders
        for each in entry.item.route
    )
    assert Survey(problem).least_metrics(EVERY_METRIC).actual_flow_time > 1.1 * route_times
    assert_below(problem, quick_plan(problem))


@pytest.mark.parametrize("polls", [0, 1, 3, 8])
def test_a_bound_that_was_cut_short_is_not_kept_as_the_last_word(polls):
    whole, problem, asked = lower_bound(problem_from(TIED_LINE)), problem_from(TIED_LINE), count()
    hasty = lower_bound(problem, expired=lambda: next(asked) >= polls)
    assert hasty < whole
    assert lower_bound(problem, expired=lambda: True) == hasty
    assert lower_bound(problem) == whole
    assert lower_bound(problem, expired=lambda: True) == whole


def test_the_benchmark_switches_off_each_part_and_sees_the_loss(tmp_path, monkeypatch, capsys):
    (tmp_path / "line.json").write_text(json.dumps(TIED_LINE))
    monkeypatch.setattr("sys.argv", ["quick_bounds", str(tmp_path)])
    quick_bounds.main()
    rows = capsys.readouterr().out.splitlines()[2:]
    assert len(rows) == len(quick_bounds.PARTS)
    assert [row.split()[0] for row in rows if tmp_path.name in row] == ["sequencing"]
