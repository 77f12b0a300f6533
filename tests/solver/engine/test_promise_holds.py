"""A promise keeps pins and the frozen period, and moves little of the plan in force."""

import pytest
from google.protobuf.json_format import MessageToDict, ParseDict
from hypothesis import assume, given
from hypothesis import strategies as st

from batchline.field_errors import InvalidInputError
from batchline.v1 import replan_pb2 as pb
from batchline.v1 import scheduler_service_pb2 as service
from batchline_client.generating.plants import generate_plant
from batchline_solver import api
from batchline_solver.checker import check
from batchline_solver.engine.date_search import promise
from batchline_solver.engine.few_moves import FewMoves
from batchline_solver.engine.holds import Hold, places_in
from batchline_solver.methods import cpsat, heuristic
from batchline_solver.methods.contract import Budget, ignore
from batchline_solver.model import Batch, Lot
from batchline_solver.model.plan import completions
from batchline_solver.model.variants import only_orders, renumber
from batchline_solver.shop.state import Pin
from batchline_solver.support.wording import IN_TICKS
from tests.solver.engine.test_promise import held, run, with_new_order
from tests.support.brute_force import best_plan
from tests.support.builders import (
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
from tests.support.new_rule import a_new_rule
from tests.support.replans import replan, runs
from tests.support.solving import evaluate, faults, solve
from tests.support.strategies import MIXED, examples, tiny_instances

THREE = cure_shop([order(name, "part", due=99) for name in "ABC"])
IN_A_ROW = [batch("oven", 10 * n, 10 * n + 10, (name, 0, 1)) for n, name in enumerate("ABC")]


def ask(instance, batches, new=None, **fields):
    """The answer, whose plan has passed Evaluate with the new order due on its date."""
    new = new or order("new", "part", due=None)
    request = {"instance": instance, "order": new, "currentPlan": {"batches": batches}, **fields}
    request["budget"] = {"timeLimit": "600s", "workers": 1, "workLimit": 0.1}
    answer = api.promise(ParseDict(request, service.PromiseRequest()))
    assert faults(answer.plan) == []
    taken = instance | {"orders": [*instance["orders"], new | {"due": answer.due}]}
    assert evaluate(taken, MessageToDict(answer.plan.schedule)["batches"]).feasible
    return answer


def starts(answer):
    return {lot.order: b.start for b in answer.plan.schedule.batches for lot in b.lots}


def test_only_the_batch_in_the_way_moves():
    answer = ask(THREE, IN_A_ROW)
    assert (answer.due, answer.proven_earliest) == (10, True)
    assert starts(answer) == {"new": 0, "B": 10, "C": 20, "A": 89}


@pytest.mark.parametrize(
    ("fields", "due"),
    [
        ({"pins": [{"batch": 0}]}, 20),
        ({"pins": [{"batch": 1}]}, 10),
        ({"frozenPeriod": 10}, 20),
        ({"frozenPeriod": 11}, 30),
        ({"frozenPeriod": 11, "pins": [{"batch": 2}]}, 40),
        ({"frozenPeriod": 1, "pins": [{"batch": 0, "kind": "PIN_KIND_MACHINE"}]}, 20),
        ({"pins": [{"batch": 0, "kind": "PIN_KIND_MACHINE"}]}, 10),
    ],
)
def test_the_date_and_its_proof_allow_for_what_is_held(fields, due):
    answer = ask(THREE, IN_A_ROW, **fields)
    assert (answer.due, answer.due_lower_bound, answer.proven_earliest) == (due, due, True)
    assert list(answer.plan.concessions) == []


def test_a_batch_that_is_pinned_to_its_time_may_change_its_machine():
    ovens = [machine("large", 2), machine("small", 1)]
    items = [item("part", step(10)), item("wide", step(10), size=2)]
    instance, new = (
        shop([ovens], items, [order("A", "part", due=99)]),
        order("new", "wide", 1, None),
    )
    plan = [batch("large", 0, 10, ("A", 0, 1))]
    answer = ask(instance, plan, new, pins=[{"batch": 0, "kind": "PIN_KIND_TIME"}])
    assert (answer.due, runs(answer.plan, "A")) == (10, [(0, "small", 0, 1)])
    assert list(answer.plan.revision.pins) == [pb.Pin(batch=1, kind=pb.PIN_KIND_TIME)]
    assert ask(instance, plan, new, pins=[{"batch": 0}]).due == 20


@pytest.mark.slow
@pytest.mark.parametrize(
    "oven",
    [
        {"available": windows((0, 10), (30, 200))},
        {"downtime": windows((10, 30))},
        {"setupNeeds": [{"resource": "fitter"}]},
    ],
)
@pytest.mark.parametrize("hold", [{"pins": [{"batch": 0}]}, {"frozenPeriod": 31}])
def test_a_held_batch_still_needs_open_time_and_a_crew_for_its_setup(oven, hold):
    """Were the batch of a fixed, b could run from 0 to 10, with the changeover from 15 to 30."""
    instance = shop(
        [[machine(capacity=1, **oven)]],
        [item("a", step(10)), item("b", step(10))],
        [order("A", "a", due=200)],
        [("b", "a", 15, 0)],
        resources=[resource("fitter", available=windows((100, 200)))],
    )
    answer = ask(instance, [batch("oven", 30, 40, ("A", 0, 1))], order("new", "b", 1, None), **hold)
    assert (answer.due, starts(answer)) == (50, {"A": 30, "new": 40})
    assert answer.due_lower_bound <= 50


def test_a_pin_counts_batches_as_they_were_sent():
    gone = batch("oven", 50, 60, ("shipped", 0, 1))
    answer = ask(THREE, [gone, *IN_A_ROW[::-1]], pins=[{"batch": 0}, {"batch": 3}])
    assert (answer.due, starts(answer)["A"]) == (20, 0)
    assert list(answer.plan.revision.pins) == [pb.Pin(batch=0)]


def test_in_an_outdated_plan_a_hold_that_cannot_stay_is_conceded_and_the_rest_stay():
    instance = cure_shop(THREE["orders"], {"cure": [machine(capacity=1, downtime=windows((0, 5)))]})
    answer = ask(instance, IN_A_ROW, pins=[{"batch": 0}, {"batch": 1}, {"batch": 2}])
    assert (answer.due, starts(answer)["B"], starts(answer)["C"]) == (40, 10, 20)
    [concession] = answer.plan.concessions
    assert (concession.kind, concession.batch) == (pb.CONCESSION_KIND_PIN_BROKEN, 0)
    assert "oven is down or closed then" in concession.message
    [first, *_] = ask(instance, IN_A_ROW, frozenPeriod=5).plan.concessions
    assert (first.kind, first.batch) == (pb.CONCESSION_KIND_FROZEN_BATCH_MOVED, 0)


def test_batches_that_are_done_or_running_do_not_make_the_plan_outdated():
    orders = [order("A", "part", due=99, progress=[{"step": 1, "quantity": 1, "since": 10}])]
    instance = cure_shop([*orders, *THREE["orders"][1:]], now=15, fixedBatches=[IN_A_ROW[1]])
    answer = ask(instance, IN_A_ROW, frozenPeriod=6, pins=[{"batch": 0}, {"batch": 1}])
    assert (answer.due, answer.proven_earliest) == (40, True)
    assert (list(answer.plan.notes), list(answer.plan.concessions)) == ([], [])


def test_a_frozen_period_without_a_plan_gets_a_note():
    assert "frozen period has no effect" in ask(THREE, [], frozenPeriod=5).plan.notes[0]


def test_holds_are_kept_under_a_new_rule():
    with a_new_rule():
        answer = ask(THREE, IN_A_ROW, frozenPeriod=99)
    assert (answer.due, answer.proven_earliest) == (40, False)


def test_bad_pins_and_a_bad_period_are_refused_by_field():
    pins = [{}, {"batch": 3}, {"batch": -1}, {"batch": 0, "kind": 9}, {"batch": 0}]
    with pytest.raises(InvalidInputError) as refusal:
        ask(THREE, IN_A_ROW, pins=pins, frozenPeriod=-1)
    assert [(error.field, error.reason) for error in refusal.value.errors] == [
        ("pins[0].batch", "REQUIRED"),
        ("pins[1].batch", "OUT_OF_RANGE"),
        ("pins[2].batch", "OUT_OF_RANGE"),
        ("pins[3].kind", "UNKNOWN_ENUM_VALUE"),
        ("pins[4].batch", "DUPLICATE_ID"),
        ("frozenPeriod", "OUT_OF_RANGE"),
    ]


def test_one_batch_cannot_keep_two_pins():
    holds = [Hold(run(0, start), 0, Pin.MACHINE, False) for start in (0, 10)]
    elsewhere = Batch(1, 0, 10, (Lot(0, 0, 1),))
    assert len(places_in((run(0, 50), elsewhere), holds)) == 1
    assert len(places_in((run(0, 50), run(0, 0)), holds)) == 2


def test_orders_return_to_their_places_after_a_method_has_moved_them_all():
    """Only A is in the way of the new order."""
    problem = with_new_order(cure_shop([order(name, "part", due=500) for name in "ABCDEF"]))
    in_force = tuple(run(index, start) for index, start in enumerate((0, 30, 50, 70, 90, 110)))
    moved = (run(6, 0), *(run(index, 440 + 10 * index) for index in range(6)))
    firm = held(problem, in_force, 10)
    *_, calmest = FewMoves(in_force, (), ()).instead_of(moved, firm, Budget())
    assert check(firm, calmest) == []
    assert set(in_force) - set(calmest) == {run(0, 0)}


def test_on_a_generated_plant_few_batches_move_and_a_replan_takes_the_plan_as_it_stands():
    instance, frozen = generate_plant(30), 480
    old = solve(instance).schedule
    new = order("new", instance["items"][0]["id"], 30, None)
    answer = ask(instance, MessageToDict(old)["batches"], new, frozenPeriod=frozen)
    kept = [(b.machine, b.start, b.lots) for b in answer.plan.schedule.batches]
    moved = [b for b in old.batches if (b.machine, b.start, b.lots) not in kept]
    assert len(moved) <= len(old.batches) / 10
    assert all(b.start >= frozen for b in moved)
    taken = instance | {"orders": [*instance["orders"], new | {"due": answer.due}]}
    after = replan(taken, 0, MessageToDict(answer.plan.schedule), frozenPeriod=frozen)
    assert (list(after.revision.moves), list(after.concessions)) == ([], [])


@pytest.mark.slow
@examples(50)
@given(tiny_instances() | tiny_instances(MIXED), st.data())
def test_no_bound_rules_out_a_plan_that_keeps_the_pins(instance, data):
    """The plan in force is a known plan without its last order, and some of it is pinned."""
    whole = problem_from(instance)
    new = len(whole.orders) - 1
    assume(new not in whole.begun_orders and (known := best_plan(whole)))
    in_force = renumber(known, {index: index for index in range(new)})
    assume(in_force and not check(only_orders(whole, range(new)), in_force))
    pins = {b: data.draw(st.none() | st.sampled_from(Pin)) for b in in_force if b in known}
    holds = [Hold(b, 0, pin, False) for b, pin in pins.items() if pin]
    *others, last = instance["orders"]
    last = last | {"due": max(0, whole.now), "allowLate": True}
    problem = problem_from(instance | {"orders": [*others, last]})
    methods = heuristic.solve, cpsat.solve
    found = promise(problem, in_force, Budget(), IN_TICKS, *methods, ignore, holds)
    assert found.lower_bound <= completions(known)[new]
    if found.due is None:
        assert not found.diagnosis.proven
    else:
        assert check(held(problem, in_force, found.due), found.plan) == []
        assert len(places_in(found.plan, holds)) == len(holds)
