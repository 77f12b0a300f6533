"""Where the parts of each lot go next. An order's parts move first in, first out."""

from collections import defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple

from batchline.v1.instance_pb2 import Instance
from batchline.v1.schedule_pb2 import Batch


class LotIndex(NamedTuple):
    batch: int
    lot: int


class Handover(NamedTuple):
    batch: int  # the index of the batch that takes the parts
    quantity: int


def handovers(instance: Instance, batches: Sequence[Batch]) -> dict[LotIndex, list[Handover]]:
    """A lot of a route's last step has none."""
    machines = (machine.id for stage in instance.stages for machine in stage.machines)
    place = {machine: index for index, machine in enumerate(machines)}
    lots: dict[tuple[str, int], list[tuple[LotIndex, Batch, int]]] = defaultdict(list)
    for index, batch in enumerate(batches):
        for number, lot in enumerate(batch.lots):
            lots[lot.order, lot.step].append((LotIndex(index, number), batch, lot.quantity))
    waiting: dict[tuple[str, int], int] = defaultdict(int)  # in progress: these enter first
    for order in instance.orders:
        for entry in order.progress:
            waiting[order.id, entry.step] += entry.quantity
    found: dict[LotIndex, list[Handover]] = {}
    for (name, step), leaving in lots.items():
        entering = sorted(lots.get((name, step + 1), ()), key=lambda e: (e[1].start, e[1].end))
        room = deque(Handover(index.batch, quantity) for index, _, quantity in entering)
        _take(room, waiting[name, step + 1])
        for source, _, quantity in sorted(leaving, key=lambda e: (e[1].end, place[e[1].machine])):
            found[source] = _take(room, quantity)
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
