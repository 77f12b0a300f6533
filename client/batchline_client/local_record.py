"""Hosts the plants of one file in this process, and solves their proposals in threads."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from google.protobuf.message import Message
from sqlalchemy.exc import DBAPIError

from batchline.v1 import plant_service_pb2 as pb
from batchline.v1.plant_pb2 import PLAN_STATE_SOLVING
from batchline_client import errors
from batchline_plant.errors import RefusedError
from batchline_plant.service import LinkCaller, OtherSolver, PlantService, ProposalKey
from batchline_plant.store.database import open_file
from batchline_solver import api

_SECONDS_BETWEEN_LOOKS, _SECONDS_TO_STOP = 0.2, 3
_METHODS = pb.DESCRIPTOR.services_by_name["PlantService"].methods_by_name


class LocalPlants:
    """Its calls fail as the use cases do, or with an OSError if the file cannot be used."""

    def __init__(
        self,
        path: Path,
        announce: Callable[[str], None],
        clock: Callable[[], float] = time.time,
        solver: OtherSolver | None = None,
    ) -> None:
        self._path, self._database, self._solver = path, open_file(path), solver
        self._service = PlantService(self._database, planner=self._start, clock=clock)
        self.closed = threading.Event()
        self._call = api.Call(cancelled=self.closed.is_set, announce=announce)
        self._starting = threading.Lock()
        self._solving: dict[ProposalKey, threading.Thread] = {}
        self._unstored: dict[ProposalKey, DBAPIError] = {}  # for whoever waits for these

    def call(self, method: str, request: Message, key: str = "") -> Any:
        with self._using_file():
            response: Any = self._service.call(method, request, key)
            if method == "GetPlan" and response.plan.state == PLAN_STATE_SOLVING:
                self._pick_up(int(response.plan.name.rpartition("/")[2]))
            return response

    def sequence(self, name: str, key: str = "") -> int:
        with self._using_file():
            return self._service.sequence(name, key)

    def link_caller(self, secret: str) -> LinkCaller | None:
        with self._using_file():
            return self._service.link_caller(secret)

    def close(self) -> None:
        """A proposal that this cuts short stays unsolved, until someone reads it."""
        self.closed.set()
        give_up = time.monotonic() + _SECONDS_TO_STOP
        for thread in list(self._solving.values()):
            thread.join(max(0, give_up - time.monotonic()))
        self._database.close()

    def _pick_up(self, number: int) -> None:
        """The process that proposed it may be gone. If it is not, the first answer counts."""
        for proposal in self._service.unsolved():
            if proposal.plan == number:
                if failure := self._unstored.pop(proposal, None):
                    raise failure
                self._start(proposal)

    def _start(self, proposal: ProposalKey) -> None:
        with self._starting:
            self._solving = {key: run for key, run in self._solving.items() if run.is_alive()}
            if proposal not in self._solving:
                thread = threading.Thread(target=self._solve, args=[proposal], daemon=True)
                thread.start()
                self._solving[proposal] = thread

    def _solve(self, proposal: ProposalKey) -> None:
        try:
            self._service.solve(proposal, self._call, self._solver)
        except Exception as error:
            try:
                self._service.fail(proposal, f"Solving failed: {type(error).__name__}: {error}")
            except DBAPIError as unstored:
                self._unstored[proposal] = unstored

    @contextmanager
    def _using_file(self) -> Iterator[None]:
        try:
            yield
        except DBAPIError as error:
            raise OSError(f"{self._path} cannot be used: {error.orig}") from None


class LocalRecord:
    """The same plants for the Python client, with the errors that a server would cause."""

    def __init__(self, path: Path, announce: Callable[[str], None]) -> None:
        self._plants = LocalPlants(path, announce)

    def offers(self, method: str) -> bool:
        return method in _METHODS

    def call(self, method: str, request: Message) -> Any:
        with _typed_errors():
            return self._plants.call(method, request)

    def watch(self, plant: str, deadline: float) -> Iterator[pb.WatchPlantResponse]:
        seen = None
        while not self._plants.closed.is_set():
            if time.monotonic() >= deadline:
                raise errors.DeadlineError("DEADLINE_EXCEEDED", "the timeout ran out")
            with _typed_errors():
                sequence = self._plants.sequence(plant)
            if sequence != seen:
                seen = sequence
                yield pb.WatchPlantResponse(sequence=sequence)
            self._plants.closed.wait(_SECONDS_BETWEEN_LOOKS)

    def close(self) -> None:
        self._plants.close()


@contextmanager
def _typed_errors() -> Iterator[None]:
    try:
        yield
    except RefusedError as refused:
        kind = errors.REFUSALS.get(refused.reason, errors.RefusedError)
        raise kind(refused.code, refused.message) from None
    except OSError as error:
        raise errors.UnavailableError("UNAVAILABLE", str(error)) from None
