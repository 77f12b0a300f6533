"""Tabu search for the makespan: a batch of a critical path moves, on its machine or to another.

Moves are priced by the longest path through what they change, after Mastrolilli and Gambardella
(Journal of Scheduling 3, 2000).
"""

import math
from typing import NamedTuple

from batchline_solver.methods.search.compiled import Entry, below, compiled, fraction

from .graph import (
    AFTER,
    BEFORE,
    NO_NODE,
    Assignment,
    Graph,
    Node,
    count_leads,
    join,
    lead_beside,
    lead_past,
    move_node,
)

_PATIENCE = 20_000  # iterations without a gain, after which it goes back to the best plan
_TENURE_SPELL = 500  # iterations between draws of the tenure; no one value suits every shop
_WORKLOAD_PRICE = 0.3  # of the ticks that a move adds to a batch
_BARRED = 2.0**40  # added to the price of a move that is tabu


class Reassignment(NamedTuple):
    price: float
    node: Node
    assignment: Assignment
    before: Node


@compiled
def _find_path(graph: Graph) -> int:
    """Chooses a critical path at random, and returns how many nodes it has."""
    node, seen, count = NO_NODE, 0, 0
    for last in graph.nodes:
        if last.leads[BEFORE] + last.duration + last.least_leads[AFTER] == graph.makespan:
            seen += 1
            node = last if below(graph.chance, seen) == 0 else node
    while node:
        graph.path[count] = node
        count, start, before = count + 1, node.leads[BEFORE], node.neighbour[BEFORE]
        seen = int(lead_beside(node.assignment.lane, node, before, BEFORE) == start)
        chosen = before if seen else NO_NODE
        for arc in node.arcs[BEFORE]:
            if arc.node.leads[BEFORE] + arc.node.duration + arc.wait == start:
                seen += 1
                chosen = arc.node if below(graph.chance, seen) == 0 else chosen
        node = chosen
    return count


@compiled
def _may_pass(node: Node, other: Node, side: int) -> bool:
    """Whether no path leads to the other from the steps on that side of the node's routes."""
    for arc in node.arcs[side]:
        step = arc.node
        if step == other or (
            other.leads[-side] >= step.leads[-side] + step.duration
            and step.leads[side] >= other.leads[side] + other.duration
        ):
            return False
    return True


@compiled
def _pair(graph: Graph, before: Node, after: Node) -> int:
    key = (before.number + 1 if before else 0) * 40503 + (after.number + 1 if after else 0) * 7
    return key & (len(graph.barred_pairs) - 1)


@compiled
def _cheaper(graph: Graph, best: Reassignment, move: Reassignment, after: Node) -> Reassignment:
    price, node, assignment, before = move
    price += _WORKLOAD_PRICE * (assignment.duration - node.duration)
    if price >= best.price:
        return best
    until = max(
        assignment.barred_until,
        graph.barred_pairs[_pair(graph, before, node)],
        graph.barred_pairs[_pair(graph, node, after)],
        graph.barred_pairs[_pair(graph, node.neighbour[BEFORE], node.neighbour[AFTER])],
    )
    price += fraction(graph.chance)
    if until > graph.iteration and move.price >= graph.best_makespan:
        price = _BARRED * (1 + fraction(graph.chance))
    return Reassignment(price, node, assignment, before) if price < best.price else best


@compiled
def _along_own_lane(
    graph: Graph, best: Reassignment, node: Node, side: int, skipped: int
) -> Reassignment:
    """The node passes ever more of its neighbours on one side, and at least `skipped` of them."""
    lane, behind, other = node.assignment.lane, node.neighbour[-side], node.neighbour[side]
    lead, longest = behind.leads[-side] if behind else 0, 0
    while other and longest < best.price and _may_pass(node, other, side):
        lead = max(other.route_leads[-side], lead_past(lane, other, behind, lead, -side))
        longest = max(longest, lead + other.duration + other.route_leads[side])
        behind, other, skipped = other, other.neighbour[side], skipped - 1
        if skipped <= 0:
            near = max(node.route_leads[-side], lead_past(lane, node, behind, lead, -side))
            far = max(node.route_leads[side], lead_beside(lane, node, other, side))
            before, after = (behind, other) if side > 0 else (other, behind)
            price = float(max(longest, near + node.duration + far))
            best = _cheaper(graph, best, Reassignment(price, node, node.assignment, before), after)
        graph.work += 1
    return best


@compiled
def _onto_lane(
    graph: Graph, best: Reassignment, node: Node, assignment: Assignment
) -> Reassignment:
    lane, before, after = assignment.lane, NO_NODE, assignment.lane.outermost[BEFORE]
    head, tail = node.route_leads[BEFORE], node.route_leads[AFTER]
    # A place before a batch that ends in time anyway is no better than the place after it.
    while after and after.leads[BEFORE] + after.duration < head:
        before, after = after, after.neighbour[AFTER]
    graph.work += 2
    while not before or _may_pass(node, before, AFTER):
        start = max(head, lead_beside(lane, node, before, BEFORE))
        if start + assignment.duration + tail >= best.price:
            break
        if not after or _may_pass(node, after, BEFORE):
            price = start + assignment.duration + max(tail, lead_beside(lane, node, after, AFTER))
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
    path, last = graph.path, 0  # the path runs from its last node to its first
    best = Reassignment(math.inf, NO_NODE, path[0].assignment, NO_NODE)
    while last < count:
        first = last
        while first + 1 < count and path[first + 1] == path[first].neighbour[BEFORE]:
            first += 1
        for index in range(last, first + 1):
            node = path[index]
            # Within a block on one machine, only a change at an end can shorten the path.
            inside = last < index < first and not len(node.assignment.lane.changeovers)
            if index > last:
                best = _along_own_lane(graph, best, node, AFTER, index - last if inside else 1)
            if index < first:
                best = _along_own_lane(graph, best, node, BEFORE, first - index if inside else 1)
            for assignment in node.assignments:
                if assignment != node.assignment:
                    best = _onto_lane(graph, best, node, assignment)
        last = first + 1
    return best


@compiled
def _keep_if_best(graph: Graph) -> None:
    if graph.makespan < graph.best_makespan:
        graph.last_gain = graph.iteration
    if graph.makespan <= graph.best_makespan:
        graph.best_makespan = graph.makespan
        for node in graph.nodes:
            node.best_start, node.best_assignment = node.leads[BEFORE], node.assignment
            node.best_before = node.neighbour[BEFORE]


@compiled
def _return_to_best(graph: Graph) -> None:
    for lane in graph.lanes:
        join(lane, NO_NODE, NO_NODE)
    for node in graph.nodes:
        node.assignment, node.duration = node.best_assignment, node.best_assignment.duration
        node.neighbour[AFTER] = NO_NODE
    for node in graph.nodes:
        join(node.assignment.lane, node.best_before, node)
    count_leads(graph)
    graph.last_gain = graph.iteration


@Entry
def search_tabu(graph: Graph, work: int) -> bool:
    """False if no move is left."""
    limit = graph.work + work
    if not count_leads(graph):
        return False
    _keep_if_best(graph)
    while graph.work < limit:
        if graph.iteration % _TENURE_SPELL == 0:
            graph.tenure = 0.5 * 5 ** fraction(graph.chance)
        graph.iteration += 1
        count = _find_path(graph)
        _, node, assignment, before = _best_move(graph, count)
        if not node:
            return False
        home, old_before, old_after = node.assignment, node.neighbour[BEFORE], node.neighbour[AFTER]
        until = graph.iteration + 2 + below(graph.chance, int(graph.tenure * (count + 10)))
        home.barred_until = until
        graph.barred_pairs[_pair(graph, old_before, node)] = until
        graph.barred_pairs[_pair(graph, node, old_after)] = until
        move_node(node, assignment, before)
        if not count_leads(graph):
            move_node(node, home, old_before)
            assignment.barred_until = until
            count_leads(graph)
        _keep_if_best(graph)
        if graph.iteration > graph.last_gain + _PATIENCE:
            _return_to_best(graph)
    return True
