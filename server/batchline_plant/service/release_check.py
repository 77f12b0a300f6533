"""Judges a plan by the shop as it would stand with that plan released."""

from collections.abc import Iterator, Mapping

from msgspec.structs import replace

from batchline.field_errors import InvalidInputError
from batchline.v1 import report_pb2
from batchline.v1 import scheduler_service_pb2 as service
from batchline.v1.instance_pb2 import Instance
from batchline.v1.schedule_pb2 import Schedule
from batchline_plant.service import answers
from batchline_plant.service.model import Model
from batchline_plant.store.folding import Entry
from batchline_solver import api
from batchline_solver.engine.limits import Limits
from batchline_solver.messages.shop_terms import decimals_of, whole
from batchline_solver.replanning.loads import Load
from batchline_solver.replanning.standing import standing_of
from batchline_solver.shop.events import LoadReported
from batchline_solver.shop.notices import load_text
from batchline_solver.shop.starting import GUESS
from batchline_solver.shop.state import LoadState, Run, Shop

# A plan takes some minutes to solve and to read, and no floor keeps to the minute meanwhile.
GRACE = 15 * 60 * 1000


def agrees(entry: Entry, loads: Mapping[str, Run]) -> bool:
    """Whether the entry is a report that a load runs as this plan has it, or very nearly."""
    fact = entry.facts[0] if len(entry.facts) == 1 else None
    if not isinstance(fact, LoadReported) or (run := loads.get(fact.load)) is None:
        return False
    account, slack = fact.account, min(GRACE, (1 - GUESS.least_run) * (run.end - run.start))
    return (
        account.state in (LoadState.RUNNING, LoadState.DONE)
        and account.machine in ("", run.machine)
        and account.lots is None
        and abs(account.start - run.start) <= slack
        and abs((account.end or run.end) - run.end) <= slack
        and (account.running_at or run.end) <= run.end + slack
    )


def faults(
    shop: Shop,
    model: Model,
    answer: service.SolveResponse,
    loads: Mapping[str, Run],
    knew: int,
    limits: Limits,
) -> Iterator[str]:
    """Each as a sentence. `loads` are the plan's, which knew the events up to `knew`."""
    upset = []
    for name, run in loads.items():
        if (load := shop.loads.get(name)) is None:
            continue
        is_old_news = load.account is None or load.account.event <= knew
        if load.state is LoadState.RUNNING and is_old_news and run.start < shop.planned_at:
            # The plan's guess at an overdue load's end is as good as a later one.
            shop.loads[name] = replace(load, end=max(load.end, run.end))
        if load.missed and load.state in (LoadState.WAITING, LoadState.STOPPED):
            # The ids of new loads are not given out unless the release goes through.
            upset.append(f"{load_text(shop, replace(load, id='#'))}: {load.missed}")
    if upset:
        yield from upset
        return
    left_out = {order.id for order in answer.left_out_orders}
    instance = standing_of(shop, model.with_orders(shop), model.scale, left_out).instance
    answers.concede(instance, answer.concessions)
    schedule = _schedule(shop, model, instance)
    try:
        request = service.EvaluateRequest(instance=instance, schedule=schedule)
        violations = api.evaluate(request, api.Call(limits)).violations
    except InvalidInputError as refused:
        yield from (f"it no longer fits the plant: {error.description}" for error in refused.errors)
        return
    earliest = model.scale.down(shop.now - GRACE)
    for violation in violations:
        is_past = violation.rule == report_pb2.RULE_NOW and violation.HasField("batch")
        if not (is_past and schedule.batches[violation.batch].start >= earliest):
            yield violation.message


def _schedule(shop: Shop, model: Model, instance: Instance) -> Schedule:
    """The running loads, and what the waiting ones still have to do."""
    schedule, scale = Schedule(batches=instance.fixed_batches), model.scale
    by_item = decimals_of(instance)
    decimals = {order.id: by_item[order.item] for order in instance.orders}
    for load in shop.loads.values():
        if load.state is LoadState.WAITING and (run := load.planned):
            planned = (lot for lot in run.lots if lot.order in decimals)
            if lots := {(x.order, x.step): whole(x.quantity, decimals[x.order]) for x in planned}:
                batch = Load(run.machine, scale.up(run.start), scale.up(run.end), lots)
                batch.write(schedule.batches.add(), scale.clock)
    return schedule
