"""Checks a report, works out which load it is about, and turns it into an event."""

import re
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property

from msgspec.structs import replace

from batchline.field_errors import quote
from batchline.v1 import plant_pb2 as pb
from batchline_plant.service import fields, load_reports
from batchline_plant.service.record import Record
from batchline_plant.store.folding import DAY, KEPT_WITHDRAWN
from batchline_plant.store.journal import NewEvent
from batchline_plant.store.past import PastOrder
from batchline_solver.messages.errors import Errors
from batchline_solver.shop import events
from batchline_solver.shop.notices import parts_text
from batchline_solver.shop.state import FOREVER, Load, LoadState, Lot, Moment

_FAST_CLOCK = 5 * 60 * 1000
_OLDEST = 366 * DAY  # an older time is more likely a slip, and would have a year folded again
_LONGEST_NOTE, _LONGEST_LOAD_ID = 1_000, 64
_OUR_LOAD_ID = re.compile(r"[Ll][0-9]+|#.*")
_OF_A_LOAD = {"load", "machine", "order", "step", "quantity", "lots"}
# The fields that each kind may have, beside those that all may.
_FIELDS = {
    pb.REPORT_KIND_STARTED: _OF_A_LOAD | {"end_time"},
    pb.REPORT_KIND_RUNNING: _OF_A_LOAD | {"start_time", "end_time"},
    pb.REPORT_KIND_DONE: _OF_A_LOAD | {"start_time"},
    pb.REPORT_KIND_STOPPED: _OF_A_LOAD | {"start_time"},
    pb.REPORT_KIND_NOT_STARTED: _OF_A_LOAD - {"quantity", "lots"},
    pb.REPORT_KIND_SCRAP: (_OF_A_LOAD - {"lots"}) | {"ship_short"},
    pb.REPORT_KIND_REWORK: (_OF_A_LOAD - {"lots"}) | {"redo_from"},
    pb.REPORT_KIND_MACHINE_DOWN: {"machine", "end_time"},
    pb.REPORT_KIND_MACHINE_UP: {"machine"},
}


class _UnreadableError(Exception):
    """What is wrong has been added to the errors."""


class ReportReader:
    """For the reports of one request, which may be about loads that earlier ones have made."""

    def __init__(self, record: Record, errors: Errors) -> None:
        self._record, self._model, self._errors = record, record.model, errors
        self._reported: dict[str, Load] = {}  # as this request's reports leave them

    def read(self, report: pb.Report, path: str) -> NewEvent | None:
        """None if it is refused."""
        self._report, self._path, self._errors_before = report, path, self._errors.count
        self._orders_known = self._record.row.created_at  # when the last that it names came in
        try:
            self._check_fields()
            time = self._past_time("time")
            self._time = self._record.now if time is None else time
            event = self._event()
            self._stop_if_refused()
        except _UnreadableError:
            return None
        known = self._record.row.created_at if event.is_of_run else self._orders_known
        event.not_before = max(event.not_before, known)
        event.detail.report.CopyFrom(report)
        event.detail.report.load, event.order = (
            event.load or "",
            event.order or report.order or None,
        )
        return event

    def _event(self) -> NewEvent:
        report = self._report
        if report.kind in (pb.REPORT_KIND_MACHINE_DOWN, pb.REPORT_KIND_MACHINE_UP):
            return self._of_machine()
        if report.kind in (pb.REPORT_KIND_SCRAP, pb.REPORT_KIND_REWORK):
            return self._of_rejects()
        if report.kind == pb.REPORT_KIND_DONE and not (report.load or report.lots):
            return self._of_booking()
        return self._of_run()

    def _of_machine(self) -> NewEvent:
        name, time = self._report.machine, self._time
        if not name:
            raise self._refused("machine", "is required", "REQUIRED")
        if self._report.kind == pb.REPORT_KIND_MACHINE_UP:
            return self._new(events.MachineUp(time, name), f"{name} is up.")
        until = self._end_time()
        fact = events.MachineDown(time, name, FOREVER if until is None else until)
        when = "further notice" if until is None else self._record.time_text(until)
        return self._new(fact, f"{name} is down until {when}.")

    def _of_booking(self) -> NewEvent:
        name, step = self._order_and_step(None)
        quantity = self._quantity(name, self._report.quantity, "quantity")
        text = f"{self._parts(name, quantity)} of order {name} finished step {step + 1}."
        return self._new(events.StepBooked(self._time, name, step, quantity), text)

    def _of_rejects(self) -> NewEvent:
        report, load = self._report, self._named_load() if self._report.load else None
        name, step = self._order_and_step(load)
        quantity = self._quantity(name, report.quantity, "quantity")
        is_scrap, redo_from = report.kind == pb.REPORT_KIND_SCRAP, report.redo_from
        if not is_scrap and not report.HasField("redo_from"):
            redo_from = step
        if not 0 <= redo_from <= step:
            raise self._refused("redo_from", f"must be 0 to {step}, the step that failed")
        how = report.load, is_scrap, redo_from, report.ship_short
        fact = events.PartsRejected(self._time, name, step, quantity, *how)
        fate = f"to redo from step {redo_from + 1}"
        fate = (
            ("scrapped, to ship short" if report.ship_short else "scrapped") if is_scrap else fate
        )
        event = self._new(
            fact, f"{self._parts(name, quantity)} of order {name} at step {step + 1}: {fate}."
        )
        event.load, event.order = report.load or None, name
        return event

    def _of_run(self) -> NewEvent:
        report, time = self._report, self._time
        lots = self._lots() if report.lots else None
        if lots and report.order:
            raise self._refused("order", "must not be given with lots", "CONFLICTING_FIELDS")
        if report.load and (not lots or self._find_load(report.load)):
            load = self._named_load()
        elif lots:
            load = self._unplanned_load(lots)
        else:
            load = self._load_by_order()
        if report.quantity:
            lots = self._with_quantity(load)
        if lots is None and load.planned is None and load.account is None:
            lots = load.lots  # this report is the first to tell of it
        machine = report.machine or load.machine
        contents = lots or load.lots or (load.planned.lots if load.planned else ())
        self._check_stage(machine, contents)
        length = load.planned.end - load.planned.start if load.planned else 0
        if lots or not load.planned or machine != load.planned.machine:
            items = {
                lot.order: o.order.terms.item
                for lot in contents
                if (o := self._record.order(lot.order))
            }
            length = self._model.length_of(machine, contents, items) or length
        start = self._past_time("start_time")
        if start is not None and start > time:
            raise self._refused("start_time", "is after the report's time")
        times = load_reports.Times(time, report.HasField("time"), start, self._end_time())
        account = load_reports.account_of(report.kind, times, load, length)
        account = replace(account, machine=report.machine)
        if lots:
            account = replace(account, machine=machine, lots=lots, known_from=self._orders_known)
        self._reported[load.id] = load_reports.noted(load, account)
        what = pb.ReportKind.Name(report.kind).removeprefix("REPORT_KIND_").lower()
        text = f"Load {load.id} on {machine}: {what.replace('_', ' ')}."
        event = self._new(events.LoadReported(time, load.id, account), text)
        event.earliest, event.not_before = min(load.first_due, account.start), load.created
        event.load, event.is_of_run = load.id, True
        return event

    def _new(self, fact: events.Event, text: str) -> NewEvent:
        return NewEvent(pb.EVENT_KIND_REPORT, self._time, [fact], pb.Event(message=text))

    def _find_load(self, name: str) -> Load | None:
        return self._reported.get(name) or self._record.load(name)

    def _named_load(self) -> Load:
        name = self._report.load
        load = self._find_load(name)
        oldest = self._record.now - KEPT_WITHDRAWN + DAY
        if load is None or (load.state is LoadState.WITHDRAWN and load.end < oldest):
            advice = "for one that is in no recent plan, give its machine and its lots"
            raise self._refused("load", f"there is no load {quote(name)}; {advice}", "UNKNOWN_ID")
        return load

    def _unplanned_load(self, lots: tuple[Lot, ...]) -> Load:
        report, machine = self._report, self._report.machine
        if _OUR_LOAD_ID.fullmatch(report.load):
            problem = f"there is no load {quote(report.load)}, and such ids are the plant's to give"
            raise self._refused("load", problem, "UNKNOWN_ID")
        fields.tag(report.load, f"{self._path}.load", self._errors, _LONGEST_LOAD_ID)
        stage = self._route_stage(lots[0])
        machines = [name for name, its in self._model.stages.items() if its == stage]
        if not machine and len(machines) != 1:
            raise self._refused("machine", "is required for a load that is in no plan", "REQUIRED")
        machine, time = machine or machines[0], self._time
        near = [*self._reported.values(), *self._loads_of[lots[0].order]]
        if not report.load and (
            same := load_reports.same_unplanned(near, machine, lots, report.kind, time)
        ):
            return same
        return Load(report.load or self._record.new_load_id(), machine, time, time, lots)

    def _load_by_order(self) -> Load:
        report = self._report
        name, step = self._order_and_step(None)
        known = {load.id: load for load in (*self._loads_of[name], *self._reported.values())}
        loads = [load for load in known.values() if load_reports.holds(load, name, step)]
        if load := load_reports.likeliest(loads, report.kind, report.machine, self._time):
            return load
        if report.kind not in (pb.REPORT_KIND_STARTED, pb.REPORT_KIND_RUNNING):
            problem = f"no load with step {step + 1} of order {quote(name)} had begun by then"
            raise self._refused("order", problem, "UNKNOWN_ID")
        if not report.quantity:
            raise self._refused(
                "quantity", "is required, as no load is planned for this", "REQUIRED"
            )
        return self._unplanned_load(
            (Lot(name, step, self._quantity(name, report.quantity, "quantity")),)
        )

    @cached_property
    def _loads_of(self) -> defaultdict[str, list[Load]]:
        loads_of = defaultdict(list)
        for load in self._record.shop.loads.values():
            for lot in load.lots or (load.planned.lots if load.planned else ()):
                loads_of[lot.order].append(load)
        return loads_of

    def _with_quantity(self, load: Load) -> tuple[Lot, ...] | None:
        """An ERP starts a whole operation at once, so only a smaller quantity is news of a load."""
        name, step = self._order_and_step(load)
        quantity = self._quantity(name, self._report.quantity, "quantity")
        own = sum(lot.quantity for lot in load.lots if (lot.order, lot.step) == (name, step))
        if quantity == own or (quantity > own and not self._report.load):
            return None
        others = (lot for lot in load.lots if (lot.order, lot.step) != (name, step))
        return (*others, Lot(name, step, quantity))

    def _lots(self) -> tuple[Lot, ...]:
        amounts: defaultdict[tuple[str, int], Decimal] = defaultdict(Decimal)
        for index, lot in enumerate(self._report.lots):
            self._check_step(
                self._order(lot.order, f"lots[{index}].order"), lot.step, f"lots[{index}].step"
            )
            amounts[lot.order, lot.step] += self._quantity(
                lot.order, lot.quantity, f"lots[{index}].quantity"
            )
        return tuple(Lot(*key, amount) for key, amount in amounts.items())

    def _order_and_step(self, load: Load | None) -> tuple[str, int]:
        report = self._report
        lots = (load.lots or (load.planned.lots if load.planned else ())) if load else ()
        lots = tuple(lot for lot in lots if report.order in ("", lot.order))
        lots = tuple(lot for lot in lots if not report.HasField("step") or lot.step == report.step)
        if not report.order and len({lot.order for lot in lots}) != 1:
            what = "the load does not hold just one" if load else "unless a load is named"
            raise self._refused("order", f"is required, {'as ' * bool(load)}{what}", "REQUIRED")
        if not report.HasField("step") and len(lots) != 1:
            raise self._refused(
                "step", "is required, unless the load holds just one of the order's", "REQUIRED"
            )
        name = report.order or lots[0].order
        step = report.step if report.HasField("step") else lots[0].step
        self._check_step(self._order(name, "order"), step, "step")
        return name, step

    def _order(self, name: str, field: str) -> PastOrder:
        if (found := self._record.order(name)) is None:
            self._errors.unknown(f"{self._path}.{field}", "order", name, self._record.shop.orders)
            raise _UnreadableError
        self._orders_known = max(self._orders_known, found.order.created)
        return found

    def _check_step(self, found: PastOrder, step: int, field: str) -> None:
        last = len(found.item.route) - 1 if found.item else 0
        if not 0 <= step <= last:
            raise self._refused(field, f"must be 0 to {last}, not {step}")

    def _route_stage(self, lot: Lot) -> str | None:
        found = self._record.order(lot.order)
        route = found.item.route if found and found.item else ()
        return route[lot.step].stage if lot.step < len(route) else None

    def _check_stage(self, machine: str, lots: Sequence[Lot]) -> None:
        """A load on a machine of another stage is more likely a slip than a fact."""
        for lot in lots if self._report.machine or self._report.lots else ():
            stage = self._route_stage(lot)
            if stage is not None and stage != self._model.stages.get(machine, stage):
                what = f"step {lot.step + 1} of order {quote(lot.order)} is at stage {quote(stage)}"
                raise self._refused(
                    "machine", f"{what}, and {quote(machine)} is not", "WRONG_STAGE"
                )

    def _quantity(self, order: str, text: str, field: str) -> Decimal:
        found = self._record.order(order)
        decimals = self._model.decimals.get(found.order.terms.item, 0) if found else 0
        return fields.quantity(text, decimals, f"{self._path}.{field}", self._errors)

    def _parts(self, order: str, quantity: Decimal) -> str:
        return parts_text(self._record.shop, order, quantity)

    def _past_time(self, name: str) -> Moment | None:
        record, when = self._record, fields.moment(self._report, name, self._path, self._errors)
        if when is not None and when > record.now + _FAST_CLOCK:
            raise self._refused(name, f"is after now, {record.time_text(record.now)}")
        if when is not None and when < record.now - _OLDEST:
            raise self._refused(name, "is more than a year ago")
        return None if when is None else min(when, record.now)

    def _end_time(self) -> Moment | None:
        end = fields.moment(self._report, "end_time", self._path, self._errors)
        if end is not None and end <= self._time:
            raise self._refused("end_time", "must be after the report's time")
        return end

    def _check_fields(self) -> None:
        report, path, errors = self._report, self._path, self._errors
        if report.kind not in _FIELDS:
            reason = "UNKNOWN_ENUM_VALUE" if report.kind else "REQUIRED"
            raise self._refused("kind", "must say what happened", reason)
        allowed = _FIELDS[report.kind] | {"kind", "report_id", "time", "note"}
        for field in (field for field, _ in report.ListFields() if field.name not in allowed):
            description = f"is not for {pb.ReportKind.Name(report.kind)}"
            errors.add(fields.path_of(path, field.name), description, "CONFLICTING_FIELDS")
        fields.tag(report.report_id, f"{path}.reportId", errors)
        if len(report.note) > _LONGEST_NOTE:
            errors.add(
                f"{path}.note", f"has more than {_LONGEST_NOTE:,} characters", "OUT_OF_RANGE"
            )
        if report.machine and report.machine not in self._model.stages:
            errors.unknown(f"{path}.machine", "machine", report.machine, self._model.stages)
        self._stop_if_refused()

    def _stop_if_refused(self) -> None:
        if self._errors.count > self._errors_before:
            raise _UnreadableError

    def _refused(self, field: str, problem: str, reason: str = "OUT_OF_RANGE") -> _UnreadableError:
        self._errors.add(fields.path_of(self._path, field), problem, reason)
        return _UnreadableError()
