"""One promise: finds the date, and checks the plan that meets it."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from batchline_solver import bounds
from batchline_solver.engine import date_search
from batchline_solver.engine.answer import Answer, Status
from batchline_solver.engine.call import StopReason, Stopwatch
from batchline_solver.engine.guard import Guard
from batchline_solver.engine.holds import Hold
from batchline_solver.engine.incumbent import Incumbent
from batchline_solver.engine.methods import STAND_IN_NOTE, Solver, get_ready
from batchline_solver.engine.solving import Request
from batchline_solver.engine.throttle import Throttle
from batchline_solver.explanations.plan_report import report_on
from batchline_solver.methods.contract import Budget, Outcome
from batchline_solver.model import Plan, Problem

# The answer needs a bound as well as a check and a message.
_ANSWERS_HELD_BACK = 3

_MarginOf: TypeAlias = Callable[[Problem, Plan], int]


class Quote(NamedTuple):
    """A date for the new order, with its margin, and the checked plan that meets it."""

    due: int | None
    earliest_possible: int
    problem: Problem  # with the new order due at `due`
    answer: Answer


def quote_date(
    request: Request,
    holds: Collection[Hold],
    stopwatch: Stopwatch,
    on_progress: Callable[[Quote], None] | None = None,
    margin_of: _MarginOf = lambda problem, plan: 0,
) -> Quote:
    """The request's last order is the new one, and its start is the plan in force.

    Unless a hold has been given up, its batch is in that plan, and the plan is legal. The new
    order's margin is at least what `margin_of` says that a plan needs.
    """
    found: list[date_search.Promise] = []  # the latest few that have a date, to fall back on

    def report() -> None:
        quote = _check(request, found[-1:], margin_of, None)
        if quote.due is not None and on_progress:
            on_progress(quote)

    def listen(news: date_search.Promise) -> None:
        if news.due is not None:
            found[:] = [*found[-2:], news]
            throttle.notify()

    thorough = get_ready(Solver.AUTO, stopwatch)
    if thorough is not Solver.AUTO:
        request = replace(request, notes=(*request.notes, STAND_IN_NOTE))
    guard, throttle = Guard(), Throttle(report if on_progress else None)
    budget = replace(
        stopwatch.budget(_ANSWERS_HELD_BACK * request.seconds_to_answer),
        cancelled=lambda: throttle.failure is not None or stopwatch.call.cancelled(),
    )
    methods = guard.method(Solver.HEURISTIC), guard.method(thorough)
    standing = [hold for hold in holds if not hold.given_up]
    with throttle:
        last = date_search.promise(
            request.problem, request.start, budget, request.wording, *methods, listen, standing
        )
    quote = _check(
        replace(request, notes=request.notes + guard.notes),
        [*found, last],
        margin_of,
        stopwatch.budget(request.seconds_to_answer),
    )
    stop_reason = stopwatch.why_stopped(out_of_time=budget.expired(), counts_work=True)
    if guard.notes:
        stop_reason = StopReason.CRASHED
    if quote.due == quote.earliest_possible or quote.answer.status is Status.INFEASIBLE:
        stop_reason = StopReason.PROVEN
    return quote._replace(answer=quote.answer._replace(stop_reason=stop_reason))


def _check(
    request: Request,
    found: list[date_search.Promise],
    margin_of: _MarginOf,
    for_bound: Budget | None,
) -> Quote:
    """The last of the dates found whose plan obeys every rule. With a budget, it gets a bound."""
    last = found[-1]
    notes = request.notes + last.notes
    for candidate in reversed(found):
        if candidate.due is None:
            continue
        needed = margin_of(request.problem, candidate.plan) if candidate.plan else 0
        margin = _margin(request.problem, candidate.due, needed)
        problem = date_search.due_at(request.problem, candidate.due + margin)
        incumbent = Incumbent(problem)
        incumbent.note(*notes)
        if margin:
            safety, bare = request.wording.duration(margin), request.wording.tick(candidate.due)
            incumbent.note(f"The date includes a margin of {safety}; without it, it is {bare}.")
        incumbent.offer(Outcome(candidate.method, candidate.plan))
        if for_bound:
            incumbent.bound = bounds.lower_bound(problem, expired=for_bound.expired)
        answer = incumbent.answer()
        if answer.audit is not None:
            answer = answer._replace(report=report_on(problem, answer.audit, request.wording))
            earliest = min(last.lower_bound, candidate.due)
            return Quote(candidate.due + margin, earliest + margin, problem, answer)
        notes = answer.notes
    proven = last.diagnosis is not None and last.diagnosis.proven
    answer = Incumbent(request.problem).answer()._replace(notes=notes, diagnosis=last.diagnosis)
    status = Status.INFEASIBLE if proven else Status.NOT_FOUND
    return Quote(None, last.lower_bound, request.problem, answer._replace(status=status))


def _margin(problem: Problem, end: int, least: int) -> int:
    """The new order's safety time, as far as there are dates for it."""
    return max(0, min(max(least, problem.orders[-1].margin), problem.horizon - end))
