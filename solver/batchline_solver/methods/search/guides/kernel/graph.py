"""A plan as a graph: batches with their contents settled, linked along routes and machines."""

from __future__ import annotations

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.random_numbers import Rng
from batchline_solver.methods.search.records import Int32, Record, Ref, Sides, Table

BEFORE, AFTER = -1, 1


class Machine(Record):
    """A machine, with the first and the last of its nodes."""

    outermost: Sides[Node]
    first_free: int
    initial_recipe: int  # recipes are numbered within the stage, and 0 is none
    setup: int
    changeovers: Table[Table[Int32]]  # what they add to `setup`; empty if there are none


class Assignment(Record):
    """A machine that a node could run on."""

    machine: Machine
    duration: int
    tabu_until: int  # an iteration


class Arc(Record):
    """A least wait between two nodes on a route, as one of them sees it."""

    node: Node
    wait: int


class Node(Record):
    """A batch. Its distance before is its earliest start, and after it the time from its end on.

    These are the heads and tails of the literature.
    """

    distance: Sides[int]
    route_distance: Sides[int]  # as far as the routes alone demand
    duration: int
    neighbour: Sides[Node]
    arcs_before: Table[Arc]
    arcs_after: Table[Arc]
    least_distance: Sides[int]
    assignment: Assignment
    recipe: int
    unmet: int  # how many of the nodes before it still lack a distance
    assignments: Table[Assignment]
    number: int
    best_start: int
    best_assignment: Assignment
    best_before: Node


class Graph(Record):
    """The plan, and the state of the tabu search on it."""

    rng: Rng
    nodes: Table[Node]
    machines: Table[Machine]
    sorted_nodes: Table[Ref[Node]]
    path: Table[Ref[Node]]  # a critical one
    tabu_pairs: Table[int]  # hashed: until when two nodes may not be neighbours again
    makespan: int
    best_makespan: int
    iteration: int
    last_gain: int
    tenure: float  # how long a move stays tabu at most, in lengths of the critical path
    work: int


NO_NODE = Node.none()


@compiled
def arcs_of(node: Node, side: int) -> Table[Arc]:
    """The arcs to the steps before or after it on its parts' routes."""
    return node.arcs_before if side < 0 else node.arcs_after


@compiled
def setup_between(machine: Machine, before: Node, after: Node) -> int:
    """The setup of a node that follows another, or comes first."""
    recipe = before.recipe if before else machine.initial_recipe
    if recipe == 0:
        return 0
    return machine.setup + (
        machine.changeovers[recipe][after.recipe] if len(machine.changeovers) else 0
    )


@compiled
def distance_past(machine: Machine, node: Node, other: Node, distance: int, side: int) -> int:
    """A node's distance as far as a neighbour on that side, at this distance, demands."""
    if side < 0:
        free = distance + other.duration if other else machine.first_free
        return free + setup_between(machine, other, node)
    return distance + other.duration + setup_between(machine, node, other) if other else 0


@compiled
def distance_beside(machine: Machine, node: Node, other: Node, side: int) -> int:
    """Like `distance_past`, with the neighbour at its present distance."""
    return distance_past(machine, node, other, other.distance[side] if other else 0, side)


@compiled
def _set_distance(node: Node, side: int) -> None:
    distance = node.least_distance[side]
    for arc in arcs_of(node, side):
        distance = max(distance, arc.node.distance[side] + arc.node.duration + arc.wait)
    node.route_distance[side] = distance
    node.distance[side] = max(
        distance, distance_beside(node.assignment.machine, node, node.neighbour[side], side)
    )


@compiled
def _release(graph: Graph, node: Node, count: int) -> int:
    node.unmet -= 1
    graph.sorted_nodes[count] = node
    return count + (node.unmet == 0)


@compiled
def set_distances(graph: Graph) -> bool:
    """Sets every node's distances, and the makespan. False if the graph has a cycle."""
    count = done = graph.makespan = 0
    for node in graph.nodes:
        node.unmet = len(node.arcs_before) + bool(node.neighbour[BEFORE]) + 1
        count = _release(graph, node, count)
    while done < count:
        node = graph.sorted_nodes[done]
        _set_distance(node, BEFORE)
        for arc in node.arcs_after:
            count = _release(graph, arc.node, count)
        if node.neighbour[AFTER]:
            count = _release(graph, node.neighbour[AFTER], count)
        done += 1
    for index in range(count - 1, -1, -1):
        node = graph.sorted_nodes[index]
        _set_distance(node, AFTER)
        graph.makespan = max(
            graph.makespan, node.distance[BEFORE] + node.duration + node.distance[AFTER]
        )
    graph.work += len(graph.nodes)
    return count == len(graph.nodes)


@compiled
def join(machine: Machine, before: Node, after: Node) -> None:
    """Makes two nodes neighbours on the machine. Either may be none."""
    for node, other, side in ((before, after, AFTER), (after, before, BEFORE)):
        if node:
            node.neighbour[side] = other
        else:
            machine.outermost[-side] = other


@compiled
def move_node(node: Node, assignment: Assignment, before: Node) -> None:
    """Moves a node to the assignment's machine: after another node, or first."""
    join(node.assignment.machine, node.neighbour[BEFORE], node.neighbour[AFTER])
    machine = assignment.machine
    after = before.neighbour[AFTER] if before else machine.outermost[BEFORE]
    node.assignment, node.duration = assignment, assignment.duration
    join(machine, before, node)
    join(machine, node, after)
