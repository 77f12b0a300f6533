"""One replan, or one solve with best effort: a first plan, then a look for a much better one."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from batchline.v1.scheduler_service_pb2 import SolveRequest, SolveResponse
from batchline_solver.best_effort.lateness import on_time
from batchline_solver.checker import Audit
from batchline_solver.engine import solving
from batchline_solver.engine.answer import Answer
from batchline_solver.engine.call import Allowance, StopReason, Stopwatch
from batchline_solver.engine.guard import Guard
from batchline_solver.engine.limits import Limits
from batchline_solver.messages import requests
from batchline_solver.messages.budget import read_budget
from batchline_solver.messages.errors import Errors
from batchline_solver.replanning.answering import Answerer, Verdict
from batchline_solver.replanning.drafting import Brief, Drafter
from batchline_solver.replanning.history.situation import Situation, situation_after
from batchline_solver.replanning.news import read_news
from batchline_solver.replanning.repair.gain import DEFAULT_MIN_GAIN, gain_of, late_orders
from batchline_solver.replanning.repair.holds import grips_on
from batchline_solver.replanning.repair.mending import Repair

_ANSWERS_HELD_BACK = 3  # the search leaves time for writing this many


class Commission(NamedTuple):
    request: SolveRequest
    brief: Brief
    allowance: Allowance


def read_commission(request: SolveRequest, limits: Limits) -> Commission:
    """Raises InvalidInputError."""
    if not request.HasField("update"):
        _, asked, allowance = requests.read_solve(request, limits)
        situation = Situation(request.instance)
        return Commission(
            request, Brief(situation, asked.solver, True, request.starting_plan), allowance
        )
    errors = Errors(limits)
    allowance = read_budget(request.budget, errors)
    solver = requests.read_solver(request, "", errors)
    requests.check_whole(request, errors)
    news = read_news(request.instance, request.update, errors)
    situation = situation_after(news)
    grips = grips_on(situation, news.pins, range(news.now, news.now + request.update.frozen_period))
    brief = Brief(situation, solver, request.best_effort, request.starting_plan, grips)
    return Commission(request, brief, allowance)


def revise(
    commission: Commission,
    stopwatch: Stopwatch,
    on_progress: Callable[[SolveResponse], None] | None,
) -> SolveResponse:
    return _Reviser(commission, stopwatch, on_progress).run()


class _Reviser:
    def __init__(
        self,
        commission: Commission,
        stopwatch: Stopwatch,
        on_progress: Callable[[SolveResponse], None] | None,
    ) -> None:
        request, self._brief, _ = commission
        self._stopwatch, self._on_progress, self._guard = stopwatch, on_progress, Guard()
        self._is_replan, self._cold_start = request.HasField("update"), request.cold_start
        self._is_gain_given = request.update.HasField("min_gain") or not self._is_replan
        self._min_gain = request.update.min_gain if self._is_gain_given else DEFAULT_MIN_GAIN
        self._draft = Drafter(self._brief, stopwatch, self._guard).first_plan()
        self._answerer = Answerer(self._brief, self._draft, stopwatch, is_replan=self._is_replan)

    def run(self) -> SolveResponse:
        repair = self._draft.repair
        if repair is None:
            return self._start_anew()
        if not self._brief.situation.waiting:
            self._min_gain = 0  # there is nothing to disturb
        verdict = self._calm_verdict(repair)
        is_content = repair.is_untouched and not self._is_gain_given
        if is_content or self._min_gain == 1 or not self._draft.problem.orders:
            return self._answer(repair, verdict._replace(stop_reason=StopReason.COMPLETED))
        began = time.monotonic()
        if self._on_progress:
            self._on_progress(self._answer(repair, verdict))
        return self._search(repair, verdict, time.monotonic() - began)

    def _calm_verdict(self, repair: Repair) -> Verdict:
        if not self._brief.situation.waiting:
            return Verdict("heuristic", "No load of the old plan was still waiting.")
        if repair.is_untouched:
            return Verdict("starting plan", "The old plan still holds, and is kept.")
        return Verdict("repair", "The old plan was repaired.")

    def _answer(self, repair: Repair, verdict: Verdict) -> SolveResponse:
        notes = (*self._guard.notes, *(verdict.search.notes if verdict.search else ()))
        return self._answerer.with_plan(repair.plan, repair.held, verdict, notes)

    def _search(self, repair: Repair, calm: Verdict, seconds_to_answer: float) -> SolveResponse:
        draft, mender = self._draft, self._draft.mender
        repaired = mender.audit(repair.plan, repair.held)
        problem = on_time(mender.with_fixed(repair.held), set(draft.firm) - late_orders(repaired))
        best = repair, calm

        def weigh(answer: Answer) -> bool:
            nonlocal best
            if not answer.audit or not (gain := self._gain(answer.audit, repaired, repair)):
                return False
            message = f"The plan was made anew, since that {gain}."
            verdict = Verdict(answer.method, message, bool(self._brief.situation.waiting))
            best = repair._replace(plan=answer.audit.plan), verdict
            return True

        def listen(answer: Answer) -> None:
            if weigh(answer) and self._on_progress:
                self._on_progress(self._answer(best[0], best[1]._replace(search=answer)))

        start = repair.plan
        if draft.start and self._gain(mender.audit(draft.start, repair.held), repaired, repair):
            start = draft.start if set(problem.fixed) <= set(draft.start) else start
        asked = solving.Request(
            problem,
            draft.reading.least_batches,
            draft.reading.wording,
            lambda: None,
            self._brief.solver,
            self._cold_start,
            None if self._cold_start else start,
        )
        hold_back = _ANSWERS_HELD_BACK * max(seconds_to_answer, 2 * asked.seconds_to_answer)
        answer = solving.solve(asked, self._stopwatch.shortened(hold_back), listen)
        weigh(answer)
        repair, verdict = best
        if verdict is calm and self._min_gain:
            more = f"No plan was found with fewer late orders, or a gain of {self._min_gain:.0%}."
            verdict = calm._replace(message=f"{calm.message} {more}")
        return self._answer(repair, verdict._replace(stop_reason=answer.stop_reason, search=answer))

    def _gain(self, new: Audit, repaired: Audit, repair: Repair) -> str | None:
        """The search takes held batches for facts, so its plan may break their rules."""
        draft = self._draft
        gain = gain_of(draft.problem, new, repaired, self._min_gain, draft.firm)
        return gain if gain and not draft.mender.audit(new.plan, repair.held).violations else None

    def _start_anew(self) -> SolveResponse:
        """The old plan cannot be mended, so this is a solve like any other, with its diagnosis."""
        draft = self._draft
        covered = draft.start or draft.mender.old_plan
        asked = requests.for_engine(draft.reading, covered, self._brief.solver, self._cold_start)
        asked = replace(asked, start=draft.start, notes=())
        answer = solving.solve(asked, self._stopwatch.shortened(2 * asked.seconds_to_answer))
        if answer.audit is None:
            notes = (*draft.reading.notes(asked.problem), *answer.notes)
            return self._answerer.without_plan(asked.problem, answer._replace(notes=notes))
        message = "The plan was made anew, since the old one could not be repaired."
        verdict = Verdict(answer.method, message, True, answer.stop_reason, answer)
        return self._answer(draft.mender.give_up(answer.audit.plan), verdict)
