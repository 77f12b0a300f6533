"""What is worth trying on a problem. This is worked out without loading OR-Tools."""

from enum import Enum, auto

from batchline_solver.methods.best_known import BestKnown
from batchline_solver.methods.contract import ignore
from batchline_solver.methods.cpsat import horizon
from batchline_solver.methods.cpsat.exact_scope import exact_scope
from batchline_solver.methods.cpsat.params import BUCKET, MODEL, PERIOD
from batchline_solver.methods.cpsat.settings import FULL_MODEL
from batchline_solver.methods.cpsat.size import TOO_LARGE, Size, scope_size
from batchline_solver.model import Plan, Problem


class Prospect(Enum):
    """What `prove` can be expected to give."""

    NOTHING = auto()
    QUICK = auto()  # a proof or a bound soon, or not at all
    STEADY = auto()  # a bound that rises with the time given, often to a proof


def prospect(problem: Problem, start: Plan | None, seconds: float) -> Prospect:
    """That of `prove`, from this start and in about this time."""
    if _steps(problem) > MODEL.most_steps:
        return Prospect.NOTHING
    best = BestKnown(problem, start, ignore, FULL_MODEL)
    if len(problem.orders) <= PERIOD.most_orders_to_prove and problem.weights.actual_flow_time:
        from batchline_solver.methods.cpsat.periods import periods_of

        if periods_of(best, seconds):
            return Prospect.STEADY
    if buckets_are_worthwhile(problem, seconds) or full_size(best).searchable_in(seconds):
        return Prospect.QUICK
    return Prospect.NOTHING


def buckets_are_worthwhile(problem: Problem, seconds: float) -> bool:
    """Whether flow time counts, and every order can be given a turn in this time."""
    most = min(BUCKET.steps_per_second * seconds, BUCKET.most_steps)
    return problem.weights.actual_flow_time > 0 and _steps(problem) <= most


def full_size(best: BestKnown) -> Size:
    """That of the model of all plans that rank no worse than the best known."""
    problem = best.problem
    if _steps(problem) > MODEL.most_steps:
        return TOO_LARGE
    scope = exact_scope(problem, dict(enumerate(horizon.last_ends(problem, best.rank))))
    return TOO_LARGE if scope is None else scope_size(problem, scope)


def _steps(problem: Problem) -> int:
    return sum(len(order.item.route) for order in problem.orders)
