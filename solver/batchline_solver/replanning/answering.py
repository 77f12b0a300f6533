"""Writes a plan as an answer: the instance that it obeys, what was given up, and what moved."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from batchline.v1 import replan_pb2 as pb
from batchline.v1.instance_pb2 import Instance
from batchline.v1.scheduler_service_pb2 import SolveResponse
from batchline_solver import bounds
from batchline_solver.best_effort.lateness import late_order
from batchline_solver.best_effort.waivers import waived_waits
from batchline_solver.checker import Audit
from batchline_solver.engine.answer import Answer, Status
from batchline_solver.engine.call import StopReason, Stopwatch
from batchline_solver.engine.incumbent import Incumbent
from batchline_solver.explanations.plan_report import report_on
from batchline_solver.messages.basis import write_order_basis
from batchline_solver.messages.errors import Errors
from batchline_solver.messages.reading import Reading
from batchline_solver.messages.responses import solve_response
from batchline_solver.methods.contract import Outcome, Proof
from batchline_solver.model import Batch, Plan, Problem
from batchline_solver.replanning.drafting import Brief, FirstPlan
from batchline_solver.replanning.loads import Load, as_batches, as_load
from batchline_solver.replanning.moves import Moves
from batchline_solver.replanning.repair.gain import late_orders
from batchline_solver.replanning.repair.holds import PIN_KINDS, Grip, Hold

_BOUND_SHARE = 0.05


class Verdict(NamedTuple):
    """How a plan came to be the answer."""

    method: str
    message: str = ""  # for the revision
    reshuffled: bool = False
    stop_reason: StopReason = StopReason.UNSPECIFIED
    search: Answer | None = None  # what the search has said of the plans that it covers


class Answerer:
    def __init__(
        self, brief: Brief, draft: FirstPlan, stopwatch: Stopwatch, *, is_replan: bool
    ) -> None:
        self._brief, self._draft, self._stopwatch = brief, draft, stopwatch
        self._is_replan, self._wording = is_replan, draft.reading.wording

    def with_plan(
        self, plan: Plan, held: Mapping[Hold, Batch], verdict: Verdict, notes: tuple[str, ...]
    ) -> SolveResponse:
        draft = self._draft
        checked = draft.mender.audit(plan, held, draft.problem)
        concessions = [*waived_waits(draft.problem, checked), *self._late(checked)]
        facts = draft.mender.facts_among(held)
        reading = Reading(self._instance(concessions, facts), Errors(self._stopwatch.call.limits))
        plan = tuple(as_batches((as_load(b, draft.problem) for b in plan), reading).values())
        problem = reading.problem(tuple(batch for batch in plan if batch.end >= reading.now))
        # The search's claims hold only if it had the whole of this instance to choose from.
        is_covered = len(facts) == len(held) and not draft.has_waivers
        answer = self._vouch(problem, plan, verdict, is_covered, bool(concessions))
        if answer.audit:
            answer = answer._replace(report=report_on(problem, answer.audit, self._wording))
        answer = answer._replace(notes=(*reading.notes(problem), *notes, *answer.notes))
        response = solve_response(reading, problem, answer, self._stopwatch)
        self._complete(response, reading, problem, plan, verdict, concessions)
        return response

    def without_plan(self, problem: Problem, answer: Answer) -> SolveResponse:
        response = solve_response(self._draft.reading, problem, answer, self._stopwatch)
        self._complete(response, self._draft.reading, problem, (), Verdict(""), [])
        return response

    def _late(self, checked: Audit) -> Iterator[pb.Concession]:
        for index in sorted(late_orders(checked).intersection(self._draft.firm)):
            if span := checked.orders[index]:
                yield late_order(self._draft.problem.orders[index].id, span.lateness, self._wording)

    def _instance(self, concessions: list[pb.Concession], facts: list[Batch]) -> Instance:
        instance, reading = Instance(), self._draft.reading
        instance.CopyFrom(reading.instance)
        orders = {order.id: order for order in instance.orders}
        for concession in concessions:
            if concession.HasField("step"):
                orders[concession.order].waived_waits.append(concession.step)
            else:
                orders[concession.order].allow_late = True
        for batch in facts:
            as_load(batch, self._draft.problem).write(instance.fixed_batches.add(), reading.clock)
        return instance

    def _vouch(
        self, problem: Problem, plan: Plan, verdict: Verdict, is_covered: bool, has_conceded: bool
    ) -> Answer:
        incumbent, search = Incumbent(problem), verdict.search
        incumbent.offer(Outcome(verdict.method, plan))
        answer = incumbent.answer()
        if answer.audit is None:
            return answer._replace(stop_reason=StopReason.CRASHED)
        if is_covered and search and search.audit:
            is_best = (
                search.status is Status.OPTIMAL and search.audit.metrics == answer.audit.metrics
            )
            is_same = not (has_conceded or late_orders(search.audit).intersection(self._draft.firm))
            proof = Proof.OPTIMAL if is_best else Proof.NONE
            proven = search.bounds if is_same or is_best else {}
            incumbent.offer(Outcome(verdict.method, plan, proven, proof))
        if not problem.has_work:
            incumbent.offer(Outcome(verdict.method, plan, proof=Proof.OPTIMAL))
        elif verdict.stop_reason is not StopReason.UNSPECIFIED:
            expired = self._stopwatch.budget(0).share(_BOUND_SHARE).expired
            rival = problem.rank(answer.audit.metrics)
            incumbent.bound = bounds.lower_bound(problem, rival, expired=expired)
        answer, reason = incumbent.answer(), verdict.stop_reason
        if reason is not StopReason.UNSPECIFIED and (answer.proven or reason is StopReason.PROVEN):
            reason = StopReason.PROVEN if answer.proven else StopReason.COMPLETED
        return answer._replace(stop_reason=reason)

    def _complete(
        self,
        response: SolveResponse,
        reading: Reading,
        problem: Problem,
        plan: Plan,
        verdict: Verdict,
        concessions: list[pb.Concession],
    ) -> None:
        situation = self._brief.situation
        response.instance.CopyFrom(reading.instance)
        for order, why in self._draft.left_out:
            message = f"Order {order.id} is left out. {why}"
            kind = pb.CONCESSION_KIND_ORDER_LEFT_OUT
            response.concessions.add(kind=kind, message=message, order=order.id)
            response.left_out_orders.append(order)
        response.concessions.extend(concessions)
        if self._is_replan:
            revision = pb.Revision(reshuffled=verdict.reshuffled, message=verdict.message)
            response.revision.CopyFrom(revision)
            response.revision.notices.extend(situation.notices)
        if not response.HasField("schedule"):
            return
        response.schedule.basis.orders.extend(situation.finished)
        self._remember_left_out(response)
        if self._is_replan:
            moves = Moves(situation, problem, plan, response, self._wording)
            moves.write(response.revision)
            response.concessions.extend(self._broken_holds(moves.successors))
            for load, grip in self._brief.grips.items():
                new = moves.successors.get(load)
                if new and grip in PIN_KINDS and _is_kept(load, grip, new):
                    response.revision.pins.add(batch=new.index, kind=PIN_KINDS[grip])

    def _remember_left_out(self, response: SolveResponse) -> None:
        """So that they keep their progress, even if they come back from an export."""
        if not response.left_out_orders:
            return
        instance = Instance()
        instance.CopyFrom(response.instance)
        instance.ClearField("fixed_batches")
        instance.ClearField("orders")
        instance.orders.extend(response.left_out_orders)
        reading = Reading(instance, Errors(self._stopwatch.call.limits))
        decimals = {item.id: item.quantity_unit.decimals for item in instance.items}
        for order in reading.book.orders:
            basis = response.schedule.basis.orders.add()
            write_order_basis(basis, order, reading.now, decimals[order.item.id])

    def _broken_holds(self, successors: Mapping[Load, Load]) -> Iterator[pb.Concession]:
        for load, grip in sorted(self._brief.grips.items(), key=lambda entry: entry[1]):
            if grip is Grip.SET_UP or _is_kept(load, grip, successors.get(load)):
                continue
            is_frozen = grip is Grip.FROZEN
            why = self._draft.mender.holds.excuses.get(load, "Its parts have changed.")
            what = "in the frozen period" if is_frozen else "pinned"
            yield pb.Concession(
                kind=pb.CONCESSION_KIND_FROZEN_BATCH_MOVED
                if is_frozen
                else pb.CONCESSION_KIND_PIN_BROKEN,
                message=f"Though {what}, {load.name(self._wording)} could not stay. {why}",
                batch=load.index,
            )


def _is_kept(old: Load, grip: Grip, new: Load | None) -> bool:
    """A load that lost parts by scrap or a smaller order is still the same load."""
    return (
        new is not None
        and (grip is Grip.PINNED_TO_TIME or new.machine == old.machine)
        and (grip is Grip.PINNED_TO_MACHINE or new.start == old.start)
    )
