"""The state of a shop. Its records are immutable, so a copy shares them and costs little.

The names of these fields are stored. Add a field only with a default, and rename none.
"""

from collections.abc import Iterable
from decimal import Decimal
from enum import StrEnum
from typing import Self, TypeAlias

from msgspec import Struct, field
from msgspec.structs import replace

Moment: TypeAlias = int  # milliseconds since 1970
LONG_AGO: Moment = -(2**62)
FOREVER: Moment = 2**62
NOTHING = Decimal(0)
_STEPS_OF_UNKNOWN_ITEM = 2**31  # so that its parts never count as finished


class Record(Struct, frozen=True, omit_defaults=True, gc=False):
    """An immutable value that can be stored."""


class Clock(Record, frozen=True):
    """How sentences spell times. A shop without dates counts ticks of a minute from 1970."""

    is_dated: bool = False
    zone: str = ""


class Step(Record, frozen=True):
    """What the fold needs of one step of a route."""

    stage: str
    recipe: str
    max_wait: int | None = None  # of a first step, since the order's release
    room: int = 0  # that a unit of the item takes after it, if the stage limits its storage


class Item(Record, frozen=True):
    """A kind of part."""

    route: tuple[Step, ...]
    symbol: str = ""  # of its unit; empty if it is counted in parts


class Span(Record, frozen=True):
    """A stretch of time."""

    start: Moment
    end: Moment


def end_after_pauses(start: Moment, length: int, pauses: Iterable[Span]) -> Moment:
    """When work of this length ends, if it stands still in these pauses, which are in order."""
    end = start + length
    for pause in pauses:
        if start < pause.end and pause.start < end:
            end += pause.end - max(start, pause.start)
    return end


class Machine(Record, frozen=True):
    """A machine, and what it is doing."""

    stage: str
    downtime: tuple[Span, ...] = ()  # from the model
    breakdowns: tuple[Span, ...] = ()  # as reported, in order of time
    load: str = ""  # the one that is running
    recipe: str | None = None  # before `load`; None if it has never run, empty if it is not known
    free_since: Moment = LONG_AGO
    storage: int | None = None  # of its stage, from the model
    # If that has a limit: the load that ended well at `free_since`, whose parts may be inside.
    last_load: str = ""
    last_start: Moment = LONG_AGO


class Progress(Record, frozen=True):
    """Somebody's word that so many parts have finished so many steps."""

    steps: int
    quantity: Decimal
    since: Moment | None = None


class OrderState(StrEnum):
    """Whether an order is to be planned. That it is finished follows from its parts."""

    OPEN = "open"
    ON_HOLD = "on hold"
    CLOSED = "closed"


class Input(Record, frozen=True):
    """An order's `step` starts at least `min_wait` after this order has ended its route."""

    order: str
    step: int = 0
    min_wait: int = 0


class Terms(Record, frozen=True):
    """What is asked of an order."""

    item: str
    quantity: Decimal  # booked parts included
    due: Moment | None = None  # an input need have none
    # None if its source takes shipped parts off the quantity without saying so.
    booked: Decimal | None = None
    release: Moment | None = None
    priority: int = 1
    margin: int | None = None
    allow_late: bool = False
    state: OrderState = OrderState.OPEN
    custom_fields: dict[str, str] = field(default_factory=dict)
    waived_waits: tuple[int, ...] = ()
    progress: tuple[Progress, ...] = ()  # as last stated, to tell when that changes
    inputs: tuple[Input, ...] = ()


class Parts(Record, frozen=True):
    """Parts of one order that are in one place, with one past."""

    done: int  # steps finished
    quantity: Decimal
    since: Moment = LONG_AGO  # when they finished the last of those
    load: str = ""  # the running load that they are in
    is_riding: bool = False  # they cannot leave `load` before it ends, but it does no step for them
    last_load: str = ""
    reported: int = 0  # the floor has reported that they finished so many steps
    is_assumed: bool = False  # only an assumption has brought them to where they are
    booked_steps: frozenset[int] = frozenset()  # an ERP has counted them through these
    booked_from: int | None = None  # their `done`, before only the ERP's total finished them
    is_remake: bool = False  # they stand in for scrap

    @property
    def next_step(self) -> int:
        """The first step that they have yet to enter."""
        return self.done + (bool(self.load) and not self.is_riding)


class Target(Record, frozen=True):
    """What the plan in force knew of an order."""

    due: Moment | None
    priority: int | None = None  # None if the plan does not say, and then nor does it of the margin
    margin: int | None = None
    completion: Moment | None = None


class Order(Record, frozen=True):
    """An order, and where each of its parts is. They add up to its quantity."""

    terms: Terms  # in force
    parts: tuple[Parts, ...]
    imported: Terms | None = None
    edits: frozenset[str] = frozenset()  # the fields of `terms` that outrank `imported`
    closed_at: Moment | None = None
    created: Moment = LONG_AGO  # no report on it can count from before
    heirs: tuple[str, ...] = ()  # of its last split, so that telling that again changes nothing
    former_ids: tuple[str, ...] = ()  # of the orders that have wholly gone into it
    target: Target | None = None  # None if the plan in force does not have it
    has_changed: bool = False  # it has other parts left to make than that plan expects
    is_ahead: bool = False  # it has done steps for which loads still wait


class Lot(Record, frozen=True, array_like=True):
    """Parts of one order at one step."""

    order: str
    step: int
    quantity: Decimal


class Run(Record, frozen=True, array_like=True):
    """A load as a plan has it."""

    machine: str
    start: Moment
    end: Moment
    lots: tuple[Lot, ...]
    setup: int = 0


class LoadState(StrEnum):
    """Where a load stands."""

    WAITING = "waiting"
    RUNNING = "running"
    DONE = "done"
    STOPPED = "stopped"
    WITHDRAWN = "withdrawn"


class Account(Record, frozen=True):
    """What has been reported of a load, which may lie ahead of the fold."""

    state: LoadState  # at `as_of`
    as_of: Moment
    start: Moment
    length: int  # its usual time on its machine, pauses aside
    is_start_known: bool = False  # if not, it started then or as soon after as it could
    end: Moment | None = None  # for a running load, the expected one
    running_at: Moment | None = None  # the last time at which it was seen running
    machine: str = ""
    lots: tuple[Lot, ...] | None = None
    event: int = 0  # the last that added to it
    known_from: Moment = LONG_AGO  # its lots name orders that came into the book only then
    fills_up: bool = False  # it took all that its plan gave it, as far as parts were waiting
    pauses: tuple[Span, ...] = ()  # of its machine, in order, from `start` to its latest usual end

    def usual_end(self, start: Moment) -> Moment:
        """When it ends if it starts then, and takes its usual time."""
        return end_after_pauses(start, self.length, self.pauses)

    @property
    def has_ended(self) -> bool:
        """Whether the load is known to have ended by `as_of`."""
        return self.state in (LoadState.DONE, LoadState.STOPPED)


class Pin(StrEnum):
    """What of its place a waiting load must keep."""

    BOTH = "both"
    MACHINE = "machine"
    TIME = "time"


class Load(Record, frozen=True):
    """One run of one machine: as it is expected while it waits, and then as it went."""

    id: str
    machine: str
    start: Moment
    end: Moment  # of a withdrawn one, when it was withdrawn
    lots: tuple[Lot, ...]
    state: LoadState = LoadState.WAITING
    planned: Run | None = None
    account: Account | None = None
    pin: Pin | None = None
    recipe: str = ""  # once it has begun, and if that is known
    missed: str = ""  # why it did not run as planned
    rejected: tuple[Lot, ...] = ()  # what has been reported of it as scrap or rework
    # Reports on a load count from the earliest time at which it could be assumed to have started,
    # but not from before it existed. Only releases set these, so no report can move another.
    created: Moment = LONG_AGO
    first_due: Moment = FOREVER

    @property
    def orders(self) -> tuple[str, ...]:
        """The ids of the orders in it, each once."""
        return tuple(dict.fromkeys(lot.order for lot in self.lots))

    @property
    def is_reported(self) -> bool:
        """Whether a report says that it has begun, or will have by the time of that report."""
        return self.account is not None and self.account.state is not LoadState.WAITING


class NoticeKind(StrEnum):
    """The kinds of notice, named as in the schema."""

    CONTRADICTION = "CONTRADICTION"
    LOAD_LOST = "LOAD_LOST"
    LIKELY_SPLIT = "LIKELY_SPLIT"
    WAITED_TOO_LONG = "WAITED_TOO_LONG"
    ASSUMPTION = "ASSUMPTION"
    ORDERS_LEFT = "ORDERS_LEFT"
    EDIT_REPLACED = "EDIT_REPLACED"


class Notice(Record, frozen=True):
    """Something that a planner should know about how the events were read."""

    kind: NoticeKind
    message: str
    time: Moment
    event: int = 0  # the one that caused it, if one did
    orders: tuple[str, ...] = ()
    machine: str = ""
    load: str = ""


class Shop(Struct, omit_defaults=True):
    """All that is known of a shop at `now`. Only `fold` changes it."""

    now: Moment = LONG_AGO
    clock: Clock = Clock()
    assumes: bool = True  # that a load which nobody reports on runs as planned
    items: dict[str, Item] = field(default_factory=dict)  # with those that the model has dropped
    machines: dict[str, Machine] = field(default_factory=dict)
    orders: dict[str, Order] = field(default_factory=dict)
    loads: dict[str, Load] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    planned_at: Moment = LONG_AGO  # when the plan in force took effect
    planned_after: int = -1  # the last event that it knew of
    event: int = 0  # the one that is being applied
    # These two follow from the loads, and are not stored.
    loads_of: dict[str, tuple[str, ...]] = field(default_factory=dict)  # planned ones, by order
    agenda: list[tuple[Moment, int, str]] = field(default_factory=list)  # a heap of their moves

    def copy(self) -> Self:
        """A shop that can be changed apart from this one."""
        return replace(
            self,
            items=self.items.copy(),
            machines=self.machines.copy(),
            orders=self.orders.copy(),
            loads=self.loads.copy(),
            notices=self.notices.copy(),
            agenda=self.agenda.copy(),
        )

    def route_of(self, order: str) -> tuple[Step, ...]:
        """Empty if the order or its item is not known."""
        found = self.orders.get(order)
        item = found and self.items.get(found.terms.item)
        return item.route if item else ()

    def steps_of(self, order: str) -> int:
        """The length of its route."""
        return len(self.route_of(order)) or _STEPS_OF_UNKNOWN_ITEM

    def is_finished(self, order: str) -> bool:
        """Whether all its parts have left their last step."""
        steps = self.steps_of(order)
        return all(parts.done == steps for parts in self.orders[order].parts)

    def is_open(self, order: str) -> bool:
        """Whether it is in the book, and neither held nor closed."""
        found = self.orders.get(order)
        return found is not None and found.terms.state is OrderState.OPEN

    def is_new(self, notice: Notice) -> bool:
        """Whether the plan in force was made without knowing of it."""
        return notice.event > self.planned_after or notice.time > self.planned_at
