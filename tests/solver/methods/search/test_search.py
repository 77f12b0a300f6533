import itertools
import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from batchline_solver.checker import check, measure
from batchline_solver.methods import auto, heuristic, search
from batchline_solver.methods.contract import Budget
from batchline_solver.methods.search import period_round, periods, phases, sequencing
from batchline_solver.methods.search.annealer import Annealer
from batchline_solver.methods.search.encoding import Encoding
from batchline_solver.methods.search.kernel import layout as at
from batchline_solver.methods.search.reporter import Reporter
from benchmarks.generated_plants import generate_plant
from tests.support.builders import item, machine, order, problem_from, shop, step
from tests.support.strategies import examples, tiny_instances


def ignore(outcome):
    pass


def rank(problem, plan):
    assert check(problem, plan) == []
    return problem.rank(measure(problem, plan))


def quick_plan(problem):
    return heuristic.solve(problem, Budget(), None, ignore).plan


def assert_books_balance(problem, phase, start, work):
    """Anneals hot, and recounts the plan that the kernel holds after each burst of moves."""
    encoding = Encoding(problem, problem.horizon)
    annealer = Annealer(encoding.memory(start, range(len(problem.orders))), phase, seed=1)
    assert annealer.load(work=10**9)
    plans = set()
    for _ in range(12):
        annealer.anneal(work, progress=-0.5)
        plan = encoding.plan(annealer.memory)
        *booked, overdue = annealer.memory[at.TERMS : at.TERMS + at.OVERDUE + 1].tolist()
        counted = measure(problem, plan)
        if not problem.weights.makespan:
            booked[at.MAKESPAN] = counted.makespan
        assert booked == list(counted)[: len(booked)]
        if not overdue:
            assert check(problem, plan) == []
        plans.add(plan)
    assert rank(problem, encoding.plan(annealer.best)) == annealer.best_rank
    return plans


@examples(150)
@given(tiny_instances(), st.sampled_from([phases.objective, phases.punctuality]))
def test_every_move_is_priced_as_the_checker_would(instance, phase):
    instance.pop("fixedBatches", None)
    problem = problem_from(instance)
    if (start := quick_plan(problem)) is not None:
        assert_books_balance(problem, phase(problem), start, work=3_000)


@pytest.mark.parametrize("phase", [phases.objective, phases.punctuality])
@pytest.mark.parametrize(
    "objective",
    [{}, {"actualFlowTime": 1, "tardiness": 40, "makespan": 9, "setupTime": 5}, {"lateOrders": 1}],
)
def test_the_books_balance_on_a_plant_that_is_partly_under_way(phase, objective):
    instance = generate_plant(25, seed=3) | {"objective": objective}
    for late in instance["orders"][::2]:
        late["allowLate"] = True
    problem = problem_from(instance)
    start = quick_plan(problem)
    now = sorted(batch.start for batch in start)[len(start) // 4]
    fixed = tuple(batch for batch in start if batch.start < now)
    problem = replace(problem, fixed=fixed)
    plans = assert_books_balance(problem, phase(problem), start, work=100_000)
    assert len(plans) > 6
    assert all(set(fixed) <= set(plan) for plan in plans)


@pytest.fixture(scope="module")
def plant():
    problem = problem_from(generate_plant(40, seed=1))
    return problem, quick_plan(problem)


def test_it_improves_a_plant_and_tells_of_each_better_plan(plant):
    problem, start = plant
    heard = []
    outcome = search.solve(problem, Budget(work=0.5, workers=2), start, heard.append)
    ranks = [rank(problem, plan) for plan in [start, *(told.plan for told in heard)]]
    assert len(ranks) > 1
    assert all(later < earlier for earlier, later in itertools.pairwise(ranks))
    assert outcome.plan == heard[-1].plan


@pytest.mark.parametrize("method", [search.solve, auto.solve])
def test_a_seed_and_a_work_limit_repeat_exactly(plant, method):
    problem, start = plant
    first, again, other = (
        method(problem, Budget(work=0.2, seed=seed), start, ignore).plan for seed in (7, 7, 8)
    )
    assert first == again != other


def test_it_finds_a_plan_without_a_start(plant):
    problem, _ = plant
    assert check(problem, search.solve(problem, Budget(work=0.5), None, ignore).plan) == []


@pytest.mark.parametrize("work", [1e-9, 1e-5, 1e-4, 3e-4, 1e-3])
def test_a_work_limit_that_loading_uses_up_still_ends_the_search(plant, work):
    problem, start = plant
    plan = search.solve(problem, Budget(work=work), start, ignore).plan
    assert plan is None or rank(problem, plan) < rank(problem, start)


def test_a_cancel_ends_a_search_that_has_no_other_limit(plant):
    problem, start = plant
    heard = []
    budget = Budget(workers=2, cancelled=lambda: bool(heard))
    outcome = search.solve(problem, budget, start, heard.append)
    assert rank(problem, outcome.plan) < rank(problem, start)


def flow_shop(times):
    stages = [[machine(f"m{number}", 1)] for number in range(len(times[0]))]
    routes = [[step(time, f"s{number}") for number, time in enumerate(row, 1)] for row in times]
    items = [item(f"p{number}", *route) for number, route in enumerate(routes)]
    orders = [order(f"o{number}", f"p{number}", due=5000) for number in range(len(times))]
    return problem_from(shop(stages, items, orders))


def flow_time(times, last_to_first):
    free, total = [0] * len(times[0]), 0
    for job in last_to_first:
        end = 0
        for stage, time in enumerate(reversed(times[job])):
            end = free[stage] = max(end, free[stage]) + time
        total += end
    return total


@pytest.mark.parametrize("seed", range(3))
def test_a_flow_shop_gets_its_best_sequence_or_a_better_plan(seed):
    chance = random.Random(seed)
    times = [[chance.randint(1, 99) for _ in range(4)] for _ in range(7)]
    best = min(flow_time(times, jobs) for jobs in itertools.permutations(range(7)))
    problem = flow_shop(times)
    assert sequencing.is_sequencing_problem(problem)
    assert flow_time(times, sequencing.Beam(problem, 1).sequence(lambda: False)) == best
    assert rank(problem, search.solve(problem, Budget(work=0.1), None, ignore).plan) <= (0, 0, best)


@pytest.mark.parametrize("seed", range(3))
def test_periods_that_are_annealed_apart_join_into_a_legal_plan(seed):
    problem = problem_from(generate_plant(300, seed=seed))
    plan = quick_plan(problem)
    parts = periods.divide(problem, plan, [0.3, 0.7])
    changed = []
    for part in parts:
        encoding = Encoding(part.problem, problem.horizon)
        own_plan = part.problem.fixed + part.cut(part.free)
        memory = encoding.memory(own_plan, range(len(part.orders)))
        annealer = Annealer(memory, phases.objective(problem), seed)
        assert annealer.load(work=10**9)
        annealer.anneal(3_000_000, progress=0.5)
        changed.append(encoding.plan(annealer.best))
        assert set(changed[-1]) != set(own_plan)
    assert len(parts) == 3
    assert rank(problem, periods.join(plan, parts, changed)) < rank(problem, plan)


def test_workers_share_a_long_plan_out_by_periods():
    problem = problem_from(generate_plant(700, seed=1))
    start = quick_plan(problem)
    budget = Budget(work=6, workers=2)
    reporter = Reporter(problem, Encoding(problem, problem.horizon), start, ignore)
    long_round = period_round.PeriodRound(problem, problem.horizon, start, budget)
    with ThreadPoolExecutor(2) as threads:
        assert long_round.run(phases.objective(problem), reporter, threads)
    assert rank(problem, reporter.best.plan) == reporter.best.rank < rank(problem, start)
