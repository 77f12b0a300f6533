"""Cuts a long plan into periods that workers can change at the same time without meeting.

Between two periods lies a margin that stays as it is. It is longer than any wait limit, and holds a
batch on every machine, so no wait and no setup joins one period to the next.
"""

from collections.abc import Sequence
from itertools import groupby, pairwise

from batchline_solver.model import SHOP_FLOOR, Batch, Feature, Plan, Problem
from batchline_solver.model.calendar import FIRST_TICK, LAST_TICK, Window
from batchline_solver.model.subproblem import Subproblem

# A makespan is felt in every period. So are resources, of which a period sees only its own use,
# and the batches of an order that is kept whole.
COVERED = SHOP_FLOOR & ~(
    Feature.MAKESPAN | Feature.SETUP_NEEDS | Feature.STEP_NEEDS | Feature.TOOLS | Feature.KEEP_WHOLE
)


def margin(problem: Problem) -> int:
    """The length of the margin between two periods: the longest wait that is limited."""
    steps = (step for order in problem.orders for step in order.item.route)
    return max(step.max_wait or step.min_wait for step in steps)


def divide(problem: Problem, plan: Plan, shares: Sequence[float]) -> list[Subproblem]:
    """Periods that meet where these shares of the batches have started."""
    starts, half = sorted(batch.start for batch in plan), margin(problem) // 2 + 1
    cuts = [FIRST_TICK - half, *(starts[int(share * len(starts))] for share in shares)]
    sequences = {m: list(batches) for m, batches in groupby(sorted(plan), lambda b: b.machine)}
    spans = (Window(a + half, b - half) for a, b in pairwise([*cuts, LAST_TICK + half]))
    periods = (_period(problem, plan, sequences, span) for span in spans if span.start < span.end)
    return [period for period in periods if period.free]


def join(plan: Plan, periods: Sequence[Subproblem], plans: Sequence[Plan]) -> Plan:
    """The plan, with each period's batches replaced by those of its new plan."""
    replaced = frozenset[Batch]().union(*(period.free for period in periods))
    new = (period.replacement(changed) for period, changed in zip(periods, plans, strict=True))
    return sum(new, tuple(batch for batch in plan if batch not in replaced))


def _period(
    problem: Problem, plan: Plan, sequences: dict[int, list[Batch]], span: Window
) -> Subproblem:
    windows, free, orders = {}, set(), set()
    for index in range(len(problem.machines)):
        batches = sequences.get(index, [])
        inside = [b for b in batches if span.start <= b.start and b.end <= span.end]
        # At an edge that another period shares, one batch stays to keep the two apart.
        first = inside[:1] if span.start > FIRST_TICK else []
        last = []
        if span.end < LAST_TICK:
            last = [b for b in inside if _takes_any_setup(problem, b)][-1:]
        opens = first[0].end if first else span.start
        closes = last[0].start if last else span.end
        if (span.start > FIRST_TICK and not first) or (span.end < LAST_TICK and not last):
            closes = opens
        windows[index] = Window(opens, max(opens, closes))
        free |= {b for b in inside if opens <= b.start and b.end <= closes}
        orders |= {lot.order for batch in first + last for lot in batch.lots}
    free -= set(problem.fixed)
    orders |= {lot.order for batch in free for lot in batch.lots}
    return Subproblem(problem, plan, free, orders, windows)


def _takes_any_setup(problem: Problem, batch: Batch) -> bool:
    """Whether the calendar allows the batch, whatever runs before it."""
    machine = problem.machines[batch.machine]
    setup = problem.setups[batch.machine].longest
    start = machine.calendar.earliest_start(batch.start, setup, batch.end - batch.start)
    return start == batch.start and start - setup >= problem.now
