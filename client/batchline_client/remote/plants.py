"""The calls on one plant's record, each described once."""

import time
import uuid
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from operator import attrgetter
from pathlib import Path
from typing import Any, TypedDict, Unpack

from batchline.field_errors import refusal
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as service
from batchline.v1.instance_pb2 import Instance
from batchline.v1.replan_pb2 import PIN_KIND_UNSPECIFIED, Notice, PinKind, Split
from batchline.v1.schedule_pb2 import Schedule
from batchline_client.errors import DeadlineError
from batchline_client.remote import record_file
from batchline_client.remote.binding import Asynchronous, Blocking, Several, Streaming, Unary
from batchline_client.remote.paging import all_pages
from batchline_client.remote.rpc import Rpc, Steps, whole
from batchline_client.requests import BudgetOptions, SolverName, budget_of, solver_named

MOST_REPORTS = 1_000  # in one request

_LEAST_PAUSE, _LONGEST_PAUSE = 0.02, 0.25  # seconds between two looks at a proposal


class PlantSettings(TypedDict, total=False):
    """The fields of Plant that can be set, but for its model."""

    frozen_period: timedelta | None
    assume_nothing: bool
    held_time: datetime | None  # None lets the clock run
    members: Sequence[pb.Member]


class OrderEdits(TypedDict, total=False):
    """The fields of OrderTerms that a planner can set."""

    item: str
    quantity: str
    due_time: datetime
    release_time: datetime | None
    priority: int | None
    margin: timedelta | None
    allow_late: bool
    state: pb.OrderState.ValueType
    custom_fields: Mapping[str, str]
    progress: Sequence[pb.StepsDone]
    waived_waits: Sequence[int]
    inputs: Sequence[pb.OrderInput]


class PlantOperations:
    """An order, load, plan or event is given by its id, or as the message that was read.

    With the message, a change is refused if someone else's came between. A `request_id` is made
    for each write; give your own to be safe across your own restarts too.
    """

    def __init__(
        self,
        transport: object,
        plant_id: str,
        person: str,
        now: datetime | None,
        timeout: float | None,
    ) -> None:
        self.id, self.name = plant_id, f"plants/{plant_id}"
        self._transport, self._timeout = transport, timeout
        self._circumstances = _with_zones({"person": person, "now_time": now})

    @Unary
    def create(
        self, model: Instance, *, request_id: str | None = None, **settings: Unpack[PlantSettings]
    ) -> Rpc[pb.Plant]:
        """Makes the plant. The model's orders become its first order book."""
        plant = pb.Plant(model=model, **_with_zones(settings))
        return self._write("CreatePlant", "plant", request_id, plant_id=self.id, plant=plant)

    @Unary
    def get(self) -> Rpc[pb.Plant]:
        """The plant's model, settings and time."""
        return self._call("GetPlant", "plant", name=self.name)

    @Unary
    def update(
        self,
        model: Instance | None = None,
        *,
        etag: str = "*",
        validate_only: bool = False,
        request_id: str | None = None,
        **settings: Unpack[PlantSettings],
    ) -> Rpc[service.UpdatePlantResponse]:
        """Changes what is given, and says what that does to work under way."""
        changes = _with_zones({**settings} if model is None else {**settings, "model": model})
        return self._write(
            "UpdatePlant",
            "",
            request_id,
            plant=pb.Plant(name=self.name, etag=etag, **changes),
            update_mask={"paths": list(changes)},
            validate_only=validate_only,
        )

    @Unary
    def delete(self, *, etag: str = "*", request_id: str | None = None) -> Rpc[None]:
        """Removes the plant with its whole record."""
        return self._write("DeletePlant", None, request_id, name=self.name, etag=etag)

    @Streaming
    def watch(self, *, timeout: float | None = None) -> Rpc[int]:
        """The plant's sequence number, now and after each change. Outlasts a server's restart."""
        request = service.WatchPlantRequest(name=self.name)
        return Rpc("WatchPlant", request, timeout, attrgetter("sequence"), resumable=True)

    @Several
    def export_record(self, path: str | Path) -> Steps[None]:
        """Writes the whole record to one file. It replaces no file but an earlier export."""
        with record_file.writing(Path(path)) as add:
            token = None
            while token != "":
                part = yield self._call("ExportPlant", "", name=self.name, page_token=token)
                add(part.content)
                token = part.next_page_token

    @Several
    def import_record(self, path: str | Path) -> Steps[pb.Plant]:
        """Makes the plant from a file that `export_record` wrote."""
        for _ in record_file.parts_of(Path(path)):  # nothing of a damaged file is sent
            pass
        plant = pb.Plant()
        for part in record_file.parts_of(Path(path)):
            plant = yield self._write("ImportPlant", "plant", None, plant_id=self.id, content=part)
        if not plant.name:
            raise refusal(path, "lacks the end of the record", "INVALID_FILE")
        return plant

    @Unary
    def erase_person(self, person: str, *, request_id: str | None = None) -> Rpc[int]:
        """Takes a name off the journal, and returns how many events had it."""
        return self._write("ErasePerson", "event_count", request_id, name=self.name, person=person)

    @Unary
    def import_orders(
        self,
        orders: Iterable[pb.OrderTerms] = (),
        *,
        whole_book: bool = False,
        splits: Iterable[Split] = (),
        confirm_closing: bool = False,
        validate_only: bool = False,
        request_id: str | None = None,
    ) -> Rpc[service.ImportOrdersResponse]:
        """Takes an ERP's orders. If they are its `whole_book`, the others are closed."""
        return self._write(
            "ImportOrders",
            "",
            request_id,
            orders=orders,
            whole_book=whole_book,
            splits=splits,
            confirm_closing=confirm_closing,
            validate_only=validate_only,
        )

    @Unary
    def create_order(
        self, terms: pb.OrderTerms, *, request_id: str | None = None
    ) -> Rpc[pb.PlantOrder]:
        """Adds a planner's own order, which imports leave alone until one lists it."""
        return self._write("CreateOrder", "order", request_id, terms=terms)

    @Unary
    def get_order(self, order: pb.PlantOrder | str) -> Rpc[pb.PlantOrder]:
        """An order, and where its parts are."""
        return self._call("GetOrder", "order", name=self._name_of("orders", order))

    @Several
    def list_orders(
        self, *, state: pb.OrderState.ValueType = pb.ORDER_STATE_UNSPECIFIED
    ) -> Steps[list[pb.PlantOrder]]:
        """By id. Default: all but the closed ones."""
        return self._list("ListOrders", "orders", None, state=state)

    @Unary
    def update_order(
        self,
        order: pb.PlantOrder | str,
        *,
        reset: Iterable[str] = (),
        validate_only: bool = False,
        request_id: str | None = None,
        **edits: Unpack[OrderEdits],
    ) -> Rpc[service.UpdateOrderResponse]:
        """Sets a planner's own values. The fields named in `reset` go back to the ERP's."""
        terms = pb.OrderTerms(**_with_zones(edits))
        return self._write(
            "UpdateOrder",
            "",
            request_id,
            order=pb.PlantOrder(**self._as_read("orders", order), terms=terms),
            update_mask={"paths": [f"terms.{field}" for field in edits]},
            reset_mask={"paths": [f"terms.{field}" for field in reset]},
            validate_only=validate_only,
        )

    @Unary
    def submit_reports(
        self,
        reports: Iterable[pb.FloorReport],
        *,
        validate_only: bool = False,
        request_id: str | None = None,
    ) -> Rpc[service.SubmitReportsResponse]:
        """Takes up to 1,000 reports from the floor, all or none."""
        return self._write(
            "SubmitReports", "", request_id, reports=reports, validate_only=validate_only
        )

    @Unary
    def retract_report(
        self, event: pb.Event | service.Receipt | int, *, request_id: str | None = None
    ) -> Rpc[service.RetractReportResponse]:
        """Takes a report back, as if it had never come."""
        name = event.event if isinstance(event, service.Receipt) else self._name_of("events", event)
        return self._write("RetractReport", "", request_id, name=name)

    @Several
    def list_events(
        self,
        *,
        kind: pb.EventKind.ValueType = pb.EVENT_KIND_UNSPECIFIED,
        load: str = "",
        order: str = "",
        after_sequence: int = 0,
        newest_first: bool = False,
        limit: int | None = None,
    ) -> Steps[list[pb.Event]]:
        """The journal, in the order of telling."""
        return self._list(
            "ListEvents",
            "events",
            limit,
            kind=kind,
            load=load,
            order=order,
            after_sequence=after_sequence,
            newest_first=newest_first,
        )

    @Unary
    def get_load(self, load: pb.PlantLoad | str) -> Rpc[pb.PlantLoad]:
        """A load, as it was planned and as it went."""
        return self._call("GetLoad", "load", name=self._name_of("loads", load))

    @Several
    def list_loads(
        self,
        *,
        machine: str = "",
        order: str = "",
        state: pb.LoadState.ValueType = pb.LOAD_STATE_UNSPECIFIED,
        start_time: datetime | None = None,
        end_time: datetime | None = None,
        limit: int | None = None,
    ) -> Steps[list[pb.PlantLoad]]:
        """Past and planned loads, by start."""
        return self._list(
            "ListLoads",
            "loads",
            limit,
            machine=machine,
            order=order,
            state=state,
            start_time=start_time,
            end_time=end_time,
        )

    @Unary
    def list_breakdowns(
        self,
        *,
        machine: str = "",
        start_time: datetime | None = None,
        end_time: datetime | None = None,
    ) -> Rpc[Sequence[pb.Breakdown]]:
        """The times in which machines were reported to be down."""
        window = {"start_time": start_time, "end_time": end_time}
        return self._call("ListLoads", "breakdowns", machine=machine, page_size=1, **window)

    @Unary
    def pin_load(
        self,
        load: pb.PlantLoad | str,
        kind: PinKind.ValueType | None = PIN_KIND_UNSPECIFIED,
        *,
        request_id: str | None = None,
    ) -> Rpc[pb.PlantLoad]:
        """Holds a waiting load's machine and start, or one of them. None takes its pin off."""
        pinned = pb.PlantLoad(**self._as_read("loads", load), pin=kind)
        return self._write("UpdateLoad", "load", request_id, load=pinned)

    @Several
    def list_notices(self, *, start_time: datetime | None = None) -> Steps[list[Notice]]:
        """What does not add up, and what was assumed. Default: since the plan in force was made."""
        return self._list("ListNotices", "notices", None, start_time=start_time)

    @Unary
    def propose_plan(
        self,
        *,
        display_name: str = "",
        solver: SolverName = "auto",
        strict: bool = False,
        min_gain: float | None = None,
        what_if: pb.WhatIf | None = None,
        what_if_plan: pb.PlantPlan | int | None = None,
        edited_plan: pb.PlantPlan | int | None = None,
        unsolved: bool = False,
        schedule: Schedule | None = None,
        request_id: str | None = None,
        **budget: Unpack[BudgetOptions],
    ) -> Rpc[pb.PlantPlan]:
        """Starts a replan, or the first plan. `wait_plan` gives its answer."""
        return self._write(
            "ProposePlan",
            "plan",
            request_id,
            display_name=display_name,
            solver=solver_named(solver),
            budget=budget_of(budget),
            strict=strict,
            min_gain=min_gain,
            what_if=what_if,
            unsolved=unsolved,
            schedule=schedule,
            **self._plan_names(what_if_plan=what_if_plan, edited_plan=edited_plan),
        )

    @Unary
    def propose_promise(
        self,
        order: pb.OrderTerms,
        *,
        display_name: str = "",
        request_id: str | None = None,
        **budget: Unpack[BudgetOptions],
    ) -> Rpc[pb.PlantPlan]:
        """Starts a search for a new order's earliest date. Releasing it adds the order."""
        fields = {"order": order, "display_name": display_name, "budget": budget_of(budget)}
        return self._write("ProposePromise", "plan", request_id, **fields)

    @Unary
    def get_plan(self, plan: pb.PlantPlan | int) -> Rpc[pb.PlantPlan]:
        """A proposal, or a plan as it stood when it was released."""
        return self._call("GetPlan", "plan", name=self._name_of("plans", plan))

    @Several
    def wait_plan(
        self, plan: pb.PlantPlan | int, *, timeout: float | None = None
    ) -> Steps[pb.PlantPlan]:
        """The plan, once it is solved or has failed. Outlasts a restart of the server."""
        request = service.GetPlanRequest(name=self._name_of("plans", plan))
        began, has_answered = time.monotonic(), False
        while True:
            waited = time.monotonic() - began
            if timeout is not None and waited >= timeout:
                raise DeadlineError("DEADLINE_EXCEEDED", f"{request.name} is still being solved")
            left = self._timeout if timeout is None else timeout - waited
            found = yield Rpc("GetPlan", request, left, whole, patient=has_answered)
            if found.plan.state != pb.PLAN_STATE_SOLVING:
                solved: pb.PlantPlan = found.plan
                return solved
            has_answered = True
            yield min(_LEAST_PAUSE + waited / 20, _LONGEST_PAUSE)

    @Several
    def list_plans(
        self,
        *,
        state: pb.PlanState.ValueType = pb.PLAN_STATE_UNSPECIFIED,
        limit: int | None = None,
    ) -> Steps[list[pb.PlantPlan]]:
        """Newest first, without their schedules."""
        return self._list("ListPlans", "plans", limit, state=state)

    @Unary
    def edit_plan(
        self, plan: pb.PlantPlan | int, edit: pb.PlanEdit, *, request_id: str | None = None
    ) -> Rpc[service.EditPlanResponse]:
        """Moves a batch of a proposal, and lists the rules that it then breaks."""
        return self._write("EditPlan", "", request_id, **self._as_read("plans", plan), edit=edit)

    @Unary
    def undo_plan_edit(
        self, plan: pb.PlantPlan | int, *, request_id: str | None = None
    ) -> Rpc[service.UndoPlanEditResponse]:
        """Takes back a proposal's last edit."""
        return self._write("UndoPlanEdit", "", request_id, **self._as_read("plans", plan))

    @Unary
    def release_plan(
        self, plan: pb.PlantPlan | int, *, request_id: str | None = None
    ) -> Rpc[service.ReleasePlanResponse]:
        """Puts a proposal in force, with its what-if or its promised order."""
        return self._write("ReleasePlan", "", request_id, **self._as_read("plans", plan))

    @Unary
    def delete_plan(self, plan: pb.PlantPlan | int, *, request_id: str | None = None) -> Rpc[None]:
        """Removes a proposal, and stops solving it."""
        read = self._as_read("plans", plan)
        if getattr(plan, "state", None) == pb.PLAN_STATE_SOLVING:
            del read["etag"]  # its answer is nobody else's change
        return self._write("DeletePlan", None, request_id, **read)

    @Unary
    def stop_plan(self, plan: pb.PlantPlan | int, *, request_id: str | None = None) -> Rpc[None]:
        """Ends a proposal's solve soon. `wait_plan` gives the best answer so far."""
        return self._write("StopPlan", None, request_id, name=self._name_of("plans", plan))

    @Unary
    def compare_plans(
        self, plans: Iterable[pb.PlantPlan | int]
    ) -> Rpc[service.ComparePlansResponse]:
        """Says which is best, by how much, and what is proven of each."""
        return self._call("ComparePlans", "", plans=[self._name_of("plans", p) for p in plans])

    @Several
    def list_operations(
        self,
        *,
        plan: pb.PlantPlan | int | None = None,
        changed_since: pb.PlantPlan | int | None = None,
    ) -> Steps[list[pb.Operation]]:
        """Each step of each order in a plan, by default the one in force."""
        names = self._plan_names(plan=plan, changed_since=changed_since)
        return self._list("ListOperations", "operations", None, **names)

    @Unary
    def estimate_variation(
        self, *, start_time: datetime | None = None
    ) -> Rpc[service.EstimateVariationResponse]:
        """How much the work has varied since then. Default: in the last 90 days."""
        return self._call("EstimateVariation", "", start_time=start_time)

    @Unary
    def get_source(self, name: str) -> Rpc[pb.Source]:
        """What the connector of this name has stored, which at first is nothing."""
        return self._call("GetSource", "source", name=self._name_of("sources", name))

    @Several
    def update_source(
        self, source: pb.Source | str, state: str, *, request_id: str | None = None
    ) -> Steps[pb.Source]:
        """Replaces what a connector has stored."""
        changed = pb.Source(**self._as_read("sources", source), state=state)
        etag = yield self._write("UpdateSource", "source.etag", request_id, source=changed)
        return pb.Source(name=changed.name, state=state, etag=etag)

    @Unary
    def create_link(
        self, label: str, *, machine: str = "", request_id: str | None = None
    ) -> Rpc[service.CreateLinkResponse]:
        """Lets a tablet report. The response has its secret, which is not given again."""
        return self._write("CreateLink", "", request_id, link=pb.Link(label=label, machine=machine))

    @Several
    def list_links(self) -> Steps[list[pb.Link]]:
        """The oldest first, without their secrets."""
        return self._list("ListLinks", "links", None)

    @Unary
    def delete_link(self, link: pb.Link | str, *, request_id: str | None = None) -> Rpc[None]:
        """Revokes a tablet's link."""
        return self._write("DeleteLink", None, request_id, name=self._name_of("links", link))

    def _request(self, method: str, fields: dict[str, Any]) -> Any:
        """With the plant's name, the person and the time, wherever the request has a place."""
        kind = getattr(service, f"{method}Request")
        common = {"parent": self.name, **self._circumstances}
        known = kind.DESCRIPTOR.fields_by_name
        return kind(
            **{name: common[name] for name in common if name in known} | _with_zones(fields)
        )

    def _call(self, method: str, result: str | None, **fields: Any) -> Rpc[Any]:
        """`result` is a field of the response, empty for all of it, or None for nothing."""
        unwrap = attrgetter(result) if result else whole if result == "" else lambda _: None
        return Rpc(method, self._request(method, fields), self._timeout, unwrap)

    def _write(
        self, method: str, result: str | None, request_id: str | None, **fields: Any
    ) -> Rpc[Any]:
        return self._call(method, result, request_id=request_id or str(uuid.uuid4()), **fields)

    def _list(self, method: str, result: str, limit: int | None, **fields: Any) -> Steps[list[Any]]:
        return all_pages(method, self._request(method, fields), result, self._timeout, limit)

    def _name_of(self, collection: str, resource: Any) -> str:
        is_id = isinstance(resource, str | int)
        return f"{self.name}/{collection}/{resource}" if is_id else str(resource.name)

    def _plan_names(self, **plans: pb.PlantPlan | int | None) -> dict[str, Any]:
        return {field: self._name_of("plans", p) for field, p in plans.items() if p is not None}

    def _as_read(self, collection: str, resource: Any) -> dict[str, Any]:
        return {"name": self._name_of(collection, resource), "etag": getattr(resource, "etag", "*")}


class PlantClient(PlantOperations, Blocking):
    """One plant's record, as `Client.plant` gives it."""


class AsyncPlantClient(PlantOperations, Asynchronous):
    """One plant's record, as `AsyncClient.plant` gives it."""


def _with_zones(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Protobuf would take a time with no zone for UTC, which is seldom what is meant."""
    for name, value in fields.items():
        if isinstance(value, datetime) and value.utcoffset() is None:
            raise refusal(name, "needs a time zone")
    return dict(fields)
