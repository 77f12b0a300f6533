"""A plan as a precedence graph: batches are nodes, and every rule on time is an arc."""

from collections import deque
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain, product

from batchline_solver.model import FIRST_TICK, WORKS, Batch, Problem, Resource
from batchline_solver.model.pairing import first_in_first_out
from batchline_solver.support.collector import collector_paused
from batchline_solver.timing.arcs import Arc, Cause
from batchline_solver.timing.handovers import NEVER, Hold, handovers, split_off_breaks
from batchline_solver.timing.open_time import OpenTime
from batchline_solver.timing.pauses import around_pauses
from batchline_solver.timing.storage import Move, storage_holds
from batchline_solver.timing.transfers import ORIGIN, Transfer, Visits, by_end, route_transfers

# The rules that the graph holds, or that do not concern time. Under any other, its passes may
# return times that break the rule.
COVERED = WORKS


class Graph:
    """The precedences that keep a plan's sequences: on machines, along routes and of resources.

    A node is a batch's position in `batches`, or ORIGIN. Lists by node have an extra last entry,
    for ORIGIN. Any starts that satisfy the arcs and `open_time` obey the rules on time in COVERED,
    except for due dates, which each pass takes as it needs them.

    The batches may be an outdated plan, whose own times break arcs. Those of its batches that
    should have started before now then come after the fixed batches that did.
    """

    @collector_paused()
    def __init__(
        self,
        problem: Problem,
        batches: Sequence[Batch],
        *,
        transfers: Iterable[Transfer] | None = None,
        pinned: Container[int] = (),
        setups_begun: Mapping[int, int] | None = None,
    ) -> None:
        """`batches` include the problem's fixed ones, which do not move.

        `transfers` replace the first-in, first-out pairing of parts. `pinned` nodes do not move
        either, but are no facts. `setups_begun` has, by node, the tick before now at which its
        setup began.
        """
        self.problem, self.batches = problem, batches
        fixed = set(problem.fixed)
        self.planned = [*(not fixed or batch not in fixed for batch in batches), False]
        self._resources, self.rigid = around_pauses(problem, batches)
        held = (node in pinned or node in self.rigid for node in range(len(self.planned)))
        self.movable = [free and not stays for free, stays in zip(self.planned, held, strict=True)]
        self.starts = [*(batch.start for batch in batches), 0]
        self.ends = [*(batch.end for batch in batches), 0]
        routes = [order.item.route for order in problem.orders]
        self._recipes = [routes[lots[0].order][lots[0].step].recipe for _, _, _, lots in batches]
        self.nodes = self._in_order_of_time()
        self.setups = [0] * len(self.starts)
        self.unsupplied: set[int] = set()  # batches that hold parts which no batch brings them
        self.open_time = OpenTime(problem, batches, setups_begun or {})
        self.arcs = list(self._machine_arcs())
        self._visits = self._find_visits()
        self.arcs += self._release_arcs()
        self.arcs += self._transfer_arcs(self._transfers() if transfers is None else transfers)
        self.arcs += self._input_arcs()
        self.arcs += self._resource_arcs()
        self.arcs += self._storage_arcs()

    @cached_property
    def givers_first(self) -> list[int]:
        """As `nodes`. In a tie, a batch whose start others wait for comes first."""
        if not (givers := {arc.source for arc in self.arcs if arc.from_start}):
            return self.nodes
        return sorted(self.nodes, key=lambda node: (self.starts[node], node not in givers))

    @cached_property
    def arcs_from(self) -> list[list[Arc]]:
        """By node, the arcs of which it is the source."""
        arcs: list[list[Arc]] = [[] for _ in self.starts]
        for arc in self.arcs:
            arcs[arc.source].append(arc)
        return arcs

    @cached_property
    def arcs_to(self) -> list[list[Arc]]:
        """By node, the arcs of which it is the target."""
        arcs: list[list[Arc]] = [[] for _ in self.starts]
        for arc in self.arcs:
            arcs[arc.target].append(arc)
        return arcs

    def end_of(self, node: int, start: int) -> int:
        """When the batch ends, if it starts then. At its own start, a fact has its own end."""
        return self.ends[node] if start == self.starts[node] else self.open_time.end(node, start)

    def ship_times(self) -> list[int]:
        """By order, its due date, or the end of its last step in the plan if that is later."""
        orders = zip(self.problem.orders, self._visits, strict=True)
        return [
            max([o.due, *[self.ends[node] for node, _ in by_step[-1]]]) for o, by_step in orders
        ]

    def end_limits(self, deadlines: Sequence[int], last_end: int) -> list[int]:
        """By node, when it must end for each order to be complete by its deadline."""
        limits = [last_end] * len(self.starts)
        for by_step, deadline in zip(self._visits, deadlines, strict=True):
            for node, _ in by_step[-1]:
                if deadline < limits[node]:
                    limits[node] = deadline
        return limits

    def holding_up(self, node: int, start: int) -> Arc | None:
        """Why the batch cannot have this earlier start: the arc that asks for the latest one."""
        arc = max(self.arcs_to[node], key=self.ready_at, default=None)
        return arc if arc and self.ready_at(arc) > start else None

    def has_neighbour(self, node: int, side: int) -> bool:
        """Whether its machine runs another batch after it; or with a side of -1, before it."""
        arcs = self.arcs_from[node] if side > 0 else self.arcs_to[node]
        return any(arc.cause is Cause.MACHINE for arc in arcs)

    def ready_at(self, arc: Arc) -> int:
        """The earliest start that the arc allows its target, with the plan's own times."""
        return (self.starts if arc.from_start else self.ends)[arc.source] + arc.least

    def setup_between(self, before: int, node: int) -> int:
        """The length of the batch's setup if it follows that one, or ORIGIN, on its machine."""
        machine, recipes = self.batches[node].machine, self._recipes
        last = (
            self.problem.machines[machine].initial_recipe if before == ORIGIN else recipes[before]
        )
        return self.problem.setups[machine].between(last, recipes[node]).duration

    def _in_order_of_time(self) -> list[int]:
        batches, movable, now = self.batches, self.movable, self.problem.now
        keys = [(b.start, b.end, not movable[node]) for node, b in enumerate(batches)]
        nodes = sorted(range(len(batches)), key=keys.__getitem__)
        if any(movable[node] and batches[node].start < now for node in nodes):
            nodes.sort(key=lambda node: (self.span(node)[0], movable[node]))
        return nodes

    def _find_visits(self) -> list[list[Visits]]:
        """By order and step, in the order in which parts enter the batches."""
        visits: list[list[Visits]] = [[[] for _ in o.item.route] for o in self.problem.orders]
        for node in self.nodes:
            for order, step, quantity in self.batches[node].lots:
                visits[order][step].append((node, quantity))
        return visits

    def _machine_arcs(self) -> Iterator[Arc]:
        problem, recipes, cause = self.problem, self._recipes, Cause.MACHINE
        last = [ORIGIN] * len(problem.machines)
        for node in self.nodes:
            machine = self.batches[node].machine
            before, last[machine] = last[machine], node
            if before == ORIGIN:
                self.setups[node] = self.setup_between(before, node)
                continue
            setup, _ = problem.setups[machine].between(recipes[before], recipes[node])
            self.setups[node] = setup
            yield Arc(before, node, setup, None, cause, machine)

    def _release_arcs(self) -> Iterator[Arc]:
        for index, order in enumerate(self.problem.orders):
            if order.release > self.problem.now or order.start_by is not None:
                for node, _ in self._visits[index][0]:
                    most = order.start_by if self.planned[node] else None
                    yield Arc(ORIGIN, node, order.release, most, Cause.PARTS, index)

    def _transfers(self) -> Iterator[Transfer]:
        return chain.from_iterable(
            route_transfers(index, order, self._visits[index], self.batches, self.unsupplied)
            for index, order in enumerate(self.problem.orders)
        )

    def _transfer_arcs(self, transfers: Iterable[Transfer]) -> Iterator[Arc]:
        orders, planned, cause = self.problem.orders, self.planned, Cause.PARTS
        for order, number, source, target, since in transfers:
            step = orders[order].item.route[number]
            if planned[source] or planned[target]:
                most = None if step.max_wait is None else since + step.max_wait
                yield Arc(source, target, since + step.min_wait, most, cause, order)
            else:  # between two facts the wait limits do not bind
                yield Arc(source, target, since, None, cause, order)

    def _input_arcs(self) -> Iterator[Arc]:
        orders, planned = self.problem.orders, self.planned
        for order, by_step in zip(orders, self._visits, strict=True):
            for needed, step, wait in order.inputs:
                ends = [(node, wait) for node, _ in self._visits[needed][-1]]
                steps = len(orders[needed].item.route)
                ends += [
                    (ORIGIN, e.since + wait) for e in orders[needed].progress if e.step == steps
                ]
                for (source, lag), (target, _) in product(ends, by_step[step]):
                    if planned[source] or planned[target]:
                        yield Arc(source, target, lag, None, Cause.INPUT, needed)

    def _resource_arcs(self) -> Iterator[Arc]:
        problem = self.problem
        holds: list[list[Hold]] = [[] for _ in problem.resources]
        for index, hold in (*self._needs(), *self._tools()) if holds else ():
            holds[index].append(hold)
        tools = {tool.resource for item in problem.items for tool in item.tools}
        for index, resource in enumerate(self._resources):
            if index not in tools and not all(resource.levels):
                resource, self.open_time.crews[index] = split_off_breaks(resource)
            yield from self._handover_arcs(resource, holds[index], Cause.RESOURCE, index)

    def _handover_arcs(
        self, resource: Resource, holds: list[Hold], cause: Cause, subject: int
    ) -> Iterator[Arc]:
        for giver, taker, tick in handovers(resource, holds):
            source, from_start = (giver.ended_by, giver.ends_at_start) if giver else (ORIGIN, False)
            target, lag = (taker.begun_by, taker.lead) if taker else (ORIGIN, -tick)
            if giver is None:
                lag += tick
            if source != target and (giver or tick > self.problem.now):
                yield Arc(source, target, lag, None, cause, subject, from_start)
            if giver and taker and taker.may_vanish and source != taker.ended_by:
                # It must not hand on units that it has yet to get.
                yield Arc(source, taker.ended_by, 0, None, cause, subject, from_start)

    def _storage_arcs(self) -> Iterator[Arc]:
        for stage, room in self.problem.stores.items():
            holds, arcs = storage_holds(self, stage, list(self._moves_from(stage)))
            yield from arcs
            yield from self._handover_arcs(Resource.always("", room), holds, Cause.STORAGE, stage)

    def _moves_from(self, stage: int) -> Iterator[list[Move]]:
        """For each order's step at the stage, where its parts go on, first in, first out."""
        for order, by_step in zip(self.problem.orders, self._visits, strict=True):
            for index, step in enumerate(order.item.route[:-1]):
                if step.stage == stage:
                    waiting = sum(e.quantity for e in order.progress if e.step == index + 1)
                    leaving = [(ORIGIN, waiting)] * (waiting > 0)
                    leaving += by_end(by_step[index], self.batches)
                    pairs = first_in_first_out([deque(leaving), deque(by_step[index + 1])])
                    yield [Move(left, entered, n * step.size) for n, (left, entered) in pairs]

    def _needs(self) -> Iterator[tuple[int, Hold]]:
        """What setups and batches take of each resource."""
        problem = self.problem
        for node, (machine, _, _, lots) in enumerate(self.batches):
            setup, can_wait = self.setups[node], self.movable[node]
            start, end = self.span(node)
            setup_needs = problem.machines[machine].setup_needs if self.planned[node] else ()
            for resource, quantity in setup_needs:
                hold = Hold(start - setup, start, quantity, node, node, can_wait, setup)
                yield resource, hold._replace(ends_at_start=True)
            for resource, quantity in problem.needs_of(() if node in self.rigid else lots).items():
                yield resource, Hold(start, end, quantity, node, node, can_wait)

    def _tools(self) -> Iterator[tuple[int, Hold]]:
        """The j-th part of an order to take a tool is the j-th to give one back."""
        for order, by_step in zip(self.problem.orders, self._visits, strict=True):
            for resource, each, first, last in order.item.tools:
                held_before = order.parts_at(last) - order.parts_at(first)
                takers = deque([(ORIGIN, held_before)] * (held_before > 0) + by_step[first])
                givers = deque([*by_end(by_step[last], self.batches), (ORIGIN, order.quantity)])
                for parts, (taker, giver) in first_in_first_out([takers, givers]):
                    start = FIRST_TICK if taker == ORIGIN else self.span(taker)[0]
                    end = NEVER if giver == ORIGIN else self.span(giver)[1]
                    hold = Hold(start, end, parts * each, taker, giver, self.movable[taker])
                    yield resource, hold

    def span(self, node: int) -> tuple[int, int]:
        """The batch's start and end. One that has missed its start counts as starting now."""
        overdue = max(0, self.problem.now - self.starts[node]) if self.movable[node] else 0
        return self.starts[node] + overdue, self.ends[node] + overdue
