"""Each guide on small shops that its model fits, against every sequence or a known optimum."""

import itertools
import math
import random

import numba
import numpy as np
import pytest

from batchline_solver.methods import cpsat, search
from batchline_solver.methods.contract import Budget, Proof, ignore
from batchline_solver.methods.search.annealing import phases
from batchline_solver.methods.search.annealing.annealer import Annealer
from batchline_solver.methods.search.annealing.drafts import draft_of
from batchline_solver.methods.search.annealing.encoding import Encoding
from batchline_solver.methods.search.guides.choice import guides_for
from batchline_solver.methods.search.guides.contract import StartingPoints
from batchline_solver.methods.search.guides.kernel.no_wait import _least_change
from batchline_solver.methods.search.guides.kernel.shared import Annealing
from batchline_solver.methods.search.memory import Memory
from batchline_solver.methods.search.time_slice import TimeSlice
from tests.support.builders import item, machine, order, problem_from, shop, step
from tests.support.new_rule import a_new_rule
from tests.support.solving import quick_plan, rank
from tests.support.strategies import EACH_RULE_AND_MIXED, tiny_instance

FAR_OFF = 5000


def line(times, objective, widths=None, dues=None, changeovers=None, **waits):
    stages = [
        [machine(f"m{number}-{copy}", 1) for copy in range(width)]
        for number, width in enumerate(widths or [1] * len(times[0]))
    ]
    items = [
        item(
            f"p{job}",
            *(step(time, f"s{n}", **(waits if n > 1 else {})) for n, time in enumerate(row, 1)),
        )
        for job, row in enumerate(times)
    ]
    orders = [
        order(f"o{job}", f"p{job}", due=dues[job] if dues else FAR_OFF, allowLate=bool(dues))
        for job in range(len(times))
    ]
    instance = shop(stages, items, orders, objective=objective)
    for stage in instance["stages"] if changeovers else ():
        stage["changeovers"] = [
            {"fromRecipe": f"p{before}", "toRecipe": f"p{after}", "duration": duration}
            for (before, after), duration in changeovers.items()
        ]
    return instance


def random_times(seed, jobs=6, stages=3):
    chance = random.Random(seed)
    return [[chance.randint(1, 99) for _ in range(stages)] for _ in range(jobs)]


def ends(times, jobs, changeovers, minWait=0, maxWait=math.inf):  # noqa: N803
    """Of the jobs in this sequence. Each is put off a tick at a time until its waits hold."""
    free, found = [0] * len(times[0]), {}
    for before, job in zip((None, *jobs), jobs, strict=False):
        starts = [tick + changeovers.get((before, job), 0) for tick in free]
        while True:
            waits = [
                b - a - time for a, b, time in zip(starts, starts[1:], times[job], strict=False)
            ]
            wrong = [k for k, wait in enumerate(waits) if not minWait <= wait <= maxWait]
            if not wrong:
                break
            k = wrong[0]
            if waits[k] < minWait:
                starts[k + 1] += minWait - waits[k]
            else:
                starts[k] += waits[k] - maxWait
        free = [start + time for start, time in zip(starts, times[job], strict=True)]
        found[job] = free[-1]
    return found


def suggestions(problem, start):
    """By kind of guide, the rank of the plan that comes of its draft."""
    phase, encoding = phases.objective(problem), Encoding(problem, problem.horizon)
    draft = draft_of(problem, start, range(len(problem.orders)))
    ranks = {}
    for guide in guides_for(problem, phase, draft).guides:
        suggestion = guide.suggest(
            StartingPoints(draft, []), TimeSlice(math.inf, 1e6, lambda: False), seed=1
        )
        annealer = Annealer(encoding, phase)
        if suggestion and annealer.load(suggestion.draft, 1, is_timed=False):
            annealer.anneal(0, 1.0)
            if annealer.best_rank is not None:
                assert rank(problem, encoding.plan(annealer.best())) == annealer.best_rank
                ranks[guide.name] = annealer.best_rank.objective
    return ranks


def suggested(instance):
    problem = problem_from(instance)
    return suggestions(problem, quick_plan(problem))


@pytest.mark.parametrize("objective", ["makespan", "tardiness", "lateOrders", "actualFlowTime"])
@pytest.mark.parametrize("waits", [{}, {"minWait": 7, "maxWait": 30}, {"maxWait": 0}])
@pytest.mark.parametrize("has_changeovers", [False, True])
def test_a_line_gets_its_best_sequence(objective, waits, has_changeovers):
    times, chance = random_times(len(objective)), random.Random(2)
    pairs = itertools.permutations(range(6), 2) if has_changeovers else ()
    changeovers = {pair: chance.randint(0, 40) for pair in pairs}
    dues = (
        [chance.randint(150, 400) for _ in times]
        if objective in ("tardiness", "lateOrders")
        else None
    )
    mirrored = objective == "actualFlowTime"
    model = (
        [row[::-1] if mirrored else row for row in times],
        {pair[:: -1 if mirrored else 1]: ticks for pair, ticks in changeovers.items()},
    )
    cost = {
        "makespan": lambda end: max(end.values()),
        "tardiness": lambda end: sum(max(0, end[job] - dues[job]) for job in end),
        "lateOrders": lambda end: sum(end[job] > dues[job] for job in end),
        "actualFlowTime": lambda end: sum(end.values()),
    }[objective]
    best = min(
        cost(ends(model[0], jobs, model[1], **waits)) for jobs in itertools.permutations(range(6))
    )
    found = suggested(line(times, {objective: 1}, dues=dues, changeovers=changeovers, **waits))
    assert found["list"] == found["beam"] == best
    if waits == {"maxWait": 0}:
        assert found["no-wait"] == best


@numba.njit
def least_change(model, annealing, a, b, c, d):
    return _least_change(model, annealing, ((c, d), (b, c), (a, b)))


@pytest.mark.parametrize("objective", ["makespan", "tardiness", "actualFlowTime"])
def test_the_quick_price_of_a_no_wait_move_is_never_above_the_true_one(objective):
    chance, memory = random.Random(3), Memory()
    changeovers = {pair: chance.randint(0, 40) for pair in itertools.permutations(range(9), 2)}
    dues = [chance.randint(150, 700) for _ in range(9)] if objective == "tardiness" else None
    weights = {objective: 2, "setupTime": 1}
    problem = problem_from(line(random_times(1, 9), weights, None, dues, changeovers, maxWait=0))
    *_, guide = guides_for(problem, phases.objective(problem), None).guides
    anneal, jobs = (
        guide.write(memory, StartingPoints(None, [])).anneal,
        memory.numbers(range(9), np.int32),
    )
    annealing = memory.record(Annealing, sequence=jobs, best=memory.numbers(range(9), np.int32))
    anneal(annealing, 0)
    errors = []
    for _ in range(200):
        a, b, d = sorted(chance.sample(range(10), 3))
        c, old = chance.randrange(b, d), jobs.array.copy()
        at_least = annealing.cost + least_change(*anneal.args, annealing, a, b, c, d)
        jobs.array[a:d] = np.r_[old[c:d], old[b:c], old[a:b]]
        anneal(annealing, 0)
        errors.append(annealing.cost - at_least)
    assert min(errors) == 0
    assert (max(errors) > 0) == (objective == "tardiness")


def proven_optimum(instance):
    problem = problem_from(instance)
    outcome = cpsat.solve(problem, Budget(), quick_plan(problem), ignore)
    assert outcome.proof is Proof.OPTIMAL
    return outcome.lower_bound


def first_come_first_served(times, jobs):
    """The ends with two machines at each stage."""
    arrivals = dict.fromkeys(jobs, 0)
    for stage in range(len(times[0])):
        free = [0, 0]
        for job in sorted(jobs, key=arrivals.get):
            arrivals[job] = max(arrivals[job], min(free)) + times[job][stage]
            free = [max(free), arrivals[job]]
    return arrivals.values()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("objective", ["makespan", "actualFlowTime"])
def test_stages_of_several_machines_come_near_the_best_list(seed, objective):
    times = random_times(seed)
    cost, model = (max, times) if objective == "makespan" else (sum, [row[::-1] for row in times])
    lists = itertools.permutations(range(6))
    best = min(cost(first_come_first_served(model, jobs)) for jobs in lists)
    found = suggested(line(times, {objective: 1}, widths=[2, 2, 2]))
    assert found["list"] <= 1.02 * best


@pytest.mark.parametrize("seed", range(3))
def test_tabu_search_solves_a_small_job_shop(seed):
    chance, names = random.Random(seed), ["a", "b", "c"]
    items = [
        item(
            f"p{job}",
            *(step(chance.randint(1, 30), machines=[name]) for name in chance.sample(names, 3)),
        )
        for job in range(4)
    ]
    orders = [order(f"o{job}", f"p{job}", due=FAR_OFF) for job in range(4)]
    instance = shop(
        [[machine(name, 1) for name in names]], items, orders, objective={"makespan": 1}
    )
    assert suggested(instance) == {"tabu": proven_optimum(instance)}


@pytest.mark.slow
def test_whatever_the_rules_a_draft_becomes_a_legal_plan_or_none():
    chance, plans = random.Random(5), 0
    for rule in EACH_RULE_AND_MIXED * 12:
        instance = tiny_instance(chance, rule)
        instance.pop("fixedBatches", None)
        problem = problem_from(instance)
        if start := search.solve(problem, Budget(work=0.002), None, ignore).plan:
            plans += len(suggestions(problem, start))
    assert plans > 15


@pytest.mark.parametrize("objective", ["tardiness", "makespan", "actualFlowTime", "setupCost"])
def test_the_batches_of_one_stage_are_regrouped_to_the_optimum(objective):
    chance = random.Random(4)
    items = [
        item(f"p{job}", step(chance.randint(3, 9), recipe="ab"[job % 2]), size=chance.randint(1, 3))
        for job in range(7)
    ]
    dates = {"due": 8, "allowLate": True} if objective == "tardiness" else {"due": 90}
    orders = [
        order(f"o{job}", f"p{job}", release=chance.randint(0, 6), **dates) for job in range(7)
    ]
    instance = shop([[machine("big", 5, setup=1), machine("small", 3, setup=1)]], items, orders)
    instance["stages"][0]["changeovers"] = [
        {"fromRecipe": "a", "toRecipe": "b", "duration": 4, "cost": 3}
    ]
    instance["objective"] = {objective: 1}
    assert suggested(instance)["single-stage"] == proven_optimum(instance)


@pytest.mark.slow
@pytest.mark.parametrize("change", ["due date", "downtime", "release", "second machine"])
def test_a_small_change_to_a_line_costs_the_search_little(change):
    instance = line(random_times(1, jobs=30, stages=5), {"actualFlowTime": 1})

    def searched():
        problem = problem_from(instance)
        return rank(problem, search.solve(problem, Budget(work=0.4), None, ignore).plan).objective

    before = searched()
    first_order, first_stage = instance["orders"][0], instance["stages"][0]
    if change == "due date":
        first_order["due"] += 1
    elif change == "downtime":
        first_stage["machines"][0]["downtime"] = [{"start": 3600, "end": 3610}]
    elif change == "release":
        first_order["release"] = 4000
    else:
        first_stage["machines"].append(machine("spare", 1))
    assert searched() <= 1.025 * before


@pytest.mark.parametrize(
    ("stages", "names"),
    [(1, {"no-wait", "tabu", "single-stage"}), (3, {"beam", "list", "no-wait", "tabu"})],
)
def test_every_guide_declines_a_rule_that_it_does_not_list(stages, names):
    problem = problem_from(line(random_times(1, stages=stages), {"makespan": 1}, maxWait=0))
    draft = draft_of(problem, quick_plan(problem), range(len(problem.orders)))
    phase = phases.objective(problem)
    assert {guide.name for guide in guides_for(problem, phase, draft).guides} == names
    with a_new_rule():
        assert guides_for(problem, phase, draft).guides == []
