import itertools

import pytest

from batchline_solver.checker import audit, check
from batchline_solver.methods import auto, heuristic, search
from batchline_solver.methods.contract import Budget, ignore
from batchline_solver.methods.heuristic.parameters import ConstructionParams
from batchline_solver.methods.search import best_draft, periods
from batchline_solver.methods.search.annealing import phases
from batchline_solver.methods.search.annealing.annealer import Annealer
from batchline_solver.methods.search.annealing.drafts import draft_of
from batchline_solver.methods.search.annealing.encoding import Encoding
from batchline_solver.methods.search.context import SearchContext
from batchline_solver.methods.search.params import PeriodParams, SearchParams
from batchline_solver.methods.search.period_round import anneal_periods
from batchline_solver.methods.search.rounds import reconstruct
from benchmarks.generated_plants import generate_plant
from tests.support.builders import problem_from
from tests.support.new_rule import a_new_rule
from tests.support.solving import quick_plan, rank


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


@pytest.mark.parametrize("seed", range(2))
def test_periods_that_are_annealed_apart_join_into_a_legal_plan(seed):
    problem = problem_from(generate_plant(300, seed=seed))
    plan = quick_plan(problem)
    parts = periods.divide(problem, plan, [0.3, 0.7])
    changed = []
    for part in parts:
        encoding = Encoding(part.problem, problem.horizon)
        own_plan = part.problem.fixed + part.cut(part.free)
        annealer = Annealer(encoding, phases.objective(problem))
        assert annealer.load(draft_of(part.problem, own_plan, range(len(part.orders))), seed)
        annealer.anneal(3_000_000, progress=0.5)
        changed.append(encoding.plan(annealer.best()))
        assert set(changed[-1]) != set(own_plan)
    assert len(parts) == 3
    assert rank(problem, periods.join(plan, parts, changed)) < rank(problem, plan)


def test_a_hasty_plan_of_a_large_plant_is_built_anew_near_its_dates(monkeypatch):
    monkeypatch.setattr(heuristic.solving, "CONSTRUCTION", ConstructionParams(large_lots=0))
    problem = problem_from(generate_plant(1300, seed=1))
    hasty = heuristic.solve(problem, Budget(only_a_start=True), None, ignore).plan
    context = SearchContext(problem, Budget(work=1), hasty, ignore)
    reconstruct(context, phases.objective(problem))
    least = context.best.bound.objective
    assert rank(problem, context.best.plan()).objective < 1.5 * least
    assert rank(problem, hasty).objective > 5 * least


@pytest.mark.slow
def test_workers_share_a_long_plan_out_by_periods():
    problem = problem_from(generate_plant(700, seed=1))
    start = quick_plan(problem)
    context = SearchContext(problem, Budget(work=4, workers=2), start, ignore)
    with context.threads:
        assert anneal_periods(context, phases.objective(problem))
    assert rank(problem, context.best.plan()) == context.best.rank < rank(problem, start)


def test_under_an_unlisted_rule_it_cuts_no_periods_and_reports_only_what_the_checker_passes(
    monkeypatch,
):
    problem = problem_from(generate_plant(40, seed=1))
    start, phase = quick_plan(problem), phases.objective(problem)
    short_periods = PeriodParams(min_size=1, min_margins=0, min_batch_lengths=1)

    def is_cut():
        budget, params = Budget(work=0.1, workers=2), SearchParams(periods=short_periods)
        context = SearchContext(problem, budget, start, ignore, params)
        with context.threads:
            return anneal_periods(context, phase)

    def forbid_every_change(problem, plan):
        return audit(problem, plan[1:])

    assert is_cut()
    monkeypatch.setattr(best_draft, "audit", forbid_every_change)
    assert search.solve(problem, Budget(work=0.05), start, ignore).plan is not None
    with a_new_rule():
        assert not is_cut()
        assert search.solve(problem, Budget(work=0.05), start, ignore).plan is None
