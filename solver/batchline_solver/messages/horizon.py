"""How far ahead to plan when orders may be late: time for all the work after the last event."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter

from batchline.ticks import DAY, MINUTE
from batchline_solver.messages.clock import Clock
from batchline_solver.messages.hours import DAY_MINUTES, WEEK_MINUTES, Hours
from batchline_solver.messages.plant import Plant
from batchline_solver.model import Item, Need, Problem
from batchline_solver.model.calendar import join
from batchline_solver.model.inputs import linked_first

# Work does not pack perfectly, nor spread evenly over the machines.
_SLACK = 2


@dataclass
class _Occupancy:
    """A machine's or a resource's share of the work."""

    ticks: float = 0
    runs: float = 0
    longest_run: int = 0

    def add(self, runs: float, length: int) -> None:
        self.runs += runs
        self.ticks += runs * length
        self.longest_run = max(self.longest_run, length)

    def merge(self, other: "_Occupancy") -> None:
        self.runs += other.runs
        self.ticks += other.ticks
        self.longest_run = max(self.longest_run, other.longest_run)


def late_horizon(problem: Problem, plant: Plant, clock: Clock) -> int:
    """A generous guess. The problem's own horizon is its last due date or fixed batch."""
    supplies = [max(each, key=_lasting_first) for each in plant.resources.supplies]
    work = _SpreadWork(problem, [quantity for quantity, _ in supplies])
    waits = (sum(step.min_wait for step in item.route) for item in problem.items)
    allowance = max(waits, default=0) + sum(
        max(_time_needed(work.machines[m], plant.hours[m], clock) for m in stage.machines)
        for stage in problem.stages
    )
    shared = zip(work.resources, supplies, strict=True)
    allowance += max((_time_needed(share, hours, clock) for share, (_, hours) in shared), default=0)
    if any(order.inputs for order in problem.orders):
        chain = _longest_chain(problem)
        allowance += max(_time_needed(chain, hours, clock) for hours in set(plant.all_hours))

    end_of_time = clock.ticks.stop - 1
    openings = (clock.tick_up(start) for hours in plant.all_hours for start, _ in hours.available)
    releases = (order.release for order in problem.orders)
    last_event = max([problem.horizon, *releases, *(t for t in openings if t < end_of_time)])
    for pause in sorted(w for hours in plant.all_hours for w in (*hours.downtime, *hours.closed)):
        # A machine that is down for good is not worth waiting for.
        if pause.start < last_event + allowance and pause.end < end_of_time:
            last_event = max(last_event, pause.end)
    return min(last_event + allowance, end_of_time)


def _longest_chain(problem: Problem) -> _Occupancy:
    """The work of the longest series of orders that feed each other, done one batch at a time."""
    chains: dict[int, _Occupancy] = {}
    inputs = [order.inputs for order in problem.orders]
    for index in linked_first(range(len(inputs)), inputs):
        order, chain = problem.orders[index], _Occupancy()
        if order.inputs:
            chain.merge(max((chains[each.order] for each in order.inputs), key=attrgetter("ticks")))
            chain.ticks += max(each.min_wait for each in order.inputs)
        for step in order.item.route:
            lot = min(order.quantity, max(1, problem.largest_lot(step)))
            longest = max(d + problem.setups[m].longest for m, d in step.durations.items())
            chain.add(-(-order.quantity // lot), longest + lot * step.duration_per_part)
            chain.ticks += step.min_wait
        chains[index] = chain
    return max(chains.values(), key=attrgetter("ticks"))


def _lasting_first(supply: tuple[int, Hours]) -> tuple[bool, int]:
    """Supplies may never be open together, so only the largest that goes on for ever counts."""
    quantity, hours = supply
    return bool(quantity and (hours.shifts or not hours.available)), quantity


class _SpreadWork:
    """As if no order shared a batch, and each step were spread over the machines it can use."""

    def __init__(self, problem: Problem, supplies: Sequence[int]) -> None:
        self._problem, self._supplies = problem, supplies
        self.machines = [_Occupancy() for _ in problem.machines]
        self.resources = [_Occupancy() for _ in supplies]
        quantities: dict[Item, Counter[int]] = defaultdict(Counter)
        for order in problem.orders:
            quantities[order.item][order.quantity] += 1
        for item, orders in quantities.items():
            largest_lot = self._largest_lot(item) or max(orders)
            for index in range(len(item.route)):
                self._add_step(item, index, largest_lot, orders)

    def _add_step(self, item: Item, index: int, largest_lot: int, orders: Counter[int]) -> None:
        """`orders` counts those of each quantity."""
        problem, step = self._problem, item.route[index]
        durations = problem.usable_machines(step)
        # Machines that are alike for this step have equal shares of it.
        alike: dict[tuple[int, int, int, tuple[Need, ...]], list[int]] = defaultdict(list)
        for machine, duration in durations.items():
            most = min(largest_lot, problem.parts_per_batch(step, machine))
            setup, needs = problem.setups[machine].longest, problem.machines[machine].setup_needs
            alike[most, duration, setup, needs].append(machine)
        tools = [tool for tool in item.tools if tool.from_step <= index <= tool.to_step]
        for (most, duration, setup, setup_needs), machines in alike.items():
            lots: Counter[int] = Counter()
            for quantity, count in orders.items():
                lots[min(most, quantity)] += count * -(-quantity // most)
            share = _Occupancy()
            for lot, count in lots.items():
                runs, run = count / len(durations), setup + duration + lot * step.duration_per_part
                held = [Need(tool.resource, lot * tool.quantity) for tool in tools]
                uses = [(need, run) for need in step.needs]
                uses += [(need, run + step.min_wait) for need in held]
                uses += [(need, setup) for need in setup_needs]
                for need, length in uses:
                    turns = len(machines) * runs / self._at_once(need)
                    self.resources[need.resource].add(turns, length)
                # Machines stand idle if the resources serve fewer, and their shifts still pass.
                at_once = min([len(durations), *map(self._at_once, [*held, *step.needs])])
                share.add(count / at_once, run)
                if step.stage in problem.stores and index + 1 < len(item.route):
                    share.ticks += count * (run + item.route[index + 1].min_wait)  # it may block
            for machine in machines:
                self.machines[machine].merge(share)

    def _at_once(self, need: Need) -> int:
        return max(1, self._supplies[need.resource] // need.quantity)

    def _largest_lot(self, item: Item) -> int | None:
        """Tools cap a lot, and wait limits can force it down to the route's smallest machine."""
        problem = self._problem
        lots = [self._at_once(Need(tool.resource, tool.quantity)) for tool in item.tools]
        if any(step.max_wait is not None for step in item.route):
            lots += [
                problem.parts_per_batch(s, m)
                for s in item.route
                for m in problem.usable_machines(s)
            ]
        return min(lots, default=None)


def _time_needed(load: _Occupancy, hours: Hours, clock: Clock) -> int:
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
    fits_anywhere = hours.unattended or hours.pauses
    roomy = [length for length in stretches if fits_anywhere or length >= run_minutes]
    minutes_a_week = min(max(sum(roomy), *stretches, 1), WEEK_MINUTES)
    weeks_by_time = ticks * clock.unit / MINUTE / minutes_a_week
    weeks_by_runs = (load.runs + 1) * math.ceil(run_minutes / WEEK_MINUTES)
    weeks = math.ceil(weeks_by_time if hours.pauses else min(weeks_by_time, weeks_by_runs)) + 1
    return weeks * 7 * DAY // clock.unit + 1
