"""Whether one plan is so much better than another that it is worth the disruption."""

from collections.abc import Collection
from statistics import fmean

from batchline_solver.checker import Audit
from batchline_solver.model import Problem, Rank


def late_orders(checked: Audit) -> set[int]:
    """The indices of the orders that the audited plan makes late."""
    return {order for order, span in enumerate(checked.orders) if span and span.lateness}


def gain_of(
    problem: Problem,
    new: Audit,
    old: Audit,
    min_gain: float,
    firm: Collection[int] = (),
    is_reweighted: bool = False,
) -> str | None:
    """The gain in words, if it is enough. `firm` orders may be late only as a last resort.

    Where a priority or a margin has changed, any gain in lateness or in safety time is enough.
    """
    late, was_late = late_orders(new), late_orders(old)
    conceded, was_conceded = (len(orders.intersection(firm)) for orders in (late, was_late))
    rank, old_rank = problem.rank(new.metrics), problem.rank(old.metrics)
    if conceded > was_conceded:
        return None
    if conceded < was_conceded or (len(late) < len(was_late) and rank <= old_rank):
        return f"lowers the number of late orders from {len(was_late):,} to {len(late):,}"
    dates, old_dates = ((x.metrics.tardiness, x.metrics.shortfall) for x in (new, old))
    if is_reweighted and dates < old_dates and rank < old_rank:
        return "suits the changed priorities and margins better"
    if min_gain and len(late) > len(was_late):
        return None
    # Halving five minutes of lateness is a large share, and no reason to move every load.
    usual_batch = fmean([batch.end - batch.start for batch in old.plan] or [0]) if min_gain else 0
    safety_time = sum(order.priority * order.margin for order in problem.orders)
    floors = usual_batch, min_gain * safety_time, 0
    for name, value, was, floor in zip(Rank._fields, rank, old_rank, floors, strict=True):
        if was - value > max(min_gain * abs(was), floor):
            return f"lowers the {name} by {(was - value) / max(1, abs(was)):.0%}"
        if value > was:
            break
    return None
