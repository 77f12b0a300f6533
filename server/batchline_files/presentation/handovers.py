"""Where the parts of each lot go next. An order's parts move first in, first out."""

from collections import defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple

from batchline.v1.instance_pb2 import Instance
from batchline.v1.schedule_pb2 import Batch

LotIndex = tuple[int, int]  # a batch's index, and the lot's within it


class Handover(NamedTuple):
    batch: int  # the index of the batch that takes the parts
    quantity: int


def handovers(instance: Instance, batches: Sequence[Batch]) -> dict[LotIndex, list[Handover]]:
    """A lot of a route's last step has none."""
    machines = (machine.id for stage in instance.stages for machine in stage.machines)
    place = {machine: index for index, machine in enumerate(machines)}
    # By order and step. The entries sort in the turn that their parts take.
    entering, leaving = defaultdict(list), defaultdict(list)
    for index, batch in enumerate(batches):
        start, end, machine = batch.start, batch.end, place[batch.machine]
        for number, lot in enumerate(batch.lots):
            step, quantity = (lot.order, lot.step), lot.quantity
            entering[step].append((start, end, index, quantity))
            leaving[step].append((end, machine, index, number, quantity))
    waiting: dict[tuple[str, int], int] = defaultdict(int)  # in progress: these enter first
    for order in instance.orders:
        for entry in order.progress:
            waiting[order.id, entry.step] += entry.quantity
    found: dict[LotIndex, list[Handover]] = {}
    for (name, done), lots in leaving.items():
        onward = name, done + 1
        room = deque([Handover(index, n) for _, _, index, n in sorted(entering.get(onward, ()))])
        _take(room, waiting[onward])
        for _, _, index, number, quantity in sorted(lots):
            found[index, number] = _take(room, quantity)
    return found


def _take(room: deque[Handover], quantity: int) -> list[Handover]:
    taken = []
    while quantity and room:
        batch, free = room.popleft()
        taken.append(Handover(batch, min(quantity, free)))
        if free > quantity:
            room.appendleft(Handover(batch, free - quantity))
        quantity -= taken[-1].quantity
    return taken
