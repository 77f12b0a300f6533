"""Takes orders that cannot be made out of an instance."""

from collections import Counter
from collections.abc import Collection, Iterable

from batchline.v1.instance_pb2 import Instance, Order
from batchline_solver.messages.reading import Reading
from batchline_solver.model import Batch, Problem


def without_orders(
    reading: Reading, problem: Problem, names: Collection[str]
) -> tuple[Instance, list[Order]]:
    """The rest of the instance, and those orders with their begun batches as progress."""
    instance = Instance()
    instance.CopyFrom(reading.instance)
    instance.ClearField("orders")
    instance.ClearField("fixed_batches")
    instance.orders.extend(order for order in reading.instance.orders if order.id not in names)
    emptied = []
    for batch, message in zip(problem.fixed, reading.instance.fixed_batches, strict=True):
        if lots := [lot for lot in message.lots if lot.order not in names]:
            instance.fixed_batches.append(message)
            instance.fixed_batches[-1].ClearField("lots")
            instance.fixed_batches[-1].lots.extend(lots)
        elif batch.start < problem.now:
            emptied.append(batch)
    _keep_traces(instance, reading, problem, emptied)
    orders = (order for order in reading.instance.orders if order.id in names)
    return instance, [_with_progress(order, reading, problem) for order in orders]


def _keep_traces(
    instance: Instance, reading: Reading, problem: Problem, emptied: Iterable[Batch]
) -> None:
    """A batch that has begun takes its machine and leaves its recipe, whatever it holds."""
    machines = [machine for stage in instance.stages for machine in stage.machines]
    for batch in sorted(emptied):
        machine = machines[batch.machine]
        machine.initial_recipe = problem.recipes[problem.recipe_of(batch)]
        if batch.end > problem.now:
            window = machine.downtime.add()
            reading.clock.write_tick(window, "start", problem.now)
            reading.clock.write_tick(window, "end", batch.end)


def _with_progress(message: Order, reading: Reading, problem: Problem) -> Order:
    index, order = reading.book.index[message.id], Order()
    order.CopyFrom(message)
    begun: Counter[int] = Counter()
    for batch in (batch for batch in problem.fixed if batch.start < problem.now):
        begun.update({lot.step: lot.quantity for lot in batch.lots if lot.order == index})
    if begun:
        subject, further = problem.orders[index], 0
        order.ClearField("progress")
        for step in reversed(range(len(subject.item.route))):
            through = subject.quantity - subject.parts_at(step) + begun[step]
            if through > further:
                order.progress.add(step=step + 1, quantity=through - further)
                further = through
    return order
