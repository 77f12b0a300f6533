"""Writes into a plan what it started from, which a replan will need."""

from batchline.v1.schedule_pb2 import Basis, OrderBasis
from batchline_solver.messages.reading import Reading
from batchline_solver.model import Order, Problem


def write_basis(basis: Basis, reading: Reading, problem: Problem) -> None:
    """Record the problem's `now`, each order's progress, and each machine's initial recipe."""
    basis.now = problem.now
    reading.clock.stamp(basis.now_time, problem.now)
    decimals = {item.id: item.quantity_unit.decimals for item in reading.instance.items}
    for order in problem.orders:
        write_order_basis(basis.orders.add(), order, problem.now, decimals[order.item.id])
    for machine in problem.machines:
        if machine.initial_recipe is not None:
            basis.recipes[machine.id] = problem.recipes[machine.initial_recipe]


def write_order_basis(basis: OrderBasis, order: Order, now: int, decimals: int) -> None:
    """Record one order as it stands at `now`. `decimals` are those of its item's unit."""
    basis.order, basis.item, basis.quantity = order.id, order.item.id, order.quantity
    basis.decimals, basis.due = decimals, order.due
    for step, since, quantity in order.progress:
        basis.progress.add(step=step, quantity=quantity, waited=now - since)
