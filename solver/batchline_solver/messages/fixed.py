"""Fixed batches may break most rules. These are the ones that even facts must keep."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate
from typing import TypeAlias

from batchline.field_errors import quote
from batchline_solver.messages.errors import Errors
from batchline_solver.messages.plant import NO_STAGE, Plant
from batchline_solver.model import FIRST_TICK, Batch, Lot, Order
from batchline_solver.support.wording import Wording

# A lot's start, end and quantity, and its batch's position. Plain tuples are much quicker to make.
_ListedLot: TypeAlias = tuple[int, int, int, int]


def check_fixed(
    batches: Mapping[int, Batch],
    plant: Plant,
    orders: Sequence[Order],
    wording: Wording,
    errors: Errors,
) -> None:
    """Report fixed batches that cannot be facts. `batches` are by their position as sent."""
    visits: dict[int, dict[int, list[_ListedLot]]] = defaultdict(lambda: defaultdict(list))
    for position, batch in batches.items():
        machine, start, end, lots = batch
        stage, is_plain = plant.machines[machine].stage, len(lots) == 1
        for order, step, quantity in lots:
            visits[order][step].append((start, end, quantity, position))
            is_plain = is_plain and orders[order].item.route[step].stage == stage
        if not is_plain:
            _check_contents(batch, _path(position), plant, orders, errors)
    _check_overlaps(batches, plant, errors)
    for order, by_step in visits.items():
        if _check_quantities(orders[order], by_step, wording, errors) and _steps_overlap(by_step):
            _check_step_order(orders[order], by_step, errors)


def tied_orders(batches: Iterable[Batch], orders: Sequence[Order]) -> set[int]:
    """Those in batches of no length that share a machine and a tick, and differ in recipe.

    The last of such batches decides the next setup, and only their orders can say which is last.
    """
    instants: dict[tuple[int, int], list[Lot]] = defaultdict(list)
    for machine, start, end, lots in batches:
        if start == end:
            instants[machine, start] += lots
    return {
        lot.order
        for lots in instants.values()
        if len({orders[order].item.route[step].recipe for order, step, _ in lots}) > 1
        for lot in lots
    }


def _path(position: int) -> str:
    return f"instance.fixedBatches[{position}]"


def _check_contents(
    batch: Batch, path: str, plant: Plant, orders: Sequence[Order], errors: Errors
) -> None:
    machine = plant.machines[batch.machine]
    steps = [orders[lot.order].item.route[lot.step] for lot in batch.lots]
    for lot, step in zip(batch.lots, steps, strict=True):
        if step.stage not in (machine.stage, NO_STAGE):
            description = (
                f"step {lot.step + 1} of order {quote(orders[lot.order].id)} is at stage "
                f"{quote(plant.stages[step.stage].id)}, and machine {quote(machine.id)} is not"
            )
            errors.add(f"{path}.lots", description, "WRONG_STAGE")
    if len({step.recipe for step in steps}) > 1:
        errors.add(f"{path}.lots", "do not share one recipe", "FIXED_BATCH_MIXES_RECIPES")


def _check_overlaps(batches: Mapping[int, Batch], plant: Plant, errors: Errors) -> None:
    last: dict[int, int] = {}  # by machine, the position of the batch that ends last so far
    for position in sorted(batches, key=batches.__getitem__):
        batch = batches[position]
        other = last.setdefault(batch.machine, position)
        if other != position and batch.start < batches[other].end:
            machine = quote(plant.machines[batch.machine].id)
            description = f"overlaps fixedBatches[{other}] on machine {machine}"
            errors.add(_path(position), description, "FIXED_BATCHES_OVERLAP")
        if batch.end > batches[other].end:
            last[batch.machine] = position


def _check_quantities(
    order: Order, by_step: Mapping[int, list[_ListedLot]], wording: Wording, errors: Errors
) -> bool:
    before = errors.count
    for step, visits in by_step.items():
        total = sum([quantity for _, _, quantity, _ in visits])
        if total > (left := order.parts_at(step)):
            held, most = (wording.parts(order.item.id, parts) for parts in (total, max(0, left)))
            description = f"fixed batches hold {held} of order {quote(order.id)} at step {step + 1}"
            if left == order.quantity:
                description += f", but it has {most}"
            else:
                description += f", but its progress leaves {most} to do there"
            *_, position = visits[-1]
            errors.add(f"{_path(position)}.lots", description, "FIXED_QUANTITY_EXCEEDED")
    return errors.count == before


def _steps_overlap(by_step: Mapping[int, list[_ListedLot]]) -> bool:
    """Whether some lot starts before a lot of an earlier step has ended."""
    ended = FIRST_TICK
    for step in sorted(by_step):
        ended_before = ended
        for start, end, _, _ in by_step[step]:
            if start < ended_before:
                return True
            if end > ended:
                ended = end
    return False


def _check_step_order(
    order: Order, by_step: Mapping[int, list[_ListedLot]], errors: Errors
) -> None:
    """No more parts may have entered a step than are not still held up at an earlier one."""
    # For each earlier step: the ends of its visits, and the parts that leave at each or after it.
    earlier: dict[int, tuple[list[int], list[int]]] = {}
    last_step = max(by_step)
    for step, visits in sorted(by_step.items()):
        entered, parts = 0, order.parts_at(step)
        for start, _, quantity, position in sorted(visits) if earlier else ():
            entered += quantity
            for other, (ends, held) in earlier.items():
                if entered + held[bisect_right(ends, start)] > parts:
                    description = (
                        f"starts step {step + 1} of order {quote(order.id)} before enough of its "
                        f"parts end step {other + 1}"
                    )
                    errors.add(_path(position), description, "FIXED_STEPS_OUT_OF_ORDER")
                    break
        if step < last_step:
            leaving = sorted([(end, quantity) for _, end, quantity, _ in visits])
            held = list(accumulate([quantity for _, quantity in reversed(leaving)], initial=0))
            earlier[step] = [end for end, _ in leaving], held[::-1]
