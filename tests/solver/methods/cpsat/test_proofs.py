"""What stands between a fault in CP-SAT and a false claim, or a solver that does not stop."""

import itertools
import threading

import pytest

from batchline_solver.methods import cpsat
from batchline_solver.methods.contract import Budget, Proof, ignore
from batchline_solver.methods.cpsat import full_model, runner, settings
from batchline_solver.methods.cpsat.budget import RunningBudget
from tests.support.builders import batch, item, machine, order, paper, problem_from, shop, step
from tests.support.full_model import model_alone, proven_rank

HOUR = 3_600_000


def test_a_false_verdict_of_infeasible_is_overruled(monkeypatch):
    verdicts = [runner.Result(finished=True)]

    def wrong_at_first(*arguments):
        return verdicts.pop() if verdicts else runner.solve_model(*arguments)

    monkeypatch.setattr(full_model, "solve_model", wrong_at_first)
    outcome = model_alone(problem_from(paper(3, 2, (2,), 1, due=9)))
    assert outcome.plan is not None
    assert outcome.proof is not Proof.INFEASIBLE


def test_a_verdict_of_infeasible_that_is_not_confirmed_is_not_claimed(monkeypatch):
    problem = problem_from(paper(3, 2, (2,), 1, due=4))
    assert proven_rank(problem) is None
    verdicts = [runner.Result(), runner.Result(finished=True)]
    monkeypatch.setattr(full_model, "solve_model", lambda *_: verdicts.pop())
    assert model_alone(problem).proof is Proof.NONE


@pytest.mark.parametrize("workers", [1, 2, 4, 64])
def test_no_solve_that_gives_a_bound_uses_what_is_reported_to_be_unsound(workers):
    kinds = itertools.product((True, False), repeat=2)
    texts = [settings.for_proof(workers, counting=a, filled=b) for a, b in kinds]
    for text in (*texts, settings.INTEGER_PROGRAM, settings.WITHOUT_LP):
        parameters = runner._parameters(text, RunningBudget(Budget(workers=workers)))
        assert not parameters.cp_model_presolve
        assert not parameters.use_lns
        assert parameters.num_workers <= 8


def test_nothing_runs_on_after_a_solve_in_milliseconds():
    # With its default propagator, CP-SAT moved these starts a tick at a time, and never stopped.
    items = [item("warm", step(2 * HOUR)), item("hot", step(2 * HOUR))]
    orders = [
        order("o1", "hot", 2, due=7 * HOUR, release=3 * HOUR, allowLate=True),
        order("o2", "warm", 3, due=6 * HOUR, allowLate=True),
    ]
    fixed = [batch("a", -2 * HOUR, -HOUR, ("o1", 0, 1))]
    oven = machine("a", 2, setup=2 * HOUR)
    problem = problem_from(shop([[oven]], items, orders, fixedBatches=fixed))
    assert cpsat.solve(problem, Budget(work=5), None, ignore).proof is Proof.OPTIMAL
    for thread in threading.enumerate():
        if thread.name == "cp-sat":
            thread.join(30)
            assert not thread.is_alive()
