"""Keeps what is still legal of an old plan, and plans the rest around it."""

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

from batchline_solver.heuristic.board import Board
from batchline_solver.heuristic.effort import Effort
from batchline_solver.heuristic.parts import Path, Run
from batchline_solver.heuristic.passes import BACKWARD, FORWARD, place_the_rest
from batchline_solver.heuristic.pins import Leg
from batchline_solver.heuristic.placing import Placer
from batchline_solver.heuristic.sequences import earliest_due_first
from batchline_solver.heuristic.shop import Shop
from batchline_solver.plan import Plan


@dataclass(slots=True)
class _OldLot:
    run: Run
    quantity: int


def resume(shop: Shop, effort: Effort, start: Plan) -> Placer:
    """Parts keep their old batches if their whole route through them is legal."""
    board = Board(shop)
    placer = Placer(board, effort)
    old_lots = _old_lots(shop, start)
    sequence = earliest_due_first(shop)
    missing = {order: _keep_order(board, order, old_lots) for order in sequence}
    board.unplaced -= {order for order, legs in missing.items() if not legs}
    board.doubt(board.free_runs())
    board.mend()
    style = BACKWARD if shop.problem.weights.actual_flow_time else FORWARD
    for order in sequence:
        if order in board.unplaced and board.paths[order]:
            placer.place(order, style, board.ship_time(order), missing[order])
            board.mend()
    for order in sequence if style.forward else reversed(sequence):
        if order in board.unplaced:
            placer.on_time(order, style)
    place_the_rest(placer, reversed(sequence))
    return placer


def _old_lots(shop: Shop, start: Plan) -> dict[tuple[int, int], deque[_OldLot]]:
    """By order and step, in order of time, without those in fixed batches."""
    lots: dict[tuple[int, int], deque[_OldLot]] = defaultdict(deque)
    for batch in sorted(set(start) - set(shop.problem.fixed), key=lambda old: (old.start, old)):
        capacity = shop.problem.machines[batch.machine].capacity
        runs: dict[int, Run] = {}  # by recipe, in case the lots no longer share one
        for order, step, quantity in batch.lots:
            recipe = shop.routes[order][step].recipe
            run = Run(batch.machine, batch.start, batch.end, recipe, capacity)
            lots[order, step].append(_OldLot(runs.setdefault(recipe, run), quantity))
    return lots


def _keep_order(
    board: Board, order: int, old_lots: dict[tuple[int, int], deque[_OldLot]]
) -> list[Leg]:
    """Put back the order's paths that hold up, and return the legs left to plan."""
    legs, tasks = board.legs[order], board.shop.routes[order]
    queues = [old_lots[order, step] for step in range(len(tasks))]
    for step, queue in enumerate(queues):
        # Work that ran otherwise than planned is among the fixed batches and the old ones too.
        fixed = sum(leg.quantity for leg in legs if leg.pins[step])
        surplus = sum(lot.quantity for lot in queue) + fixed - board.problem.orders[order].quantity
        _take(queue, min(fixed, surplus))
    missing = []
    for leg in legs:
        left = leg.quantity
        for quantity, runs in _old_paths(leg, queues):
            path = Path(order, quantity, tasks, runs)
            if all(_suits(board, path, k) for k in range(len(runs))):
                board.attach(path)
                left -= quantity
        if left:
            missing.append(replace(leg, quantity=left))
    return missing


def _old_paths(leg: Leg, queues: list[deque[_OldLot]]) -> Iterator[tuple[int, list[Run]]]:
    """Follow a leg's parts through the old lots, first in, first out."""
    needed = [queue for pin, queue in zip(leg.pins, queues, strict=True) if pin is None]
    left = leg.quantity
    while left and all(needed):
        quantity = min([left, *(queue[0].quantity for queue in needed)])
        yield quantity, [pin or queue[0].run for pin, queue in zip(leg.pins, queues, strict=True)]
        for queue in needed:
            _take(queue, quantity)
        left -= quantity


def _take(queue: deque[_OldLot], quantity: int) -> None:
    while quantity > 0:
        taken = min(quantity, queue[0].quantity)
        quantity -= taken
        queue[0].quantity -= taken
        if not queue[0].quantity:
            queue.popleft()


def _suits(board: Board, path: Path, step: int) -> bool:
    """Whether a lot fits its old run. What depends on the run's end is left to `mend`."""
    run, task = path.runs[step], path.tasks[step]
    if run.fixed:
        next_is_fixed = step + 1 < len(path.runs) and path.runs[step + 1].fixed
        return next_is_fixed or path.allows_end(step, run.end)
    return (
        run.machine in task.durations
        and run.start >= (board.problem.now if step else board.shop.ready[path.order])
        and run.room >= path.quantity * task.size
        and board.timelines[run.machine].has_place_for(run, run.start + task.durations[run.machine])
    )
