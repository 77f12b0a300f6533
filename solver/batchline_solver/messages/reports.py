"""Writes what is known of a plan into a response: its batches, metrics and reports."""

from collections.abc import Iterable
from typing import TypeAlias

from batchline.v1 import report_pb2, schedule_pb2
from batchline.v1 import scheduler_service_pb2 as service
from batchline_solver.explanations.findings import Finding
from batchline_solver.explanations.plan_report import PlanReport
from batchline_solver.explanations.resource_usage import ResourceLevel
from batchline_solver.messages.basis import write_basis
from batchline_solver.messages.reading import Reading
from batchline_solver.model import Problem

Response: TypeAlias = service.SolveResponse | service.EvaluateResponse

_LARGEST = 2**63 - 1


def write_batches(
    schedule: schedule_pb2.Schedule,
    reading: Reading,
    problem: Problem,
    about: PlanReport,
    positions: Iterable[int],
) -> None:
    """Write the plan's basis, and its batches at these positions, in this order."""
    plan, setups, slacks, clock = about.audit.plan, about.audit.setups, about.slacks, reading.clock
    machines, orders = problem.machines, problem.orders
    # Fixed batches come back with their lots as they were sent.
    fixed = dict(zip(problem.fixed, reading.instance.fixed_batches, strict=True))
    write_basis(schedule, reading, problem)
    add_batch, in_seconds = schedule.batches.add, clock.in_seconds
    for position in positions:
        machine, start, end, lots = batch = plan[position]
        # Setting fields one by one is faster than passing them as keywords.
        message = add_batch()
        message.machine = machines[machine].id
        message.start = start
        message.end = end
        message.setup = setups[position]
        if (slack := slacks[position]) is not None:
            message.slack = slack
        if fixed and batch in fixed:
            message.lots.extend(fixed[batch].lots)
        else:
            for order, step, quantity in lots:
                lot = message.lots.add()
                lot.order = orders[order].id
                lot.step = step
                lot.quantity = quantity
        if in_seconds:
            message.start_time.seconds = in_seconds[0] + start * in_seconds[1]
            message.end_time.seconds = in_seconds[0] + end * in_seconds[1]
        elif clock.dated:
            clock.stamp(message.start_time, start)
            clock.stamp(message.end_time, end)


def write_reports(
    response: Response, reading: Reading, problem: Problem, about: PlanReport
) -> None:
    """Write the metrics, the bottleneck, and a report on each order, machine and the like."""
    audit = about.audit
    objective = problem.objective(audit.metrics)
    # Without a weight, lead time is not among the sums that reading keeps within 64 bits.
    metrics = audit.metrics._replace(lead_time=min(audit.metrics.lead_time, _LARGEST))
    response.metrics.CopyFrom(schedule_pb2.Metrics(objective=objective, **metrics._asdict()))
    _write_orders(response, reading, problem, about)
    _write_machines(response, problem, about)
    _write_resources(response, problem, about)
    _write_energy(response, reading, problem, about)
    response.bottleneck = about.busiest_stage
    if about.bottleneck is not None:
        response.bottleneck_detail.CopyFrom(report_pb2.Bottleneck(**about.bottleneck._asdict()))


def write_finding(message: report_pb2.Finding, finding: Finding) -> None:
    """Fill in the message from the finding."""
    message.code = report_pb2.FindingCode.Value(f"FINDING_CODE_{finding.code.name}")
    message.message = finding.message
    message.orders.extend(finding.orders)
    message.item, message.stage, message.machine = finding.item, finding.stage, finding.machine
    message.resource = finding.resource


def _write_orders(
    response: Response, reading: Reading, problem: Problem, about: PlanReport
) -> None:
    clock, reasons, custom_fields = reading.clock, about.late_reasons, reading.book.custom_fields
    for index in reading.book.as_listed():
        order, span = problem.orders[index], about.audit.orders[index]
        if span is None:
            continue
        report = response.orders.add()
        report.order, report.due = order.id, order.due
        report.start, report.completion, report.lateness, _, report.shortfall, _ = span
        if clock.dated:
            clock.stamp(report.start_time, span.start)
            clock.stamp(report.completion_time, span.completion)
        if order.id in custom_fields:
            report.custom_fields.update(custom_fields[order.id])
        if span.lateness and index in reasons:
            write_finding(report.late_reason, reasons[index])


def _write_machines(response: Response, problem: Problem, about: PlanReport) -> None:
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
            report.closed.add(start=start, end=end)
        for start, end in usage.downtime:
            report.downtime.add(start=start, end=end)
        for start, end in usage.paused:
            report.paused.add(start=start, end=end)
        for start, end in usage.blocked:
            report.blocked.add(start=start, end=end)


def _write_resources(response: Response, problem: Problem, about: PlanReport) -> None:
    for resource, usage in zip(problem.resources, about.resource_usages, strict=True):
        report = response.resources.add(resource=resource.id, utilisation=usage.utilisation)
        _write_levels(report, usage.levels)
    for stage, levels in about.storage_usages:
        _write_levels(response.storage.add(stage=problem.stages[stage].id), levels)


def _write_levels(
    report: report_pb2.ResourceReport | report_pb2.StorageReport, levels: list[ResourceLevel]
) -> None:
    report.peak = min(max([level.used for level in levels]), _LARGEST)
    for start, supply, used in levels:
        level = report.levels.add()
        level.start, level.supply, level.used = start, supply, min(used, _LARGEST)


def _write_energy(
    response: Response, reading: Reading, problem: Problem, about: PlanReport
) -> None:
    if not any(machine.power or machine.idle_power for machine in problem.machines):
        return
    report = response.energy
    report.energy = min(sum([use.energy for use in about.audit.machines]), _LARGEST)
    for start, price in about.prices if reading.instance.tariffs else ():
        report.prices.add(start=start, price=price)
    for finding in about.cheaper_hours:
        write_finding(report.cheaper_hours.add(), finding)
