"""A round of annealing, from hot to cold on every worker; and building a plan anew."""

from collections.abc import Callable
from dataclasses import replace
from itertools import repeat

from batchline_solver.methods.search.annealing.annealer import Annealer
from batchline_solver.methods.search.annealing.drafts import Draft, draft_of
from batchline_solver.methods.search.annealing.phases import Phase
from batchline_solver.methods.search.context import SearchContext
from batchline_solver.methods.search.long_round import LongRound
from batchline_solver.model import Problem, Rank
from batchline_solver.model.inputs import linked_first


def anneal_round(
    context: SearchContext, phase: Phase, share: float, is_enough: Callable[[Rank | None], bool]
) -> None:
    """Anneals from the best plan, for at most a share of the budget that is left.

    It ends early once some worker's best rank `is_enough`.
    """
    params, best = context.params, context.best
    is_last = context.time_slice(share).expected_work < params.min_budget_ratio * context.round_work
    draft = best.draft or _without_batches(context.problem, phase)
    annealers = loaded_annealers(context, phase, draft, limits_drift=is_last)
    if not annealers:
        return
    time_slice = context.time_slice(share, lambda: any(is_enough(a.best_rank) for a in annealers))
    if is_last:
        best.choose(LongRound(context, annealers, best.report_progress).run(time_slice))
    else:  # While there is time for more rounds, workers gain most by searching apart.
        time_slice = replace(time_slice, work=context.round_work)
        list(context.threads.map(lambda a: a.cool(time_slice, 1, best.report_progress), annealers))
        best.collect(annealers)
    context.work_left -= max(annealer.work for annealer in annealers)


def reconstruct(context: SearchContext, phase: Phase) -> None:
    """Places all orders anew, backward, if the plan is large and far above its bound.

    A large plant's first plan is made forward. Moving it late would be slower than this.
    """
    params, best = context.params, context.best
    if context.size < params.reconstruction_size:
        return
    for factor in params.reconstruction_price_factors:
        far_above = params.reconstruction_ratio * best.bound.objective
        if best.rank is None or best.rank.objective < far_above or context.is_over():
            return
        placing = phase._replace(capacity_price=factor * phase.capacity_price)
        annealer = Annealer(context.encoding, placing, limits_drift=True)
        time_slice = context.time_slice(params.reconstruction_share)
        draft = _without_batches(context.problem, phase)
        if context.load(annealer, draft, context.seed(), time_slice=time_slice):
            annealer.repair(time_slice)
            best.collect([annealer])
        context.work_left -= annealer.work
        if annealer.best_rank is not None:
            return


def loaded_annealers(
    context: SearchContext, phase: Phase, draft: Draft, *, limits_drift: bool
) -> list[Annealer]:
    """One for each worker that could load the draft. The work of loading is charged."""
    workers = range(context.budget.workers)
    annealers = [Annealer(context.encoding, phase, limits_drift=limits_drift) for _ in workers]
    seeds = [context.seed() for _ in workers]
    loaded = list(context.threads.map(context.load, annealers, repeat(draft), seeds))
    context.work_left -= max(annealer.work for annealer in annealers)
    for annealer in annealers:
        annealer.work = 0
    return [annealer for annealer, is_loaded in zip(annealers, loaded, strict=True) if is_loaded]


def _without_batches(problem: Problem, phase: Phase) -> Draft:
    """The orders by date, and those of one date by what waiting costs for the room they take."""
    keys = [
        (phase.direction * order.due, -order.item.holding_cost / order.item.route[0].size)
        for order in problem.orders
    ]
    links = problem.consumers if phase.direction < 0 else [order.inputs for order in problem.orders]
    sequence = linked_first(sorted(range(len(keys)), key=keys.__getitem__), links)
    return draft_of(problem, problem.fixed, sequence)
