"""A replan for a caller that keeps the shop itself, as a plant's record does."""

import time
from collections.abc import Mapping

from batchline.v1.instance_pb2 import Instance
from batchline.v1.schedule_pb2 import Schedule
from batchline.v1.scheduler_service_pb2 import ReplanRequest, SolveRequest, SolveResponse
from batchline_solver.engine.call import Call, Stopwatch
from batchline_solver.messages.budget import read_budget
from batchline_solver.messages.errors import Errors
from batchline_solver.messages.requests import read_solver
from batchline_solver.messages.shop_terms import Scale
from batchline_solver.replanning.repair.holds import firmness_of
from batchline_solver.replanning.request import Request
from batchline_solver.replanning.revising import revise
from batchline_solver.replanning.situation import situation_of
from batchline_solver.shop.state import Shop


def replan_shop(
    shop: Shop,
    given: Instance,
    scale: Scale,
    indices: Mapping[str, int],
    message: ReplanRequest,
    call: Call,
) -> SolveResponse:
    """The message says only how to plan. The other arguments are as for `situation_of`."""
    began, errors, update = time.monotonic(), Errors(call.limits), message.update
    allowance = read_budget(message.budget, errors)
    solver = read_solver(SolveRequest(solver=message.solver), "", errors)
    errors.raise_if_any()
    situation, now = situation_of(shop, given, scale, indices), scale.up(shop.now)
    request = Request(
        situation,
        solver,
        allowance,
        Schedule(),
        cold_start=False,
        best_effort=message.best_effort,
        is_replan=True,
        min_gain=update.min_gain if update.HasField("min_gain") else None,
        firmness=firmness_of(situation, range(now, now + update.frozen_period)),
    )
    return revise(request, Stopwatch(call, allowance, began), None)
