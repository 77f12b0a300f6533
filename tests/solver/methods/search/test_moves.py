"""Each kind of move on its own: the kernel's books against the checker's recount."""

import random
from dataclasses import replace

import numpy as np
import pytest

from batchline_client.generating.plants import generate_plant
from batchline_solver.checker import Rule, audit
from batchline_solver.methods import heuristic
from batchline_solver.methods.contract import Budget, ignore
from batchline_solver.methods.search.annealing import phases
from batchline_solver.methods.search.annealing.annealer import Annealer
from batchline_solver.methods.search.annealing.drafts import draft_of
from batchline_solver.methods.search.annealing.encoding import Encoding
from batchline_solver.methods.search.annealing.kernel import state
from batchline_solver.methods.search.memory import Memory
from batchline_solver.methods.search.records import JournalEntry
from tests.support.builders import problem_from
from tests.support.solving import quick_plan, rank
from tests.support.strategies import EACH_RULE_AND_MIXED, tiny_instance

MOVES = [
    "DISPLACE", "REBUILD", "RELOCATE", "EXCHANGE", "MOVE_BATCHES", "SWAP_BATCHES", "REGROUP",
    "RETIME", "SHIFT"
]  # fmt: skip
VERY_HOT = -1.0
PRICED_RULES = {
    Rule.RESOURCE: "overuse",
    Rule.KEEP_WHOLE: "extra_batches",
    Rule.MIN_LOAD: "underload",
    Rule.DUE: "overdue",
}


def loaded(problem, start, phase=phases.objective):
    annealer = Annealer(
        Encoding(problem, problem.horizon), phase(problem)._replace(small_moves_may_worsen=True)
    )
    assert annealer.load(draft_of(problem, start, range(len(problem.orders))), seed=1)
    return annealer


def recounted_plan(annealer):
    problem, terms = annealer.encoding.problem, annealer.state.terms
    plan = annealer.encoding.plan(annealer.present())
    found = audit(problem, plan)
    uncounted = {} if problem.weights.makespan else {"makespan": 0}
    if not (problem.shortfall_first or problem.weights.shortfall):
        uncounted["shortfall"] = 0
    if not problem.weights.lead_time:
        uncounted["lead_time"] = annealer.metrics.lead_time
    assert annealer.metrics == found.metrics._replace(**uncounted)
    broken = {violation.rule for violation in found.violations}
    if not terms.overdue:  # past the horizon the kernel knows no calendar
        assert broken == {
            rule
            for rule, term in PRICED_RULES.items()
            if getattr(terms, term) and not (term == "underload" and problem.weights.underload)
        }
    return plan


def plans_met(annealer, move, moves, work=1):
    """So little work allows one move at a time."""
    annealer.weights.usable_moves[:] = np.eye(state.MOVE_COUNT)[getattr(state, move)]
    plans = {recounted_plan(annealer)}
    for _ in range(moves):
        annealer.anneal(work, VERY_HOT)
        plans.add(recounted_plan(annealer))
    if annealer.best_rank is not None:
        best = annealer.encoding.plan(annealer.best())
        assert rank(annealer.encoding.problem, best) == annealer.best_rank
    return plans


@pytest.fixture(scope="module")
def tiny_cases():
    """A few for every rule, each with a plan."""
    chance, cases = random.Random(1), []
    for rule in EACH_RULE_AND_MIXED * 6:
        instance = tiny_instance(chance, rule)
        instance.pop("fixedBatches", None)
        problem = problem_from(instance)
        start = heuristic.solve(problem, Budget(only_a_start=True), None, ignore).plan
        if start:
            cases.append((problem, start))
    return cases


@pytest.mark.slow
@pytest.mark.parametrize("move", MOVES)
def test_a_move_is_priced_as_the_checker_would_under_every_rule(tiny_cases, move):
    changed = 0
    for number, (problem, start) in enumerate(tiny_cases):
        annealer = loaded(problem, start, phases.objective if number % 3 else phases.punctuality)
        if move != "RETIME" or annealer.phase.direction == state.BACKWARD:
            changed += len(plans_met(annealer, move, moves=15)) > 1
    assert changed >= 3


@pytest.fixture(scope="module")
def plant_under_way():
    instance = generate_plant(20, seed=3) | {"margin": 300}
    for late in instance["orders"][::2]:
        late["allowLate"] = True
    problem = problem_from(instance)
    start = quick_plan(problem)
    now = sorted(batch.start for batch in start)[len(start) // 4]
    return replace(problem, fixed=tuple(batch for batch in start if batch.start < now)), start


@pytest.mark.parametrize("move", MOVES)
@pytest.mark.parametrize("weights", [{"shortfall": 2}, {"tardiness": 40, "makespan": 9}])
def test_a_move_keeps_the_books_of_a_plant_that_is_partly_under_way(plant_under_way, move, weights):
    problem, start = plant_under_way
    problem = replace(problem, weights=problem.weights._replace(**weights))
    plans = plans_met(loaded(problem, start), move, moves=12, work=30_000)
    assert len(plans) > 1
    assert all(set(problem.fixed) <= set(plan) for plan in plans)


def test_a_move_that_fills_the_journal_is_taken_back_whole(plant_under_way):
    annealer, memory = loaded(*plant_under_way), Memory()
    annealer.state.journal.entries = memory.table(JournalEntry, 20)
    before = recounted_plan(annealer)
    assert plans_met(annealer, "REBUILD", moves=10) == {before}
