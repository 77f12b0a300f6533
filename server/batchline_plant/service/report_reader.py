"""Works out which load a report is about, and turns the report into an event."""

import re
from collections import defaultdict
from collections.abc import Collection
from functools import cached_property

from msgspec.structs import replace

from batchline.field_errors import quote
from batchline.v1 import plant_pb2 as pb
from batchline_plant.service import load_reports
from batchline_plant.service.load_reports import contents
from batchline_plant.service.record import Record
from batchline_plant.service.report_fields import BadReportError, ReportFields
from batchline_plant.store.folding import DAY, KEPT_WITHDRAWN
from batchline_plant.store.journal import NewEvent
from batchline_solver.messages.errors import Errors
from batchline_solver.shop import events
from batchline_solver.shop.expected_lots import amount_in
from batchline_solver.shop.notices import parts_text
from batchline_solver.shop.state import FOREVER, Load, LoadState, Lot

_LONGEST_LOAD_ID = 64
_OUR_LOAD_ID = re.compile(r"[Ll][0-9]+|#.*")


class ReportReader:
    """For the reports of one request, which may be about loads that earlier ones have made."""

    def __init__(self, record: Record, errors: Errors, replaced: Collection[str]) -> None:
        """`replaced` has the ids of the loads whose reports these correct."""
        self._record, self._errors, self._replaced = record, errors, replaced
        self._reported: dict[str, Load] = {}  # as this request's reports leave them

    def read(self, report: pb.FloorReport, path: str) -> NewEvent | None:
        """None if it is refused."""
        try:
            told = ReportFields(self._record, report, path, self._errors)
            if report.kind in (pb.REPORT_KIND_MACHINE_DOWN, pb.REPORT_KIND_MACHINE_UP):
                event = self._of_machine(told)
            elif report.kind in (pb.REPORT_KIND_SCRAP, pb.REPORT_KIND_REWORK):
                event = self._of_rejects(told)
            elif report.kind == pb.REPORT_KIND_DONE and not (report.load or report.lots):
                event = self._of_booking(told)
            else:
                event = self._of_run(told)
        except BadReportError:
            return None
        event.order = event.order or report.order or None
        event.detail.report.CopyFrom(report)
        event.detail.report.ClearField("replaces")  # the retraction has its own event
        event.detail.report.load = event.load or ""
        return event

    def _of_machine(self, told: ReportFields) -> NewEvent:
        if not (name := told.report.machine):
            raise told.refused("machine", "is required", "REQUIRED")
        if told.report.kind == pb.REPORT_KIND_MACHINE_UP:
            return _event(told, events.MachineUp(told.time, name), f"{name} is up.")
        fact = events.MachineDown(told.time, name, FOREVER if told.end is None else told.end)
        until = "further notice" if told.end is None else self._record.time_text(told.end)
        return _event(told, fact, f"{name} is down until {until}.")

    def _of_booking(self, told: ReportFields) -> NewEvent:
        lot = told.lot()
        fact = events.StepBooked(told.time, lot.order, lot.step, lot.quantity)
        return _event(told, fact, f"{self._parts(lot)} finished step {lot.step + 1}.")

    def _of_rejects(self, told: ReportFields) -> NewEvent:
        report = told.report
        lot = told.lot(self._named_load(told) if report.load else None)
        is_scrap = report.kind == pb.REPORT_KIND_SCRAP
        redo_from = report.redo_from if is_scrap or report.HasField("redo_from") else lot.step
        if not 0 <= redo_from <= lot.step:
            raise told.refused("redo_from", f"must be 0 to {lot.step}, the step that failed")
        how = report.load, is_scrap, redo_from, report.ship_short
        fact = events.PartsRejected(told.time, lot.order, lot.step, lot.quantity, *how)
        fate = "scrapped" if is_scrap else f"to redo from step {redo_from + 1}"
        fate += ", to ship short" * report.ship_short
        event = _event(told, fact, f"{self._parts(lot)} at step {lot.step + 1}: {fate}.")
        event.load, event.order = report.load or None, lot.order
        return event

    def _of_run(self, told: ReportFields) -> NewEvent:
        report, (load, lots) = told.report, self._load_and_lots(told)
        machine, planned = report.machine or load.machine, load.planned
        if report.machine or report.lots:
            told.check_stage(machine, lots or contents(load))
        hours_of = self._record.model.working_time
        length = hours_of(planned.machine).length(planned.start, planned.end) if planned else 0
        if lots or not planned or machine != planned.machine:
            length = self._usual_length(machine, lots or contents(load)) or length
        times = load_reports.Times(told.time, report.HasField("time"), told.start, told.end)
        account = load_reports.account_of(report.kind, times, load, length, hours_of(machine))
        account = replace(account, machine=report.machine)
        if lots:
            account = replace(account, machine=machine, lots=lots, known_from=told.orders_known)
        self._reported[load.id] = load_reports.noted(load, account)
        what = pb.ReportKind.Name(report.kind).removeprefix("REPORT_KIND_").lower()
        text = f"Load {load.id} on {machine}: {what.replace('_', ' ')}."
        event = _event(told, events.LoadReported(told.time, load.id, account), text)
        event.earliest = min(load.first_due, account.start)
        event.not_before = max(load.created, self._record.row.created_at)
        event.load, event.is_of_run = load.id, True
        return event

    def _load_and_lots(self, told: ReportFields) -> tuple[Load, tuple[Lot, ...] | None]:
        """The lots are None if the report tells nothing new of them."""
        report, lots = told.report, told.lots() or None
        if report.load and (not lots or self._find_load(report.load)):
            load = self._named_load(told)
        else:
            load = self._unplanned_load(told, lots) if lots else self._load_by_order(told)
        if report.quantity:
            lot = told.lot(load)
            own = amount_in(load.lots, lot.order, lot.step)
            # An ERP starts a whole operation at once, so from it only less is news of a load.
            if lot.quantity < own or (report.load and lot.quantity > own):
                lots = (*(x for x in load.lots if (x.order, x.step) != (lot.order, lot.step)), lot)
        is_first_word = load.planned is None and load.account is None
        return load, load.lots if is_first_word else lots

    def _find_load(self, name: str) -> Load | None:
        return self._reported.get(name) or self._record.load(name)

    def _named_load(self, told: ReportFields) -> Load:
        load = self._find_load(name := told.report.load)
        oldest = self._record.now - KEPT_WITHDRAWN + DAY
        if load is None or (load.state is LoadState.WITHDRAWN and load.end < oldest):
            advice = "for one that is in no recent plan, give its machine and its lots"
            raise told.refused("load", f"there is no load {quote(name)}; {advice}", "UNKNOWN_ID")
        return load

    def _unplanned_load(self, told: ReportFields, lots: tuple[Lot, ...]) -> Load:
        name, machine, time = told.report.load, told.report.machine, told.time
        if _OUR_LOAD_ID.fullmatch(name) and name not in self._replaced:
            problem = f"there is no load {quote(name)}, and such ids are the plant's to give"
            raise told.refused("load", problem, "UNKNOWN_ID")
        if len(name) > _LONGEST_LOAD_ID or not name.isprintable():
            raise told.refused("load", f"must be at most {_LONGEST_LOAD_ID} printable characters")
        stage = told.stage_of(lots[0])
        machines = [each for each, its in self._record.model.stages.items() if its == stage]
        if not machine and len(machines) != 1:
            raise told.refused("machine", "is required for a load that is in no plan", "REQUIRED")
        machine, near = machine or machines[0], [] if name else self._loads_with(lots[0].order)
        same = load_reports.same_unplanned(near, machine, lots, told.report.kind, time)
        return same or Load(name or self._record.new_load_id(), machine, time, time, lots)

    def _load_by_order(self, told: ReportFields) -> Load:
        report, (name, step) = told.report, told.order_and_step()
        loads = [load for load in self._loads_with(name) if amount_in(contents(load), name, step)]
        if load := load_reports.likeliest(loads, report.kind, report.machine, told.time):
            return load
        if report.kind not in (pb.REPORT_KIND_STARTED, pb.REPORT_KIND_RUNNING):
            problem = f"no load with step {step + 1} of order {quote(name)} had begun by then"
            raise told.refused("order", problem, "UNKNOWN_ID")
        if not report.quantity:
            raise told.refused("quantity", "is required, since no load is planned", "REQUIRED")
        return self._unplanned_load(told, (told.lot(),))

    def _loads_with(self, order: str) -> list[Load]:
        newer = {name: load for name, load in self._reported.items() if order in load.orders}
        return list(({load.id: load for load in self._loads_by_order[order]} | newer).values())

    @cached_property
    def _loads_by_order(self) -> defaultdict[str, list[Load]]:
        loads = defaultdict(list)
        for load in self._record.shop.loads.values():
            for lot in contents(load):
                loads[lot.order].append(load)
        return loads

    def _usual_length(self, machine: str, lots: tuple[Lot, ...]) -> int | None:
        orders = self._record.orders(lot.order for lot in lots)
        items = {name: found.order.terms.item for name, found in orders.items()}
        return self._record.model.length_of(machine, lots, items)

    def _parts(self, lot: Lot) -> str:
        return f"{parts_text(self._record.shop, lot.order, lot.quantity)} of order {lot.order}"


def _event(told: ReportFields, fact: events.Event, text: str) -> NewEvent:
    detail = pb.Event(message=text)
    return NewEvent(pb.EVENT_KIND_REPORT, told.time, [fact], detail, not_before=told.orders_known)
