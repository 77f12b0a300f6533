"""A plan under construction: orders go on and come off, and it keeps count of the cost."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain, pairwise
from typing import TypeAlias

from batchline_solver import timing
from batchline_solver.methods.heuristic.schedule import input_limits
from batchline_solver.methods.heuristic.schedule.fixed_lots import (
    NO_MACHINE,
    PartGroup,
    group_by_fixed_lots,
)
from batchline_solver.methods.heuristic.schedule.joinable import Joinable
from batchline_solver.methods.heuristic.schedule.problem_data import (
    NO_TERMS,
    ProblemData,
    order_terms,
)
from batchline_solver.methods.heuristic.schedule.stores import Stores
from batchline_solver.methods.heuristic.schedule.sublots import (
    FOREVER,
    Booking,
    DraftBatch,
    Sublot,
)
from batchline_solver.methods.heuristic.schedule.supplies import Profile, Supplies
from batchline_solver.methods.heuristic.schedule.timeline import Timeline
from batchline_solver.model import Batch, Feature, Lot, Plan, Rank, Terms

# Orders that have been taken off, each with the sublots that it had.
Removed: TypeAlias = dict[int, list[Sublot]]


class PartialSchedule:
    """It begins with only the fixed batches, and every open order `unplaced`."""

    def __init__(self, data: ProblemData, unlikely_pairing: frozenset[int] = frozenset()) -> None:
        """For `unlikely_pairing`, see `group_by_fixed_lots`."""
        self.data = data
        self.problem = problem = data.problem
        self.supplies = Supplies(map(Profile, problem.resources))
        self.sublots: list[list[Sublot]] = [[] for _ in problem.orders]
        self.stores = Stores(problem, self.supplies, self.sublots, self._note_blocking)
        self.timelines = [
            Timeline(problem, machine, shortest, self.supplies, self.stores)
            for machine, shortest in enumerate(data.shortest)
        ]
        self.unplaced = set(data.open_orders)
        self.joinable = {kind: Joinable(size) for kind, size in data.smallest.items()}
        self._to_check: dict[DraftBatch, None] = {}  # runs that a removal may have made illegal
        self._stale = set(self.unplaced)  # orders whose terms are not up to date
        self._order_terms = [NO_TERMS] * len(problem.orders)
        self._totals = list(data.closed_terms)  # of the orders' terms
        self._underload = 0
        self._fixed_runs: dict[DraftBatch, Batch] = {}
        fixed_lots = self._add_fixed_batches()
        self.groups = {
            order: group_by_fixed_lots(data, order, fixed_lots[order], order in unlikely_pairing)
            for order in data.open_orders
        }

    def attach(self, sublot: Sublot) -> None:
        """Adds a sublot to its runs, and those to their machines. It checks no rule."""
        self.sublots[sublot.order].append(sublot)
        self._stale.add(sublot.order)
        for step, run in enumerate(sublot.runs):
            if run.fixed:
                continue
            spec = sublot.route[step]
            end = run.end_with(spec, sublot.quantity)
            if not run.members:
                run.end = end
                self.timelines[run.machine].insert(run)
            elif end > run.end:
                self._set_end(run, end)
            self._count_in(run, sublot, step, 1)
            if spec.needs or run.bookings:
                self._book_needs(run)
        if self.supplies:
            self._book_holds(sublot)
            if self.stores:
                self.stores.add(sublot)

    def detach(self, order: int, keep: int = 0) -> list[Sublot]:
        """Takes an order off, but for its first sublots. `detach_illegal` may have to follow."""
        sublots = self.sublots[order][keep:]
        del self.sublots[order][keep:]
        self.unplaced.add(order)
        self._stale.add(order)
        if self.supplies and self.stores:
            self.stores.pair(order)
        for sublot in sublots:
            for step, run in enumerate(sublot.runs):
                if not run.fixed:
                    self._leave(run, sublot, step)
            self.supplies.replace(sublot.bookings)
            sublot.bookings = ()
        return sublots

    def restore(self, saved: Removed) -> None:
        """Puts orders back where they were when the schedule last obeyed every rule."""
        for order in saved:
            self.detach(order)
        for order, sublots in saved.items():
            for sublot in sublots:
                self.attach(sublot)
            self.update_unplaced(order)
        self._to_check.clear()
        self.stores.settle()

    def lacking(self, order: int) -> list[PartGroup]:
        """The order's parts that are in no sublot."""
        if not self.sublots[order]:
            return self.groups[order]
        left: Counter[tuple[DraftBatch | None, ...]] = Counter()
        for group in self.groups[order]:
            left[group.fixed_runs] += group.quantity
        for sublot in self.sublots[order]:
            left[tuple([run if run.fixed else None for run in sublot.runs])] -= sublot.quantity
        return [PartGroup(quantity, runs) for runs, quantity in left.items() if quantity]

    def update_unplaced(self, order: int) -> None:
        """Takes the order out of `unplaced` if all its parts are in sublots."""
        if not self.lacking(order):
            self.unplaced.discard(order)

    def detach_illegal(self, suspects: Iterable[DraftBatch] = ()) -> Removed:
        """Takes orders off until these runs, and those that removals have touched, are legal.

        A run that leaves can lengthen a setup, and a lot that leaves can shorten a run.
        """
        self._to_check.update(dict.fromkeys(suspects))
        removed = {}
        while self._to_check or (overfull := self.stores.settle()):
            if self._to_check:
                run, _ = self._to_check.popitem()
                is_legal = not run.members or self.can_end(run, run.end)
                orders = [] if is_legal else [sublot.order for sublot in run.members]
            else:
                orders = list(overfull[0].waiting or ())
            for order in dict.fromkeys(orders):
                removed[order] = self.detach(order)
        return removed

    def first_starts(self, order: int) -> dict[int, int]:
        """By step that needs an input, the first tick at which a planned run may start."""
        return input_limits.first_starts(self.data, self.sublots, order)

    def needed_by(self, order: int) -> int:
        """The tick by which the order's planned runs must end, for the orders that it feeds."""
        return input_limits.last_end(self.data, self.sublots, order)

    def can_end(self, run: DraftBatch, end: int) -> bool:
        """Whether a run suits its machine and all its members with this end."""
        orders = self.problem.orders
        for sublot, step in run.members.items():
            order = orders[sublot.order]
            overdue = step + 1 == len(sublot.runs) and (
                (end > order.due and not order.allow_late)
                or (self.data.has_inputs and end > self.needed_by(sublot.order))
            )
            too_long = run.length_to(end) > sublot.route[step].max_duration
            if overdue or too_long or not sublot.allows_end(step, end):
                return False
        return self.timelines[run.machine].fits(run, end) and (
            not run.bookings or self.supplies.can_bear(run.bookings)
        )

    def ship_time(self, order: int) -> int:
        """The order's due date, or the end of its last sublot if that is later."""
        due = self.problem.orders[order].due
        return max([due, *(sublot.runs[-1].end for sublot in self.sublots[order])])

    def target(self, order: int) -> int:
        """How late the order may end at no further cost."""
        ends = [sublot.runs[-1].end for sublot in self.sublots[order]]
        is_free = not (ends and self.problem.weights.lead_time)
        return max([*ends, self.data.goals[order]] if is_free else ends)

    def last_end(self) -> int:
        """How late a run may end without harm to the objective."""
        return self._makespan() if self.problem.weights.makespan else self.problem.horizon

    def rank(self) -> Rank:
        """The problem's rank, counting only the orders that are on the schedule."""
        while self._stale:
            self._recount(self._stale.pop())
        machine_time = setup_time = setup_cost = 0
        for line in self.timelines:
            machine_time += line.machine_time
            setup_time += line.setup_time
            setup_cost += line.setup_cost
        makespan = self._makespan() if self.problem.weights.makespan else 0
        flow, tardiness, late, shortfall, lead_time = self._totals
        of_machines = makespan, machine_time, setup_time, setup_cost, self._underload
        terms = Terms(flow, tardiness, late, *of_machines, shortfall, lead_time)
        if Feature.RUNNING_COSTS in self.problem.features:
            batches, energy = zip(*(line.running_costs() for line in self.timelines), strict=True)
            terms = terms._replace(batch_cost=sum(batches), energy_cost=sum(energy))
        return self.problem.rank(terms)

    def missing_load(self) -> int:
        """What the runs lack of minimum loads that are binding. Other orders may yet fill it."""
        return 0 if self.problem.weights.underload else self._underload

    def underloaded_orders(self) -> set[int]:
        """Those in a run that is below a binding minimum load."""
        orders: set[int] = set()
        for run in self.free_runs() if self.missing_load() else ():
            line = self.timelines[run.machine]
            if line.capacity - run.room < line.min_load:
                orders.update(sublot.order for sublot in run.members)
        return orders

    def is_complete(self) -> bool:
        """Whether every order is placed, and every minimum load is reached."""
        return not (self.unplaced or self.missing_load())

    def cost(self) -> tuple[int, ...]:
        """What schedules are compared by: the orders left out, the missing load, and the rank."""
        return len(self.unplaced), self.missing_load(), *self.rank()

    def excess_cost(self, index: int) -> Rank:
        """What an order adds to the last `rank`, beyond the time that its route must take."""
        flow, tardiness, late, shortfall, lead_time = self._order_terms[index]
        flow -= self.data.least_flow_times[index]
        lead_time -= self.problem.orders[index].priority * self.data.route_times[index]
        terms = Terms(flow, tardiness, late, shortfall=shortfall, lead_time=lead_time)
        return self.problem.rank(terms)

    def free_runs(self) -> Iterator[DraftBatch]:
        """Those that are not fixed, by machine and then by start."""
        return (run for line in self.timelines for run in line.runs if not run.fixed)

    def planned_batches(self) -> Iterator[Batch]:
        """The free runs, as batches."""
        return map(_batch, self.free_runs())

    def plan(self) -> Plan:
        """The fixed batches and the planned ones."""
        return self.problem.fixed + tuple(self.planned_batches())

    def push_late(self) -> None:
        """Starts every run as late as its sequences allow. Only the energy may cost more."""
        self._retime(timing.latest_starts)

    def seek_cheap_power(self) -> None:
        """Moves each run to its cheapest start that moves no other. The rank gets no worse."""
        self._retime(timing.cheapest_starts)

    def _retime(self, starts_of: Callable[[timing.Graph, list[int], int], list[int]]) -> None:
        problem, free = self.problem, list(self.free_runs())
        if problem.features not in timing.COVERED:
            return
        fixed = self._fixed_runs_near(free)
        nodes = {run: node for node, run in enumerate((*fixed, *free))}
        batches = [*map(self._fixed_runs.__getitem__, fixed), *map(_batch, free)]
        graph = timing.Graph(problem, batches, transfers=self._transfers(nodes))
        deadlines = [problem.horizon] * len(problem.orders)
        for index in self.data.open_orders:
            order, target = problem.orders[index], self.target(index)
            deadlines[index] = target if order.allow_late else min(order.due, target)
        starts = starts_of(graph, deadlines, self.last_end())
        moving = [run for run in free if starts[nodes[run]] != run.start]
        orders = dict.fromkeys(sublot.order for run in moving for sublot in run.members)
        saved = {order: self.detach(order) for order in orders}
        for run in moving:
            run.start = starts[nodes[run]]  # its end follows when its members come back
        self.restore(saved)

    def _fixed_runs_near(self, free: list[DraftBatch]) -> list[DraftBatch]:
        """Those that could hold a free run back: by its machine, its parts or a resource."""
        reach_far = self.problem.features & (Feature.INPUTS | Feature.TARIFFS)
        if self.supplies or reach_far or not self._fixed_runs:
            return list(self._fixed_runs)
        near = [other for run in free for other in self.timelines[run.machine].neighbours(run)]
        near += [run for sublot in chain.from_iterable(self.sublots) for run in sublot.runs]
        return [run for run in dict.fromkeys(near) if run in self._fixed_runs]

    def _transfers(self, nodes: Mapping[DraftBatch, int]) -> Iterator[timing.Transfer]:
        """Sublots may overtake each other, so they do not pair parts first in, first out."""
        for sublot in chain.from_iterable(self.sublots):
            for step, (left, entered) in enumerate(pairwise(sublot.runs), 1):
                if left.machine != NO_MACHINE:
                    yield timing.Transfer(sublot.order, step, nodes[left], nodes[entered])
                elif entered.machine != NO_MACHINE:
                    yield timing.Transfer(
                        sublot.order, step, timing.ORIGIN, nodes[entered], left.end
                    )

    def _note_blocking(self, run: DraftBatch) -> None:
        if run.machine != NO_MACHINE:
            self.timelines[run.machine].refresh_after(run)

    def _makespan(self) -> int:
        return max((line.runs[-2].end for line in self.timelines if len(line.runs) > 2), default=0)

    def _add_fixed_batches(self) -> dict[int, list[tuple[int, DraftBatch, int]]]:
        """Returns each open order's fixed lots: the step, the run and the quantity."""
        problem, held = self.problem, self.data.held
        lots: dict[int, list[tuple[int, DraftBatch, int]]] = {o: [] for o in self.data.open_orders}
        by_machine: defaultdict[int, list[DraftBatch]] = defaultdict(list)
        # Batches of no length at one tick go in the checker's order, which decides the next setup.
        for batch in sorted(problem.fixed):
            machine, start, end, _ = batch
            run = DraftBatch(machine, start, end, problem.recipe_of(batch), 0, True, batch in held)
            self._fixed_runs[run] = batch
            by_machine[machine].append(run)
            for resource, quantity in problem.needs_of(batch.lots).items() if self.supplies else ():
                for span in problem.working_spans(batch):
                    self.supplies[resource].book(*span, quantity, not run.held)
            for order, step, quantity in batch.lots:
                if order in lots:
                    lots[order].append((step, run, quantity))
        for machine, runs in by_machine.items():
            self.timelines[machine].begin_with(runs)
        return lots

    def _leave(self, run: DraftBatch, sublot: Sublot, step: int) -> None:
        self._count_in(run, sublot, step, -1)
        if not run.members:
            self._to_check.update(dict.fromkeys(self.timelines[run.machine].remove(run)))
        elif (end := _end_of(run)) != run.end:
            self._set_end(run, end)
            self._to_check[run] = None
        if run.bookings:
            self._book_needs(run)

    def _count_in(self, run: DraftBatch, sublot: Sublot, step: int, sign: int) -> None:
        """Adds a member to the run's totals, or with a sign of -1 takes it off."""
        spec, line = sublot.route[step], self.timelines[run.machine]
        if line.min_load and run.members:
            self._underload -= max(0, line.min_load - line.capacity + run.room)
        if sign > 0:
            run.members[sublot] = step
        else:
            del run.members[sublot]
        run.room -= sign * sublot.quantity * spec.size
        run.part_time += sign * sublot.quantity * spec.per_part
        run.alone += sign * spec.alone
        if line.min_load and run.members:
            self._underload += max(0, line.min_load - line.capacity + run.room)
        self.joinable[spec.stage, spec.recipe].update(run)

    def _set_end(self, run: DraftBatch, end: int) -> None:
        self.timelines[run.machine].set_end(run, end)
        for sublot, step in run.members.items():
            self._stale.add(sublot.order)
            if sublot.route[step].returns_tool:
                self._book_holds(sublot)
            if run.waiting:
                self.stores.unsettle(sublot.order)

    def _book_needs(self, run: DraftBatch) -> None:
        needs: dict[int, int] = {}
        for sublot, step in run.members.items():
            for resource, quantity in sublot.route[step].needs:
                needs[resource] = max(needs.get(resource, 0), quantity)
        old = run.bookings
        spans = run.spans(run.start, run.end)
        run.bookings = [Booking(r, *span, most) for r, most in needs.items() for span in spans]
        if run.bookings == old:
            return
        self.supplies.replace(old, run.bookings)

    def _book_holds(self, sublot: Sublot) -> None:
        old = sublot.bookings
        sublot.bookings = list(map(sublot.hold, self.problem.orders[sublot.order].item.tools))
        self.supplies.replace(old, sublot.bookings)

    def _recount(self, index: int) -> None:
        order, sublots = self.problem.orders[index], self.sublots[index]
        finish, new_parts, starts = -FOREVER, 0, 0
        for sublot in sublots:
            first, last = sublot.runs[0], sublot.runs[-1]
            if last.end > finish:
                finish = last.end
            if first.machine != NO_MACHINE:
                new_parts += sublot.quantity
                starts += sublot.quantity * first.start
        terms = order_terms(self.problem, order, finish, new_parts, starts)
        for place, old in enumerate(self._order_terms[index]):
            self._totals[place] += terms[place] - old
        self._order_terms[index] = terms


def _end_of(run: DraftBatch) -> int:
    longest, present = 0, run.length_to(run.end) - run.part_time
    for sublot, step in run.members.items():
        longest = max(longest, sublot.route[step].durations[run.machine])
        if longest == present:
            break
    return run.end_after(longest + run.part_time)


def _batch(run: DraftBatch) -> Batch:
    if len(run.members) == 1:
        [(sublot, step)] = run.members.items()
        return Batch(run.machine, run.start, run.end, (Lot(sublot.order, step, sublot.quantity),))
    counts: dict[tuple[int, int], int] = {}
    for sublot, step in run.members.items():
        counts[sublot.order, step] = counts.get((sublot.order, step), 0) + sublot.quantity
    lots = tuple([Lot(order, step, parts) for (order, step), parts in sorted(counts.items())])
    return Batch(run.machine, run.start, run.end, lots)
