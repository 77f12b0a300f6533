"""One suite for every solver: a tiny instance for each rule, with its optimum worked out."""

import pytest

from batchline.v1 import scheduler_service_pb2 as service
from tests.support.builders import batch, item, machine, order, paper, shop, step
from tests.support.solving import SOLVERS, solve

RIB = item("rib", step(5))
SPAR = item("spar", step(3))
TWO_OVENS = [[machine("oven")], [machine("kiln")]]
HOURLY = {"origin": "2027-03-08T00:00:00Z", "unit": "3600s"}
DAY_SHIFT = {"days": ["MONDAY", "TUESDAY"], "start": "06:00", "end": "14:00"}
RIB_AND_SPAR = [order("A", "rib"), order("B", "spar")]
HOT_PAIR = [item("rib", step(5, recipe="hot")), item("spar", step(3, recipe="hot"))]


def ribs(parts=1, due=20, oven=None, **fields):
    return shop([[machine(**oven or {})]], [RIB], [order("A", "rib", parts, due)], **fields)


def two_steps(stages=TWO_OVENS, parts=1, **waits):
    return shop(stages, [item("rib", step(5), step(3, "s2", **waits))], [order("A", "rib", parts)])


def rivals(**fields):
    """Two orders that are both due at 5, on an oven that has room for one."""
    orders = [order("A", "rib", 1, 5, allowLate=True), order("B", "spar", 1, 5, allowLate=True)]
    orders[0]["priority"] = 4
    return shop([[machine()]], [RIB, SPAR], orders, **fields)


# The reason for each optimum, then the instance and its objective.
OPTIMA = {
    "the paper's first example": (paper(), 5390),
    "with no orders there is nothing to do": (shop([[machine()]], [], []), 0),
    "with all work fixed there is nothing to choose": (
        ribs(fixedBatches=[batch("oven", 0, 1, ("A", 0, 1))]),
        20,
    ),
    "a part load takes the full time": (ribs(), 5),
    "the part that does not fit runs first, alone": (ribs(3), 10 + 2 * 5),
    "a setup pushes the first batch back": (ribs(3, oven={"setup": 2}), 12 + 2 * 5),
    "parts of size 2 run one at a time": (ribs(2) | {"items": [RIB | {"size": 2}]}, 10 + 5),
    "two recipes do not share, and the short one runs last": (
        shop([[machine()]], [RIB, SPAR], RIB_AND_SPAR),
        8 + 3,
    ),
    "one recipe shares a batch as long as the longer step": (
        shop([[machine()]], HOT_PAIR, RIB_AND_SPAR),
        5 + 5,
    ),
    "maxDuration forbids that sharing": (
        shop(
            [[machine()]],
            [HOT_PAIR[0], item("spar", step(3, recipe="hot", maxDuration=4))],
            RIB_AND_SPAR,
        ),
        8 + 3,
    ),
    "the part that is dear to hold runs last": (
        shop([[machine()]], [RIB | {"holdingCost": 10}, SPAR], RIB_AND_SPAR),
        10 * 5 + 8,
    ),
    "parallel machines run side by side, each at its speed": (
        shop(
            [[machine("oven"), machine("kiln", 1)]],
            [item("rib", step(5, machineDurations={"kiln": 2}))],
            [order("A", "rib", 3)],
        ),
        2 + 4 + 5,
    ),
    "an idle machine that is not allowed does not help": (
        shop(
            [[machine("oven"), machine("kiln")]],
            [item("rib", step(5, machines=["oven"]))],
            [order("A", "rib", 3)],
        ),
        10 + 2 * 5,
    ),
    "a long changeover reverses the order of work": (
        shop([[machine()]], [RIB, SPAR], RIB_AND_SPAR, changeovers=[("rib", "spar", 9, 0)]),
        8 + 5,
    ),
    "the run ends when the machine closes": (
        ribs(oven={"available": [{"start": 0, "end": 12}]}),
        13,
    ),
    "an unattended run starts when the machine closes": (
        ribs(oven={"available": [{"start": 0, "end": 12}], "runsUnattended": True}),
        8,
    ),
    "a run may not span a downtime of no length": (
        ribs(oven={"downtime": [{"start": 18, "end": 18}]}),
        7,
    ),
    "a shift holds one run, so the other is on Monday": (
        ribs(4, due=48, oven={"weeklyShifts": [DAY_SHIFT]}, clock=HOURLY),
        2 * (48 - 33) + 2 * (48 - 9),
    ),
    "a least wait adds to the route": (two_steps(minWait=4), 5 + 4 + 3),
    "parts regroup: two single runs feed one shared run": (
        two_steps([[machine("oven", 1)], [machine("kiln", setup=9)]], 2),
        13 + 8,
    ),
    "with no wait allowed, they cannot regroup": (
        two_steps([[machine("oven", 1)], [machine("kiln", setup=9)]], 2, maxWait=0),
        20 + 8,
    ),
    "a release keeps the long step last": (
        shop([[machine()]], [RIB, SPAR], [order("A", "rib", release=15), order("B", "spar")]),
        8 + 5,
    ),
    "a fixed batch takes the best slot": (
        ribs(2, fixedBatches=[batch("oven", 13, 18, ("A", 0, 1))]),
        7 + 12,
    ),
    "fixed batches of no length share their start with each other, and with the next": (
        ribs(
            7,
            fixedBatches=[
                batch("oven", 10, 15, ("A", 0, 1)),
                batch("oven", 10, 10, ("A", 0, 1)),
                batch("oven", 15, 15, ("A", 0, 1)),
            ],
        ),
        2 * 15 + 10 + 10 + 5 + 2 * 5,
    ),
    "of two such batches at one tick, the later order's leaves its recipe on the machine": (
        shop(
            [[machine()]],
            [RIB, SPAR],
            [*RIB_AND_SPAR, order("C", "rib")],
            changeovers=[("spar", "rib", 4, 0)],
            fixedBatches=[batch("oven", 0, 0, ("B", 0, 1)), batch("oven", 0, 0, ("A", 0, 1))],
            objective={"makespan": 1},
        ),
        4 + 5,
    ),
    "a fixed first step must be followed within the wait limit": (
        two_steps(maxWait=2)
        | {"fixedBatches": [batch("oven", 0, 5, ("A", 0, 1))], "objective": {"makespan": 1}}
        | {"now": 7},
        10,
    ),
    "tardiness comes first: nothing is late, though a late start would hold less": (
        shop(
            [[machine()]],
            [RIB],
            [order("A", "rib", 2, 10, allowLate=True), order("B", "rib", 2, 10)],
        ),
        2 * 10 + 2 * 5,
    ),
    "priced tardiness: the urgent order runs first": (rivals(objective={"tardiness": 1}), 3),
    "priced late orders: the other one is late": (rivals(objective={"lateOrders": 1}), 1),
    "makespan: the first setup waits for now": (
        ribs(oven={"setup": 2, "initialRecipe": "x"}, now=3, objective={"makespan": 1}),
        3 + 2 + 5,
    ),
    "machine time: orders due far apart share one run": (
        shop(
            [[machine()]],
            HOT_PAIR,
            [order("A", "rib", due=6), order("B", "spar")],
            objective={"machineTime": 1},
        ),
        5,
    ),
    "setup time: two full batches need one setup": (
        ribs(4, oven={"setup": 2}, objective={"setupTime": 1}),
        2,
    ),
    "setup cost: the cheap direction is taken": (
        shop(
            [[machine()]],
            [RIB, SPAR],
            RIB_AND_SPAR,
            changeovers=[("rib", "spar", 0, 9), ("spar", "rib", 0, 4)],
            objective={"setupCost": 1},
        ),
        4,
    ),
}

IMPOSSIBLE = {
    "the paper's example, one tick short": paper(due=112),
    "a part larger than the machine": shop([[machine()]], [RIB | {"size": 3}], [order("A", "rib")]),
    "a step longer than any open stretch": ribs(oven={"available": [{"start": 0, "end": 4}]}),
    "a due date too soon after now": ribs(now=16),
    "a wait limit that has passed": two_steps(maxWait=2)
    | {"fixedBatches": [batch("oven", 0, 5, ("A", 0, 1))], "now": 8},
    "two orders for one slot": shop(
        [[machine()]], [RIB, SPAR], [order("A", "rib", due=7), order("B", "spar", due=7)]
    ),
}

# The search proves nothing by itself, so it would use all that it is given, within `auto` too.
BUDGETS = {"SEARCH": {"workLimit": 0.05, "workers": 1}, "AUTO": {"workLimit": 2, "workers": 1}}
PATIENT = {"timeLimit": "120s", "workers": 2}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("reason", OPTIMA)
def test_optimum(reason, solver):
    instance, optimum = OPTIMA[reason]
    response = solve(instance, solver, budget=BUDGETS.get(solver, PATIENT))
    assert response.HasField("schedule")
    assert response.lower_bound <= optimum <= response.metrics.objective
    if solver != "HEURISTIC" or response.status == service.STATUS_OPTIMAL:
        assert response.metrics.objective == optimum
    if solver in ("CP_SAT", "AUTO"):
        assert response.status == service.STATUS_OPTIMAL


@pytest.mark.parametrize("reason", OPTIMA)
def test_cp_sat_proves_the_optimum_with_no_plan_to_start_from(reason):
    instance, optimum = OPTIMA[reason]
    response = solve(instance, "CP_SAT", coldStart=True, budget=PATIENT)
    assert (response.status, response.metrics.objective) == (service.STATUS_OPTIMAL, optimum)
    assert response.method != "heuristic"


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("reason", IMPOSSIBLE)
def test_an_impossible_instance_is_proven_so_and_explained(reason, solver):
    response = solve(IMPOSSIBLE[reason], solver, budget=BUDGETS.get(solver, PATIENT))
    assert response.status == service.STATUS_INFEASIBLE
    assert response.stop_reason == service.STOP_REASON_PROVEN
    assert response.diagnosis.findings
    assert not response.HasField("schedule")
