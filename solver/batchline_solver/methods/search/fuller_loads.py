"""Spends a part of the objective on a lower running cost.

That cost gets a price, which each annealer raises while the objective is within its limit and
lowers while it is not. Only plans within the limit count, and of those the one that costs least.
"""

from dataclasses import replace

from batchline_solver.checker import Audit, audit
from batchline_solver.methods.contract import Budget, ignore
from batchline_solver.methods.search.annealing import phases
from batchline_solver.methods.search.context import SearchContext
from batchline_solver.methods.search.long_round import LongRound
from batchline_solver.methods.search.method import has_work_to_place
from batchline_solver.methods.search.params import DEFAULTS, SearchParams
from batchline_solver.methods.search.rounds import loaded_annealers
from batchline_solver.model import Plan, Problem, Terms
from batchline_solver.model.objective import weighted
from batchline_solver.model.running_cost import with_running_price
from batchline_solver.model.variants import no_later_than


def fill_loads(
    problem: Problem,
    budget: Budget,
    start: Audit,
    share: float,
    rates: Terms,
    params: SearchParams = DEFAULTS,
) -> Plan:
    """A plan whose objective is at most this share above the start's, which is legal.

    No order is later in it, and none has less of its margin. It is the start if nothing is gained.
    `rates` are the weights of the running cost.
    """
    if budget.expired() or not has_work_to_place(problem):
        return start.plan
    allowance = int(share * abs(problem.objective(start.metrics)))
    firm = no_later_than(problem, [span and span.completion for span in start.orders])
    best = audit(firm, start.plan)
    limit = firm.objective(best.metrics) + allowance
    weights, running, scale = with_running_price(problem.weights, rates, start.metrics, share)
    priced = replace(firm, weights=weights)
    phase = phases.running_cost(priced, best.metrics, running, scale * limit, scale * allowance)
    context, rounds_without_gain = SearchContext(priced, budget, start.plan, ignore, params), 0
    draft = context.best.draft
    with context.threads:
        while draft and rounds_without_gain < params.max_filling_rounds_without_gain:
            if context.work_left <= 0 or budget.expired():
                break
            annealers = loaded_annealers(context, phase, draft, limits_drift=False)
            if not annealers:
                break
            time_slice, rounds_without_gain = context.time_slice(1.0), rounds_without_gain + 1
            if time_slice.expected_work > params.min_budget_ratio * context.round_work:
                time_slice = replace(time_slice, work=context.round_work)
            found = LongRound(context, annealers).run(time_slice)
            context.work_left -= max(annealer.work for annealer in annealers)
            for rank, candidate in sorted(found, key=lambda each: each.rank):
                if rank.objective >= weighted(running, best.metrics):
                    break
                checked = audit(firm, context.encoding.plan(candidate))
                if not checked.violations and firm.objective(checked.metrics) <= limit:
                    best, draft, rounds_without_gain = checked, candidate, 0
    return best.plan
