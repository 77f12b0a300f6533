"""Checks the fields of one report against the plant."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

from batchline.field_errors import quote
from batchline.v1 import plant_pb2 as pb
from batchline_plant.service import fields
from batchline_plant.service.load_reports import contents
from batchline_plant.service.record import Record
from batchline_plant.store.folding import DAY
from batchline_solver.messages.errors import Errors
from batchline_solver.shop.state import Load, Lot, Moment, Step

_FAST_CLOCK = 5 * 60 * 1000
_OLDEST = 366 * DAY  # an older time is more likely a slip, and would have a year folded again
_LONGEST_NOTE = 1_000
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


class BadReportError(Exception):
    """What is wrong has been added to the request's errors."""


class ReportFields:
    """The constructor and every method raise BadReportError."""

    def __init__(self, record: Record, report: pb.FloorReport, path: str, errors: Errors) -> None:
        self.report, self.path, self.errors = report, path, errors
        self._record, self._errors_before = record, errors.count
        self.items: dict[str, str] = {}  # of the orders that it names
        self.orders_known = record.row.created_at  # when the last of those came into the book
        self._check_alone()
        time = self._past_time("time")
        self.time = record.now if time is None else time
        self.start = self._past_time("start_time")
        self.end = fields.moment(report, "end_time", path, errors)
        if self.start is not None and self.start > self.time:
            problem = f"is after the time of what is reported, {record.time_text(self.time)}"
            raise self.refused("start_time", problem)
        if self.end is not None and self.end <= self.time:
            problem = f"must be after the time of what is reported, {record.time_text(self.time)}"
            raise self.refused("end_time", problem)
        self._stop_if_refused()

    def refused(self, field: str, problem: str, reason: str = "OUT_OF_RANGE") -> BadReportError:
        """Adds the error, and returns what to raise."""
        if self.report.load and field != "load":
            problem += f" (load {quote(self.report.load)})"
        self.errors.add(fields.path_of(self.path, field), problem, reason)
        return BadReportError()

    def lots(self) -> tuple[Lot, ...]:
        """All that it says the load holds."""
        amounts: defaultdict[tuple[str, int], Decimal] = defaultdict(Decimal)
        for index, lot in enumerate(self.report.lots):
            self._check_step(lot.order, lot.step, f"lots[{index}].")
            amounts[lot.order, lot.step] += self._quantity(lot, lot.order, f"lots[{index}].")
        return tuple(Lot(*key, amount) for key, amount in amounts.items())

    def order_and_step(self, load: Load | None = None) -> tuple[str, int]:
        """As given, or else as the load has them."""
        report, has_step = self.report, self.report.HasField("step")
        lots = [lot for lot in (contents(load) if load else ()) if report.order in ("", lot.order)]
        lots = [lot for lot in lots if not has_step or lot.step == report.step]
        if not report.order and len({lot.order for lot in lots}) != 1:
            raise self.refused("order", "is required, unless the load holds just one", "REQUIRED")
        if not has_step and len(lots) != 1:
            problem = "is required, unless the load holds just one step of the order"
            raise self.refused("step", problem, "REQUIRED")
        name, step = report.order or lots[0].order, report.step if has_step else lots[0].step
        self._check_step(name, step, "")
        return name, step

    def lot(self, load: Load | None = None) -> Lot:
        """The order and the step, with the quantity."""
        name, step = self.order_and_step(load)
        return Lot(name, step, self._quantity(self.report, name, ""))

    def stage_of(self, lot: Lot) -> str | None:
        """None if the plant does not know its step."""
        route = self._route(lot.order)
        return route[lot.step].stage if lot.step < len(route) else None

    def check_stage(self, machine: str, lots: Sequence[Lot]) -> None:
        """A load on a machine of another stage is more likely a slip than a fact."""
        for lot in lots:
            stage = self.stage_of(lot)
            if stage is not None and stage != self._record.model.stages.get(machine, stage):
                what = f"step {lot.step + 1} of order {quote(lot.order)} is at stage {quote(stage)}"
                raise self.refused("machine", f"{what}, and {quote(machine)} is not", "WRONG_STAGE")

    def _route(self, order: str) -> tuple[Step, ...]:
        found = self._record.order(order)
        return found.item.route if found and found.item else ()

    def _check_step(self, order: str, step: int, prefix: str) -> None:
        if (found := self._record.order(order)) is None:
            path = f"{self.path}.{prefix}order"
            self.errors.unknown(path, "order", order, self._record.shop.orders)
            raise BadReportError
        self.items[order] = found.order.terms.item
        self.orders_known = max(self.orders_known, found.order.created)
        if not 0 <= step < (steps := len(self._route(order))):
            raise self.refused(f"{prefix}step", f"must be 0 to {steps - 1}, not {step}")

    def _quantity(self, holder: pb.FloorReport | pb.LoadLot, order: str, prefix: str) -> Decimal:
        decimals = self._record.model.decimals.get(self.items[order], 0)
        path = f"{self.path}.{prefix}quantity"
        quantity = fields.quantity(holder.quantity, decimals, path, self.errors)
        self._stop_if_refused()
        return quantity

    def _past_time(self, name: str) -> Moment | None:
        record, when = self._record, fields.moment(self.report, name, self.path, self.errors)
        if when is not None and when > record.now + _FAST_CLOCK:
            raise self.refused(name, f"is after now, {record.time_text(record.now)}")
        if when is not None and when < record.now - _OLDEST:
            raise self.refused(name, "is more than a year ago")
        return None if when is None else min(when, record.now)

    def _check_alone(self) -> None:
        report, path, errors = self.report, self.path, self.errors
        if report.kind not in _FIELDS:
            reason = "UNKNOWN_ENUM_VALUE" if report.kind else "REQUIRED"
            raise self.refused("kind", "must say what happened", reason)
        allowed = _FIELDS[report.kind] | {"kind", "report_id", "time", "note", "replaces"}
        for field in (field for field, _ in report.ListFields() if field.name not in allowed):
            problem = f"is not for {pb.ReportKind.Name(report.kind)}"
            self.refused(field.name, problem, "CONFLICTING_FIELDS")
        if report.lots and report.order:
            self.refused("order", "must not be given with lots", "CONFLICTING_FIELDS")
        if len(report.note) > _LONGEST_NOTE:
            self.refused("note", f"has more than {_LONGEST_NOTE:,} characters")
        fields.tag(report.report_id, f"{path}.reportId", errors)
        if report.machine and report.machine not in (machines := self._record.model.stages):
            errors.unknown(f"{path}.machine", "machine", report.machine, machines)
        self._stop_if_refused()

    def _stop_if_refused(self) -> None:
        if self.errors.count > self._errors_before:
            raise BadReportError
