"""Between an instance's ticks and whole numbers, and a shop's times and decimals."""

from collections.abc import Mapping
from decimal import Decimal
from math import ceil

from batchline.ticks import MILLISECOND
from batchline.v1 import calendar_pb2, instance_pb2
from batchline_solver.messages.clock import Clock
from batchline_solver.messages.reading import Reading
from batchline_solver.model import LAST_TICK, Step
from batchline_solver.shop import events, state
from batchline_solver.shop.state import Moment


class Scale:
    """An instance's clock in milliseconds."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.origin, self.unit = clock.origin // MILLISECOND, clock.unit // MILLISECOND
        self._first, self._last = clock.ticks.start, clock.ticks.stop - 1

    def moment(self, tick: int) -> Moment:
        """When the tick is."""
        return self.origin + tick * self.unit

    def up(self, moment: Moment) -> int:
        """The tick at or after the moment, or else the nearest that an answer can carry."""
        return min(max(-((self.origin - moment) // self.unit), self._first), self._last)

    def down(self, moment: Moment) -> int:
        """Likewise, the tick at or before it."""
        return min(max((moment - self.origin) // self.unit, self._first), self._last)

    def ticks(self, length: int) -> int:
        """A length of time, rounded up."""
        return min(-(-length // self.unit), LAST_TICK)

    def window(self, span: state.Span) -> calendar_pb2.Window:
        """Rounded outward. One that has no end lasts until the last tick."""
        window = calendar_pb2.Window()
        self.clock.write_tick(window, "start", self.down(span.start))
        if span.end >= state.FOREVER:
            window.end = LAST_TICK
        else:
            self.clock.write_tick(window, "end", self.up(span.end))
        return window

    def span(self, window: calendar_pb2.Window) -> state.Span:
        """The other way round."""
        start, end = self.moment(window.start), self.moment(window.end)
        if window.HasField("start_time"):
            start = window.start_time.seconds * 1000 + window.start_time.nanos // MILLISECOND
        if window.HasField("end_time"):
            end = window.end_time.seconds * 1000 + window.end_time.nanos // MILLISECOND
        return state.Span(start, state.FOREVER if window.end == LAST_TICK else end)


def amount(parts: int, decimals: int) -> Decimal:
    """An instance's whole number, in the item's unit."""
    return Decimal(parts).scaleb(-decimals) if decimals else Decimal(parts)


def whole(quantity: Decimal, decimals: int) -> int:
    """The other way round. It is rounded up, so that too little is never planned."""
    return min(ceil(quantity.scaleb(decimals) if decimals else quantity), LAST_TICK)


def decimals_of(instance: instance_pb2.Instance) -> dict[str, int]:
    """By item, the decimals of its unit."""
    return {item.id: item.quantity_unit.decimals for item in instance.items}


def items_of(reading: Reading) -> dict[str, state.Item]:
    """The instance's items, as the fold needs them."""
    plant, unit = reading.plant, reading.clock.unit // MILLISECOND
    stages, recipes = [stage.id for stage in plant.stages], list(plant.recipes)
    return {
        item.id: state.Item(
            tuple(
                state.Step(
                    stages[step.stage],
                    recipes[step.recipe],
                    None if most is None else most * unit,
                    _room(reading, step, item.quantity_unit.decimals),
                )
                for number, step in enumerate(plant.items[item.id].route)
                for most in [step.max_wait if number else plant.items[item.id].start_within]
            ),
            item.quantity_unit.symbol,
        )
        for item in reading.instance.items
    }


def _room(reading: Reading, step: Step, decimals: int) -> int:
    is_limited = reading.plant.stages[step.stage].storage is not None
    return min(step.size * int(10**decimals), 2**62) if is_limited else 0


def machines_changed(
    reading: Reading, time: Moment, recipes: Mapping[str, str], *, assumes: bool = True
) -> events.MachinesChanged:
    """The instance's machines as an event. `recipes` has the initial ones that are news."""
    plant, scale = reading.plant, Scale(reading.clock)
    machines = {
        machine.id: state.Machine(
            plant.stages[machine.stage].id,
            tuple(state.Span(*map(scale.moment, window)) for window in hours.downtime),
            recipe=recipes.get(machine.id),
            storage=plant.stages[machine.stage].storage,
        )
        for machine, hours in zip(plant.machines, plant.hours, strict=True)
    }
    clock = state.Clock(reading.clock.dated, reading.instance.clock.time_zone)
    return events.MachinesChanged(time, clock, machines, assumes)


def initial_recipes(instance: instance_pb2.Instance) -> dict[str, str]:
    """By machine, for those that have one."""
    machines = (machine for stage in instance.stages for machine in stage.machines)
    return {machine.id: machine.initial_recipe for machine in machines if machine.initial_recipe}


def terms_of(reading: Reading, instance: instance_pb2.Instance) -> dict[str, state.Terms]:
    """What the fold needs of the instance's orders. `reading` is of the same orders."""
    scale, book, decimals = Scale(reading.clock), reading.book, decimals_of(instance)
    terms = {}
    for message in instance.orders:
        order, places = book.orders[book.index[message.id]], decimals[message.item]
        terms[message.id] = state.Terms(
            message.item,
            amount(message.quantity + message.booked, places),
            scale.moment(order.due) if order.is_dated else None,
            amount(message.booked, places) if message.HasField("booked") else None,
            scale.moment(order.release) if message.WhichOneof("release_at") else None,
            message.priority if message.HasField("priority") else 1,
            (message.margin if message.HasField("margin") else instance.margin) * scale.unit,
            inputs=inputs_of(message, scale),
        )
    return terms


def inputs_of(order: instance_pb2.Order, scale: Scale) -> tuple[state.Input, ...]:
    """As the fold has them."""
    return tuple(state.Input(i.order, i.step, i.min_wait * scale.unit) for i in order.inputs)


def usual_length(reading: Reading, machine: str, lots: Mapping[tuple[str, int], int]) -> int | None:
    """How long a load lasts on the machine. `lots` has, by item and step, the whole number."""
    plant, longest, per_part = reading.plant, 0, 0
    index = plant.machine_index.get(machine, -1)
    for (item, number), parts in lots.items():
        if item in plant.items and number < len(route := plant.items[item].route):
            durations = route[number].durations
            longest = max(longest, durations.get(index, max(durations.values(), default=0)))
            per_part += parts * route[number].duration_per_part
    return (longest + per_part) * (reading.clock.unit // MILLISECOND) or None
