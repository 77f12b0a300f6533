"""The graph's passes, worked by hand and held to the checker under every rule."""

import random

import pytest

from batchline_solver import timing
from batchline_solver.checker import audit, check
from batchline_solver.model import LAST_TICK, Batch, Lot, Window
from batchline_solver.timing import Cause, Graph, earliest_starts, latest_starts
from tests.support.builders import item, machine, order, problem_from, resource, shop, step, windows
from tests.support.new_rule import a_new_rule
from tests.support.solving import first_plan
from tests.support.strategies import EACH_RULE_AND_MIXED, tiny_instance

CREW = [{"resource": "crew"}]


def run(machine, start, end, order=0, step=0):
    return Batch(machine, start, end, (Lot(order, step, 1),))


def shifted(problem, plan, longest_delay=1000, **options):
    allowed = [Window(batch.start, batch.start + longest_delay) for batch in plan]
    return earliest_starts(Graph(problem, plan, **options), allowed)


def line(press=None, **waits):
    route = item("rib", step(5), step(3, "s2", **waits))
    stages = [[machine("oven", 1)], [press or machine("press")]]
    return problem_from(shop(stages, [route], [order("A", "rib", due=99)]))


@pytest.mark.parametrize("rule", EACH_RULE_AND_MIXED)
def test_the_earliest_and_the_latest_times_are_legal_and_enclose_the_plan(rule):
    chance, moves = random.Random(rule), 0
    for _ in range(20):
        problem = problem_from(tiny_instance(chance, rule))
        if not (plan := first_plan(problem)):
            continue
        graph, spans = Graph(problem, plan), audit(problem, plan).orders
        ships = [
            o.due + span.lateness * o.allow_late
            for o, span in zip(problem.orders, spans, strict=True)
        ]
        earliest = earliest_starts(graph, [Window(problem.now, LAST_TICK)] * len(plan))
        latest = latest_starts(graph, ships, problem.horizon)
        for starts in earliest, latest:
            assert check(problem, tuple(map(graph.open_time.moved, range(len(plan)), starts))) == []
        assert all(a <= b.start <= c for a, b, c in zip(earliest, plan, latest, strict=True))
        assert shifted(problem, plan) == [batch.start for batch in plan]
        moves += earliest != latest
    assert moves > 3


def test_a_wait_limit_ties_a_batch_to_the_open_time_of_the_next():
    problem = line(machine("press", available=windows((20, 30))), maxWait=2)
    graph = Graph(problem, (run(0, 16, 21), run(1, 22, 25, step=1)))
    assert earliest_starts(graph, [Window(0, 99)] * 2) == [13, 20]
    assert latest_starts(graph, [99], 99) == [22, 27]


def test_a_batch_that_missed_its_start_passes_the_delay_on_to_its_parts():
    assert shifted(line(minWait=1), (run(0, -4, 1), run(1, 3, 6, step=1))) == [0, 6]


def test_a_batch_that_is_left_out_takes_its_parts_along_and_frees_its_machine():
    items = [item("a", step(5), step(3, "s2")), item("b", step(5))]
    orders = [order("A", "a", due=999, release=50), order("B", "b", due=999)]
    oven = machine("oven", 1, initialRecipe="b", setup=1)
    problem = problem_from(shop([[oven], [machine("press")]], items, orders, [("b", "b", 13, 0)]))
    plan = run(0, 1, 6), run(1, 6, 9, step=1), run(0, 7, 12, order=1)
    assert shifted(problem, plan) == [50, 55, 56]
    assert shifted(problem, plan, longest_delay=10) == [None, None, 13]


def test_a_batch_that_cannot_keep_its_turn_before_a_pinned_one_is_left_out():
    orders = [order("A", "a", release=4), order("B", "a")]
    problem = problem_from(shop([[machine()]], [item("a", step(5))], orders))
    plan = run(0, 0, 5), run(0, 6, 11, order=1)
    assert shifted(problem, plan) == [4, 9]
    assert shifted(problem, plan, pinned={1}) == [None, 6]


def test_batches_wait_in_turn_for_the_crew_of_one_that_overruns():
    running = {"machine": "a", "start": 0, "end": 30, "lots": [{"order": "A", "quantity": 1}]}
    instance = shop(
        [[machine(name) for name in "abc"]],
        [item("rib", step(5, needs=CREW))],
        [order(name, "rib", due=99) for name in "ABC"],
        resources=[resource("crew")],
        fixedBatches=[running],
    )
    problem = problem_from(instance)
    plan = (*problem.fixed, run(1, 5, 10, order=1), run(2, 10, 15, order=2))
    starts = shifted(problem, plan)
    assert starts == [0, 30, 35]
    graph = Graph(problem, tuple(map(Graph(problem, plan).open_time.moved, range(3), starts)))
    arc = graph.holding_up(2, 10)
    assert (arc.source, arc.cause) == (1, Cause.RESOURCE)
    assert graph.holding_up(2, 35) is None


def test_under_a_new_rule_there_is_no_slack():
    plan = run(0, 0, 5), run(1, 5, 8, step=1)
    assert timing.slacks(line(), plan) == [91, 91]
    with a_new_rule():
        assert timing.slacks(line(), plan) == [None, None]
