"""Writes what is known of a plan into a response: its batches, metrics and reports."""

from collections.abc import Iterable
from typing import TypeAlias

from batchline.v1 import report_pb2, schedule_pb2
from batchline.v1 import scheduler_service_pb2 as service
from batchline_solver.checker import Audit
from batchline_solver.explanations.findings import Finding
from batchline_solver.explanations.plan_report import PlanReport
from batchline_solver.messages.clock import Clock
from batchline_solver.messages.reading import Reading
from batchline_solver.model import FIRST_TICK, Problem

Response: TypeAlias = service.SolveResponse | service.EvaluateResponse


def write_batches(
    schedule: schedule_pb2.Schedule,
    reading: Reading,
    problem: Problem,
    audit: Audit,
    positions: Iterable[int],
) -> None:
    plan, setups, clock = audit.plan, audit.setups, reading.clock
    machines, orders = problem.machines, problem.orders
    # Fixed batches come back with their lots as they were sent.
    fixed = dict(zip(problem.fixed, reading.instance.fixed_batches, strict=True))
    schedule.SetInParent()
    add_batch = schedule.batches.add
    for position in positions:
        machine, start, end, lots = batch = plan[position]
        # Setting fields one by one is faster than passing them as keywords.
        message = add_batch()
        message.machine = machines[machine].id
        message.start = start
        message.end = end
        message.setup = setups[position]
        if fixed and batch in fixed:
            message.lots.extend(fixed[batch].lots)
        else:
            for order, step, quantity in lots:
                lot = message.lots.add()
                lot.order = orders[order].id
                lot.step = step
                lot.quantity = quantity
        if clock.dated:
            clock.stamp(message.start_time, start)
            clock.stamp(message.end_time, end)


def write_reports(response: Response, clock: Clock, problem: Problem, about: PlanReport) -> None:
    audit = about.audit
    objective = problem.objective(audit.metrics)
    response.metrics.CopyFrom(schedule_pb2.Metrics(objective=objective, **audit.metrics._asdict()))
    _write_orders(response, clock, problem, about)
    _write_machines(response, problem, about)


def write_finding(message: report_pb2.Finding, finding: Finding) -> None:
    message.code = report_pb2.FindingCode.Value(f"FINDING_CODE_{finding.code.name}")
    message.message = finding.message
    message.orders.extend(finding.orders)
    message.item, message.stage, message.machine = finding.item, finding.stage, finding.machine


def _write_orders(response: Response, clock: Clock, problem: Problem, about: PlanReport) -> None:
    audit, reasons = about.audit, about.late_reasons
    for index, (order, span) in enumerate(zip(problem.orders, audit.orders, strict=True)):
        if span is None:
            continue
        report = response.orders.add()
        report.order, report.due = order.id, order.due
        report.start, report.completion, report.lateness, _, report.shortfall = span
        if clock.dated:
            clock.stamp(report.start_time, span.start)
            clock.stamp(report.completion_time, span.completion)
        if span.lateness and index in reasons:
            write_finding(report.late_reason, reasons[index])


def _write_machines(response: Response, problem: Problem, about: PlanReport) -> None:
    response.bottleneck = about.bottleneck
    for machine, use, usage in zip(
        problem.machines, about.audit.machines, about.usages, strict=True
    ):
        report = response.machines.add()
        report.machine, report.stage = machine.id, problem.stages[machine.stage].id
        report.batches = batches = len(use.positions)
        report.machine_time, report.setup_time = use.machine_time, use.setup_time
        report.utilisation = usage.busy and usage.busy / usage.available
        report.fill = batches and use.load / (batches * machine.capacity)
        for start, end in usage.closed:
            report.closed.add(start=max(start, FIRST_TICK), end=end)
