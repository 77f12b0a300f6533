"""An answer says what found its plan and what gave its bounds, and a comparison what decided."""

import pytest
from google.protobuf.json_format import ParseDict
from hypothesis import given
from hypothesis import strategies as st

from batchline.v1 import scheduler_service_pb2 as pb
from batchline_solver import api
from batchline_solver.messages.comparison import Comparer
from batchline_solver.methods import cpsat
from batchline_solver.methods.contract import Bound, Outcome
from batchline_solver.model import Criterion
from tests.support.brute_force import best_rank
from tests.support.builders import (
    LATE_LINE,
    TIED_LINE,
    item,
    machine,
    order,
    paper,
    problem_from,
    shop,
    step,
)
from tests.support.solving import faults, solve, solve_request
from tests.support.strategies import MIXED, examples, tiny_instances

TARDINESS, SHORTFALL, OBJECTIVE = CRITERIA = (
    pb.CRITERION_TARDINESS,
    pb.CRITERION_SHORTFALL,
    pb.CRITERION_OBJECTIVE,
)
AMPLE = {"timeLimit": "120s", "workers": 1}
# One oven and two orders that may be late and have margins, so all three criteria count.
ALL_THREE = shop(
    [[machine(capacity=1)]],
    [item("rib", step(5))],
    [order(name, "rib", due=7, allowLate=True, margin=1) for name in "AB"],
)


def bounds(messages):
    return [(each.criterion, each.value, each.method) for each in messages]


def test_the_finder_and_the_prover_each_get_their_credit():
    answer = solve(TIED_LINE, "CP_SAT", budget=AMPLE)
    assert (answer.status, answer.method) == (pb.STATUS_OPTIMAL, "heuristic")
    assert bounds(answer.bounds) == [(OBJECTIVE, 777, "cp-sat periods")]
    assert answer.started_from == "heuristic"
    assert answer.methods_run == ["heuristic", "cp-sat periods"]


def test_the_heuristic_is_not_credited_with_the_quick_bounds():
    answer = solve(TIED_LINE)
    assert bounds(answer.bounds) == [(OBJECTIVE, answer.lower_bound, "quick bounds")]
    assert (answer.started_from, answer.methods_run) == ("", ["heuristic"])


def test_a_solver_that_was_not_needed_is_not_said_to_have_run():
    answer = solve(paper(), "CP_SAT")
    assert bounds(answer.bounds) == [(OBJECTIVE, 5390, "heuristic")]
    assert (answer.started_from, answer.methods_run) == ("", ["heuristic"])


def test_a_cold_start_starts_from_nothing():
    answer = solve(TIED_LINE, "CP_SAT", coldStart=True, budget=AMPLE)
    assert (answer.started_from, "heuristic" in answer.methods_run) == ("", False)


def test_windows_are_told_from_the_whole_model():
    many = [order(f"o{k}", "BC"[k % 2], 7 + k % 9, 3000 + 40 * k) for k in range(120)]
    answer = solve(TIED_LINE | {"orders": many}, "CP_SAT", budget={"workLimit": 0.05, "workers": 1})
    assert answer.methods_run == ["heuristic", "cp-sat windows"]


def test_tardiness_and_shortfall_get_bounds_where_they_come_first():
    """The second order ends at 10: 3 after its due date, and 4 into its margin."""
    answer = solve(ALL_THREE, "CP_SAT", budget=AMPLE)
    expected = [(TARDINESS, 3), (SHORTFALL, 4), (OBJECTIVE, 7 + 5)]
    assert [(each.criterion, each.value) for each in answer.bounds] == expected


@pytest.mark.parametrize(("claim", "is_false"), [(85, False), (10_000, True)])
def test_a_method_s_bound_on_tardiness_is_shown_unless_a_plan_beats_it(
    monkeypatch, claim, is_false
):
    outcome = Outcome("cp-sat", bounds={Criterion.TARDINESS: Bound(claim, "cp-sat")})
    monkeypatch.setattr(cpsat, "solve", lambda *_: outcome)
    answer = api.solve(solve_request(LATE_LINE, "CP_SAT"))
    assert len(faults(answer)) == is_false
    assert (bounds(answer.bounds)[0] == (TARDINESS, claim, "cp-sat")) != is_false


@examples(12)
@given(tiny_instances(MIXED), st.sampled_from(["HEURISTIC", "CP_SAT"]))
def test_no_bound_is_above_the_best_plan_and_optimal_means_that_all_are_met(instance, solver):
    late = [each | {"allowLate": True, "margin": 1} for each in instance["orders"]]
    instance = instance | {"orders": late, "objective": {}}
    answer = solve(instance, solver, budget={"workLimit": 0.02, "workers": 1})
    assert [each.criterion for each in answer.bounds] == list(CRITERIA)
    values = [each.value for each in answer.bounds]
    if (best := best_rank(problem_from(instance))) is not None:
        assert all(value <= least for value, least in zip(values, best, strict=True))
    if answer.HasField("metrics"):
        own = [answer.metrics.tardiness, answer.metrics.shortfall, answer.metrics.objective]
        assert (answer.status == pb.STATUS_OPTIMAL) == (values == own)


def test_a_plan_that_another_solver_proves_has_no_gap_to_the_best_bound():
    request = ParseDict({"instance": TIED_LINE, "budget": AMPLE}, pb.CompareRequest())
    response = api.compare(request)
    heuristic, exact = response.results
    assert bounds(response.best_bounds) == [(OBJECTIVE, 777, "cp-sat periods")]
    assert heuristic.gap == (777 - heuristic.response.lower_bound) / 777 > 0
    assert heuristic.HasField("gap_to_best_bound")
    assert (heuristic.gap_to_best_bound, heuristic.rank, exact.rank) == (0, 1, 1)


def compared(*answers):
    """Each answer is a plan's three criteria, or None, and its three bounds."""
    comparer = Comparer(problem_from(ALL_THREE))
    for rank, least in answers:
        metrics = rank and dict(zip(["tardiness", "shortfall", "objective"], rank, strict=True))
        own = [{"criterion": c, "value": n} for c, n in zip(CRITERIA, least, strict=True)]
        comparer.enter(pb.Contender())
        comparer.record(pb.SolveResponse(metrics=metrics, bounds=own, lower_bound=least[-1]))
    return comparer.response()


def test_each_plan_is_measured_in_the_first_criterion_that_tells():
    """The cheapest plan is the worst, and is below the bound on the objective."""
    results = compared(
        ((8, 0, 10), (0, 0, 10)),
        ((4, 10, 50), (4, 0, 40)),
        ((4, 5, 100), (0, 5, 0)),
        ((4, 5, 80), (0, 0, 0)),
        ((4, 5, 80), (0, 0, 0)),
        (None, (0, 0, 60)),
    ).results
    assert [(each.rank, each.decided_by, each.distance_from_best) for each in results] == [
        (5, TARDINESS, 1), (4, SHORTFALL, 1), (3, OBJECTIVE, 0.25), (1, 0, 0), (1, 0, 0), (0, 0, 0),
    ]  # fmt: skip
    assert [(each.gap_criterion, each.gap_to_best_bound) for each in results[:4]] == [
        (TARDINESS, 0.5), (SHORTFALL, 0.5), (OBJECTIVE, 0.4), (OBJECTIVE, 0.25),
    ]  # fmt: skip
    assert not results[-1].HasField("gap_to_best_bound")
