"""Chooses the run for one step of a sublot: a run with room, or a new one in a gap.

Both directions are one algorithm on a mirrored clock. Going forward a lot enters a run at its start
and leaves at its end; going backward it enters at minus the end and leaves at minus the start.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from math import ceil
from typing import NamedTuple

from batchline_solver.methods.heuristic.effort import Effort
from batchline_solver.methods.heuristic.parameters import INSERTION
from batchline_solver.methods.heuristic.schedule.partial_schedule import PartialSchedule
from batchline_solver.methods.heuristic.schedule.sublots import FOREVER, DraftBatch, StepSpec
from batchline_solver.methods.heuristic.schedule.timeline import Stay
from batchline_solver.model import Calendar

# Added to the cost of a run that the lot could not wait for.
_OUT_OF_REACH = 2.0 * FOREVER


class Prices(NamedTuple):
    """How many ticks a lot would give up to save one unit of each, if it were a single part."""

    busy_time: float = 0  # machine time that other orders could have used
    machine_time: float = 0
    setup_time: float = 0
    setup_cost: float = 0
    underload: float = 0
    batch_cost: float = 0
    energy_cost: float = 0
    noise: Callable[[], float] | None = None  # ticks to add to a choice


@dataclass(slots=True)
class Query:
    """The search for one step's run, and the best found so far."""

    spec: StepSpec
    quantity: int
    given: DraftBatch | None  # the only run that will do
    room_needed: int = 1  # in parts
    leave_from: int = -FOREVER
    leave_by: int = FOREVER
    enter_from: int = -FOREVER
    enter_by: int = FOREVER  # a later run is of use only to tell how long to hold the step before
    stay: Stay | None = None  # where storage is limited
    barred_machine: int | None = None  # its setup there would put the parts out of the step before
    run: DraftBatch | None = None
    parts: int = 0
    enter: int = 0
    leave: int = 0
    cost: float = 2 * _OUT_OF_REACH
    cutoff: int = FOREVER  # no run entered after this can win


class RunChooser:
    """Chooses the run that the lot leaves soonest, once its prices are added to that time."""

    def __init__(
        self,
        schedule: PartialSchedule,
        effort: Effort,
        order: int,
        prices: Prices,
        forward: bool,
        reserves_setup: bool,
    ) -> None:
        self.order, self.forward = order, forward
        self._reserves_setup = reserves_setup
        self._schedule = schedule
        self._effort = effort
        self._prices = prices

    def choose(self, query: Query) -> None:
        """Writes the best run into the query, or None if there is none."""
        query.run, query.cost, query.cutoff = None, 2 * _OUT_OF_REACH, query.leave_by
        if query.given:
            self._effort.spend(1)
            (self._try_fixed if query.given.fixed else self._try_joining)(query, query.given)
        else:
            self._search(query)

    def _search(self, query: Query) -> None:
        with_room = self._runs_with_room(query)
        # A run close by rules out most gaps, and a gap close by rules out most other runs.
        for run in islice(with_room, INSERTION.runs_before_gaps):
            self._try_joining(query, run)
        for machine, duration in query.spec.durations.items():
            self._try_new_run(query, machine, duration)
        tried = 0
        for run in with_room:
            self._try_joining(query, run)
            tried += 1
        self._effort.spend(2 + len(query.spec.durations) + tried // 4)

    def _try_fixed(self, query: Query, run: DraftBatch) -> None:
        enter, leave = (run.start, run.end) if self.forward else (-run.end, -run.start)
        if enter >= query.enter_from and leave >= query.leave_from:
            query.run, query.parts, query.enter, query.leave = run, query.quantity, enter, leave

    def _try_new_run(
        self, query: Query, machine: int, duration: int, since: int = -FOREVER
    ) -> None:
        spec, line, prices = query.spec, self._schedule.timelines[machine], self._prices
        parts = spec.lots[machine]
        if parts < query.room_needed or machine == query.barred_machine:
            return
        if parts > query.quantity:
            parts = query.quantity
        duration += parts * spec.per_part
        price = (prices.busy_time + prices.machine_time) * duration
        if prices.batch_cost:
            price += prices.batch_cost * self._schedule.problem.machines[machine].batch_cost
        if (short := line.min_load - parts * spec.size) > 0:
            if self._schedule.problem.required_load(machine):
                price += INSERTION.underload_price * duration * parts
            else:
                price += prices.underload * short
        surcharge = price / parts
        leave_by = ceil(query.cost - (surcharge if surcharge < FOREVER else FOREVER)) - 1
        if query.leave_by < leave_by:
            leave_by = query.leave_by
        first, last = query.leave_from - duration, leave_by - duration
        if line.pausing:
            first = self._last_entry(line.pausing, query.leave_from - 1, duration) + 1
            last = self._last_entry(line.pausing, leave_by, duration)
        if first < query.enter_from:
            first = query.enter_from
        if first < since:
            first = since
        if query.cutoff < last:
            last = query.cutoff
        if first > last:
            return
        if self.forward:
            found = line.earliest(spec, duration, first, last, query.stay)
        else:
            to_end_by = line.calendar.start_to_end_by
            starts = to_end_by(-last - 1, duration) + 1, to_end_by(-first, duration)
            found = line.latest(spec, duration, *starts, query.stay, self._reserves_setup)
        if found is None:
            return
        start, setup_time, setup_cost, put_out = found
        price += (prices.busy_time + prices.setup_time) * setup_time
        price += prices.setup_cost * setup_cost
        end = line.calendar.end_of(start, duration)
        if prices.energy_cost:
            price += self._energy_price(machine, start, end)
        if self._wins(query, start, end, price / parts if price > 0 else 0):
            query.run = DraftBatch(machine, start, end, spec.recipe, line.capacity)
            query.run.pausing, query.run.put_out, query.parts = line.pausing, put_out, parts

    def _energy_price(self, machine: int, start: int, end: int) -> float:
        problem = self._schedule.problem
        power = problem.machines[machine].power
        return power and self._prices.energy_cost * power * problem.price_of_running(
            machine, start, end
        )

    def _can_stay(self, query: Query, run: DraftBatch) -> bool:
        until, room = query.stay or (0, 0)
        return self._schedule.stores.room_until(query.spec.stage, run.put_out, until, room) == until

    def _last_entry(self, pausing: Calendar, leave_by: int, duration: int) -> int:
        """The last time to enter a run that pauses, and leave it by then."""
        if self.forward:
            return pausing.start_to_end_by(leave_by, duration)
        return -pausing.end_of(-leave_by, duration)

    def _runs_with_room(self, query: Query) -> Iterator[DraftBatch]:
        """Nearest first, until they are too far off to win."""
        spec, forward = query.spec, self.forward
        joinable = self._schedule.joinable[spec.stage, spec.recipe]
        runs, starts = joinable.runs, joinable.starts
        if forward:
            indices = range(bisect_left(starts, query.enter_from), len(runs))
        else:
            last = min(-query.enter_from - spec.shortest, -query.leave_from)
            indices = range(bisect_right(starts, last) - 1, -1, -1)
        for index in indices:
            run = runs[index]
            if (run.start if forward else -run.end) > query.cutoff:
                return
            yield run

    def _try_joining(self, query: Query, run: DraftBatch) -> None:
        spec = query.spec
        if run.room < spec.size or run.machine not in spec.durations:
            return
        parts = run.parts_to_join(spec, self.order, self._schedule.timelines[run.machine].limits)
        if parts < query.room_needed:
            return
        if parts > query.quantity:
            parts = query.quantity
        end = run.end_with(spec, parts)
        enter, leave = (run.start, end) if self.forward else (-end, -run.start)
        if (
            run.length_to(end) > spec.max_duration
            or enter < query.enter_from
            or not query.leave_from <= leave <= query.leave_by
            or (end > run.end and not self._can_stretch(run, end))
            or ((spec.needs or run.bookings) and not self._has_crews(run, spec, end))
            or (query.stay and not self._can_stay(query, run))
        ):
            return
        rate = self._prices.busy_time + self._prices.machine_time
        added = end > run.end and run.length_to(end) - run.length_to(run.end)
        energy = (
            added and self._prices.energy_cost and self._energy_price(run.machine, run.end, end)
        )
        if self._wins(query, run.start, end, (rate * added + energy) / parts):
            query.run, query.parts = run, parts

    def _can_stretch(self, run: DraftBatch, end: int) -> bool:
        """Whether a run can last longer at no cost to the lots already in it."""
        schedule = self._schedule
        for sublot, step in run.members.items():
            if sublot.route[step].returns_tool:
                return False
            if step + 1 == len(sublot.runs):
                goal = schedule.data.goals[sublot.order]
                order = schedule.problem.orders[sublot.order]
                if run.end <= goal < end or run.end <= order.due < end:
                    return False
        return schedule.can_end(run, end)

    def _has_crews(self, run: DraftBatch, spec: StepSpec, end: int) -> bool:
        supplies = self._schedule.supplies
        return all(
            supplies[more.resource].least_free(more.start, more.end) >= more.quantity
            for more in run.needs_added(spec, end)
        )

    def _wins(self, query: Query, start: int, end: int, surcharge: float) -> bool:
        """Whether a run at these times is the best so far. If so, the query takes its times."""
        enter, leave = (start, end) if self.forward else (-end, -start)
        if enter > query.enter_by:
            cost, cutoff = _OUT_OF_REACH + enter, enter
        else:
            noise = self._prices.noise
            cost = leave + (surcharge if surcharge < FOREVER else FOREVER)
            if noise:
                cost += noise()
            cutoff = int(cost) - query.spec.shortest
            if query.enter_by < cutoff:
                cutoff = query.enter_by
        if cost >= query.cost:
            return False
        query.enter, query.leave, query.cost, query.cutoff = enter, leave, cost, cutoff
        return True
