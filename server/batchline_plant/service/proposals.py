"""Proposes, lists and removes plans. A proposal holds the shop as it stood, and is solved later."""

from msgspec.structs import replace

from batchline.field_errors import quote, refusal
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc
from batchline.v1.scheduler_service_pb2 import ReplanRequest, SolveRequest
from batchline_plant.errors import RefusedError
from batchline_plant.service import answers, copies, fields, live_outlooks, outlooks, what_ifs
from batchline_plant.service.inputs import check_inputs
from batchline_plant.service.model import Model
from batchline_plant.service.orders import check_new, edit_event
from batchline_plant.service.paging import Page
from batchline_plant.service.record import Record
from batchline_plant.service.terms import read_id, read_terms, terms_message
from batchline_plant.store.plans import UNRELEASED, Origin, PlanRow
from batchline_solver.engine.limits import LIMIT_EXCEEDED
from batchline_solver.messages.budget import read_budget
from batchline_solver.messages.requests import read_solver
from batchline_solver.shop import storing
from batchline_solver.shop.events import OrderEdited
from batchline_solver.shop.fold import advance, apply
from batchline_solver.shop.state import LoadState, OrderState, Shop

_LONGEST_NAME = 200


def propose_plan(record: Record, request: rpc.ProposePlanRequest) -> rpc.ProposePlanResponse:
    """A replan, or a what-if."""
    errors = record.context.errors()
    read_budget(request.budget, errors)
    read_solver(SolveRequest(solver=request.solver), "", errors)
    fields.tag(request.display_name, "displayName", errors, _LONGEST_NAME)
    if not 0 <= request.min_gain <= 1:
        errors.add("minGain", f"must be 0 to 1, not {request.min_gain:g}", "OUT_OF_RANGE")
    if request.HasField("schedule") and not request.unsolved:
        errors.add("schedule", "is taken only with unsolved", "CONFLICTING_FIELDS")
    if request.edited_plan and (request.unsolved or request.what_if_plan):
        errors.add("editedPlan", "is not taken with unsolved or whatIfPlan", "CONFLICTING_FIELDS")
    earlier = None
    if request.what_if_plan:
        earlier = find_plan(record, request.what_if_plan, "whatIfPlan")
    elif request.edited_plan:
        earlier = find_plan(record, request.edited_plan, "editedPlan")
        if earlier.state in UNRELEASED and earlier.summary.HasField("promised_order"):
            raise RefusedError("WRONG_STATE", "a promise is not repaired; release it first")
        if earlier.state not in UNRELEASED or not earlier.summary.edit_count:
            raise RefusedError("WRONG_STATE", f"plan {earlier.number} is no edited proposal")
    name = request.display_name or (earlier.summary.display_name if earlier else "")
    if request.HasField("what_if") and not name:
        errors.missing("displayName", "is required for a what-if")
    errors.raise_if_any()
    origin = record.plans.origin(earlier.number) if earlier else None
    model, edits = what_ifs.read_what_if(record, request.what_if, origin)
    asked = ReplanRequest(solver=request.solver, budget=request.budget)
    asked.best_effort = not request.strict
    if request.HasField("min_gain"):
        asked.update.min_gain = request.min_gain
    shop, origin = _starting_point(record, asked, model, edits)
    row = _new_row(record, pb.PlantPlan(display_name=name, solver=request.solver), shop)
    if request.unsolved:
        given = request.schedule if request.HasField("schedule") else None
        bulk = copies.unsolved_copy(record, shop, model, given)
        _insert(record, row, origin, None)
        record.plans.update(row, answer=answers.settle(row, bulk, origin))
    else:
        if earlier and request.edited_plan:
            copies.put_in_force(record, earlier, shop)
        _insert(record, row, replace(origin, is_repair_of_edits=bool(request.edited_plan)), shop)
    return rpc.ProposePlanResponse(plan=plan_message(record, row))


def propose_promise(
    record: Record, request: rpc.ProposePromiseRequest
) -> rpc.ProposePromiseResponse:
    """The order joins the book only if the proposal is released."""
    errors, order = record.context.errors(), request.order
    read_budget(request.budget, errors)
    fields.tag(request.display_name, "displayName", errors, _LONGEST_NAME)
    name = read_id(order, "order", errors)
    terms = read_terms(order, "order", record.model, errors)
    check_inputs(record, {name: ("order", terms)}, errors, needs_due=False)
    refused = {
        "dueTime": terms.due is not None,
        "allowLate": terms.allow_late,
        "state": terms.state is not OrderState.OPEN,
        "bookedQuantity": terms.booked,
        "progress": terms.progress,
    }
    for field in (field for field, is_given in refused.items() if is_given):
        errors.add(f"order.{field}", "is not for a promise", "CONFLICTING_FIELDS")
    if not errors.count and not terms.quantity:
        errors.add("order.quantity", "must be above 0", "OUT_OF_RANGE")
    errors.raise_if_any()
    check_new(record, name, "order")
    summary = pb.PlantPlan(display_name=request.display_name)
    summary.promised_order.CopyFrom(terms_message(name, terms))
    shop, origin = _starting_point(record, ReplanRequest(budget=request.budget), record.model)
    _insert(record, row := _new_row(record, summary, shop), origin, shop)
    return rpc.ProposePromiseResponse(plan=plan_message(record, row))


def get_plan(record: Record, request: rpc.GetPlanRequest) -> rpc.GetPlanResponse:
    """With its bulk."""
    row = find_plan(record, request.name, "name")
    plan, origin = plan_message(record, row), record.plans.origin(row.number)
    if (bulk := record.plans.bulk(row.number)).HasField("answer"):
        plan.ClearField("answer")  # It is part of the bulk's, and merging would repeat its lists.
    plan.MergeFrom(bulk)
    if origin.base_model is not None:
        plan.what_if.model.CopyFrom(ReplanRequest.FromString(origin.request).instance)
    for edit in origin.order_edits:
        plan.what_if.orders.append(terms_message(edit.order, edit.terms))
    return rpc.GetPlanResponse(plan=plan)


def list_plans(record: Record, request: rpc.ListPlansRequest) -> rpc.ListPlansResponse:
    """Newest first."""
    if request.state not in pb.PlanState.values():
        raise refusal("state", "is not a state of a plan", "UNKNOWN_ENUM_VALUE")
    page = Page(request, fields.Count)
    states = [request.state] if request.state else pb.PlanState.values()
    found = record.plans.newest(states, page.after, page.size + 1)
    rows, token = page.of(found, lambda row: row.number)
    listed = (plan_message(record, row) for row in rows)
    return rpc.ListPlansResponse(plans=listed, next_page_token=token)


def delete_plan(record: Record, request: rpc.DeletePlanRequest) -> rpc.DeletePlanResponse:
    """Its solver sees that it is gone, and stops."""
    row = find_plan(record, request.name, "name")
    fields.check_etag(request.etag or "*", _etag(row), "etag", f"plan {row.number}")
    if row.state not in UNRELEASED:
        raise RefusedError("WRONG_STATE", "a plan that was released is part of the plant's past")
    record.plans.delete(row.number)
    record.touch()
    return rpc.DeletePlanResponse()


def stop_plan(record: Record, request: rpc.StopPlanRequest) -> rpc.StopPlanResponse:
    """Its solver sees the mark, and answers with what it has."""
    row = find_plan(record, request.name, "name")
    if row.state == pb.PLAN_STATE_SOLVING and not row.summary.stopping:
        row.summary.stopping = True
        record.plans.update(row)
        record.touch()
    return rpc.StopPlanResponse()


def find_plan(record: Record, name: str, path: str) -> PlanRow:
    """By its name, which must be in this plant."""
    plant, text = fields.plant_id_in(name, path, "plans")
    row = record.plans.find(fields.number_in(name, text, "PLAN_NOT_FOUND"))
    if row is None or plant != record.row.id:
        raise RefusedError("PLAN_NOT_FOUND", f"the plant has no plan {quote(name)}")
    return row


def proposal_to_change(record: Record, name: str, etag: str) -> PlanRow:
    """A proposal that has a schedule, as the caller last saw it."""
    row = find_plan(record, name, "name")
    fields.check_etag(etag, _etag(row), "etag", "the plan")
    if row.state not in UNRELEASED:
        raise RefusedError("WRONG_STATE", "the plan has been released, and is no longer a proposal")
    require_schedule(row)
    return row


def require_schedule(row: PlanRow) -> None:
    """Refuses a plan that has none, or none yet."""
    if row.state == pb.PLAN_STATE_SOLVING:
        raise RefusedError("WRONG_STATE", f"plan {row.number} is still being solved")
    if not row.summary.answer.HasField("metrics"):
        why = row.summary.failure or "its diagnosis says why"
        raise RefusedError("WRONG_STATE", f"plan {row.number} has no schedule: {why}")


def plan_message(record: Record, row: PlanRow) -> pb.PlantPlan:
    """Without its bulk."""
    name = f"{record.row.name}/plans/{row.number}"
    plan = pb.PlantPlan(name=name, state=row.state, etag=_etag(row))
    plan.MergeFrom(row.summary)
    return plan


def _etag(row: PlanRow) -> str:
    return f"{row.number}.{row.revision}"


def _starting_point(
    record: Record, asked: ReplanRequest, model: Model, edits: tuple[OrderEdited, ...] = ()
) -> tuple[Shop, Origin]:
    """The shop with the what-if's edits, at the next tick."""
    scale, plant, shop = model.scale, record.settings.plant, record.shop.copy()
    is_changed = model is not record.model
    facts = [fact for edit in edits for fact in edit_event(record, edit, record.now).facts]
    if is_changed:
        facts[:0] = model.changes(record.model, shop, record.now, assumes=shop.assumes)
    for fact in facts:
        apply(shop, fact, record.row.sequence + 1)
    advance(shop, scale.moment(scale.up(record.now)))
    asked.instance.CopyFrom(model.instance)
    asked.update.frozen_period = scale.ticks(plant.frozen_period.ToMilliseconds())
    earliest = record.row.told_until
    begun = {
        load.id: load.planned
        for load in shop.loads.values()
        if load.state not in (LoadState.WAITING, LoadState.WITHDRAWN)
        and load.planned
        and load.start >= earliest
        and not load.is_reported
    }
    base = record.model.instance.SerializeToString() if is_changed else None
    running = tuple(machine.load for machine in shop.machines.values() if machine.load)
    in_force = record.row.released_plan
    finished = {
        name: outlooks.finish_of(order)
        for name, order in shop.orders.items()
        if shop.is_open(name) and order.parts and shop.is_finished(name)
    }
    previous = live_outlooks.LiveOutlooks(record).in_brief()
    request = asked.SerializeToString()
    return shop, Origin(request, base, edits, in_force, running, begun, finished, previous)


def _new_row(record: Record, summary: pb.PlantPlan, shop: Shop) -> PlanRow:
    summary.now_time.FromMilliseconds(shop.now)
    summary.sequence = record.row.sequence
    record.row.plan_count += 1
    record.has_proposed = True
    record.touch()
    return PlanRow(record.row.plan_count, pb.PLAN_STATE_SOLVING, summary)


def _insert(record: Record, row: PlanRow, origin: Origin, shop: Shop | None) -> None:
    _make_room(record)
    stored = storing.encode(storing.without_indices(shop)) if shop else None
    record.plans.insert(row, origin, stored)
    record.to_solve = row.number if shop else 0


def _make_room(record: Record) -> None:
    most = record.context.limits.max_proposals
    rows = record.plans.newest(UNRELEASED, None, most)
    if len(rows) < most:
        return
    spare = [r for r in rows if not r.summary.display_name and r.state != pb.PLAN_STATE_SOLVING]
    if not spare:
        problem = f"the plant has {most:,} proposals, which is the limit max_proposals; delete one"
        raise refusal("parent", problem, LIMIT_EXCEEDED)
    record.plans.delete(spare[-1].number)
