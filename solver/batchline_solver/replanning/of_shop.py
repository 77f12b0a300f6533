"""A replan for a caller that keeps the shop itself, as a plant's record does."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace

from batchline.v1.instance_pb2 import Instance
from batchline.v1.schedule_pb2 import Schedule
from batchline.v1.scheduler_service_pb2 import ReplanRequest, SolveRequest, SolveResponse
from batchline_solver.engine.call import Call, Stopwatch
from batchline_solver.engine.limits import Limits
from batchline_solver.messages.basis import write_basis
from batchline_solver.messages.budget import read_budget
from batchline_solver.messages.errors import Errors
from batchline_solver.messages.reading import Reading
from batchline_solver.messages.requests import read_solver
from batchline_solver.messages.shop_terms import Scale
from batchline_solver.replanning.moves import Moves
from batchline_solver.replanning.news import PINS
from batchline_solver.replanning.repair.holds import firmness_of
from batchline_solver.replanning.request import Request
from batchline_solver.replanning.revising import revise
from batchline_solver.replanning.situation import situation_of
from batchline_solver.shop.state import Shop

_PIN_KINDS = {pin: kind for kind, pin in PINS.items()}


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


def replan_elsewhere(
    shop: Shop,
    given: Instance,
    scale: Scale,
    indices: Mapping[str, int],
    message: ReplanRequest,
    limits: Limits,
    solve: Callable[[SolveRequest], SolveResponse],
) -> SolveResponse:
    """As `replan_shop`, by a solver that is sent only an instance and the loads that can run."""
    situation, now = situation_of(shop, given, scale, indices), scale.up(shop.now)
    request = SolveRequest(
        instance=situation.instance,
        solver=message.solver,
        budget=message.budget,
        best_effort=message.best_effort,
        update=message.update,
    )
    loads = [x for x in situation.waiting if x.start >= now and x not in situation.missed]
    plan, reading = request.update.plan, Reading(situation.instance, Errors(limits))
    for index, load in enumerate(loads):
        load.write(plan.batches.add(), scale.clock)
        if pin := situation.pins.get(load):
            request.update.pins.add(batch=index, kind=_PIN_KINDS[pin])
    plan.batches.extend(situation.instance.fixed_batches)
    write_basis(plan, reading, reading.problem(()))
    if not plan.batches:
        request.ClearField("update")
    answer = solve(request)
    if not answer.HasField("instance"):
        answer.instance.CopyFrom(situation.instance)
    for concession in (each for each in answer.concessions if each.HasField("batch")):
        concession.batch = loads[concession.batch].index or 0
    for name in "notices", "moves", "order_moves", "waiting_batches", "unchanged_batches":
        answer.revision.ClearField(name)
    answer.revision.notices.extend(situation.notices)
    if answer.HasField("schedule"):
        write_moves(answer, shop, given, indices, limits)
    return answer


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
