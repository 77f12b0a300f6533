"""What a host needs to get proposals solved: here and now, or as jobs in other processes."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from batchline.field_errors import InvalidInputError
from batchline.v1 import plant_pb2 as pb
from batchline.v1.scheduler_service_pb2 import ReplanRequest
from batchline_plant.service import answers, fields, moves, solving
from batchline_plant.store import plans, plants
from batchline_plant.store.database import Database
from batchline_solver import api
from batchline_solver.engine.limits import Limits
from batchline_solver.shop import storing
from batchline_solver.shop.state import Shop

_CHECK_INTERVAL = 0.5  # seconds
_UNHURRIED = api.Call()


class ProposalKey(NamedTuple):
    """Names a proposal for good, even if its plant is deleted and made again."""

    plant: str  # its uid
    plan: int


class UnsolvedProposals:
    """Each method does nothing to a proposal that is gone or has its answer."""

    def __init__(self, database: Database, solver_limits: Limits) -> None:
        self._database, self._solver_limits = database, solver_limits

    def unsolved(self) -> list[ProposalKey]:
        """Of all plants."""
        with self._database.reading() as connection:
            return [ProposalKey(*each) for each in plans.unsolved(connection)]

    def time_limit(self, proposal: ProposalKey) -> float:
        """Its budget in seconds, or 0 if it needs no solving."""
        with self._database.reading() as connection:
            stored = plans.PlansOfPlant(connection, proposal.plant)
            if _to_solve(stored, proposal) is None:
                return 0
            request = ReplanRequest.FromString(stored.origin(proposal.plan).request)
        try:
            return api.time_limit(request.budget, self._solver_limits)
        except InvalidInputError:  # solving it says so at once
            return 0

    def solve(
        self,
        proposal: ProposalKey,
        call: api.Call = _UNHURRIED,
        solver: solving.OtherSolver | None = None,
    ) -> None:
        """Stores its answer. If the call is cancelled, it is left to be solved again."""
        with self._database.reading() as connection:
            stored = plans.PlansOfPlant(connection, proposal.plant)
            if (row := _to_solve(stored, proposal)) is None:
                return
            origin = stored.origin(row.number)
            shop = storing.decode(stored.column(row.number, "shop") or b"", Shop)
            in_force = stored.bulk(origin.plan_in_force).answer
        request = ReplanRequest.FromString(origin.request)
        asked = solving.Proposal(row.summary, request, storing.restore(shop), in_force, solver)
        watched = replace(call, limits=self._solver_limits, cancelled=self._watch(proposal, call))
        try:
            answer = solving.solve(asked, watched)
        except InvalidInputError as refused:
            reasons = fields.listed(map(str, refused.errors))
            self.fail(proposal, f"The solver refused it: {reasons}.")
            return
        except solving.SolverFailedError as error:
            if not call.cancelled():
                self.fail(proposal, str(error))
            return
        if not call.cancelled():
            if origin.is_repair_of_edits:
                moves.restate_moves(answer, answer, in_force, moves.KNOCK_ON)
            self._end(proposal, row, answers.settle(row, pb.PlantPlan(answer=answer), origin))

    def fail(self, proposal: ProposalKey, sentence: str) -> None:
        """Gives it up."""
        if row := self._row(proposal):
            row.state, row.summary.failure = pb.PLAN_STATE_FAILED, sentence
            self._end(proposal, row, None)

    def _row(self, proposal: ProposalKey) -> plans.PlanRow | None:
        with self._database.reading() as connection:
            return _to_solve(plans.PlansOfPlant(connection, proposal.plant), proposal)

    def _watch(self, proposal: ProposalKey, call: api.Call) -> Callable[[], bool]:
        """Whether to stop. Solvers ask often, so the database is asked only now and then."""
        next_check, is_over = time.monotonic() + _CHECK_INTERVAL, False

        def is_cancelled() -> bool:
            nonlocal next_check, is_over
            if not is_over and time.monotonic() >= next_check:
                next_check = time.monotonic() + _CHECK_INTERVAL
                # An outage shows when the answer is stored, and must not end a sound solve.
                with suppress(Exception):
                    is_over = (row := self._row(proposal)) is None or row.summary.stopping
            return is_over or call.cancelled()

        return is_cancelled

    def _end(self, proposal: ProposalKey, row: plans.PlanRow, answer: bytes | None) -> None:
        with self._database.writing() as connection:
            plant = plants.find(connection, lock=True, uid=proposal.plant)
            stored = plans.PlansOfPlant(connection, proposal.plant)
            if plant and (current := _to_solve(stored, proposal)):
                row.revision, row.summary.stopping = current.revision, False
                stored.update(row, answer=answer, shop=None)
                plant.sequence += 1
                plants.update(connection, plant)


def _to_solve(stored: plans.PlansOfPlant, proposal: ProposalKey) -> plans.PlanRow | None:
    row = stored.find(proposal.plan)
    return row if row and row.state == pb.PLAN_STATE_SOLVING else None
