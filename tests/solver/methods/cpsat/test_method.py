"""How CP-SAT spends a budget: the full model, windows and first plans."""

import random
import subprocess
import sys
import threading
import time
from dataclasses import replace
from itertools import count
from pathlib import Path

import pytest
from hypothesis import given

from batchline_solver.methods import cpsat, heuristic
from batchline_solver.methods.contract import Budget, Proof, ignore
from batchline_solver.methods.cpsat.budget import RunningBudget
from batchline_solver.methods.cpsat.construction import construct
from batchline_solver.methods.cpsat.neighbourhoods import Chooser
from batchline_solver.methods.cpsat.windows import solve_window
from batchline_solver.methods.cpsat.working_plan import WorkingPlan
from batchline_solver.model import Batch, Lot
from tests.support.builders import paper, problem_from
from tests.support.solving import rank
from tests.support.strategies import MIXED, examples, tiny_instances

# Buckets bound flow time only, so with this the full model is the one way to a proof.
MAKESPAN = {"objective": {"makespan": 1}}


def busy_line(orders, parts=6):
    """Orders of two recipes on two machines, and a poor plan: each alone, far too early."""
    rng = random.Random(1)
    instance = paper(parts, 2 * parts, (4, 3), 1)
    route = instance["items"][0]["route"]
    instance["items"] = [{"id": name, "route": route} for name in "xy"]
    changeover = {"fromRecipe": "x", "toRecipe": "y", "duration": 2}
    instance["stages"][0]["changeovers"] = [changeover]
    dues = [10 * n + rng.randint(10, 40) for n in range(orders)]
    instance["orders"] = [
        {"id": f"o{n}", "item": rng.choice("xy"), "quantity": parts, "due": due}
        for n, due in enumerate(dues)
    ]
    plan = tuple(
        Batch(step, 10 * n + 4 * step, 10 * n + 4 + 3 * step, (Lot(n, step, parts),))
        for n in range(orders)
        for step in (0, 1)
    )
    return problem_from(instance), plan


def test_the_papers_example_is_proven_from_nothing():
    problem = problem_from(paper())
    outcome = cpsat.solve(problem, Budget(work=5), None, ignore)
    assert (outcome.proof, outcome.lower_bound, outcome.method) == (Proof.OPTIMAL, 5390, "cp-sat")
    assert rank(problem, outcome.plan) == (0, 0, 5390)


@pytest.mark.parametrize("workers", [2, 4])
def test_several_workers_prove_what_one_does(workers):
    problem, start = busy_line(4, parts=1)
    alone = cpsat.prove(problem, Budget(), None, ignore)
    together = cpsat.prove(problem, Budget(workers=workers), start, ignore)
    assert alone.proof is together.proof is Proof.OPTIMAL
    assert rank(problem, together.plan) == rank(problem, alone.plan) < rank(problem, start)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_large_plan_is_improved_by_windows_that_claim_nothing(workers):
    problem, start = busy_line(60)
    told = []
    outcome = cpsat.solve(problem, Budget(work=0.5, workers=workers), start, told.append)
    ranks = [rank(problem, plan) for plan in (start, *(each.plan for each in told))]
    assert len(ranks) > 1
    assert ranks == sorted(set(ranks), reverse=True)
    assert outcome.plan == told[-1].plan
    assert outcome.method == "cp-sat windows"
    assert (outcome.lower_bound, outcome.proof) == (None, Proof.NONE)
    assert "too large" in outcome.notes[0]
    assert "windows" in outcome.notes[1]


@examples(60)
@given(tiny_instances() | tiny_instances(MIXED))
def test_first_plans_and_windows_keep_every_rule(instance):
    problem = problem_from(instance)
    plan = construct(problem, RunningBudget(Budget()))
    plan = plan or heuristic.solve(problem, Budget(), None, ignore).plan
    if plan is None or not (working := WorkingPlan(problem, plan)).open_orders:
        return
    chooser = Chooser(working, seed=0)
    for _ in range(3):
        before = rank(problem, working.plan())
        cutout = chooser.choose().cut_from(working)
        if gain := solve_window(problem, cutout, RunningBudget(Budget())):
            working.replace(cutout.batches, gain.batches)
            assert rank(problem, working.plan()) < before


def test_with_no_start_a_large_problem_is_placed_order_by_order():
    problem, poor = busy_line(55)
    outcome = cpsat.solve(problem, Budget(work=2), None, ignore)
    assert rank(problem, outcome.plan) < rank(problem, poor)
    assert outcome.proof is Proof.NONE
    assert "one at a time" in outcome.notes[0]


def test_failing_to_place_the_orders_is_not_called_infeasible():
    problem, _ = busy_line(60)
    outcome = cpsat.solve(problem, Budget(work=0.01), None, ignore)
    assert (outcome.plan, outcome.proof) == (None, Proof.NONE)
    assert "failed" in outcome.notes[0]


@pytest.mark.parametrize(("orders", "parts"), [(9, 1), (60, 6)])
def test_one_worker_and_a_work_limit_repeat_exactly(orders, parts):
    problem, start = busy_line(orders, parts)
    first, second = (cpsat.solve(problem, Budget(work=0.3, seed=5), start, ignore) for _ in "12")
    assert first == second
    assert first.plan != start


@pytest.mark.parametrize("method", [cpsat.solve, cpsat.prove])
def test_a_budget_cancelled_beforehand_returns_the_start(method):
    problem, start = busy_line(12, parts=3)
    outcome = method(problem, Budget(cancelled=lambda: True), start, ignore)
    assert (outcome.plan, outcome.proof) == (start, Proof.NONE)


@pytest.mark.parametrize("polls", [5, 40, 120])
def test_cancelling_ends_a_proof_that_has_no_other_limit(polls):
    problem, start = busy_line(30, parts=3)
    asked = count()
    outcome = cpsat.prove(problem, Budget(cancelled=lambda: next(asked) >= polls), start, ignore)
    assert outcome.proof is Proof.NONE
    assert rank(problem, outcome.plan) <= rank(problem, start)


def test_the_listener_is_told_on_the_calling_thread():
    problem, start = busy_line(4, parts=1)
    threads = set()
    cpsat.solve(problem, Budget(workers=2), start, lambda _: threads.add(threading.get_ident()))
    assert threads == {threading.get_ident()}


def test_a_model_too_large_to_build_is_not_begun():
    problem = problem_from(paper(2_000_000_000, 1_000_000_000, (1, 1), 0) | MAKESPAN)
    problem = replace(problem, machines=tuple(replace(m, min_load=2) for m in problem.machines))
    assert cpsat.prospect(problem, None, 3600) is cpsat.Prospect.NOTHING
    outcome = cpsat.prove(problem, Budget(deadline=time.monotonic() + 3600), None, ignore)
    assert (outcome.plan, outcome.proof) == (None, Proof.NONE)
    assert "too large" in outcome.notes[0]


def test_more_time_makes_more_problems_tractable():
    problem = problem_from(paper(20_000, due=40_000) | MAKESPAN)
    assert cpsat.prospect(problem, None, 10) is cpsat.Prospect.QUICK
    assert cpsat.prospect(problem, None, 1) is cpsat.Prospect.NOTHING


def test_auto_does_not_load_or_tools_where_it_has_no_prospect():
    code = """
import sys
from batchline_solver.methods import auto, cpsat
from tests.support.builders import paper, problem_from
instance = paper(50_000, due=10**6) | {"objective": {"makespan": 1}}
assert cpsat.prospect(problem_from(instance), None, 3) is cpsat.Prospect.NOTHING
assert "ortools" not in sys.modules
assert cpsat.prove and "ortools" in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parents[4])
