"""Turns what came of a task into a response, even if its process was stopped or died."""

from typing import TypeVar

from google.protobuf.message import Message
from grpc import StatusCode

from batchline.field_errors import InvalidInputError
from batchline.v1 import report_pb2
from batchline.v1 import scheduler_service_pb2 as pb
from batchline_server import metrics
from batchline_server.errors import RefusalError
from batchline_server.workers.process import Task
from batchline_server.workers.wire import Kind

M = TypeVar("M", bound=Message)

CAUSES = {
    pb.STOP_REASON_TIME_LIMIT: "the solver passed its time limit",
    pb.STOP_REASON_DEADLINE: "the call's deadline came",
    pb.STOP_REASON_CANCELLED: "the call was cancelled",
    pb.STOP_REASON_SHUTDOWN: "the server is shutting down",
    pb.STOP_REASON_MEMORY_LIMIT: "the solver passed its memory cap (--max-memory-mb)",
    pb.STOP_REASON_CRASHED: "the solver's process died",
}
_CODES = {
    pb.STOP_REASON_DEADLINE: StatusCode.DEADLINE_EXCEEDED,
    pb.STOP_REASON_TIME_LIMIT: StatusCode.RESOURCE_EXHAUSTED,
    pb.STOP_REASON_MEMORY_LIMIT: StatusCode.RESOURCE_EXHAUSTED,
}


def response_of(task: Task, response_type: type[M]) -> M:
    """The answer, or else the last progress with the reason why nothing more came."""
    if task.errors:
        raise InvalidInputError(task.errors)
    response = response_type.FromString(task.best or b"")
    if reason := task.interruption:
        solves = _solves_in(response)
        if not solves and not task.answered:
            code = _CODES.get(reason, StatusCode.UNAVAILABLE)
            raise RefusalError(code, f"there is no answer: {CAUSES[reason]}")
        for solve in solves:
            # The process knows only that it was told to stop, not why.
            if solve.stop_reason == pb.STOP_REASON_CANCELLED:
                solve.stop_reason = reason
            elif not solve.stop_reason and not task.answered:
                _cut_short(solve, task, reason)
    return response


def count_solve(response: pb.SolveResponse) -> None:
    if response.status:
        status, reason = pb.Status.Name(response.status), pb.StopReason.Name(response.stop_reason)
        metrics.SOLVES.labels(status, reason).inc()


def _solves_in(response: Message) -> list[pb.SolveResponse]:
    match response:
        case pb.SolveResponse():
            return [response]
        case pb.PromiseResponse():
            return [response.plan]
        case pb.CompareResponse():
            return [result.response for result in response.results]
    return []


def _cut_short(solve: pb.SolveResponse, task: Task, reason: "pb.StopReason.ValueType") -> None:
    solve.stop_reason = reason
    if task.kind is not Kind.COMPARE:  # whose contenders each have a time of their own
        solve.solve_time.FromMicroseconds(round(1e6 * task.seconds_run()))
    solve.notes.append(f"Stopped early: {CAUSES[reason]}.")
    if not solve.status:
        solve.status = pb.STATUS_NOT_FOUND
    if solve.status == pb.STATUS_NOT_FOUND and not solve.diagnosis.findings:
        message = f"No schedule had been found when {CAUSES[reason]}."
        solve.diagnosis.findings.add(code=report_pb2.FINDING_CODE_NOT_FOUND, message=message)
