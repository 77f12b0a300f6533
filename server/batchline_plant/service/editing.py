"""Edits a proposal by hand. Undoing makes the earlier edits again, on the solver's own answer."""

from collections import Counter
from collections.abc import Sequence
from copy import deepcopy

from batchline.field_errors import InvalidInputError, quote, refusal
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc
from batchline.v1 import scheduler_service_pb2 as service
from batchline.v1.schedule_pb2 import Batch
from batchline_plant.errors import RefusedError
from batchline_plant.service import answers, fields, moves
from batchline_plant.service.model import Model
from batchline_plant.service.proposals import plan_message, proposal_to_change
from batchline_plant.service.record import Record
from batchline_plant.service.release_check import GRACE
from batchline_plant.store.plans import PlanRow, packed
from batchline_solver.engine.limits import LIMIT_EXCEEDED
from batchline_solver.messages.errors import Errors
from batchline_solver.messages.shop_terms import amount, whole
from batchline_solver.replanning.loads import Lots, lots_of
from batchline_solver.shop import storing
from batchline_solver.shop.state import Lot

_MOST_EDITS = 1_000


def edit_plan(record: Record, request: rpc.EditPlanRequest) -> rpc.EditPlanResponse:
    """An edit that breaks a rule is kept."""
    row = proposal_to_change(record, request.name, request.etag)
    edits = record.plans.edits(row.number)
    if len(edits) >= _MOST_EDITS:
        raise refusal("edit", f"a proposal takes at most {_MOST_EDITS:,} edits", LIMIT_EXCEEDED)
    column = "unedited" if edits else "answer"
    answer, unedited = (record.plans.bulk(row.number, name).answer for name in ("answer", column))
    bulk = _edited(record, row, answer, unedited, [request.edit])
    start = request.edit.start_time
    if request.edit.HasField("start_time") and start.ToMilliseconds() < record.now - GRACE:
        problem = f"is in the past; it is now {record.time_text(record.now)}"
        raise refusal("edit.startTime", problem, "OUT_OF_RANGE")
    _store(record, row, bulk, [*edits, request.edit], record.plans.column(row.number, column))
    return rpc.EditPlanResponse(plan=plan_message(record, row), violations=bulk.violations)


def undo_plan_edit(record: Record, request: rpc.UndoPlanEditRequest) -> rpc.UndoPlanEditResponse:
    """With no edit left, the answer is the solver's again."""
    row = proposal_to_change(record, request.name, request.etag)
    if not (edits := record.plans.edits(row.number)):
        raise RefusedError("WRONG_STATE", "the proposal has no edit to undo")
    edits.pop()
    bulk = record.plans.bulk(row.number, "unedited")
    unedited = packed(bulk) if edits else None
    bulk = _edited(record, row, deepcopy(bulk.answer), bulk.answer, edits) if edits else bulk
    _store(record, row, bulk, edits, unedited)
    return rpc.UndoPlanEditResponse(plan=plan_message(record, row), violations=bulk.violations)


def _store(
    record: Record,
    row: PlanRow,
    bulk: pb.PlantPlan,
    edits: list[pb.PlanEdit],
    unedited: bytes | None,
) -> None:
    answer = answers.settle(row, bulk, record.plans.origin(row.number))
    row.summary.edit_count = len(edits)
    listed = storing.encode([edit.SerializeToString() for edit in edits])
    record.plans.update(row, answer=answer, unedited=unedited, edits=listed)
    record.touch()


def _edited(
    record: Record,
    row: PlanRow,
    answer: service.SolveResponse,
    unedited: service.SolveResponse,
    edits: Sequence[pb.PlanEdit],
) -> pb.PlantPlan:
    limits = record.context.solver_limits
    editor = _Editor(answer, Model(answer.instance, limits))
    for edit in edits:
        editor.make(edit, record.context.errors())
    try:
        bulk = answers.checked(unedited, answer.schedule, "by hand", limits)
    except InvalidInputError as refused:
        raise refusal("edit", f"gives a plan that cannot be checked: {refused.errors[0]}") from None
    in_force = record.plans.bulk(record.plans.origin(row.number).plan_in_force).answer
    moves.restate_moves(bulk.answer, unedited, in_force)
    return bulk


class _Editor:
    """Changes an answer's batches in place."""

    def __init__(self, answer: service.SolveResponse, model: Model) -> None:
        self._batches, self._model = answer.schedule.batches, model
        self._items = {order.id: order.item for order in answer.instance.orders}
        self._begun = {(batch.machine, batch.start) for batch in answer.instance.fixed_batches}

    def make(self, edit: pb.PlanEdit, errors: Errors) -> None:
        source = self._batch(edit, "batch")
        held = Counter(lots_of(source))
        moving = self._lots(edit, held, errors) if edit.lots else held
        if edit.HasField("join_batch"):
            if edit.machine or edit.HasField("start_time") or edit.join_batch == edit.batch:
                problem = "must be another batch, and be given without a machine and a start"
                raise refusal("edit.joinBatch", problem, "CONFLICTING_FIELDS")
            target = self._batch(edit, "join_batch")
            self._fill(target, Counter(lots_of(target)) + moving)
        else:
            machine, start = self._place(edit, source, errors)
            target = source if moving == held else self._batches.add()
            target.machine, target.start = machine, start
            self._fill(target, moving)
        if held - moving:
            self._fill(source, held - moving)
        elif edit.HasField("join_batch"):
            del self._batches[edit.batch]

    def _batch(self, edit: pb.PlanEdit, name: str) -> Batch:
        path, index = fields.path_of("edit", name), getattr(edit, name)
        if not edit.HasField(name):  # type: ignore[arg-type]
            raise refusal(path, "is required", "REQUIRED")
        if not 0 <= index < len(self._batches):
            raise refusal(
                path, f"must be 0 to {len(self._batches) - 1}, not {index}", "OUT_OF_RANGE"
            )
        batch: Batch = self._batches[index]
        if (batch.machine, batch.start) in self._begun:
            raise refusal(path, "has begun, so only a report can change it", "CONFLICTING_FIELDS")
        return batch

    def _place(self, edit: pb.PlanEdit, batch: Batch, errors: Errors) -> tuple[str, int]:
        model, when = self._model, fields.moment(edit, "start_time", "edit", errors)
        if edit.machine and edit.machine not in model.stages:
            errors.unknown("edit.machine", "machine", edit.machine, model.stages)
        if when is not None and not (model.earliest <= when and model.holds(when)):
            now = model.scale.clock.wording.tick(model.scale.up(model.earliest))
            errors.add("edit.startTime", f"must be from the plan's now, {now}, on", "OUT_OF_RANGE")
        errors.raise_if_any()
        return edit.machine or batch.machine, batch.start if when is None else model.scale.up(when)

    def _lots(self, edit: pb.PlanEdit, held: Lots, errors: Errors) -> Counter[tuple[str, int]]:
        moving: Counter[tuple[str, int]] = Counter()
        for index, lot in enumerate(edit.lots):
            path, key = f"edit.lots[{index}]", (lot.order, lot.step)
            if key not in held:
                problem = f"the batch does not hold step {lot.step + 1} of order {quote(lot.order)}"
                raise refusal(path, problem, "UNKNOWN_ID")
            decimals = self._model.decimals[self._items[lot.order]]
            moving[key] += whole(
                fields.quantity(lot.quantity, decimals, f"{path}.quantity", errors), decimals
            )
            if moving[key] > held[key]:
                errors.add(f"{path}.quantity", "is more than the batch holds", "OUT_OF_RANGE")
        errors.raise_if_any()
        return moving

    def _fill(self, batch: Batch, lots: Lots) -> None:
        model, scale = self._model, self._model.scale
        if lots.keys() != lots_of(batch).keys():
            batch.load = ""  # it is another load now
        batch.ClearField("lots")
        batch.ClearField("start_time")
        batch.ClearField("end_time")
        amounts = []
        for (order, step), parts in lots.items():
            batch.lots.add(order=order, step=step, quantity=parts)
            amounts.append(Lot(order, step, amount(parts, model.decimals[self._items[order]])))
        length = model.length_of(batch.machine, amounts, self._items) or 0
        hours = model.working_time(batch.machine)
        batch.end = scale.up(hours.end(scale.moment(batch.start), length))
