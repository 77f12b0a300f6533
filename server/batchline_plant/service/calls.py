"""What every call goes through: one transaction, the caller's role, and its request id."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from operator import attrgetter
from typing import Any, NamedTuple

import sqlalchemy as sa
from google.protobuf.message import Message

from batchline.field_errors import InvalidInputError, quote
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc
from batchline.v1.scheduler_service_pb2 import ReplanRequest
from batchline_plant.errors import RefusedError
from batchline_plant.limits import PlantLimits
from batchline_plant.service import fields, solving
from batchline_plant.service.methods import MAKERS, METHODS
from batchline_plant.service.model import Model
from batchline_plant.service.plants import list_plants, plant_message
from batchline_plant.service.record import Context, Record, Settings
from batchline_plant.store import plans, plants, requests
from batchline_plant.store.database import Database
from batchline_plant.store.journal import Cached
from batchline_solver import api
from batchline_solver.engine.limits import Limits
from batchline_solver.messages.unknown_fields import refuse_unknown_fields
from batchline_solver.shop import storing
from batchline_solver.shop.state import Shop
from batchline_solver.support.collector import collector_paused

_PLANTS_IN_MEMORY = 16
_DELETION_CHECK_INTERVAL = 0.5  # seconds
_UNHURRIED, _DEFAULT_LIMITS, _DEFAULT_SOLVER_LIMITS = api.Call(), PlantLimits(), Limits()


class ProposalKey(NamedTuple):
    """Names a proposal for good, even if its plant is deleted and made again."""

    plant: str  # its uid
    plan: int


class _Known(NamedTuple):
    settings: Settings
    journal: Cached | None


class PlantService:
    """Threads may share it. It keeps recent plants in memory, so a process should keep one."""

    def __init__(
        self,
        database: Database,
        planner: Callable[[ProposalKey], None] = lambda _: None,
        clock: Callable[[], float] = time.time,
        limits: PlantLimits = _DEFAULT_LIMITS,
        solver_limits: Limits = _DEFAULT_SOLVER_LIMITS,
    ) -> None:
        """`planner` is told of each proposal once it is stored, and must see that it is solved."""
        self._database, self._planner, self._clock = database, planner, clock
        self._limits, self._solver_limits = limits, solver_limits
        self._known: OrderedDict[str, _Known] = OrderedDict()
        self._lock = threading.Lock()

    def call(self, method: str, request: Any, key: str = "") -> Any:
        """Any RPC but the watch. Raises InvalidInputError or RefusedError."""
        with collector_paused():
            record, response = self._call(method, request, key)
        if record and record.proposed:
            self._planner(ProposalKey(record.row.uid, record.proposed))
        return response

    def sequence(self, name: str, key: str = "") -> int:
        """What a watch sends."""
        with self._transaction(key, writes=False) as context:
            plant_id, _ = fields.plant_id_in(name, "name")
            return _allowed(
                context, plants.find(context.connection, id=plant_id), plant_id, pb.ROLE_VIEW
            ).sequence

    def unsolved(self) -> list[ProposalKey]:
        """Of all plants."""
        with self._database.reading() as connection:
            return [ProposalKey(*each) for each in plans.unsolved(connection)]

    def time_limit(self, proposal: ProposalKey) -> float:
        """Its budget in seconds, or 0 if it needs no solving."""
        with self._database.reading() as connection:
            stored = plans.PlansOfPlant(connection, proposal.plant)
            if _to_solve(stored, proposal) is None:
                return 0
            request = ReplanRequest.FromString(stored.origin(proposal.plan).request)
        try:
            return api.time_limit(request.budget, self._solver_limits)
        except InvalidInputError:  # solving it says so at once
            return 0

    def solve(self, proposal: ProposalKey, call: api.Call = _UNHURRIED) -> None:
        """Stores its answer. If the call is cancelled, it is left to be solved again."""
        with self._database.reading() as connection:
            stored = plans.PlansOfPlant(connection, proposal.plant)
            if (row := _to_solve(stored, proposal)) is None:
                return
            origin = stored.origin(row.number)
            shop = storing.decode(stored.column(row.number, "shop") or b"", Shop)
            in_force = stored.bulk(origin.plan_in_force).answer
        request = ReplanRequest.FromString(origin.request)
        is_gone = self._deletion_check(proposal)
        watched = replace(
            call, limits=self._solver_limits, cancelled=lambda: call.cancelled() or is_gone()
        )
        try:
            answer = solving.solve(
                solving.Proposal(row.summary, request, storing.restore(shop), in_force), watched
            )
        except InvalidInputError as refused:
            self.fail(
                proposal, f"The solver refused it: {fields.listed(map(str, refused.errors))}."
            )
            return
        if not call.cancelled():
            row.state = pb.PLAN_STATE_PROPOSED
            row.summary.answer.CopyFrom(solving.summary_of(answer))
            self._end_solving(proposal, row, plans.packed(pb.PlantPlan(answer=answer)))

    def fail(self, proposal: ProposalKey, sentence: str) -> None:
        """Gives up a proposal that has no answer yet."""
        with self._database.reading() as connection:
            row = _to_solve(plans.PlansOfPlant(connection, proposal.plant), proposal)
        if row:
            row.state, row.summary.failure = pb.PLAN_STATE_FAILED, sentence
            self._end_solving(proposal, row, None)

    def _call(self, method: str, request: Any, key: str) -> tuple[Record | None, Message]:
        writes = "request_id" in request.DESCRIPTOR.fields_by_name
        with self._transaction(key, writes=writes) as context:
            errors = context.errors()
            refuse_unknown_fields(request, errors)
            if writes and not fields.tag(request.request_id, "requestId", errors):
                errors.missing("requestId")
            errors.raise_if_any()
            if method == "ListPlants":
                rows, token = list_plants(context, request)
                listed = (
                    plant_message(self._record(context, row), with_model=False) for row in rows
                )
                return None, rpc.ListPlantsResponse(plants=listed, next_page_token=token)
            plant_id = _plant_id(method, request)
            row = plants.find(context.connection, lock=writes, id=plant_id)
            if not writes:
                record, response = self._run(method, request, context, row, plant_id)
            else:
                name, digest = (
                    requests.RequestId(plant_id, key, request.request_id),
                    requests.digest_of(request),
                )
                if (
                    earlier := requests.earlier_response(context.connection, name, digest)
                ) is not None:
                    return None, getattr(rpc, f"{method}Response").FromString(earlier)
                record, response = self._run(method, request, context, row, plant_id)
                if getattr(request, "validate_only", False):
                    context.connection.rollback()
                    return None, response
                plants.update(context.connection, record.row)
                requests.remember(context.connection, name, digest, response, context.clock)
        self._keep(record, is_gone=method == "DeletePlant")
        return record, response

    def _run(
        self,
        method: str,
        request: Any,
        context: Context,
        row: plants.PlantRow | None,
        plant_id: str,
    ) -> tuple[Record, Message]:
        if method in MAKERS:
            return MAKERS[method](context, request)
        record = self._record(context, _allowed(context, row, plant_id, METHODS[method].role))
        record.take_caller(request)
        return record, METHODS[method].use_case(record, request)

    @contextmanager
    def _transaction(self, key: str, *, writes: bool) -> Iterator[Context]:
        try:
            with self._database.writing() if writes else self._database.reading() as connection:
                now = round(self._clock() * 1000)
                yield Context(connection, key, now, self._limits, self._solver_limits)
        except sa.exc.IntegrityError:  # only a plant that does not exist yet has no row to lock
            raise RefusedError("PLANT_EXISTS", "another call has just made this plant") from None

    def _record(self, context: Context, row: plants.PlantRow) -> Record:
        with self._lock:
            known = self._known.get(row.uid)
        if known and known.settings.version == row.settings_version:
            return Record(context, row, known.settings, known.journal)
        plant = plants.settings_of(context.connection, row)
        settings = Settings(row.settings_version, plant, Model(plant.model, _DEFAULT_SOLVER_LIMITS))
        return Record(context, row, settings, known and known.journal)

    def _keep(self, record: Record, *, is_gone: bool) -> None:
        """Only what is committed is kept."""
        row, fold = record.row, record.journal.folded
        with self._lock:
            old = self._known.pop(row.uid, None)
            if is_gone or row.next_part is not None:
                return
            journal = Cached(row.sequence, fold) if fold else old and old.journal
            self._known[row.uid] = _Known(record.settings, journal)
            if len(self._known) > _PLANTS_IN_MEMORY:
                self._known.popitem(last=False)

    def _deletion_check(self, proposal: ProposalKey) -> Callable[[], bool]:
        """Solvers ask often, so the database is asked only now and then."""
        next_check, is_gone = time.monotonic() + _DELETION_CHECK_INTERVAL, False

        def check() -> bool:
            nonlocal next_check, is_gone
            if not is_gone and time.monotonic() >= next_check:
                next_check = time.monotonic() + _DELETION_CHECK_INTERVAL
                # An outage shows when the answer is stored, and must not end a solve that is sound.
                with suppress(Exception), self._database.reading() as connection:
                    is_gone = not _to_solve(
                        plans.PlansOfPlant(connection, proposal.plant), proposal
                    )
            return is_gone

        return check

    def _end_solving(self, proposal: ProposalKey, row: plans.PlanRow, answer: bytes | None) -> None:
        with self._database.writing() as connection:
            plant = plants.find(connection, lock=True, uid=proposal.plant)
            stored = plans.PlansOfPlant(connection, proposal.plant)
            if plant and _to_solve(stored, proposal):
                stored.update(row, answer=answer, shop=None)
                plant.sequence += 1
                plants.update(connection, plant)


def _plant_id(method: str, request: Any) -> str:
    if method in MAKERS:
        return fields.new_plant_id(request.plant_id)
    _, _, field, collection = METHODS[method]
    return fields.plant_id_in(attrgetter(field)(request), field, collection)[0]


def _allowed(
    context: Context, row: plants.PlantRow | None, plant_id: str, needed: "pb.Role.ValueType"
) -> plants.PlantRow:
    is_there = row is not None and row.next_part is None
    role = plants.role_of(context.connection, row, context.key) if row and is_there else 0
    if row is None or not role:
        raise RefusedError("PLANT_NOT_FOUND", f"there is no plant {quote(plant_id)} for this key")
    if role < needed:
        has, needs = (pb.Role.Name(r).removeprefix("ROLE_").lower() for r in (role, needed))  # type: ignore[arg-type]
        raise RefusedError(
            "ROLE_TOO_LOW", f"this key may {has}, and the call needs the role to {needs}"
        )
    return row


def _to_solve(stored: plans.PlansOfPlant, proposal: ProposalKey) -> plans.PlanRow | None:
    row = stored.find(proposal.plan)
    return row if row and row.state == pb.PLAN_STATE_SOLVING else None
