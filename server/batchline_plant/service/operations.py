"""ListOperations: a plan's operations, with the loads that ran before it, and what has changed."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import TypeAlias

from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc
from batchline.v1.scheduler_service_pb2 import SolveResponse
from batchline_files.presentation.operations import Operations, Visit, filled
from batchline_plant.errors import RefusedError
from batchline_plant.service import fields
from batchline_plant.service.paging import Page
from batchline_plant.service.proposals import find_plan, require_schedule
from batchline_plant.service.record import Record
from batchline_plant.store.past import PastOrder
from batchline_plant.store.plans import UNRELEASED, PlanRow
from batchline_solver.shop.state import NOTHING, LoadState, Shop
from batchline_solver.shop.stock import total

_ORDERS_AT_ONCE = 250
_COMPARED = "stage", "start_time", "end_time", "machines", "quantity", "loads"

_History: TypeAlias = dict[tuple[str, int], list[Visit]]  # by order and step


def list_operations(
    record: Record, request: rpc.ListOperationsRequest
) -> rpc.ListOperationsResponse:
    """All pages are of one plan, even if another is released meanwhile."""
    page, old = Page(request, tuple[fields.Count, str, fields.Count]), None
    number, *after = page.after or (record.row.released_plan, "", 0)
    if request.changed_since:
        earlier = find_plan(record, request.changed_since, "changedSince")
        if earlier.state in UNRELEASED:
            raise RefusedError("WRONG_STATE", f"plan {earlier.number} has not been released")
        old = _Plan(record, earlier)
    if not (request.plan or number):
        return rpc.ListOperationsResponse()
    name = request.plan or f"{record.row.name}/plans/{number}"
    row = find_plan(record, name, "plan")
    new = _Plan(record, row)
    orders = sorted(n for n in {*new.orders, *(old.orders if old else ())} if n >= str(after[0]))
    later = (x for x in _listed(record, orders, new, old) if (x.order, x.step) > tuple(after))
    found, token = page.of(later, lambda operation: (row.number, operation.order, operation.step))
    return rpc.ListOperationsResponse(operations=found, next_page_token=token, plan=name)


class _Plan(Operations):
    def __init__(self, record: Record, row: PlanRow) -> None:
        require_schedule(row)
        bulk = record.plans.bulk(row.number)
        if bulk.violations:
            problem = f"plan {row.number} breaks a rule: {bulk.violations[0].message}"
            raise RefusedError("WRONG_STATE", problem)
        _rename(answer := bulk.answer, record.shop)
        super().__init__(answer.instance, answer.schedule.batches, answer.left_out_orders)
        self._made_at = row.summary.now_time.ToMilliseconds()
        self._loads = {batch.load for batch in answer.schedule.batches}
        self._stages = {m.id: stage.id for stage in answer.instance.stages for m in stage.machines}

    def of_order(self, order: str, history: _History) -> list[pb.Operation]:
        return [
            self.of(order, step, self._earlier(history.get((order, step), ()), stage))
            for step, stage in enumerate(self.stages_of(order))
        ]

    def gone(self, old: pb.Operation, known: PastOrder, history: _History) -> pb.Operation:
        """What has become of another plan's operation, which this plan lacks."""
        order, step = known.order, old.step
        if self.stages_of(old.order):  # its route has become shorter
            state, remaining, visits = pb.OPERATION_STATE_NOT_PLANNED, NOTHING, []
        else:
            remaining = total(parts for parts in order.parts if parts.done <= step)
            is_done = order.parts and not remaining
            state = pb.OPERATION_STATE_DONE if is_done else pb.OPERATION_STATE_NOT_PLANNED
            visits = self._earlier(history.get((old.order, step), ()), old.stage)
        return filled(old, state, order.terms.quantity, remaining, visits)

    def _earlier(self, visits: Sequence[Visit], stage: str) -> list[Visit]:
        """A load at another stage ran before the route was changed, and did another step."""
        return [
            visit
            for visit in visits
            if visit.start < self._made_at
            and visit.load not in self._loads
            and self._stages.get(visit.machine, stage) == stage
        ]


def _rename(answer: SolveResponse, shop: Shop) -> None:
    """An order that has only had its id changed since goes by the new one."""
    orders = {order.id: order for order in (*answer.instance.orders, *answer.left_out_orders)}
    names = {}
    for name in shop.orders.keys() - orders.keys():
        if len(former := orders.keys() & _former_ids(shop, name)) == 1:
            names[old := former.pop()] = name
            orders[old].id = name
    for lot in (lot for batch in answer.schedule.batches for lot in batch.lots) if names else ():
        lot.order = names.get(lot.order, lot.order)


def _former_ids(shop: Shop, name: str) -> list[str]:
    """Without any that other work has taken since. Only the last of several renames has them."""
    order = shop.orders.get(name)
    former = order.former_ids if order and order.parts else ()
    return [old for old in former if old not in shop.orders or not shop.orders[old].parts]


def _listed(
    record: Record, orders: Sequence[str], new: _Plan, old: _Plan | None
) -> Iterator[pb.Operation]:
    for first in range(0, len(orders), _ORDERS_AT_ONCE):
        some = orders[first : first + _ORDERS_AT_ONCE]
        history, known = _history(record, some), record.orders(some)
        for order in some:
            before = old.of_order(order, history) if old else []
            for now, was in zip_longest(new.of_order(order, history), before):
                operation = now or new.gone(was, known[order], history)
                if was is None or _differs(was, operation):
                    yield _as_known(record, operation, known.get(order))


def _as_known(record: Record, operation: pb.Operation, known: PastOrder | None) -> pb.Operation:
    """With the keys that the ERP has today. A plan may also have had to copy the order's item."""
    if known:
        operation.ClearField("custom_fields")
        operation.custom_fields.update(known.order.terms.custom_fields)
        if operation.item not in record.model.items:
            operation.item = known.order.terms.item
    return operation


def _differs(old: pb.Operation, new: pb.Operation) -> bool:
    """That an operation has begun or ended just as it was planned is no change."""
    was_planned, is_planned = (x.state != pb.OPERATION_STATE_NOT_PLANNED for x in (old, new))
    return was_planned != is_planned or any(getattr(old, n) != getattr(new, n) for n in _COMPARED)


def _history(record: Record, orders: Sequence[str]) -> _History:
    history: _History = defaultdict(list)
    names = {old: name for name in orders for old in _former_ids(record.shop, name)}
    names |= {name: name for name in orders}
    for load in (*record.journal.past.loads_of(names.keys()), *record.shop.loads.values()):
        for lot in load.lots if load.state is LoadState.DONE else ():
            if lot.order in names:
                visit = Visit(load.start, load.end, load.machine, load.id, lot.quantity)
                history[names[lot.order], lot.step].append(visit)
    return history
