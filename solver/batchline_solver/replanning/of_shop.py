"""A replan for a caller that keeps the shop itself, as a plant's record does."""

import time
from collections.abc import Mapping
from dataclasses import replace

from batchline.v1.instance_pb2 import Instance
from batchline.v1.schedule_pb2 import Schedule
from batchline.v1.scheduler_service_pb2 import ReplanRequest, SolveRequest, SolveResponse
from batchline_solver.engine.call import Call, Stopwatch
from batchline_solver.engine.limits import Limits
from batchline_solver.messages.budget import read_budget
from batchline_solver.messages.errors import Errors
from batchline_solver.messages.reading import Reading
from batchline_solver.messages.requests import read_solver
from batchline_solver.messages.shop_terms import Scale
from batchline_solver.replanning.moves import Moves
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


def write_moves(
    answer: SolveResponse, shop: Shop, given: Instance, indices: Mapping[str, int], limits: Limits
) -> None:
    """Says in the answer's revision how its plan, which no replan made, differs from the shop's."""
    reading = Reading(answer.instance, Errors(limits))
    plan = reading.read_plan(answer.schedule, "schedule")
    situation = situation_of(shop, given, Scale(reading.clock), indices)
    new = (order.id for order in answer.instance.orders if order.id not in shop.orders)
    situation = replace(situation, changed={*situation.changed, *new})
    Moves(situation, reading.problem(plan), plan, answer, reading.wording).write(answer.revision)
