"""Batches by ids, not indices: an old plan may name orders and machines that are gone."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from batchline.v1 import schedule_pb2
from batchline_solver.messages.clock import Clock
from batchline_solver.messages.reading import Reading
from batchline_solver.model import Batch, Lot, Problem
from batchline_solver.support.wording import Wording, name_orders

# By order and step, how many parts.
Lots: TypeAlias = dict[tuple[str, int], int]


@dataclass(eq=False)
class Load:
    """A batch of a plan. Two loads are equal only if they are the same object."""

    machine: str
    start: int
    end: int
    lots: Lots
    index: int | None = None  # in the plan that was sent
    setup: int = 0
    id: str = ""  # in the shop

    @property
    def orders(self) -> list[str]:
        """The ids of the orders in it, each once."""
        return list(dict.fromkeys(order for order, _ in self.lots))

    @property
    def key(self) -> tuple[object, ...]:
        """Equal for loads of the same machine, start and lots."""
        return self.machine, self.start, frozenset(self.lots.items())

    def name(self, wording: Wording) -> str:
        """How a sentence refers to it."""
        contents = f" of {name_orders(self.orders)}" if self.lots else ""
        name = f"load {self.id}" if self.id and not self.id.startswith("#") else "the load"
        return f"{name}{contents} on {self.machine} at {wording.tick(self.start)}"

    def write(self, message: schedule_pb2.Batch, clock: Clock) -> None:
        """Fills in the message, with dates if the clock has them."""
        message.machine, message.start, message.end = self.machine, self.start, self.end
        if clock.dated:
            clock.stamp(message.start_time, self.start)
            clock.stamp(message.end_time, self.end)
        for (order, step), quantity in self.lots.items():
            message.lots.add(order=order, step=step, quantity=quantity)


def lots_of(batch: schedule_pb2.Batch) -> Lots:
    """The message's lots, with those of one order and step summed."""
    lots: Lots = {}
    for lot in batch.lots:
        lots[lot.order, lot.step] = lots.get((lot.order, lot.step), 0) + lot.quantity
    return lots


def as_load(batch: Batch, problem: Problem) -> Load:
    """The batch with ids in place of its indices."""
    lots = {(problem.orders[order].id, step): parts for order, step, parts in batch.lots}
    return Load(problem.machines[batch.machine].id, batch.start, batch.end, lots)


def as_batches(loads: Iterable[Load], reading: Reading) -> Mapping[Load, Batch]:
    """Without the orders and machines that the instance does not have."""
    batches, orders = {}, reading.book.index
    for load in loads:
        machine = reading.plant.machine_index.get(load.machine)
        lots = sorted(Lot(orders[o], step, n) for (o, step), n in load.lots.items() if o in orders)
        if lots and machine is not None:
            batches[load] = Batch(machine, load.start, load.end, tuple(lots))
    return batches
