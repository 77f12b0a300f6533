"""Writes a plan as an answer: the instance that it obeys, what was given up, and what moved."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from batchline.v1 import replan_pb2 as pb
from batchline.v1 import scheduler_service_pb2 as service
from batchline.v1.instance_pb2 import Instance, Order
from batchline.v1.scheduler_service_pb2 import SolveResponse
from batchline_solver import bounds
from batchline_solver.best_effort.lateness import late_order
from batchline_solver.best_effort.waivers import waived_waits
from batchline_solver.checker import Audit, measure
from batchline_solver.engine.answer import Answer, Status
from batchline_solver.engine.call import StopReason, Stopwatch
from batchline_solver.engine.incumbent import Incumbent
from batchline_solver.explanations.plan_report import report_on
from batchline_solver.explanations.trade import Trade
from batchline_solver.messages import plan_state
from batchline_solver.messages.basis import write_order_basis
from batchline_solver.messages.errors import Errors
from batchline_solver.messages.reading import Reading
from batchline_solver.messages.responses import solve_response
from batchline_solver.methods.contract import Outcome, Proof
from batchline_solver.model import Batch, Plan, Problem
from batchline_solver.replanning.first_plan import FirstPlan
from batchline_solver.replanning.loads import Load, as_batches, as_load
from batchline_solver.replanning.moves import Moves
from batchline_solver.replanning.parameters import TIME
from batchline_solver.replanning.repair.gain import late_orders
from batchline_solver.replanning.repair.holds import PIN_KINDS, Firmness, Hold
from batchline_solver.replanning.request import Request
from batchline_solver.support.collector import collector_paused


class Provenance(NamedTuple):
    """How a plan came to be the answer."""

    method: str
    message: str = ""  # for the revision
    reshuffled: bool = False
    stop_reason: StopReason = StopReason.UNSPECIFIED
    search: Answer | None = None  # what the search has said of the plans that it covers
    trade: Trade | None = None
    notes: tuple[str, ...] = ()


class AnswerWriter:
    """Writes the answers to one request, all for the problem that its first plan has left."""

    def __init__(self, request: Request, first: FirstPlan, stopwatch: Stopwatch) -> None:
        self._request, self._first, self._stopwatch = request, first, stopwatch
        self._wording = first.reading.wording
        memory = first.situation.memory
        self._state = plan_state.later_state(memory) if memory else None

    @collector_paused()
    def with_plan(
        self,
        plan: Plan,
        held: Mapping[Hold, Batch],
        provenance: Provenance,
        notes: tuple[str, ...],
        instance: Instance | None = None,
    ) -> SolveResponse:
        """Checks the plan against the instance that the answer carries.

        That is the first plan's, or this one with other margins, and has the concessions in it.
        """
        first = self._first
        instance = instance or first.reading.instance
        checked = first.repairer.audit(plan, held, first.problem)
        concessions = [*waived_waits(first.problem, checked), *self._late(checked)]
        facts = first.repairer.facts_among(held)
        reading = first.reading
        if concessions or facts or instance is not first.reading.instance:
            reading = Reading(
                self._instance(instance, concessions, facts), Errors(self._stopwatch.call.limits)
            )
            plan = tuple(as_batches((as_load(b, first.problem) for b in plan), reading).values())
        reading.state = self._state
        problem = reading.problem(tuple(batch for batch in plan if batch.end >= reading.now))
        # The search's claims hold only if it had the whole of this instance to choose from.
        is_covered = len(facts) == len(held) and not first.has_waivers
        if instance is not first.reading.instance:
            is_covered &= _only_tightens(first.problem, problem, plan)
        answer = self._checked_answer(problem, plan, provenance, is_covered, bool(concessions))
        if answer.audit:
            answer = answer._replace(report=report_on(problem, answer.audit, self._wording))
        answer = answer._replace(notes=(*reading.notes(problem), *notes, *answer.notes))
        response = solve_response(reading, problem, answer, self._stopwatch)
        self._complete(response, reading, problem, plan, provenance, concessions)
        return response

    def without_plan(self, problem: Problem, answer: Answer) -> SolveResponse:
        """The answer holds the diagnosis."""
        response = solve_response(self._first.reading, problem, answer, self._stopwatch)
        self._complete(response, self._first.reading, problem, (), Provenance(""), [])
        return response

    def _late(self, checked: Audit) -> Iterator[pb.Concession]:
        for index in sorted(late_orders(checked).intersection(self._first.firm)):
            if span := checked.orders[index]:
                yield late_order(self._first.problem.orders[index].id, span.lateness, self._wording)

    def _instance(
        self, base: Instance, concessions: list[pb.Concession], facts: list[Batch]
    ) -> Instance:
        instance, reading = Instance(), self._first.reading
        instance.CopyFrom(base)
        orders = {order.id: order for order in instance.orders}
        for concession in concessions:
            if concession.HasField("step"):
                orders[concession.order].waived_waits.append(concession.step)
            else:
                orders[concession.order].allow_late = True
        for batch in facts:
            as_load(batch, self._first.problem).write(instance.fixed_batches.add(), reading.clock)
        return instance

    def _checked_answer(
        self,
        problem: Problem,
        plan: Plan,
        provenance: Provenance,
        is_covered: bool,
        has_conceded: bool,
    ) -> Answer:
        incumbent, search = Incumbent(problem), provenance.search
        incumbent.offer(Outcome(provenance.method, plan))
        answer = incumbent.answer()
        if answer.audit is None:
            return answer._replace(stop_reason=StopReason.CRASHED)
        if is_covered and search and search.audit:
            is_best = (
                search.status is Status.OPTIMAL and search.audit.metrics == answer.audit.metrics
            )
            is_same = not (has_conceded or late_orders(search.audit).intersection(self._first.firm))
            proof = Proof.OPTIMAL if is_best else Proof.NONE
            proven = search.bounds if is_same or is_best else {}
            incumbent.offer(Outcome(provenance.method, plan, proven, proof))
        if not problem.has_work:
            incumbent.offer(Outcome(provenance.method, plan, proof=Proof.OPTIMAL))
        elif provenance.stop_reason is not StopReason.UNSPECIFIED:
            expired = self._stopwatch.budget(0).share(TIME.bound_share).expired
            rival = problem.rank(answer.audit.metrics)
            incumbent.bound = bounds.lower_bound(problem, rival, expired=expired)
        answer, reason = incumbent.answer(), provenance.stop_reason
        if reason is not StopReason.UNSPECIFIED and (answer.proven or reason is StopReason.PROVEN):
            reason = StopReason.PROVEN if answer.proven else StopReason.COMPLETED
        return answer._replace(stop_reason=reason)

    def _complete(
        self,
        response: SolveResponse,
        reading: Reading,
        problem: Problem,
        plan: Plan,
        provenance: Provenance,
        concessions: list[pb.Concession],
    ) -> None:
        situation = self._request.situation
        response.instance.CopyFrom(reading.instance)
        if provenance.trade:
            response.trade.CopyFrom(service.Trade(**provenance.trade._asdict()))
        for order, why in self._first.left_out:
            message = f"Order {order.id} is left out. {why}"
            kind = pb.CONCESSION_KIND_ORDER_LEFT_OUT
            response.concessions.add(kind=kind, message=message, order=order.id)
            response.left_out_orders.append(order)
        response.concessions.extend(concessions)
        if self._request.is_replan:
            revision = pb.Revision(reshuffled=provenance.reshuffled, message=provenance.message)
            response.revision.CopyFrom(revision)
            response.revision.notices.extend(situation.notices)
        if not response.HasField("schedule"):
            return
        self._add_to_basis(response, [*self._first.situation.finished, *response.left_out_orders])
        plan_state.attach(response.schedule, plan_state.encoded_in(response.schedule))
        if self._request.is_replan:
            moves = Moves(situation, problem, plan, response, self._wording)
            moves.write(response.revision)
            response.concessions.extend(self._broken_holds(moves.successors))
            for load, firmness in self._request.firmness.items():
                new = moves.successors.get(load)
                if new and firmness in PIN_KINDS and _is_kept(load, firmness, new):
                    response.revision.pins.add(batch=new.index, kind=PIN_KINDS[firmness])

    def _add_to_basis(self, response: SolveResponse, orders: list[Order]) -> None:
        """For a caller that keeps only the basis, of orders that may come back from an export."""
        if not orders:
            return
        instance = Instance()
        instance.CopyFrom(response.instance)
        instance.ClearField("fixed_batches")
        instance.ClearField("orders")
        instance.orders.extend(orders)
        undated = {order.id for order in orders if not order.WhichOneof("due_at")}
        for message in instance.orders:  # The orders that they are linked to may not be here.
            message.ClearField("inputs")
            if message.id in undated:
                message.due = self._first.reading.now
        reading = Reading(instance, Errors(self._stopwatch.call.limits))
        decimals = {item.id: item.quantity_unit.decimals for item in instance.items}
        for order in reading.book.orders:
            basis = response.schedule.basis.orders.add()
            write_order_basis(basis, order, reading.now, decimals[order.item.id])
            if order.id in undated:
                basis.ClearField("due")

    def _broken_holds(self, successors: Mapping[Load, Load]) -> Iterator[pb.Concession]:
        for load, firmness in sorted(self._request.firmness.items(), key=lambda entry: entry[1]):
            if firmness is Firmness.SET_UP or _is_kept(load, firmness, successors.get(load)):
                continue
            is_frozen = firmness is Firmness.FROZEN
            why = self._first.repairer.reasons.get(load, "Its parts have changed.")
            what = "in the frozen period" if is_frozen else "pinned"
            yield pb.Concession(
                kind=pb.CONCESSION_KIND_FROZEN_BATCH_MOVED
                if is_frozen
                else pb.CONCESSION_KIND_PIN_BROKEN,
                message=f"Though {what}, {load.name(self._wording)} could not stay. {why}",
                batch=load.index,
            )


def _only_tightens(old: Problem, new: Problem, plan: Plan) -> bool:
    """Whether no margin is smaller, and the plan keeps them all. Bounds then still hold."""
    metrics, orders = measure(new, plan), zip(old.orders, new.orders, strict=True)
    return not (
        metrics.tardiness or metrics.shortfall or any(b.margin < a.margin for a, b in orders)
    )


def _is_kept(old: Load, firmness: Firmness, new: Load | None) -> bool:
    """A load that lost parts by scrap or a smaller order is still the same load."""
    return (
        new is not None
        and (firmness is Firmness.PINNED_TO_TIME or new.machine == old.machine)
        and (firmness is Firmness.PINNED_TO_MACHINE or new.start == old.start)
    )
