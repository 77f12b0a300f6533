"""The command's exit statuses."""

from batchline.v1 import scheduler_service_pb2 as pb

DONE, NO_PLAN, BAD_INPUT, FAILED = range(4)

_FAILURES = (pb.STOP_REASON_CRASHED, pb.STOP_REASON_MEMORY_LIMIT, pb.STOP_REASON_SHUTDOWN)


def status_of(answer: pb.SolveResponse) -> int:
    if answer.HasField("schedule"):
        return DONE
    return FAILED if answer.stop_reason in _FAILURES else NO_PLAN
