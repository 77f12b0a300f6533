import itertools
import math
from pathlib import Path

import pytest

from batchline_client.generating.plants import generate_plant
from batchline_files import read_instance
from batchline_solver.checker import audit, check
from batchline_solver.messages import read_problem
from batchline_solver.methods import auto, heuristic, search
from batchline_solver.methods.contract import Budget, ignore
from batchline_solver.methods.heuristic.parameters import ConstructionParams
from batchline_solver.methods.search import best_draft
from batchline_solver.methods.search.annealing import periods, phases
from batchline_solver.methods.search.annealing.annealer import Annealer
from batchline_solver.methods.search.annealing.drafts import draft_of
from batchline_solver.methods.search.annealing.encoding import Encoding
from batchline_solver.methods.search.context import SearchContext
from batchline_solver.methods.search.params import PeriodParams, SearchParams
from batchline_solver.methods.search.rounds import reconstruct
from batchline_solver.methods.search.time_slice import TimeSlice
from tests.support.builders import problem_from
from tests.support.new_rule import a_new_rule
from tests.support.solving import quick_plan, rank

ROOT = Path(__file__).parents[4]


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


def shop(name):
    problem = read_problem(read_instance(ROOT / "benchmarks" / "shops" / f"{name}-200.json"))
    return problem, heuristic.solve(problem, Budget(only_a_start=True), None, ignore).plan


@pytest.mark.parametrize("name", ["toolsteel", "layup", "dyehouse"])
def test_periods_with_crews_and_tools_join_into_a_legal_plan_with_the_gains_of_all(name):
    problem, start = shop(name)
    encoding = Encoding(problem, problem.horizon)
    lengths, phase = encoding.route_lengths, phases.objective(problem)
    draft = draft_of(problem, start, range(len(problem.orders)))
    draft, parts = periods.divide(draft, lengths, [0.3, 0.7], phase.direction)
    annealers, gains = [Annealer(encoding, phase) for _ in parts], []
    for seed, (annealer, part) in enumerate(zip(annealers, parts, strict=True)):
        assert annealer.load(draft, seed)
        before, standing = annealer.present_cost.cost, encoding.plan(annealer.present())
        annealer.confine(part)
        annealer.cool(TimeSlice(math.inf, 3e6, lambda: False), 1)
        gains.append(before - annealer.present_cost.cost)
        for batch in set(encoding.plan(annealer.present())) ^ set(standing):
            assert part.start <= batch.start < batch.end <= part.end
            assert all(part.owns[lot.order] for lot in batch.lots)
    joined = periods.join(parts, [annealer.present() for annealer in annealers], lengths)
    assert annealer.load(joined, seed, is_timed=False)
    annealer.repair(TimeSlice(math.inf, 3e6, lambda: False))
    assert min(gains) > 0
    assert before - rank(problem, encoding.plan(annealer.best())).objective > 0.95 * sum(gains)


@pytest.mark.slow
@pytest.mark.parametrize("workers", [2, 3, 5])
def test_a_search_by_periods_repeats_exactly_however_many_workers_share_them(workers):
    problem, start = shop("toolsteel")
    first, again = (
        search.solve(problem, Budget(work=0.15, workers=workers), start, ignore).plan
        for _ in range(2)
    )
    assert first == again
    assert rank(problem, first) < rank(problem, start)


def test_a_hasty_plan_of_a_large_plant_is_built_anew_near_its_dates(monkeypatch):
    monkeypatch.setattr(heuristic.solving, "CONSTRUCTION", ConstructionParams(large_lots=0))
    problem = problem_from(generate_plant(1300, seed=1))
    hasty = heuristic.solve(problem, Budget(only_a_start=True), None, ignore).plan
    context = SearchContext(problem, Budget(work=1), hasty, ignore)
    reconstruct(context, phases.objective(problem))
    least = context.best.bound.objective
    assert rank(problem, context.best.plan()).objective < 1.5 * least
    assert rank(problem, hasty).objective > 5 * least


def test_under_an_unlisted_rule_it_cuts_no_periods_and_reports_only_what_the_checker_passes(
    monkeypatch,
):
    problem = problem_from(generate_plant(40, seed=1))
    start, divide = quick_plan(problem), periods.divide
    params = SearchParams(periods=PeriodParams(min_size=1, min_order_spans=0))

    def is_cut():
        cuts = []

        def note_cuts(draft, lengths, shares, direction):
            cuts.extend(shares)
            return divide(draft, lengths, shares, direction)

        monkeypatch.setattr(periods, "divide", note_cuts)
        search.solve(problem, Budget(work=0.1, workers=2), start, ignore, params)
        return bool(cuts)

    def forbid_every_change(problem, plan):
        return audit(problem, plan[1:])

    assert is_cut()
    monkeypatch.setattr(best_draft, "audit", forbid_every_change)
    assert search.solve(problem, Budget(work=0.05), start, ignore).plan is not None
    with a_new_rule():
        assert not is_cut()
        assert search.solve(problem, Budget(work=0.05), start, ignore).plan is None
