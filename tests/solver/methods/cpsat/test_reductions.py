"""Groups, filled steps and periods lose no plan, and stand aside where a rule breaks them."""

import itertools
import random
from collections import Counter

import pytest

from batchline_solver.methods import cpsat, heuristic
from batchline_solver.methods.best_known import BestKnown
from batchline_solver.methods.contract import Budget, Proof, ignore
from batchline_solver.methods.cpsat import horizon, periods
from batchline_solver.methods.cpsat.budget import RunningBudget
from batchline_solver.methods.cpsat.exact_scope import exact_scope
from batchline_solver.methods.cpsat.formulation import Formulation
from batchline_solver.methods.cpsat.full_model import solve_full_model
from batchline_solver.methods.cpsat.params import PeriodParams
from batchline_solver.model import SHOP_FLOOR
from tests.support.brute_force import best_rank
from tests.support.builders import item, machine, order, problem_from, resource, shop, step, windows
from tests.support.full_model import model_alone, proven_rank
from tests.support.new_rule import a_new_rule
from tests.support.shop_rules import SHOP_RULES
from tests.support.solving import rank
from tests.support.strategies import MIXED, alike_instance


@pytest.fixture
def tiny_clusters(monkeypatch):
    """Even two orders with different deadlines are then solved apart first."""
    monkeypatch.setattr(periods, "PERIOD", PeriodParams(small_cluster=1))


def scope_of(problem, start=None):
    ends = horizon.last_ends(problem, rank(problem, start) if start else None)
    return exact_scope(problem, dict(enumerate(ends)))


def by_periods(problem, start=None):
    """None if periods decline the problem."""
    best = BestKnown(problem, start, ignore, "cp-sat")
    if not (search := periods.periods_of(best, 100)):
        return None
    search.run(RunningBudget(Budget(work=20)))
    solve_full_model(best, RunningBudget(Budget(work=20)), search.cuts())
    return best.outcome()


def assert_finds(problem, outcome, best):
    assert (None if outcome.plan is None else rank(problem, outcome.plan)) == best
    if best is not None:
        assert outcome.proof is not Proof.INFEASIBLE
        assert outcome.lower_bound <= best.objective


def hold_to_brute_force(rules, count):
    """Returns how often each reduction was used."""
    drawn = (alike_instance(random.Random(f"{rules} {n}"), *rules) for n in itertools.count())
    small = (each for each in map(problem_from, drawn) if len(each.machines) < 3)
    used = Counter()
    if MIXED in rules:  # most mixes have some rule that turns the reductions off
        small = (each for each in small if each.features in SHOP_FLOOR)
    for problem in itertools.islice(small, count):
        best = best_rank(problem)
        start = heuristic.solve(problem, Budget(), None, ignore).plan
        assert_finds(problem, model_alone(problem, start), best)
        if outcome := by_periods(problem, start):
            assert_finds(problem, outcome, best)
        groups = scope_of(problem, start).free
        used["groups"] += any(len(group.orders) > 1 for group in groups)
        used["filling"] += any(group.filled for group in groups)
        used["periods"] += outcome is not None
    return used


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rules", "count"),
    [
        ((), 25),
        pytest.param((), 120, marks=pytest.mark.slow),
        pytest.param((MIXED,), 100, marks=pytest.mark.slow),
    ],
)
def test_with_every_reduction_the_model_finds_what_brute_force_finds(tiny_clusters, rules, count):
    used = hold_to_brute_force(rules, count)
    assert min(used[name] for name in ("groups", "filling", "periods")) >= count / 12


@pytest.mark.slow
@pytest.mark.parametrize("rule", SHOP_RULES)
def test_it_does_so_under_each_rule(tiny_clusters, rule):
    uses = hold_to_brute_force((rule,), 20).total()
    turning_off = (
        "pauses",
        "start_within",
        "lead_time",
        "inputs",
        "storage",
        "batch_costs",
        "tariffs",
    )
    assert uses >= 3 or rule in turning_off


@pytest.mark.parametrize("seed", range(20))
def test_any_plan_can_be_written_in_the_model_at_no_more_cost(seed):
    drawn = (alike_instance(random.Random(f"{seed} {n}"), scale=3) for n in itertools.count())
    for problem in map(problem_from, drawn):
        if plan := heuristic.solve(problem, Budget(work=0.02), None, ignore).plan:
            break
    scope = scope_of(problem, plan)
    formulation = Formulation(horizon.opened_when_unknown(problem), scope, RunningBudget(Budget()))
    solution = formulation.start_from(plan)
    assert rank(problem, tuple(formulation.batches(solution))) <= rank(problem, plan)


def line(scale=1, **machine_fields):
    """Six orders of two items on three unlike machines. The dates are too near to be apart."""
    stages = [[machine(f"m{size}", size * scale, setup=1, **machine_fields)] for size in (7, 5, 6)]
    items = [
        item(name, *(step(ticks, f"s{k}") for k, ticks in enumerate(times, 1)))
        for name, times in (("x", (4, 9, 3)), ("y", (8, 2, 6)))
    ]
    book = [
        ("x", 8, 200),
        ("y", 4, 200),
        ("y", 7, 220),
        ("x", 3, 220),
        ("x", 6, 245),
        ("y", 5, 245),
    ]
    orders = [order(f"o{n}", name, parts * scale, due) for n, (name, parts, due) in enumerate(book)]
    return shop(stages, items, orders)


def sublots(instance):
    return [[len(each) for each in g.sublots] for g in scope_of(problem_from(instance)).free]


def test_sublots_end_only_at_full_batches_and_at_deadlines():
    # From the back, the last step may cut at 6; the one before also at 5; the first also at 7.
    instance = line() | {"orders": [order("o", "x", 8, 200)]}
    (group,) = scope_of(problem_from(instance)).free
    assert group.sublots == ((1, 1, 1, 5), (2, 1, 5), (2, 6))


def test_the_model_does_not_grow_with_the_scale_of_the_quantities():
    assert sublots(line(10**6)) == sublots(line())
    small, large = (cpsat.solve(problem_from(line(n)), Budget(), None, ignore) for n in (1, 10**6))
    assert small.proof is large.proof is Proof.OPTIMAL
    assert large.lower_bound == 10**6 * small.lower_bound


def test_rules_that_do_not_bind_leave_the_model_as_small():
    instance = line(available=windows((0, 999)), downtime=windows((3, 5)))
    for stage in instance["stages"]:
        pairs = itertools.product("xy", repeat=2)
        stage["changeovers"] = [{"fromRecipe": a, "toRecipe": b, "duration": 1} for a, b in pairs]
    for each in instance["orders"]:
        each["release"] = 0
    instance["items"][0]["route"][1]["maxWait"] = 500
    assert sublots(instance) == sublots(line())


def test_orders_that_may_be_late_are_grouped_once_a_plan_shows_that_none_need_be():
    instance = line()
    for each in instance["orders"]:
        each["allowLate"] = True
    problem = problem_from(instance)
    plan = heuristic.solve(problem, Budget(), None, ignore).plan
    assert (len(scope_of(problem).free), len(scope_of(problem, plan).free)) == (6, 2)


def test_under_an_unlisted_rule_nothing_is_reduced():
    with a_new_rule():
        assert sublots(line()) == [[parts] * 3 for parts in (8, 4, 7, 3, 6, 5)]
        assert by_periods(problem_from(line())) is None


def test_periods_alone_raise_the_bound_above_the_quick_one():
    problem = problem_from(line())
    best = BestKnown(problem, None, ignore, "cp-sat")
    quick = best.take_quick_bounds().objective
    periods.periods_of(best, 10).run(RunningBudget(Budget()))
    assert quick < best.outcome().lower_bound <= proven_rank(problem).objective


OVEN = [[machine("a", 3)]]
TWO_OVENS = [[machine("a", 3)], [machine("b", 3)]]
# In each of these the best plan leaves room in a later batch, or lets a later order go first.
TRAPS = {
    "a minimum load keeps parts behind": shop(
        [[machine("a", 3, minLoad=2)]], [item("x", step(1))], [order("o", "x", 4, 9)]
    ),
    "time per part makes a fuller batch longer": shop(
        OVEN, [item("x", step(0, durationPerPart=1))], [order("o", "x", 3, 9)]
    ),
    "a part cannot wait for the next batch": shop(
        [[machine("a", 1)], [machine("b", 2)]],
        [item("x", step(1), step(1, "s2", maxWait=0))],
        [order("o", "x", 2, 9)],
    ),
    "one mould serves the parts in turn": shop(
        OVEN,
        [item("x", step(1), tools=[{"resource": "mould"}])],
        [order("o", "x", 2, 9)],
        resources=[resource("mould")],
    ),
    "another item takes the room": shop(
        OVEN,
        [item("x", step(1, recipe="r")), item("y", step(1, recipe="r"), holdingCost=5)],
        [order("o", "x", 3, 9), order("p", "y", 1, 9)],
    ),
    "a small batch spares a long changeover": shop(
        [[machine("a", 3, initialRecipe="y")]],
        [item("x", step(1)), item("y", step(1), holdingCost=9), item("z", step(1))],
        [order("o", "x", 2, 6), order("p", "z", 1, 2), order("q", "y", 1, 4)],
        changeovers=[("y", "z", 9, 0), ("z", "y", 9, 0)],
    ),
    "a slow machine starts first and ends last": shop(
        [[machine("slow", 2), machine("fast", 1)]],
        [item("x", step(4, machineDurations={"fast": 1}))],
        [order("o", "x", 1, 2), order("p", "x", 4, 4)],
    ),
    "the order released last is due first": shop(
        TWO_OVENS,
        [item("x", step(1), step(1, "s2"))],
        [order("o", "x", 1, 9), order("p", "x", 1, 6, release=4), order("q", "x", 3, 7)],
    ),
    "a later order matters more": shop(
        [[machine("a", 1)]],
        [item("x", step(2))],
        [order("o", "x", 1, 1, allowLate=True), order("p", "x", 1, 2, allowLate=True, priority=9)],
    ),
    "orders that run alone cannot share": shop(
        OVEN, [item("x", step(1, alone=True))], [order("o", "x", 1, 9), order("p", "x", 1, 9)]
    ),
    "the quick bound counts a mould that periods leave out": shop(
        OVEN,
        [item("x", step(3), tools=[{"resource": "mould"}])],
        [order("o", "x", 2, 19), order("p", "x", 2, 12)],
        resources=[resource("mould")],
    ),
}


@pytest.mark.parametrize("name", TRAPS)
def test_a_reduction_stands_aside_where_it_would_lose_the_best_plan(tiny_clusters, name):
    problem = problem_from(TRAPS[name])
    best = best_rank(problem)
    assert best is not None
    assert proven_rank(problem) == best
    if outcome := by_periods(problem):
        assert_finds(problem, outcome, best)
