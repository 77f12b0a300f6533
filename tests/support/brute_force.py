"""The true optimum of a tiny problem, by trying everything that can start at every tick.

It follows each part, and shares nothing with the methods. Plans that reach the same state of the
shop at the same tick have the same futures, so only the cheapest of them is kept.
"""

from collections import Counter
from itertools import product
from typing import NamedTuple

from batchline_solver.checker import check, measure
from batchline_solver.model import Batch, Lot, Terms
from tests.support.brute_force_resources import ResourceRules, runs_at
from tests.support.brute_force_storage import AS_FACT, IN_MACHINE, NOWHERE, StorageRules


class Part(NamedTuple):
    """One that has not moved on from a step. Parts sort in the order in which they do."""

    from_batch: bool  # False if it is in progress
    end: int
    machine: int
    fixed: bool
    place: int = NOWHERE  # where storage is limited: see StorageRules


class State(NamedTuple):
    machines: tuple  # for each: when it is free, its recipe, whether its last batch was fixed
    to_start: tuple  # by order and step: the parts that have not entered it
    queues: tuple  # by order and step: its Parts
    splits: tuple  # (order, step) for each planned lot at a step that is kept whole
    resources: tuple
    in_use: tuple  # by machine that draws idle power: None, True from its first start, then False
    stored: tuple  # see StorageRules


def best_rank(problem):
    """The lowest rank of any plan that ends by the horizon, or None if there is no plan."""
    plan = best_plan(problem)
    return None if plan is None else problem.rank(measure(problem, plan))


def best_plan(problem):
    best = _Enumeration(problem).run()
    if best is None:
        return None
    rank, plan = best
    assert check(problem, plan) == [], "brute force and the checker disagree on the rules"
    assert rank == problem.rank(measure(problem, plan)), "they disagree on the metrics"
    return plan


class _Enumeration:
    def __init__(self, problem):
        self.problem = problem
        self.fixed = {(batch.machine, batch.start): batch for batch in problem.fixed}
        self.orders_with_fixed = {lot.order for batch in problem.fixed for lot in batch.lots}
        self.longest_setup = max(
            [machine.setup for machine in problem.machines]
            + [setup.duration for stage in problem.stages for setup in stage.changeovers.values()]
        )
        self.resources = ResourceRules(problem, self.longest_setup)
        self.storage = StorageRules(problem, self.longest_setup)
        links = (link for order in problem.orders for link in order.inputs)
        self.waited_for = Counter()  # by input, for how long after its end that still matters
        for link in links:
            self.waited_for[link.order] = max(self.waited_for[link.order], link.min_wait + 1)

    def run(self):
        problem = self.problem
        dues = [order.due for order in problem.orders]
        aims = [order.due - order.margin for order in problem.orders]
        aims += [order.release for order in problem.orders if problem.weights.lead_time]
        first = min([problem.now, *aims, *(batch.start for batch in problem.fixed)])
        empty = State(
            tuple((first - self.longest_setup, m.initial_recipe, False) for m in problem.machines),
            tuple(map(_parts_to_start, problem.orders)),
            tuple(_parts_in_progress(problem, order) for order in problem.orders),
            (),
            self.resources.at_first(),
            (None,) * len(problem.machines),
            self.storage.at_first(),
        )
        makespan = first if any(self.unfinished(empty, first)) else 0
        states, best = {empty: (problem.rank(Terms(makespan=makespan)), ())}, None
        for tick in range(first, problem.horizon + 1):
            following = {}
            for state, (rank, plan) in states.items():
                if best is not None and rank >= best[0]:
                    continue  # no cost is negative from here on
                if tick >= max(dues) and not any(self.unfinished(state, tick)):
                    best = rank, plan
                    continue
                for after, cost, batches in self.moves(state, tick):
                    total = tuple(map(sum, zip(rank, cost, strict=True)))
                    if after not in following or total < following[after][0]:
                        following[after] = total, plan + batches
            states = following
        return best

    def unfinished(self, state, tick):
        return [
            bool(to_start[-1]) or any(part.end > tick for part in queues[-1])
            for to_start, queues in zip(state.to_start, state.queues, strict=True)
        ]

    def moves(self, state, tick):
        """Each state one tick later, with the cost of that tick and the batches started."""
        options = [self.options(state, tick, machine) for machine in range(len(state.machines))]
        for choice in product(*options):
            started = [option for option in choice if option is not None]
            after = self.start(state, tick, started) if started else state
            after = after and self.storage.after(after, tick)
            aged = after and self.age(after, tick + 1)
            if aged and self.problem.resources:
                resources = self.resources.after(state.resources, tick, started)
                aged = resources and aged._replace(resources=resources)
            if aged:
                batches = tuple(batch for batch, _, _, _ in started)
                for in_use in self.in_use(after, tick, batches):
                    cost = self.cost(after._replace(in_use=in_use), tick, started)
                    yield aged._replace(in_use=in_use), cost, batches

    def in_use(self, state, tick, batches):
        """A machine that draws idle power may stop for good whenever no batch is in it."""
        starting, options = {batch.machine for batch in batches}, []
        for index, (machine, was) in enumerate(
            zip(self.problem.machines, state.in_use, strict=True)
        ):
            if not machine.idle_power or (index not in starting and not was):
                options.append([was])
            elif index in starting:
                options.append([] if was is False else [True])
            else:
                options.append([True] if tick < state.machines[index][0] else [True, False])
        return product(*options)

    def options(self, state, tick, machine):
        """What the machine can begin: (batch, recipe, setup, fixed), or None for nothing."""
        problem = self.problem
        free, last_recipe, last_fixed = state.machines[machine]
        if batch := self.fixed.get((machine, tick)):
            recipe = self.step(batch.lots[0]).recipe
            setup = problem.setups[machine].between(last_recipe, recipe)
            gap = 0 if last_fixed else setup.duration
            return [(batch, recipe, setup, True)] if tick - gap >= free else []
        options = [None]
        if tick < max(free, problem.now):
            return options
        for lots in self.loads(state, tick, machine):
            steps = [self.step(lot) for lot in lots]
            length = max(step.durations[machine] for step in steps)
            length += sum(lot.quantity * self.step(lot).duration_per_part for lot in lots)
            setup = problem.setups[machine].between(last_recipe, steps[0].recipe)
            begin, calendar = tick - setup.duration, problem.machines[machine].calendar
            end = tick
            while _length(calendar, tick, end) < length and end <= problem.horizon:
                end += 1
            if (
                len({step.recipe for step in steps}) == 1
                and all(length <= (step.max_duration or length) for step in steps)
                and begin >= max(free, problem.now)
                and end <= problem.horizon
                and all(self.in_time(lot, tick, end) for lot in lots)
                and _calendar_allows(calendar, begin, tick, end)
            ):
                batch = Batch(machine, tick, end, lots)
                options.append((batch, steps[0].recipe, setup, False))
        return options

    def loads(self, state, tick, machine):
        """Every set of lots that are at hand and fit the machine."""
        choices = []
        for index, order in enumerate(self.problem.orders):
            for number, step in enumerate(order.item.route):
                if machine in step.durations and (number or tick >= order.release):
                    most = state.to_start[index][number] - self.pinned(index, number, tick)
                    if number:
                        most = min(most, len(state.queues[index][number - 1]))
                    choices.append([Lot(index, number, parts) for parts in range(most + 1)])
        for choice in product(*choices):
            lots = tuple(lot for lot in choice if lot.quantity)
            if lots and self.is_legal_load(lots, self.problem.machines[machine]):
                yield lots

    def is_legal_load(self, lots, machine):
        least = 0 if self.problem.weights.underload else machine.min_load
        shared = len({lot.order for lot in lots}) > 1
        return (
            least <= self.room(lots) <= machine.capacity
            and not (shared and any(self.step(lot).alone for lot in lots))
            and all(
                sum(lot.quantity * self.step(lot).measures.get(name, 0) for lot in lots) <= limit
                for name, limit in machine.limits.items()
            )
        )

    def room(self, lots):
        return sum(lot.quantity * self.step(lot).size for lot in lots)

    def batches_needed(self, order, number):
        """For the order's planned parts, on the allowed machine that holds the most of them."""
        parts = _parts_to_start(self.problem.orders[order])[number]
        parts -= self.pinned(order, number, -float("inf"))
        step, most = self.problem.orders[order].item.route[number], 1
        for machine in (self.problem.machines[index] for index in step.durations):
            while (most + 1) * step.size <= machine.capacity and all(
                (most + 1) * step.measures.get(name, 0) <= limit
                for name, limit in machine.limits.items()
            ):
                most += 1
        return -(-parts // most)

    def start(self, state, tick, started):
        """The state once the batches have begun; None if their parts are not there in time."""
        machines, splits = list(state.machines), list(state.splits)
        to_start = [list(counts) for counts in state.to_start]
        queues = [list(by_step) for by_step in state.queues]
        stored = self.storage.put_out(state, queues, tick, started)
        for batch, recipe, _, fixed in sorted(started, key=lambda s: (s[0].end, s[3])):
            machines[batch.machine] = batch.end, recipe, fixed
            for lot in batch.lots:
                order, number, parts = lot
                to_start[order][number] -= parts
                if to_start[order][number] < self.pinned(order, number, tick + 1):
                    return None
                if self.step(lot).keep_whole and not fixed:
                    splits.append((order, number))
                    if splits.count((order, number)) > self.batches_needed(order, number):
                        return None
                if not self.has_its_inputs(state, lot, tick, fixed):
                    return None
                if number:
                    queue = queues[order][number - 1]
                    if not _may_enter(self.step(lot), queue, parts, tick, fixed):
                        return None
                    queues[order][number - 1] = queue[parts:]
                # Only with fixed batches or storage does it matter how equal ends are ordered.
                is_limited = _is_stored(self.problem, self.problem.orders[order], number)
                tie = batch.machine if order in self.orders_with_fixed or is_limited else 0
                place = IN_MACHINE if is_limited else NOWHERE
                leaving = (Part(True, batch.end, tie, fixed, place),) * parts
                queues[order][number] = tuple(sorted(queues[order][number] + leaving))
        splits = sorted((order, number) for order, number in splits if to_start[order][number])
        to_start, queues = (tuple(map(tuple, by_order)) for by_order in (to_start, queues))
        changed = {
            "to_start": to_start,
            "queues": queues,
            "splits": tuple(splits),
            "stored": stored,
        }
        return state._replace(machines=tuple(machines), **changed)

    def has_its_inputs(self, state, lot, tick, fixed):
        """Only a fixed batch may start before an input ends, and only if that end is a fact."""
        for needed, step, wait in self.problem.orders[lot.order].inputs:
            if step == lot.step:
                source, last = self.problem.orders[needed], state.queues[needed][-1]
                to_come = state.to_start[needed][-1]
                to_come -= fixed * self.pinned(needed, len(source.item.route) - 1, tick)
                ends = [part.end for part in last if not (fixed and part.fixed)]
                ends += [
                    e.since
                    for e in source.progress
                    if e.step == len(source.item.route) and not fixed
                ]
                if to_come or any(tick < end + wait for end in ends):
                    return False
        return True

    def age(self, state, tick):
        """The state with what no longer matters forgotten; None if it is too late for a part."""
        queues = []
        for index, order in enumerate(self.problem.orders):
            if not order.allow_late and self.misses_due_date(state, index, tick):
                return None
            aged, by_step = [], state.queues[index]
            for number, step in enumerate(order.item.route[1:], 1):
                queue = by_step[number - 1]
                if step.max_wait is None and not _is_stored(self.problem, order, number - 1):
                    ready = tick - step.min_wait
                    queue = tuple(
                        Part(part.from_batch, ready, -1, False) if part.end <= ready else part
                        for part in queue
                    )
                elif step.max_wait is None:
                    pass  # the order of their ends decides which parts leave their machine
                elif overdue := [part for part in queue if tick - part.end > step.max_wait]:
                    excusable = all(part.fixed or not part.from_batch for part in overdue)
                    if not excusable or len(overdue) > self.pinned(index, number, tick):
                        return None
                aged.append(queue)
            last = by_step[-1] if index in self.waited_for else by_step[-1][-1:]
            last = tuple(part for part in last if part.end + self.waited_for[index] > tick)
            queues.append((*aged, last))
        long_ago = tick - self.longest_setup
        machines = tuple((max(free, long_ago), *rest) for free, *rest in state.machines)
        return state._replace(machines=machines, queues=tuple(queues))

    def misses_due_date(self, state, index, tick):
        order, end = self.problem.orders[index], tick
        # A fixed batch may be shorter than its step, so there only the last step is certain.
        first = len(order.item.route) - 1 if index in self.orders_with_fixed else 0
        for number in range(first, len(order.item.route)):
            if state.to_start[index][number] > self.pinned(index, number, tick):
                step = order.item.route[number]
                end += min(step.durations.values()) + step.duration_per_part
        return end > max(tick, order.due)

    def cost(self, state, tick, started):
        """What the tick that begins now adds to the rank."""
        flow_time = tardiness = late_orders = shortfall = lead_time = 0
        unfinished = self.unfinished(state, tick)
        for index, order in enumerate(self.problem.orders):
            if tick < order.due or unfinished[index]:
                in_shop = order.quantity - state.to_start[index][0]
                if tick < self.problem.now:
                    in_shop -= sum(entry.quantity for entry in order.progress)
                flow_time += order.item.holding_cost * in_shop
            if order.margin and tick >= order.due - order.margin and unfinished[index]:
                shortfall += order.priority
            if tick >= order.release and unfinished[index]:
                lead_time += order.priority
            if tick >= order.due and unfinished[index]:
                tardiness += order.priority
                late_orders += order.priority * (tick == order.due)
        metrics = Terms(
            flow_time,
            tardiness,
            late_orders,
            makespan=any(unfinished),
            machine_time=sum(
                _length(self.problem.machines[machine].calendar, start, end)
                for (machine, start, end, _), _, _, _ in started
            ),
            setup_time=sum(setup.duration for _, _, setup, _ in started),
            setup_cost=sum(setup.cost for _, _, setup, _ in started),
            underload=sum(
                max(0, self.problem.machines[batch.machine].min_load - self.room(batch.lots))
                for batch, _, _, fixed in started
                if not fixed
            ),
            shortfall=shortfall,
            lead_time=lead_time,
            batch_cost=sum(self.problem.machines[s[0].machine].batch_cost for s in started),
            energy_cost=self.power(state, tick) * _price_at(self.problem.tariff, tick),
        )
        return self.problem.rank(metrics)

    def power(self, state, tick):
        """A machine's entry says when its last batch so far ends."""
        total = 0
        for machine, (free, _, _), in_use in zip(
            self.problem.machines, state.machines, state.in_use, strict=True
        ):
            is_running = tick < free and runs_at(machine.calendar, tick)
            total += machine.power if is_running else machine.idle_power * bool(in_use)
        return total

    def step(self, lot):
        return self.problem.orders[lot.order].item.route[lot.step]

    def in_time(self, lot, start, end):
        order = self.problem.orders[lot.order]
        if not lot.step and order.start_by is not None and start > order.start_by:
            return False
        return order.allow_late or lot.step < len(order.item.route) - 1 or end <= order.due

    def pinned(self, order, step, since):
        """The parts that fixed batches will take through the step from this tick on."""
        lots = (lot for batch in self.problem.fixed if batch.start >= since for lot in batch.lots)
        return sum(lot.quantity for lot in lots if lot[:2] == (order, step))


def _parts_to_start(order):
    return tuple(
        order.quantity - sum(entry.quantity for entry in order.progress if entry.step > number)
        for number in range(len(order.item.route))
    )


def _price_at(tariff, tick):
    return [
        price for since, price in zip(tariff.ticks, tariff.prices, strict=True) if since <= tick
    ][-1]


def _is_stored(problem, order, number):
    """Whether parts wait after this step where storage is limited."""
    route = order.item.route
    return number + 1 < len(route) and problem.stages[route[number].stage].storage is not None


def _parts_in_progress(problem, order):
    """By the step that they left. Finished ones wait for nothing."""
    queues = [[] for _ in order.item.route]
    for step, since, quantity in order.progress:
        if step < len(queues):
            place = AS_FACT if _is_stored(problem, order, step - 1) else NOWHERE
            queues[step - 1] += [Part(False, since, 0, False, place)] * quantity
    return tuple(tuple(sorted(queue)) for queue in queues)


def _may_enter(step, queue, parts, tick, fixed):
    longest = float("inf") if step.max_wait is None else step.max_wait
    return len(queue) >= parts and all(
        step.min_wait <= tick - part.end <= longest
        or (fixed and (not part.from_batch or (part.fixed and part.end <= tick)))
        for part in queue[:parts]
    )


def _length(calendar, start, end):
    return sum(runs_at(calendar, tick) for tick in range(start, end))


def _calendar_allows(calendar, begin, start, end):
    attended_until = start if calendar.unattended else start + 1 if calendar.pauses else end
    is_open = any(opens <= begin and attended_until <= closes for opens, closes in calendar.open)
    return is_open and not any(begin < up and down < end for down, up in calendar.downtime)
