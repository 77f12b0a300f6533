"""How far ahead to plan when orders may be late: time for all the work after the last event."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from batchline_solver.messages.clock import DAY, MINUTE, Clock
from batchline_solver.messages.hours import DAY_MINUTES, WEEK_MINUTES, Hours
from batchline_solver.model import Item, Problem
from batchline_solver.model.calendar import join

# Work does not pack perfectly, nor spread evenly over the machines.
_SLACK = 2


@dataclass
class _MachineShare:
    """A machine's share of the work."""

    ticks: float = 0
    runs: float = 0
    longest_run: int = 0


def late_horizon(problem: Problem, hours: Sequence[Hours], clock: Clock) -> int:
    """A generous guess. The problem's own horizon is its last due date or fixed batch."""
    loads = _loads(problem)
    waits = (sum(step.min_wait for step in order.item.route) for order in problem.orders)
    allowance = max(waits, default=0) + sum(
        max(_time_needed(loads[machine], hours[machine], clock) for machine in stage.machines)
        for stage in problem.stages
    )
    end_of_time = clock.ticks.stop - 1
    openings = (clock.tick_up(start) for machine in hours for start, _ in machine.available)
    releases = (order.release for order in problem.orders)
    last_event = max([problem.horizon, *releases, *(t for t in openings if t < end_of_time)])
    for down in sorted(window for machine in hours for window in machine.downtime):
        # A machine that is down for good is not worth waiting for.
        if down.start < last_event + allowance and down.end < end_of_time:
            last_event = max(last_event, down.end)
    return min(last_event + allowance, end_of_time)


def _loads(problem: Problem) -> list[_MachineShare]:
    """As if no order shared a batch, and each step were spread over the machines it can use."""
    loads = [_MachineShare() for _ in problem.machines]
    demand = Counter((order.item, order.quantity) for order in problem.orders)
    for (item, quantity), orders in demand.items():
        largest_lot = _largest_lot(problem, item) or quantity
        for step in item.route:
            durations = problem.usable_machines(step)
            for machine, duration in durations.items():
                lot = min(largest_lot, problem.parts_per_batch(step, machine))
                runs = orders * math.ceil(quantity / lot) / len(durations)
                load, run = loads[machine], duration + problem.setups[machine].longest
                run += min(lot, quantity) * step.duration_per_part
                load.runs += runs
                load.ticks += runs * run
                load.longest_run = max(load.longest_run, run)
    return loads


def _largest_lot(problem: Problem, item: Item) -> int | None:
    """Wait limits can force the whole route down to the lots of its smallest machine."""
    if all(step.max_wait is None for step in item.route):
        return None
    lots = [problem.parts_per_batch(s, m) for s in item.route for m in problem.usable_machines(s)]
    return min(lots, default=0)


def _time_needed(load: _MachineShare, hours: Hours, clock: Clock) -> int:
    ticks = math.ceil(_SLACK * load.ticks) + load.longest_run
    if not hours.shifts or not ticks:
        return ticks
    run_minutes = load.longest_run * clock.unit / MINUTE
    stretches = [
        end - start
        for start, end in join(
            (shift.weekday * DAY_MINUTES + shift.start, shift.weekday * DAY_MINUTES + shift.end)
            for shift in hours.shifts
        )
    ]
    roomy = [length for length in stretches if hours.unattended or length >= run_minutes]
    minutes_a_week = min(max(sum(roomy), *stretches, 1), WEEK_MINUTES)
    weeks_by_time = ticks * clock.unit / MINUTE / minutes_a_week
    weeks_by_runs = (load.runs + 1) * math.ceil(run_minutes / WEEK_MINUTES)
    weeks = math.ceil(min(weeks_by_time, weeks_by_runs)) + 1
    return weeks * 7 * DAY // clock.unit + 1
