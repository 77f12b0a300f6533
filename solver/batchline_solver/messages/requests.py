"""Validates each kind of request whole, and turns it into work for the engine."""

from dataclasses import replace
from typing import NamedTuple, TypeAlias

from batchline.field_errors import InvalidInputError
from batchline.v1 import instance_pb2
from batchline.v1 import scheduler_service_pb2 as service
from batchline_solver.engine.call import Allowance
from batchline_solver.engine.holds import Hold
from batchline_solver.engine.limits import Limits
from batchline_solver.engine.methods import Solver
from batchline_solver.engine.solving import Request
from batchline_solver.messages.budget import read_budget
from batchline_solver.messages.errors import Errors
from batchline_solver.messages.holds import holds_of, read_pins
from batchline_solver.messages.inputs import read_inputs
from batchline_solver.messages.reading import Reading
from batchline_solver.messages.unknown_fields import refuse_unknown_fields
from batchline_solver.model import Input, Plan, Problem
from batchline_solver.model.inputs import with_derived_dues

AnyRequest: TypeAlias = (
    service.SolveRequest | service.CompareRequest | service.EvaluateRequest | service.PromiseRequest
)

_MOST_CONTENDERS = 8
_NOTHING_TO_FREEZE = "The frozen period has no effect, since no plan in force was given."
_SOLVERS = {service.Solver.Value(f"SOLVER_{solver.name}"): solver for solver in Solver} | {
    service.SOLVER_UNSPECIFIED: Solver.AUTO
}


class ReadRequest(NamedTuple):
    """A valid request: its instance as read, the work for the engine, and what that may spend."""

    reading: Reading
    asked: Request
    allowance: Allowance


def read_solve(request: service.SolveRequest, limits: Limits) -> ReadRequest:
    """A solve that is no replan. Raises InvalidInputError with everything that is wrong."""
    errors = Errors(limits)
    allowance = read_budget(request.budget, errors)
    solver = read_solver(request, "", errors)
    reading = _read_instance(request, errors)
    start = None
    if request.starting_plan.batches:
        start = reading.read_plan(request.starting_plan, "startingPlan", stale=True)
    return ReadRequest(reading, for_engine(reading, start, solver, request.cold_start), allowance)


def as_solve(request: service.ReplanRequest, limits: Limits) -> service.SolveRequest:
    """The solve request that means the same as the replan request."""
    errors = Errors(limits)
    check_whole(request, errors)
    if not request.HasField("update"):
        errors.missing("update")
    errors.raise_if_any()
    return service.SolveRequest(**{field.name: value for field, value in request.ListFields()})


def contenders(request: service.CompareRequest) -> list[service.Contender]:
    """The solvers to compare: those asked for, or else the heuristic and a cold CP-SAT."""
    return list(request.contenders) or [
        service.Contender(solver=service.SOLVER_HEURISTIC),
        service.Contender(solver=service.SOLVER_CP_SAT, cold_start=True),
    ]


def read_compare(request: service.CompareRequest, limits: Limits) -> list[ReadRequest]:
    """One for each of `contenders(request)`."""
    errors = Errors(limits)
    allowance = read_budget(request.budget, errors)
    if len(request.contenders) > _MOST_CONTENDERS:
        description = f"must be at most {_MOST_CONTENDERS}, not {len(request.contenders)}"
        errors.add("contenders", description, "OUT_OF_RANGE")
    choices = [
        (read_solver(contender, f"contenders[{index}].", errors), contender.cold_start)
        for index, contender in enumerate(contenders(request))
    ]
    reading = _read_instance(request, errors)
    asked = for_engine(reading, None)
    return [
        ReadRequest(reading, replace(asked, solver=solver, cold_start=cold_start), allowance)
        for solver, cold_start in choices
    ]


def read_evaluate(
    request: service.EvaluateRequest, limits: Limits
) -> tuple[Reading, Problem, Plan]:
    """The instance as read, its problem, and the plan to judge."""
    errors = Errors(limits)
    if not request.HasField("schedule"):
        errors.missing("schedule")
    reading = _read_instance(request, errors)
    plan = reading.read_plan(request.schedule, "schedule")
    return reading, reading.problem(plan), plan


def read_promise(request: service.PromiseRequest, limits: Limits) -> tuple[ReadRequest, list[Hold]]:
    """The new order comes last. It is due as early as can be, and may be late."""
    errors = Errors(limits)
    allowance = read_budget(request.budget, errors)
    check_whole(request, errors)
    reading = Reading(request.instance, errors, [each.order for each in request.order.inputs])
    current = None
    if request.current_plan.batches:
        current = reading.read_plan(request.current_plan, "currentPlan", stale=True)
    if request.HasField("order"):
        _read_new_order(request.order, reading, errors)
    else:
        errors.missing("order")
    pins = read_pins(request, errors)
    if request.frozen_period < 0:
        errors.add(
            "frozenPeriod", f"must be 0 or more, not {request.frozen_period}", "OUT_OF_RANGE"
        )
    asked = for_engine(reading, current)
    if request.frozen_period and current is None and request.instance.orders:
        asked = replace(asked, notes=(*asked.notes, _NOTHING_TO_FREEZE))
    holds = holds_of(request, pins, reading, current or (), errors)
    return ReadRequest(reading, asked, allowance), holds


def _read_new_order(order: instance_pb2.Order, reading: Reading, errors: Errors) -> None:
    if order.WhichOneof("due_at") is not None:
        field = "order.due" if order.HasField("due") else "order.dueTime"
        errors.add(field, "must not be given: it is what a promise finds", "CONFLICTING_FIELDS")
    if order.allow_late:
        errors.add("order.allowLate", "must be false for a promise", "CONFLICTING_FIELDS")
    (dated := instance_pb2.Order()).CopyFrom(order)
    dated.due = reading.now
    inputs: tuple[Input, ...] = ()
    if item := reading.plant.items.get(order.item):
        inputs = read_inputs(order, len(item.route), "order", reading.book, errors)
    reading.book.read(dated, "order")
    new = reading.book.orders.pop()
    if new.progress and new.parts_at(len(new.item.route) - 1) == 0:
        errors.add("order.progress", "leaves nothing to make", "OUT_OF_RANGE")
    due = min(max(reading.now, new.release) + new.margin, reading.clock.ticks.stop - 1)
    reading.book.orders.append(replace(new, due=due, allow_late=True, inputs=inputs))
    if inputs and not errors.count:
        reading.book.orders[:] = with_derived_dues(reading.book.orders)


def check_whole(request: AnyRequest | service.ReplanRequest, errors: Errors) -> None:
    """It has no field that is unknown here, and has its instance."""
    refuse_unknown_fields(request, errors)
    if not request.HasField("instance"):
        errors.missing("instance")
        errors.raise_if_any()


def _read_instance(request: AnyRequest, errors: Errors) -> Reading:
    check_whole(request, errors)
    return Reading(request.instance, errors)


def read_solver(
    choice: service.SolveRequest | service.Contender, prefix: str, errors: Errors
) -> Solver:
    """The solver that is chosen. `prefix` begins the paths of errors."""
    solver = _SOLVERS.get(choice.solver)
    if solver is None:
        description = f"there is no solver number {choice.solver}"
        errors.add(f"{prefix}solver", description, "UNKNOWN_ENUM_VALUE")
        return Solver.AUTO
    if choice.cold_start and solver is not Solver.CP_SAT:
        errors.add(f"{prefix}coldStart", "is for SOLVER_CP_SAT only", "CONFLICTING_FIELDS")
    return solver


def for_engine(
    reading: Reading, start: Plan | None, solver: Solver = Solver.AUTO, cold_start: bool = False
) -> Request:
    """The engine's request, with calendars that also cover the starting plan."""

    def relaxed() -> Problem | None:
        try:
            return reading.problem(all_late=True)
        except InvalidInputError:  # the longer horizon passes a limit
            return None

    problem = reading.problem(tuple(batch for batch in start or () if batch.start >= reading.now))
    notes = tuple(reading.notes(problem))
    return Request(
        problem, reading.least_batches, reading.wording, relaxed, solver, cold_start, start, notes
    )
