"""The kernel's incremental time propagation, against the plain passes over the precedence graph."""

import random
from itertools import pairwise

import pytest

from batchline_client.generating.plants import generate_plant
from batchline_solver.methods.search.annealing import phases
from batchline_solver.methods.search.annealing.annealer import Annealer
from batchline_solver.methods.search.annealing.drafts import draft_of
from batchline_solver.methods.search.annealing.encoding import Encoding
from batchline_solver.methods.search.annealing.kernel.state import BACKWARD, FORWARD
from batchline_solver.model import LAST_TICK, SHOP_FLOOR, Feature, Window
from batchline_solver.timing import ORIGIN, Graph, Transfer, earliest_starts, latest_starts
from tests.support.builders import problem_from
from tests.support.solving import first_plan
from tests.support.strategies import EACH_RULE_AND_MIXED, tiny_instance

VERY_HOT = -1.0
# With the others the times may differ. The kernel decides anew who gets a resource first, and stops
# pulling batches that wait limits tie in a circle.
SAME_TIMES = SHOP_FLOOR & ~(
    Feature.MAX_WAITS | Feature.SETUP_NEEDS | Feature.STEP_NEEDS | Feature.TOOLS
)


def graph_of(problem, draft, plan):
    """With the kernel's own pairing of parts, in which a sublot may overtake another."""
    past = int((draft.machines < 0).sum())
    places, transfers = iter(draft.places.tolist()), []
    for order in draft.orders.tolist():
        rows = [next(places) for _ in problem.orders[order].item.route]
        for step, (before, row) in enumerate(pairwise(rows), 1):
            if before >= past:
                transfers.append(Transfer(order, step, before - past, row - past))
            elif row >= past:
                transfers.append(Transfer(order, step, ORIGIN, row - past, int(draft.ends[before])))
    return Graph(problem, plan, transfers=transfers)


def plans_compared(problem, direction, calls, work):
    """Anneals, and holds each legal plan that it meets to the graph. Returns those plans."""
    if not (start := first_plan(problem)):
        return set()
    phase = phases.objective(problem)._replace(direction=direction, small_moves_may_worsen=True)
    annealer, plans = Annealer(Encoding(problem, problem.horizon), phase), set()
    assert annealer.load(draft_of(problem, start, range(len(problem.orders))), seed=1)
    for _ in range(calls):
        annealer.anneal(work, VERY_HOT)
        draft = annealer.present()
        plan = annealer.encoding.plan(draft)
        if annealer.present_cost.violation or plan in plans:
            continue
        plans.add(plan)
        graph, starts = graph_of(problem, draft, plan), [batch.start for batch in plan]
        assert earliest_starts(graph, [Window(tick, LAST_TICK) for tick in starts]) == starts
        if problem.features not in SAME_TIMES:
            continue
        if direction == FORWARD:
            assert earliest_starts(graph, [Window(problem.now, LAST_TICK)] * len(plan)) == starts
        elif not (annealer.state.ends_can_move or problem.weights.makespan):
            # Otherwise the ends that it works back from are the search's own choice.
            dues = [order.due for order in problem.orders]
            assert latest_starts(graph, dues, LAST_TICK) == starts
    return plans


@pytest.mark.slow
@pytest.mark.parametrize("direction", [FORWARD, BACKWARD])
@pytest.mark.parametrize("rule", EACH_RULE_AND_MIXED)
def test_after_each_move_the_times_are_those_of_the_graph(rule, direction):
    rng = random.Random(rule)
    problems = (problem_from(tiny_instance(rng, rule)) for _ in range(12))
    cases = (problem for problem in problems if any(map(any, problem.parts_to_plan)))
    assert sum(len(plans_compared(case, direction, calls=50, work=1)) for case in cases) > 12


@pytest.mark.parametrize("direction", [FORWARD, BACKWARD])
def test_so_are_those_of_a_plant_with_shifts_after_many_moves(direction):
    instance = generate_plant(30, seed=2)
    for order in instance["orders"]:
        order["allowLate"] = False
    for item in instance["items"]:
        for step in item["route"]:
            step.pop("maxWait", None)
    problem = problem_from(instance)
    assert problem.features in SAME_TIMES
    assert len(plans_compared(problem, direction, calls=10, work=30_000)) > 3
