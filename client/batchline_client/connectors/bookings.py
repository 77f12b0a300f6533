"""Turns the work that an ERP has booked into reports, and retracts those that no longer hold.

A finished operation says that all parts are through its step. A cycle has no quantity, so it is
taken for the next of the loads that hold its step.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from batchline.v1 import plant_pb2 as pb
from batchline_client.connectors.erp import Book, Cycle, Operation, Order
from batchline_client.connectors.following import draft_id
from batchline_client.connectors.memory import Sent
from batchline_client.connectors.outcome import Line
from batchline_client.connectors.refusals import send_acceptable
from batchline_client.connectors.run import Run
from batchline_client.errors import LoadNotFoundError
from batchline_client.remote.plants import MOST_REPORTS
from batchline_files.presentation.wording import counted, some_of

_SHORTEST_CYCLE = timedelta(minutes=1)  # a shorter one was booked afterwards, and was not timed
_LOOK_BACK = timedelta(days=31)  # for the loads that a cycle may stand for
_STATES = (pb.LOAD_STATE_DONE, pb.LOAD_STATE_RUNNING, pb.LOAD_STATE_WAITING)


class _Booking(NamedTuple):
    key: str  # of the order
    report: pb.FloorReport
    text: str


def recall_reports(run: Run) -> None:
    """Finds in the journal the reports of a run that was killed before it could remember them."""
    memory = run.memory
    for event in run.plant.list_events(kind=pb.EVENT_KIND_REPORT, after_sequence=memory.cursor):
        memory.cursor = int(event.name.rpartition("/")[2])
        source, _, rest = event.report.report_id.partition("/")
        if source == run.erp.name and (known := memory.orders.get(rest.partition("/")[0])):
            sent = Sent(event.name, event.report.load, event.report.quantity)
            known.sent.setdefault(event.report.report_id, sent)


def mark_void(run: Run, book: Book) -> None:
    """Marks the reports that the ERP now contradicts. It says nothing by leaving something out."""
    for order in book.orders:
        sent = run.memory.orders[order.key].sent
        for operation in order.operations if sent else ():
            stem = _stem(run, order, operation)
            true = {cycle.key for cycle in operation.cycles}
            true |= {"all"} if operation.is_finished else set()
            for name in (name for name in sent if name.startswith(stem)):
                sent[name].is_void |= name.removeprefix(stem).partition("/")[0] not in true
    for key in book.deleted:
        sent = run.memory.orders[key].sent
        for name in (name for name in sent if name.endswith("/start")):
            sent[name].is_void |= f"{name.removesuffix('start')}end" not in sent


def take_bookings(run: Run, orders: Sequence[Order]) -> None:
    outcome, followed = run.outcome, run.memory.orders
    for known in followed.values():
        for sent in (sent for sent in known.sent.values() if sent.is_void and sent.event):
            what = f"the report on load {sent.load}" if sent.load else "a finished step"
            outcome.booked.append(Line(known.id, f"{what} is taken back"))
            if not run.is_trial:
                run.plant.retract_report(pb.Event(name=sent.event))
                sent.event = ""
    reader = _Reader(run, orders)
    bookings = [each for order in orders for each in reader.bookings(order)]
    bookings.sort(key=lambda each: each.report.time.ToNanoseconds())
    for at in range(0, len(bookings), MOST_REPORTS):
        taken: Sequence[_Booking] = bookings[at : at + MOST_REPORTS]
        if not run.is_trial:
            taken, answer = send_acceptable(
                taken,
                "reports",
                lambda some: run.plant.submit_reports(each.report for each in some),
                lambda each, why: outcome.not_taken.append(
                    Line(followed[each.key].id, f"{each.text}: {why}")
                ),
            )
            for each, receipt in zip(taken, answer.receipts if answer else (), strict=True):
                sent = Sent(receipt.event, receipt.load, each.report.quantity)
                followed[each.key].sent[each.report.report_id] = sent
            outcome.notices += [notice.message for notice in (answer.notices if answer else ())]
        outcome.booked += [Line(followed[each.key].id, each.text) for each in taken]
    if not (run.is_trial or run.settings.assume_nothing):
        _mention_assumed(run, orders)


def _stem(run: Run, order: Order, operation: Operation) -> str:
    """A report's id is this, then a cycle's key or "all", and a last part."""
    return f"{run.erp.name}/{order.key}/{operation.key}/"


class _Reader:
    """It asks the plant only when something new is booked."""

    def __init__(self, run: Run, orders: Sequence[Order]) -> None:
        self._run = run
        self._unbegun = {
            (run.memory.orders[order.key].id, step)
            for order in orders
            if order.state == "OPEN"
            for step in _steps_not_begun(run, order)
        }
        # A load that has run keeps the id that its order had then.
        self._renamed = {draft_id(order): run.memory.orders[order.key].id for order in orders}
        self._told: set[tuple[str, int]] = set()  # loads and kinds of this run's reports

    def bookings(self, order: Order) -> Iterator[_Booking]:
        run, known = self._run, self._run.memory.orders[order.key]
        steps, is_open = run.matching.steps(order), known.id in run.terms and not order.is_closed
        for operation in (each for each in order.operations if each.cycles and each.key in steps):
            stem, step = _stem(run, order, operation), steps[operation.key]
            for cycle in operation.cycles:
                start = known.sent.get(f"{stem}{cycle.key}/start")
                is_news = cycle.end and f"{stem}{cycle.key}/end" not in known.sent
                if start and is_news and (load := self._loads_by_id.get(start.load)):
                    yield from self._of_load(order, operation, cycle, load)
            tries = [sent for name, sent in known.sent.items() if name.startswith(f"{stem}all/")]
            if not is_open or any(not sent.is_void for sent in tries):
                continue
            loads = self._loads[known.id, step]
            if operation.is_finished and _covers(operation.cycles, loads):
                yield from self._of_step(order, operation, steps, f"{stem}all/{len(tries)}")
                continue
            if operation.is_finished:
                run.outcome.notices.append(
                    f"{operation.name} of order {known.id} is finished in {run.erp.name}, but its "
                    f"booked time is that of {len(operation.cycles)} of its {len(loads)} loads. "
                    "The others are still planned."
                )
            yield from self._of_cycles(order, operation, step, loads)

    def _of_cycles(
        self, order: Order, operation: Operation, step: int, loads: Sequence[pb.PlantLoad]
    ) -> Iterator[_Booking]:
        known, stem = self._run.memory.orders[order.key], _stem(self._run, order, operation)
        told = {
            cycle.key: sent.load
            for cycle in operation.cycles
            for part in ("start", "end")
            if (sent := known.sent.get(f"{stem}{cycle.key}/{part}"))
        }
        free = iter([load for load in loads if load.load_id not in told.values()])
        for cycle in (cycle for cycle in operation.cycles if cycle.key not in told):
            if load := next(free, None):
                yield from self._of_load(order, operation, cycle, load)
            elif not loads and len(operation.cycles) == 1 and cycle.end is None:
                yield self._of_unplanned(order, operation, cycle, step)
            else:
                self._run.outcome.notices.append(
                    f"A cycle of {operation.name} of order {known.id} has no planned load and no "
                    "quantity. It counts once the operation is finished."
                )

    def _of_load(
        self, order: Order, operation: Operation, cycle: Cycle, load: pb.PlantLoad
    ) -> Iterator[_Booking]:
        """Nothing, if the floor or another order's cycle has said as much."""
        kind = pb.REPORT_KIND_DONE if cycle.end else pb.REPORT_KIND_STARTED
        said = (
            pb.LOAD_STATE_DONE,
            pb.LOAD_STATE_STOPPED,
            None if cycle.end else pb.LOAD_STATE_RUNNING,
        )
        if (load.state in said and not load.assumed) or (load.load_id, kind) in self._told:
            return
        self._told |= {(load.load_id, kind), (load.load_id, pb.REPORT_KIND_STARTED)}
        report = self._report(order, operation, cycle, kind)
        report.load = load.load_id
        if load.state != pb.LOAD_STATE_RUNNING or load.assumed:
            if self._is_elsewhere(order, operation, load):
                report.machine = operation.centre
            if cycle.end and cycle.length >= _SHORTEST_CYCLE:
                report.start_time.FromDatetime(report.time.ToDatetime(UTC) - cycle.length)
        # An order whose own operation has not begun by the end of the load was not in it.
        lots = [lot for lot in load.lots if (lot.order, lot.step) not in self._unbegun]
        if cycle.end and 0 < len(lots) < len(load.lots):
            report.lots.extend(lots)
        what = "is done" if cycle.end else "has started"
        yield _Booking(order.key, report, f"{operation.name} {what}, as load {load.load_id}")

    def _of_unplanned(
        self, order: Order, operation: Operation, cycle: Cycle, step: int
    ) -> _Booking:
        name = self._run.memory.orders[order.key].id
        report = self._report(order, operation, cycle, pb.REPORT_KIND_STARTED)
        report.machine = operation.centre if operation.centre in self._run.matching.machines else ""
        report.lots.add(order=name, step=step, quantity=self._terms(name).quantity)
        text = f"{operation.name} has started with no plan, and is taken to hold all parts"
        return _Booking(order.key, report, text)

    def _of_step(
        self, order: Order, operation: Operation, steps: dict[str, int], report_id: str
    ) -> Iterator[_Booking]:
        known, step = self._run.memory.orders[order.key], steps[operation.key]
        twins = tuple(
            f"{_stem(self._run, order, each)}all/"
            for each in order.operations
            if steps.get(each.key) == step
        )
        counted_before = sum(
            Decimal(sent.quantity)
            for name, sent in known.sent.items()
            if name.startswith(twins) and not sent.is_void
        )
        time = self._time(max(cycle.end or cycle.start for cycle in operation.cycles))
        rejected = self._rejected(known.id, step, time)
        quantity = Decimal(self._terms(known.id).quantity) - counted_before - rejected
        if quantity > 0:
            report = pb.FloorReport(
                kind=pb.REPORT_KIND_DONE,
                report_id=report_id,
                order=known.id,
                step=step,
                quantity=f"{quantity:f}",
            )
            report.time.FromDatetime(time)
            but = f", but for {rejected:f} that the floor has rejected" if rejected else ""
            yield _Booking(order.key, report, f"{operation.name} is finished{but}")

    def _rejected(self, name: str, step: int, time: datetime) -> Decimal:
        """The ERP does not know of parts that the floor has sent back to this step or before it."""
        if (order := self._orders.get(name)) is None or len(order.parts) < 2:
            return Decimal()
        total = Decimal()
        for event in self._run.plant.list_events(kind=pb.EVENT_KIND_REPORT, order=name):
            report = event.report
            if event.retracted_by or report.ship_short or event.time.ToDatetime(UTC) > time:
                continue
            back_to = report.redo_from if report.HasField("redo_from") else report.step
            is_rework = report.kind == pb.REPORT_KIND_REWORK and back_to <= step
            if report.kind == pb.REPORT_KIND_SCRAP or is_rework:
                total += Decimal(report.quantity)
        behind = sum(Decimal(parts.quantity) for parts in order.parts if parts.steps_done <= step)
        return min(total, Decimal(behind))

    def _is_elsewhere(self, order: Order, operation: Operation, load: pb.PlantLoad) -> bool:
        """An operation has one centre, though its loads may be planned on several machines."""
        machines, name = self._run.matching.machines, self._run.memory.orders[order.key].id
        step = self._run.matching.steps(order)[operation.key]
        is_planned = any(each.machine == operation.centre for each in self._loads[name, step])
        return not is_planned and machines.get(operation.centre) == machines.get(load.machine)

    def _report(
        self, order: Order, operation: Operation, cycle: Cycle, kind: "pb.ReportKind.ValueType"
    ) -> pb.FloorReport:
        name = f"{_stem(self._run, order, operation)}{cycle.key}/{'end' if cycle.end else 'start'}"
        report = pb.FloorReport(kind=kind, report_id=name)
        report.time.FromDatetime(self._time(cycle.end or cycle.start))
        return report

    def _time(self, booked: datetime) -> datetime:
        """The two clocks may differ, but what is new has happened since an earlier run."""
        earliest = self._run.memory.read_at or self._run.now - _LOOK_BACK
        return min(max(booked, earliest), self._run.now)

    def _terms(self, name: str) -> pb.OrderTerms:
        """With a planner's edits. A trial has not imported a new order."""
        return self._orders[name].terms if name in self._orders else self._run.terms[name]

    @cached_property
    def _orders(self) -> dict[str, pb.PlantOrder]:
        return {order.terms.order_id: order for order in self._run.plant.list_orders()}

    @cached_property
    def _loads_by_id(self) -> dict[str, pb.PlantLoad]:
        """The recent ones, and any older one that a followed order's cycle was taken for."""
        run = self._run
        loads = {x.load_id: x for x in run.plant.list_loads(start_time=run.now - _LOOK_BACK)}
        told = {sent.load for known in run.memory.orders.values() for sent in known.sent.values()}
        older = {}
        for name in sorted(told - {"", *loads}):
            with suppress(LoadNotFoundError):  # its report was retracted, and a replan dropped it
                older[name] = run.plant.get_load(name)
        return older | loads

    @cached_property
    def _loads(self) -> defaultdict[tuple[str, int], list[pb.PlantLoad]]:
        """By order and step, in the order in which they run."""
        loads = defaultdict(list)
        live = (load for load in self._loads_by_id.values() if load.state in _STATES)
        for load in sorted(live, key=lambda load: _STATES.index(load.state)):
            for lot in load.lots:
                loads[self._renamed.get(lot.order, lot.order), lot.step].append(load)
        return loads


def _covers(cycles: Sequence[Cycle], loads: Sequence[pb.PlantLoad]) -> bool:
    """An ERP calls an operation finished between two of its loads too. The booked time tells."""
    if len(cycles) >= len(loads) or any(cycle.length < _SHORTEST_CYCLE for cycle in cycles):
        return True
    lengths = [load.end_time.ToDatetime() - load.start_time.ToDatetime() for load in loads]
    booked = sum((cycle.length for cycle in cycles), timedelta())
    return booked >= sum(lengths, timedelta()) - lengths[-1] / 2


def _steps_not_begun(run: Run, order: Order) -> set[int]:
    """Those that the ERP would book, and after the last one that it has."""
    steps, item = run.matching.steps(order), run.matching.item(order)
    if order.stages and not order.operations and item:
        return set(range(len(item.route)))
    begun = (steps[each.key] for each in order.operations if each.cycles and each.key in steps)
    last = max(begun, default=-1)
    return {step for step in steps.values() if step > last}


def _mention_assumed(run: Run, orders: Sequence[Order]) -> None:
    unbegun = {
        run.memory.orders[order.key].id: min(steps)
        for order in orders
        if order.state == "OPEN" and (steps := _steps_not_begun(run, order))
    }
    ahead = [
        name
        for order in run.plant.list_orders()
        if (name := order.terms.order_id) in unbegun
        if any(parts.assumed and parts.steps_done > unbegun[name] for parts in order.parts)
    ]
    if ahead:
        run.outcome.notices.append(
            f"The plant assumes that work has run which {run.erp.name} has not booked, for "
            f"{counted(len(ahead), 'order')}: {some_of(ahead)}. To go by {run.erp.name} alone, run "
            "'batchline plant update --assume nothing'."
        )
