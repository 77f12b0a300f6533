"""The scheduler's calls as the board needs them: with progress, and stopped from another thread."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Protocol

from batchline.v1 import scheduler_service_pb2 as pb
from batchline.v1.instance_pb2 import Instance, Order
from batchline.v1.schedule_pb2 import Schedule
from batchline_client import requests
from batchline_client.errors import ServerError
from batchline_client.requests import BudgetOptions, SolveOptions

if TYPE_CHECKING:
    from batchline_client import Client

_POLL_SECONDS = 0.05


class Watch:
    """Shared by a call and whoever waits for it."""

    def __init__(self) -> None:
        self.stop = threading.Event()
        self.best: pb.SolveResponse | None = None
        self.remark = ""  # about a long wait

    def keep(self, answer: pb.SolveResponse) -> None:
        self.best = answer

    def announce(self, remark: str) -> None:
        self.remark = remark


class Calls(Protocol):
    def evaluate(self, instance: Instance, plan: Schedule) -> pb.EvaluateResponse: ...

    def solve(
        self, instance: Instance, options: SolveOptions, watch: Watch
    ) -> pb.SolveResponse: ...

    def promise(
        self,
        instance: Instance,
        order: Order,
        plan: Schedule | None,
        budget: BudgetOptions,
        watch: Watch,
    ) -> pb.PromiseResponse: ...


class LocalCalls:
    def __init__(self) -> None:
        from batchline_solver import api

        self._api = api

    def evaluate(self, instance: Instance, plan: Schedule) -> pb.EvaluateResponse:
        return self._api.evaluate(pb.EvaluateRequest(instance=instance, schedule=plan))

    def solve(self, instance: Instance, options: SolveOptions, watch: Watch) -> pb.SolveResponse:
        call = self._api.Call(cancelled=watch.stop.is_set, announce=watch.announce)
        return self._api.solve(requests.solve_request(instance, **options), call, watch.keep)

    def promise(
        self,
        instance: Instance,
        order: Order,
        plan: Schedule | None,
        budget: BudgetOptions,
        watch: Watch,
    ) -> pb.PromiseResponse:
        call = self._api.Call(cancelled=watch.stop.is_set, announce=watch.announce)
        return self._api.promise(requests.promise_request(instance, order, plan, budget), call)


class RemoteCalls:
    def __init__(self, connect: Callable[[], "Client"], timeout: float | None) -> None:
        self._connect, self._timeout = connect, timeout
        self._client = connect()

    def evaluate(self, instance: Instance, plan: Schedule) -> pb.EvaluateResponse:
        # The board waits for this call, so a server that hangs must not hang it for good.
        return self._client.evaluate(instance, plan, timeout=self._timeout or 60)

    def solve(self, instance: Instance, options: SolveOptions, watch: Watch) -> pb.SolveResponse:
        with self._stoppable(watch) as client:
            for answer in client.stream_solve(instance, timeout=self._timeout, **options):
                requests.check_replanned(options, answer)
                watch.keep(answer)
        return answer

    def promise(
        self,
        instance: Instance,
        order: Order,
        plan: Schedule | None,
        budget: BudgetOptions,
        watch: Watch,
    ) -> pb.PromiseResponse:
        with self._stoppable(watch) as client:
            return client.promise(
                instance, order, current_plan=plan, timeout=self._timeout, **budget
            )

    @contextmanager
    def _stoppable(self, watch: Watch) -> Iterator["Client"]:
        """A connection of the call's own, since closing it is what cancels the call."""
        client, ended = self._connect(), threading.Event()

        def close_when_told() -> None:
            while not (ended.wait(_POLL_SECONDS) or watch.stop.is_set()):
                pass
            client.close()

        threading.Thread(target=close_when_told, daemon=True).start()
        try:
            yield client
        except ValueError:  # how gRPC refuses a call on a closed channel
            if not watch.stop.is_set():
                raise
            raise ServerError("CANCELLED", "stopped on request") from None
        finally:
            ended.set()
