"""Tabu search for the makespan: a batch of a critical path moves, on its machine or to another.

Moves are priced by the longest path through what they change, after Mastrolilli and Gambardella
(Journal of Scheduling 3, 2000).
"""

import math
from typing import NamedTuple

from batchline_solver.methods.jit import EntryPoint, compiled
from batchline_solver.methods.search.guides.params import TABU
from batchline_solver.methods.search.random_numbers import randrange, uniform

from .graph import (
    AFTER,
    BEFORE,
    NO_NODE,
    Assignment,
    Graph,
    Node,
    arcs_of,
    distance_beside,
    distance_past,
    join,
    move_node,
    set_distances,
)

_TABU_PRICE = 2.0**40  # added to the price of a move that is tabu


class Reassignment(NamedTuple):
    """A move of a node to a machine, after another node. Its price is an estimated makespan."""

    price: float
    node: Node
    assignment: Assignment
    before: Node


@compiled
def _find_path(graph: Graph) -> int:
    """Chooses a critical path at random, and returns how many nodes it has."""
    node, seen, count = NO_NODE, 0, 0
    for last in graph.nodes:
        if last.distance[BEFORE] + last.duration + last.least_distance[AFTER] == graph.makespan:
            seen += 1
            node = last if randrange(graph.rng, seen) == 0 else node
    while node:
        graph.path[count] = node
        count, start, before = count + 1, node.distance[BEFORE], node.neighbour[BEFORE]
        seen = int(distance_beside(node.assignment.machine, node, before, BEFORE) == start)
        chosen = before if seen else NO_NODE
        for arc in node.arcs_before:
            if arc.node.distance[BEFORE] + arc.node.duration + arc.wait == start:
                seen += 1
                chosen = arc.node if randrange(graph.rng, seen) == 0 else chosen
        node = chosen
    return count


@compiled
def _may_pass(node: Node, other: Node, side: int) -> bool:
    """Whether no path leads to the other from the steps on that side of the node's routes."""
    for arc in arcs_of(node, side):
        step = arc.node
        if step == other or (
            other.distance[-side] >= step.distance[-side] + step.duration
            and step.distance[side] >= other.distance[side] + other.duration
        ):
            return False
    return True


@compiled
def _pair(graph: Graph, before: Node, after: Node) -> int:
    key = (before.number + 1 if before else 0) * 40503 + (after.number + 1 if after else 0) * 7
    return key & (len(graph.tabu_pairs) - 1)


@compiled
def _cheaper(graph: Graph, best: Reassignment, move: Reassignment, after: Node) -> Reassignment:
    """The better of two moves. One that is tabu comes last, unless it promises a new best."""
    price, node, assignment, before = move
    price += TABU.workload_price * (assignment.duration - node.duration)
    if price >= best.price:
        return best
    until = max(
        assignment.tabu_until,
        graph.tabu_pairs[_pair(graph, before, node)],
        graph.tabu_pairs[_pair(graph, node, after)],
        graph.tabu_pairs[_pair(graph, node.neighbour[BEFORE], node.neighbour[AFTER])],
    )
    price += uniform(graph.rng)
    if until > graph.iteration and move.price >= graph.best_makespan:
        price = _TABU_PRICE * (1 + uniform(graph.rng))
    return Reassignment(price, node, assignment, before) if price < best.price else best


@compiled
def _along_own_machine(
    graph: Graph, best: Reassignment, node: Node, side: int, skipped: int
) -> Reassignment:
    """The node passes ever more of its neighbours on one side, and at least `skipped` of them."""
    machine, behind, other = node.assignment.machine, node.neighbour[-side], node.neighbour[side]
    distance, longest = behind.distance[-side] if behind else 0, 0
    while other and longest < best.price and _may_pass(node, other, side):
        distance = max(
            other.route_distance[-side], distance_past(machine, other, behind, distance, -side)
        )
        longest = max(longest, distance + other.duration + other.route_distance[side])
        behind, other, skipped = other, other.neighbour[side], skipped - 1
        if skipped <= 0:
            near = max(
                node.route_distance[-side], distance_past(machine, node, behind, distance, -side)
            )
            far = max(node.route_distance[side], distance_beside(machine, node, other, side))
            before, after = (behind, other) if side > 0 else (other, behind)
            price = float(max(longest, near + node.duration + far))
            best = _cheaper(graph, best, Reassignment(price, node, node.assignment, before), after)
        graph.work += 1
    return best


@compiled
def _onto_machine(
    graph: Graph, best: Reassignment, node: Node, assignment: Assignment
) -> Reassignment:
    """The better of `best` and the node's places on another machine."""
    machine, before, after = assignment.machine, NO_NODE, assignment.machine.outermost[BEFORE]
    head, tail = node.route_distance[BEFORE], node.route_distance[AFTER]
    # A place before a batch that ends in time anyway is no better than the place after it.
    while after and after.distance[BEFORE] + after.duration < head:
        before, after = after, after.neighbour[AFTER]
    graph.work += 2
    while not before or _may_pass(node, before, AFTER):
        start = max(head, distance_beside(machine, node, before, BEFORE))
        if start + assignment.duration + tail >= best.price:
            break
        if not after or _may_pass(node, after, BEFORE):
            rest = max(tail, distance_beside(machine, node, after, AFTER))
            price = start + assignment.duration + rest
            best = _cheaper(
                graph, best, Reassignment(float(price), node, assignment, before), after
            )
        if not after:
            break
        before, after = after, after.neighbour[AFTER]
        graph.work += 1
    return best


@compiled
def _best_move(graph: Graph, count: int) -> Reassignment:
    """The best move of any node on the critical path, which has so many nodes."""
    path, last = graph.path, 0  # the path runs from its last node to its first
    best = Reassignment(math.inf, NO_NODE, path[0].assignment, NO_NODE)
    while last < count:
        first = last
        while first + 1 < count and path[first + 1] == path[first].neighbour[BEFORE]:
            first += 1
        for index in range(last, first + 1):
            node = path[index]
            # Within a block on one machine, only a change at an end can shorten the path.
            inside = last < index < first and not len(node.assignment.machine.changeovers)
            if index > last:
                best = _along_own_machine(graph, best, node, AFTER, index - last if inside else 1)
            if index < first:
                best = _along_own_machine(graph, best, node, BEFORE, first - index if inside else 1)
            for assignment in node.assignments:
                if assignment != node.assignment:
                    best = _onto_machine(graph, best, node, assignment)
        last = first + 1
    return best


@compiled
def _keep_if_best(graph: Graph) -> None:
    if graph.makespan < graph.best_makespan:
        graph.last_gain = graph.iteration
    if graph.makespan <= graph.best_makespan:
        graph.best_makespan = graph.makespan
        for node in graph.nodes:
            node.best_start, node.best_assignment = node.distance[BEFORE], node.assignment
            node.best_before = node.neighbour[BEFORE]


@compiled
def _return_to_best(graph: Graph) -> None:
    for machine in graph.machines:
        join(machine, NO_NODE, NO_NODE)
    for node in graph.nodes:
        node.assignment, node.duration = node.best_assignment, node.best_assignment.duration
        node.neighbour[AFTER] = NO_NODE
    for node in graph.nodes:
        join(node.assignment.machine, node.best_before, node)
    set_distances(graph)
    graph.last_gain = graph.iteration


@EntryPoint
def search_tabu(graph: Graph, work: int) -> bool:
    """Searches for so much work. False if no move is left."""
    limit = graph.work + work
    if not set_distances(graph):
        return False
    _keep_if_best(graph)
    while graph.work < limit:
        if graph.iteration % TABU.iterations_per_tenure == 0:
            graph.tenure = TABU.min_tenure * TABU.tenure_range ** uniform(graph.rng)
        graph.iteration += 1
        count = _find_path(graph)
        _, node, assignment, before = _best_move(graph, count)
        if not node:
            return False
        home, old_before, old_after = node.assignment, node.neighbour[BEFORE], node.neighbour[AFTER]
        until = graph.iteration + 2 + randrange(graph.rng, int(graph.tenure * (count + 10)))
        home.tabu_until = until
        graph.tabu_pairs[_pair(graph, old_before, node)] = until
        graph.tabu_pairs[_pair(graph, node, old_after)] = until
        move_node(node, assignment, before)
        if not set_distances(graph):
            move_node(node, home, old_before)
            assignment.tabu_until = until
            set_distances(graph)
        _keep_if_best(graph)
        if graph.iteration > graph.last_gain + TABU.max_iterations_without_gain:
            _return_to_best(graph)
    return True
