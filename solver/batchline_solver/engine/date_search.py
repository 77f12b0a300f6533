"""The earliest due date for a new order that makes no other order later than it may be."""

import time
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace

from batchline_solver.bounds import earliest_completion
from batchline_solver.checker import check, measure
from batchline_solver.engine.few_moves import FewMoves
from batchline_solver.engine.holds import Hold, with_fixed
from batchline_solver.explanations.diagnosis import diagnose
from batchline_solver.explanations.findings import Diagnosis
from batchline_solver.explanations.proofs import prove_infeasible
from batchline_solver.methods.contract import Budget, Method, Outcome, Proof, ignore, run_briefly
from batchline_solver.methods.excerpt import within
from batchline_solver.model import WORKS, Order, Plan, Problem, Rank, Terms, Window
from batchline_solver.model.plan import completions
from batchline_solver.model.variants import (
    CHANGING_WEIGHTS,
    DROPPING_ORDERS,
    only_orders,
    with_orders,
    with_weights,
)
from batchline_solver.shop.state import Pin
from batchline_solver.support.wording import IN_TICKS, Wording

# The rules under which an order can be taken out of a problem, a later due date never rules out a
# plan, and an order that ends no later than before is not harmed. Under any other, a date is still
# backed by a checked plan, but no claim is made that it is the earliest.
_COVERED = WORKS & DROPPING_ORDERS & CHANGING_WEIGHTS
REPAIRED_NOTE = "The plan in force broke some rules, so it was repaired first."
_ONLY_TOGETHER = "No plan was found for the orders already taken, but there is one with this order."


@dataclass(frozen=True)
class PromiseParams:
    """How a promise searches. Each share is of the time that is left when its phase begins."""

    # Up to this many orders the whole plan is searched, for the date alone, which is the easiest
    # to prove. On more, only the batches near the new order move, and the objective breaks ties.
    provable_orders: int = 30
    # Besides the batches that the new order could meet, as many again and this many are near it.
    spare_batches: int = 50
    # For the plan in force, where it must be made: by the heuristic, then by the thorough method
    # if there is none, or to lessen its lateness.
    quick_plan_share: float = 0.4
    missing_plan_share: float = 0.6
    late_plan_share: float = 0.3
    room_share: float = 0.3  # for moving the orders in its way, where a plan in force is given
    bound_share: float = 0.1  # for ruling out dates
    dates_share: float = 0.25  # for trying firm dates with the heuristic
    one_date_share: float = 0.4  # of that, for each date
    search_share: float = 0.7  # for bringing the date forward with the thorough method
    calm_search_share: float = 0.5  # the same with a plan given, so that there is time to move less
    # Once the date stands: for moving less of the plan given, or else for the objective, and that
    # first near the new order.
    nearby_polish_share: float = 0.2
    polish_share: float = 0.9


PARAMS = PromiseParams()


@dataclass(frozen=True, slots=True)
class Promise:
    """The earliest date found, if any, and the date before which there is none."""

    due: int | None
    lower_bound: int
    plan: Plan | None = None  # legal with the new order due at `due`, and not allowed to be late
    method: str = ""
    notes: tuple[str, ...] = ()
    diagnosis: Diagnosis | None = None  # set if there is no date

    @property
    def proven_earliest(self) -> bool:
        """Whether every earlier date has been ruled out."""
        return self.due == self.lower_bound


def promise(
    problem: Problem,
    current: Plan | None,
    budget: Budget,
    wording: Wording,
    quick: Method,
    thorough: Method,
    listener: Callable[[Promise], None],
    holds: Collection[Hold] = (),
) -> Promise:
    """The new order is the problem's last, and is allowed to be late. Its margin is ignored.

    `current` is the plan in force, without the new order. It may be out of date, unless there are
    `holds` on its batches. The listener is told of each earlier date.
    """
    # Each phase takes a share of the time left. Work is not counted down, so its shares overlap.
    budget = replace(budget, work=budget.work / 2)
    problem = with_orders(problem, {len(problem.orders) - 1: replace(problem.orders[-1], margin=0)})
    earliest = _ready(problem)
    if problem.features not in _COVERED:
        # Without a plan for the others alone, each is held to its due date or its end in `current`.
        search = _DateSearch(problem, current or (), Promise(None, problem.now), listener, holds)
        search.insert(quick, budget)
        if search.best.due is None:
            return replace(search.best, diagnosis=diagnose(problem, None, budget, wording, quick))
        if current is not None:
            search.make_room(quick, budget)
        return search.best
    alone = earliest_completion(problem, len(problem.orders) - 1)
    if alone > problem.horizon:
        return Promise(None, earliest, diagnosis=diagnose(problem, None, budget, wording, quick))
    taken = only_orders(problem, range(len(problem.orders) - 1))
    in_force = _plan_in_force(taken, current, budget, quick, thorough)
    if in_force.plan is None:
        # The new order may be just what they lack: it can bridge a changeover, or fill a load.
        together = _plan_in_force(
            problem, current, budget.share(PARAMS.missing_plan_share), quick, thorough
        )
        if together.plan is None:
            return _no_date(problem, alone, in_force, together, budget, wording, quick, thorough)
        in_force = replace(together, notes=(_ONLY_TOGETHER,))
    start = Promise(None, alone, notes=in_force.notes)
    plan, is_given = in_force.plan or (), current is not None
    search = _DateSearch(problem, plan, start, listener, holds, counts_moves=is_given)
    search.insert(quick, budget)
    search.raise_bound(budget.share(PARAMS.bound_share))
    if is_given:
        search.make_room(quick, budget.share(PARAMS.room_share))
    search.try_dates(quick, budget.share(PARAMS.dates_share))
    share = PARAMS.calm_search_share if is_given else PARAMS.search_share
    proof = search.bring_forward(thorough, budget.share(share))
    if search.best.due is None:
        proven = proof is Proof.INFEASIBLE
        diagnosis = diagnose(
            search.rush_problem(), None, budget, wording, quick, thorough, proven=proven
        )
        return replace(search.best, diagnosis=diagnosis)
    search.raise_bound(budget.share(PARAMS.bound_share))
    if is_given:
        search.move_less(budget.share(PARAMS.polish_share))
        return search.best
    if search.is_large:
        search.polish(search.nearby(thorough), budget.share(PARAMS.nearby_polish_share))
    search.polish(thorough, budget.share(PARAMS.polish_share))
    return search.best


def due_at(problem: Problem, due: int) -> Problem:
    """The problem with the new order due at this tick, and not allowed to be late."""
    order = replace(problem.orders[-1], due=due, allow_late=False)
    return with_orders(problem, {len(problem.orders) - 1: order})


def _ready(problem: Problem) -> int:
    """The new order's first batch starts no sooner."""
    order = problem.orders[-1]
    return problem.now if order.progress else max(problem.now, order.release)


def _no_date(
    problem: Problem,
    lower_bound: int,
    without: Outcome,
    together: Outcome,
    budget: Budget,
    wording: Wording,
    quick: Method,
    thorough: Method,
) -> Promise:
    """Neither the orders taken have a plan, nor all of them together. The former is explained."""
    taken = only_orders(problem, range(len(problem.orders) - 1))
    relaxed = replace(taken, orders=tuple(replace(o, allow_late=True) for o in taken.orders))
    proven = without.proof is Proof.INFEASIBLE
    diagnosis = diagnose(taken, relaxed, budget, wording, quick, thorough, proven=proven)
    diagnosis = replace(diagnosis, proven=together.proof is Proof.INFEASIBLE)
    notes = ("There is no plan for the orders already taken.",)
    return Promise(None, lower_bound, notes=notes, diagnosis=diagnosis)


def _plan_in_force(
    taken: Problem, current: Plan | None, budget: Budget, quick: Method, thorough: Method
) -> Outcome:
    """The plan that says how late the other orders already are, with notes on where it is from."""
    if not taken.orders:
        return Outcome("starting plan", ())
    if current is not None and not check(taken, current):
        return Outcome("starting plan", current)
    outcome = run_briefly(quick, taken, budget, current, PARAMS.quick_plan_share)
    if outcome.plan is None and prove_infeasible(taken, IN_TICKS):
        return replace(outcome, proof=Proof.INFEASIBLE)
    # Lateness in this plan becomes lateness that is accepted, so it is worth some effort.
    if outcome.proof is Proof.NONE and (
        outcome.plan is None or (current is None and measure(taken, outcome.plan).tardiness)
    ):
        share = PARAMS.missing_plan_share if outcome.plan is None else PARAMS.late_plan_share
        better = thorough(taken, budget.share(share), outcome.plan, ignore)
        outcome = outcome if better.plan is None and outcome.plan is not None else better
    note = "No plan in force was given, so one was made first."
    if current is not None:
        note = REPAIRED_NOTE
    return replace(outcome, notes=(note,))


def _no_later(order: Order, end: int, fixed_end: int) -> Order:
    """The order, held to its due date or to the lateness that it has."""
    due = max(order.due, end) if order.allow_late else order.due
    margin = order.margin and order.margin + due - order.due
    # Lateness that fixed batches cause must not count as the new order's.
    priority = 0 if fixed_end > due else order.priority
    return replace(order, due=due, allow_late=False, priority=priority, margin=margin)


class _DateSearch:
    """Closes in on the date from both sides. `best` only ever holds a checked plan."""

    def __init__(
        self,
        problem: Problem,
        in_force: Plan,
        start: Promise,
        listener: Callable[[Promise], None],
        holds: Collection[Hold],
        *,
        counts_moves: bool = True,
    ) -> None:
        """With `counts_moves`, of two plans for one date the nearer to `in_force` is the better."""
        self.best = start
        self._problem, self._in_force, self._listener = problem, in_force, listener
        self._new = len(problem.orders) - 1
        self._counts_moves = counts_moves
        self._cost = 0, Rank(0, 0, 0)  # of the best plan: its moves, and its rank
        self._seconds_to_check = 0.0
        self.is_large = len(problem.orders) > PARAMS.provable_orders
        ends, fixed_ends = completions(in_force), completions(problem.fixed)
        limits = {
            index: _no_later(order, ends.get(index, order.due), fixed_ends.get(index, order.due))
            for index, order in enumerate(problem.orders[:-1])
            if order.is_dated
        }
        # Plans are checked against the first, in which a held batch is planned like any other.
        # Methods and proofs work on the second, which is a relaxation of it with its holds.
        self._strict = with_orders(problem, limits)
        self._held = with_fixed(self._strict, (h.batch for h in holds if h.keeps is Pin.BOTH))
        self._few_moves = FewMoves(in_force, holds, problem.fixed)

    def rush_problem(self) -> Problem:
        """Only the new order may be late, and its lateness past the bound comes first."""
        order = replace(self._problem.orders[-1], due=self.best.lower_bound, priority=1)
        weights = self._problem.weights._replace(tardiness=0, late_orders=0)
        return replace(with_orders(self._held, {self._new: order}), weights=weights)

    def nearby(self, method: Method) -> Method:
        """On a large problem, the method held to the period in which the new order runs."""
        due, plan = self.best.due, self.best.plan
        if due is None or plan is None or not self.is_large:
            return method
        ready = _ready(self._problem)
        free = set(plan).difference(self._held.fixed)
        distances = sorted(max(0, ready - batch.start, batch.start - due) for batch in free)
        reach = distances[: 2 * distances.count(0) + PARAMS.spare_batches][-1]
        return within(Window(ready - reach, due + reach), plan, method)

    def insert(self, quick: Method, budget: Budget) -> None:
        """The first date, from fitting the order into the plan in force."""
        rush = self.rush_problem()
        if self._counts_moves:
            self._offer_repairs(self._few_moves.fit_in(rush, replace(budget, only_a_start=True)))
        if self.best.due is None:
            self._offer(run_briefly(quick, rush, budget, self._in_force, 0))

    def make_room(self, quick: Method, budget: Budget) -> None:
        """Earlier dates, from moving only the orders that are in the new one's way."""
        if self.best.proven_earliest or not self._has_time(budget):
            return
        moves, before = self._few_moves, None
        self._offer_repairs(moves.fit_in(self.rush_problem(), budget.share(PARAMS.one_date_share)))
        # A date that was missed says little of its neighbours, so a round that gains is repeated.
        while before != (before := self.best.due) and before is not None:
            for date, share in self._dates(budget):
                firm = due_at(self._held, date)
                self._offer(Outcome("heuristic", moves.anew_until(before, firm, quick, share)))
                if self._misses(date):
                    self._offer_repairs(moves.fit_in(firm, share))

    def move_less(self, budget: Budget) -> None:
        """Looks for a plan that meets the date with fewer changes than the one that set it."""
        due, plan = self.best.due, self.best.plan
        if due is not None and plan is not None and self._has_time(budget):
            budget = replace(budget, deadline=budget.deadline - self._seconds_to_check)
            self._offer_repairs(self._few_moves.instead_of(plan, due_at(self._strict, due), budget))

    def raise_bound(self, budget: Budget) -> None:
        """A proof that one date is impossible covers all earlier ones."""
        if self.best.due is None:
            return
        unrefuted, date = self.best.due, self.best.due - 1
        while self.best.lower_bound < unrefuted and self._has_time(budget):
            if prove_infeasible(due_at(self._held, date), IN_TICKS):
                self.best = replace(self.best, lower_bound=date + 1)
            else:
                unrefuted = date
            date = (self.best.lower_bound + unrefuted) // 2

    def try_dates(self, quick: Method, budget: Budget) -> None:
        """Planning backward from a firm date often meets one that insertion does not."""
        for date, share in self._dates(budget):
            self._offer(self.nearby(quick)(due_at(self._held, date), share, None, ignore))

    def bring_forward(self, thorough: Method, budget: Budget) -> Proof:
        """Minimises the new order's lateness. Returns what the method has proven of that."""
        if self.best.proven_earliest or not self._has_time(budget):
            return Proof.NONE
        rush, bound = self.rush_problem(), self.best.lower_bound
        if not self.is_large:
            rush = with_weights(rush, Terms(tardiness=1))
        outcome = self.nearby(thorough)(rush, budget, self.best.plan, self._offer_if_earlier)
        self._offer(outcome)
        if outcome.proof is Proof.OPTIMAL and outcome.plan is not None:
            bound = completions(outcome.plan)[self._new]
        elif not self.is_large and outcome.lower_bound is not None:
            bound += max(0, outcome.lower_bound)
        if self.best.due is not None:
            self.best = replace(self.best, lower_bound=min(bound, self.best.due))
        return outcome.proof

    def polish(self, thorough: Method, budget: Budget) -> None:
        """Lowers the objective, with the date held."""
        if self.best.due is not None and self._has_time(budget):
            firm = due_at(self._held, self.best.due)
            budget = replace(budget, deadline=budget.deadline - self._seconds_to_check)
            self._offer(thorough(firm, budget, self.best.plan, self._offer_if_earlier))

    def _dates(self, budget: Budget) -> Iterator[tuple[int, Budget]]:
        """A bisection between the bound and the best date: each date to try, with its budget."""
        date = untried = self.best.lower_bound
        while self.best.due is not None and untried < self.best.due and self._has_time(budget):
            # A date that cannot be met takes all the time it is given.
            yield date, budget.share(PARAMS.one_date_share)
            if self._misses(date):
                untried = date + 1
            date = (untried + self.best.due) // 2

    def _misses(self, date: int) -> bool:
        return self.best.due is None or self.best.due > date

    def _has_time(self, budget: Budget) -> bool:
        """Setting a step up and checking its result cannot be interrupted."""
        return not budget.expired() and budget.seconds_left() > 2 * self._seconds_to_check

    def _offer_if_earlier(self, outcome: Outcome) -> None:
        """Checking every improvement of a running method would slow it down."""
        due = self.best.due
        if outcome.plan and (due is None or completions(outcome.plan)[self._new] < due):
            self._offer(outcome)

    def _offer_repairs(self, plans: Iterable[Plan]) -> None:
        for plan in plans:
            self._offer(Outcome("repair", plan))

    def _offer(self, outcome: Outcome) -> None:
        plan = outcome.plan
        if plan is None or plan is self.best.plan:
            return
        due = completions(plan)[self._new]
        if self.best.due is not None and due > self.best.due:
            return
        began = time.monotonic()
        promised = due_at(self._problem, due)
        moves = self._few_moves.count(plan) if self._counts_moves else 0
        cost = moves, promised.rank(measure(promised, plan))
        if due == self.best.due and cost >= self._cost:
            return
        is_legal = self._few_moves.is_legal(due_at(self._strict, due), plan)
        self._seconds_to_check = time.monotonic() - began
        if not is_legal:
            return
        self._cost = cost
        self.best = replace(self.best, due=due, plan=plan, method=outcome.method)
        self._listener(self.best)
