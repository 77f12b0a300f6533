"""Solves a proposal from the shop that it holds. Nothing here touches the database."""

import time
from dataclasses import dataclass, replace
from typing import Protocol

from batchline.v1 import plant_pb2 as pb
from batchline.v1 import replan_pb2
from batchline.v1 import scheduler_service_pb2 as service
from batchline_plant.service import runs
from batchline_plant.service.model import Model
from batchline_plant.service.terms import read_terms
from batchline_solver import api
from batchline_solver.messages.errors import Errors
from batchline_solver.replanning.of_shop import replan_elsewhere, replan_shop, write_moves
from batchline_solver.replanning.parameters import REPAIR
from batchline_solver.shop.inputs import is_made
from batchline_solver.shop.state import Shop

_REPAIR_SHARE = 0.3  # of a promise's time, for bringing the plan in force up to date
_LEAST_PROMISE_SHARE = 0.2
_TRIED_AGAIN = replan_pb2.CONCESSION_KIND_ORDER_LATE, replan_pb2.CONCESSION_KIND_WAIT_WAIVED


class SolverFailedError(Exception):
    """A solver elsewhere has given no answer. The message is a sentence for the planner."""


class OtherSolver(Protocol):
    """Stands in for the solver of this process. It may raise SolverFailedError."""

    def solve(self, request: service.SolveRequest, call: api.Call) -> service.SolveResponse: ...

    def promise(
        self, request: service.PromiseRequest, call: api.Call
    ) -> service.PromiseResponse: ...


@dataclass
class Proposal:
    """All that solving needs."""

    summary: pb.PlantPlan
    request: service.ReplanRequest
    shop: Shop
    in_force: service.SolveResponse
    solver: OtherSolver | None = None

    @property
    def indices(self) -> dict[str, int]:
        """By load, its index in the plan in force."""
        return {batch.load: index for index, batch in enumerate(self.in_force.schedule.batches)}


def solve(proposal: Proposal, call: api.Call) -> service.SolveResponse:
    """Also fills in the summary of a promise. Raises InvalidInputError past the solver's limits."""
    request, model = proposal.request, Model(proposal.request.instance, call.limits)
    has_conceded = any(each.kind in _TRIED_AGAIN for each in proposal.in_force.concessions)
    if has_conceded and not request.update.HasField("min_gain"):
        request.update.min_gain = REPAIR.min_gain  # or an undisturbed plan would simply be kept
    if proposal.summary.HasField("promised_order"):
        answer = _promise(proposal, model, call)
    else:
        answer = _replan(proposal, model, call)
    if answer.HasField("schedule"):
        answer.schedule.ClearField("state")
        runs.name_loads(answer, proposal.shop, model.scale)
    return answer


def _replan(proposal: Proposal, model: Model, call: api.Call) -> service.SolveResponse:
    shop, other = proposal.shop, proposal.solver
    asked = shop, model.with_orders(shop), model.scale, proposal.indices, proposal.request
    if other is None:
        return replan_shop(*asked, call)
    return replan_elsewhere(*asked, call.limits, lambda request: other.solve(request, call))


def _promise(proposal: Proposal, model: Model, call: api.Call) -> service.SolveResponse:
    began, request, terms = time.monotonic(), proposal.request, proposal.summary.promised_order
    seconds = api.time_limit(request.budget, call.limits)
    repair = service.ReplanRequest(solver=service.SOLVER_HEURISTIC, best_effort=True)
    repair.update.min_gain, repair.update.frozen_period = 1, request.update.frozen_period
    repair.budget.time_limit.FromNanoseconds(round(_REPAIR_SHARE * seconds * 1e9) or 1)
    current = _replan(replace(proposal, request=repair), model, call)
    if not current.HasField("schedule"):
        return current
    asked = service.PromiseRequest(
        instance=current.instance,
        current_plan=current.schedule,
        budget=request.budget,
        pins=current.revision.pins,
        frozen_period=request.update.frozen_period,
    )
    left = max(seconds - (time.monotonic() - began), _LEAST_PROMISE_SHARE * seconds)
    asked.budget.time_limit.FromNanoseconds(round(left * 1e9) or 1)
    wanted = read_terms(terms, "order", model, Errors(call.limits))
    planned = {order.id for order in current.instance.orders}
    inputs = [i for i in wanted.inputs if i.order in planned or not is_made(proposal.shop, i.order)]
    model.write_order(asked.order, terms.order_id, wanted, inputs)
    promised = proposal.solver.promise(asked, call) if proposal.solver else api.promise(asked, call)
    answer = promised.plan
    answer.instance.CopyFrom(current.instance)
    answer.concessions.extend(current.concessions)
    answer.left_out_orders.extend(current.left_out_orders)
    answer.revision.notices.extend(current.revision.notices)
    if promised.HasField("due"):
        model.scale.clock.write_tick(asked.order, "due", promised.due)
        answer.instance.orders.append(asked.order)
        terms.due_time.FromMilliseconds(model.scale.moment(promised.due))
        proposal.summary.proven_earliest = promised.proven_earliest
        given = model.with_orders(proposal.shop)
        write_moves(answer, proposal.shop, given, proposal.indices, call.limits)
    return answer
