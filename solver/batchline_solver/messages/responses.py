"""Builds the responses of Solve, Evaluate and Promise."""

from itertools import chain

from batchline.field_errors import FieldError, InvalidInputError
from batchline.ticks import SECOND
from batchline.v1 import report_pb2, schedule_pb2
from batchline.v1 import scheduler_service_pb2 as service
from batchline_solver.checker import Audit
from batchline_solver.engine.answer import Answer, Status
from batchline_solver.engine.call import StopReason, Stopwatch
from batchline_solver.engine.promising import Quote
from batchline_solver.explanations.findings import Diagnosis
from batchline_solver.explanations.plan_report import PlanReport
from batchline_solver.messages import plan_state
from batchline_solver.messages.bounds import bound_messages
from batchline_solver.messages.chances import write_chances
from batchline_solver.messages.clock import Clock
from batchline_solver.messages.reading import Reading
from batchline_solver.messages.reports import write_batches, write_finding, write_reports
from batchline_solver.messages.units import decimals_gained
from batchline_solver.model import LAST_TICK, Problem

_STATUSES = {status: service.Status.Value(f"STATUS_{status.name}") for status in Status}
_STOP_REASONS = {stop: service.StopReason.Value(f"STOP_REASON_{stop.name}") for stop in StopReason}


def solve_response(
    reading: Reading, problem: Problem, answer: Answer, stopwatch: Stopwatch
) -> service.SolveResponse:
    """The answer as a message, with ids for indices and with dates beside ticks."""
    response = _plan_or_diagnosis(reading, problem, answer)
    _write_verdict(response, reading, problem, answer, stopwatch)
    return response


def _plan_or_diagnosis(reading: Reading, problem: Problem, answer: Answer) -> service.SolveResponse:
    response = service.SolveResponse()
    if answer.audit is not None and answer.report is not None:
        by_machine = chain.from_iterable([use.positions for use in answer.audit.machines])
        write_batches(response.schedule, reading, problem, answer.report, by_machine)
        write_reports(response, reading, problem, answer.report)
    if answer.diagnosis is not None:
        _write_diagnosis(response.diagnosis, reading.clock, problem, answer.diagnosis)
    return response


class ResponseWriter:
    """A plan is written once, however often its bound moves."""

    def __init__(self, reading: Reading, problem: Problem, stopwatch: Stopwatch) -> None:
        self._reading, self._problem, self._stopwatch = reading, problem, stopwatch
        self._audit: Audit | None = None
        self._written = service.SolveResponse()

    def write(self, answer: Answer) -> service.SolveResponse:
        """As `solve_response`. Each call returns a new message."""
        if answer.audit is None or answer.audit is not self._audit:
            self._audit = answer.audit
            self._written = _plan_or_diagnosis(self._reading, self._problem, answer)
        response = service.SolveResponse()
        response.CopyFrom(self._written)
        _write_verdict(response, self._reading, self._problem, answer, self._stopwatch)
        return response


def evaluate_response(
    reading: Reading, problem: Problem, about: PlanReport, sent: schedule_pb2.Schedule
) -> service.EvaluateResponse:
    """The verdict on the schedule `sent`. Raises InvalidInputError if its sums overflow."""
    audit = about.audit
    quantities = (lot.quantity for batch in audit.plan for lot in batch.lots)
    in_use = (level.used for usage in about.resource_usages for level in usage.levels)
    figures = (*audit.metrics, problem.objective(audit.metrics), *in_use)
    if max(map(abs, figures)) >= 2**63 or max(quantities, default=0) > LAST_TICK:
        error = FieldError("schedule", "has times or quantities too large to add up", "OVERFLOW")
        raise InvalidInputError([error])
    response = service.EvaluateResponse(feasible=not audit.violations)
    keeps_basis = sent.basis.HasField("now") and not decimals_gained(sent.basis, reading.instance)
    if keeps_basis:
        reading.state = b""  # so that none is made in vain
    elif not reading.state:
        reading.state = plan_state.carried_on(sent, reading)
    write_batches(response.schedule, reading, problem, about, range(len(audit.plan)))
    if keeps_basis:
        response.schedule.basis.CopyFrom(sent.basis)
        response.schedule.state = sent.state
    for written, as_sent in zip(response.schedule.batches, sent.batches, strict=True):
        written.load = as_sent.load
    write_reports(response, reading, problem, about)
    write_chances(response, reading, problem, audit)
    for rule, message, batch, order, machine in audit.violations:
        response.violations.add(
            rule=report_pb2.Rule.Value(f"RULE_{rule.name}"),
            message=message,
            batch=batch,
            order="" if order is None else problem.orders[order].id,
            machine="" if machine is None else problem.machines[machine].id,
        )
    return response


def promise_response(
    reading: Reading, quote: Quote, stopwatch: Stopwatch
) -> service.PromiseResponse:
    """The date found, the earliest that is possible, and the plan that meets it."""
    response = service.PromiseResponse(
        due=quote.due,
        proven_earliest=quote.due == quote.earliest_possible,
        due_lower_bound=min(quote.earliest_possible, LAST_TICK),
        plan=solve_response(reading, quote.problem, quote.answer, stopwatch),
    )
    if quote.due is not None:
        reading.clock.stamp(response.due_time, quote.due)
    return response


def _write_verdict(
    response: service.SolveResponse,
    reading: Reading,
    problem: Problem,
    answer: Answer,
    stopwatch: Stopwatch,
) -> None:
    if answer.audit and answer.stop_reason is not StopReason.UNSPECIFIED:
        write_chances(response, reading, problem, answer.audit)
    response.status = _STATUSES[answer.status]
    response.stop_reason = _STOP_REASONS[answer.stop_reason]
    response.lower_bound = answer.lower_bound
    del response.bounds[:]
    response.bounds.extend(bound_messages(answer.bounds))
    response.method = answer.method
    response.methods_run[:] = answer.methods_run
    response.started_from = answer.started_from
    response.notes[:] = answer.notes
    solve_time = response.solve_time
    solve_time.seconds, solve_time.nanos = divmod(round(stopwatch.elapsed() * SECOND), SECOND)


def _write_diagnosis(
    message: report_pb2.Diagnosis, clock: Clock, problem: Problem, diagnosis: Diagnosis
) -> None:
    for finding in diagnosis.findings:
        write_finding(message.findings.add(), finding)
    # The delays work only together, so one that no request could state rules out all.
    if all(delay.due in clock.ticks for delay in diagnosis.delays):
        for index, due in diagnosis.delays:
            order = problem.orders[index]
            delay = message.delays.add(order=order.id, delay=due - order.due, due=due)
            clock.stamp(delay.due_time, due)
