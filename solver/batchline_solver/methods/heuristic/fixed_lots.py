"""Which parts of an order go through which fixed batches."""

from dataclasses import dataclass

from batchline_solver.methods.heuristic.problem_data import ProblemData
from batchline_solver.methods.heuristic.sublots import DraftBatch, StepSpec

_UNDER_WAY, _NOT_STARTED, _WAIT_BROKEN, _TOO_LATE = range(4)


@dataclass(frozen=True, slots=True)
class PartGroup:
    """Parts of one order that share their fixed runs; None at each step still to be planned."""

    quantity: int
    fixed_runs: tuple[DraftBatch | None, ...]


def group_by_fixed_lots(
    data: ProblemData, order: int, lots: list[tuple[int, DraftBatch, int]], contrary: bool
) -> list[PartGroup]:
    """Share out an order's fixed lots (step, run, quantity). Parts furthest on come first.

    Where several parts could be the ones in a fixed lot, `contrary` takes the least likely.
    """
    route, ready = data.routes[order], data.ready[order]
    groups = [PartGroup(data.problem.orders[order].quantity, (None,) * len(route))]
    for step, run, count in sorted(lots, key=lambda lot: (lot[0], lot[1].start, lot[1].end)):
        claims = sorted(
            (*_claim(group, route, ready, step, run), index)
            for index, group in enumerate(groups)
            if group.fixed_runs[step] is None
        )
        if contrary:
            claims.sort(key=lambda claim: (claim[0] == _TOO_LATE, -claim[0]))
        for _, _, index in claims:
            group = groups[index]
            taken = min(count, group.quantity)
            groups[index] = PartGroup(
                taken, (*group.fixed_runs[:step], run, *group.fixed_runs[step + 1 :])
            )
            if taken < group.quantity:
                groups.append(PartGroup(group.quantity - taken, group.fixed_runs))
            count -= taken
            if not count:
                break
    return sorted(groups, key=_progress)


def _claim(
    group: PartGroup, route: tuple[StepSpec, ...], ready: int, step: int, run: DraftBatch
) -> tuple[int, int]:
    """How well these parts suit a fixed run at this step; the lowest is taken first."""
    pinned = [(index, held) for index, held in enumerate(group.fixed_runs[:step]) if held]
    since, left = (pinned[-1][0] + 1, pinned[-1][1].end) if pinned else (0, ready)
    needed = sum(spec.min_wait + spec.shortest for spec in route[since:step]) + route[step].min_wait
    adjacent = bool(pinned) and since == step
    if left + needed <= run.start and not (adjacent and run.start - left > route[step].max_wait):
        return _UNDER_WAY if pinned else _NOT_STARTED, left
    # Between two fixed batches the wait limits may be broken.
    return _WAIT_BROKEN if adjacent and left <= run.start else _TOO_LATE, left


def _progress(group: PartGroup) -> list[tuple[int, int]]:
    return [(0, held.end) if held else (1, 0) for held in reversed(group.fixed_runs)]
