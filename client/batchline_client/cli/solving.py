"""Waits for a long call with a line of progress, and keeps what there is if it is cut short."""

import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from typing import TypeVar, cast

from batchline.v1 import scheduler_service_pb2 as pb
from batchline.v1.instance_pb2 import Instance
from batchline_client.cli.connection import connect
from batchline_client.errors import InterruptedCall, ServerError
from batchline_client.requests import SolveOptions, check_replanned

_Answer = TypeVar("_Answer", pb.CompareResponse, pb.PromiseResponse)


def progress(
    activity: str, best: Callable[[], pb.SolveResponse | None] = lambda: None
) -> AbstractContextManager[object]:
    if not sys.stderr.isatty():
        return nullcontext()
    from batchline_client.terminal.progress import progress_line

    return progress_line(activity, best)


@contextmanager
def solved(
    args: Namespace, instance: Instance, options: SolveOptions
) -> Iterator[pb.SolveResponse]:
    """Yields the best plan so far if Ctrl-C or the loss of the server cuts the solve short.

    Deliver the answer inside the block: a server that failed halfway is reported at its end.
    """
    best: pb.SolveResponse | None = None
    failure = None
    with connect(args) as client:
        began, stream = (
            time.monotonic(),
            client.stream_solve(instance, timeout=args.timeout, **options),
        )
        try:
            with progress("solving", lambda: best), closing(stream):
                for answer in stream:
                    check_replanned(options, answer)
                    best = answer
        except (KeyboardInterrupt, ServerError) as cause:
            if isinstance(cause, InterruptedCall) and _has_plan(cause.answer):
                best = cast(pb.SolveResponse, cause.answer)
            if best is None or not _has_plan(best):
                raise
            failure = cause if isinstance(cause, ServerError) else None
            answer = best
            if not answer.stop_reason:
                answer.stop_reason = pb.STOP_REASON_CRASHED if failure else pb.STOP_REASON_CANCELLED
                answer.solve_time.FromNanoseconds(round(1e9 * (time.monotonic() - began)))
    yield answer
    if failure:
        raise failure


def answer_of(activity: str, call: Callable[[], _Answer]) -> _Answer:
    """The call's answer, or what it had found on this computer when Ctrl-C came."""
    try:
        with progress(activity):
            return call()
    except InterruptedCall as interrupted:
        if not _has_plan(interrupted.answer):
            raise
        return cast(_Answer, interrupted.answer)


def _has_plan(answer: object) -> bool:
    """Without one, a call that was cut short has nothing to deliver."""
    if isinstance(answer, pb.CompareResponse):
        return any(_has_plan(result.response) for result in answer.results)
    if isinstance(answer, pb.PromiseResponse):
        return _has_plan(answer.plan)
    return isinstance(answer, pb.SolveResponse) and answer.HasField("schedule")
