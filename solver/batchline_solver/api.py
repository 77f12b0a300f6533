"""The solver as the server and the command line call it: a message in, a message out.

Bad requests raise InvalidInputError. `on_progress` gets whole, checked answers: from any thread,
one at a time, and never after the call has returned.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from batchline.v1 import scheduler_service_pb2 as service
from batchline_solver.chances.margins import margin_for
from batchline_solver.chances.params import SIMULATION
from batchline_solver.checker import audit
from batchline_solver.engine import promising, solving
from batchline_solver.engine.call import Call, Stopwatch
from batchline_solver.engine.limits import Limits
from batchline_solver.engine.methods import get_ready, load_methods, warm_up
from batchline_solver.explanations.plan_report import report_on
from batchline_solver.messages import plan_state, requests, responses
from batchline_solver.messages.basis import is_newer
from batchline_solver.messages.budget import read_time_limit
from batchline_solver.messages.comparison import Comparer
from batchline_solver.messages.errors import Errors
from batchline_solver.messages.holds import write_holds
from batchline_solver.model import Plan, Problem

__all__ = [
    "Call",
    "compare",
    "evaluate",
    "load_methods",
    "promise",
    "replan",
    "solve",
    "time_limit",
    "validate",
    "warm_up",
]

_UNHURRIED = Call()
_WithPlan = TypeVar("_WithPlan", service.EvaluateRequest, service.PromiseRequest)


def solve(
    request: service.SolveRequest,
    call: Call = _UNHURRIED,
    on_progress: Callable[[service.SolveResponse], None] | None = None,
) -> service.SolveResponse:
    """The best plan found within the budget, or a diagnosis. With an `update` it is a replan."""
    began = time.monotonic()
    if _is_revision(request):
        return _revise(request, call, began, on_progress)
    work = requests.read_solve(request, call.limits)
    if request.validate_only:
        return service.SolveResponse(notes=work.asked.notes)
    return _solve(work, Stopwatch(call, work.allowance, began), on_progress)


def compare(
    request: service.CompareRequest,
    call: Call = _UNHURRIED,
    on_progress: Callable[[service.CompareResponse], None] | None = None,
) -> service.CompareResponse:
    """Progress holds the results so far, with the contender at work last."""
    works = requests.read_compare(request, call.limits)
    comparer = Comparer(works[0].asked.problem)

    def record(response: service.SolveResponse) -> None:
        comparer.record(response)
        if on_progress:
            on_progress(comparer.response())

    for index, contender in enumerate(requests.contenders(request)):
        work = works[index]
        # No contender is timed while it loads, and each has an equal share of a short call.
        if not call.cancelled():
            get_ready(work.asked.solver, Stopwatch(call, work.allowance, time.monotonic())).load()
        began = time.monotonic()
        share = replace(call, deadline=began + (call.deadline - began) / (len(works) - index))
        comparer.enter(contender)
        record(_solve(work, Stopwatch(share, work.allowance, began), record))
    return comparer.response()


def evaluate(request: service.EvaluateRequest, call: Call = _UNHURRIED) -> service.EvaluateResponse:
    """The metrics of any schedule, and every rule that it breaks."""
    request, later = _caught_up(request, "schedule", call.limits)
    reading, problem, plan = requests.read_evaluate(request, call.limits)
    reading.state = later
    report = report_on(problem, audit(problem, plan, reading.wording), reading.wording)
    response = responses.evaluate_response(reading, problem, report, request.schedule)
    if later:
        response.instance.CopyFrom(request.instance)
    return response


def promise(
    request: service.PromiseRequest,
    call: Call = _UNHURRIED,
    on_progress: Callable[[service.PromiseResponse], None] | None = None,
) -> service.PromiseResponse:
    """The earliest due date found for a new order, with a plan that meets it."""
    from batchline_solver.replanning.plan_in_force import up_to_date

    began = time.monotonic()
    request, later = _caught_up(request, "current_plan", call.limits)
    (reading, asked, allowance), holds = requests.read_promise(request, call.limits)
    reading.state = later or plan_state.carried_on(request.current_plan, reading)
    stopwatch = Stopwatch(call, allowance, began)
    asked, holds = up_to_date(asked, holds, stopwatch)

    def write(quote: promising.Quote) -> service.PromiseResponse:
        response = responses.promise_response(reading, quote, stopwatch)
        if later and quote.due is not None:
            response.plan.instance.CopyFrom(request.instance)
            response.plan.instance.orders.append(request.order)
            reading.clock.write_tick(response.plan.instance.orders[-1], "due", quote.due)
        write_holds(response.plan, holds, quote, reading.wording)
        return response

    def margin_of(problem: Problem, plan: Plan) -> int:
        _, aim, variation, _ = reading.aims
        new = len(problem.orders) - 1
        return margin_for(problem, plan, variation, aim, new) if aim and variation else 0

    report = (lambda quote: on_progress(write(quote))) if on_progress else None
    return write(promising.quote_date(asked, holds, stopwatch, report, margin_of))


def replan(
    request: service.ReplanRequest,
    call: Call = _UNHURRIED,
    on_progress: Callable[[service.ReplanResponse], None] | None = None,
) -> service.ReplanResponse:
    """The plan in force, brought up to date. It is a `solve` that must have an `update`."""

    def report(response: service.SolveResponse) -> None:
        if on_progress:
            on_progress(service.ReplanResponse(response=response))

    asked = requests.as_solve(request, call.limits)
    return service.ReplanResponse(response=solve(asked, call, on_progress and report))


def validate(request: requests.AnyRequest | service.ReplanRequest, limits: Limits) -> None:
    """Refuse the request as its own call would, and solve nothing."""
    match request:
        case service.ReplanRequest():
            validate(requests.as_solve(request, limits), limits)
        case service.SolveRequest() if _is_revision(request):
            from batchline_solver.replanning.request import read_request

            read_request(request, limits)
        case service.SolveRequest():
            requests.read_solve(request, limits)
        case service.CompareRequest():
            requests.read_compare(request, limits)
        case service.EvaluateRequest():
            requests.read_evaluate(_caught_up(request, "schedule", limits)[0], limits)
        case service.PromiseRequest():
            requests.read_promise(_caught_up(request, "current_plan", limits)[0], limits)


def time_limit(budget: service.Budget, limits: Limits) -> float:
    """The seconds that one solve may take with this budget."""
    errors = Errors(limits)
    seconds = read_time_limit(budget, errors)
    errors.raise_if_any()
    return seconds


def _caught_up(request: _WithPlan, field: str, limits: Limits) -> tuple[_WithPlan, bytes | None]:
    """If the plan in this field is newer than the instance: the request as of then, and a state."""
    plan = getattr(request, field)
    if not is_newer(plan.basis, request.instance, limits):
        return request, None
    from batchline_solver.replanning.catching_up import caught_up

    path = request.DESCRIPTOR.fields_by_name[field].json_name
    instance, state = caught_up(request.instance, plan, path, limits)
    (later := type(request)()).CopyFrom(request)
    later.instance.CopyFrom(instance)
    return later, state


def _is_revision(request: service.SolveRequest) -> bool:
    """Whether the answer is about a changed instance."""
    has_aims = request.instance.fuller_loads_percent or request.instance.on_time_percent
    return bool(request.best_effort or request.HasField("update") or has_aims)


def _revise(
    request: service.SolveRequest,
    call: Call,
    began: float,
    on_progress: Callable[[service.SolveResponse], None] | None,
) -> service.SolveResponse:
    # A plain solve need not load these.
    from batchline_solver.replanning.request import read_request
    from batchline_solver.replanning.revising import revise

    asked = read_request(request, call.limits)
    if request.validate_only:
        response = service.SolveResponse(instance=asked.situation.instance)
        for notice in asked.situation.notices:
            response.revision.notices.append(notice)
        return response
    return revise(asked, Stopwatch(call, asked.allowance, began), on_progress)


def _solve(
    work: requests.ReadRequest,
    stopwatch: Stopwatch,
    on_progress: Callable[[service.SolveResponse], None] | None,
) -> service.SolveResponse:
    reading, asked, _ = work
    write = responses.ResponseWriter(reading, asked.problem, stopwatch).write
    report = (lambda answer: on_progress(write(answer))) if on_progress else None
    if reading.aims.variation:
        stopwatch = stopwatch.shortened(SIMULATION.seconds_per_batch * 2 * asked.least_batches)
    return write(solving.solve(asked, stopwatch, report))
