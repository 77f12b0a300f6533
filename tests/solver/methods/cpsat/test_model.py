"""What the full CP-SAT model proves by itself, with no start and no outside bound."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from batchline_solver.checker import measure
from batchline_solver.methods import heuristic
from batchline_solver.methods.contract import Budget, Proof
from batchline_solver.model import Batch, Calendar, Lot, Window
from tests.support.brute_force import best_rank
from tests.support.builders import (
    batch,
    item,
    machine,
    order,
    paper,
    problem_from,
    shop,
    step,
    windows,
)
from tests.support.full_model import model_alone, proven_rank
from tests.support.strategies import MIXED, examples, tiny_instances


def line(*parts, **fields):
    return problem_from(shop(*parts, **fields))


@pytest.mark.slow
@pytest.mark.parametrize("rules", [(), (MIXED,)])
@examples(20)
@given(data=st.data())
def test_every_claim_on_the_way_holds_against_brute_force(rules, data):
    problem = problem_from(data.draw(tiny_instances(*rules)))
    best = best_rank(problem)
    for start in {None, heuristic.solve(problem, Budget(), None, lambda _: None).plan}:
        told = []
        outcome = model_alone(problem, start, told.append)
        if best is None:
            assert outcome.plan is None
            continue
        assert problem.rank(measure(problem, outcome.plan)) == best
        assert outcome.proof is not Proof.INFEASIBLE
        assert all(
            each.lower_bound <= best.objective for each in told if each.lower_bound is not None
        )


def test_it_proves_the_papers_kind_and_chooses_the_sizes():
    # Counting back from the due date, 3, 3 and 1 parts start 7, 12 and 17 before it.
    problem = problem_from(paper(7, 3, (4, 3), 1, due=60))
    assert proven_rank(problem) == (0, 0, 3 * 7 + 3 * 12 + 17)


def test_more_batches_than_capacity_needs_can_be_best():
    # The second machine takes one part at a time without a wait, so the first must too.
    problem = line(
        [[machine("a", 3)], [machine("b", 1)]],
        [item("x", step(1), step(2, "s2", maxWait=0))],
        [order("o", "x", due=7, quantity=3)],
    )
    assert proven_rank(problem) == (0, 0, 3 + 5 + 7)


def test_a_part_may_overtake_on_a_faster_machine():
    # The slow machine must start at 0. A fast part that starts after it leaves before it.
    first = [machine("slow", 1, available=windows((0, 5)))]
    first += [machine("fast", 1, available=windows((2, 3)))]
    problem = line(
        [first, [machine("b", 1)]],
        [item("x", step(5, machineDurations={"fast": 1}), step(1, "s2", maxWait=0))],
        [order("o", "x", due=6, quantity=2)],
    )
    assert proven_rank(problem) == (0, 0, 6 + 4)


def test_only_a_wait_between_two_fixed_batches_is_excused():
    # The fixed part waits 4 ticks, which is excused. The free one goes straight through, last.
    problem = line(
        [[machine("a", 1)], [machine("b", 1)]],
        [item("x", step(1), step(1, "s2", maxWait=0))],
        [order("o", "x", due=7, quantity=2)],
        fixedBatches=[batch("a", 0, 1, ("o", 0, 1)), batch("b", 5, 6, ("o", 1, 1))],
    )
    assert proven_rank(problem) == (0, 0, 7 + 2)


def test_a_step_may_end_after_the_due_date_if_the_last_is_fixed_later():
    problem = line(
        [[machine("a", 1)], [machine("b", 1)]],
        [item("x", step(2), step(1, "s2"))],
        [order("o", "x", due=3)],
        fixedBatches=[batch("b", 9, 10, ("o", 1, 1))],
    )
    assert proven_rank(problem) == (0, 0, 3)


def test_tardiness_comes_before_the_objective():
    # One shared batch costs 5 in machine time, but only a short batch first is on time.
    problem = line(
        [[machine("a", 2)]],
        [item("x", step(1, recipe="r")), item("y", step(5, recipe="r"))],
        [order("o", "x", due=1, allowLate=True), order("p", "y", due=9)],
        objective={"machineTime": 1},
    )
    shared = (Batch(0, 0, 5, (Lot(0, 0, 1), Lot(1, 0, 1))),)
    assert proven_rank(problem) == proven_rank(problem, shared) == (0, 0, 6)


def test_a_proof_does_not_rest_on_the_guessed_horizon():
    problem = line(
        [[machine("a", 1, downtime=windows((0, 50)))]],
        [item("x", step(2))],
        [order("o", "x", due=1, allowLate=True)],
    )
    assert proven_rank(replace(problem, horizon=10)) == (51, 0, 2)


def with_calendar(problem, calendar):
    return replace(problem, machines=(replace(problem.machines[0], calendar=calendar),))


@pytest.mark.parametrize(("known_until", "proof"), [(10, Proof.NONE), (None, Proof.INFEASIBLE)])
def test_shifts_that_are_not_worked_out_rule_nothing_out(known_until, proof):
    late = [order("o", "x", due=1, allowLate=True)]
    problem = line([[machine("a", 1)]], [item("x", step(5))], late)
    calendar = Calendar(open=(Window(0, 3),))
    if known_until:
        calendar = replace(calendar, known_until=known_until)
    outcome = model_alone(with_calendar(problem, calendar))
    assert (outcome.plan, outcome.proof) == (None, proof)


def test_a_plan_is_not_optimal_if_unknown_shifts_could_beat_it():
    # The known shifts split the route by 4 ticks. Later ones might not, and lateness is free.
    problem = line(
        [[machine("a", 1)], [machine("b", 1, downtime=windows((0, 5)))]],
        [item("x", step(1), step(1, "s2"))],
        [order("o", "x", due=0, allowLate=True, priority=0)],
    )
    first = replace(problem.machines[0], calendar=Calendar((Window(0, 1),), known_until=10))
    problem = replace(problem, machines=(first, problem.machines[1]))
    outcome = model_alone(problem)
    assert measure(problem, outcome.plan).actual_flow_time == 6
    assert (outcome.proof, outcome.lower_bound) == (Proof.NONE, 2)


def test_bounds_are_exact_beyond_the_precision_of_floats():
    weight = 2**53 + 1
    instance = paper(3, 2, (2,), 1, due=9) | {"objective": {"actualFlowTime": weight}}
    assert proven_rank(problem_from(instance)) == (0, 0, 9 * weight)


def test_weights_that_overflow_give_a_note_and_no_claim():
    problem = problem_from(paper(3, 2, (2,), 1, due=9))
    outcome = model_alone(replace(problem, weights=problem.weights._replace(makespan=2**61)))
    assert (outcome.proof, outcome.lower_bound) == (Proof.NONE, None)
    assert "too large" in outcome.notes[0]
