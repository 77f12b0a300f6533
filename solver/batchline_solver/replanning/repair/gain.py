"""Whether one plan is so much better than another that it is worth the upheaval."""

from collections.abc import Collection
from statistics import fmean

from batchline_solver.checker import Audit
from batchline_solver.model import Problem

DEFAULT_MIN_GAIN = 0.25
_FIGURES = ("tardiness", "shortfall", "objective")


def late_orders(checked: Audit) -> set[int]:
    return {order for order, span in enumerate(checked.orders) if span and span.lateness}


def gain_of(
    problem: Problem, new: Audit, old: Audit, min_gain: float, firm: Collection[int] = ()
) -> str | None:
    """The gain in words, if it is enough. `firm` orders may be late only as a last resort."""
    late, was_late = late_orders(new), late_orders(old)
    conceded, was_conceded = (len(orders.intersection(firm)) for orders in (late, was_late))
    rank, old_rank = problem.rank(new.metrics), problem.rank(old.metrics)
    if conceded > was_conceded:
        return None
    if conceded < was_conceded or (len(late) < len(was_late) and rank <= old_rank):
        return f"has {len(late):,} orders late instead of {len(was_late):,}"
    # Halving five minutes of lateness is a large share, and no reason to move every load.
    least_ticks = fmean([b.end - b.start for b in old.plan] or [0]) if min_gain else 0
    for name, value, was in zip(_FIGURES, rank, old_rank, strict=True):
        if value > was:
            break
        if was - value > max(min_gain * abs(was), 0 if name == "objective" else least_ticks):
            return f"lowers the {name} by {(was - value) / max(1, abs(was)):.0%}"
    return None
