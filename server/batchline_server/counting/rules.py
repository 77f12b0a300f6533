"""Which list counts against which limit."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple, NoReturn

from batchline.field_errors import FieldError, InvalidInputError
from batchline.v1.scheduler_service_pb2 import Budget
from batchline_plant.limits import ROOM_FOR_CLOSED
from batchline_solver.engine.limits import LIMIT_EXCEEDED, LimitExceededError

# Lists that the server process reads. Their own rules are far stricter, and are checked later.
_SHORT_LISTS = {"contenders", "labels"}
# Lists to which the schema itself gives that length at most.
_BOUNDED_LISTS = {"SubmitReportsRequest.reports", "Plant.members"}
LONGEST_SHORT_LIST = 1000
# The solver refuses even one, with its path. This many are not worth building for that.
MOST_UNKNOWN_FIELDS = 100_000

# An ERP may list its closed orders too, so these may be several times the limit on open ones.
_ORDER_BOOKS = {"ImportOrdersRequest.orders", "ImportOrdersRequest.splits", "WhatIf.orders"}

_WINDOWS = ("max_calendar_windows", "windows")
_LIMITS = {
    "Instance.orders": ("max_orders", "orders"),
    "Instance.items": ("max_items", "items"),
    "Instance.resources": ("max_items", "resources"),
    "Resource.supplies": ("max_items", "supplies"),
    "Instance.stages": ("max_machines", "stages"),
    "Stage.machines": ("max_machines", "machines"),
    "Item.route": ("max_machine_choices", "steps"),
    "Instance.fixed_batches": ("max_batches", "batches"),
    "Schedule.batches": ("max_batches", "batches"),
    **{f"Machine.{name}": _WINDOWS for name in ("available", "downtime", "closed")},
    **{f"Supply.{name}": _WINDOWS for name in ("available", "closed")},
}


class Place(NamedTuple):
    """A field, by the way to it from the request. All entries of a list share one place."""

    fields: tuple[Any, ...] = ()

    def below(self, field: Any) -> "Place":
        return Place((*self.fields, field))

    def __str__(self) -> str:
        """As the solver names it: up to the first list, and without a wrapper's `request`."""
        first_list = next(at for at, field in enumerate(self.fields) if field.is_repeated)
        path = ".".join(field.json_name for field in self.fields[: first_list + 1])
        return path.removeprefix("request.")


class Tally:
    """Raises LimitExceededError as soon as a count passes its limit."""

    def __init__(self, limits: Mapping[str, float]) -> None:
        self._limits = limits
        self._counts: Counter[Place] = Counter()
        self._unknown = 0

    @property
    def max_entries(self) -> float:
        return self._limits["max_entries"]

    def add(self, place: Place, entries: int) -> None:
        self._counts[place] += entries
        field, count = place.fields[-1], self._counts[place]
        if rule := _LIMITS.get(_name(field)):
            self._check(count, *rule, str(place))
        elif _name(field) in _ORDER_BOOKS:
            if count // ROOM_FOR_CLOSED > (most := self._limits["max_plant_orders"]):
                room = f"{ROOM_FOR_CLOSED} times the limit max_plant_orders, {most:,}"
                _refuse(str(place), f"has at least {count:,} entries, which is over {room}")
        elif _is_short(field) and count > LONGEST_SHORT_LIST:
            _refuse(str(place), f"has more than {LONGEST_SHORT_LIST:,} entries")

    def add_unknown(self, fields: int) -> None:
        self._unknown += fields
        if self._unknown > MOST_UNKNOWN_FIELDS:
            problem = (
                f"at least {self._unknown:,} fields are unknown; "
                "is the client's schema newer than the server's?"
            )
            raise InvalidInputError([FieldError("", problem, "UNKNOWN_FIELD")])

    def check_budget(self, budget: Budget) -> None:
        """It is no list, but a large request should not be built only to be refused for it."""
        self._check(budget.workers, "max_workers", "workers", "budget.workers")
        self._check(budget.time_limit.seconds, "max_time_limit", "seconds", "budget.timeLimit")

    def check_all_entries(self, count: int) -> None:
        self._check(count, "max_entries", "entries in all lists", "")

    def _check(self, count: int, limit: str, what: str, path: str) -> None:
        if count > (most := self._limits[limit]):
            _refuse(path, f"at least {count:,} {what}, but the limit {limit} is {most:,.15g}")


def is_budget(field: Any) -> bool:
    return field.message_type is Budget.DESCRIPTOR


def leads_to_a_limit(field: Any) -> bool:
    inside = field.message_type.fields if field.message_type else ()
    limited = _name(field) in _LIMITS or _name(field) in _ORDER_BOOKS or _is_short(field)
    return limited or is_budget(field) or any(map(leads_to_a_limit, inside))


def _is_short(field: Any) -> bool:
    return field.name in _SHORT_LISTS or _name(field) in _BOUNDED_LISTS


def _name(field: Any) -> str:
    return f"{field.containing_type.name}.{field.name}"


def _refuse(path: str, description: str) -> NoReturn:
    raise LimitExceededError([FieldError(path, description, LIMIT_EXCEEDED)])
