"""What an ERP's adapter provides. It translates, and decides nothing."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from fractions import Fraction
from typing import Literal, Protocol


class ErpError(Exception):
    """The ERP could not be reached, or its answer cannot be trusted. A later run may work."""


class LoginError(ErpError):
    """The ERP refused the user. Trying again could lock the account."""


@dataclass(frozen=True)
class WorkCentre:
    name: str  # the id of its machine in the plant
    stage: str


@dataclass(frozen=True)
class Route:
    item: str
    unit: str  # the symbol of what the item is counted in
    stages: Sequence[str]


@dataclass(frozen=True)
class Cycle:
    """One run of an operation, as the ERP has booked it."""

    key: str
    start: datetime
    end: datetime | None = None  # None while it runs

    @property
    def length(self) -> timedelta:
        return (self.end or self.start) - self.start


@dataclass(frozen=True)
class Operation:
    key: str
    name: str
    stage: str
    centre: str  # empty if it has none
    cycles: Sequence[Cycle] = ()  # those that have begun and are not cancelled, the oldest first
    is_finished: bool = False  # for the order's whole quantity
    lock: str = ""  # why its centre cannot be changed, if it cannot


@dataclass(frozen=True)
class Order:
    key: str  # it never changes
    number: str  # as people know it; empty until the ERP gives one
    state: Literal["OPEN", "ON_HOLD", "DONE", "CANCELLED"]
    items: Sequence[str]  # ids that its item may have in the plant, the most exact first
    quantity: Fraction
    unit: str
    start: date | None = None
    end: date | None = None  # the due date, until a plan is written over it
    noted_due: date | Literal["none"] | None = None  # as `write` noted it for this `end`, if it did
    lock: str = ""  # why its dates cannot be changed, if they cannot
    stages: Sequence[str] = ()  # of its route in the ERP, if it has one
    operations: Sequence[Operation] = ()  # in the order of its route
    fields: Mapping[str, str] = field(default_factory=dict)  # passed on as its custom fields
    parent: str = ""  # the key of the order that it is made for, if any

    @property
    def is_closed(self) -> bool:
        return self.state in ("DONE", "CANCELLED")


@dataclass(frozen=True)
class Book:
    orders: Sequence[Order]
    deleted: Collection[str] = ()  # keys of which the ERP says that they no longer exist


@dataclass(frozen=True)
class Change:
    """What to write to one order."""

    order: Order
    due: date | None  # the true one, which `dates` would overwrite
    dates: tuple[date, date] | None = None  # its start and its end
    centres: Mapping[str, str] = field(default_factory=dict)  # by the operation's key


class Erp(Protocol):
    """One session with an ERP. Every method may raise ErpError."""

    name: str  # for messages; in lower case it names the source in the record
    identity: str  # tells this database from another, wherever it is served
    time_zone: str  # an IANA name; empty if the ERP has none

    def centres(self) -> Sequence[WorkCentre]:
        """The work centres that can be planned on."""

    def routes(self) -> Sequence[Route]:
        """Every item that has a route. Only a draft asks for them."""

    def book(self, followed: Collection[str]) -> Book:
        """All orders that are not closed, and those with these keys in any state."""

    def write(self, changes: Sequence[Change]) -> Mapping[str, str]:
        """Returns, by the order's key, why the ERP refused a change.

        It must refuse a change to an order that someone has edited since `book` read it.
        """

    def close(self) -> None:
        """Ends the session. It raises nothing."""
