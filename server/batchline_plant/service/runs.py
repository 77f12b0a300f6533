"""A plan's batches in the fold's terms, and the ids that they keep."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

from batchline.v1.instance_pb2 import Instance
from batchline.v1.schedule_pb2 import Batch
from batchline.v1.scheduler_service_pb2 import SolveResponse
from batchline_solver.messages.shop_terms import Scale, amount, decimals_of
from batchline_solver.shop.blocking import holders
from batchline_solver.shop.matching import Likeness, same_loads
from batchline_solver.shop.state import LoadState, Lot, Run, Shop, Target


def runs_of(instance: Instance, batches: Iterable[Batch], scale: Scale) -> list[Run]:
    """The batches must hold only the instance's orders."""
    by_item = decimals_of(instance)
    decimals = {order.id: by_item[order.item] for order in instance.orders}
    runs = []
    for batch in batches:
        lots: defaultdict[tuple[str, int], Decimal] = defaultdict(Decimal)
        for lot in batch.lots:
            lots[lot.order, lot.step] += amount(lot.quantity, decimals[lot.order])
        start, end = batch.start_time.ToMilliseconds(), batch.end_time.ToMilliseconds()
        start = scale.moment(batch.start) if batch.HasField("start") else start
        end = scale.moment(batch.end) if batch.HasField("end") else end
        contents = tuple(Lot(*key, quantity) for key, quantity in sorted(lots.items()))
        runs.append(Run(batch.machine, start, end, contents, batch.setup * scale.unit))
    return runs


def name_loads(answer: SolveResponse, shop: Shop, scale: Scale) -> None:
    """Gives each batch the id of the shop's load that it is, unless that has only a "#" id."""
    batches = answer.schedule.batches
    runs = runs_of(answer.instance, batches, scale)
    running = {
        (x.machine, scale.up(x.start)): x.id
        for x in shop.loads.values()
        if x.state is LoadState.RUNNING
    }
    running |= {(n, scale.up(shop.machines[n].last_start)): x for x, n in holders(shop).items()}
    for batch in batches:
        batch.load = running.get((batch.machine, batch.start), "")
    new = [index for index, batch in enumerate(batches) if not batch.load]
    waiting = [x for x in shop.loads.values() if x.state is LoadState.WAITING and x.planned]
    old = sorted(
        ((load.planned, load.id) for load in waiting if load.planned), key=lambda e: e[0].start
    )
    planned = {lot.order for run in runs for lot in run.lots}
    was = [_likeness(run, planned) for run, _ in old]
    for before, after in same_loads(was, [_likeness(runs[i], planned) for i in new]).items():
        batches[new[after]].load = "" if old[before][1].startswith("#") else old[before][1]


def targets_of(answer: SolveResponse, scale: Scale) -> dict[str, Target]:
    """What the plan knew of each order, and when it ends it."""
    instance, reports = answer.instance, {report.order: report for report in answer.orders}
    return {
        order.id: Target(
            scale.moment(reports[order.id].due),
            order.priority if order.HasField("priority") else 1,
            (order.margin if order.HasField("margin") else instance.margin) * scale.unit,
            scale.moment(reports[order.id].completion),
        )
        for order in instance.orders
        if order.id in reports
    }


def _likeness(run: Run, orders: set[str]) -> Likeness:
    """A load that has only lost orders that are no longer planned is still the same load."""
    lots = {(lot.order, lot.step): lot.quantity for lot in run.lots if lot.order in orders}
    return Likeness(run.machine, run.start, lots)
