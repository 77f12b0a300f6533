"""The bound on flow time that counts parts in buckets of time."""

from itertools import count

import pytest
from hypothesis import given

from batchline_solver.bounds import lower_bound
from batchline_solver.methods import cpsat
from batchline_solver.methods.best_known import BestKnown
from batchline_solver.methods.contract import Bound, Budget, Proof, ignore
from batchline_solver.methods.cpsat.buckets import bound_flow_time
from batchline_solver.methods.cpsat.buckets.program import Program
from batchline_solver.methods.cpsat.budget import RunningBudget
from batchline_solver.methods.cpsat.firm_orders import FirmOrders
from batchline_solver.methods.cpsat.prospects import full_size
from batchline_solver.model import Criterion
from tests.support.builders import item, machine, order, paper, problem_from, shop, step, windows
from tests.support.full_model import model_alone
from tests.support.solving import quick_plan, rank
from tests.support.strategies import MIXED, examples, tiny_instances


def objective_bound(best):
    return best.bounds.get(Criterion.OBJECTIVE, Bound(0)).value


def buckets_alone(problem, start=None):
    best = BestKnown(problem, start, ignore, "start")
    bound_flow_time(FirmOrders(best), RunningBudget(Budget(work=20)))
    return best


def three_days():
    """Nine orders of 270 parts in all, in two recipes, through a washer and two furnaces."""
    shifts = windows(*((100 * day + 20, 100 * day + 90) for day in range(4)))
    furnaces = [
        machine(name, size, setup=2, available=shifts) for name, size in (("f", 40), ("g", 25))
    ]
    items = [
        item("x", step(3, recipe="wash"), step(17, "s2", maxWait=9), holdingCost=3),
        item("y", step(3, recipe="wash"), step(11, "s2", minWait=1), size=2),
    ]
    orders = [
        order(f"o{n}", "xyx"[n % 3], 18 + 3 * n, due=100 * (1 + n // 3) + 80) for n in range(9)
    ]
    return problem_from(shop([[machine("w", 45, setup=1)], furnaces], items, orders))


@examples(60)
@given(tiny_instances() | tiny_instances(MIXED))
def test_no_bound_is_above_the_optimum(instance):
    problem = problem_from(instance | {"objective": {"actualFlowTime": 2}})
    if (exact := model_alone(problem)).proof is not Proof.OPTIMAL:
        return
    for start in None, quick_plan(problem):
        # Unlike an outcome's bound, this one is not cut off at the cost of the plan in hand.
        assert objective_bound(buckets_alone(problem, start)) <= exact.lower_bound


def test_it_proves_the_papers_example_and_finds_the_plan():
    best = buckets_alone(problem_from(paper()))
    assert (best.proof(), objective_bound(best)) == (Proof.OPTIMAL, 5390)
    assert best.method == "cp-sat buckets"


def test_it_proves_what_is_too_large_for_the_full_model():
    problem = three_days()
    assert not full_size(BestKnown(problem, None, ignore, "cp-sat")).searchable_in(60)
    assert cpsat.prospect(problem, None, 3) is not cpsat.Prospect.NOTHING
    outcome = cpsat.prove(problem, Budget(work=20), quick_plan(problem), ignore)
    assert outcome.proof is Proof.OPTIMAL
    assert rank(problem, outcome.plan).objective > lower_bound(problem).objective


def test_orders_of_different_dates_are_merged_where_they_collide():
    # Apart, each would start 5 before its due date. One has to make way by 4.
    orders = [order("o", "x", due=20), order("p", "x", due=21)]
    best = buckets_alone(problem_from(shop([[machine("a", 1)]], [item("x", step(5))], orders)))
    assert (best.proof(), objective_bound(best)) == (Proof.OPTIMAL, 5 + 5 + 4)


def test_an_order_outside_the_cluster_may_bridge_a_changeover():
    # Directly, x and y are 10 apart. With z between them they are 1 apart.
    items = [item(name, step(1), holdingCost=int(name != "z")) for name in "xyz"]
    orders = [order("x", "x", due=20), order("y", "y", due=20), order("z", "z", due=30)]
    instance = shop([[machine("a", 1)]], items, orders)
    instance["stages"][0]["changeovers"] = [
        {"fromRecipe": before, "toRecipe": after, "duration": 10} for before, after in ("xy", "yx")
    ]
    assert objective_bound(buckets_alone(problem_from(instance))) == 1 + 3


def test_an_order_outside_the_cluster_may_lengthen_a_batch():
    # Part x must start by 0 and may not wait, so only a batch as long as y's gets it to 5.
    first = machine("a", 2, available=windows((0, 5)))
    second = machine("b", 1, available=windows((5, 6)))
    items = [
        item("x", step(1, recipe="r"), step(1, "s2", maxWait=0)),
        item("y", step(5, recipe="r")),
    ]
    orders = [order("x", "x", due=6), order("y", "y", due=9)]
    assert buckets_alone(problem_from(shop([[first], [second]], items, orders))).rank[2] == 6 + 9


def test_a_margin_counts_only_once_a_plan_keeps_it():
    problem = problem_from(paper(3, 3, (2,), 0, due=9) | {"margin": 4})
    assert objective_bound(buckets_alone(problem)) == 3 * 2
    assert objective_bound(buckets_alone(problem, model_alone(problem).plan)) == 3 * (2 + 4)


def test_the_bound_in_fractions_is_exact_beyond_the_precision_of_floats():
    program, price = Program(), 2**53 + 3  # as a float, it rounds up
    program.equal([(1, program.variable(5, price))], 1)
    bound = program.solve_in_fractions(RunningBudget(Budget())).bound
    assert price - 10 < bound <= price


@pytest.mark.parametrize("polls", [3, 30])
def test_cancelling_leaves_a_true_bound(polls):
    problem, asked = three_days(), count()
    start = quick_plan(problem)
    outcome = cpsat.prove(problem, Budget(cancelled=lambda: next(asked) >= polls), start, ignore)
    assert outcome.proof is Proof.NONE
    assert (outcome.lower_bound or 0) < rank(problem, outcome.plan).objective
