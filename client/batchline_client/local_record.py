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
from batchline_plant.service import PlantService, ProposalKey
from batchline_plant.store.database import open_file
from batchline_solver import api

_SECONDS_BETWEEN_LOOKS = 0.2
_METHODS = pb.DESCRIPTOR.services_by_name["PlantService"].methods_by_name


class LocalRecord:
    def __init__(self, path: Path, announce: Callable[[str], None]) -> None:
        self._path, self._database = path, open_file(path)
        self._service = PlantService(self._database, planner=self._start)
        self._closed = threading.Event()
        self._call = api.Call(cancelled=self._closed.is_set, announce=announce)
        self._starting = threading.Lock()
        self._solving: dict[ProposalKey, threading.Thread] = {}
        self._unstored: dict[ProposalKey, DBAPIError] = {}  # for whoever waits for these

    def offers(self, method: str) -> bool:
        return method in _METHODS

    def call(self, method: str, request: Message) -> Any:
        with self._typed_errors():
            response: Any = self._service.call(method, request, "")
            if method == "GetPlan" and response.plan.state == PLAN_STATE_SOLVING:
                self._pick_up(int(response.plan.name.rpartition("/")[2]))
            return response

    def watch(self, plant: str, deadline: float) -> Iterator[pb.WatchPlantResponse]:
        seen = None
        while not self._closed.is_set():
            if time.monotonic() >= deadline:
                raise errors.DeadlineError("DEADLINE_EXCEEDED", "the timeout ran out")
            with self._typed_errors():
                sequence = self._service.sequence(plant, "")
            if sequence != seen:
                seen = sequence
                yield pb.WatchPlantResponse(sequence=sequence)
            self._closed.wait(_SECONDS_BETWEEN_LOOKS)

    def close(self, patience: float) -> None:
        """A proposal that this cuts short stays unsolved, until someone reads it."""
        self._closed.set()
        give_up = time.monotonic() + patience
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
            self._service.solve(proposal, self._call)
        except Exception as error:
            try:
                self._service.fail(proposal, f"Solving failed: {type(error).__name__}: {error}")
            except DBAPIError as unstored:
                self._unstored[proposal] = unstored

    @contextmanager
    def _typed_errors(self) -> Iterator[None]:
        try:
            yield
        except RefusedError as refused:
            kind = errors.REFUSALS.get(refused.reason, errors.RefusedError)
            raise kind(refused.code, refused.message) from None
        except DBAPIError as error:
            problem = f"{self._path} cannot be used: {error.orig}"
            raise errors.UnavailableError("UNAVAILABLE", problem) from None
