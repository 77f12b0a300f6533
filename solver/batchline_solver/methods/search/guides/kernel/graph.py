"""A plan as a graph: batches with their contents settled, linked along routes and machines."""

from __future__ import annotations

from batchline_solver.methods.search.compiled import (
    Chance,
    Int32,
    Record,
    Ref,
    Sides,
    Table,
    compiled,
)

BEFORE, AFTER = -1, 1


class Lane(Record):
    """A machine."""

    outermost: Sides[Node]
    first_free: int
    initial_recipe: int  # recipes are numbered within the stage, and 0 is none
    setup: int
    changeovers: Table[Table[Int32]]  # what they add to `setup`; empty if there are none


class Assignment(Record):
    lane: Lane
    duration: int
    barred_until: int  # an iteration


class Arc(Record):
    node: Node
    wait: int


class Node(Record):
    """A batch. Its lead before is its earliest start, and after it the time from its end on."""

    leads: Sides[int]
    route_leads: Sides[int]  # as far as the routes alone demand
    duration: int
    neighbour: Sides[Node]
    arcs: Sides[Table[Arc]]
    least_leads: Sides[int]
    assignment: Assignment
    recipe: int
    unmet: int  # how many of the nodes before it still lack a lead
    assignments: Table[Assignment]
    number: int
    best_start: int
    best_assignment: Assignment
    best_before: Node


class Graph(Record):
    chance: Chance
    nodes: Table[Node]
    lanes: Table[Lane]
    sorted_nodes: Table[Ref[Node]]
    path: Table[Ref[Node]]  # a critical one
    barred_pairs: Table[int]  # hashed: until when two nodes may not be neighbours again
    makespan: int
    best_makespan: int
    iteration: int
    last_gain: int
    tenure: float  # how long a move stays tabu at most, in lengths of the critical path
    work: int


NO_NODE = Node.none()


@compiled
def setup_between(lane: Lane, before: Node, after: Node) -> int:
    recipe = before.recipe if before else lane.initial_recipe
    if recipe == 0:
        return 0
    return lane.setup + (lane.changeovers[recipe][after.recipe] if len(lane.changeovers) else 0)


@compiled
def lead_past(lane: Lane, node: Node, other: Node, lead: int, side: int) -> int:
    """A node's lead as far as a neighbour on that side, with this lead, demands."""
    if side < 0:
        return (lead + other.duration if other else lane.first_free) + setup_between(
            lane, other, node
        )
    return lead + other.duration + setup_between(lane, node, other) if other else 0


@compiled
def lead_beside(lane: Lane, node: Node, other: Node, side: int) -> int:
    return lead_past(lane, node, other, other.leads[side] if other else 0, side)


@compiled
def _count_lead(node: Node, side: int) -> None:
    lead = node.least_leads[side]
    for arc in node.arcs[side]:
        lead = max(lead, arc.node.leads[side] + arc.node.duration + arc.wait)
    node.route_leads[side] = lead
    node.leads[side] = max(
        lead, lead_beside(node.assignment.lane, node, node.neighbour[side], side)
    )


@compiled
def _release(graph: Graph, node: Node, count: int) -> int:
    node.unmet -= 1
    graph.sorted_nodes[count] = node
    return count + (node.unmet == 0)


@compiled
def count_leads(graph: Graph) -> bool:
    """False if the graph has a cycle."""
    count = done = graph.makespan = 0
    for node in graph.nodes:
        node.unmet = len(node.arcs[BEFORE]) + bool(node.neighbour[BEFORE]) + 1
        count = _release(graph, node, count)
    while done < count:
        node = graph.sorted_nodes[done]
        _count_lead(node, BEFORE)
        for arc in node.arcs[AFTER]:
            count = _release(graph, arc.node, count)
        if node.neighbour[AFTER]:
            count = _release(graph, node.neighbour[AFTER], count)
        done += 1
    for index in range(count - 1, -1, -1):
        node = graph.sorted_nodes[index]
        _count_lead(node, AFTER)
        graph.makespan = max(graph.makespan, node.leads[BEFORE] + node.duration + node.leads[AFTER])
    graph.work += len(graph.nodes)
    return count == len(graph.nodes)


@compiled
def join(lane: Lane, before: Node, after: Node) -> None:
    for node, other, side in ((before, after, AFTER), (after, before, BEFORE)):
        if node:
            node.neighbour[side] = other
        else:
            lane.outermost[-side] = other


@compiled
def move_node(node: Node, assignment: Assignment, before: Node) -> None:
    join(node.assignment.lane, node.neighbour[BEFORE], node.neighbour[AFTER])
    lane = assignment.lane
    after = before.neighbour[AFTER] if before else lane.outermost[BEFORE]
    node.assignment, node.duration = assignment, assignment.duration
    join(lane, before, node)
    join(lane, node, after)
