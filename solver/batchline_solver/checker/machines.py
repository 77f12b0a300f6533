"""The rules that concern one machine: its sequence, setups and calendar."""

from bisect import bisect_left, bisect_right
from collections.abc import Container
from itertools import accumulate, pairwise

from batchline_solver.checker.loads import check_contents
from batchline_solver.checker.state import CheckState, MachineUse, Use
from batchline_solver.checker.violation import Rule
from batchline_solver.model import LAST_TICK, Batch, Calendar, Machine, Tariff
from batchline_solver.model.calendar import Span

_UNRESTRICTED = Calendar()


def check_machine(
    state: CheckState, machine: Machine, positions: list[int], fixed: Container[Batch]
) -> MachineUse:
    """`positions` are those of the machine's batches, by start."""
    plan, now = state.plan, state.problem.now
    changeovers = state.problem.stages[machine.stage].changeovers
    calendar = machine.calendar
    restricted = calendar.open != _UNRESTRICTED.open or bool(calendar.downtime)
    openings = [window.start for window in calendar.open] if positions else []
    down_until = list(accumulate([window.end for window in calendar.downtime], max))
    machine_time = setup_time = setup_cost = load = underload = 0
    last_recipe, free_at, last_is_fixed = machine.initial_recipe, None, False
    draws_power, running = machine.power or machine.idle_power, list[Span]()
    for position in positions:
        batch = plan[position]
        _, start, end, _ = batch
        is_fixed = batch in fixed if fixed else False
        worked = _open_parts(calendar, openings, start, end) if calendar.pauses else [(start, end)]
        recipe, room, length = check_contents(state, position, machine, is_fixed, worked)
        setup = cost = 0
        if last_recipe is not None and recipe is not None:
            setup, cost = changeovers.get((last_recipe, recipe)) or (machine.setup, 0)
        if free_at is not None and start - setup < free_at:
            _check_gap(state, position, free_at, 0 if is_fixed and last_is_fixed else setup)
        if not is_fixed:
            if start - setup < now:
                what = "needs its setup to begin" if start >= now else "begins"
                state.add_violation(
                    position, Rule.NOW, f"{what} before now, {state.wording.tick(now)}"
                )
            if restricted or end > LAST_TICK:
                _check_calendar(state, position, setup, calendar, openings, down_until)
            for resource, quantity in machine.setup_needs:
                use = Use(start - setup, start, quantity, False, position, position)
                state.uses[resource].append(use)
        state.setups[position] = setup
        if draws_power:
            running += worked
        machine_time += length
        setup_time += setup
        setup_cost += cost
        load += room
        if room < machine.min_load and not is_fixed:
            underload += machine.min_load - room
        last_recipe, last_is_fixed = recipe, is_fixed
        if free_at is None or end > free_at:
            free_at = end
    if machine.stage in state.waits:
        state.followers.update((a, (b, plan[b] in fixed)) for a, b in pairwise(positions))
    totals = MachineUse(positions, machine_time, setup_time, setup_cost, load, underload)
    if not draws_power or free_at is None:
        return totals
    return _with_energy(state, machine, totals, (plan[positions[0]].start, free_at), running)


def _with_energy(
    state: CheckState, machine: Machine, use: MachineUse, in_use: Span, running: list[Span]
) -> MachineUse:
    """The machine draws its idle power whenever it is in use but no batch runs."""
    tariff = state.problem.tariff
    price = sum([_price(tariff, *span) for span in running])
    idle_price = max(0, _price(tariff, *in_use) - price) if machine.idle_power else 0
    idle_time = max(0, in_use[1] - in_use[0] - use.machine_time)
    return use._replace(
        energy=machine.power * use.machine_time + machine.idle_power * idle_time,
        energy_cost=machine.power * price + machine.idle_power * idle_price,
    )


def _price(tariff: Tariff, start: int, end: int) -> int:
    first, last = max(0, bisect_right(tariff.ticks, start) - 1), bisect_left(tariff.ticks, end)
    spans = pairwise([start, *tariff.ticks[first + 1 : last], end])
    return sum([tariff.prices[at] * (b - a) for at, (a, b) in enumerate(spans, first)])


def _open_parts(calendar: Calendar, openings: list[int], start: int, end: int) -> list[Span]:
    near = calendar.open[max(0, bisect_right(openings, start) - 1) : bisect_left(openings, end)]
    parts = [(max(start, window.start), min(end, window.end)) for window in near]
    return [(since, until) for since, until in parts if since < until]


def _check_gap(state: CheckState, position: int, free_at: int, setup: int) -> None:
    gap = state.plan[position].start - free_at
    if gap < 0:
        complaint = f"overlaps a batch that runs until {state.wording.tick(free_at)}"
        state.add_violation(position, Rule.OVERLAP, complaint)
    elif gap < setup:
        has, needs = map(state.wording.duration, (gap, setup))
        state.add_violation(position, Rule.SETUP, f"has {has} for a setup that takes {needs}")


def _check_calendar(
    state: CheckState,
    position: int,
    setup: int,
    calendar: Calendar,
    openings: list[int],
    down_until: list[int],
) -> None:
    """`down_until` holds the latest end of each downtime and those before it."""
    _, start, end, _ = state.plan[position]
    begin = start - setup
    attended_until = start if calendar.unattended else start + 1 if calendar.pauses else end
    opened = bisect_right(openings, begin)
    if not opened or calendar.open[opened - 1].end < attended_until or end > LAST_TICK:
        what = "start" if calendar.unattended or calendar.pauses else "lie"
        state.add_violation(
            position, Rule.OPEN_TIME, f"does not {what}, with its setup, in open time"
        )
    elif calendar.pauses and not _open_parts(calendar, openings, end - 1, end):
        state.add_violation(position, Rule.OPEN_TIME, "ends in a pause")
    went_down = down_until and bisect_left(calendar.downtime, (end,))
    if went_down and down_until[went_down - 1] > begin:
        state.add_violation(position, Rule.DOWNTIME, "or its setup runs into downtime")
