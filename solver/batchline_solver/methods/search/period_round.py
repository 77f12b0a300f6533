"""One long round in which each worker anneals its own period of the plan, so their gains add up."""

import random
from dataclasses import replace
from functools import partial

from batchline_solver.methods.search import periods
from batchline_solver.methods.search.annealing.annealer import Annealer
from batchline_solver.methods.search.annealing.drafts import draft_of
from batchline_solver.methods.search.annealing.encoding import Encoding
from batchline_solver.methods.search.annealing.phases import Phase
from batchline_solver.methods.search.context import SearchContext
from batchline_solver.methods.search.time_slice import (
    SECONDS_PER_OPERATION,
    WORK_PER_SECOND,
    TimeSlice,
)
from batchline_solver.model import Plan
from batchline_solver.model.subproblem import Subproblem


def anneal_periods(context: SearchContext, phase: Phase) -> bool:
    """Spends the rest of the budget. False, with nothing done, if the plan does not suit it.

    In each segment of the round the plan is cut at new times, annealed, joined and checked.
    """
    params, count = context.params.periods, _period_count(context, phase)
    seconds_to_cut = SECONDS_PER_OPERATION * context.size * (1 + count / 4)
    time_slice = context.time_slice(1.0)
    seconds = time_slice.expected_work / WORK_PER_SECOND
    affordable = seconds / (params.min_annealing_ratio * seconds_to_cut)
    segments = int(min(context.params.max_segments, affordable))
    if count < 2 or segments < params.min_segments or (plan := context.best.plan()) is None:
        return False
    time_slice = replace(time_slice, seconds=time_slice.seconds - seconds_to_cut)
    rng = random.Random(context.seed())
    annealers = [Annealer(context.encoding, phase, limits_drift=True) for _ in range(count)]
    for segment in range(1, segments + 1):
        if context.is_over():
            break
        shift = rng.uniform(-params.max_shift, params.max_shift)
        shares = [(number + shift) / count for number in range(1, count)]
        parts = periods.divide(context.problem, plan, shares)
        seeds = [context.seed() for _ in parts]
        anneal = partial(_anneal_period, context, time_slice, segment / segments)
        annealed = list(context.threads.map(anneal, parts, annealers, seeds))
        joined = periods.join(plan, parts, annealed)
        plan = joined if context.best.offer(joined) else plan
    return True


def _period_count(context: SearchContext, phase: Phase) -> int:
    params, draft = context.params.periods, context.best.draft
    if draft is None or context.problem.features not in periods.COVERED:
        return 1
    span = int(draft.ends.max() - draft.starts.min())
    shortest = params.min_margins * periods.margin(context.problem)
    shortest += params.min_batch_lengths * phase.typical_length
    return min(context.budget.workers, context.size // params.min_size, span // shortest)


def _anneal_period(
    context: SearchContext,
    time_slice: TimeSlice,
    until: float,
    period: Subproblem,
    annealer: Annealer,
    seed: int,
) -> Plan:
    """The period's present plan if that is legal and the round goes on, and else its best."""
    plan = period.problem.fixed + period.cut(sorted(period.free))
    annealer.encoding = Encoding(period.problem, context.horizon)
    if not context.load(annealer, draft_of(period.problem, plan, range(len(period.orders))), seed):
        return plan
    annealer.cool(time_slice, until)
    if annealer.best_rank is None:
        return plan
    goes_on = until < 1 and not annealer.present_cost.violation and not time_slice.is_cancelled()
    return annealer.encoding.plan(annealer.present() if goes_on else annealer.best())
