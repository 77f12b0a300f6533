"""Gets to a first plan: by repair if there is an old plan, and with best effort by concessions."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from batchline.v1.instance_pb2 import Instance, Order
from batchline.v1.schedule_pb2 import Schedule
from batchline_solver.best_effort.lateness import fewest_late, on_time
from batchline_solver.best_effort.leaving_out import without_orders
from batchline_solver.best_effort.waivers import Waivers
from batchline_solver.checker import audit
from batchline_solver.engine.call import Stopwatch
from batchline_solver.engine.guard import Guard
from batchline_solver.engine.methods import Solver, get_ready
from batchline_solver.explanations.findings import Code, Finding
from batchline_solver.explanations.proofs import prove_infeasible
from batchline_solver.messages.errors import Errors
from batchline_solver.messages.reading import Reading
from batchline_solver.methods.contract import Budget, ignore, run_briefly
from batchline_solver.model import Batch, Plan, Problem
from batchline_solver.replanning.history.situation import Situation
from batchline_solver.replanning.loads import Load, as_batches
from batchline_solver.replanning.repair.gain import late_orders
from batchline_solver.replanning.repair.holds import Grip
from batchline_solver.replanning.repair.mending import Mender, Repair

_SHARE_BEFORE_CONCEDING = 0.3  # of the time, for the solver that was asked for
_SHARE_FOR_DEGREES = 0.35
_SHARE_FOR_TRIES = 0.7  # the rest is kept for the last resort
_HELD_BACK = 0.1  # seconds
_ABOUT_WAITS = (Code.WAIT_LIMIT_PASSED, Code.WAIT_LIMIT_UNREACHABLE, Code.FIXED_BATCHES)
_NO_PLACE = "No place was found for it, though none was ruled out."


@dataclass(frozen=True)
class Brief:
    """What is asked."""

    situation: Situation
    solver: Solver
    best_effort: bool
    starting_plan: Schedule
    grips: Mapping[Load, Grip] = field(default_factory=dict)


@dataclass(frozen=True)
class FirstPlan:
    reading: Reading  # of the instance without the orders left out
    problem: Problem  # with every wait limit; with best effort, every order may be late in it
    firm: Collection[int]  # the orders that may be late only by concession
    mender: Mender
    repair: Repair | None
    start: Plan | None  # the request's own starting plan
    left_out: list[tuple[Order, str]]  # each with its reason
    has_waivers: bool


class Drafter:
    def __init__(self, brief: Brief, stopwatch: Stopwatch, guard: Guard) -> None:
        self._brief, self._stopwatch, self._guard = brief, stopwatch, guard
        self._waivers = Waivers()
        self._left_out: list[tuple[Order, str]] = []
        self._keeps_time_back = brief.best_effort and bool(brief.situation.waiting)
        self._tries_end = stopwatch.budget(_HELD_BACK).share(_SHARE_FOR_TRIES).deadline
        self._for_degrees = self._budget().share(_SHARE_FOR_DEGREES)
        self._has_tried_hard = brief.solver is Solver.HEURISTIC

    def first_plan(self) -> FirstPlan:
        instance = self._brief.situation.instance
        while True:
            draft, hopeless = self._draft(instance)
            if not hopeless:
                return draft
            instance, orders = without_orders(draft.reading, draft.problem, hopeless)
            self._left_out += [(order, hopeless[order.id]) for order in orders]

    def _draft(self, instance: Instance) -> tuple[FirstPlan, dict[str, str]]:
        """Also returns the orders to leave out before the next try, each with its reason."""
        brief, situation = self._brief, self._brief.situation
        reading = Reading(instance, Errors(self._stopwatch.call.limits))
        batches = as_batches(situation.waiting, reading)
        start = reading.read_plan(brief.starting_plan, "startingPlan", stale=True) or None
        covering = tuple(b for b in (*batches.values(), *(start or ())) if b.end >= reading.now)
        problem = reading.problem(covering, all_late=brief.best_effort)
        firm = {
            i for i, o in enumerate(reading.book.orders) if brief.best_effort and not o.allow_late
        }
        while True:
            eased = self._waivers.applied_to(problem)
            mender = Mender(eased, situation, batches, brief.grips, firm, reading.wording)
            findings = mender.obstacles()
            repair = None if findings else self._plan(mender, eased, firm, start, reading)
            has_waivers = bool(self._waivers)
            draft = FirstPlan(
                reading, problem, firm, mender, repair, start, self._left_out, has_waivers
            )
            if repair or not brief.best_effort:
                return draft, {}
            if not findings and self._budget().expired():
                return self._last_resort(draft, batches), {}
            causes = findings or [_no_place(eased, mender.stuck)]
            hopeless, has_waived = self._concede(problem, reading, causes)
            if hopeless or not has_waived:
                return draft, hopeless

    def _last_resort(self, draft: FirstPlan, batches: Mapping[Load, Batch]) -> FirstPlan:
        """With the time for tries gone, every hold and every wait under way gives way at once."""
        brief, problem = self._brief, draft.problem
        for index in range(len(problem.orders)):
            self._waivers.lift(problem, index)
        eased, wording = self._waivers.applied_to(problem), draft.reading.wording
        budget = replace(self._stopwatch.budget(_HELD_BACK), only_a_start=True)
        quick = self._guard.method(Solver.HEURISTIC)
        plan = _if_legal(eased, quick(eased, budget, draft.mender.old_plan, ignore).plan)
        if plan is None:
            return draft
        mender = Mender(eased, brief.situation, batches, brief.grips, draft.firm, wording)
        repair = mender.give_up(plan, "There was no time to find a plan that keeps it.")
        return replace(draft, mender=mender, repair=repair, has_waivers=bool(self._waivers))

    def _concede(
        self, problem: Problem, reading: Reading, causes: Collection[Finding]
    ) -> tuple[dict[str, str], bool]:
        """Waives a wait where that may help. An order is left out only if nothing else is left."""
        hopeless: dict[str, str] = {}
        waived = set()
        # A try that fails without a proof is slow, so there may be no time for degrees.
        waive = self._waivers.lift if self._for_degrees.expired() else self._waivers.widen
        for cause in causes:
            may_help = cause.code in (*_ABOUT_WAITS, Code.NOT_FOUND)
            for name in (name for name in cause.orders if name not in waived):
                if may_help and waive(problem, reading.book.index[name]):
                    waived.add(name)
                else:
                    hopeless.setdefault(name, cause.message)
        if waived and all(cause.code is Code.NOT_FOUND for cause in causes):
            return {}, True
        return {name: why for name, why in hopeless.items() if name not in waived}, bool(waived)

    def _plan(
        self,
        mender: Mender,
        problem: Problem,
        firm: Collection[int],
        start: Plan | None,
        reading: Reading,
    ) -> Repair | None:
        is_new = not self._brief.situation.waiting
        if is_new and (plan := self._from_scratch(problem, firm, start, reading)) is not None:
            return Repair(plan, {})
        repair = mender.repair(self._budget(), self._guard.method(Solver.HEURISTIC))
        if repair or not self._brief.best_effort:
            return repair
        plan = self._try_hard(problem)
        return None if plan is None else mender.give_up(plan)

    def _from_scratch(
        self, problem: Problem, firm: Collection[int], start: Plan | None, reading: Reading
    ) -> Plan | None:
        """With no order late that may not be, or else with as few as can be."""
        quick, strict = self._guard.method(Solver.HEURISTIC), on_time(problem, firm)
        if start and not audit(strict, start).violations:
            return start
        if not problem.has_work:
            return problem.fixed
        if not (firm and prove_infeasible(strict, reading.wording)):
            budget = replace(self._budget(), only_a_start=True)
            plan = _if_legal(strict, quick(strict, budget, start, ignore).plan)
            if plan is not None or not firm or (plan := self._try_hard(strict)) is not None:
                return plan
        ranked = fewest_late(problem, firm)
        outcome = run_briefly(quick, ranked, self._budget(), start, _SHARE_BEFORE_CONCEDING)
        plan = _if_legal(problem, outcome.plan)
        if plan and len(late_orders(audit(problem, plan)).intersection(firm)) > 1:
            return self._try_hard(ranked, plan) or plan
        return plan

    def _try_hard(self, problem: Problem, start: Plan | None = None) -> Plan | None:
        """Once, before a concession that no proof calls for."""
        if self._has_tried_hard or self._budget().expired():
            return None
        self._has_tried_hard = True
        method = self._guard.method(get_ready(self._brief.solver, self._stopwatch))
        budget = self._budget().share(_SHARE_BEFORE_CONCEDING)
        return _if_legal(problem, method(problem, budget, start, ignore).plan)

    def _budget(self) -> Budget:
        budget = self._stopwatch.budget(_HELD_BACK)
        return replace(budget, deadline=self._tries_end) if self._keeps_time_back else budget


def _if_legal(problem: Problem, plan: Plan | None) -> Plan | None:
    return None if plan is None or audit(problem, plan).violations else plan


def _no_place(problem: Problem, stuck: Collection[int]) -> Finding:
    names = tuple(problem.orders[order].id for order in sorted(stuck))
    return Finding(Code.NOT_FOUND, _NO_PLACE, names)
