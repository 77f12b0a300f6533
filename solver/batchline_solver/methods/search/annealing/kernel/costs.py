"""Keeps the terms of the cost in step with the batches' times."""

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.records import as_table, chain, edit

from .energy import book_energy
from .holds import move_holds
from .state import FORWARD, NEVER, BatchRecord, OperationRecord, OrderRecord, State
from .stores import restock_around
from .timeline import tail_from


@compiled
def _count_finish(order: OrderRecord) -> int:
    finish = order.free_until
    for sublot in chain(order.first_sublot):
        batch = sublot.outermost[FORWARD].batch
        if batch and not batch.is_fact:
            finish = max(finish, batch.end)
    return finish


@compiled
def book_end(state: State, order: OrderRecord, old_end: int, end: int) -> None:
    """Updates the cost when some of an order's parts end at another tick, or -NEVER for none."""
    old_finish = order.finish
    if end > old_finish:
        finish = end
    elif old_end == old_finish > order.free_until:
        alone = not order.first_sublot.next
        finish = max(end, order.free_until) if alone else _count_finish(order)
    else:
        return
    edit(state, order).finish = finish
    terms, due, priority = state.terms, order.due, order.priority
    before, after = max(old_finish, order.fixed_finish), max(finish, order.fixed_finish)
    later = max(after, due) - max(before, due)
    terms.overdue += max(finish, order.deadline) - max(old_finish, order.deadline)
    terms.flow_time += order.holding_cost * later
    terms.tardiness += priority * later
    terms.late_orders += priority * (int(after > due) - int(before > due))
    if order.goal < due:
        terms.shortfall += priority * (max(after, order.goal) - max(before, order.goal))
    terms.lead_time += priority * (max(after, order.lead_from) - max(before, order.lead_from))
    if state.direction < 0:
        target = max(finish, order.best_end, min(order.fixed_finish, order.deadline))
        if state.targets_may_rise or target < order.target:
            edit(state, order).target = target


@compiled
def set_head(state: State, batch: BatchRecord, head: int, length: int, direction: int) -> None:
    """Sets a batch's times and updates the cost. Its needs must have been released."""
    last = tail_from(batch.machine, head, length, direction) if length else head
    start, end = (head, last) if direction > 0 else (-last, -head)
    old_start, old_end, terms = batch.start, batch.end, state.terms
    if batch.has_holds:
        move_holds(state, batch, start, end)
    edit(state, batch).start = start
    edit(state, batch).end = end
    if length != batch.length:
        terms.machine_time += length - batch.length
        edit(state, batch).length = length
    if state.has_stores:
        restock_around(state, batch)
    if state.has_running_costs:
        book_energy(state, batch)
    terms.flow_time -= batch.entering_cost * (start - old_start)
    terms.overdue += max(start, batch.start_by) - max(old_start, batch.start_by)
    if end != old_end and max(end, old_end) > batch.free_until:
        for operation in chain(batch.first):
            if not operation.on_route[FORWARD]:
                book_end(state, operation.sublot.order, old_end, end)


@compiled
def book_makespan(state: State) -> None:
    """Updates the makespan. That takes a look at every machine, so it is done only if it counts."""
    if state.weights.makespan == 0:
        return
    makespan, ends = -NEVER, 0
    for machine in state.machines:
        last = machine.outermost[FORWARD]
        if last:
            makespan = max(makespan, last.end)
            ends += last.end - machine.slots[1].opens
    state.terms.makespan, state.terms.machine_ends = makespan, ends
    edit(state, state).latest_end = makespan


@compiled
def price_of_finish(state: State, order: OrderRecord, finish: int) -> float:
    """What the order pays for its lateness if it ends then."""
    prices = state.prices
    price = prices.lead_time * max(0, finish - order.lead_from)
    if order.goal < min(finish, order.due):
        price += prices.shortfall * (finish - order.goal)
    if finish > order.due:
        price += prices.tardiness * (finish - order.due) + prices.late_orders
    return price * order.priority + prices.overdue * max(finish - order.deadline, 0)


@compiled
def price_of_lateness(state: State, operation: OperationRecord, moment: int) -> float:
    """What the order would pay with the operation's tail there, if the rest went straight on."""
    order = operation.sublot.order
    end = moment + operation.step.route_time[state.direction]
    if state.direction > 0:
        return price_of_finish(state, order, end)
    late = max(0, end + order.release)
    price = price_of_finish(state, order, order.target + late)
    return price - price_of_finish(state, order, order.target)


@compiled
def price_of_delay(state: State, batch: BatchRecord, delay: int) -> float:
    """About what it costs in time to move a batch on by so much, in the search's direction."""
    price = state.prices.flow_time * batch.holding_cost * delay
    if state.direction > 0:
        price += state.prices.overdue * min(delay, max(0, batch.start + delay - batch.start_by))
        for operation in chain(batch.first):
            price += price_of_lateness(state, operation, batch.end + delay)
            price -= price_of_lateness(state, operation, batch.end)
    return price


@compiled
def cost_of_move(state: State) -> float:
    """What the cost has risen by since `begin_move`."""
    prices, terms = as_table(state.prices), as_table(state.terms)
    before, cost = as_table(state.terms_before), 0.0
    for term in range(len(terms)):
        cost += prices[term] * (terms[term] - before[term])
    return cost


@compiled
def exceeds_cost_limit(state: State, is_settled: bool) -> bool:
    """Whether the move has cost so much already that what is left of it would hardly repay that.

    Overdrawn tools and storage do not count, since their other holders may yet move. Nor does
    lateness while batches are still being pushed backward, away from it.
    """
    prices, terms, before = state.prices, state.terms, state.terms_before
    cost = cost_of_move(state) + state.cost_of_removed
    cost -= prices.overuse * max(0, terms.overuse - before.overuse)
    if state.direction < 0 and not is_settled:
        cost -= prices.tardiness * max(0, terms.tardiness - before.tardiness)
        cost -= prices.late_orders * max(0, terms.late_orders - before.late_orders)
        cost -= prices.shortfall * max(0, terms.shortfall - before.shortfall)
        cost -= prices.lead_time * max(0, terms.lead_time - before.lead_time)
        cost -= prices.overdue * max(0, terms.overdue - before.overdue)
    state.peak_cost = max(state.peak_cost, cost)
    return state.peak_cost > state.cost_limit
