"""One state of a scenario. A change makes a new one, so undo only has to keep the old."""

from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import blake2b

from google.protobuf.message import Message

from batchline.batches import span
from batchline.ticks import Timeline
from batchline.v1.instance_pb2 import Instance
from batchline.v1.replan_pb2 import Pin, Update
from batchline.v1.schedule_pb2 import Batch, Schedule
from batchline_client.renames import renamed_orders


@dataclass(frozen=True, eq=False)
class Version:
    """Its messages are shared with other versions, and so are never changed."""

    instance: Instance
    plan: Schedule = field(default_factory=Schedule)  # may hold orders that have since gone
    news: Update = field(default_factory=Update)  # pins, actuals, rejects and the frozen period
    left_out: Instance = field(default_factory=Instance)  # the orders that best effort set aside
    what: str = ""  # the change that led here
    pending: tuple[str, ...] = ()  # changes to the instance that the plan does not allow for
    effort: str = ""  # how the plan was made
    notes: tuple[str, ...] = ()  # what was given up or assumed for it

    @cached_property
    def revision(self) -> str:
        """Names what is drawn."""
        return digest(self.instance, self.plan, self.left_out)

    @cached_property
    def saved_as(self) -> str:
        """Names what saving writes."""
        return self.revision + digest(Update(pins=self.news.pins))

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline.of(self.instance)

    @property
    def now(self) -> int:
        return self.timeline.field_tick(self.instance, "now", "up")

    @property
    def has_news(self) -> bool:
        return bool(self.pending or self.news.actuals or self.news.rejects)

    @cached_property
    def orders(self) -> frozenset[str]:
        return frozenset(order.id for order in self.instance.orders)

    @cached_property
    def shown(self) -> list[int]:
        """The plan's index of each load on the board, which hides orders that have gone."""
        return [index for index, batch in enumerate(self.plan.batches) if self._holds_any(batch)]

    @cached_property
    def pins(self) -> list[Pin]:
        """With their loads' indexes on the board."""
        kinds = {pin.batch: pin.kind for pin in self.news.pins}
        return [Pin(batch=at, kind=kinds[i]) for at, i in enumerate(self.shown) if i in kinds]

    def whole_instance(self) -> Instance:
        """A copy, with the orders that were left out back in it."""
        instance = deepcopy(self.instance)
        instance.orders.extend(self.left_out.orders)
        return instance

    def update(self) -> Update:
        """What a replan is told."""
        update = deepcopy(self.news)
        update.plan.CopyFrom(self.plan)
        update.splits.extend(renamed_orders(self.instance, update))
        return update

    def as_shown(self) -> tuple[Instance, Schedule]:
        """The instance and the plan without the lots of orders that have gone."""
        instance, plan = deepcopy(self.instance), deepcopy(self.plan)
        for batches in (instance.fixed_batches, plan.batches) if self.pending else ():
            for index, batch in reversed(list(enumerate(batches))):
                for position, lot in reversed(list(enumerate(batch.lots))):
                    if lot.order not in self.orders:
                        del batch.lots[position]
                if not batch.lots:
                    del batches[index]
        return instance, plan

    def when(self, tick: int) -> str:
        """Such as "Mon 1 Mar 06:30", as the page spells it."""
        with suppress(OverflowError):
            if self.timeline.has_clock:
                moment = self.timeline.moment(tick)
                return f"{moment:%a} {moment.day} {moment:%b %H:%M}"
        return self.timeline.tick_text(tick)

    def span(self, batch: Batch) -> tuple[int, int]:
        return span(batch, self.timeline)

    def place(self, batch: Batch) -> tuple[str, int]:
        return batch.machine, self.span(batch)[0]

    def _holds_any(self, batch: Batch) -> bool:
        return not self.pending or any(lot.order in self.orders for lot in batch.lots)


def digest(*messages: Message) -> str:
    parts = (blake2b(each.SerializeToString(deterministic=True)).digest() for each in messages)
    return blake2b(b"".join(parts), digest_size=16).hexdigest()
