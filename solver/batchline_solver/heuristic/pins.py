"""Which parts of an order go through which fixed batches."""

from dataclasses import dataclass

from batchline_solver.heuristic.parts import Run, Task
from batchline_solver.heuristic.shop import Shop

_UNDER_WAY, _NOT_STARTED, _WAIT_BROKEN, _TOO_LATE = range(4)


@dataclass(frozen=True, slots=True)
class Leg:
    """Parts of one order that share their fixed runs; None at each step still to be planned."""

    quantity: int
    pins: tuple[Run | None, ...]


def split_into_legs(
    shop: Shop, order: int, lots: list[tuple[int, Run, int]], contrary: bool
) -> list[Leg]:
    """Share out an order's fixed lots (step, run, quantity). Parts furthest on come first.

    Where several parts could be the ones in a fixed lot, `contrary` takes the least likely.
    """
    tasks, ready = shop.routes[order], shop.ready[order]
    legs = [Leg(shop.problem.orders[order].quantity, (None,) * len(tasks))]
    for step, run, count in sorted(lots, key=lambda lot: (lot[0], lot[1].start, lot[1].end)):
        claims = sorted(
            (*_claim(leg, tasks, ready, step, run), index)
            for index, leg in enumerate(legs)
            if leg.pins[step] is None
        )
        if contrary:
            claims.sort(key=lambda claim: (claim[0] == _TOO_LATE, -claim[0]))
        for _, _, index in claims:
            leg = legs[index]
            taken = min(count, leg.quantity)
            legs[index] = Leg(taken, (*leg.pins[:step], run, *leg.pins[step + 1 :]))
            if taken < leg.quantity:
                legs.append(Leg(leg.quantity - taken, leg.pins))
            count -= taken
            if not count:
                break
    return sorted(legs, key=_progress)


def _claim(leg: Leg, tasks: tuple[Task, ...], ready: int, step: int, run: Run) -> tuple[int, int]:
    """How well these parts suit a fixed run at this step; the lowest is taken first."""
    pinned = [(index, pin) for index, pin in enumerate(leg.pins[:step]) if pin]
    since, left = (pinned[-1][0] + 1, pinned[-1][1].end) if pinned else (0, ready)
    needed = sum(task.min_wait + task.shortest for task in tasks[since:step]) + tasks[step].min_wait
    adjacent = bool(pinned) and since == step
    if left + needed <= run.start and not (adjacent and run.start - left > tasks[step].max_wait):
        return _UNDER_WAY if pinned else _NOT_STARTED, left
    # Between two fixed batches the wait limits may be broken.
    return _WAIT_BROKEN if adjacent and left <= run.start else _TOO_LATE, left


def _progress(leg: Leg) -> list[tuple[int, int]]:
    return [(0, pin.end) if pin else (1, 0) for pin in reversed(leg.pins)]
