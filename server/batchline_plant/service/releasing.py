"""Puts a proposal in force, unless it breaks a rule or what has happened since contradicts it."""

from collections.abc import Iterable, Iterator
from heapq import merge

from msgspec.structs import replace

from batchline.field_errors import InvalidInputError
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc
from batchline.v1 import replan_pb2
from batchline.v1.scheduler_service_pb2 import ReplanRequest
from batchline_files.presentation.wording import counted
from batchline_plant.errors import RefusedError
from batchline_plant.service import fields, release_check, runs, what_ifs
from batchline_plant.service.model import Model
from batchline_plant.service.orders import edit_event
from batchline_plant.service.plants import change_settings, read_model
from batchline_plant.service.proposals import plan_message, proposal_to_change
from batchline_plant.service.record import Record
from batchline_plant.service.release_check import GRACE
from batchline_plant.service.terms import read_terms
from batchline_plant.store.folding import Entry, Key
from batchline_plant.store.journal import NewEvent, entry_of
from batchline_plant.store.plans import PlanRow, packed
from batchline_solver.replanning.news import PINS
from batchline_solver.shop import events
from batchline_solver.shop.fold import advance
from batchline_solver.shop.state import Load, Pin, Run
from batchline_solver.support.wording import name_orders

_OF_ORDERS = pb.EVENT_KIND_ORDERS_IMPORTED, pb.EVENT_KIND_ORDER_EDITED


def release_plan(record: Record, request: rpc.ReleasePlanRequest) -> rpc.ReleasePlanResponse:
    """Orders that have changed since it was proposed are no reason to refuse it."""
    row = proposal_to_change(record, request.name, request.etag)
    notices = _Release(record, row).make()
    return rpc.ReleasePlanResponse(plan=plan_message(record, row), notices=notices)


class _Release:
    def __init__(self, record: Record, row: PlanRow) -> None:
        self._record, self._row = record, row
        self._origin, self._bulk = record.plans.origin(row.number), record.plans.bulk(row.number)
        self._answer, self._planned_at = self._bulk.answer, row.summary.now_time.ToMilliseconds()
        # It counts from its own now, so that loads which it starts at once are taken to have.
        earliest = max(self._planned_at, record.now - GRACE, record.shop.planned_at)
        self._time = max(min(earliest, record.now), record.row.created_at)
        self._new_ids: list[str] = []
        planned_for = ReplanRequest.FromString(self._origin.request).instance
        self._scale = Model(planned_for).scale

    def make(self) -> list[replan_pb2.Notice]:
        record, row = self._record, self._row
        _refuse(violation.message for violation in self._bulk.violations)
        since = record.journal.entries_told_after(row.summary.sequence)
        model, edits = self._model(), self._order_edits()
        loads = self._loads()
        release = self._release_event(loads)
        new, notices = [*edits, release], []
        if model is record.model:
            self._check(new, since, model, loads)
        else:
            facts = model.changes(
                record.model, record.shop, self._time, assumes=record.shop.assumes
            )
            change = NewEvent(pb.EVENT_KIND_PLANT_CHANGED, self._time, facts)
            self._check([change, *new], since, model, loads)
            notices = change_settings(record, record.settings.plant, model, self._time)
        record.append(new)
        if before := record.plans.find(record.row.released_plan):
            before.state = pb.PLAN_STATE_SUPERSEDED
            record.plans.update(before)
        row.state, record.row.released_plan = pb.PLAN_STATE_RELEASED, row.number
        row.summary.release_time.FromMilliseconds(record.now)
        record.plans.update(row, answer=packed(self._bulk), unedited=None)
        return notices + _changes_since(since)

    def _model(self) -> Model:
        record = self._record
        instance = what_ifs.model_now(record, self._origin)
        if instance == record.model.instance:
            return record.model
        try:
            return read_model(record, instance, "model")
        except InvalidInputError as refused:
            _refuse(f"Its what-if no longer fits the plant: {error}." for error in refused.errors)
            raise

    def _order_edits(self) -> list[NewEvent]:
        record, edits = self._record, list(self._origin.order_edits)
        if self._row.summary.HasField("promised_order"):
            promised, errors = self._row.summary.promised_order, record.context.errors()
            terms = read_terms(promised, "order", record.model, errors)
            _refuse(f"The promised order no longer fits the plant: {e}." for e in errors.listed())
            edits.append(events.OrderEdited(0, promised.order_id, terms))
        taken = [edit.order for edit in edits if not edit.fields and record.order(edit.order)]
        _refuse(f"The plant has been given an order {name} since." for name in taken)
        return [edit_event(record, replace(edit, time=self._time), self._time) for edit in edits]

    def _loads(self) -> dict[str, Run]:
        """All its batches by id. The new ones get theirs now, in the order in which they start."""
        batches = self._answer.schedule.batches
        for batch in sorted((b for b in batches if not b.load), key=lambda batch: batch.start):
            batch.load = self._record.new_load_id()
            self._new_ids.append(batch.load)
        planned = runs.runs_of(self._answer.instance, batches, self._scale)
        return {batch.load: run for batch, run in zip(batches, planned, strict=True)}

    def _release_event(self, loads: dict[str, Run]) -> NewEvent:
        time, answer, row = self._time, self._answer, self._row
        ahead = {n: run for n, run in self._origin.taken_as_begun.items() if run.start >= time}
        begun = {*self._origin.running, *(n for n, r in loads.items() if r.end <= self._planned_at)}
        waiting = {name: run for name, run in loads.items() if name not in begun}
        old = (load for load in self._record.shop.loads.values() if load.id in waiting)
        broken = (load.id for load in old if _breaks_pin(load, waiting[load.id]))
        targets, new = runs.targets_of(answer, self._scale), tuple(self._new_ids)
        knew = row.summary.sequence
        facts: list[events.Event] = [
            events.PlanReleased(time, ahead | waiting, targets, knew, tuple(broken), new)
        ]
        for pin in answer.revision.pins:  # a pinned load whose contents have changed has a new id
            name = answer.schedule.batches[pin.batch].load
            if name in new or self._origin.is_repair_of_edits:
                facts.append(events.LoadPinned(time, name, PINS[pin.kind]))
        text = f"Plan {row.number} was released, with {counted(len(waiting), 'load')} to run."
        detail = pb.Event(message=text, subject=f"plans/{row.number}")
        return NewEvent(pb.EVENT_KIND_RELEASE, time, facts, detail)

    def _check(
        self, new: list[NewEvent], since: list[Entry], model: Model, loads: dict[str, Run]
    ) -> None:
        """Folds the journal with the release in it, and without what is no reason to refuse."""
        record = self._record
        planned = {order.id for order in self._answer.instance.orders}
        _refuse(_splits_since(since, planned))
        ignored = [e for e in since if e.kind in _OF_ORDERS or release_check.agrees(e, loads)]
        skipped = {entry.key for entry in ignored}
        added = [entry_of(event, n) for n, event in enumerate(new, record.row.sequence + 1)]

        def change(entries: Iterable[Entry]) -> Iterable[Entry]:
            kept = (entry for entry in entries if entry.key not in skipped)
            return merge(kept, added, key=lambda entry: entry.key)

        shop = record.journal.trial(min([*skipped, added[0].key, Key(record.now)]), change).copy()
        advance(shop, max(record.now, self._planned_at))
        limits, sequence = record.context.solver_limits, self._row.summary.sequence
        _refuse(release_check.faults(shop, model, self._answer, loads, sequence, limits))


def _refuse(reasons: Iterable[str]) -> None:
    if found := [reason.removesuffix(".") for reason in reasons]:
        message = f"the plan cannot be released: {fields.listed(found)}. Mend it, or plan again"
        raise RefusedError("RELEASE_REFUSED", message)


def _breaks_pin(load: Load, new: Run) -> bool:
    if load.pin is None or (old := load.planned) is None:
        return False
    keeps_machine = load.pin is Pin.TIME or new.machine == old.machine
    return not (keeps_machine and (load.pin is Pin.MACHINE or new.start == old.start))


def _splits_since(since: list[Entry], planned: set[str]) -> Iterator[str]:
    for fact in (fact for entry in since for fact in entry.facts):
        if isinstance(fact, events.OrdersSplit):
            yield from (f"Order {n} has been split since." for n in fact.heirs if n in planned)


def _changes_since(since: list[Entry]) -> list[replan_pb2.Notice]:
    names: dict[str, None] = {}
    for fact in (fact for entry in since for fact in entry.facts):
        if isinstance(fact, events.OrdersImported):
            names |= dict.fromkeys([*fact.orders, *fact.gone])
        elif isinstance(fact, events.OrderEdited):
            names[fact.order] = None
    if not names:
        return []
    text = f"The plan was made before a change to {name_orders(list(names))}. Plan again."
    kind = replan_pb2.NOTICE_KIND_CONTRADICTION
    return [replan_pb2.Notice(kind=kind, message=text, orders=names)]
