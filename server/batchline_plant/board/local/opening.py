"""Makes a plant from an instance, a plan, and the news since that plan, by public calls alone."""

import uuid
from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

from google.protobuf.timestamp_pb2 import Timestamp

from batchline.batches import span
from batchline.field_errors import InvalidInputError
from batchline.ticks import Timeline
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc
from batchline.v1.instance_pb2 import Instance
from batchline.v1.replan_pb2 import Update
from batchline.v1.schedule_pb2 import Batch, Schedule
from batchline.v1.scheduler_service_pb2 import EvaluateRequest
from batchline_files.load_lists.floor_reports import amount_text, reject_report, run_report
from batchline_plant.board.calls import Call
from batchline_plant.errors import RefusedError
from batchline_plant.service.model import Model
from batchline_plant.service.terms import terms_in_model
from batchline_solver import api


@dataclass(frozen=True, eq=False)
class Work:
    """What a planner had outside a record."""

    instance: Instance
    plan: Schedule = field(default_factory=Schedule)  # may hold orders that have gone
    news: Update = field(default_factory=Update)  # pins, actuals, rejects and the frozen period
    left_out: Instance = field(default_factory=Instance)  # the orders that the plan set aside

    @cached_property
    def timeline(self) -> Timeline:
        """That of the instance."""
        return Timeline.of(self.instance)

    @property
    def now(self) -> Timestamp:
        """The time from which the plan goes on."""
        return self.timeline.timestamp(self.timeline.field_tick(self.instance, "now", "up"))

    @cached_property
    def model(self) -> Instance:
        """The instance without its work."""
        model = deepcopy(self.instance)
        del model.orders[:], model.fixed_batches[:]
        return model

    def book(self) -> list[pb.OrderTerms]:
        """All its orders."""
        model = Model(self.model)
        return [terms_in_model(o, model) for o in (*self.instance.orders, *self.left_out.orders)]

    def schedule(self) -> Schedule:
        """The plan's batches, without the lots of orders that have gone."""
        known, schedule = {order.id for order in self.instance.orders}, Schedule()
        for batch in self.plan.batches:
            if lots := [lot for lot in batch.lots if lot.order in known]:
                start, end = span(batch, self.timeline)
                schedule.batches.add(
                    machine=batch.machine, start=start, end=end, lots=lots, setup=batch.setup
                )
        return schedule

    def place(self, index: int) -> tuple[str, int]:
        """The machine and the start of one of the plan's batches."""
        batch = self.plan.batches[index]
        return batch.machine, span(batch, self.timeline)[0]

    def is_sound(self) -> bool:
        """Whether it has a plan that obeys every rule."""
        try:
            request = EvaluateRequest(instance=self.instance, schedule=self.plan)
            return bool(self.plan.batches) and api.evaluate(request).feasible
        except InvalidInputError:
            return False


class Opening:
    """Goes through the work's own times, so that the plan is in force before the news comes."""

    def __init__(self, call: Call, plant_id: str, say: Callable[[str], None]) -> None:
        self._call, self._id, self._say = call, plant_id, say
        self.name = f"plants/{plant_id}"
        self._time: Timestamp | None = None  # none stands for the real clock's
        self._loads: dict[tuple[str, int], str] = {}  # by machine and start

    def create(self, work: Work, earlier: Sequence[Work] = ()) -> None:
        """Puts the plan in force: the work's own, or else the last sound one of those before it."""
        self._base = base = next((each for each in (work, *earlier) if each.is_sound()), work)
        self._work, self._time = work, base.now if base.plan.batches else None
        plant = pb.Plant(model=base.instance)
        if frozen := work.news.frozen_period:
            plant.frozen_period.FromTimedelta(frozen * work.timeline.unit)
        plant.model.orders.extend(base.left_out.orders)
        if not base.timeline.has_clock:
            plant.held_time.CopyFrom(base.now)
        self.write("CreatePlant", plant_id=self._id, plant=plant, now_time=self._time)
        if base.plan.batches and (plan := self.propose(base, "")):
            self._release(plan)

    def catch_up(self) -> None:
        """Takes in the pins, reports and changes that the plan in force does not know of."""
        work, base = self._work, self._base
        for pin in work.news.pins:
            if load := self._loads.get(work.place(pin.batch)):
                pinned = pb.PlantLoad(name=f"{self.name}/loads/{load}", pin=pin.kind, etag="*")
                self._try("A pin", "UpdateLoad", load=pinned, now_time=self._time)
        for report, time in sorted(self._reports(), key=lambda each: each[1]):
            if self._time is None or time > self._time.ToDatetime(UTC):
                self._time = Timestamp(seconds=int(time.timestamp()))
            self._try("A report", "SubmitReports", reports=[report], now_time=self._time)
        if work is base:
            return
        # The orders of an item that has gone must be closed before it can leave the model.
        both = deepcopy(work.model)
        items = {item.id for item in both.items}
        both.items.extend(item for item in base.model.items if item.id not in items)
        self._set_model(both)
        book = {"orders": work.book(), "whole_book": True, "confirm_closing": True}
        self._try("The orders", "ImportOrders", **book, now_time=self._time)
        self._set_model(work.model)
        if work.plan != base.plan:
            self.propose(work, "As it was edited")

    def propose(self, work: Work, name: str, what_if: pb.WhatIf | None = None) -> str:
        """Adds the work's plan as a proposal, and returns its name. Empty if that was refused."""
        times = [time for time in (self._time, work.now) if time]
        answer = self._try(
            f"The plan {name}".strip(),
            "ProposePlan",
            display_name=name,
            unsolved=True,
            schedule=work.schedule() if work.plan.batches else None,
            what_if=what_if,
            now_time=max(times, key=Timestamp.ToNanoseconds) if self._time else None,
        )
        return str(answer.plan.name) if answer else ""

    def what_if(self, work: Work) -> pb.WhatIf:
        """How other work differs from the plant as it was created."""
        old, new = ({terms.order_id: terms for terms in each.book()} for each in (self._base, work))
        edits = pb.WhatIf(model=work.model if work.model != self._base.model else None)
        edits.orders.extend(terms for name, terms in new.items() if terms != old.get(name))
        for name in (name for name in old if name not in new):
            old[name].state = pb.ORDER_STATE_CLOSED
            edits.orders.append(old[name])
        return edits

    def remember(self, source: str, state: str) -> None:
        """Sets what one of the plant's sources has stored."""
        name = f"{self.name}/sources/{source}"
        self.write("UpdateSource", source=pb.Source(name=name, state=state, etag="*"))

    def write(self, method: str, **fields: Any) -> Any:
        """Raises InvalidInputError or RefusedError."""
        request = getattr(rpc, f"{method}Request")(request_id=uuid.uuid4().hex, **fields)
        if "parent" in request.DESCRIPTOR.fields_by_name:
            request.parent = self.name
        return self._call(method, request)

    def _try(self, what: str, method: str, **fields: Any) -> Any:
        try:
            return self.write(method, **fields)
        except (InvalidInputError, RefusedError) as refused:
            self._say(f"WARNING: {what} could not be taken into the plant {self._id}: {refused}")
            return None

    def _release(self, name: str) -> None:
        try:
            self.write("ReleasePlan", name=name, etag="*", now_time=self._time)
        except RefusedError as refused:
            self._say(f"WARNING: the plan is only a proposal, since {refused}.")
            return
        batches = self._call("GetPlan", rpc.GetPlanRequest(name=name)).plan.answer.schedule.batches
        self._loads = {(batch.machine, batch.start): batch.load for batch in batches}

    def _set_model(self, model: Instance) -> None:
        plant, mask = pb.Plant(name=self.name, etag="*", model=model), {"paths": ["model"]}
        self._try("A change", "UpdatePlant", plant=plant, update_mask=mask, now_time=self._time)

    def _reports(self) -> Iterator[tuple[pb.FloorReport, datetime]]:
        """Each with the earliest time at which it can have been told."""
        work, timeline = self._work, self._work.timeline
        sides = self._base, work
        items = {item.id: item for side in sides for item in side.instance.items}
        item_of = {o.id: items[o.item] for side in sides for o in side.instance.orders}
        ends: dict[int, datetime] = {}
        for actual in work.news.actuals:
            load, batch = self._batch(actual.batch)
            report = run_report(
                actual, batch, timeline, max(datetime.now(UTC), work.now.ToDatetime(UTC))
            )
            if not load and report.kind == pb.REPORT_KIND_NOT_STARTED:
                continue
            for lot in () if load else (lot for lot in batch.lots if lot.order in item_of):
                amount = amount_text(lot.quantity, item_of[lot.order])
                report.lots.add(order=lot.order, step=lot.step, quantity=amount)
                report.machine = report.machine or batch.machine
            planned = batch.end if report.kind == pb.REPORT_KIND_DONE else batch.start
            told = [t for t in (report.time, report.start_time) if t.seconds]
            ends[actual.batch] = (told or [timeline.timestamp(planned)])[0].ToDatetime(UTC)
            yield report, ends[actual.batch]
        for reject in (each for each in work.news.rejects if each.order in item_of):
            load, time = "", work.now.ToDatetime(UTC)
            if reject.HasField("batch"):
                load, batch = self._batch(reject.batch)
                time = ends.get(reject.batch) or timeline.timestamp(batch.start).ToDatetime(UTC)
            yield reject_report(reject, load, item_of[reject.order]), time

    def _batch(self, index: int) -> tuple[str, Batch]:
        """With the id of its load, if the plan in force has it."""
        batch, load = self._work.plan.batches[index], self._loads.get(self._work.place(index), "")
        start, end = span(batch, self._work.timeline)
        return load, Batch(machine=batch.machine, start=start, end=end, lots=batch.lots, load=load)
