"""Which parts of an order go through which fixed batches."""

from collections import deque
from dataclasses import dataclass
from itertools import groupby

from batchline_solver.methods.heuristic.parameters import INSERTION
from batchline_solver.methods.heuristic.schedule.problem_data import ProblemData
from batchline_solver.methods.heuristic.schedule.sublots import FOREVER, DraftBatch, StepSpec

NO_MACHINE = -1
_IN_PROGRESS, _UNDER_WAY, _NOT_STARTED, _WAIT_BROKEN, _TOO_LATE = range(5)


@dataclass(frozen=True, slots=True)
class PartGroup:
    """Parts of one order that share their fixed runs; None at each step still to be planned.

    The steps that parts in progress have behind them share one fixed run, on no machine.
    """

    quantity: int
    fixed_runs: tuple[DraftBatch | None, ...]


def group_by_fixed_lots(
    data: ProblemData, order: int, lots: list[tuple[int, DraftBatch, int]], unlikely_pairing: bool
) -> list[PartGroup]:
    """Shares out an order's fixed lots (step, run, quantity). Parts furthest on come first.

    Where several parts could be the ones in a fixed lot, `unlikely_pairing` takes the least likely.
    """
    route, ready = data.routes[order], data.ready[order]
    groups = _by_progress(data, order)
    lots = sorted(lots, key=lambda lot: (lot[0], lot[1].start, lot[1].end))
    for step, lots_of_step in groupby(lots, key=lambda lot: lot[0]):
        through = [group for group in groups if group.fixed_runs[step]]
        # Parts that have not begun are always candidates. The others take turns, oldest first.
        candidates = [group for group in groups if not any(group.fixed_runs)]
        others = [g for g in groups if any(g.fixed_runs) and not g.fixed_runs[step]]
        queue = deque(sorted(others, key=_progress))
        for _, run, count in lots_of_step:
            while count and (candidates or queue):
                while queue and len(candidates) < INSERTION.fixed_lot_candidates:
                    candidates.append(queue.popleft())
                claims = [_claim(group, route, ready, step, run) for group in candidates]
                if unlikely_pairing:
                    claims = [(kind if kind == _TOO_LATE else -kind, left) for kind, left in claims]
                group = candidates.pop(claims.index(min(claims)))
                taken, runs = min(count, group.quantity), group.fixed_runs
                through.append(PartGroup(taken, (*runs[:step], run, *runs[step + 1 :])))
                if taken < group.quantity:
                    candidates.append(PartGroup(group.quantity - taken, runs))
                count -= taken
        groups = [*through, *candidates, *queue]
    return sorted(groups, key=_progress) if len(groups) > 1 else groups


def wait_limit(group: PartGroup, route: tuple[StepSpec, ...]) -> int:
    """The first tick by which the parts must go from a fixed run into a planned one."""
    steps = zip(group.fixed_runs, group.fixed_runs[1:], route[1:], strict=False)
    waits = ((run, spec.max_wait) for run, following, spec in steps if not following)
    return min((run.end + most for run, most in waits if run and most < FOREVER), default=FOREVER)


def _by_progress(data: ProblemData, index: int) -> list[PartGroup]:
    order, steps = data.problem.orders[index], len(data.routes[index])
    groups = [PartGroup(order.parts_at(0), (None,) * steps)]
    for step, since, quantity in order.progress:
        if step < steps:
            # Their time in the shop counts from now, and their wait from `since`.
            done = DraftBatch(NO_MACHINE, data.problem.now, since, None, 0, fixed=True)
            done.put_out, done.puts_out_as_fact = since, True
            groups.append(PartGroup(quantity, (done,) * step + (None,) * (steps - step)))
    return [group for group in groups if group.quantity]


def _claim(
    group: PartGroup, route: tuple[StepSpec, ...], ready: int, step: int, run: DraftBatch
) -> tuple[int, int]:
    """How well these parts suit a fixed run at this step; the lowest is taken first."""
    pinned = [(index, held) for index, held in enumerate(group.fixed_runs[:step]) if held]
    since, left = (pinned[-1][0] + 1, pinned[-1][1].end) if pinned else (0, ready)
    needed = sum(spec.min_wait + spec.shortest for spec in route[since:step]) + route[step].min_wait
    adjacent = bool(pinned) and since == step
    if adjacent and pinned[-1][1].machine == NO_MACHINE:
        return _IN_PROGRESS, left
    if left + needed <= run.start and not (adjacent and run.start - left > route[step].max_wait):
        return _UNDER_WAY if pinned else _NOT_STARTED, left
    # Between two fixed batches the wait limits may be broken.
    return _WAIT_BROKEN if adjacent and left <= run.start else _TOO_LATE, left


def _progress(group: PartGroup) -> list[tuple[int, int]]:
    return [(0, held.end) if held else (1, 0) for held in reversed(group.fixed_runs)]
