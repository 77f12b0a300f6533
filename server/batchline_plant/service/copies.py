"""Plans that no solver makes: the plan in force as it stands, a given one, or an edited one."""

from collections.abc import Iterator

from batchline.field_errors import InvalidInputError
from batchline.ticks import Timeline
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import replan_pb2
from batchline.v1.schedule_pb2 import Batch, Schedule
from batchline.v1.scheduler_service_pb2 import SolveResponse
from batchline_plant.service import answers, moves, runs
from batchline_plant.service.model import Model
from batchline_plant.service.record import Record
from batchline_plant.store.plans import PlanRow
from batchline_solver.messages.shop_terms import whole
from batchline_solver.replanning.loads import Load
from batchline_solver.replanning.situation import notice_messages
from batchline_solver.replanning.standing import standing_of
from batchline_solver.shop import events
from batchline_solver.shop.fold import advance, apply
from batchline_solver.shop.state import LoadState, Pin, Shop

_MOST_NOTICES = 20
_AHEAD = LoadState.WAITING, LoadState.RUNNING
_LEFT_OUT = replan_pb2.CONCESSION_KIND_ORDER_LEFT_OUT
_TAKEN_OVER = replan_pb2.CONCESSION_KIND_ORDER_LATE, replan_pb2.CONCESSION_KIND_WAIT_WAIVED
_LOST_PARTS = replan_pb2.Move(
    reason=replan_pb2.MOVE_REASON_ORDER_CHANGED, message="The work on its orders has changed."
)


def unsolved_copy(
    record: Record, shop: Shop, model: Model, given: Schedule | None = None
) -> pb.PlantPlan:
    """Checked as it is. The shop must stand at a tick. Raises InvalidInputError."""
    in_force, now = record.in_force, model.scale.up(shop.now)
    if given is None:
        batches = list(_waiting_batches(shop, model))
    else:
        batches = _still_to_run(given, shop, model)
    basis = _basis(shop, model, {lot.order for b in batches for lot in b.lots}, in_force)
    schedule = Schedule(batches=[b for b in batches if b.machine in model.stages or given])
    # A load whose setup has begun is a fact, as it is in a replan.
    setting_up = [b for b in schedule.batches if b.start - b.setup < now <= b.start]
    schedule.batches.extend(basis.instance.fixed_batches)
    basis.instance.fixed_batches.extend(setting_up)
    method = "starting plan" if given is None else "by hand"
    bulk = answers.checked(basis, schedule, method, record.context.solver_limits)
    runs.name_loads(bulk.answer, shop, model.scale)
    moves.restate_moves(bulk.answer, basis, in_force, moves.BY_HAND if given else _LOST_PARTS)
    return bulk


def rules_broken_since(record: Record, shop: Shop, model: Model) -> list[replan_pb2.Notice]:
    """The rules that the plan in force breaks now, and did not break with that shop and model."""
    if not any(load.state in _AHEAD for load in shop.loads.values()):
        return []
    broken = _broken_rules(record, record.shop, record.model)
    old = _broken_rules(record, shop, model) if broken else {}
    new = [notice for text, notice in broken.items() if text not in old]
    if rest := new[_MOST_NOTICES:]:
        text = f"The plan in force breaks {len(rest):,} more rules."
        new[_MOST_NOTICES:] = [replan_pb2.Notice(kind=rest[0].kind, message=text)]
    return new


def put_in_force(record: Record, edited: PlanRow, shop: Shop) -> None:
    """Gives a proposal's own shop the edited plan, with a pin on what was changed by hand."""
    answer = record.plans.bulk(edited.number).answer
    unedited = record.plans.bulk(edited.number, "unedited").answer.schedule.batches
    untouched = {moves.batch_key(batch) for batch in unedited}
    batches, scale = answer.schedule.batches, Model(answer.instance).scale
    names = [batch.load or f"#{index}" for index, batch in enumerate(batches)]
    loads = dict(zip(names, runs.runs_of(answer.instance, batches, scale), strict=True))
    new = tuple(name for name in names if name.startswith("#"))
    targets = {name: order.target for name, order in shop.orders.items() if order.target}
    targets |= runs.targets_of(answer, scale)
    before = shop.planned_at, shop.planned_after
    apply(shop, events.PlanReleased(shop.now, loads, targets, new=new))
    shop.planned_at, shop.planned_after = before  # or the notices since then would be lost
    for name, batch in zip(names, batches, strict=True):
        if moves.batch_key(batch) not in untouched:
            apply(shop, events.LoadPinned(shop.now, name, Pin.BOTH))


def _waiting_batches(shop: Shop, model: Model) -> Iterator[Batch]:
    """With the parts that they still expect, for the orders that are still planned."""
    scale = model.scale
    items = {name: order.terms.item for name, order in shop.orders.items() if shop.is_open(name)}
    for load in shop.loads.values():
        if load.state is not LoadState.WAITING or (run := load.planned) is None:
            continue
        lots = tuple(x for x in load.lots if x.order in items and x.step < shop.steps_of(x.order))
        if not lots:
            continue
        ends, is_changed = run.end, lots != run.lots and run.machine in model.stages
        if is_changed and (length := model.length_of(run.machine, lots, items)):
            ends = model.working_time(run.machine).end(run.start, length)
        parts = {(x.order, x.step): whole(x.quantity, model.decimals[items[x.order]]) for x in lots}
        start, end = scale.up(run.start), scale.up(ends)
        batch = Batch(setup=0 if load.missed else scale.ticks(run.setup))
        Load(run.machine, start, end, parts).write(batch, scale.clock)
        yield batch


def _still_to_run(given: Schedule, shop: Shop, model: Model) -> list[Batch]:
    timeline, now = Timeline.of(model.instance), model.scale.up(shop.now)
    running = (shop.loads[machine.load] for machine in shop.machines.values() if machine.load)
    begun = {(load.machine, model.scale.up(load.start)) for load in running}
    batches = []
    for batch in given.batches:
        start, end = (timeline.field_tick(batch, name, "up") for name in ("start", "end"))
        if not (start < end <= now or (batch.machine, start) in begun):
            batches.append(batch)
    return batches


def _basis(shop: Shop, model: Model, planned: set[str], in_force: SolveResponse) -> SolveResponse:
    """The instance and the concessions of a plan whose waiting loads hold these orders."""
    left_out = {
        name
        for name, order in shop.orders.items()
        if name not in planned and any(p.next_step < shop.steps_of(name) for p in order.parts)
    }
    standing = standing_of(shop, model.with_orders(shop), model.scale, left_out)
    basis = SolveResponse(instance=standing.instance, left_out_orders=standing.left_out)
    reasons = {each.order: each.message for each in in_force.concessions if each.kind == _LEFT_OUT}
    for name in (order.id for order in standing.left_out):
        why = standing.reasons.get(name, "No load is planned for it.")
        message = reasons.get(name, f"Order {name} is left out. {why}")
        basis.concessions.add(kind=_LEFT_OUT, order=name, message=message)
    firm = {order.id for order in standing.instance.orders}
    basis.concessions.extend(
        c for c in in_force.concessions if c.kind in _TAKEN_OVER and c.order in firm
    )
    answers.concede(basis.instance, basis.concessions)
    basis.revision.notices.extend(
        notice_messages([*filter(shop.is_new, shop.notices), *standing.notices])
    )
    return basis


def _broken_rules(record: Record, shop: Shop, model: Model) -> dict[str, replan_pb2.Notice]:
    """By the checker's sentence."""
    advance(shop := shop.copy(), model.scale.moment(model.scale.up(shop.now)))
    kind = replan_pb2.NOTICE_KIND_CONTRADICTION
    try:
        bulk = unsolved_copy(record, shop, model)
    except InvalidInputError as refused:
        text = f"The plan in force no longer fits the plant: {refused.errors[0].description}."
        return {text: replan_pb2.Notice(kind=kind, message=text)}
    batches, known = bulk.answer.schedule.batches, {notice.message for notice in shop.notices}
    # The checker excuses a load that is running, even through downtime.
    doubts = (n for n in bulk.answer.revision.notices if n.kind == kind and n.message not in known)
    return {notice.message: notice for notice in doubts} | {
        each.message: replan_pb2.Notice(
            kind=kind,
            message=f"The plan in force no longer holds. {each.message}",
            orders=filter(None, [each.order]),
            machine=each.machine,
            load=batches[each.batch].load if each.HasField("batch") else "",
        )
        for each in bulk.violations
    }
