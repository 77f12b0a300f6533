import gc

import pytest
from hypothesis import given

from batchline_solver.checker import check, measure
from batchline_solver.methods import heuristic
from batchline_solver.methods.contract import Budget, Proof
from batchline_solver.methods.paper import recognise
from tests.support.brute_force import best_rank
from tests.support.builders import paper, problem_from
from tests.support.strategies import examples, paper_instances

# Table 2 of Halim, Hidayat and Aribowo (2022). For each case's processing times: the start of
# each batch on BPM1 to BPM4, from the batch nearest the due date back.
TABLE_2 = {
    (20, 10, 15, 5): [
        [150, 129, 108, 87],
        [170, 149, 128, 107],
        [180, 159, 138, 117],
        [195, 174, 153, 132],
    ],
    (5, 20, 10, 15): [
        [150, 129, 108, 87],
        [155, 134, 113, 92],
        [175, 154, 133, 112],
        [185, 164, 143, 122],
    ],
    (15, 10, 20, 5): [
        [150, 129, 108, 87],
        [165, 144, 123, 102],
        [175, 154, 133, 112],
        [195, 174, 153, 132],
    ],
}


def solve(problem, start=None):
    return heuristic.solve(problem, Budget(), start, lambda outcome: None)


@pytest.mark.parametrize("times", TABLE_2)
def test_the_heuristic_gives_table_2(times):
    outcome = solve(problem_from(paper(times=times)))

    found = {(b.machine, b.start, b.end, b.lots[0].quantity) for b in outcome.plan}
    assert found == {
        (machine, start, start + times[machine], size)
        for machine, starts in enumerate(TABLE_2[times])
        for start, size in zip(starts, (20, 20, 20, 10), strict=True)
    }
    assert (outcome.proof, outcome.lower_bound) == (Proof.OPTIMAL, 5390)


def test_a_due_date_one_tick_short_is_infeasible():
    # The first batch starts 113 ticks before the due date.
    problem = problem_from(paper(due=112))

    assert solve(problem).proof is Proof.INFEASIBLE
    assert recognise(problem).earliest_due == 113
    assert solve(problem_from(paper(due=113))).proof is Proof.OPTIMAL


@pytest.mark.parametrize(("now", "release"), [(7, 3), (3, 7)])
def test_the_earliest_due_date_waits_for_now_and_the_release(now, release):
    data = paper() | {"now": now}
    data["orders"][0]["release"] = release

    assert recognise(problem_from(data)).earliest_due == 120


def test_an_order_that_may_be_late_ships_as_soon_as_it_can():
    data = paper(due=100) | {"objective": {"actualFlowTime": 2, "tardiness": 10, "lateOrders": 1}}
    data["orders"][0] |= {"allowLate": True, "priority": 3}
    problem = problem_from(data)

    outcome = solve(problem)

    assert check(problem, outcome.plan) == []
    assert outcome.lower_bound == 2 * 5390 + 10 * 3 * 13 + 3
    assert outcome.lower_bound == problem.objective(measure(problem, outcome.plan))


def test_part_sizes_and_a_changeover_to_the_same_recipe_count():
    data = paper(quantity=5, capacity=5, times=(4,), due=50)
    data["items"][0]["size"] = 2
    data["stages"][0]["changeovers"] = [{"fromRecipe": "part", "toRecipe": "part", "duration": 6}]

    plan = solve(problem_from(data)).plan

    assert [(batch.start, batch.lots[0].quantity) for batch in plan] == [(26, 1), (36, 2), (46, 2)]


def test_another_optimal_plan_is_kept_as_it_is():
    problem = problem_from(paper())
    *rest, last = solve(problem).plan
    start = (*rest[:-1], rest[-1]._replace(start=175, end=180), last)

    assert solve(problem, start).plan == start


FIXED = {"machine": "BPM1", "start": 0, "end": 20, "lots": [{"order": "order", "quantity": 1}]}
DEPARTURES = {
    "capacity": lambda data, machine: machine.update(capacity=19),
    "initial recipe": lambda data, machine: machine.update(initialRecipe="other"),
    "open time": lambda data, machine: machine.update(available=[{"start": 0, "end": 190}]),
    "downtime": lambda data, machine: machine.update(downtime=[{"start": 175, "end": 175}]),
    "second machine": lambda data, _: data["stages"][0]["machines"].append(
        {"id": "spare", "capacity": 20}
    ),
    "wait": lambda data, _: data["items"][0]["route"][1].update(minWait=1),
    "second order": lambda data, _: data["orders"].append(data["orders"][0] | {"id": "other"}),
    "objective": lambda data, _: data.update(objective={"actualFlowTime": 1, "makespan": 1}),
    "fixed batch": lambda data, _: data.update(fixedBatches=[FIXED]),
}


@pytest.mark.parametrize("departure", DEPARTURES)
def test_nothing_is_claimed_beyond_the_papers_problem(departure):
    data = paper()
    DEPARTURES[departure](data, data["stages"][1]["machines"][0])
    problem = problem_from(data)

    outcome = solve(problem)

    assert (outcome.proof, outcome.lower_bound) == (Proof.NONE, None)
    assert check(problem, outcome.plan) == []


@examples(40)
@given(paper_instances())
def test_the_closed_form_agrees_with_brute_force(data):
    problem = problem_from(data)
    best = best_rank(problem)

    outcome = solve(problem)

    if best is None:
        assert outcome.proof is Proof.INFEASIBLE
    else:
        assert check(problem, outcome.plan) == []
        assert problem.rank(measure(problem, outcome.plan)) == best == (0, 0, outcome.lower_bound)


@pytest.mark.parametrize("enabled", [True, False])
def test_a_large_plan_is_made_and_checked_between_collections(enabled):
    problem, passes = problem_from(paper(quantity=50_000, due=10**6)), []
    gc.collect()
    gc.callbacks.append(lambda phase, _: phase == "start" and passes.append(phase))
    (gc.enable if enabled else gc.disable)()
    try:
        assert check(problem, recognise(problem).plan()) == []
        assert gc.isenabled() == enabled
    finally:
        gc.enable()
        gc.callbacks.pop()
    assert len(passes) <= 3
