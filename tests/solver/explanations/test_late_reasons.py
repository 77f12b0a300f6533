"""Each late order gets the reason that explains most of its lateness."""

from hypothesis import given

from batchline_solver.checker import audit
from batchline_solver.explanations.findings import Code
from batchline_solver.explanations.late import late_reasons
from batchline_solver.model import Batch, Lot
from batchline_solver.model.plan import completions
from batchline_solver.support.wording import IN_TICKS
from tests.support.builders import (
    CURE,
    batch,
    cure_shop,
    item,
    machine,
    order,
    problem_from,
    resource,
    shop,
    step,
    windows,
)
from tests.support.solving import quick_plan
from tests.support.strategies import MIXED, dated, examples, tiny_instances


def one_after_another(*starts):
    return tuple(Batch(0, at, at + 10, (Lot(index, 0, 1),)) for index, at in enumerate(starts))


def reasons(instance, plan):
    problem = problem_from(instance)
    return late_reasons(problem, audit(problem, plan), IN_TICKS)


def test_an_order_is_late_for_its_own_route():
    [finding] = reasons(
        cure_shop([order("A", "part", due=7, allowLate=True)]), one_after_another(0)
    ).values()
    assert finding.code is Code.DUE_BEFORE_ROUTE_ENDS
    assert finding.message.startswith("Order A is 3 ticks late.")


def test_an_order_is_late_for_the_stage_it_waits_at():
    """B also waits for the table, but only because the oven cannot take it."""
    orders = [order("A", "slow", due=99), order("B", "part", due=15, allowLate=True)]
    stages = {"lay": [machine("table", 1)], "cure": [machine(capacity=1)]}
    routes = {"part": [step(5, "lay"), CURE], "slow": [step(50, "cure")]}
    plan = (
        Batch(1, 0, 50, (Lot(0, 0, 1),)),
        Batch(0, 45, 50, (Lot(1, 0, 1),)),
        Batch(1, 50, 60, (Lot(1, 1, 1),)),
    )
    [(index, finding)] = reasons(cure_shop(orders, stages, routes), plan).items()
    assert (index, finding.code, finding.orders) == (1, Code.STAGE_BUSY, ("B",))
    assert (finding.stage, finding.machine) == ("cure", "oven")


def test_on_a_long_route_the_one_stage_that_holds_it_up_is_found():
    stages = [[machine(f"m{number}", 1)] for number in range(20)]
    items = [item("long", *(step(1, f"s{n}") for n in range(1, 21))), item("slow", step(50, "s13"))]
    orders = [order("A", "slow", due=99), order("B", "long", due=20, allowLate=True)]
    plan = [Batch(n, 38 + n, 39 + n, (Lot(1, n, 1),)) for n in range(20)]
    plan.append(Batch(12, 0, 50, (Lot(0, 0, 1),)))
    finding = reasons(shop(stages, items, orders), tuple(plan))[1]
    assert (finding.code, finding.stage) == (Code.STAGE_BUSY, "s13")


def test_an_order_is_late_by_choice():
    instance = cure_shop([order("A", "part", due=10, allowLate=True)], objective={"tardiness": 1})
    assert reasons(instance, one_after_another(30))[0].code is Code.OBJECTIVE_TRADE_OFF


def test_an_order_is_late_in_a_fixed_batch():
    instance = cure_shop(
        [order("A", "part", due=12)], fixedBatches=[batch("oven", 5, 15, ("A", 0, 1))]
    )
    assert reasons(instance, one_after_another(5))[0].code is Code.FIXED_BATCHES


@examples(50)
@given(tiny_instances() | tiny_instances(MIXED))
def test_exactly_the_late_orders_have_reasons_even_in_a_broken_plan(instance):
    for entry in dated(instance):
        entry |= {"allowLate": True, "due": entry["due"] - 4}
    problem = problem_from(instance)
    whole = quick_plan(problem) or ()
    for plan in whole, whole[::2], tuple(each._replace(machine=0) for each in whole):
        ends = ((n, problem.orders[n], end) for n, end in completions(plan).items())
        late = {n for n, entry, end in ends if entry.is_dated and end > entry.due}
        found = late_reasons(problem, audit(problem, plan), IN_TICKS)
        assert {n: f.orders for n, f in found.items()} == {n: (problem.orders[n].id,) for n in late}


def on_two_ovens(route, resources, **fields):
    """A has an oven from 0 to 10. B, which is due at 10, has the other from 10 to 20."""
    orders = [order("A", "part", due=99), order("B", "part", due=10, allowLate=True)]
    instance = shop([[machine("a"), machine("b")]], [item("part", route, **fields)], orders)
    plan = Batch(0, 0, 10, (Lot(0, 0, 1),)), Batch(1, 10, 20, (Lot(1, 0, 1),))
    return reasons(instance | {"resources": resources}, plan)[1]


def test_an_order_is_late_for_want_of_a_free_mould():
    finding = on_two_ovens(step(10), [resource("mould")], tools=[{"resource": "mould"}])
    assert (finding.code, finding.resource, finding.stage) == (Code.RESOURCE_BUSY, "mould", "s1")
    assert "no free mould" in finding.message


def test_a_mould_that_is_free_is_not_blamed():
    finding = on_two_ovens(step(10), [resource("mould", 2)], tools=[{"resource": "mould"}])
    assert (finding.code, finding.resource) == (Code.STAGE_BUSY, "")


def test_an_order_is_late_since_nobody_is_on_shift():
    instance = shop(
        [[machine()]],
        [item("part", step(10, needs=[{"resource": "crew"}]))],
        [order("A", "part", due=10, allowLate=True)],
        resources=[resource("crew", closed=windows((5, 30)))],
    )
    finding = reasons(instance, one_after_another(30))[0]
    assert (finding.code, finding.resource) == (Code.RESOURCE_OFF_SHIFT, "crew")


def test_an_order_is_late_since_alone_it_is_below_the_minimum_load():
    orders = [order("A", "part", due=10, allowLate=True), order("B", "part", due=99, release=30)]
    instance = shop([[machine(minLoad=2)]], [item("part", step(10))], orders)
    finding = reasons(instance, (Batch(0, 30, 40, (Lot(0, 0, 1), Lot(1, 0, 1))),))[0]
    assert (finding.code, finding.machine) == (Code.BELOW_MIN_LOAD, "oven")
