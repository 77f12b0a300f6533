"""Whole batches in turn on one machine. Each example's bound is its optimum."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from batchline_solver.bounds import Survey, lower_bound
from batchline_solver.bounds.one_machine import Family, least_cost
from batchline_solver.checker import measure
from batchline_solver.model import Terms
from tests.support.brute_force import best_rank
from tests.support.builders import item, machine, order, problem_from, shop, step, windows
from tests.support.solving import quick_plan
from tests.support.strategies import examples

ITEMS = [item("rib", step(10)), item("spar", step(10))]


def test_half_empty_batches_of_two_recipes_take_a_whole_turn_each():
    """The three spars end at the due date, and the two ribs start a batch and a setup before."""
    orders = [order("A", "rib", 2, 100), order("B", "spar", 3, 100)]
    problem = problem_from(shop([[machine(capacity=10, setup=1)]], ITEMS, orders))
    assert lower_bound(problem).objective == 3 * 10 + 2 * 21


def test_they_make_each_other_late_too():
    """The second batch runs from 11 to 21."""
    orders = [order(name, name, 2, 10, allowLate=True) for name in ("rib", "spar")]
    problem = problem_from(shop([[machine(capacity=10, setup=1)]], ITEMS, orders))
    assert lower_bound(problem).tardiness == 11


def test_orders_of_one_item_may_share_a_batch_though_their_dates_differ():
    """One batch from 90 to 100 serves both."""
    orders = [order("A", "rib", 5, 100), order("B", "rib", 1, 102)]
    problem = problem_from(shop([[machine(capacity=10, setup=1)]], ITEMS, orders))
    assert lower_bound(problem).objective == 5 * 10 + 12


def test_items_of_one_recipe_are_not_made_to_take_turns():
    alike = [item(name, step(10, recipe="hot")) for name in ("rib", "spar")]
    orders = [order("A", "rib", 2, 100), order("B", "spar", 3, 100)]
    problem = problem_from(shop([[machine(capacity=10, setup=1)]], alike, orders))
    assert lower_bound(problem).objective == 5 * 10


def every_sequence(families, done, free):
    """The least cost over all batches of all sizes in all orders."""
    costs = []
    for index, (releases, dues, weight, capacity, before, after, end_of) in enumerate(families):
        first = done[index]
        for until in range(first + 1, min(len(releases), first + capacity) + 1):
            end = end_of(max(free + before, releases[until - 1]))
            cost = weight * sum(max(0, end - due) for due in dues[first:until])
            later = (*done[:index], until, *done[index + 1 :])
            costs.append(cost + every_sequence(families, later, end + after))
    return min(costs, default=0)


def random_family(random):
    parts, duration, shuts = random.randint(1, 3), random.randint(1, 6), random.randint(0, 20)

    def end_of(start):  # the machine is shut for three ticks
        return (shuts + 3 if shuts - duration < start < shuts + 3 else start) + duration

    releases = sorted(random.randint(0, 12) for _ in range(parts))
    dues = [random.randint(0, 20) for _ in range(parts)]
    sizes = random.randint(1, 3), random.randint(1, 3), random.randint(0, 2), random.randint(0, 2)
    return Family(releases, dues, *sizes, end_of)


@examples(150)
@given(st.randoms(use_true_random=True), st.integers(0, 8))
def test_the_exchange_arguments_lose_no_optimum_and_stopping_early_gives_a_bound(random, work):
    families = [random_family(random) for _ in range(random.randint(1, 3))]
    best, left = every_sequence(families, (0,) * len(families), -99), iter(range(work))
    assert least_cost(families, lambda _: True) == best
    assert least_cost(families, lambda _: next(left, None) is not None) <= best


def random_line(random, most_orders, most_parts):
    """Mostly one machine a stage, with returning routes, shared recipes, waits and downtime."""
    pick = random.randint

    def any_machine(name):
        down = windows(*[(at, at + pick(0, 4)) for at in random.sample(range(40), pick(0, 1))])
        return machine(name, pick(1, most_parts + 1), setup=pick(0, 2), downtime=down)

    def any_step():
        recipe, wait = random.choice(["", "", "hot"]), random.choice([0, 0, 2])
        return step(pick(1, 5), f"s{pick(1, len(stages))}", recipe=recipe, minWait=wait)

    def any_order(name):
        dates = {"due": pick(0, 2) * 6 + soonest, "release": random.choice([0, 0, 3])}
        terms = {"allowLate": True, "priority": pick(1, 2)}
        return order(name, random.choice("ABC"), pick(1, most_parts), **dates, **terms)

    counts = [random.choice([1, 1, 1, 2]) for _ in range(pick(1, 3))]
    stages = [[any_machine(f"m{k}{j}") for j in range(n)] for k, n in enumerate(counts)]
    items = [
        item(n, *(any_step() for _ in range(pick(1, 3))), holdingCost=pick(1, 3)) for n in "ABC"
    ]
    soonest = random.choice([4, 8 * most_orders])
    return shop(stages, items, [any_order(f"o{k}") for k in range(pick(2, most_orders))])


@pytest.mark.slow
@examples(15)
@given(st.randoms(use_true_random=True))
def test_no_bound_is_above_the_best_plan_of_a_tiny_line(random):
    problem = problem_from(random_line(random, 2, 2))
    best = best_rank(problem)
    assert all(n <= least for n, least in zip(lower_bound(problem, best), best, strict=True))


@examples(30)
@given(st.randoms(use_true_random=True))
def test_no_bound_is_above_a_plan_of_a_longer_line(random):
    problem = problem_from(random_line(random, 5, 6))
    metrics = measure(problem, quick_plan(problem))
    least = Survey(problem, problem.rank(metrics)).least_metrics(Terms(1, 1))
    assert least.actual_flow_time <= metrics.actual_flow_time
    assert least.tardiness <= metrics.tardiness
