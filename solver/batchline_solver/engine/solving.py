"""One solve: the heuristic, the bound, then the method asked for, and a diagnosis if need be."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from batchline_solver import bounds
from batchline_solver.engine.answer import Answer, Status
from batchline_solver.engine.call import StopReason, Stopwatch
from batchline_solver.engine.guard import Guard
from batchline_solver.engine.incumbent import Incumbent
from batchline_solver.engine.methods import STAND_IN_NOTE, Solver, get_ready
from batchline_solver.engine.params import PARAMS
from batchline_solver.engine.throttle import Throttle
from batchline_solver.explanations.diagnosis import diagnose
from batchline_solver.explanations.plan_report import PlanReport, report_on
from batchline_solver.explanations.proofs import prove_infeasible
from batchline_solver.methods.contract import Budget, Outcome, Proof
from batchline_solver.model import Plan, Problem
from batchline_solver.support.collector import collector_paused
from batchline_solver.support.wording import Wording

_SEEDS = 2**31
_CLOCK_RANGE_NOTE = (
    "The clock's range ends at {}, and even late work must end by then. Ticks are 32-bit numbers: "
    "if that is too soon, use longer ticks or a later origin."
)


@dataclass(frozen=True)
class Request:
    """A validated solve request. `least_batches` estimates the size of its plan."""

    problem: Problem
    least_batches: int
    wording: Wording
    relaxed: Callable[[], Problem | None]  # the problem with every order allowed to be late
    solver: Solver = Solver.AUTO
    cold_start: bool = False
    start: Plan | None = None  # it may be broken or partial
    notes: tuple[str, ...] = ()

    @property
    def seconds_to_answer(self) -> float:
        """A guess at the time that checking a plan and writing the answer will take."""
        return PARAMS.seconds_to_stop + PARAMS.seconds_per_batch * self.least_batches


def solve(
    request: Request, stopwatch: Stopwatch, on_progress: Callable[[Answer], None] | None = None
) -> Answer:
    """The answer by the stopwatch's deadline. `on_progress` hears of better plans and bounds."""
    return _Solve(request, stopwatch, on_progress).run()


class _Solve:
    def __init__(
        self, request: Request, stopwatch: Stopwatch, on_progress: Callable[[Answer], None] | None
    ) -> None:
        self._request = request
        self._stopwatch = stopwatch
        self._incumbent = Incumbent(request.problem)
        self._guard = Guard()
        self._on_progress = on_progress
        self._throttle = Throttle(self._report if on_progress else None)
        self._reported: tuple[object, ...] = ()
        self._reported_proof = False
        self._retries = 0
        self._methods_run: tuple[str, ...] = ()
        self._started_from = ""
        self._plan_report: PlanReport | None = None
        self._stop_reason = StopReason.COMPLETED

    def run(self) -> Answer:
        self._incumbent.note(*self._request.notes)
        with self._throttle:
            answer = self._plan_quickly()
            if not answer.proven and self._request.solver is not Solver.HEURISTIC:
                answer = self._plan_thoroughly(answer)
            if answer.audit is None:
                answer = self._diagnose(answer)
                if self._request.solver is Solver.AUTO:
                    answer = self._use_the_rest(answer)
        stop_reason = StopReason.PROVEN if answer.proven else self._stop_reason
        return self._explained(answer._replace(stop_reason=stop_reason))

    def _explained(self, answer: Answer) -> Answer:
        if answer.audit and not (self._plan_report and self._plan_report.audit is answer.audit):
            problem, wording = self._request.problem, self._request.wording
            self._plan_report = report_on(problem, answer.audit, wording)
        return answer._replace(
            report=self._plan_report,
            methods_run=self._methods_run,
            started_from=self._started_from,
        )

    @collector_paused()
    def _plan_quickly(self) -> Answer:
        request, incumbent = self._request, self._incumbent
        if not request.problem.has_work:
            incumbent.offer(Outcome("fixed batches", request.problem.fixed, proof=Proof.OPTIMAL))
            return incumbent.answer()
        if request.start is not None:
            if incumbent.offer_if_legal(request.start, "starting plan"):
                self._throttle.notify()
            else:
                use = "it was not used" if request.cold_start else "it served only as a guide"
                incumbent.note(f"The starting plan is incomplete or breaks a rule, so {use}.")
        if not request.cold_start:
            self._run(Solver.HEURISTIC, request.start, only_a_start=self._search_follows())
        answer = incumbent.answer()
        if answer.proven:
            return answer
        if answer.audit is not None:
            self._throttle.notify()
        # With no time left the diagnosis comes next, and it begins with the same proofs.
        elif not self._budget().expired() and prove_infeasible(request.problem, request.wording):
            return answer._replace(status=Status.INFEASIBLE)
        # Setting the bounds up takes about as long as a check, and cannot be interrupted.
        if self._stopwatch.seconds_left() > PARAMS.checks_for_bound * incumbent.seconds_to_check:
            in_hand = request.problem.rank(answer.audit.metrics) if answer.audit else None
            share = (
                PARAMS.bound_share_before_search if self._search_follows() else PARAMS.bound_share
            )
            expired = self._budget().share(share).expired
            incumbent.bound = bounds.lower_bound(request.problem, in_hand, expired=expired)
        return incumbent.answer()

    def _search_follows(self) -> bool:
        """Whether the search will have the means to make good a hasty start."""
        searches = self._request.solver in (Solver.SEARCH, Solver.AUTO)
        return searches and self._stopwatch.allowance.work >= PARAMS.work_to_search

    def _plan_thoroughly(self, answer: Answer) -> Answer:
        stopwatch = self._stopwatch
        self._throttle.notify()
        solver = self._request.solver if self._budget().expired() else self._ready_solver
        if solver is not self._request.solver:
            self._run(Solver.HEURISTIC, answer.audit.plan if answer.audit else None)
            answer = self._incumbent.answer()
        if self._budget().expired():
            self._stop_reason = stopwatch.why_stopped(out_of_time=True, counts_work=False)
        else:
            self._started_from = answer.method
            self._run(solver, answer.audit.plan if answer.audit else None)
        return self._incumbent.answer()

    @cached_property
    def _ready_solver(self) -> Solver:
        solver = get_ready(self._request.solver, self._stopwatch)
        if solver is not self._request.solver:
            self._incumbent.note(STAND_IN_NOTE)
        return solver

    def _use_the_rest(self, answer: Answer) -> Answer:
        """While there is no plan, CP-SAT and `auto` take turns, each time with another seed."""
        stopwatch, diagnosis = self._stopwatch, answer.diagnosis
        last_turn = min(stopwatch.elapsed(), stopwatch.allowance.seconds)
        while answer.status is Status.NOT_FOUND and self._has_another_turn(last_turn):
            self._retries += 1
            left = stopwatch.seconds_left()
            if self._retries % 2:
                self._run(Solver.CP_SAT, None, share=0.5)
            else:
                self._run(self._ready_solver, None)
            answer, last_turn = self._incumbent.answer(), left - stopwatch.seconds_left()
            if answer.status is Status.INFEASIBLE:
                return self._diagnose(answer)
        if answer.audit is None:
            return answer._replace(diagnosis=diagnosis)
        if not answer.proven and self._has_another_turn(last_turn):
            return self._plan_thoroughly(answer)
        return answer

    def _has_another_turn(self, last_turn: float) -> bool:
        """A work limit that has been reached is final, so that the answer repeats."""
        stopwatch = self._stopwatch
        reasons = StopReason.COMPLETED, StopReason.TIME_LIMIT, StopReason.DEADLINE
        if self._stop_reason not in reasons or stopwatch.deadline == math.inf:
            return False
        # A method cannot be stopped while it sets up, so a turn needs some time to be of use.
        needed = max(PARAMS.unusable_share * last_turn, 2 * self._request.seconds_to_answer)
        if stopwatch.seconds_left() > needed and not self._throttle.failure:
            return True
        self._stop_reason = stopwatch.why_stopped(out_of_time=True, counts_work=False)
        return False

    def _run(
        self, solver: Solver, start: Plan | None, *, share: float = 1, only_a_start: bool = False
    ) -> None:
        budget = replace(self._budget(), only_a_start=only_a_start)
        if share < 1:
            budget = budget.share(share)
        seconds = budget.seconds_left()
        if solver is Solver.HEURISTIC:  # the others have several ways to work, and say which ran
            self._take(Outcome(solver.value, methods_run=(solver.value,)))
        outcome = self._guard.method(solver)(self._request.problem, budget, start, self._listen)
        self._take(outcome)
        self._incumbent.note(*outcome.notes, *self._guard.notes)
        if self._guard.has_failed(solver):
            self._stop_reason = StopReason.CRASHED
            return
        out_of_time = budget.expired() or budget.seconds_left() < PARAMS.unusable_share * seconds
        self._stop_reason = self._stopwatch.why_stopped(
            out_of_time=out_of_time, counts_work=solver is not Solver.HEURISTIC
        )

    def _budget(self) -> Budget:
        incumbent, stopwatch = self._incumbent, self._stopwatch
        hold_back = self._request.seconds_to_answer
        if incumbent.has_candidate:
            hold_back = (
                PARAMS.seconds_to_stop + PARAMS.checks_held_back * incumbent.seconds_to_check
            )
        budget = stopwatch.budget(hold_back)
        budget = replace(budget, seed=(budget.seed + self._retries) % _SEEDS)
        span = stopwatch.deadline - stopwatch.began
        # Without a plan there is none to write, so the diagnosis may use the time kept for that.
        for_diagnosis = min(PARAMS.diagnosis_share * span, PARAMS.diagnosis_seconds)
        diagnose_from = stopwatch.deadline - PARAMS.seconds_to_stop - for_diagnosis

        def cancelled() -> bool:
            # A method that has found a plan may use the time kept for explaining why there is none.
            needs_diagnosis = not (incumbent.has_candidate or self._retries)
            must_diagnose = needs_diagnosis and time.monotonic() >= diagnose_from
            unwanted = self._throttle.failure is not None or stopwatch.call.cancelled()
            return must_diagnose or unwanted or self._reported_proof

        return replace(budget, cancelled=cancelled)

    def _take(self, outcome: Outcome) -> None:
        self._methods_run = tuple(dict.fromkeys(self._methods_run + outcome.methods_run))
        self._incumbent.offer(outcome)

    def _listen(self, outcome: Outcome) -> None:
        self._take(outcome)
        self._throttle.notify()

    def _report(self) -> None:
        answer = self._incumbent.answer()
        news = (answer.audit and answer.audit.metrics, [b.value for b in answer.bounds.values()])
        if answer.audit is not None and news != self._reported and self._on_progress:
            self._reported, self._reported_proof = news, answer.proven
            self._on_progress(self._explained(answer))

    def _diagnose(self, answer: Answer) -> Answer:
        request, stopwatch = self._request, self._stopwatch
        budget = stopwatch.budget(request.seconds_to_answer)
        enough = max(PARAMS.diagnosis_seconds, PARAMS.diagnosis_share * stopwatch.elapsed())
        budget = replace(budget, deadline=min(budget.deadline, time.monotonic() + enough))
        found = diagnose(
            request.problem,
            None if budget.expired() else request.relaxed(),
            budget,
            request.wording,
            self._guard.method(Solver.HEURISTIC),
            None if request.solver is Solver.HEURISTIC else self._guard.method(Solver.CP_SAT),
            proven=answer.status is Status.INFEASIBLE,
        )
        self._incumbent.note(*self._guard.notes)
        if found.plan is None and _is_cut_off_by_the_clock(request.problem):
            last = request.wording.tick(request.problem.last_tick)
            self._incumbent.note(_CLOCK_RANGE_NOTE.format(last))
        answer = answer._replace(notes=self._incumbent.answer().notes)
        if found.plan is not None and not found.delays:
            # The answer to a cold start shows what CP-SAT does unaided.
            if request.cold_start and not answer.proven:
                note = "A plan exists: solve again without a cold start."
                return answer._replace(diagnosis=found, notes=(*answer.notes, note))
            self._incumbent.offer(Outcome("diagnosis", found.plan))
            if (planned := self._incumbent.answer()).audit is not None:
                return planned
        status = Status.INFEASIBLE if found.proven else answer.status
        return answer._replace(status=status, diagnosis=found)


def _is_cut_off_by_the_clock(problem: Problem) -> bool:
    """Whether the time that late orders may need reaches the end of the clock's range."""
    return problem.horizon >= problem.last_tick and any(o.allow_late for o in problem.orders)
