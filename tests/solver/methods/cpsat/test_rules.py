"""Load rules, resources, progress and margins: each a tiny shop whose optimum one can work out."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from batchline_solver.methods.contract import Proof
from tests.support.brute_force import best_rank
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
from tests.support.full_model import model_alone, proven_rank
from tests.support.shop_rules import SHOP_RULES
from tests.support.solving import rank
from tests.support.strategies import examples, tiny_instances

CREW = [{"resource": "crew"}]


def best(*parts, **fields):
    return proven_rank(problem_from(shop(*parts, **fields)))


def cost(*parts, **fields):
    proven = best(*parts, **fields)
    return proven and proven.objective


def supply(name, quantity, **hours):
    return [resource(name, quantity, **hours)]


@pytest.mark.slow
@pytest.mark.parametrize("rule", SHOP_RULES)
@examples(15)
@given(data=st.data())
def test_each_rule_gives_the_optimum_of_brute_force(rule, data):
    problem = problem_from(data.draw(tiny_instances(rule)))
    plan = model_alone(problem).plan
    assert (None if plan is None else rank(problem, plan)) == best_rank(problem)


def test_two_visits_to_one_machine_may_share_a_batch():
    # Three batches of 1 do four visits only if the middle one holds a first and a second.
    twice = item("x", step(1), step(1))
    orders = [order("o", "x", due=2), order("p", "x", due=3, release=1)]
    assert cost([[machine("a", 2)]], [twice], orders) == 2 + 2


def test_a_part_takes_the_size_of_its_step():
    # Both parts share the first batch, but the second machine takes them in turn.
    route = step(1), step(1, "s2", size=2)
    stages = [[machine("a", 2)], [machine("b", 2)]]
    assert cost(stages, [item("x", *route)], [order("o", "x", 2, due=9)]) == 2 + 3


def test_a_limit_counts_the_parts_of_every_order():
    oven = machine("a", 9, limits={"kg": 5})
    orders = [order("o", "x", due=9), order("p", "x", 2, due=9)]
    assert cost([[oven]], [item("x", step(1), measures={"kg": 2})], orders) == 1 + 1 + 2


@pytest.mark.parametrize(("price", "expected"), [(0, 1 + 5), (1, 1 + 1 + 2), (3, 1 + 5)])
def test_a_minimum_load_makes_orders_share_unless_underload_is_cheaper(price, expected):
    orders = [order("o", "x", due=5), order("p", "x", due=9)]
    objective = {"actualFlowTime": 1, "underload": price}
    stages = [[machine("a", 2, minLoad=2)]]
    assert cost(stages, [item("x", step(1))], orders, objective=objective) == expected


def test_time_per_part_must_end_within_the_shift():
    # Three parts take 7 together, which fits neither shift. Each takes 3 alone, from 17, 14 or 2.
    oven = machine("a", 3, available=windows((0, 5), (14, 20)))
    items = [item("x", step(1, durationPerPart=2))]
    assert cost([[oven]], items, [order("o", "x", 3, due=20)]) == 3 + 6 + 18


def test_time_per_part_counts_against_every_lots_max_duration():
    items = [
        item("x", step(4, recipe="r", durationPerPart=1)),
        item("y", step(4, recipe="r", maxDuration=5)),
    ]
    orders = [order("o", "x", 2, due=20), order("p", "y", due=20)]
    assert cost([[machine("a", 3)]], items, orders, objective={"machineTime": 1}) == 6 + 4


def test_an_order_kept_whole_takes_the_machine_that_holds_it():
    stages = [[machine("fast", 1), machine("large", 2)]]
    whole = step(5, machineDurations={"fast": 1}, keepWhole=True)
    assert cost(stages, [item("x", whole)], [order("o", "x", 2, due=9)]) == 5 + 5


def test_two_guests_do_not_share_if_one_runs_alone():
    # Order o's first step could host its second, but then not order p as well.
    items = [
        item("x", step(2, recipe="r"), step(1, recipe="r", alone=True)),
        item("y", step(1, recipe="r")),
    ]
    orders = [order("o", "x", 2, due=9), order("p", "y", due=9, release=8)]
    assert cost([[machine("a", 3)]], items, orders) == 4 + 4 + 1


def test_a_batch_takes_the_largest_need_of_its_lots():
    # The short lot needs both of the crew, so its batch cannot run beside the third order.
    items = [
        item("x", step(2, recipe="r", needs=CREW)),
        item("y", step(1, recipe="r", needs=[{"resource": "crew", "quantity": 2}])),
        item("z", step(2, "s2", needs=CREW)),
    ]
    orders = [order(name, name, due=9) for name in "xyz"]
    fields = {"resources": supply("crew", 2), "objective": {"makespan": 1}}
    assert cost([[machine("a", 2)], [machine("b", 1)]], items, orders, **fields) == 3


def test_a_setup_waits_for_the_crews_shift():
    oven = machine("a", 1, setup=2, initialRecipe="x", setupNeeds=CREW)
    crew = supply("crew", 1, available=windows((0, 4)))
    assert cost([[oven]], [item("x", step(1))], [order("o", "x", due=9)], resources=crew) == 5


MOULDED = item("x", step(1), step(1, "s2", minWait=2), tools=[{"resource": "mould"}])
LINE = [[machine("a", 2)], [machine("b", 2)]]


def test_a_tool_is_held_through_the_wait():
    orders = [order("o", "x", 2, due=9)]
    assert cost(LINE, [MOULDED], orders, resources=supply("mould", 1)) == 4 + 8


@pytest.mark.parametrize(("due", "expected"), [(7, 2 * 7 + 4), (6, None)])
def test_parts_in_progress_may_hold_more_tools_than_there_are(due, expected):
    # They give both back at 3 at the earliest. Only then can a third part take one.
    begun = order("o", "x", 3, due=due, progress=[{"step": 1, "quantity": 2}])
    assert cost(LINE, [MOULDED], [begun], resources=supply("mould", 1)) == expected


def test_fixed_batches_may_overload_a_crew_but_leave_none_for_others():
    items = [item("x", step(1, needs=[{"resource": "crew", "quantity": 2}]))]
    items.append(item("y", step(1, "s2", needs=CREW)))
    orders = [order("o", "x", due=9), order("p", "y", due=9)]
    fields = {"resources": supply("crew", 1), "fixedBatches": [batch("a", 6, 9, ("o", 0, 1))]}
    assert cost(LINE, items, orders, **fields) == 3 + 4


@pytest.mark.parametrize(("waived", "expected"), [([], None), ([1], 9)])
def test_a_wait_counts_from_when_the_part_was_ready(waived, expected):
    items = [item("x", step(1), step(1, "s2", maxWait=2))]
    begun = order("o", "x", due=9, progress=[{"step": 1, "quantity": 1, "since": -3}])
    assert cost(LINE, items, [begun | {"waivedWaits": waived}]) == expected


def test_finished_parts_need_no_variables():
    begun = order("o", "x", 10**6, due=3, progress=[{"step": 1, "quantity": 10**6 - 1}])
    assert cost(LINE[:1], [item("x", step(1))], [begun]) == 3 * (10**6 - 1) + 1


def test_a_margin_comes_after_tardiness_and_before_the_objective():
    # Order p cannot begin before 2 and must not be late, so o gives up one tick of its margin.
    orders = [
        order("o", "x", due=9, release=1, margin=4),
        order("p", "x", due=4, release=2, allowLate=True),
    ]
    assert best([[machine("a", 1)]], [item("x", step(2))], orders) == (0, 1, 5 + 2)


def test_a_crew_whose_shifts_are_not_worked_out_rules_nothing_out():
    crew = supply("crew", 1, available=windows((0, 1)))
    late = [order("o", "x", due=1, allowLate=True)]
    problem = problem_from(shop(LINE[:1], [item("x", step(2, needs=CREW))], late, resources=crew))
    assert proven_rank(problem) is None
    on_shifts = replace(problem, resources=(replace(problem.resources[0], known_until=10),))
    assert model_alone(on_shifts).proof is Proof.NONE
