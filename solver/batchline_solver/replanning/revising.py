"""One replan, or one solve with best effort: a first plan, then a look for a much better one."""

import time
from collections.abc import Callable
from dataclasses import replace

from batchline.v1.scheduler_service_pb2 import SolveResponse
from batchline_solver.best_effort.lateness import on_time
from batchline_solver.checker import Audit
from batchline_solver.engine import solving
from batchline_solver.engine.answer import Answer
from batchline_solver.engine.call import StopReason, Stopwatch
from batchline_solver.engine.guard import Guard
from batchline_solver.messages import requests
from batchline_solver.replanning.answering import AnswerWriter, Provenance
from batchline_solver.replanning.finishing import Finisher
from batchline_solver.replanning.first_plan import find_first_plan
from batchline_solver.replanning.on_time import with_trial_margins
from batchline_solver.replanning.parameters import REPAIR, TIME
from batchline_solver.replanning.repair.gain import gain_of, late_orders
from batchline_solver.replanning.repair.repairing import Repair
from batchline_solver.replanning.request import Request


def revise(
    request: Request, stopwatch: Stopwatch, on_progress: Callable[[SolveResponse], None] | None
) -> SolveResponse:
    """The answer is about a new instance: the one that the news and the concessions leave."""
    return _Reviser(request, stopwatch, on_progress).run()


class _Reviser:
    def __init__(
        self,
        request: Request,
        stopwatch: Stopwatch,
        on_progress: Callable[[SolveResponse], None] | None,
    ) -> None:
        given, guard = request.situation.given or request.situation.instance, Guard()
        if given.on_time_percent:
            request = with_trial_margins(request, given, stopwatch, guard)
        self._request, self._stopwatch, self._on_progress = request, stopwatch, on_progress
        self._min_gain = REPAIR.min_gain if request.min_gain is None else request.min_gain
        self._first = find_first_plan(request, stopwatch, guard)
        self._writer = AnswerWriter(request, self._first, stopwatch)
        self._finisher = Finisher(request, given, self._first, self._writer, stopwatch, guard)

    def run(self) -> SolveResponse:
        repair = self._first.repair
        if repair is None:
            return self._start_anew()
        if not self._request.situation.waiting:
            self._min_gain = 0  # there is nothing to disturb
        provenance = self._calm_provenance(repair)
        is_content = repair.is_untouched and self._request.min_gain is None
        if is_content or self._min_gain == 1 or not self._first.problem.orders:
            return self._finisher.last_answer(
                repair, provenance._replace(stop_reason=StopReason.COMPLETED)
            )
        for_answers = TIME.answers_held_back * TIME.answer_seconds_per_load * len(repair.plan)
        if self._stopwatch.seconds_left() <= for_answers:
            reason = self._stopwatch.why_stopped(out_of_time=True, counts_work=False)
            return self._finisher.last_answer(repair, provenance._replace(stop_reason=reason))
        began = time.monotonic()
        if self._on_progress:
            self._on_progress(self._finisher.answer(repair, provenance))
        return self._search(repair, provenance, time.monotonic() - began)

    def _calm_provenance(self, repair: Repair) -> Provenance:
        if not self._request.situation.waiting:
            return Provenance("heuristic", "No load of the old plan was still waiting.")
        if repair.is_untouched:
            return Provenance("starting plan", "The old plan still holds, and is kept.")
        return Provenance("repair", "The old plan was repaired.")

    def _search(self, repair: Repair, calm: Provenance, seconds_to_answer: float) -> SolveResponse:
        first, repairer = self._first, self._first.repairer
        repaired = repairer.audit(repair.plan, repair.held)
        problem = on_time(repairer.with_fixed(repair.held), set(first.firm) - late_orders(repaired))
        best = repair, calm

        def weigh(answer: Answer) -> bool:
            nonlocal best
            if not answer.audit or not (gain := self._gain(answer.audit, repaired, repair)):
                return False
            message = f"The plan was made anew, since that {gain}."
            provenance = Provenance(answer.method, message, bool(self._request.situation.waiting))
            best = repair._replace(plan=answer.audit.plan), provenance
            return True

        def listen(answer: Answer) -> None:
            if weigh(answer) and self._on_progress:
                self._on_progress(self._finisher.answer(best[0], best[1]._replace(search=answer)))

        start = repair.plan
        if first.start and self._gain(repairer.audit(first.start, repair.held), repaired, repair):
            start = first.start if set(problem.fixed) <= set(first.start) else start
        asked = solving.Request(
            problem,
            first.reading.least_batches,
            first.reading.wording,
            lambda: None,
            self._request.solver,
            self._request.cold_start,
            None if self._request.cold_start else start,
        )
        hold_back = TIME.answers_held_back * max(seconds_to_answer, 2 * asked.seconds_to_answer)
        answer = solving.solve(asked, self._finisher.for_solving(repair.plan, hold_back), listen)
        weigh(answer)
        repair, provenance = best
        if provenance is calm and self._min_gain:
            more = f"No plan was found with fewer late orders, or a gain of {self._min_gain:.0%}."
            provenance = calm._replace(message=f"{calm.message} {more}")
        return self._finisher.last_answer(
            repair, provenance._replace(stop_reason=answer.stop_reason, search=answer)
        )

    def _gain(self, new: Audit, repaired: Audit, repair: Repair) -> str | None:
        """The search takes held batches for facts, so its plan may break their rules."""
        first = self._first
        is_reweighted = bool(first.situation.reweighted)
        gain = gain_of(first.problem, new, repaired, self._min_gain, first.firm, is_reweighted)
        return gain if gain and not first.repairer.audit(new.plan, repair.held).violations else None

    def _start_anew(self) -> SolveResponse:
        """With no repair, this is a solve like any other, with its diagnosis."""
        first = self._first
        covered = first.start or first.repairer.old_plan
        asked = requests.for_engine(
            first.reading, covered, self._request.solver, self._request.cold_start
        )
        asked = replace(asked, start=first.start, notes=())
        answer = solving.solve(asked, self._stopwatch.shortened(2 * asked.seconds_to_answer))
        if answer.audit is None:
            notes = (*first.reading.notes(asked.problem), *answer.notes)
            return self._writer.without_plan(asked.problem, answer._replace(notes=notes))
        message = "The plan was made anew, since the old one could not be repaired."
        provenance = Provenance(answer.method, message, True, answer.stop_reason, answer)
        return self._finisher.last_answer(first.repairer.give_up(answer.audit.plan), provenance)
