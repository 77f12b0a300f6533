"""Takes orders that cannot be made out of an instance."""

from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Mapping

from batchline.v1.instance_pb2 import Instance, Order
from batchline_solver.messages.reading import Reading
from batchline_solver.model import Batch, Problem
from batchline_solver.model.pairing import take


def without_orders(
    reading: Reading, problem: Problem, names: Collection[str]
) -> tuple[Instance, list[Order]]:
    """The rest of the instance, and those orders with their begun batches as progress.

    A begun batch that held only these orders still takes its machine until it ends, and leaves its
    recipe there. An instance can say so only through `initialRecipe`, which any earlier fixed batch
    on the machine would override. If there is one, all finished batches become progress too.
    """
    gone = {index for index, order in enumerate(problem.orders) if order.id in names}
    emptied = {b for b in problem.fixed if all(lot.order in gone for lot in b.lots)}
    begun = sorted(batch for batch in problem.fixed if batch.start < problem.now)
    last = {batch.machine: batch for batch in begun}
    overrides = any(batch not in emptied and last[batch.machine] in emptied for batch in begun)
    folded = {b for b in begun if b in emptied or (overrides and b.end <= problem.now)}

    instance = Instance()
    instance.CopyFrom(reading.instance)
    instance.ClearField("fixed_batches")
    for batch, message in zip(problem.fixed, reading.instance.fixed_batches, strict=True):
        if batch not in emptied and batch not in folded:
            instance.fixed_batches.append(message)
            instance.fixed_batches[-1].ClearField("lots")
            instance.fixed_batches[-1].lots.extend(x for x in message.lots if x.order not in names)
    _leave_recipes(instance, reading, problem, begun, folded)
    ended: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
    for batch in begun:
        for order, step, quantity in batch.lots:
            if order in gone or batch in folded:
                ended[order].append((step, min(batch.end, problem.now), quantity))
    instance.ClearField("orders")
    left_out = []
    for original in reading.instance.orders:
        order_message = _with_progress(original, reading, problem, ended)
        if original.id in names:
            left_out.append(order_message)
        else:
            instance.orders.append(order_message)
    return instance, left_out


def _leave_recipes(
    instance: Instance,
    reading: Reading,
    problem: Problem,
    begun: Iterable[Batch],
    folded: Collection[Batch],
) -> None:
    """Writes down what the `folded` batches, which are no longer fixed, did to their machines."""
    machines = [machine for stage in instance.stages for machine in stage.machines]
    has_fixed = set()
    for batch in begun:
        machine = machines[batch.machine]
        if batch not in folded:
            has_fixed.add(batch.machine)
        elif batch.machine not in has_fixed:
            machine.initial_recipe = problem.recipes[problem.recipe_of(batch)]
            if batch.end > problem.now:
                window = machine.downtime.add()
                reading.clock.write_tick(window, "start", problem.now)
                reading.clock.write_tick(window, "end", batch.end)


def _with_progress(
    message: Order,
    reading: Reading,
    problem: Problem,
    ended: Mapping[int, list[tuple[int, int, int]]],
) -> Order:
    """`ended` has, by order, the lots that become progress: the step, its end and the quantity."""
    index, order = reading.book.index[message.id], Order()
    order.CopyFrom(message)
    if index not in ended:
        return order
    subject, further = problem.orders[index], 0
    order.ClearField("progress")
    for step in range(len(subject.item.route), 0, -1):
        arrivals = [
            (entry.since, entry.quantity) for entry in subject.progress if entry.step == step
        ]
        arrivals += [(end, parts) for done, end, parts in ended[index] if done + 1 == step]
        queue = deque(sorted(arrivals))
        # Of the parts that are further on, those that were not so before have come through here.
        take(queue, further - (subject.quantity - subject.parts_at(step)))
        for since, parts in queue:
            reading.clock.write_tick(order.progress.add(step=step, quantity=parts), "since", since)
            further += parts
    return order
