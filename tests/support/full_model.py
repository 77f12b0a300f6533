"""What the full CP-SAT model proves by itself, with no outside bound."""

from batchline_solver.methods.best_known import BestKnown
from batchline_solver.methods.contract import Budget, Proof, ignore
from batchline_solver.methods.cpsat.budget import RunningBudget
from batchline_solver.methods.cpsat.full_model import solve_full_model
from tests.support.solving import rank


def model_alone(problem, start=None, listener=ignore, work=20):
    best = BestKnown(problem, start, listener, "cp-sat")
    solve_full_model(best, RunningBudget(Budget(work=work)))
    return best.outcome()


def proven_rank(problem, start=None):
    """None if it proves that there is no plan."""
    outcome = model_alone(problem, start)
    if outcome.proof is Proof.INFEASIBLE:
        return None
    assert outcome.proof is Proof.OPTIMAL
    best = rank(problem, outcome.plan)
    assert outcome.lower_bound == best.objective
    return best
