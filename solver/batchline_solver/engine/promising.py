"""One promise: finds the date, and checks the plan that meets it."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from batchline_solver import bounds, promise
from batchline_solver.engine.answer import Answer, Status
from batchline_solver.engine.call import StopReason, Stopwatch
from batchline_solver.engine.guard import Guard
from batchline_solver.engine.incumbent import Incumbent
from batchline_solver.engine.methods import STAND_IN_NOTE, Solver, get_ready
from batchline_solver.engine.solving import Task
from batchline_solver.engine.throttle import Throttle
from batchline_solver.method import Outcome
from batchline_solver.problem import Problem

# The answer needs a bound as well as a check and a message.
_ANSWERS_HELD_BACK = 3


class Quote(NamedTuple):
    due: int | None
    earliest_possible: int
    problem: Problem  # with the new order due at `due`
    answer: Answer


def quote_date(
    task: Task, stopwatch: Stopwatch, on_progress: Callable[[Quote], None] | None = None
) -> Quote:
    """The task's last order is the new one, and its start is the plan in force."""
    found: list[promise.Promise] = []  # the latest few that have a date, to fall back on

    def report() -> None:
        quote = _check(task, found[-1:], with_bound=False)
        if quote.due is not None and on_progress:
            on_progress(quote)

    def listen(news: promise.Promise) -> None:
        if news.due is not None:
            found[:] = [*found[-2:], news]
            throttle.notify()

    thorough = get_ready(Solver.AUTO, stopwatch)
    if thorough is not Solver.AUTO:
        task = replace(task, notes=(*task.notes, STAND_IN_NOTE))
    guard, throttle = Guard(), Throttle(report if on_progress else None)
    budget = replace(
        stopwatch.budget(_ANSWERS_HELD_BACK * task.seconds_to_answer),
        cancelled=lambda: throttle.failure is not None or stopwatch.call.cancelled(),
    )
    methods = guard.method(Solver.HEURISTIC), guard.method(thorough)
    with throttle:
        last = promise.promise(task.problem, task.start, budget, task.wording, *methods, listen)
    quote = _check(replace(task, notes=task.notes + guard.notes), [*found, last], with_bound=True)
    stop_reason = stopwatch.why_stopped(out_of_time=budget.expired(), counts_work=True)
    if guard.notes:
        stop_reason = StopReason.CRASHED
    if quote.due == quote.earliest_possible or quote.answer.status is Status.INFEASIBLE:
        stop_reason = StopReason.PROVEN
    return quote._replace(answer=quote.answer._replace(stop_reason=stop_reason))


def _check(task: Task, found: list[promise.Promise], *, with_bound: bool) -> Quote:
    """The last of the dates found whose plan obeys every rule."""
    last = found[-1]
    notes = task.notes + last.notes
    for candidate in reversed(found):
        if candidate.due is None:
            continue
        problem = promise.due_at(task.problem, candidate.due)
        incumbent = Incumbent(problem)
        incumbent.note(*notes)
        incumbent.offer(Outcome(candidate.method, candidate.plan))
        if with_bound:
            incumbent.bound = bounds.lower_bound(problem)
        answer = incumbent.answer()
        if answer.audit is not None:
            return Quote(candidate.due, min(last.lower_bound, candidate.due), problem, answer)
        notes = answer.notes
    proven = last.diagnosis is not None and last.diagnosis.proven
    answer = Incumbent(task.problem).answer()._replace(notes=notes, diagnosis=last.diagnosis)
    status = Status.INFEASIBLE if proven else Status.NOT_FOUND
    return Quote(None, last.lower_bound, task.problem, answer._replace(status=status))
