"""The scheduler's four calls, on this computer or on a server, with progress and Ctrl-C."""

import sys
import threading
import time
from abc import ABC, abstractmethod
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from typing import TYPE_CHECKING, Any, TypeVar

from batchline.v1 import scheduler_service_pb2 as pb
from batchline.v1.instance_pb2 import Instance, Order
from batchline.v1.schedule_pb2 import Schedule
from batchline_client import requests
from batchline_client.cli.connection import connect
from batchline_client.errors import ServerError
from batchline_client.requests import BudgetOptions, ContenderName, SolveOptions, check_replanned
from batchline_client.terminal.streams import say

if TYPE_CHECKING:
    from batchline_client import Client

_SECONDS_TO_STOP = 3

_Result = TypeVar("_Result", pb.SolveResponse, pb.CompareResponse, pb.PromiseResponse)


def progress(
    activity: str, best: Callable[[], pb.SolveResponse | None] = lambda: None
) -> AbstractContextManager[object]:
    if not sys.stderr.isatty():
        return nullcontext()
    from batchline_client.terminal.progress import progress_line

    return progress_line(activity, best)


class Planner(ABC):
    _best: pb.SolveResponse | None = None
    failure: ServerError | None = None  # cut a solve short, after a plan had come

    def solve(self, instance: Instance, options: SolveOptions) -> pb.SolveResponse:
        """Gives the best plan so far if Ctrl-C or the loss of the server cuts it short."""
        began = time.monotonic()
        try:
            with progress("solving", lambda: self._best):
                return self._solve(instance, options)
        except KeyboardInterrupt:
            if self._best is None or not _has_plan(self._best):
                raise
            reason = pb.STOP_REASON_CANCELLED
        except ServerError as error:
            if self._best is None or not _has_plan(self._best):
                raise
            self.failure, reason = error, pb.STOP_REASON_CRASHED
        answer = self._best
        answer.stop_reason = answer.stop_reason or reason
        answer.solve_time.FromNanoseconds(round(1e9 * (time.monotonic() - began)))
        return answer

    @abstractmethod
    def _solve(self, instance: Instance, options: SolveOptions) -> pb.SolveResponse: ...

    @abstractmethod
    def compare(
        self, instance: Instance, solvers: Sequence[ContenderName], budget: BudgetOptions
    ) -> pb.CompareResponse: ...

    @abstractmethod
    def evaluate(self, instance: Instance, plan: Schedule) -> pb.EvaluateResponse: ...

    @abstractmethod
    def promise(
        self, instance: Instance, order: Order, plan: Schedule | None, budget: BudgetOptions
    ) -> pb.PromiseResponse: ...


@contextmanager
def planner_for(args: Namespace) -> Iterator[Planner]:
    """Deliver the answer inside the block: a server that failed halfway is reported at its end."""
    if args.server is None:
        yield LocalPlanner()
        return
    with connect(args) as client:
        planner = RemotePlanner(client, args.timeout)
        yield planner
    if planner.failure:
        raise planner.failure


class RemotePlanner(Planner):
    def __init__(self, client: "Client", timeout: float | None) -> None:
        self._client, self._timeout = client, timeout

    def _solve(self, instance: Instance, options: SolveOptions) -> pb.SolveResponse:
        stream = self._client.stream_solve(instance, timeout=self._timeout, **options)
        with closing(stream):
            for answer in stream:
                check_replanned(options, answer)
                self._best = answer
        return answer

    def compare(
        self, instance: Instance, solvers: Sequence[ContenderName], budget: BudgetOptions
    ) -> pb.CompareResponse:
        return self._client.compare(instance, solvers, timeout=self._timeout, **budget)

    def evaluate(self, instance: Instance, plan: Schedule) -> pb.EvaluateResponse:
        return self._client.evaluate(instance, plan, timeout=self._timeout)

    def promise(
        self, instance: Instance, order: Order, plan: Schedule | None, budget: BudgetOptions
    ) -> pb.PromiseResponse:
        return self._client.promise(
            instance, order, current_plan=plan, timeout=self._timeout, **budget
        )


class LocalPlanner(Planner):
    """Calls the solver in this process."""

    def __init__(self) -> None:
        from batchline_solver import api

        self._api = api
        self._cancelled = threading.Event()
        self._call = api.Call(cancelled=self._cancelled.is_set, announce=say)

    def _solve(self, instance: Instance, options: SolveOptions) -> pb.SolveResponse:
        request = requests.solve_request(instance, **options)
        return self._run(self._api.solve, request, self._call, self._keep)

    def compare(
        self, instance: Instance, solvers: Sequence[ContenderName], budget: BudgetOptions
    ) -> pb.CompareResponse:
        request = requests.compare_request(instance, solvers, budget)
        return self._run(self._api.compare, request, self._call)

    def evaluate(self, instance: Instance, plan: Schedule) -> pb.EvaluateResponse:
        return self._api.evaluate(pb.EvaluateRequest(instance=instance, schedule=plan), self._call)

    def promise(
        self, instance: Instance, order: Order, plan: Schedule | None, budget: BudgetOptions
    ) -> pb.PromiseResponse:
        request = requests.promise_request(instance, order, plan, budget)
        return self._run(self._api.promise, request, self._call)

    def _keep(self, answer: pb.SolveResponse) -> None:
        self._best = answer

    def _run(self, function: Callable[..., _Result], *arguments: Any) -> _Result:
        """Works in another thread, because native code in this one would hold up Ctrl-C."""
        outcome: Future[_Result] = Future()

        def work() -> None:
            try:
                outcome.set_result(function(*arguments))
            except BaseException as error:
                outcome.set_exception(error)

        thread = threading.Thread(target=work, daemon=True)
        thread.start()
        try:
            while not wait([outcome], 0.1).done:  # a signal does not always end an endless wait
                pass
        except KeyboardInterrupt:
            self._cancelled.set()
            if not wait([outcome], _SECONDS_TO_STOP).done or not _has_plan(outcome.result()):
                raise
        thread.join()
        return outcome.result()


def _has_plan(answer: pb.SolveResponse | pb.CompareResponse | pb.PromiseResponse) -> bool:
    """Without one, a call that Ctrl-C cut short has nothing to deliver."""
    if isinstance(answer, pb.CompareResponse):
        return any(_has_plan(result.response) for result in answer.results)
    return (answer.plan if isinstance(answer, pb.PromiseResponse) else answer).HasField("schedule")
