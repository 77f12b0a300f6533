"""The model's variables: the operations and runs of a scope."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import chain, zip_longest
from operator import attrgetter

from batchline_solver.methods.cpsat.candidates import (
    CandidateBatch,
    Operation,
    PutOut,
    Stay,
    paired,
    possible_lengths,
)
from batchline_solver.methods.cpsat.sat import Expr, Model, total
from batchline_solver.methods.cpsat.scope import OrderGroup, Scope, Standing
from batchline_solver.model import Batch, Problem, Window, route_times
from batchline_solver.model.pairing import first_in_first_out


class Variables:
    """Creates them. The constraints that tie them together are in `constraints`."""

    def __init__(self, problem: Problem, scope: Scope, model: Model) -> None:
        self.problem = problem
        self.scope = scope
        self.model = model
        self.runs: dict[int, list[CandidateBatch]] = defaultdict(list)  # by machine, standing first
        self.operations: dict[int, list[list[Operation]]] = {}  # by group's key, step and rank
        self.standing_runs: dict[CandidateBatch, Batch] = {}
        # By machine and old start. A fixed batch goes by all of it: one of no length shares both.
        self._standing_for: dict[Batch | tuple[int, int], CandidateBatch] = {}
        self._fixed_runs: dict[tuple[int, int], list[CandidateBatch]] = {}  # by order and step
        for standing in scope.standing:
            self._add_standing(standing)
        for group in scope.free:
            self._add_group(group)
        self._add_guests()
        for run in self.each_run():
            self._narrow_length(run)
            self._count_pauses(run)
        for operations in self.each_step():
            self._add_ends(operations)
        for run in self.each_run():
            self._add_length(run)
        self.last_end = max(map(self.last_end_of, self.each_run()), default=0)
        for machine, runs in self.runs.items():
            if problem.machines[machine].stage in problem.stores:
                self._add_put_outs(runs)
        self.carried = {order: self._carried_stays(order) for order in scope.carried}
        self.shortest_setups = {machine: self._shortest_setups(machine) for machine in self.runs}
        # By a step's first operation, once a rule has asked in which order the sublots leave.
        self.leaving: dict[Operation, Sequence[Stay]] = {}

    def standing_run(self, batch: Batch) -> CandidateBatch | None:
        """The run that stands for this batch of the plan, if it stays in the scope."""
        return self._standing_for.get(batch) or self._standing_for.get(batch[:2])

    def each_step(self) -> Iterator[list[Operation]]:
        """The operations of each step of each group, by rank. No list is empty."""
        return filter(None, chain.from_iterable(self.operations.values()))

    def each_operation(self) -> Iterator[Operation]:
        """By group, step and rank."""
        return chain.from_iterable(self.each_step())

    def each_run(self) -> Iterator[CandidateBatch]:
        """By machine, the standing ones first."""
        return chain.from_iterable(self.runs.values())

    def planned_runs(self) -> Iterator[CandidateBatch]:
        """All but those that stand for fixed batches."""
        return (run for run in self.each_run() if not run.fixed)

    def last_end_of(self, run: CandidateBatch) -> int:
        """A standing batch may grow only into the time that it could also shift into."""
        calendar = self.problem.machines[run.machine].calendar
        if run.standing:
            batch = run.standing.batch
            length = self.problem.machine_time_of(batch)
            return batch.end if run.fixed else calendar.end_of(run.starts.end, length)
        assert run.leader
        return min(calendar.end_of(run.starts.end, run.longest), run.leader.span.end)

    def receivers(self, key: int, step: int) -> dict[Operation, Operation]:
        """For each sublot of a step with no overtaking, the one that it is in at the next step."""
        steps = self.operations[key]
        if step + 1 == len(steps):
            return {}
        return {left: entered for _, left, entered in paired(steps[step], steps[step + 1])}

    def carried_pairs(
        self, order: int, first: int, last: int, *, by_start: bool
    ) -> Iterator[tuple[int, Stay, Stay]]:
        """A carried order's sublots: the parts of each, and its stays at two steps.

        They pair up as they did in the plan: by their start at one step and their end at the
        other. `by_start` says that the start is the one at the first step.
        """
        queues = []
        for step, entering in (first, by_start), (last, not by_start):
            batches = self.scope.carried[order]
            ends = [b.end for b in batches for lot in b.lots if lot[:2] == (order, step)]
            places = (
                range(len(ends)) if entering else sorted(range(len(ends)), key=ends.__getitem__)
            )
            stays = (self.carried[order][step][place] for place in places)
            queues.append(deque((stay, stay.quantity) for stay in stays))
        return ((parts, one, other) for parts, (one, other) in first_in_first_out(queues))

    def _add_standing(self, standing: Standing) -> None:
        problem, batch, starts = self.problem, standing.batch, standing.starts
        lots = [(lot.order, problem.step_of(lot), lot.quantity) for lot in batch.lots]
        duration = shortest = longest = batch.end - batch.start
        if not standing.fixed:
            duration = shortest = longest = problem.machine_time_of(batch)
            duration -= standing.freed + sum(n * step.duration_per_part for _, step, n in lots)
        if starts.start < starts.end:  # only then are the waits of its own parts in the model
            shortest -= standing.freed
            longest += starts.end - starts.start
            longest = min(longest, *(step.max_duration or longest for _, step, _ in lots))
        run = CandidateBatch(
            batch.machine,
            problem.recipe_of(batch),
            duration,
            self.model.integer(*starts) if starts.start < starts.end else batch.start,
            starts,
            shortest,
            longest,
            used=self.model.true,
            room=problem.machines[batch.machine].capacity - problem.load_of(batch.lots),
            hosts=list(lots),
            standing=standing,
        )
        self.runs[batch.machine].append(run)
        self.standing_runs[run] = batch
        self._standing_for[batch if standing.fixed else batch[:2]] = run
        if standing.fixed:
            for lot in batch.lots:
                self._fixed_runs.setdefault(lot[:2], []).append(run)

    def _add_group(self, group: OrderGroup) -> None:
        self.operations[group.key] = []
        spans = [self._spans(*each) for each in zip(group.orders, group.spans, strict=True)]
        for step, sublots in enumerate(group.sublots):
            windows = self._sublot_spans(group, step, [each[step] for each in spans])
            operations = [
                self._operation(group.key, step, rank, parts, windows[rank])
                for rank, parts in enumerate(sublots)
            ]
            self._add_followers(operations)
            self.operations[group.key].append(operations)

    def _spans(self, index: int, span: Window) -> list[Window]:
        """For each step, the first start and last end that leave time for the other steps."""
        order, (begin, end) = self.problem.orders[index], span
        steps = range(len(order.item.route))
        if any((index, step) in self._fixed_runs for step in steps):
            return [span for _ in steps]  # fixed batches need not keep to the route's times
        _, heads, tails, _ = route_times(self.problem, order.item)
        resumed = min((entry.step for entry in order.progress), default=len(steps))
        starts = [max(begin, order.release) + heads[s] if s < resumed else begin for s in steps]
        return [Window(start, end - tail) for start, tail in zip(starts, tails, strict=True)]

    def _sublot_spans(self, group: OrderGroup, step: int, spans: list[Window]) -> dict[int, Window]:
        """By rank, what the spans of a sublot's orders have in common at the step."""
        parts = (self.problem.orders[index].parts_at(step) for index in group.orders)
        queues = [deque(enumerate(group.sublots[step])), deque(enumerate(parts))]
        common: dict[int, Window] = {}
        for _, (rank, member) in first_in_first_out(queues):
            start, end = spans[member]
            if step in group.overtaking:
                end = spans[-1].end  # the first to enter may be the last to leave
            common[rank] = Window(start, common[rank].end if rank in common else end)
        return common

    def _operation(self, order: int, step: int, rank: int, parts: int, span: Window) -> Operation:
        rules = self.problem.orders[order].item.route[step]
        added = parts * rules.duration_per_part
        durations = {
            machine: duration
            for machine, duration in rules.durations.items()
            if parts <= self.problem.parts_per_batch(rules, machine)
            and duration + added <= span.end - span.start
        }
        fixed_runs = self._fixed_runs.get((order, step), [])
        lengths = (duration + added for duration in durations.values())
        options = [(Window(span.start, span.end - length), length) for length in lengths]
        options += [(run.starts, run.duration) for run in fixed_runs]
        start, end = self._start(options, span), span.end
        fixed = self.model.boolean() if fixed_runs else self.model.false
        operation = Operation(
            parts, start, end, fixed, order, step, rank, rules, durations, span, lot=parts
        )
        for machine in durations:
            self._add_led_run(operation, machine)
        for run in fixed_runs:
            operation.guest_of[run] = run.guests[operation] = self.model.boolean()
        if fixed_runs:
            self.model.require(fixed == total(operation.guest_of.values()))
        return operation

    def _start(self, options: list[tuple[Window, int]], span: Window) -> Expr:
        """One that covers these ranges of starts."""
        if not options:
            return span.start  # the operation has no place, so there is no solution
        first = min(starts.start for starts, _ in options)
        return self.model.integer(first, max(starts.end for starts, _ in options))

    def _add_led_run(self, operation: Operation, machine: int) -> None:
        subject, duration = self.problem.machines[machine], operation.durations[machine]
        span, shortest = operation.span, duration + operation.part_time
        first = subject.calendar.earliest_start(span.start, 0, shortest)
        last_start = subject.calendar.start_to_end_by(span.end, shortest)
        last = subject.calendar.latest_start(last_start, 0, shortest)
        if first is None or last is None or first > last:
            return
        run = CandidateBatch(
            machine,
            operation.rules.recipe,
            duration,
            operation.start,
            Window(first, last),
            shortest,
            longest=min(span.end - first, operation.rules.max_duration or span.end - first),
            used=self.model.boolean(),
            room=subject.capacity - operation.load,
            hosts=[(operation.order, operation.rules, operation.quantity)],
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
                for run in operation.leads:
                    run.hosts = [(operation.order, operation.rules, operation.lot)]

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
                        if run.admits(operation):
                            operation.guest_of[run] = run.guests[operation] = self.model.boolean()

    def _narrow_length(self, run: CandidateBatch) -> None:
        """Narrows the run's longest length to what its possible contents can take."""
        steps = [step for step in run.steps() if step.duration_per_part]
        if run.fixed or not steps:
            run.longest = run.shortest
        else:
            capacity = self.problem.machines[run.machine].capacity
            full = max(capacity * step.duration_per_part // step.size for step in steps)
            added = self.model.range_of(run.sum_of(attrgetter("duration_per_part"))).end
            run.longest = max(run.shortest, min(run.longest, run.duration + min(full, added)))

    def _count_pauses(self, run: CandidateBatch) -> None:
        calendar = self.problem.machines[run.machine].calendar
        if calendar.pauses and not run.fixed:
            first, last = run.starts.start, self.last_end_of(run)
            run.most_paused = max(0, last - first - calendar.length_between(first, last))

    def _add_ends(self, operations: list[Operation]) -> None:
        """An end needs a variable only where the step's batches differ in length."""
        lengths = possible_lengths(operations) or {0}
        for operation in operations:
            first = self.model.range_of(operation.start).start
            fixed_ends = (run.starts.end + run.duration for run in operation.guest_of if run.fixed)
            last_end = max([operation.span.end, *fixed_ends])
            if len(lengths) > 1:
                operation.end = self.model.integer(min(first + min(lengths), last_end), last_end)
            else:
                operation.end = operation.start + min(lengths)
                self.model.require(operation.end <= last_end)

    def _add_length(self, run: CandidateBatch) -> None:
        run.length = self.model.integer(run.shortest, run.longest) if run.varies else run.shortest
        if not (run.varies or run.most_paused):
            run.elapsed, run.end = run.shortest, run.start + run.shortest
            return
        longest = run.longest + run.most_paused
        run.elapsed = self.model.integer(run.shortest, longest) if run.most_paused else run.length
        ends = run.starts.start + run.shortest, self.last_end_of(run)
        run.end = run.leader.end if run.leader else self.model.integer(*ends)

    def _add_put_outs(self, runs: list[CandidateBatch]) -> None:
        """No part waits past the last batch that it could enter."""
        model, scope = self.model, self.scope
        waits = (wait.goes_on for wait in scope.other_waits)
        starts = (batch.start for batches in scope.carried.values() for batch in batches)
        last = max([self.last_end, *waits, *starts])
        for run, after in zip_longest(runs, runs[1:]):
            if run.standing and (known := scope.put_outs.get(run.standing.batch)):
                run.put_out = PutOut(known[0], model.true if known[1] else model.false)
                continue
            as_fact = model.boolean() if run.fixed and after and after.fixed else model.false
            run.put_out = PutOut(model.integer(run.starts.start + run.shortest, last), as_fact)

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
            put_out = run.put_out if run else None
            if not run and (known := self.scope.put_outs.get(batch)):
                put_out = PutOut(known[0], self.model.false)
            for lot in batch.lots:
                if lot.order == order:
                    stay = Stay(lot.quantity, start, end, self.model.false, put_out=put_out)
                    steps[lot.step].append(stay)
        return steps
