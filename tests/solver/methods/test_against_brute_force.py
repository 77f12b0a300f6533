"""Every solver is held to the true optimum. Saying "infeasible" passes only where that is true."""

import itertools
import random
from functools import cache

import pytest
from hypothesis import given

from batchline.v1 import scheduler_service_pb2 as service
from batchline_solver.model import Terms
from tests.support.brute_force import best_rank
from tests.support.builders import batch, paper, problem_from
from tests.support.shop_rules import SHOP_RULES
from tests.support.solving import solve
from tests.support.strategies import MIXED, examples, paper_instances, tiny_instance, tiny_instances

PATIENT = {"timeLimit": "120s", "workers": 2}
BRIEF = {"workLimit": 0.03, "workers": 1}
EXACT = [("CP_SAT", {"coldStart": True}), ("CP_SAT", {}), ("AUTO", {})]
INEXACT = [("HEURISTIC", 0.7), ("SEARCH", 0.9)]
SEEDS = range(60)
# Each rule alone and all mixed, with the number of instances.
WITH_SHOP_RULES = [
    (MIXED, 20),
    pytest.param(MIXED, 150, marks=pytest.mark.slow),
    *(pytest.param(rule, 25, marks=pytest.mark.slow) for rule in SHOP_RULES),
]


def rank(instance, response):
    if not response.HasField("schedule"):
        return None
    metrics = Terms(*(getattr(response.metrics, name) for name in Terms._fields))
    return problem_from(instance).rank(metrics)


def assert_no_false_claim(instance, response, best):
    found = rank(instance, response)
    if best is None:
        assert found is None
        return
    assert response.status != service.STATUS_INFEASIBLE
    assert response.lower_bound <= best.objective
    assert found is None or found >= best
    assert found == best or response.status != service.STATUS_OPTIMAL


def assert_proven(instance, response, best):
    assert rank(instance, response) == best
    assert response.status == (service.STATUS_OPTIMAL if best else service.STATUS_INFEASIBLE)


@cache
def solved_instance(seed):
    instance = tiny_instance(random.Random(seed))
    return instance, best_rank(problem_from(instance))


@cache
def solved_with(rule, count):
    """So many instances, without those that brute force takes longest on."""
    instances = (tiny_instance(random.Random(f"{rule} {seed}"), rule) for seed in itertools.count())
    small = (each for each in instances if len(problem_from(each).machines) < 4)
    return [(each, best_rank(problem_from(each))) for each in itertools.islice(small, count)]


def assert_exact(instance, best):
    may_be_late = any(order["allowLate"] for order in instance["orders"])
    for solver, options in EXACT:
        if may_be_late:  # no horizon is proven long enough, so a proof may be out of reach
            response = solve(instance, solver, budget=BRIEF | {"workLimit": 1}, **options)
            assert_no_false_claim(instance, response, best)
            assert rank(instance, response) == best
        else:
            assert_proven(instance, solve(instance, solver, budget=PATIENT, **options), best)


def assert_mostly_optimal(solver, solved, least_optimal):
    feasible = planned = optimal = 0
    for instance, best in solved:
        response = solve(instance, solver, budget=BRIEF)
        assert_no_false_claim(instance, response, best)
        if best is not None:
            feasible += 1
            planned += response.HasField("schedule")
            optimal += rank(instance, response) == best
    assert len(solved) / 3 < feasible < len(solved)
    assert planned >= 0.95 * feasible
    assert optimal >= least_optimal * feasible


def test_brute_force_itself_meets_a_value_worked_by_hand():
    # The full batch starts 5 before the due date, and the odd part a cycle of 4 before that.
    assert best_rank(problem_from(paper(3, 2, (2, 3), 1, due=9))) == (0, 0, 2 * 5 + 9)
    assert best_rank(problem_from(paper(3, 2, (2, 3), 1, due=8))) is None


@examples(40)
@given(paper_instances())
def test_on_the_papers_problem_all_solvers_prove_what_brute_force_finds(instance):
    best = best_rank(problem_from(instance))
    for solver, options in [("HEURISTIC", {}), ("SEARCH", {}), *EXACT]:
        assert_proven(instance, solve(instance, solver, budget=PATIENT, **options), best)


@pytest.mark.slow
@examples(60)
@given(tiny_instances())
def test_on_the_whole_model_the_exact_solvers_find_what_brute_force_finds(instance):
    assert_exact(instance, best_rank(problem_from(instance)))


@pytest.mark.slow
@pytest.mark.parametrize(("rule", "count"), WITH_SHOP_RULES)
def test_under_a_shops_rules_the_exact_solvers_find_what_brute_force_finds(rule, count):
    for instance, best in solved_with(rule, count):
        assert_exact(instance, best)


@pytest.mark.slow
def test_the_exact_solvers_find_it_on_a_few_mixed_instances_too():
    for instance, best in solved_with(MIXED, 6):
        assert_exact(instance, best)


@pytest.mark.parametrize("seed", range(20))
def test_with_fixed_batches_of_no_length_the_solvers_agree(seed):
    """Brute force cannot take them, so here CP-SAT's proof is the yardstick."""
    rng = random.Random(seed)
    instance = tiny_instance(rng)
    first = instance["orders"][0] | {"id": "done", "quantity": 2, "due": 30}
    route = next(item["route"] for item in instance["items"] if item["id"] == first["item"])
    machines = {stage["id"]: stage["machines"][0]["id"] for stage in instance["stages"]}
    instance["orders"].append(first)
    instance["fixedBatches"] = [
        batch(machines[step["stage"]], tick, tick, ("done", number, 1))
        for tick in rng.choices(range(5), k=2)
        for number, step in enumerate(route)
    ]
    exact = solve(instance, "CP_SAT", coldStart=True, budget=BRIEF | {"workLimit": 2})
    for solver in "HEURISTIC", "SEARCH":
        response = solve(instance, solver, budget=BRIEF)
        assert_no_false_claim(instance, response, rank(instance, exact))


@pytest.mark.slow
@pytest.mark.parametrize(("solver", "least_optimal"), INEXACT)
def test_the_inexact_solvers_claim_nothing_false_and_mostly_reach_the_optimum(
    solver, least_optimal
):
    assert_mostly_optimal(solver, [solved_instance(seed) for seed in SEEDS], least_optimal)


@pytest.mark.parametrize(("solver", "least_optimal"), INEXACT)
@pytest.mark.parametrize(("rule", "count"), WITH_SHOP_RULES)
def test_under_a_shops_rules_they_do_the_same(rule, count, solver, least_optimal):
    assert_mostly_optimal(solver, solved_with(rule, count), least_optimal)
