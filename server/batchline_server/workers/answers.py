"""Turns what came of a task into a response, even if its process was stopped or died."""

from typing import TypeVar

from google.protobuf.message import Message

from batchline.field_errors import InvalidInputError
from batchline.v1 import report_pb2
from batchline_server import metrics
from batchline_server.errors import RefusalError
from batchline_server.outlines import Outlined, pb, read_outline
from batchline_server.spools import Spool
from batchline_server.workers.process import Task
from batchline_server.workers.wire import Kind

M = TypeVar("M", bound=Message)

STARVED_BELOW = 0.5  # of one core

_CAUSES = {
    pb.STOP_REASON_TIME_LIMIT: "{worker} passed its time limit",
    pb.STOP_REASON_DEADLINE: "the call's deadline came",
    pb.STOP_REASON_CANCELLED: "the call was cancelled",
    pb.STOP_REASON_SHUTDOWN: "the server is shutting down",
    pb.STOP_REASON_MEMORY_LIMIT: "{worker} passed its memory cap (--max-memory-mb)",
    pb.STOP_REASON_CRASHED: "{worker}'s process died",
}
_CONVERSIONS = (Kind.DECODE, Kind.ENCODE, Kind.VALIDATE, Kind.RENDER_PLAN, Kind.RENDER_JOB)
_REASONS = {
    pb.STOP_REASON_TIME_LIMIT: "TIME_LIMIT",
    pb.STOP_REASON_DEADLINE: "DEADLINE_PASSED",
    pb.STOP_REASON_CANCELLED: "CALL_CANCELLED",
    pb.STOP_REASON_SHUTDOWN: "SHUTTING_DOWN",
    pb.STOP_REASON_MEMORY_LIMIT: "MEMORY_LIMIT",
    pb.STOP_REASON_CRASHED: "PROCESS_DIED",
}


def cause_of(task: Task) -> str:
    """Why a task was cut short, as part of a sentence."""
    worker = "the converter" if task.kind in _CONVERSIONS else "the solver"
    cause = _CAUSES[task.interruption or pb.STOP_REASON_CRASHED]
    return task.disk_fault or cause.format(worker=worker)


def answer_of(task: Task) -> Spool:
    """For a task that has no progress to fall back on."""
    if task.errors:
        raise InvalidInputError(task.errors)
    if not task.answered:
        raise _no_answer(task)
    return task.best


def response_of(task: Task, response_type: type[M]) -> Outlined[M]:
    """The answer, or else the last progress with the reason why nothing more came."""
    if task.errors:
        raise InvalidInputError(task.errors)
    return best_of(task, response_type).changed(lambda response: _explain_end(response, task))


def best_of(task: Task, response_type: type[M]) -> Outlined[M]:
    return Outlined(read_outline(bytes(task.outline), response_type), task.best)


def brings_plan(request: pb.SolveRequest) -> bool:
    return request.HasField("starting_plan") or request.HasField("update")


def count_solve(response: pb.SolveResponse) -> None:
    if response.status:
        status, reason = pb.Status.Name(response.status), pb.StopReason.Name(response.stop_reason)
        metrics.SOLVES.labels(status, reason).inc()


def _explain_end(response: Message, task: Task) -> None:
    solves = _solves_in(response)
    if reason := task.interruption:
        if not solves and not task.answered:
            raise _no_answer(task)
        for solve in solves:
            # The process knows only that it was told to stop, not why.
            if solve.stop_reason == pb.STOP_REASON_CANCELLED:
                solve.stop_reason = reason
            elif not solve.stop_reason and not task.answered:
                _cut_short(solve, task, reason)
    for solve in solves:
        _say_if_starved(solve, task)


def _no_answer(task: Task) -> RefusalError:
    reason = _REASONS[task.interruption or pb.STOP_REASON_CRASHED]
    message = f"there is no answer: {cause_of(task)}"
    return RefusalError("DISK_FAULT" if task.disk_fault else reason, message)


def _say_if_starved(solve: pb.SolveResponse, task: Task) -> None:
    """Or the planner would look for the fault in the plant."""
    timed_out = solve.stop_reason in (pb.STOP_REASON_TIME_LIMIT, pb.STOP_REASON_DEADLINE)
    used, seconds = task.processor_seconds, task.seconds_run()
    if solve.status != pb.STATUS_NOT_FOUND or not timed_out or used is None:
        return
    # Processor time is counted in hundredths of a second, too coarsely for less.
    if seconds >= 0.2 and used < STARVED_BELOW * seconds:
        message = (
            f"The server's machine was busy: in {seconds:.1f} s the solver got {used:.1f} s of "
            "processor time. Try again when it is less busy, or with a longer time limit."
        )
        solve.diagnosis.findings.add(code=report_pb2.FINDING_CODE_NOT_FOUND, message=message)


def _solves_in(response: Message) -> list[pb.SolveResponse]:
    match response:
        case pb.SolveResponse():
            return [response]
        case pb.PromiseResponse():
            return [response.plan]
        case pb.ReplanResponse():
            return [response.response]
        case pb.CompareResponse():
            return [result.response for result in response.results]
    return []


def _cut_short(solve: pb.SolveResponse, task: Task, reason: "pb.StopReason.ValueType") -> None:
    solve.stop_reason = reason
    if task.kind is not Kind.COMPARE:  # whose contenders each have a time of their own
        solve.solve_time.FromMicroseconds(round(1e6 * task.seconds_run()))
    solve.notes.append(f"Stopped early: {cause_of(task)}.")
    if not solve.status:
        solve.status = pb.STATUS_NOT_FOUND
    if solve.status == pb.STATUS_NOT_FOUND and not solve.diagnosis.findings:
        message = f"No schedule had been found when {cause_of(task)}."
        solve.diagnosis.findings.add(code=report_pb2.FINDING_CODE_NOT_FOUND, message=message)
