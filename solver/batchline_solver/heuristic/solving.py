"""The method as a whole: the paper's closed form, else passes, repair and a little rework."""

from random import Random

from batchline_solver.checker import check, measure
from batchline_solver.heuristic.board import Board
from batchline_solver.heuristic.effort import Effort
from batchline_solver.heuristic.keeping import resume
from batchline_solver.heuristic.passes import Pass, random_pass, run_pass, standard_passes
from batchline_solver.heuristic.placing import Placer
from batchline_solver.heuristic.repairing import Repairer
from batchline_solver.heuristic.retiming import push_late
from batchline_solver.heuristic.reworking import Reworker, pull_back
from batchline_solver.heuristic.shop import Shop
from batchline_solver.method import Budget, Listener, Outcome, Proof
from batchline_solver.paper import PaperLine, recognise
from batchline_solver.plan import Plan
from batchline_solver.problem import Problem, Terms

METHOD = "heuristic"


def solve(problem: Problem, budget: Budget, start: Plan | None, listener: Listener) -> Outcome:
    """The start may be stale, partial or broken. What is legal of it stays, unless beaten."""
    if not problem.orders:
        return Outcome(METHOD, problem.fixed)
    if line := recognise(problem):
        outcome = _closed_form(line, start)
        if outcome.plan is not None:
            listener(outcome)
        return outcome
    return Outcome(METHOD, _Planner(Shop(problem), Effort(budget), listener).plan(start))


def _closed_form(line: PaperLine, start: Plan | None) -> Outcome:
    if not line.feasible:
        return Outcome(METHOD, proof=Proof.INFEASIBLE)
    kept = start and _rank_if_legal(line.problem, start) == line.problem.rank(line.best_terms())
    return Outcome(METHOD, start if kept else line.plan(), line.optimum(), Proof.OPTIMAL)


def _rank_if_legal(problem: Problem, plan: Plan) -> tuple[int, int] | None:
    return None if check(problem, plan) else problem.rank(measure(problem, plan))


class _Planner:
    def __init__(self, shop: Shop, effort: Effort, listener: Listener) -> None:
        self._shop = shop
        self._effort = effort
        self._listener = listener
        self._rng = Random(0)
        self._best: Plan | None = None
        self._rank: tuple[int, int] | None = None
        self._ideal = shop.problem.rank(Terms(sum(shop.least_flow_times)))
        self._failed: set[int] = set()  # orders that some pass has left out
        size = shop.size()
        # Effort to spend when there is a plan, and before giving up when there is none.
        self._allowance = min(1000 + 200 * size, 45_000 + 90 * len(shop.routes), 250_000)
        self._persistence = 20_000 + 4 * self._allowance + 50 * size

    def plan(self, start: Plan | None) -> Plan | None:
        if start:
            self._continue(start)
        if self._shop.is_hopeless():
            return self._best
        self._polish(self._best_standard_pass())
        while self._may_spend(1):
            self._polish(self._complete(random_pass(self._shop, self._rng, self._failed)))
        return self._best

    def _may_spend(self, share: float, expected: int = 0) -> bool:
        if self._rank is None:
            return self._effort.within(self._persistence)
        return self._rank != self._ideal and self._effort.within(share * self._allowance - expected)

    def _continue(self, start: Plan) -> None:
        if rank := _rank_if_legal(self._shop.problem, start):
            self._adopt(start, rank)
            return
        placer = resume(self._shop, self._effort, start)
        Repairer(placer, self._rng).repair(self._allowance / 2)
        self._offer(placer.board)

    def _best_standard_pass(self) -> Placer:
        best = None
        for chosen in standard_passes(self._shop, self._effort):
            before = self._effort.spent
            placer = self._complete(chosen)
            if best is None or _standing(placer.board) < _standing(best.board):
                best = placer
            if not self._may_spend(0.6, self._effort.spent - before):
                break
        assert best is not None
        return best

    def _complete(self, chosen: Pass) -> Placer:
        """Run a pass, repair it if it comes close, and push it late."""
        shop, effort = self._shop, self._effort
        before = effort.spent
        placer = run_pass(shop, effort, chosen)
        self._failed |= placer.board.unplaced
        if _is_close(placer.board):
            Repairer(placer, self._rng).repair(max(300, effort.spent - before))
        if not placer.board.unplaced and shop.problem.weights.actual_flow_time:
            if chosen.style.forward:
                pull_back(placer)
            push_late(placer.board, effort)
        self._offer(placer.board)
        return placer

    def _polish(self, placer: Placer) -> None:
        board, effort = placer.board, self._effort
        if self._best is None and _is_close(board):
            Repairer(placer, self._rng).repair(self._allowance / 2)
        if board.unplaced or self._rank == self._ideal:
            return
        Reworker(placer, self._rng).improve(self._allowance, patience=5 * len(board.paths))
        if board.problem.weights.actual_flow_time:
            push_late(board, effort)
        self._offer(board)

    def _offer(self, board: Board) -> None:
        if board.unplaced or (self._rank is not None and board.rank() >= self._rank):
            return
        plan = board.plan()
        # Two fixed batches may break a wait limit between them, but only if first in, first out
        # pairs their parts, which the paths cannot tell.
        if not (board.problem.fixed and check(board.problem, plan)):
            self._adopt(plan, board.rank())

    def _adopt(self, plan: Plan, rank: tuple[int, int]) -> None:
        self._best, self._rank = plan, rank
        self._listener(Outcome(METHOD, plan))


def _standing(board: Board) -> tuple[int, tuple[int, int]]:
    return len(board.unplaced), board.rank()


def _is_close(board: Board) -> bool:
    """Whether so few orders are left out that repair is a better bet than another pass."""
    return len(board.unplaced) <= 3 + len(board.paths) // 20
