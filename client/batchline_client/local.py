"""The transport that needs no server: it calls the solver and the plant's record in process."""

import math
import threading
import time
from collections.abc import Callable, Generator
from concurrent.futures import Future, wait
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from batchline_client.errors import InterruptedCall, ServerError
from batchline_client.remote.rpc import BlockingTransport, Result, Rpc

_SECONDS_TO_STOP = 3
_POLL_SECONDS = 0.1  # a signal does not always end an endless wait
_SOLVING = ("Solve", "Compare", "Promise", "Replan")


class LocalTransport(BlockingTransport):
    def __init__(self, path: Path | None, announce: Callable[[str], None]) -> None:
        self._announce = announce
        self._closed = threading.Event()
        self._record = None
        if path is not None:
            from batchline_client.local_record import LocalRecord  # loads the database's libraries

            self._record = LocalRecord(path, announce)

    def close(self) -> None:
        self._closed.set()
        if self._record:
            self._record.close()

    def unary(self, rpc: Rpc[Result]) -> Result:
        if rpc.method in _SOLVING:
            return self.last(rpc)
        if rpc.method == "Evaluate":
            from batchline_solver import api

            request: Any = rpc.request
            return rpc.unwrap(api.evaluate(request))
        if self._record and self._record.offers(rpc.method):
            return rpc.unwrap(self._record.call(rpc.method, rpc.request))
        raise _not_local(rpc)

    def stream(self, rpc: Rpc[Result]) -> Generator[Result, None, None]:
        from batchline_solver import api

        request: Any = rpc.request
        deadline = math.inf if rpc.timeout is None else time.monotonic() + rpc.timeout
        if rpc.method == "StreamSolve":
            yield from self._solving(api.solve, request.request, deadline, streams=True)
        elif rpc.method in _SOLVING:
            function = getattr(api, rpc.method.lower())
            yield from map(rpc.unwrap, self._solving(function, request, deadline, streams=False))
        elif self._record and rpc.method == "WatchPlant":
            yield from map(rpc.unwrap, self._record.watch(request.name, deadline))
        else:
            raise _not_local(rpc)

    def _solving(
        self, function: Callable[..., Any], request: Any, deadline: float, *, streams: bool
    ) -> Generator[Any, None, None]:
        """Works in another thread, because native code in this one would hold up Ctrl-C."""
        from batchline_solver import api

        left = threading.Event()
        call = api.Call(
            deadline=deadline,
            cancelled=lambda: left.is_set() or self._closed.is_set(),
            announce=self._announce,
        )
        outcome: Future[Any] = Future()
        answers: SimpleQueue[Any] = SimpleQueue()

        def work() -> None:
            try:
                outcome.set_result(function(request, call, answers.put if streams else None))
            except BaseException as error:
                outcome.set_exception(error)
            answers.put(None)

        thread = threading.Thread(target=work, daemon=True)
        thread.start()
        try:
            while True:
                with suppress(Empty):
                    if (answer := answers.get(timeout=_POLL_SECONDS)) is None:
                        break
                    yield answer
        except KeyboardInterrupt:
            left.set()
            if not wait([outcome], _SECONDS_TO_STOP).done:
                raise
            thread.join()
            raise InterruptedCall(outcome.result()) from None
        finally:
            left.set()
        thread.join()
        yield outcome.result()


def _not_local(rpc: Rpc[Result]) -> ServerError:
    is_of_plants = rpc.request.DESCRIPTOR.file.name.endswith("plant_service.proto")
    need = 'a file, as in Client.local("plant.db")' if is_of_plants else "a server"
    return ServerError("UNIMPLEMENTED", f"{rpc.method} needs {need}")
