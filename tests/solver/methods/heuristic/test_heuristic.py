from dataclasses import replace
from itertools import pairwise
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from batchline_client.generating.plants import generate_plant
from batchline_solver.checker import check, measure
from batchline_solver.methods import heuristic
from batchline_solver.methods.contract import Budget, Proof
from batchline_solver.methods.heuristic.construction import (
    FORWARD,
    Pass,
    construct,
    pass_from,
    random_pass,
)
from batchline_solver.methods.heuristic.effort import Effort
from batchline_solver.methods.heuristic.improvement import LowerRank, PlaceEveryOrder, improve
from batchline_solver.methods.heuristic.schedule.problem_data import ProblemData
from batchline_solver.model import Batch, Lot
from tests.support.brute_force import best_rank
from tests.support.builders import paper, problem_from
from tests.support.solving import rank
from tests.support.strategies import examples, tiny_instances


def solve(problem, start=None):
    """The heuristic's plan, which must exist and obey every rule."""
    plan = heuristic.solve(problem, Budget(), start, lambda outcome: None).plan
    assert plan is not None
    assert check(problem, plan) == []
    return plan


def oven(jobs, machine=(), stage=(), **instance):
    """One machine. Each job is an order of one part, given as its step's and its own fields."""
    return problem_from(
        {
            "stages": [
                {
                    "id": "s",
                    "machines": [{"id": "m", "capacity": 2, **dict(machine)}],
                    **dict(stage),
                }
            ],
            "items": [
                {"id": f"i{n}", "route": [{"stage": "s", "recipe": "hot", **step}]}
                for n, (step, _) in enumerate(jobs)
            ],
            "orders": [
                {"id": f"o{n}", "item": f"i{n}", "quantity": 1, **order}
                for n, (_, order) in enumerate(jobs)
            ],
            **instance,
        }
    )


def warm_start(problem, start):
    data = ProblemData(problem)
    return construct(data, Effort(Budget()), pass_from(data, start)).schedule


def times(plan):
    return sorted((batch.start, batch.end) for batch in plan)


def test_no_orders_need_no_batches():
    assert solve(problem_from(paper() | {"orders": []})) == ()


def test_orders_share_a_batch_when_there_is_time_for_only_one():
    problem = oven([({"duration": 4}, {"due": 9}), ({"duration": 6}, {"due": 7, "release": 1})])

    assert times(solve(problem)) == [(1, 7)]


def test_a_short_step_stays_out_of_a_batch_longer_than_its_limit():
    jobs = [({"duration": 2, "maxDuration": 5}, {"due": 9}), ({"duration": 6}, {"due": 9})]

    assert len(solve(oven(jobs, objective={"machineTime": 1}))) == 2


def test_a_changeover_goes_through_a_third_recipe_where_that_is_quicker():
    slow = [("a", "c"), ("c", "a"), ("b", "a"), ("c", "b")]
    changeovers = [{"fromRecipe": x, "toRecipe": y, "duration": 50} for x, y in slow]
    jobs = [({"duration": 2, "recipe": recipe}, {"due": 6}) for recipe in "cab"]

    plan = solve(oven(jobs, stage={"changeovers": changeovers}))

    assert [batch.lots[0].order for batch in sorted(plan)] == [1, 2, 0]


def test_a_batch_at_the_start_of_a_shift_does_not_bar_the_days_before():
    # Each order could just fit the start of its day, if no batch before it called for a setup.
    days = range(40)
    shifts = [{"start": 100 * day, "end": 100 * day + 50} for day in days]
    jobs = [({"duration": 10}, {"due": 100 * day + 12}) for day in days[1:]]
    problem = oven(jobs, machine={"capacity": 1, "setup": 5, "available": shifts})

    assert measure(problem, solve(problem)).actual_flow_time <= 72 * len(jobs)


def test_an_unattended_run_goes_on_after_the_shift():
    machine = {"available": [{"start": 0, "end": 8}], "runsUnattended": True}

    assert times(solve(oven([({"duration": 20}, {"due": 50})], machine))) == [(8, 28)]


def test_one_order_is_given_up_to_keep_two_on_time():
    late = {"allowLate": True}
    jobs = [({"duration": 5}, {"due": 5, **late})] + [({"duration": 3}, {"due": 6, **late})] * 2
    problem = oven(jobs, machine={"capacity": 1}, objective={"lateOrders": 1})

    assert measure(problem, solve(problem)).late_orders == 1


def test_a_makespan_objective_starts_work_at_once():
    problem = problem_from(paper() | {"objective": {"makespan": 1}})

    assert measure(problem, solve(problem)).makespan == 113


def test_parts_midway_go_on_within_their_wait_limit():
    data = paper(quantity=4, capacity=2, times=(5, 5), due=100) | {"now": 3}
    data["items"][0]["route"][1]["maxWait"] = 4
    running = {"machine": "BPM1", "start": 0, "end": 5, "lots": [{"order": "order", "quantity": 2}]}

    plan = solve(problem_from(data | {"fixedBatches": [running]}))

    assert times(plan) == [(0, 5), (9, 14), (90, 95), (95, 100)]


def test_parts_arrive_in_time_for_a_pinned_batch():
    lots = [{"order": "order", "step": 1, "quantity": 2}]
    pinned = {"machine": "BPM2", "start": 40, "end": 45, "lots": lots}

    plan = solve(problem_from(paper(2, 2, (5, 5), due=100) | {"fixedBatches": [pinned]}))

    assert times(plan) == [(35, 40), (40, 45)]


def test_a_part_may_wait_too_long_between_two_fixed_batches():
    # There would be time for another part to reach the second one, but then the first is stuck.
    data = paper(quantity=2, capacity=1, times=(2, 3), setups=0, due=20) | {"now": 1}
    data["items"][0]["route"][1]["maxWait"] = 0
    lot = {"order": "order", "quantity": 1}
    data["fixedBatches"] = [
        {"machine": "BPM1", "start": 0, "end": 2, "lots": [lot]},
        {"machine": "BPM2", "start": 4, "end": 7, "lots": [lot | {"step": 1}]},
    ]

    assert times(solve(problem_from(data))) == [(0, 2), (4, 7), (15, 17), (17, 20)]


def test_a_huge_order_is_planned_in_lots():
    data = paper(quantity=10**8, capacity=10**6, times=(5, 3), due=1000)
    data["stages"][1]["machines"][0]["capacity"] *= 2

    assert len(solve(problem_from(data))) <= 200


@pytest.mark.parametrize(("seed", "busy"), [(1, 1.0), (2, 3.0)])
def test_generated_plants_get_a_plan_far_better_than_first_come_first_served(seed, busy):
    problem = problem_from(generate_plant(40, seed, busy))
    forward = construct(
        ProblemData(problem), Effort(Budget()), Pass(list(range(40)), FORWARD)
    ).schedule

    assert rank(problem, solve(problem)).objective < 0.7 * forward.rank().objective


def test_the_plan_repeats_whatever_the_seed_and_each_one_reported_is_better():
    problem = problem_from(generate_plant(12))
    reported = []

    outcome = heuristic.solve(problem, Budget(seed=5), None, reported.append)

    assert outcome.plan == solve(problem) == reported[-1].plan
    assert all(rank(problem, a.plan) > rank(problem, b.plan) for a, b in pairwise(reported))


def test_a_cancelled_solve_returns_the_best_plan_so_far():
    problem = problem_from(generate_plant(60))
    reported = []

    outcome = heuristic.solve(problem, Budget(cancelled=reported.__len__), None, reported.append)

    assert check(problem, outcome.plan) == []
    assert rank(problem, solve(problem)) < rank(problem, outcome.plan)


def test_a_solve_out_of_time_before_its_first_plan_claims_nothing():
    problem = problem_from(generate_plant(200))

    outcome = heuristic.solve(problem, Budget(deadline=0), None, lambda outcome: None)

    assert (outcome.plan, outcome.proof) == (None, Proof.NONE)


@examples(60)
@given(tiny_instances())
def test_a_tiny_instance_gets_a_legal_plan_if_it_has_one(data):
    problem = problem_from(data)

    outcome = heuristic.solve(problem, Budget(), None, lambda outcome: None)

    if outcome.plan is None:
        assert best_rank(problem) is None
    else:
        assert check(problem, outcome.plan) == []


@examples(150)
@given(tiny_instances(), st.integers(0, 99))
def test_every_stage_of_the_work_leaves_a_legal_plan_and_an_exact_cost(data, seed):
    problem, rng, effort = problem_from(data), Random(seed), Effort(Budget())
    shop = ProblemData(problem)
    placer = construct(shop, effort, random_pass(shop, rng, set()))
    improve(PlaceEveryOrder(placer, rng), 200)
    schedule = placer.schedule
    # With fixed batches a schedule may be illegal in one way, which `solve` checks for.
    if schedule.unplaced or (problem.fixed and check(problem, schedule.plan())):
        return
    stages = [
        lambda: improve(LowerRank(placer, rng), 200),
        schedule.push_late,
    ]
    for stage in stages:
        before = schedule.rank()
        stage()
        assert problem.fixed or check(problem, schedule.plan()) == []
        assert rank(problem, schedule.plan()) == schedule.rank() <= before


def test_an_order_in_its_own_way_goes_straight_on_to_the_second_machine():
    data = paper(quantity=1, capacity=1, times=(5,), setups=3, due=10)
    data["items"][0]["route"].append({"stage": "s1", "duration": 5, "maxWait": 0})
    down = [{"start": 0, "end": 10**6}]
    data["stages"][0]["machines"].append({"id": "spare", "capacity": 1, "downtime": down})
    data["orders"][0]["allowLate"] = True
    shop, effort = ProblemData(problem_from(data)), Effort(Budget())

    schedule = construct(shop, effort, Pass([0], FORWARD)).schedule

    assert check(shop.problem, schedule.plan()) == []
    assert min(batch.start for batch in schedule.plan()) == 10**6 - 5
    assert effort.spent < 10_000


@pytest.mark.parametrize("orders", [1, 2000])
def test_fixed_batches_take_effort_in_proportion_and_are_counted_in_the_rank(orders):
    data = paper(quantity=2, capacity=1, times=(5, 5), setups=0, due=10**5)
    quantity = 2000 // orders
    data["orders"] += [
        {"id": f"f{n}", "item": "part", "quantity": quantity, "due": 20 * n} for n in range(orders)
    ]
    data["fixedBatches"] = [
        {
            "machine": f"BPM{k + 1}",
            "start": 20 * n + 5 * k,
            "end": 20 * n + 5 * k + 5,
            "lots": [{"order": f"f{n % orders}", "step": k, "quantity": 1}],
        }
        for n in range(2000)
        for k in (0, 1)
    ]
    problem = problem_from(data)
    shop, effort = ProblemData(problem), Effort(Budget())

    schedule = construct(shop, effort, Pass(shop.open_orders, FORWARD)).schedule

    assert rank(problem, schedule.plan()) == schedule.rank()
    assert effort.spent < 1.1 * len(problem.fixed)


@pytest.fixture(scope="module")
def planned():
    problem = problem_from(generate_plant(25, seed=3))
    return problem, solve(problem)


class TestStart:
    def test_a_start_that_cannot_be_beaten_comes_back_as_it_is(self):
        problem = oven([({"duration": 3}, {"due": 20})] * 2, objective={"machineTime": 1})
        start = (Batch(0, 7, 10, (Lot(0, 0, 1), Lot(1, 0, 1))),)

        assert solve(problem, start) == start

    def test_a_new_order_joins_a_partial_start(self):
        problem = oven([({"duration": 3}, {"due": 20})] * 2, objective={"machineTime": 1})

        assert times(solve(problem, (Batch(0, 7, 10, (Lot(0, 0, 1),)),))) == [(7, 10)]

    def test_a_poor_start_gives_way_to_a_better_plan(self):
        problem = oven([({"duration": 3}, {"due": 20})] * 2)

        assert times(solve(problem, (Batch(0, 7, 10, (Lot(0, 0, 1),)),))) == [(17, 20)]

    def test_a_broken_batch_disturbs_only_the_orders_in_it(self, planned):
        problem, plan = planned
        broken = plan[5]._replace(start=plan[5].start - 10**5, end=plan[5].end - 10**5)
        touched = {lot.order for lot in broken.lots}

        schedule = warm_start(problem, (*plan[:5], broken, *plan[6:]))

        assert check(problem, schedule.plan()) == []
        assert _visits(plan, touched) == _visits(schedule.plan(), touched)

    def test_parts_never_take_one_old_batch_twice_around_a_fixed_one(self):
        data = paper(quantity=1, capacity=4, times=(5,), setups=0)
        data["items"][0]["route"] *= 3
        lots = [{"order": "order", "step": 1, "quantity": 1}]
        pinned = {"machine": "BPM1", "start": 10, "end": 15, "lots": lots}
        problem = problem_from(data | {"fixedBatches": [pinned]})

        schedule = warm_start(problem, (Batch(0, 20, 25, (Lot(0, 0, 1), Lot(0, 2, 1))),))

        assert check(problem, schedule.plan()) == []

    def test_replanning_midway_is_no_worse_than_the_old_plan(self, planned):
        problem, plan = planned
        now = sorted(batch.start for batch in plan)[len(plan) // 3]
        started = tuple(batch for batch in plan if batch.start < now + 60)
        later = replace(problem, now=now, fixed=started)

        assert rank(later, solve(later, plan)) <= rank(problem, plan)

    @examples(150)
    @given(tiny_instances(), st.randoms(use_true_random=True))
    def test_whatever_is_kept_of_a_scrambled_start_is_legal(self, data, rng):
        problem = problem_from(data | {"fixedBatches": []})
        shop, effort = ProblemData(problem), Effort(Budget())
        plan = construct(shop, effort, random_pass(shop, rng, set())).schedule.plan()
        start = tuple(_scrambled(batch, problem, rng) for batch in plan if rng.random() < 0.9)

        schedule = warm_start(problem, start)

        assert schedule.unplaced or check(problem, schedule.plan()) == []


def _visits(plan, without):
    lots = ((batch, lot) for batch in plan for lot in batch.lots if lot.order not in without)
    return {(batch.machine, batch.start, lot) for batch, lot in lots}


def _scrambled(batch, problem, rng):
    shift = rng.choice([0, 0, 0, -2, -1, 1, 2])
    return Batch(
        batch.machine if rng.random() < 0.9 else rng.randrange(len(problem.machines)),
        batch.start + shift,
        batch.end + shift + rng.choice([0, 0, 0, 1]),
        tuple(lot._replace(quantity=lot.quantity + (rng.random() < 0.1)) for lot in batch.lots),
    )
