"""What is done to a plan before it is the last answer: fuller loads, and then its margins."""

from dataclasses import dataclass

from batchline.v1.instance_pb2 import Instance
from batchline.v1.scheduler_service_pb2 import SolveResponse
from batchline_solver.chances.params import SIMULATION
from batchline_solver.engine.answer import Status
from batchline_solver.engine.call import Stopwatch
from batchline_solver.engine.guard import Guard
from batchline_solver.explanations.trade import NO_TRADE, trade_between
from batchline_solver.model import Plan
from batchline_solver.replanning import fuller_loads, on_time
from batchline_solver.replanning.answering import AnswerWriter, Provenance
from batchline_solver.replanning.first_plan import FirstPlan
from batchline_solver.replanning.parameters import FULLER_LOADS, TIME
from batchline_solver.replanning.repair.repairing import Repair
from batchline_solver.replanning.request import Request
from batchline_solver.support.wording import name_orders

_NOT_COMPILED = "Loads were not made fuller, since the search was still being compiled."
_MOVED_FORWARD = "Loads were moved forward, so that orders have their chance of being on time."


@dataclass(frozen=True)
class Finisher:
    """Writes answers. Where the instance asks for neither step, the last is like any other."""

    request: Request
    given: Instance  # before any margin was chosen
    first: FirstPlan
    writer: AnswerWriter
    stopwatch: Stopwatch
    guard: Guard

    def for_solving(self, plan: Plan, for_answers: float) -> Stopwatch:
        """It leaves these seconds, and time to finish a plan like this one."""
        stopwatch = self.stopwatch.shortened(for_answers + self._seconds_for_chances(plan))
        is_shared = self.first.reading.aims.fuller_loads
        return stopwatch.share(FULLER_LOADS.first_share) if is_shared else stopwatch

    def answer(
        self, repair: Repair, provenance: Provenance, instance: Instance | None = None
    ) -> SolveResponse:
        """The plan as it is."""
        search = provenance.search
        notes = (*self.guard.notes, *(search.notes if search else ()), *provenance.notes)
        return self.writer.with_plan(repair.plan, repair.held, provenance, notes, instance)

    def last_answer(self, repair: Repair, provenance: Provenance) -> SolveResponse:
        """The plan, as the instance wants it finished."""
        first, aims = self.first, self.first.reading.aims
        if aims.fuller_loads and first.problem.has_work:
            repair, provenance = self._filled(repair, provenance)
        if not aims.on_time:
            return self.answer(repair, provenance)
        stopwatch = self.stopwatch.shortened(_seconds_to_answer(repair.plan))
        plan, margins = on_time.fitted(first, repair, stopwatch)
        if set(plan) != set(repair.plan):
            provenance = provenance._replace(message=f"{provenance.message} {_MOVED_FORWARD}")
        instance = on_time.with_margins(first.reading.instance, self.given, margins)
        answer = self.answer(repair._replace(plan=plan), provenance, instance)
        if at_risk := [order.order for order in answer.orders if order.at_risk]:
            whom, chance = name_orders(at_risk), f"{aims.on_time:.0%}"
            answer.notes.append(f"No margin was found that gives {whom} a chance of {chance}.")
        return answer

    def _seconds_for_chances(self, plan: Plan) -> float:
        aims = self.first.reading.aims
        if aims.on_time:
            most = TIME.fitting_share * self.stopwatch.seconds_left()
            return min(on_time.seconds_to_fit(plan), most)
        return SIMULATION.seconds_per_batch * len(plan) if aims.variation else 0

    def _filled(self, repair: Repair, provenance: Provenance) -> tuple[Repair, Provenance]:
        """A plan that is meant to be calm has only its repair filled."""
        first, request, search = self.first, self.request, provenance.search
        held_back = _seconds_to_answer(repair.plan) + self._seconds_for_chances(repair.plan)
        stopwatch = self.stopwatch.shortened(held_back)
        was_waiting = bool(request.situation.waiting)
        is_new = provenance.reshuffled or request.min_gain == 0 or not was_waiting
        if is_new:
            is_best = search is not None and search.status is Status.OPTIMAL
            if (plan := fuller_loads.filled_anew(first, repair, is_best, stopwatch)) is None:
                return repair, provenance._replace(notes=(_NOT_COMPILED,))
        elif repair.is_untouched:
            return repair, provenance
        else:
            plan = fuller_loads.filled_calmly(request, first, repair, stopwatch, self.guard)
        best, fuller = (first.repairer.audit(each, repair.held) for each in (repair.plan, plan))
        if not fuller_loads.is_fair_trade(first, best, fuller):
            return repair, provenance._replace(notes=(NO_TRADE,) * is_new)
        trade = trade_between(first.problem, best, fuller, first.reading.wording)
        provenance = provenance._replace(trade=trade, notes=(trade.message,))
        if is_new and was_waiting and not provenance.reshuffled:
            message = "The plan was made anew, for fuller loads."
            provenance = provenance._replace(message=message, reshuffled=True)
        method = "search" if is_new else provenance.method
        return repair._replace(plan=plan), provenance._replace(method=method)


def _seconds_to_answer(plan: Plan) -> float:
    return TIME.answer_seconds + TIME.answer_seconds_per_load * len(plan)
