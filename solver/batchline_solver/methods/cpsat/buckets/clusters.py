"""Bounds flow time for clusters of orders, adds the bounds up, and merges clusters that collide."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import pairwise

from batchline_solver.methods.cpsat import settings
from batchline_solver.methods.cpsat.buckets.grid import Grid, Work
from batchline_solver.methods.cpsat.buckets.program import Optimum
from batchline_solver.methods.cpsat.buckets.relaxation import Relaxation
from batchline_solver.methods.cpsat.budget import OutOfBudgetError, RunningBudget
from batchline_solver.methods.cpsat.firm_orders import FirmOrders, flow_time_in
from batchline_solver.methods.cpsat.params import BUCKET
from batchline_solver.model import SHOP_FLOOR, Batch, Plan, Window

# The relaxation states some of these rules. The others only rule plans out, so it may omit them.
_COVERED = SHOP_FLOOR


def bound_flow_time(firm: FirmOrders, budget: RunningBudget) -> None:
    """Raises the bound on the objective, and offers the plans that the relaxation comes upon."""
    if firm.are_most and firm.best.problem.features in _COVERED:
        firm.best.methods_run.append(settings.BUCKETS)
        _Decomposition(firm, budget).run()


class _Cluster:
    def __init__(self, work: Work, deadlines: dict[int, int]) -> None:
        self.deadlines = deadlines
        self.grid = Grid(work, deadlines)
        self.bound = 0
        self.busy: dict[int, Window] = {}
        self.batches: list[Batch] | None = None  # once no bound can be higher for it alone

    def merged_with(self, other: "_Cluster") -> "_Cluster":
        merged = _Cluster(self.grid.work, self.deadlines | other.deadlines)
        merged.bound = self.bound + other.bound
        for kind, ticks in (*self.grid.ticks.items(), *other.grid.ticks.items()):
            for tick in ticks:
                merged.grid.add(kind, tick)
        return merged

    def overlap(self, later: "_Cluster") -> int:
        """For how long the two want the same machines."""
        both = ((self.busy[m], later.busy[m]) for m in self.busy.keys() & later.busy.keys())
        return sum(max(0, min(a.end, b.end) - max(a.start, b.start)) for a, b in both)

    def cost_in(self, plan: Plan) -> int:
        return flow_time_in(self.grid.problem, plan, self.deadlines)

    def solve_in_fractions(self, budget: RunningBudget) -> None:
        while not budget.exhausted() and self.grid.size() <= BUCKET.most_variables_in_fractions:
            relaxation = Relaxation(self.grid)
            if not self._learn(relaxation, relaxation.program.solve_in_fractions(budget)):
                return

    def solve_in_integers(self, plan: Plan | None, budget: RunningBudget) -> None:
        most = None if plan is None else self.cost_in(plan)
        while not budget.exhausted() and self.grid.size() <= BUCKET.most_variables_in_integers:
            relaxation = Relaxation(self.grid)
            optimum = relaxation.program.solve_in_integers(self.bound, most, budget)
            refined = self._learn(relaxation, optimum)
            if not refined and optimum.finished and optimum.values:
                self.batches = relaxation.batches(optimum.values)
            if not refined or self.bound == most:
                return

    def _learn(self, relaxation: Relaxation, optimum: Optimum) -> bool:
        """Returns whether the grid has become finer."""
        self.bound = max(self.bound, optimum.bound)
        if optimum.values is None:
            return False
        self.busy = relaxation.busy_times(optimum.values)
        return relaxation.refine(optimum.values)


class _Decomposition:
    def __init__(self, firm: FirmOrders, budget: RunningBudget) -> None:
        self._firm, self._best, self._budget = firm, firm.best, budget
        work = Work(firm.best.problem)
        self._clusters = []  # by deadline
        for orders in firm.clusters():
            for first in range(0, len(orders), BUCKET.most_orders):
                some = orders[first : first + BUCKET.most_orders]
                self._clusters.append(_Cluster(work, {at: firm.deadlines[at] for at in some}))

    def run(self) -> None:
        fresh = self._clusters
        while fresh and not self._is_over():
            self._in_turn(fresh, _Cluster.solve_in_fractions, BUCKET.fractions_share)
            self._solve_in_integers(fresh, BUCKET.integers_share)
            fresh = self._merge()
        if not self._is_over():
            self._in_turn(self._clusters, _Cluster.solve_in_fractions, BUCKET.fractions_share)
            self._solve_in_integers(self._clusters, 1)

    def _is_over(self) -> bool:
        return self._best.proven() or self._budget.exhausted()

    def _solve_in_integers(self, clusters: list[_Cluster], share: float) -> None:
        plan = self._best.plan
        unsolved = [
            cluster
            for cluster in clusters
            if cluster.batches is None and (plan is None or cluster.bound < cluster.cost_in(plan))
        ]
        self._in_turn(unsolved, lambda each, budget: each.solve_in_integers(plan, budget), share)
        solved = [cluster for cluster in self._clusters if cluster.batches is not None]
        if solved and not self._offer(solved) and plan is not None:
            for cluster in solved:
                if cluster in unsolved and not self._is_over():
                    self._offer([cluster])

    def _in_turn(
        self,
        clusters: list[_Cluster],
        solve: Callable[[_Cluster, RunningBudget], None],
        share: float,
    ) -> None:
        """The smallest go first, and leave what they do not need to the others."""
        if self._is_over():
            return
        budget, workers = self._budget.share(share), self._budget.limits.workers
        queue = sorted(clusters, key=lambda cluster: cluster.grid.size())

        def take_turn(place: int) -> None:
            with suppress(OutOfBudgetError, OverflowError):
                solve(queue[place], budget.share(min(1, workers / (len(queue) - place))))

        with ThreadPoolExecutor(workers) as pool:
            for _ in pool.map(take_turn, range(len(queue))):
                flow_time = sum(cluster.bound for cluster in self._clusters)
                self._firm.raise_bound(flow_time, settings.BUCKETS)

    def _offer(self, solved: list[_Cluster]) -> bool:
        """The best plan with these clusters' batches in place of their old ones."""
        orders = {order for cluster in solved for order in cluster.deadlines}
        batches = (batch for cluster in solved for batch in cluster.batches or ())
        return self._firm.offer(orders, batches, settings.BUCKETS)

    def _merge(self) -> list[_Cluster]:
        """Pairs up neighbours, those that collide most first. Returns the new clusters."""
        pairs = [
            (one.overlap(other), one, other)
            for one, other in pairwise(self._clusters)
            if 2 * (one.grid.size() + other.grid.size()) <= BUCKET.most_variables_in_fractions
        ]
        pairs = [pair for pair in pairs if pair[0]] or pairs
        partners: dict[_Cluster, _Cluster | None] = {}
        for _, one, other in sorted(pairs, key=lambda pair: -pair[0]):
            if one not in partners and other not in partners and not self._is_over():
                partners[one], partners[other] = one.merged_with(other), None
        clusters = (partners.get(cluster, cluster) for cluster in self._clusters)
        self._clusters = [cluster for cluster in clusters if cluster]
        return [cluster for cluster in partners.values() if cluster]
