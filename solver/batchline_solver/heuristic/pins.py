"""Which parts of an order go through which fixed batches."""

from dataclasses import dataclass

from batchline_solver.heuristic.parts import Run, Task


@dataclass(frozen=True, slots=True)
class Leg:
    """Parts of one order that share their fixed runs; None at each step still to be planned."""

    quantity: int
    pins: tuple[Run | None, ...]


def split_into_legs(
    quantity: int, tasks: tuple[Task, ...], ready: int, lots: list[tuple[int, Run, int]]
) -> list[Leg]:
    """Share out an order's fixed lots (step, run, quantity). Parts furthest on come first."""
    legs = [Leg(quantity, (None,) * len(tasks))]
    for step, run, count in sorted(lots, key=lambda lot: (lot[0], lot[1].start, lot[1].end)):
        waiting = [index for index, leg in enumerate(legs) if leg.pins[step] is None]
        waiting.sort(key=lambda index: _claim(legs[index], tasks, ready, step, run))
        for index in waiting:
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
        return 0 if pinned else 1, left
    # Between two fixed batches the wait limits may be broken.
    return 2 if adjacent and left <= run.start else 3, left


def _progress(leg: Leg) -> list[tuple[int, int]]:
    return [(0, pin.end) if pin else (1, 0) for pin in reversed(leg.pins)]
