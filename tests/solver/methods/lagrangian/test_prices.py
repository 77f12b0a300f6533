"""The bound from prices on machines' room. No value of it may pass a legal plan."""

import random
from dataclasses import replace
from itertools import count

import pytest
from hypothesis import given
from hypothesis import strategies as st

from batchline_client.generating.plants import generate_plant
from batchline_solver.bounds import Survey, lower_bound
from batchline_solver.checker import measure
from batchline_solver.methods import auto, lagrangian, search
from batchline_solver.methods.contract import Budget, Proof, ignore
from batchline_solver.methods.lagrangian.demands import batch_types_of, demands_of, supplies_of
from batchline_solver.methods.lagrangian.dual import Dual
from batchline_solver.methods.lagrangian.groups import machine_groups
from batchline_solver.methods.lagrangian.method import objective_bounds
from batchline_solver.methods.lagrangian.slots import SlotGrid
from batchline_solver.model import Batch, Calendar, Lot, Terms, Window
from tests.support.builders import item, machine, order, paper, problem_from, shop, step, windows
from tests.support.full_model import model_alone
from tests.support.new_rule import a_new_rule
from tests.support.solving import quick_plan, rank
from tests.support.strategies import MIXED, examples, tiny_instances


def bound(*parts, **fields):
    return max(objective_bounds(Survey(problem_from(shop(*parts, **fields))), Budget()))


def orders_of(names, due):
    return [order(f"o{number}", name, due=due) for number, name in enumerate(names)]


def assert_no_bound_passes(problem, best, width, early):
    survey = Survey(problem, best)
    assert max(objective_bounds(survey, Budget(work=0.05)), default=0) <= best.objective
    orders = demands_of(survey)
    machines = machine_groups(survey, batch_types_of(orders))
    if orders and all(width <= cycle for group in machines for cycle in group.cycles()):
        grid = SlotGrid(problem.now - 30 - early, width, 400)
        dual = Dual(orders, supplies_of(survey, orders, 2000), machines, grid, 1)
        rest = survey.objective_without(order.work for order in orders)
        for _ in range(200):
            dual.step()
            assert dual.bound_at(dual) + rest <= best.objective


@examples(80)
@given(tiny_instances() | tiny_instances(MIXED), st.integers(1, 3), st.integers(0, 2))
def test_no_bound_on_any_grid_is_above_the_best_plan(instance, width, early):
    problem = replace(problem_from(instance), weights=Terms(actual_flow_time=1))
    if (plan := model_alone(problem, work=0.2).plan) is not None:
        assert_no_bound_passes(problem, rank(problem, plan), width, early)


def crowded_shop(rng):
    """Few dates, one crew and one tool, so that their prices rise."""

    def some_step(stage):
        rules = rng.choice([{}, {"alone": True}, {"alone": True, "keepWhole": True}])
        if rng.random() < (0.9 if stage in in_turn else 0.1):
            rules = {"durationPerPart": rng.randint(1, 4), "keepWhole": rng.random() < 0.1}
        if rng.random() < 0.5:
            rules["needs"] = [{"resource": "crew", "quantity": rng.randint(1, 2)}]
        if rng.random() < 0.2:
            rules["maxWait"] = rng.randint(0, 9)
        return step(rng.randint(1, 7), recipe=rng.choice("ab"), **rules)

    def some_machine(name):
        hours = windows((0, 90), (rng.randint(95, 190), 200)) if rng.random() < 0.5 else []
        fields = {"setup": rng.randint(0, 3), "runsUnattended": rng.random() < 0.1}
        return machine(name, rng.randint(1, 5), available=hours, **fields)

    count = rng.randint(1, 3)
    in_turn = {stage for stage in range(count) if rng.random() < 0.5}
    stages = [[some_machine(f"m{s}{m}") for m in range(rng.randint(1, 3))] for s in range(count)]
    items = [item(name, *map(some_step, range(count))) for name in "xy"]
    first = rng.randrange(count)
    items[0]["tools"] = [
        {"resource": "jig", "fromStep": first, "toStep": rng.randrange(first, count)}
    ]
    orders = [
        order(f"o{n}", rng.choice("xy"), rng.randint(1, 4), due=rng.choice([193, 200]))
        for n in range(rng.randint(2, 4))
    ]
    resources = [
        {"id": name, "supplies": [{"quantity": rng.randint(least, 4)}]}
        for name, least in (("crew", 2), ("jig", 1))
    ]
    return problem_from(shop(stages, items, orders, resources=resources))


@pytest.mark.slow
@pytest.mark.parametrize("first", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (40, 80))])
def test_no_price_on_a_crew_a_tool_or_machine_time_lifts_the_bound_above_a_plan(first):
    raised = 0
    for rng in map(random.Random, range(first, first + 40)):
        problem = crowded_shop(rng)
        if plan := search.solve(problem, Budget(work=0.03), None, ignore).plan:
            best = rank(problem, plan)
            assert_no_bound_passes(problem, best, rng.randint(1, 3), rng.randint(0, 2))
            priced = max(objective_bounds(Survey(problem), Budget(work=0.05)), default=0)
            raised += priced > lower_bound(problem).objective
    assert raised > 5


@pytest.mark.parametrize(
    ("rules", "tools"),
    [({"needs": [{"resource": "one"}]}, []), ({}, [{"resource": "one"}])],
    ids=["crew", "tool"],
)
def test_it_sees_that_work_which_waits_for_a_crew_or_a_tool_loses_a_night(rules, tools):
    # Three machines could start all three at 100. One at a time, only the last fits that shift.
    hours = windows((0, 30), (100, 119))
    stages = [[machine(name, 1, available=hours) for name in "abc"]]
    items = [item(name, step(10, **rules), tools=tools) for name in "xyz"]
    resources = [{"id": "one", "supplies": [{"quantity": 1}]}]
    optimum = 10 + (119 - 20) + (119 - 10)
    assert 0.85 * optimum < bound(stages, items, orders_of("xyz", 119), resources=resources)
    assert bound(stages, items, orders_of("xyz", 119), resources=resources) <= optimum


def test_it_counts_the_batches_that_fit_a_shift():
    # One batch of 6 fits each shift of 10, though two shifts have the time for three.
    oven = machine("a", 1, available=windows((0, 10), (100, 110), (200, 210)))
    parts = [[oven]], [item(n, step(6, recipe="hot")) for n in "xyz"], orders_of("xyz", 210)
    optimum = 6 + 106 + 206
    assert lower_bound(problem_from(shop(*parts))).objective < 0.7 * optimum
    assert 0.97 * optimum < bound(*parts) <= optimum


def test_it_counts_a_changeover():
    changes = [("x", "y", 20, 0), ("y", "x", 20, 0)]
    items = [item("x", step(10)), item("y", step(10))]
    # Half the machine for each recipe would avoid it, but takes as long as two batches of each.
    assert 10 + 10 < bound([[machine("a", 1)]], items, orders_of("xy", 99), changes) <= 10 + 40


def test_an_order_without_a_holding_cost_may_bridge_a_changeover():
    changes = [(before, after, 30, 0) for before, after in ("xy", "yx")]
    items = [item(name, step(1), holdingCost=int(name != "z")) for name in "xyz"]
    assert bound([[machine("a", 1)]], items, orders_of("xyz", 99), changes) <= 1 + 3


def test_a_machine_has_value_only_for_the_steps_that_may_use_it():
    items = [item("x", step(10, recipe="r", machines=["a"])), item("y", step(10, recipe="r"))]
    stages = [[machine("a", 1), machine("b", 9)]]
    assert 0.97 * 70 < bound(stages, items, orders_of("xxxy", 99)) <= 10 + 20 + 30 + 10


def test_many_recipes_are_grouped():
    lengths = random.Random(1).sample(range(40, 80), 30)
    items = [item(f"i{length}", step(length)) for length in lengths]
    orders = orders_of([each["id"] for each in items], 2000)
    optimum = sum(place * length for place, length in enumerate(sorted(lengths)[::-1], 1))
    assert 0.85 * optimum < bound([[machine("a", 1)]], items, orders) <= optimum


@pytest.fixture(scope="module")
def plant():
    problem = problem_from(generate_plant(60))
    return problem, quick_plan(problem)


def test_on_a_generated_plant_it_lies_between_the_quick_bound_and_a_plan(plant):
    problem, plan = plant
    told = []
    outcome = lagrangian.prove(problem, Budget(work=0.5), plan, told.append)
    assert lower_bound(problem).objective < outcome.lower_bound < measure(problem, plan)[0]
    assert (outcome, outcome.plan, outcome.proof) == (told[-1], plan, Proof.NONE)
    assert lagrangian.prove(problem, Budget(work=0.5), plan, ignore) == outcome


@pytest.mark.parametrize("polls", [0, 30, 70])
def test_cancelling_ends_it_at_once(plant, polls):
    problem, plan = plant
    asked = count()
    outcome = lagrangian.prove(
        problem, Budget(cancelled=lambda: next(asked) >= polls), plan, ignore
    )
    assert next(asked) < polls + 10
    assert (outcome.lower_bound or 0) < measure(problem, plan)[0]


def test_it_declines_an_objective_without_flow_time():
    problem = problem_from(paper() | {"objective": {"makespan": 1}})
    assert lagrangian.prove(problem, Budget(), quick_plan(problem), ignore).lower_bound is None


def test_it_declines_a_horizon_far_longer_than_the_batches():
    problem = problem_from(paper(due=2_000_000_000))
    assert list(objective_bounds(Survey(problem), Budget())) == []


def test_a_slot_is_open_if_any_of_its_ticks_is():
    # Slots end at 0, 5, 10 and 15. A batch of 2 can start from 1 to 2, and from 9 to 11.
    calendar = Calendar((Window(1, 4), Window(9, 13)))
    assert SlotGrid(0, 5, 5).open_for(calendar, 2).tolist() == [-1, 1, 1, 2, -1]


def test_auto_carries_the_bound_from_prices():
    problem = problem_from(generate_plant(150))
    outcome = auto.solve(problem, Budget(work=1), quick_plan(problem), ignore)
    assert lower_bound(problem).objective < outcome.lower_bound < rank(problem, outcome.plan)[2]


def test_auto_bounds_flow_time_once_the_search_has_made_a_late_start_punctual():
    orders = [order(f"o{n}", "x", 9, due=3000, allowLate=True) for n in range(100)]
    problem = problem_from(shop([[machine("a", 9)]], [item("x", step(10))], orders))
    late = tuple(Batch(0, 2500 + 10 * n, 2510 + 10 * n, (Lot(n, 0, 9),)) for n in range(100))
    assert lower_bound(problem, rank(problem, late)).objective == 900 * 10
    outcome = auto.solve(problem, Budget(work=1), late, ignore)
    assert outcome.lower_bound == 9 * sum(range(10, 1001, 10))


def test_it_declines_a_rule_that_it_does_not_list(plant):
    problem, plan = plant
    with a_new_rule():
        assert lagrangian.prove(problem, Budget(work=0.5), plan, ignore).lower_bound is None
