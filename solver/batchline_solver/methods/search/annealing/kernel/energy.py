"""The cost of energy, and the cheapest start for a batch."""

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.random_numbers import randrange
from batchline_solver.methods.search.records import edit

from .params import INSERTION
from .state import BACKWARD, FORWARD, BatchRecord, MachineRecord, State, TariffRecord
from .timeline import head_for, open_head, tail_from, working_span


@compiled
def price_number(tariff: TariffRecord, tick: int) -> int:
    """That of the price which holds at the tick."""
    stretch = (tick - tariff.origin) >> tariff.shift
    number = tariff.index[min(stretch, len(tariff.index) - 1)] if stretch >= 0 else 0
    while number + 2 < len(tariff.prices) and tariff.prices[number + 1].tick <= tick:
        number += 1
    return number


@compiled
def _total_before(tariff: TariffRecord, tick: int) -> int:
    record = tariff.prices[price_number(tariff, tick)]
    return record.total_before + (tick - record.tick) * record.price


@compiled
def _cost_of_running(state: State, machine: MachineRecord, start: int, end: int) -> int:
    price = 0
    while start < end:
        since, start = working_span(machine, start, end, FORWARD)
        price += _total_before(state.tariff, start) - _total_before(state.tariff, since)
    return (machine.power - machine.idle_power) * price


@compiled
def book_idle_power(state: State, machine: MachineRecord) -> None:
    """Updates the cost of the machine's idle power, as if it drew that whenever it is in use."""
    if machine.idle_power:
        first, last, cost = machine.outermost[BACKWARD], machine.outermost[FORWARD], 0
        if first and last:
            price = _total_before(state.tariff, last.end) - _total_before(state.tariff, first.start)
            cost = machine.idle_power * price
        if cost != machine.idle_cost:
            state.terms.energy_cost += cost - machine.idle_cost
            edit(state, machine).idle_cost = cost


@compiled
def book_energy(state: State, batch: BatchRecord) -> None:
    """Updates the cost of a planned batch's energy, after a change of its times or its machine."""
    machine, cost = batch.machine, 0
    if machine and not batch.is_fact and (machine.power or machine.idle_power):
        cost = _cost_of_running(state, machine, batch.start, batch.end)
        book_idle_power(state, machine)
    if cost != batch.energy_cost:
        state.terms.energy_cost += cost - batch.energy_cost
        edit(state, batch).energy_cost = cost


@compiled
def energy_price(
    state: State,
    machine: MachineRecord,
    gap: tuple[BatchRecord, BatchRecord],
    first: int,
    last: int,
    direction: int,
) -> float:
    """What a batch with this head and this tail adds, between a batch behind and one ahead."""
    if not (machine.power or machine.idle_power):
        return 0.0
    start, end = (first, last) if direction > 0 else (-last, -first)
    cost = float(_cost_of_running(state, machine, start, end))
    before, after = gap if direction > 0 else (gap[1], gap[0])
    if machine.idle_power and not (before and after):
        since = before.end if before else start
        until = after.start if after else end
        price = _total_before(state.tariff, until) - _total_before(state.tariff, since)
        cost += machine.idle_power * float(price)
    return state.prices.energy_cost * cost


@compiled
def cheapest_head(
    state: State,
    machine: MachineRecord,
    gap: tuple[BatchRecord, BatchRecord],
    heads: tuple[int, int],
    lengths: tuple[int, int],
    rate: float,
) -> int:
    """Between two heads in the search's direction, the cheapest if each tick costs this rate.

    The first head must be allowed. `lengths` are the setup's and the batch's. Only the edges of the
    tariff's periods are tried, and of many only a sample.
    """
    (first, limit), (setup, length), direction = heads, lengths, state.direction
    tariff, best = state.tariff, first
    least = energy_price(
        state, machine, gap, first, tail_from(machine, first, length, direction), direction
    )
    if rate > 0 and not machine.idle_power:
        saving = least - state.prices.energy_cost * machine.power * tariff.least * length
        limit = min(limit, first + int(min(saving / rate, 2.0**40)))
    if limit <= first:
        return first
    near = price_number(tariff, first * direction)
    far = price_number(tariff, tail_from(machine, limit, length, direction) * direction)
    edges = abs(far - near)
    stride = 1 + edges // INSERTION.tariff_edges
    number = min(near, far) + 1 + randrange(state.rng, stride)
    for count in range(-1, 2 * ((edges + min(near, far) - number) // stride + 1)):
        ready = limit
        if count >= 0:
            ready = tariff.prices[number + (count >> 1) * stride].tick * direction
            ready = head_for(machine, ready, length, direction) if count & 1 else ready
        if first < ready <= limit:
            ready = open_head(machine, ready, setup, length, direction)
            last = tail_from(machine, ready, length, direction)
            price = energy_price(state, machine, gap, ready, last, direction) + rate * (
                ready - first
            )
            if ready <= limit and (price < least or (price == least and ready < best)):
                best, least = ready, price
            state.work += 1
    return best
