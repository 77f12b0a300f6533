"""The board's own routes, under /board/api/. They may change with any release.

Each takes a JSON object by POST, and gives one. They draw charts, lay out forms, and read and write
files. Every change to a plant is a call of PlantService instead.
"""

import json
from collections.abc import Mapping

from batchline.field_errors import refusal
from batchline.v1 import plant_pb2 as pb
from batchline.v1.plant_service_pb2 import GetPlantRequest
from batchline_plant.board import plans
from batchline_plant.board.calls import Call, Route
from batchline_plant.board.imports import routes as imports
from batchline_plant.board.tables import routes as tables
from batchline_plant.errors import RefusedError

_FOR_VIEWERS: dict[str, Route] = {"host": lambda *_: {}, **plans.FOR_VIEWERS, **tables.FOR_VIEWERS}
# Where the request names a `plant`, these need the role to plan it.
_FOR_PLANNERS: dict[str, Route] = {**tables.FOR_PLANNERS, **imports.FOR_PLANNERS}


def answer(name: str, body: bytes, call: Call, own: Mapping[str, Route] = {}) -> bytes:
    """The JSON of a route, which may be the host's `own`. It fails as a call does."""
    route = own.get(name) or _FOR_VIEWERS.get(name) or _FOR_PLANNERS.get(name)
    if route is None:
        raise refusal("", "The board has no such route. Load the page again.", "UNKNOWN_ID")
    try:
        data = json.loads(body)
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, dict):
        raise refusal("", "The request is not a JSON object.", "WRONG_TYPE")
    if name in _FOR_PLANNERS and isinstance(plant := data.get("plant"), str) and plant:
        role = call("GetPlant", GetPlantRequest(name=plant)).plant.role
        if role < pb.ROLE_PLAN:
            raise RefusedError("ROLE_TOO_LOW", "this needs the role to plan")
    return json.dumps(route(data, call), separators=(",", ":"), check_circular=False).encode()
