"""The model's variables.

An operation is a sublot at a step, and a run is a batch that the plan may have. An operation can
lead a run of its own on any machine, or ride in another's. The lot that takes longest leads, so
every run has a known machine, recipe and length, and a plan can be written in only one way.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain

from batchline_solver.methods.cpsat.sat import Expr, Literal, Model, total
from batchline_solver.methods.cpsat.scope import FreeOrder, Scope, Standing
from batchline_solver.model import Batch, Problem, Setup, Step, Window, route_times


@dataclass(eq=False, slots=True)
class Stay:
    """Some parts of an order in one batch."""

    quantity: int
    start: Expr
    end: Expr
    fixed: Literal


@dataclass(eq=False, slots=True)
class Operation(Stay):
    """A sublot at a step. It leads a run, follows the sublot before it, or is a guest."""

    order: int
    step: int
    rank: int  # sublots enter each step in this order
    rules: Step
    durations: dict[int, int]  # by machine that holds the sublot
    span: Window  # holds its batch, unless that is fixed
    lot: Expr  # its parts and those of its followers
    follows: Literal | None = None
    leads: list["CandidateBatch"] = field(default_factory=list)
    guest_of: dict["CandidateBatch", Literal] = field(default_factory=dict)

    @property
    def load(self) -> int:
        return self.quantity * self.rules.size

    def precedence(self, machine: int) -> tuple[int, int, int, int]:
        """The operation with the lowest leads a batch."""
        return -self.durations[machine], self.order, self.step, self.rank

    def places(self) -> list[tuple["CandidateBatch", Literal]]:
        return [*((run, run.used) for run in self.leads), *self.guest_of.items()]


@dataclass(eq=False, slots=True)
class CandidateBatch:
    """A possible batch on one machine. It has a leader or is a standing batch."""

    machine: int
    recipe: int
    duration: int
    start: Expr
    starts: Window  # the first and last start possible
    used: Literal
    room: int  # for guests and followers
    leader: Operation | None = None
    standing: Standing | None = None
    guests: dict[Operation, Literal] = field(default_factory=dict)
    setups: dict[Setup, Literal] = field(default_factory=dict)  # one holds, if it is used

    @property
    def end(self) -> Expr:
        return self.start + self.duration

    @property
    def fixed(self) -> bool:
        return self.standing is not None and self.standing.fixed


class Variables:
    def __init__(self, problem: Problem, scope: Scope, model: Model) -> None:
        self.problem = problem
        self.scope = scope
        self.model = model
        self.runs: dict[int, list[CandidateBatch]] = defaultdict(list)  # by machine, standing first
        self.operations: dict[int, list[list[Operation]]] = {}  # by free order, step and rank
        self.standing_runs: dict[CandidateBatch, Batch] = {}
        # By machine and old start. A fixed batch goes by all of it: one of no length shares both.
        self._standing_for: dict[Batch | tuple[int, int], CandidateBatch] = {}
        self._fixed_runs: dict[tuple[int, int], list[CandidateBatch]] = {}  # by order and step
        for standing in scope.standing:
            self._add_standing(standing)
        for free in scope.free:
            self._add_order(free)
        self._add_guests()
        self.carried = {order: self._carried_stays(order) for order in scope.carried}
        self.shortest_setups = {machine: self._shortest_setups(machine) for machine in self.runs}

    def standing_run(self, batch: Batch) -> CandidateBatch | None:
        """The run that stands for this batch of the plan, if it stays in the scope."""
        return self._standing_for.get(batch) or self._standing_for.get(batch[:2])

    def each_step(self) -> Iterator[list[Operation]]:
        """The operations of each step of each free order, by rank."""
        return chain.from_iterable(self.operations.values())

    def each_operation(self) -> Iterator[Operation]:
        return chain.from_iterable(self.each_step())

    def each_run(self) -> Iterator[CandidateBatch]:
        return chain.from_iterable(self.runs.values())

    def stays(self) -> dict[int, list[list[Stay]]]:
        """By order and step, for free and carried orders."""
        free = {order: [list[Stay](v) for v in steps] for order, steps in self.operations.items()}
        return free | self.carried

    def _add_standing(self, standing: Standing) -> None:
        batch, starts = standing.batch, standing.starts
        run = CandidateBatch(
            batch.machine,
            self.problem.recipe_of(batch),
            batch.end - batch.start,
            self.model.integer(*starts) if starts.start < starts.end else batch.start,
            starts,
            used=self.model.true,
            room=self.problem.machines[batch.machine].capacity - self.problem.load_of(batch.lots),
            standing=standing,
        )
        self.runs[batch.machine].append(run)
        self.standing_runs[run] = batch
        self._standing_for[batch if standing.fixed else batch[:2]] = run
        if standing.fixed:
            for lot in batch.lots:
                self._fixed_runs.setdefault(lot[:2], []).append(run)

    def _add_order(self, free: FreeOrder) -> None:
        order = self.problem.orders[free.order]
        _, heads, tails, _ = route_times(self.problem, order.item)
        begin, end = max(free.span.start, order.release), free.span.end
        spans = [Window(begin + head, end - tail) for head, tail in zip(heads, tails, strict=True)]
        if any((free.order, step) in self._fixed_runs for step in range(len(spans))):
            spans = [free.span] * len(spans)  # fixed batches need not keep to the route's times
        self.operations[free.order] = []
        for step, span in enumerate(spans):
            operations = [self._operation(free, step, n, span) for n in range(len(free.sublots))]
            self._add_followers(operations)
            self.operations[free.order].append(operations)

    def _operation(self, free: FreeOrder, step: int, rank: int, span: Window) -> Operation:
        rules, quantity = self.problem.orders[free.order].item.route[step], free.sublots[rank]
        durations = {
            machine: duration
            for machine, duration in self.problem.usable_machines(rules).items()
            if quantity <= self.problem.parts_that_fit(rules, machine)
            and duration <= span.end - span.start
        }
        fixed_runs = self._fixed_runs.get((free.order, step), [])
        options = [(Window(span.start, span.end - d), d) for d in durations.values()]
        options += [(run.starts, run.duration) for run in fixed_runs]
        start, end = self._times(options, span)
        fixed = self.model.boolean() if fixed_runs else self.model.false
        operation = Operation(
            quantity, start, end, fixed, free.order, step, rank, rules, durations, span, quantity
        )
        for machine in durations:
            self._add_led_run(operation, machine)
        for run in fixed_runs:
            operation.guest_of[run] = run.guests[operation] = self.model.boolean()
        if fixed_runs:
            self.model.require(fixed == total(operation.guest_of.values()))
        return operation

    def _times(self, options: list[tuple[Window, int]], span: Window) -> tuple[Expr, Expr]:
        """A start and an end that cover these ranges of starts and lengths, and longer batches."""
        if not options:
            return span.start, span.start  # the operation has no place, so there is no solution
        first = min(starts.start for starts, _ in options)
        last = max(starts.end for starts, _ in options)
        ends = max(starts.end + length for starts, length in options)
        shortest = min(length for _, length in options)
        return self.model.integer(first, last), self.model.integer(first + shortest, ends)

    def _add_led_run(self, operation: Operation, machine: int) -> None:
        subject, duration = self.problem.machines[machine], operation.durations[machine]
        first = subject.calendar.earliest_start(operation.span.start, 0, duration)
        last = subject.calendar.latest_start(operation.span.end - duration, 0, duration)
        if first is None or last is None or first > last:
            return
        run = CandidateBatch(
            machine,
            operation.rules.recipe,
            duration,
            operation.start,
            Window(first, last),
            used=self.model.boolean(),
            room=subject.capacity - operation.load,
            leader=operation,
        )
        operation.leads.append(run)
        self.runs[machine].append(run)

    def _add_followers(self, operations: list[Operation]) -> None:
        behind = 0
        for rank in range(len(operations) - 2, -1, -1):
            operation, follower = operations[rank], operations[rank + 1]
            behind += follower.quantity
            room = max((run.room for run in operation.leads), default=0) // operation.rules.size
            if follower.quantity <= room:
                follower.follows = self.model.boolean()
                operation.lot = self.model.integer(
                    operation.quantity, operation.quantity + min(room, behind)
                )

    def _add_guests(self) -> None:
        hosts: dict[tuple[int, int], list[CandidateBatch]] = defaultdict(list)
        for run in self.each_run():
            if run.room > 0 and not run.fixed:
                hosts[run.machine, run.recipe].append(run)
        for operations in self.each_step():
            step, own = operations[0].rules, set(operations)
            for machine in step.durations:
                # Sublots that share a batch led by their own step are followers, not guests.
                others = [r for r in hosts[machine, step.recipe] if r.leader not in own]
                for operation in operations:
                    for run in others:
                        if _may_join(operation, run):
                            operation.guest_of[run] = run.guests[operation] = self.model.boolean()

    def _shortest_setups(self, machine: int) -> dict[int, int]:
        """By recipe, after any other batch on the machine."""
        recipes = {run.recipe for run in self.runs[machine]}
        between = self.problem.setups[machine].between
        return {to: min(between(before, to).duration for before in recipes) for to in recipes}

    def _carried_stays(self, order: int) -> list[list[Stay]]:
        """Each step's stays, in the order of entering."""
        steps: list[list[Stay]] = [[] for _ in self.problem.orders[order].item.route]
        for batch in self.scope.carried[order]:
            run = self.standing_run(batch)
            start, end = (run.start, run.end) if run else (batch.start, batch.end)
            for lot in batch.lots:
                if lot.order == order:
                    steps[lot.step].append(Stay(lot.quantity, start, end, self.model.false))
        return steps


def possible_lengths(operations: list[Operation]) -> set[int]:
    return {run.duration for operation in operations for run, _ in operation.places()}


def _may_join(operation: Operation, run: CandidateBatch) -> bool:
    machine, span = run.machine, operation.span
    longest = operation.rules.max_duration or run.duration
    return (
        machine in operation.durations
        and operation.durations[machine] <= run.duration <= longest
        and operation.load <= run.room
        and max(span.start, run.starts.start) <= min(span.end - run.duration, run.starts.end)
        and (run.leader is None or run.leader.precedence(machine) < operation.precedence(machine))
    )
