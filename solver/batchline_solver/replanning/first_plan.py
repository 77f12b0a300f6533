"""Gets to a first plan: by repair if there is an old plan, and with best effort by concessions."""

import time
from collections.abc import Collection
from dataclasses import dataclass, replace

from batchline.v1.instance_pb2 import Order
from batchline_solver.best_effort.lateness import fewest_late, on_time
from batchline_solver.best_effort.leaving_out import without_orders
from batchline_solver.best_effort.waivers import Waivers
from batchline_solver.checker import audit
from batchline_solver.engine.call import Stopwatch
from batchline_solver.engine.guard import Guard
from batchline_solver.engine.methods import Solver, get_ready
from batchline_solver.explanations.findings import Code, Finding
from batchline_solver.explanations.no_place import why_no_place
from batchline_solver.explanations.proofs import prove_infeasible
from batchline_solver.messages.errors import Errors
from batchline_solver.messages.reading import Reading
from batchline_solver.methods.contract import Budget, ignore, run_briefly
from batchline_solver.model import Plan, Problem, variants
from batchline_solver.replanning.inputs import left_out_with
from batchline_solver.replanning.loads import as_batches
from batchline_solver.replanning.parameters import TIME
from batchline_solver.replanning.repair.gain import late_orders
from batchline_solver.replanning.repair.repairing import Repair, Repairer
from batchline_solver.replanning.request import Request
from batchline_solver.replanning.situation import Situation

_ABOUT_WAITS = (Code.WAIT_LIMIT_PASSED, Code.WAIT_LIMIT_UNREACHABLE, Code.FIXED_BATCHES)


@dataclass(frozen=True)
class FirstPlan:
    """The first plan, if there is one, and the problem that the concessions have left."""

    situation: Situation  # without the orders left out
    reading: Reading  # of its instance
    problem: Problem  # with every wait limit; with best effort, every order may be late in it
    firm: Collection[int]  # the orders that may be late only by concession
    start: Plan | None  # the request's own starting plan
    repairer: Repairer
    repair: Repair | None
    left_out: list[tuple[Order, str]]  # each with its reason
    has_waivers: bool


def find_first_plan(request: Request, stopwatch: Stopwatch, guard: Guard) -> FirstPlan:
    """Tries for a plan. With best effort it concedes more after each try that fails.

    Due dates give way first, then wait limits, and then whole orders. Once the time for tries is
    gone, the last resort gives up the held batches too, and takes the first plan that it finds.
    """
    return _Tries(request, stopwatch, guard).run()


class _Tries:
    def __init__(self, request: Request, stopwatch: Stopwatch, guard: Guard) -> None:
        self._request, self._stopwatch, self._guard = request, stopwatch, guard
        self._quick = guard.method(Solver.HEURISTIC)
        self._waivers = Waivers()
        self._left_out = list(request.situation.left_out)
        self._has_tried_hard = request.solver is Solver.HEURISTIC
        self._last_resort: Budget | None = None  # set once it has begun
        loads = len(request.situation.waiting)
        self._held_back = TIME.answer_seconds + TIME.answer_seconds_per_load * loads
        self._tries_end = stopwatch.deadline
        if request.best_effort and loads:
            whole = stopwatch.budget(self._held_back)
            needed_from = whole.deadline - TIME.last_resort_seconds_per_load * loads
            self._tries_end = min(whole.share(TIME.tries_share).deadline, needed_from)
        self._for_degrees = self._budget().share(TIME.degrees_share)

    def run(self) -> FirstPlan:
        situation, reasons = self._request.situation, dict[str, str]()
        while True:
            first, hopeless = self._try_situation(situation)
            if not hopeless or first.problem.features not in variants.DROPPING_ORDERS:
                return first
            reasons |= hopeless | _dependants(first, hopeless)
            whole, limits = self._request.situation, self._stopwatch.call.limits
            situation, orders = without_orders(whole, first.reading, reasons, limits)
            self._left_out = [*whole.left_out, *((orders[n], why) for n, why in reasons.items())]

    def _try_situation(self, situation: Situation) -> tuple[FirstPlan, dict[str, str]]:
        """Also returns the orders to leave out before the next try, each with its reason."""
        request = self._request
        reading = Reading(situation.instance, Errors(self._stopwatch.call.limits))
        batches = as_batches(situation.waiting, reading)
        start = reading.read_plan(request.starting_plan, "startingPlan", stale=True) or None
        covering = tuple(b for b in (*batches.values(), *(start or ())) if b.end >= reading.now)
        problem = reading.problem(covering, all_late=request.best_effort)
        orders = enumerate(reading.book.orders)
        firm = {index for index, order in orders if request.best_effort and not order.allow_late}
        self._waivers.use(problem)
        while True:
            eased = self._waivers.applied()
            repairer = Repairer(eased, situation, batches, request.firmness, firm, reading.wording)
            first = FirstPlan(
                situation,
                reading,
                problem,
                firm,
                start,
                repairer,
                None,
                self._left_out,
                bool(self._waivers),
            )
            proofs = repairer.obstacles()
            repair = None if proofs else self._try_problem(first, eased)
            if repair or not request.best_effort:
                return replace(first, repair=repair), {}
            if not proofs and self._budget().expired():
                if self._last_resort:
                    return first, {}
                self._begin_last_resort()
                continue
            hopeless, has_waived = self._concede(first, eased, proofs)
            if hopeless or not has_waived:
                return first, hopeless

    def _try_problem(self, first: FirstPlan, problem: Problem) -> Repair | None:
        repairer = first.repairer
        if self._last_resort:
            return repairer.any_plan(self._last_resort)
        if not self._request.situation.waiting:
            plan = self._from_scratch(first, problem)
            if plan is not None:
                return Repair(plan, {})
        budget = self._budget()
        if not self._request.best_effort:
            # Reading a plan of thousands of loads may have taken all of a short limit.
            loads = len(self._request.situation.waiting)
            budget = self._at_least(TIME.least_repair_seconds_per_load * loads)
        repair = repairer.repair(budget, self._quick)
        if repair or not self._request.best_effort:
            return repair
        plan = self._try_hard(problem)
        return None if plan is None else repairer.give_up(plan)

    def _begin_last_resort(self) -> None:
        """Parts that are waiting may now wait as long as they must."""
        budget = self._at_least(TIME.least_last_resort_seconds)
        self._last_resort = replace(budget, only_a_start=True)
        self._waivers.lift_waits_under_way()

    def _at_least(self, seconds: float) -> Budget:
        """The time that is left, or so many seconds. Only the call's deadline cuts them short."""
        budget = self._stopwatch.budget(self._held_back)
        least = min(time.monotonic() + seconds, self._stopwatch.call.deadline - self._held_back)
        return replace(budget, deadline=max(budget.deadline, least))

    def _concede(
        self, first: FirstPlan, problem: Problem, proofs: Collection[Finding]
    ) -> tuple[dict[str, str], bool]:
        """Waives wait limits where that may help. An order is left out only if it does not.

        Returns the orders to leave out, each with its reason, and whether a limit was waived.
        """
        # A try that fails without a proof is slow, so there may be no time for degrees.
        waive = self._waivers.lift if self._for_degrees.expired() else self._waivers.widen
        if not proofs:
            stuck = sorted(first.repairer.stuck)
            if [order for order in stuck if waive(order)]:
                return {}, True
            budget = self._budget().share(TIME.reasons_share)
            return why_no_place(problem, stuck, budget, self._quick, first.reading.wording), False
        hopeless: dict[str, str] = {}
        waived = set()
        for proof in proofs:
            names = proof.orders[:1] if proof.code is Code.INPUT_LATE else proof.orders
            for name in (name for name in names if name not in waived):
                if proof.code in _ABOUT_WAITS and waive(first.reading.book.index[name]):
                    waived.add(name)
                else:
                    hopeless.setdefault(name, proof.message)
        return {name: why for name, why in hopeless.items() if name not in waived}, bool(waived)

    def _from_scratch(self, first: FirstPlan, problem: Problem) -> Plan | None:
        """With no order late that may not be, or else with as few as can be."""
        firm, start, strict = first.firm, first.start, on_time(problem, first.firm)
        if start and not audit(strict, start).violations:
            return start
        if not problem.has_work:
            return problem.fixed
        if not (firm and prove_infeasible(strict, first.reading.wording)):
            budget = replace(self._budget(), only_a_start=True)
            plan = _if_legal(strict, self._quick(strict, budget, start, ignore).plan)
            if plan is not None or not firm or (plan := self._try_hard(strict)) is not None:
                return plan
        ranked = fewest_late(problem, firm)
        outcome = run_briefly(self._quick, ranked, self._budget(), start, TIME.solver_share)
        plan = _if_legal(problem, outcome.plan)
        if plan and len(late_orders(audit(problem, plan)).intersection(firm)) > 1:
            return self._try_hard(ranked, plan) or plan
        return plan

    def _try_hard(self, problem: Problem, start: Plan | None = None) -> Plan | None:
        """The solver that was asked for gets one turn, before a concession that has no proof."""
        if self._has_tried_hard or self._budget().expired():
            return None
        self._has_tried_hard = True
        method = self._guard.method(get_ready(self._request.solver, self._stopwatch))
        budget = self._budget().share(TIME.solver_share)
        return _if_legal(problem, method(problem, budget, start, ignore).plan)

    def _budget(self) -> Budget:
        if self._last_resort:
            return self._last_resort
        budget = self._stopwatch.budget(self._held_back)
        if self._request.best_effort and self._request.situation.waiting:
            return replace(budget, deadline=self._tries_end)
        return budget


def _dependants(first: FirstPlan, left_out: Collection[str]) -> dict[str, str]:
    index, to_plan = first.reading.book.index, first.problem.parts_to_plan
    return left_out_with(
        first.reading.instance.orders,
        left_out,
        lambda order, i: bool(to_plan[index[order.id]][i.step]) and any(to_plan[index[i.order]]),
        lambda _: True,
    )


def _if_legal(problem: Problem, plan: Plan | None) -> Plan | None:
    return None if plan is None or audit(problem, plan).violations else plan
