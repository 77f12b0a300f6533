"""What can happen to a shop. Events are stored: see the rule at the top of `state`."""

from decimal import Decimal
from typing import TypeAlias

from msgspec import field

from batchline_solver.shop.state import (
    Account,
    Clock,
    Item,
    Machine,
    Moment,
    Order,
    Pin,
    Progress,
    Record,
    Run,
    Target,
    Terms,
)


class _Event(Record, frozen=True, tag=True):
    time: Moment  # from when it counts


class MachinesChanged(_Event, frozen=True):
    """The model's machines and settings. A machine's recipe is given only where it is news."""

    clock: Clock
    machines: dict[str, Machine]
    assumes: bool = True


class ItemsChanged(_Event, frozen=True):
    """These items are new, or as they now are."""

    items: dict[str, Item]


class OrdersRecalled(_Event, frozen=True):
    """Orders that the shop may have forgotten, as they were left, with their items as then."""

    orders: dict[str, Order]
    items: dict[str, Item] = field(default_factory=dict)  # by order


class OrdersSplit(_Event, frozen=True):
    """By order, the heirs that take its parts. `terms` are those of all heirs."""

    heirs: dict[str, tuple[str, ...]]
    terms: dict[str, Terms]


class OrdersImported(_Event, frozen=True):
    """The ERP's terms for these orders, and the ids of those that it no longer has."""

    orders: dict[str, Terms]
    gone: tuple[str, ...] = ()


class OrderEdited(_Event, frozen=True):
    """A planner sets these `fields` as in `terms`, and gives `resets` back to the ERP."""

    order: str
    terms: Terms
    fields: frozenset[str] = frozenset()
    resets: frozenset[str] = frozenset()


class ProgressStated(_Event, frozen=True):
    """How far an order's unbooked parts have come. The rest of them have finished no step."""

    order: str
    progress: tuple[Progress, ...]


class StepBooked(_Event, frozen=True):
    """An ERP has counted so many more parts through a step."""

    order: str
    step: int
    quantity: Decimal


class PartsRejected(_Event, frozen=True):
    """Parts failed in or after a step. From step 0 they are made anew, unless shipped short."""

    order: str
    step: int
    quantity: Decimal
    load: str = ""
    is_scrap: bool = True
    redo_from: int = 0
    ship_short: bool = False


class LoadReported(_Event, frozen=True):
    """More is known of a load. With lots and a machine, it may be one that was never planned."""

    load: str
    account: Account


class LoadPinned(_Event, frozen=True):
    """A waiting load gets a pin, or loses it."""

    load: str
    pin: Pin | None


class MachineDown(_Event, frozen=True):
    """A machine cannot run until this time."""

    machine: str
    until: Moment


class MachineUp(_Event, frozen=True):
    """A machine that was reported down can run again."""

    machine: str


class PlanReleased(_Event, frozen=True):
    """These loads, by id, replace all that are waiting."""

    loads: dict[str, Run]
    targets: dict[str, Target]
    knew: int = -1  # the last event that the plan knew of
    broken_pins: tuple[str, ...] = ()
    # Those that no earlier plan had; None for all that the shop lacks. If it lacks any other, a
    # late report has shown that it ran long before.
    new: tuple[str, ...] | None = None


Event: TypeAlias = (
    MachinesChanged
    | ItemsChanged
    | OrdersRecalled
    | OrdersSplit
    | OrdersImported
    | OrderEdited
    | ProgressStated
    | StepBooked
    | PartsRejected
    | LoadReported
    | LoadPinned
    | MachineDown
    | MachineUp
    | PlanReleased
)
