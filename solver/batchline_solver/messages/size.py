"""Refuses what is too large, by arithmetic alone: nothing is expanded to find out."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from batchline.v1 import instance_pb2
from batchline_solver.messages.errors import Errors
from batchline_solver.messages.unknown_fields import has_only
from batchline_solver.model import Item, Machine, Problem, Terms

# Of these fields only progress can leave an order fewer batches than its quantity needs.
_MAY_COUNT_UNREAD = has_only(
    instance_pb2.Order,
    "id item quantity due due_time release release_time allow_late priority margin progress "
    "waived_waits custom_fields booked inputs",
)
# The methods add and compare sums in 64 bits, so the worst sum stays well below 2**63.
_LARGEST_SUM = 2**60


def limit_lists(instance: instance_pb2.Instance, errors: Errors) -> bool:
    """Whether the instance's lists are short enough to read."""
    before = errors.count
    errors.within("max_orders", len(instance.orders), "instance.orders", "orders")
    errors.within("max_items", len(instance.items), "instance.items", "items")
    machines = sum([len(stage.machines) or 1 for stage in instance.stages])
    errors.within("max_machines", machines, "instance.stages", "machines")
    supplies = sum([len(resource.supplies) or 1 for resource in instance.resources])
    errors.within("max_items", supplies, "instance.resources", "supplies")
    errors.within("max_items", len(instance.tariffs), "instance.tariffs", "tariffs")
    return errors.count == before


def limit_choices(
    orders: Iterable[instance_pb2.Order],
    items: Mapping[str, Item],
    machines: Sequence[Machine],
    errors: Errors,
) -> bool:
    """Whether the work of reading, planning and checking the orders' steps is within the limit."""
    setup_needs = {at: len(m.setup_needs) for at, m in enumerate(machines) if m.setup_needs}
    pairs = {name: _pairs(item, setup_needs) for name, item in items.items()}
    choices = sum(
        [
            pairs[order.item]
            + len(order.progress) * len(items[order.item].route)
            + len(order.inputs)
            for order in orders
            if order.item in items
        ]
    )
    what = "pairs of an order's step and a machine, need, tool, measure, input or entry of progress"
    return errors.within("max_machine_choices", choices, "instance.orders", what)


def _pairs(item: Item, setup_needs: Mapping[int, int]) -> int:
    """A step's lists are each gone through, never multiplied, so the longest counts."""
    pairs, tools = 0, len(item.tools)
    for step in item.route:
        longest = max(len(step.durations), len(step.needs), len(step.measures), tools)
        if setup_needs:
            longest = max([longest, *[setup_needs.get(machine, 0) for machine in step.durations]])
        pairs += longest
    return pairs


def limit_batches_unread(
    orders: Iterable[instance_pb2.Order], items: Mapping[str, Item], bare: Problem, errors: Errors
) -> bool:
    """As `limit_work`, before the orders are read, and for those that have no progress."""
    if not _MAY_COUNT_UNREAD:
        return True
    sizes = Counter([(o.item, o.quantity) for o in orders if o.quantity > 0 and not o.progress])
    ordered = {name for name, _ in sizes if name in items}
    lots = {name: list(filter(None, map(bare.largest_lot, items[name].route))) for name in ordered}
    batches = sum(
        [n * -(-parts // lot) for (name, parts), n in sizes.items() for lot in lots.get(name, ())]
    )
    return errors.within("max_batches", batches, "instance.orders", "batches are needed")


def limit_work(problem: Problem, errors: Errors) -> int:
    """The number of batches if each order ran alone in full ones."""
    orders, items = problem.orders, problem.items
    lots = {i: list(enumerate(map(problem.largest_lot, i.route))) for i in items}
    batches = sum(
        [-(-o.parts_at(step) // lot) for o in orders for step, lot in lots[o.item] if lot]
    )
    errors.within("max_batches", batches, "instance.orders", "batches are needed")
    return batches


def refuse_overflow(problem: Problem, longest_setup: int, errors: Errors) -> None:
    """Report an instance in which some plan's metrics or objective could pass 64 bits."""
    worst = _worst_metrics(problem, longest_setup)
    if max(worst) > _LARGEST_SUM:
        name = Terms._fields[worst.index(max(worst))].replace("_", " ")
        description = (
            f"the {name} could reach {max(worst):.1e}, and the most is {_LARGEST_SUM:.1e}; "
            "use longer ticks, or smaller amounts, costs and priorities"
        )
        errors.add("instance.orders", description, "OVERFLOW")
    elif (held := _most_held(problem)) > _LARGEST_SUM:
        description = (
            f"the parts could hold {held:.1e} tools, and the most is {_LARGEST_SUM:.1e}; "
            "use smaller quantities"
        )
        errors.add("instance.orders", description, "OVERFLOW")
    elif (objective := max(problem.objective(worst), *problem.weights)) > _LARGEST_SUM:
        description = (
            f"the weighted sum could reach {objective:.1e}, and the most is {_LARGEST_SUM:.1e}; "
            "use smaller weights"
        )
        errors.add("instance.objective", description, "OVERFLOW")


def _most_held(problem: Problem) -> int:
    return sum([order.quantity * t.quantity for order in problem.orders for t in order.item.tools])


def _worst_metrics(problem: Problem, longest_setup: int) -> Terms:
    """At least the size of each metric of any plan that ends by the horizon."""
    orders, horizon = problem.orders, problem.horizon
    earliest = min([problem.now, *[batch.start for batch in problem.fixed]])
    span = horizon - earliest
    machine_time = len(problem.machines) * span
    visits = sum([order.quantity * len(order.item.route) for order in orders])
    batches = min(visits, machine_time + len(problem.fixed))
    costs = [setup.cost for stage in problem.stages for setup in stage.changeovers.values()]
    power = sum([max(machine.power, machine.idle_power) for machine in problem.machines])
    return Terms(
        actual_flow_time=span * sum([order.item.holding_cost * order.quantity for order in orders]),
        tardiness=sum([order.priority * (horizon - order.due) for order in orders]),
        late_orders=sum([order.priority for order in orders]),
        makespan=max(abs(earliest), abs(horizon)),
        machine_time=machine_time,
        setup_time=machine_time + longest_setup * len(problem.fixed),
        setup_cost=batches * max(costs, default=0),
        underload=batches * max([machine.min_load for machine in problem.machines]),
        shortfall=sum([o.priority * (horizon - o.due + o.margin) for o in orders if o.margin]),
        lead_time=sum([o.priority * max(0, horizon - o.release) for o in orders])
        * bool(problem.weights.lead_time),
        batch_cost=batches * max([machine.batch_cost for machine in problem.machines]),
        energy_cost=span * power * max(1, *problem.tariff.prices),
    )
