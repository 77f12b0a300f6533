"""The plants' use cases in a worker process, which keeps its connection and its caches."""

import json
import logging
import os
from collections.abc import Mapping
from functools import cache, partial
from typing import Any

import sqlalchemy as sa
from google.protobuf.message import Message

from batchline.field_errors import InvalidInputError
from batchline.v1 import plant_service_pb2
from batchline_plant.errors import RefusedError
from batchline_plant.limits import PlantLimits
from batchline_plant.service import PlantService, ProposalKey
from batchline_plant.store.database import Database
from batchline_server.errors import DatabaseDownError, failure_of, refusal_of
from batchline_server.jobs.engines import LONGEST_PLANT_CALL, Engines, busy_as_down
from batchline_server.schema import whole_type
from batchline_server.settings import limits_in
from batchline_server.workers.wire import Failure, Kind
from batchline_solver import api
from batchline_solver.engine.limits import Limits

_METHODS = plant_service_pb2.DESCRIPTOR.services_by_name["PlantService"].methods_by_name
CONNECTIONS = 2  # a solver's threads may ask whether their proposal is still there


def serve(
    detail: str, data: bytes, limits: Mapping[str, Any], call: api.Call, *, is_route: bool
) -> bytes | Failure:
    """An RPC in the binary format, or one of the board's routes in JSON."""
    access, name, key = json.loads(detail)
    try:
        with busy_as_down():
            service = _service(access, limits_in(PlantLimits, limits), call.limits)
            if is_route:
                from batchline_plant.board import routes  # loads the readers of files

                return routes.answer(name, data, partial(service.call, key=key))
            request = whole_type(_METHODS[name].input_type.full_name).FromString(data)
            response: Message = service.call(name, request, key)
            return response.SerializeToString()
    except InvalidInputError:
        raise
    except RefusedError as refused:
        refusal = refusal_of(refused)
    except DatabaseDownError as error:
        return Failure(Kind.DATABASE_DOWN, (error.condition, error.cause))
    except Exception as error:
        # Others wait for this process, so it lives on, without caches that may be half changed.
        logging.getLogger(__name__).exception("call failed")
        _service.cache_clear()
        refusal = failure_of(error)
    return Failure(Kind.REFUSED, (refusal.reason, refusal.message))


def solve(detail: str, limits: Mapping[str, Any], call: api.Call) -> Failure | None:
    access, proposal = json.loads(detail)
    try:
        with busy_as_down():
            service = _service(access, limits_in(PlantLimits, limits), call.limits)
            service.solve(ProposalKey(*proposal), call)
    except DatabaseDownError as error:
        return Failure(Kind.DATABASE_DOWN, (error.condition, error.cause))
    return None


@cache
def _service(access: str, limits: PlantLimits, solver_limits: Limits) -> PlantService:
    """It needs no planner: the server queues whichever proposals it finds unsolved."""
    return PlantService(Database(_engine(access)), limits=limits, solver_limits=solver_limits)


@cache
def _engine(access: str) -> sa.Engine:
    url, variables = json.loads(access)
    os.environ.update(variables)
    return Engines(sa.URL.create(**url), LONGEST_PLANT_CALL).make(CONNECTIONS)
