"""Writes into a plan what it started from, which a replan will need."""

from batchline.v1.instance_pb2 import Instance
from batchline.v1.schedule_pb2 import Basis, OrderBasis, Schedule
from batchline_solver.engine.limits import Limits
from batchline_solver.messages import plan_state
from batchline_solver.messages.clock import read_clock
from batchline_solver.messages.errors import Errors
from batchline_solver.messages.reading import Reading
from batchline_solver.model import Order, Problem


def write_basis(schedule: Schedule, reading: Reading, problem: Problem) -> None:
    """Record the problem's `now`, each order's progress, each machine's recipe, and the state."""
    basis = schedule.basis
    basis.now = problem.now
    reading.clock.stamp(basis.now_time, problem.now)
    decimals = {item.id: item.quantity_unit.decimals for item in reading.instance.items}
    for order in problem.orders:
        write_order_basis(basis.orders.add(), order, problem.now, decimals[order.item.id])
    for machine in problem.machines:
        if machine.initial_recipe is not None:
            basis.recipes[machine.id] = problem.recipes[machine.initial_recipe]
    if reading.state is None:
        reading.state = plan_state.opening_state(reading)
    plan_state.attach(schedule, reading.state)


def write_order_basis(basis: OrderBasis, order: Order, now: int, decimals: int) -> None:
    """Record one order as it stands at `now`. `decimals` are those of its item's unit."""
    basis.order, basis.item, basis.quantity = order.id, order.item.id, order.quantity
    basis.decimals = decimals
    if order.is_dated:
        basis.due = order.due
    for step, since, quantity in order.progress:
        basis.progress.add(step=step, quantity=quantity, waited=now - since)


def is_newer(basis: Basis, instance: Instance, limits: Limits) -> bool:
    """Whether the plan was made after the instance's `now`, or then but knowing of more progress.

    Bad values are refused elsewhere.
    """
    if not (basis.HasField("now") or basis.HasField("now_time")):
        return False
    errors = Errors(limits)
    clock = read_clock(instance, errors)
    planned, stated = (
        clock.read_tick(each, "now", "", errors, up=True) for each in (basis, instance)
    )
    if errors.count or planned != stated:
        return planned > stated and not errors.count
    begun = {order.order for order in basis.orders if order.progress}
    return bool(begun) and any(o.id in begun and not o.progress for o in instance.orders)
