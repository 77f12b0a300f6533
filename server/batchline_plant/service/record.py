"""One plant as one call sees it: its time, its shop, and the way to add to its journal."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import sqlalchemy as sa

from batchline.field_errors import refusal
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import replan_pb2
from batchline.v1.scheduler_service_pb2 import SolveResponse
from batchline_plant.limits import PlantLimits
from batchline_plant.service import fields
from batchline_plant.service.model import Model
from batchline_plant.store import links, plants
from batchline_plant.store.folding import DAY
from batchline_plant.store.journal import Cached, Journal, NewEvent
from batchline_plant.store.past import PastOrder
from batchline_plant.store.plans import PlansOfPlant
from batchline_solver.engine.limits import LIMIT_EXCEEDED, Limits
from batchline_solver.messages.errors import Errors
from batchline_solver.replanning.situation import notice_messages
from batchline_solver.shop.fold import advance
from batchline_solver.shop.notices import time_text
from batchline_solver.shop.state import Load, Moment, Shop

_FURTHEST_AHEAD = 366 * DAY


class Settings(NamedTuple):
    """A plant's model and settings, at one version."""

    version: int
    plant: pb.Plant
    model: Model


@dataclass(frozen=True)
class Context:
    """What a call has, before it has a plant."""

    connection: sa.Connection
    key: str
    clock: Moment  # by the wall clock
    limits: PlantLimits
    solver_limits: Limits

    def errors(self) -> Errors:
        """An empty list of what is wrong with the request."""
        return Errors(self.solver_limits)


class Record:
    """It is good for one transaction."""

    def __init__(
        self,
        context: Context,
        row: plants.PlantRow,
        settings: Settings,
        cached: Cached | None = None,
    ) -> None:
        self.context, self.row, self.settings = context, row, settings
        self.journal = Journal(context.connection, row.uid, row.sequence, cached)
        self.plans = PlansOfPlant(context.connection, row.uid)
        self.person = ""
        self.has_proposed = False
        self.to_solve = 0  # the plan that is to be solved once this is stored, if there is one
        self.now = max(time_by_clock(context, settings), row.told_until)

    @property
    def model(self) -> Model:
        """As it is now."""
        return self.settings.model

    def take_caller(self, request: Any) -> None:
        """Reads who is calling and at what time, if the request can say."""
        errors, names = self.context.errors(), request.DESCRIPTOR.fields_by_name
        if "person" in names and "now_time" in names:
            self.person = fields.tag(request.person, "person", errors)
            if links.is_key(self.context.key) and not self.person.strip():
                errors.missing("person", "is required, since a tablet names its operator")
        given = fields.moment(request, "now_time", "", errors) if "now_time" in names else None
        errors.raise_if_any()
        if given is None:
            return
        if given > self.now + _FURTHEST_AHEAD:
            problem = f"is more than a year after the plant's time, {self.time_text(self.now)}"
            raise refusal("nowTime", problem, "OUT_OF_RANGE")
        if given < self.row.told_until:
            problem = f"is before the plant's last change, at {self.time_text(self.row.told_until)}"
            raise refusal("nowTime", f"{problem}; time does not run back", "OUT_OF_RANGE")
        self.now = max(given, self.model.earliest)

    def move_to(self, now: Moment) -> None:
        """For a call that has changed the plant's clock."""
        self.now = now
        vars(self).pop("shop", None)

    @cached_property
    def shop(self) -> Shop:
        """As it stands now. Copy it to change it."""
        advance(shop := self.journal.shop.copy(), self.now)
        return shop

    @cached_property
    def in_force(self) -> SolveResponse:
        """The plan in force, as it was released. Empty if there is none."""
        return self.plans.bulk(self.row.released_plan).answer

    def order(self, name: str) -> PastOrder | None:
        """However long ago it was closed."""
        return self.orders([name]).get(name)

    def orders(self, names: Iterable[str]) -> dict[str, PastOrder]:
        """Those of them that the plant has ever had."""
        shop, wanted = self.shop, list(names)
        found = self.journal.past.orders([name for name in wanted if name not in shop.orders])
        known = ((name, shop.orders[name]) for name in wanted if name in shop.orders)
        return found | {name: PastOrder(o, shop.items.get(o.terms.item)) for name, o in known}

    def load(self, name: str) -> Load | None:
        """However long ago it ran."""
        return self.shop.loads.get(name) or self.journal.past.load(name)

    def new_load_id(self) -> str:
        """One that has never been given out."""
        self.row.load_count += 1
        return f"L{self.row.load_count}"

    def append(self, events: Sequence[NewEvent]) -> list[replan_pb2.Notice]:
        """Returns the notices that the shop has now, and had not before."""
        row, most = self.row, self.context.limits.max_plant_events
        if row.event_count + len(events) > most:
            problem = f"the plant's journal is full: the limit max_plant_events is {most:,}"
            raise refusal("", problem, LIMIT_EXCEEDED)
        before, first = {notice.message for notice in self.shop.notices}, row.sequence + 1
        told = {"told_at": self.now, "key": self.context.key, "person": self.person}
        self.journal.append(first, events, dict(told))
        row.sequence += len(events)
        row.event_count += len(events)
        row.told_until = self.now
        del self.shop
        earlier = (notice for notice in self.journal.forgotten_notices if notice.event >= first)
        notices = [
            *earlier,
            *(n for n in self.shop.notices if n.message not in before or n.event >= first),
        ]
        return notice_messages(notices)

    def keep_time(self) -> None:
        """A write that gives its time moves the plant on, even if it changes nothing else."""
        if self.now > self.row.told_until:
            self.row.told_until = self.now
            self.touch()

    def touch(self) -> None:
        """Lets watchers know of a change that is no event."""
        self.row.sequence += 1

    def time_text(self, when: Moment) -> str:
        """As the plant's people read it."""
        return time_text(self.journal.shop, when)


def time_by_clock(context: Context, settings: Settings) -> Moment:
    """The wall clock's time or the held one, but not before the model's."""
    plant = settings.plant
    clock = plant.held_time.ToMilliseconds() if plant.HasField("held_time") else context.clock
    return max(clock, settings.model.earliest)
