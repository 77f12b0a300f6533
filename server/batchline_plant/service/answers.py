"""Completes a proposal's answer, whether a solver or a planner has made its schedule."""

from collections.abc import Iterable

from batchline.v1 import plant_pb2 as pb
from batchline.v1 import replan_pb2, report_pb2
from batchline.v1 import scheduler_service_pb2 as service
from batchline.v1.instance_pb2 import Instance
from batchline.v1.schedule_pb2 import Schedule
from batchline_plant.service.model import Model
from batchline_plant.service.outlooks import Outlooks, totals_of
from batchline_plant.store.plans import Origin, PlanRow, packed
from batchline_solver import api
from batchline_solver.best_effort.lateness import late_order
from batchline_solver.engine.limits import Limits

_SUMMARY = "status", "lower_bound", "bounds", "method", "stop_reason", "solve_time"
_JUDGED = (
    *("schedule", "metrics", "orders", "machines", "resources", "storage", "energy"),
    *("bottleneck", "bottleneck_detail"),
)


def settle(row: PlanRow, bulk: pb.PlantPlan, origin: Origin) -> bytes:
    """Adds the outlooks, fills in the row's summary, and returns the bulk as it is stored."""
    answer, summary = bulk.answer, row.summary
    row.state = pb.PLAN_STATE_PROPOSED
    brief = {field.name: value for field, value in answer.ListFields() if field.name in _SUMMARY}
    summary.answer.CopyFrom(service.SolveResponse(**brief))
    if answer.HasField("schedule"):  # a summary has metrics only then
        summary.answer.metrics.CopyFrom(answer.metrics)
        broken = {each.order for each in bulk.violations if each.rule == report_pb2.RULE_QUANTITY}
        bulk.ClearField("outlooks")
        bulk.outlooks.extend(Outlooks(answer).of_plan(origin, broken))
        summary.totals.CopyFrom(totals_of(bulk.outlooks))
    return packed(bulk)


def checked(
    basis: service.SolveResponse, schedule: Schedule, method: str, limits: Limits
) -> pb.PlantPlan:
    """The schedule, judged by the instance and concessions of `basis`. Raises InvalidInputError."""
    request = service.EvaluateRequest(instance=basis.instance, schedule=schedule)
    verdict = api.evaluate(request, api.Call(limits))
    values = {field.name: value for field, value in verdict.ListFields() if field.name in _JUDGED}
    answer = service.SolveResponse(
        **values, instance=basis.instance, left_out_orders=basis.left_out_orders, method=method
    )
    answer.status = service.STATUS_FEASIBLE if verdict.feasible else service.STATUS_UNSPECIFIED
    answer.revision.notices.extend(basis.revision.notices)
    answer.metrics.SetInParent()
    answer.schedule.SetInParent()
    lateness = {report.order: report.lateness for report in verdict.orders}
    wording = Model(basis.instance, limits).scale.clock.wording if basis.concessions else None
    for concession in basis.concessions:
        if concession.kind != replan_pb2.CONCESSION_KIND_ORDER_LATE:
            answer.concessions.append(concession)
        elif wording and (late := lateness.get(concession.order)):
            answer.concessions.append(late_order(concession.order, late, wording))
    return pb.PlantPlan(answer=answer, violations=verdict.violations)


def concede(instance: Instance, concessions: Iterable[replan_pb2.Concession]) -> None:
    """Lets its orders be late, or wait too long, where these say so."""
    orders = {order.id: order for order in instance.orders}
    for concession in (each for each in concessions if each.order in orders):
        if concession.kind == replan_pb2.CONCESSION_KIND_ORDER_LATE:
            orders[concession.order].allow_late = True
        elif concession.kind == replan_pb2.CONCESSION_KIND_WAIT_WAIVED:
            orders[concession.order].waived_waits.append(concession.step)
