"""A promised date is met, harms no other order, and is called earliest only if it is."""

from dataclasses import replace

import pytest
from hypothesis import given

from batchline_client.generating.plants import generate_plant
from batchline_solver import api
from batchline_solver.checker import check, measure
from batchline_solver.engine.date_search import promise
from batchline_solver.explanations.findings import Code
from batchline_solver.methods import cpsat, heuristic
from batchline_solver.methods.contract import Budget, Proof, ignore
from batchline_solver.methods.excerpt import within
from batchline_solver.model import Batch, Lot, Window
from batchline_solver.model.plan import completions
from batchline_solver.model.variants import with_orders
from batchline_solver.support.wording import IN_TICKS
from tests.support.brute_force import best_plan
from tests.support.builders import (
    CURE,
    batch,
    cure_shop,
    item,
    machine,
    order,
    paper,
    problem_from,
    shop,
    step,
)
from tests.support.new_rule import a_new_rule
from tests.support.solving import promise_request, quick_plan
from tests.support.strategies import MIXED, examples, tiny_instances


def with_new_order(instance, item="part", **fields):
    new = order("new", item, due=max(0, instance.get("now", 0)), allowLate=True, **fields)
    return problem_from(instance | {"orders": [*instance["orders"], new]})


def promised(problem, current=None, thorough=cpsat.solve, listener=ignore, budget=None):
    budget = budget or Budget()
    return promise(problem, current, budget, IN_TICKS, heuristic.solve, thorough, listener)


def held(problem, in_force, due):
    """What a promise of this date commits the plant to."""
    ends = completions(in_force)
    dues = [
        max(o.due, ends.get(n, o.due)) if o.allow_late else o.due
        for n, o in enumerate(problem.orders[:-1])
    ]
    orders = zip(problem.orders, [*dues, due], strict=True)
    firm = {n: replace(entry, due=date, allow_late=False) for n, (entry, date) in enumerate(orders)}
    return replace(with_orders(problem, firm), horizon=max([*dues, due, *ends.values()]))


def run(order, start):
    return Batch(0, start, start + 10, (Lot(order, 0, 1),))


def test_in_an_empty_plant_it_is_the_papers_earliest_date():
    problem = with_new_order(paper() | {"orders": []}, quantity=70)
    found = promised(problem, thorough=heuristic.solve)
    assert (found.due, found.proven_earliest) == (113, True)
    assert measure(held(problem, (), 113), found.plan).actual_flow_time == 5390


def test_other_orders_make_way_if_they_have_time():
    found = promised(with_new_order(cure_shop([order("A", "part", due=50)])), (run(0, 0),))
    assert (found.due, found.proven_earliest) == (10, True)
    assert set(found.plan) == {run(1, 0), run(0, 40)}  # A runs as late as it can


def test_an_order_that_may_be_late_is_not_made_late():
    problem = with_new_order(cure_shop([order("A", "part", due=15, allowLate=True)]))
    found = promised(problem, (run(0, 5),))
    assert (found.due, found.proven_earliest) == (20, True)


def test_a_late_order_may_stay_as_late_as_it_is():
    problem = with_new_order(cure_shop([order("A", "part", due=5, allowLate=True)]))
    assert promised(problem, (run(0, 10),)).due == 10
    assert promised(problem, (run(0, 9),)).due == 20


def test_lateness_in_a_fixed_batch_does_not_raise_the_bound():
    """The changeover hides from the quick proofs that the new order cannot end at 30."""
    changeover = {"fromRecipe": "part", "toRecipe": "other", "duration": 5}
    instance = cure_shop(
        [order("done", "part", due=-50), order("A", "part", due=20)],
        routes={"part": [CURE], "other": [CURE]},
        changeovers=[changeover],
        fixedBatches=[batch("oven", 0, 10, ("done", 0, 1))],
    )
    instance["orders"].append(order("B", "other", due=99))

    def bound_only(problem, *rest):
        return replace(cpsat.solve(problem, *rest), plan=None, proof=Proof.NONE)

    found = promised(with_new_order(instance, item="other"), thorough=bound_only)
    assert (found.due, found.lower_bound) == (35, 35)


def test_an_outdated_plan_in_force_is_repaired():
    found = promised(with_new_order(cure_shop([order("A", "part", due=25)], now=10)), (run(0, 0),))
    assert found.due == 30
    assert "repaired" in found.notes[0]


def test_a_part_that_fits_nowhere_gets_no_date():
    found = promised(with_new_order(cure_shop([], size=2)))
    assert (found.due, found.proven_earliest, found.diagnosis.proven) == (None, False, True)
    assert found.diagnosis.findings[0].code is Code.PART_FITS_NO_MACHINE


def test_no_date_is_given_while_the_orders_taken_have_no_plan():
    found = promised(
        with_new_order(cure_shop([order("A", "part", due=10), order("B", "part", due=10)]))
    )
    assert found.due is None
    assert found.diagnosis.findings[0].orders == ("A", "B")
    assert [delay.due for delay in found.diagnosis.delays] == [20]


def test_the_new_order_can_bridge_a_changeover_that_the_others_have_no_time_for():
    oven = machine(capacity=1, initialRecipe="cold", setup=50)
    items = [item("rib", step(2)), item("spar", step(2))]
    changeovers = [("cold", "spar", 0, 0), ("spar", "rib", 0, 0)]
    instance = shop([[oven]], items, [order("A", "rib", due=4)], changeovers)
    found = promised(with_new_order(instance, "spar"))
    assert (found.due, found.proven_earliest) == (2, True)
    assert "there is one with this order" in found.notes[0]


def test_the_new_order_can_make_up_the_minimum_load():
    instance = cure_shop([order("A", "part", due=50, release=7)], {"cure": [machine(minLoad=2)]})
    assert promised(with_new_order(instance)).due == 17


def test_a_small_load_that_only_has_a_price_is_no_reason_to_wait():
    stages = {"cure": [machine(minLoad=2)]}
    instance = cure_shop(
        [order("A", "part", due=50, release=7)], stages, objective={"underload": 9}
    )
    found = promised(with_new_order(instance))
    assert (found.due, found.proven_earliest) == (10, True)


@pytest.mark.parametrize(("own", "due"), [({}, 15), ({"margin": 0}, 10)])
def test_the_date_includes_the_orders_margin_and_the_others_keep_theirs(own, due):
    instance = cure_shop([order("A", "part", due=50)], margin=5)
    response = api.promise(promise_request(instance, order("new", "part", due=None, **own)))
    assert (response.due, response.due_lower_bound, response.proven_earliest) == (due, due, True)
    assert [report.completion for report in response.plan.orders] == [45, 10]
    assert any("without it, it is tick 10" in note for note in response.plan.notes) == (not own)


def test_under_a_new_rule_a_date_is_met_but_not_called_the_earliest():
    problem = with_new_order(cure_shop([order("A", "part", due=15, allowLate=True)]))
    with a_new_rule():
        found = promised(problem, (run(0, 5),))
    assert (found.due, found.proven_earliest) == (20, False)
    assert check(held(problem, (run(0, 5),), 20), found.plan) == []


def test_cancelling_keeps_the_first_date():
    heard = []
    problem = with_new_order(
        cure_shop([order("A", "part", due=50)], {"cure": [machine(capacity=1, setup=1)]})
    )
    budget = Budget(cancelled=lambda: bool(heard))
    found = promised(problem, (run(0, 0),), listener=heard.append, budget=budget)
    assert [news.due for news in heard] == [found.due]
    assert check(held(problem, (run(0, 0),), found.due), found.plan) == []


def test_on_a_generated_plant_the_far_future_stays_as_planned():
    instance = generate_plant(150)
    in_force = quick_plan(problem_from(instance))
    problem = with_new_order(instance, item=instance["items"][0]["id"], quantity=30)
    heard = []
    found = promised(problem, in_force, heuristic.solve, heard.append)
    assert check(held(problem, in_force, found.due), found.plan) == []
    assert found.lower_bound <= found.due
    dates = [news.due for news in heard]
    assert dates == sorted(dates, reverse=True)
    assert heard[-1].plan == found.plan
    assert set(sorted(in_force, key=lambda batch: batch.start)[-50:]) <= set(found.plan)


def test_a_method_within_a_period_moves_only_its_batches_and_proves_nothing():
    problem = problem_from(cure_shop([order(name, "part", due=99) for name in "ABCD"]))
    plan = (run(0, 0), run(1, 20), run(2, 50), run(3, 70))
    outcome = within(Window(15, 30), plan, cpsat.solve)(problem, Budget(), plan, ignore)
    assert set(outcome.plan) == {run(0, 0), run(1, 40), run(2, 50), run(3, 70)}
    assert (outcome.proof, outcome.lower_bound) == (Proof.NONE, None)


@pytest.mark.slow
@examples(80)
@given(tiny_instances() | tiny_instances(MIXED))
def test_the_date_is_met_and_no_date_before_the_bound_can_be(instance):
    in_force = best_plan(problem_from(instance))
    if in_force is None:
        return
    problem = with_new_order(instance, item=instance["items"][0]["id"])
    found = promised(problem, in_force)
    if found.due is None:
        assert best_plan(held(problem, in_force, 30)) is None
        return
    assert check(held(problem, in_force, found.due), found.plan) == []
    assert found.proven_earliest
    assert best_plan(held(problem, in_force, found.due - 1)) is None
