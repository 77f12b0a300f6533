"""Has a server solve the proposals of a record that is kept on this computer."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, cast

from batchline.v1 import scheduler_service_pb2 as pb
from batchline_client import Client, errors, requests
from batchline_plant.service import SolverFailedError
from batchline_solver import api

_POLL_SECONDS = 0.05
_NAMES = {solver: name for name, solver in requests.SOLVERS.items()}


class RemoteSolver:
    """Each call has a connection of its own, since closing that is what stops it."""

    def __init__(self, connect: Callable[[], Client], timeout: float | None) -> None:
        self._connect, self._timeout = connect, timeout
        connect().close()  # flags that are wrong are refused before the first solve

    def solve(self, request: pb.SolveRequest, call: api.Call) -> pb.SolveResponse:
        """If the call is cancelled, the answer is the best so far."""
        options = cast(requests.SolveOptions, _budget(request.budget))
        options["solver"] = cast(requests.SolverName, _NAMES.get(request.solver, "auto"))
        options["best_effort"] = request.best_effort
        options["update"] = request.update if request.HasField("update") else None
        best = None
        try:
            with self._stoppable(call) as client:
                for best in client.stream_solve(request.instance, timeout=self._timeout, **options):
                    requests.check_replanned(options, best)
        except SolverFailedError:
            if not (call.cancelled() and best):
                raise
            best.stop_reason = pb.STOP_REASON_CANCELLED
        return best or pb.SolveResponse()

    def promise(self, request: pb.PromiseRequest, call: api.Call) -> pb.PromiseResponse:
        """As the solver's own."""
        with self._stoppable(call) as client:
            return client.promise(
                request.instance,
                request.order,
                current_plan=request.current_plan,
                pins=request.pins,
                frozen_period=request.frozen_period,
                timeout=self._timeout,
                **_budget(request.budget),
            )

    @contextmanager
    def _stoppable(self, call: api.Call) -> Iterator[Client]:
        client, ended = self._connect(), threading.Event()

        def close_when_told() -> None:
            while not (ended.wait(_POLL_SECONDS) or call.cancelled()):
                pass
            client.close()

        threading.Thread(target=close_when_told, daemon=True).start()
        try:
            yield client
        except (errors.ServerError, ValueError) as error:  # a closed channel raises the latter
            if call.cancelled():
                raise SolverFailedError("It was stopped before there was an answer.") from None
            if not isinstance(error, errors.ServerError):
                raise
            raise SolverFailedError(_in_words(error)) from None
        finally:
            ended.set()


def _budget(budget: pb.Budget) -> requests.BudgetOptions:
    options: dict[str, Any] = {field.name: value for field, value in budget.ListFields()}
    if budget.HasField("time_limit"):
        options["time_limit"] = budget.time_limit.ToNanoseconds() / 1e9
    return cast(requests.BudgetOptions, options)


def _in_words(error: errors.ServerError) -> str:
    if isinstance(error, errors.AuthenticationError):
        return "The server that solves does not take this board's API key."
    if isinstance(error, errors.DeadlineError):
        return "The server that solves did not answer in time."
    if error.reason or error.code == "UNIMPLEMENTED":
        return f"The server that solves said: {error.message}."
    return "The server that solves cannot be reached. Try again once it is back."
