"""From an Instance message to a validated Problem."""

from collections.abc import Iterable
from dataclasses import replace

from batchline.ticks import DAY
from batchline.v1 import instance_pb2, schedule_pb2
from batchline_solver.engine.limits import Limits
from batchline_solver.messages.aims import ASSUMED_NOTE, read_aims
from batchline_solver.messages.batches import BatchReader
from batchline_solver.messages.clock import read_clock
from batchline_solver.messages.errors import SLOW_TO_READ, Errors
from batchline_solver.messages.fixed import check_fixed, tied_orders
from batchline_solver.messages.horizon import late_horizon
from batchline_solver.messages.hours import ALWAYS_OPEN
from batchline_solver.messages.inputs import link_orders
from batchline_solver.messages.notes import notes_on
from batchline_solver.messages.orders import OrderBook, read_weights
from batchline_solver.messages.plant import Plant
from batchline_solver.messages.size import (
    limit_batches_unread,
    limit_choices,
    limit_lists,
    limit_work,
    refuse_overflow,
)
from batchline_solver.messages.units import decimals_gained, rescaled, with_units
from batchline_solver.model import (
    LAST_TICK,
    WORKS,
    Calendar,
    Lot,
    Machine,
    Plan,
    Problem,
    Tariff,
    Terms,
    Window,
)
from batchline_solver.model.variants import with_downtime
from batchline_solver.support.collector import collector_paused

# Under these rules nothing but a setup precedes the first release, so calendars can begin there.
_WAIT_FOR_RELEASES = WORKS


class Reading:
    """An instance as read. What is wrong with it goes to `errors`, and `problem` raises that."""

    @collector_paused()
    def __init__(
        self, instance: instance_pb2.Instance, errors: Errors, wanted: Iterable[str] = ()
    ) -> None:
        """The `wanted` orders need no due date, since they feed one that is to be promised."""
        if not limit_lists(instance, errors):
            errors.raise_if_any()
        self.instance = instance
        self.least_batches = 0  # known once `problem` has been called
        self.state: bytes | None = None  # for its plans to carry; made when the first is written
        self._errors = errors
        self.clock = read_clock(instance, errors)
        self.wording = with_units(self.clock.wording, instance)
        self.plant = Plant(instance, self.clock, errors)
        self.now = self.clock.read_tick(instance, "now", "instance", errors, up=True)
        margin = errors.at_least(0, instance.margin, "instance", "margin")
        self.book = OrderBook(
            self.plant, self.clock, self.wording, errors, now=self.now, margin=margin
        )
        if len(instance.orders) > SLOW_TO_READ:
            items = enumerate(order.item for order in instance.orders)
            errors.refuse_unknown_items(items, "instance.orders", self.plant.items)
        if not limit_choices(instance.orders, self.plant.items, self.plant.machines, errors):
            errors.raise_if_any()
        if len(instance.orders) > SLOW_TO_READ:
            plant = self.plant
            parts = tuple(plant.stages), tuple(plant.machines), tuple(plant.recipes)
            bare = Problem(*parts, orders=(), weights=Terms(), now=self.now, fixed=(), horizon=0)
            if not limit_batches_unread(instance.orders, plant.items, bare, errors):
                errors.raise_if_any()
        for index, order in enumerate(instance.orders):
            self.book.read(order, f"instance.orders[{index}]")
        self._weights = read_weights(instance.objective, errors)
        self.aims = read_aims(instance, self.clock, errors)
        self._fixed = self._read_fixed() if instance.fixed_batches else ()
        link_orders(instance.orders, self.book, errors, wanted)

    @collector_paused()
    def read_plan(self, schedule: schedule_pb2.Schedule, path: str, *, stale: bool = False) -> Plan:
        """If the plan may be `stale`, what the instance no longer has is dropped from it."""
        reader = BatchReader(self.plant, self.book, self.clock, self._errors, stale=stale)
        plan = tuple(reader.read(schedule.batches, f"{path}.batches").values())
        if not (gains := decimals_gained(schedule.basis, self.instance)):
            return plan

        def converted(lot: Lot) -> Lot:
            gain = gains.get(self.book.orders[lot.order].id, 0)
            return lot._replace(quantity=rescaled(lot.quantity, gain))

        return tuple(batch._replace(lots=tuple(map(converted, batch.lots))) for batch in plan)

    @collector_paused()
    def problem(self, covering: Plan = (), *, all_late: bool = False) -> Problem:
        """The problem, with a horizon and calendars that also cover the plan given."""
        plant, orders = self.plant, tuple(self.book.orders)
        if all_late:
            orders = tuple(replace(order, allow_late=True) for order in orders)
        ends = [batch.end for batch in self._fixed]
        problem = Problem(
            stages=tuple(plant.stages),
            machines=tuple(plant.machines),
            recipes=tuple(plant.recipes),
            orders=orders,
            weights=self._weights,
            now=self.now,
            fixed=self._fixed,
            horizon=max([self.now, *ends, *[order.due for order in orders]]),
            last_tick=self.clock.ticks.stop - 1,
        )
        self.least_batches = limit_work(problem, self._errors)
        self._errors.raise_if_any()
        if any(order.allow_late for order in orders):
            horizon = late_horizon(problem, plant, self.clock)
            problem = replace(problem, horizon=max([horizon, *[batch.end for batch in covering]]))
        # Fresh errors: a refusal of the longer horizon must not spoil the reading.
        errors = Errors(self._errors.limits)
        longest_setup = max(table.longest for table in problem.setups)
        refuse_overflow(problem, longest_setup, errors)
        if plant.tariffs.parts or plant.resources.supplies or _has_calendars(plant):
            period = _period(problem, covering, longest_setup)
            machines = self._with_calendars(period, errors)
            problem = replace(problem, machines=machines, resources=plant.resources.lay_out(period))
            if plant.tariffs.parts:
                problem = _with_tariff(problem, plant.tariffs.lay_out(period))
                refuse_overflow(problem, longest_setup, errors)
        errors.raise_if_any()
        return _within_dates(problem)

    def notes(self, problem: Problem) -> list[str]:
        """What is legal in the instance, but may be a slip."""
        notes = notes_on(self.instance, self.plant, problem, self.wording)
        return [*notes, ASSUMED_NOTE] if self.aims.is_assumed else notes

    def _read_fixed(self) -> Plan:
        reader = BatchReader(self.plant, self.book, self.clock, self._errors)
        batches = reader.read(self.instance.fixed_batches, "instance.fixedBatches")
        check_fixed(batches, self.plant, self.book.orders, self.wording, self._errors)
        if not self._errors.count and (tied := tied_orders(batches.values(), self.book.orders)):
            self.book.sort_by_id(tied)
            batches = reader.read(self.instance.fixed_batches, "instance.fixedBatches")
        return tuple(batches.values())

    def _limit_calendars(self, period: Window, errors: Errors) -> None:
        all_hours = [*self.plant.all_hours, *(hours for _, hours in self.plant.tariffs.parts)]
        field = "instance.stages"
        dates = "from {} to {}".format(*map(self.wording.tick, period))
        if any(hours.shifts for hours in all_hours):
            years = (period.end - period.start) * self.clock.unit // (365 * DAY)
            errors.within("max_shift_years", years, field, f"years of shifts are needed, {dates}")
        windows = sum(hours.count_windows(self.clock, period) for hours in all_hours)
        errors.within("max_calendar_windows", windows, field, f"windows and shifts lie {dates}")
        errors.raise_if_any()

    def _with_calendars(self, period: Window, errors: Errors) -> tuple[Machine, ...]:
        plant, clock = self.plant, self.clock
        self._limit_calendars(period, errors)
        # Most machines of a plant work the same shifts.
        patterns = {(hours.available, hours.shifts, hours.closed): hours for hours in plant.hours}
        open_time = {key: hours.open_windows(clock, period) for key, hours in patterns.items()}
        calendars = {
            hours: Calendar(
                open=open_time[hours.available, hours.shifts, hours.closed],
                downtime=hours.downtime,
                unattended=hours.unattended,
                known_until=period.end if hours.shifts else LAST_TICK,
                longest_later=hours.longest_stretch_after(clock, period.end),
                pauses=hours.pauses,
            )
            for hours in set(plant.hours)
        }
        return tuple(
            replace(machine, calendar=calendars[hours])
            for machine, hours in zip(plant.machines, plant.hours, strict=True)
        )


def _has_calendars(plant: Plant) -> bool:
    return any(hours is not ALWAYS_OPEN for hours in plant.hours)


def _with_tariff(problem: Problem, tariff: Tariff) -> Problem:
    """Where the price is not worked out, the calendars of machines that draw power are not either.

    So no plan has a cost that is not known, and a proof allows for that time as it does for shifts.
    """
    edge, machines = tariff.known_until, list(problem.machines)
    for index, machine in enumerate(machines):
        if (machine.power or machine.idle_power) and edge < LAST_TICK:
            known = (Window(a, min(b, edge)) for a, b in machine.calendar.open if a <= edge)
            calendar = replace(machine.calendar, open=tuple(known), known_until=edge)
            machines[index] = replace(machine, calendar=calendar)
    return replace(problem, machines=tuple(machines), tariff=tariff)


def _within_dates(problem: Problem) -> Problem:
    """Where late work could outlast the dates that an answer can carry, the machines stop there."""
    last_date = problem.last_tick
    if last_date == LAST_TICK or problem.horizon < last_date:
        return problem
    machines = (with_downtime(m, Window(last_date, LAST_TICK)) for m in problem.machines)
    return replace(problem, machines=tuple(machines))


def _period(problem: Problem, covering: Plan, longest_setup: int) -> Window:
    """The time in which any setup or batch can lie."""
    releases = (problem.now if order.progress else order.release for order in problem.orders)
    release = min(releases, default=problem.now)
    first = max(problem.now, release - longest_setup)
    if release > problem.now and problem.features not in _WAIT_FOR_RELEASES:
        first = problem.now
    starts = (batch.start - longest_setup for batch in (*problem.fixed, *covering))
    last = max([problem.horizon, *(batch.end for batch in covering)])
    return Window(min([first, last, *starts]), last)


def read_problem(instance: instance_pb2.Instance, limits: Limits | None = None) -> Problem:
    """Raises InvalidInputError, with everything that is wrong with the instance."""
    return Reading(instance, Errors(limits or Limits())).problem()
