"""What every call goes through: one transaction, the caller's role, and its request id."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from operator import attrgetter
from typing import Any, NamedTuple

import sqlalchemy as sa
from google.protobuf.message import Message

from batchline.field_errors import quote
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc
from batchline_plant.errors import RefusedError
from batchline_plant.limits import PlantLimits
from batchline_plant.service import fields
from batchline_plant.service.methods import MAKERS, METHODS
from batchline_plant.service.model import Model
from batchline_plant.service.plants import list_plants, plant_message
from batchline_plant.service.record import Context, Record, Settings
from batchline_plant.service.unsolved import ProposalKey, UnsolvedProposals
from batchline_plant.store import links, plants, requests
from batchline_plant.store.database import Database
from batchline_plant.store.journal import Cached
from batchline_solver.engine.limits import Limits
from batchline_solver.messages.errors import Errors
from batchline_solver.messages.unknown_fields import refuse_unknown_fields
from batchline_solver.support.collector import collector_paused

_PLANTS_IN_MEMORY = 16
_DEFAULT_LIMITS, _DEFAULT_SOLVER_LIMITS = PlantLimits(), Limits()
_ROLES = {pb.ROLE_VIEW: "view", pb.ROLE_REPORT: "report", pb.ROLE_PLAN: "plan"}


class _Known(NamedTuple):
    settings: Settings
    journal: Cached | None


class LinkCaller(NamedTuple):
    """Whoever has presented a link's secret."""

    key: str  # for `call` and `sequence`; no API key has such a name
    plant: str  # the name of the only plant that it can reach


class PlantService(UnsolvedProposals):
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
        super().__init__(database, solver_limits)
        self._planner, self._clock, self._limits = planner, clock, limits
        self._known: OrderedDict[str, _Known] = OrderedDict()
        self._lock = threading.Lock()

    def call(self, method: str, request: Any, key: str = "") -> Any:
        """Any RPC but the watch. Raises InvalidInputError or RefusedError."""
        errors = Errors(self._solver_limits)
        refuse_unknown_fields(request, errors)
        writes = "request_id" in request.DESCRIPTOR.fields_by_name
        if writes and not fields.tag(request.request_id, "requestId", errors):
            errors.missing("requestId")
        errors.raise_if_any()
        with collector_paused():
            if not writes:
                return self._read(method, request, key)
            try:
                return self._write(method, request, key)
            except sa.exc.IntegrityError:
                # A plant that does not exist has no row to lock, so two calls can both make it.
                return self._write(method, request, key)

    def sequence(self, name: str, key: str = "") -> int:
        """What a watch sends."""
        plant_id, _ = fields.plant_id_in(name, "name")
        with self._database.reading() as connection:
            row = plants.find(connection, id=plant_id)
            return _allowed(self._context(connection, key), row, plant_id, pb.ROLE_VIEW).sequence

    def link_caller(self, secret: str) -> LinkCaller | None:
        """None unless it is the secret of a link that has not been revoked."""
        if not secret.startswith(links.SECRET_PREFIX):
            return None
        with self._database.reading() as connection:
            link = links.of_secret(connection, secret)
            row = link and plants.find(connection, uid=link.plant)
        return LinkCaller(link.key, row.name) if link and row else None

    def _read(self, method: str, request: Any, key: str) -> Message:
        with self._database.reading() as connection:
            context = self._context(connection, key)
            if method == "ListPlants":
                rows, token = list_plants(context, request)
                records = (self._record(context, row) for row in rows)
                listed = (plant_message(record, with_model=False) for record in records)
                return rpc.ListPlantsResponse(plants=listed, next_page_token=token)
            row = plants.find(connection, id=_plant_id(method, request))
            record, response = self._run(method, request, context, row)
        self._keep(record)
        return response

    def _write(self, method: str, request: Any, key: str) -> Message:
        name = requests.RequestId(_plant_id(method, request), key, request.request_id)
        digest = requests.digest_of(request)
        with self._database.writing() as connection:
            row = plants.find(connection, lock=True, id=name.plant_id)
            if (earlier := requests.earlier_response(connection, name, digest)) is not None:
                repeated: Message = getattr(rpc, f"{method}Response").FromString(earlier)
                return repeated
            context = self._context(connection, key)
            record, response = self._run(method, request, context, row)
            if getattr(request, "validate_only", False):
                connection.rollback()
                return response
            if (
                "now_time" in (field.name for field, _ in request.ListFields())
                and not record.has_proposed
            ):
                record.keep_time()
            plants.update(connection, record.row)
            requests.remember(connection, name, digest, _without_secret(response), context.clock)
        self._keep(record, is_gone=method == "DeletePlant")
        if record.to_solve:
            self._planner(ProposalKey(record.row.uid, record.to_solve))
        return response

    def _run(
        self, method: str, request: Any, context: Context, row: plants.PlantRow | None
    ) -> tuple[Record, Message]:
        if method in MAKERS:
            if links.is_key(context.key):
                raise RefusedError("ROLE_TOO_LOW", "a tablet's link cannot make a plant")
            return MAKERS[method](context, request)
        row = _allowed(context, row, _plant_id(method, request), METHODS[method].role)
        record = self._record(context, row)
        record.take_caller(request)
        return record, METHODS[method].use_case(record, request)

    def _context(self, connection: sa.Connection, key: str) -> Context:
        now = round(self._clock() * 1000)
        return Context(connection, key, now, self._limits, self._solver_limits)

    def _record(self, context: Context, row: plants.PlantRow) -> Record:
        with self._lock:
            known = self._known.get(row.uid)
        if known and known.settings.version == row.settings_version:
            return Record(context, row, known.settings, known.journal)
        plant = plants.settings_of(context.connection, row)
        settings = Settings(row.settings_version, plant, Model(plant.model))
        return Record(context, row, settings, known and known.journal)

    def _keep(self, record: Record, *, is_gone: bool = False) -> None:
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


def _without_secret(response: Message) -> Message:
    if isinstance(response, rpc.CreateLinkResponse):
        return rpc.CreateLinkResponse(link=response.link)
    return response


def _plant_id(method: str, request: Any) -> str:
    if method in MAKERS:
        return fields.new_plant_id(request.plant_id)
    _, _, field, collection = METHODS[method]
    return fields.plant_id_in(attrgetter(field)(request), field, collection)[0]


def _allowed(
    context: Context, row: plants.PlantRow | None, plant_id: str, needed: "pb.Role.ValueType"
) -> plants.PlantRow:
    is_there = row is not None and row.next_part is None
    role = plants.role_of(context.connection, row, context.key) if row and is_there else None
    if row is None or not role:
        raise RefusedError("PLANT_NOT_FOUND", f"there is no plant {quote(plant_id)} for this key")
    if role < needed:
        problem = f"this key may {_ROLES[role]}, and the call needs the role to {_ROLES[needed]}"
        raise RefusedError("ROLE_TOO_LOW", problem)
    return row
