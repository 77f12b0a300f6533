"""The terminal, the page and the board say the same about who found a plan and who is best."""

import html
import re
from functools import cache

import pytest

from batchline.v1 import scheduler_service_pb2 as pb
from batchline_client import terminal
from batchline_files import reports
from batchline_files.presentation.comparison import ComparisonTable
from batchline_files.presentation.provenance import credits, standing
from batchline_files.presentation.summary import scores
from batchline_plant.board.plans import how_made
from tests.client.test_terminal import shown
from tests.support.answers import compared, solved
from tests.support.builders import LATE_LINE, TIED_LINE, instance_from
from tests.support.solving import solve

TARDINESS, OBJECTIVE = pb.CRITERION_TARDINESS, pb.CRITERION_OBJECTIVE
TIED, LATE = instance_from(TIED_LINE), instance_from(LATE_LINE)


@pytest.fixture
def both_views(tmp_path):
    """The words of the terminal and of the page."""

    def words(view, instance, answer):
        (tmp_path / "page.html").write_bytes(reports.html_bytes(instance, answer))
        body = (tmp_path / "page.html").read_text().partition("<main>")[2].partition("</main>")[0]
        page = html.unescape(re.sub("<[^>]*>", " ", body))
        return [" ".join(text.split()) for text in (shown(view, instance, answer), page)]

    return words


def answer(tardiness, objective, method, least=(80, 7000), provers=("cp-sat", "quick bounds")):
    """The heuristic's answer, with other figures and labels."""
    made = pb.SolveResponse()
    made.CopyFrom(late_plan())
    made.metrics.tardiness, made.metrics.objective, made.method = tardiness, objective, method
    for bound, value, prover in zip(made.bounds, least, provers, strict=True):
        bound.value, bound.method = value, prover
    made.lower_bound = least[-1]
    return made


@cache
def late_plan():
    return solved(LATE)


def test_all_three_name_the_finder_and_the_prover(both_views):
    proven = solve(TIED_LINE, "CP_SAT", budget={"timeLimit": "120s"})
    board = how_made(proven)
    for text in *both_views(terminal.add_answer, TIED, proven), board:
        assert "found by the heuristic, proven by CP-SAT, in" in text


def test_a_tie_is_called_a_tie_and_has_no_gap(both_views):
    for text in both_views(terminal.add_comparison, TIED, compared(TIED)):
        assert "heuristic feasible 1 (tie) 777 0.0%" in text
        assert "A tie between heuristic and cp-sat (cold start)." in text


def test_a_comparison_says_that_tardiness_decided_and_bounds_it(both_views):
    best, cheap = answer(88, 7648, "search"), answer(110, 6000, "heuristic", (10, 6000))
    gaps = {"gap_criterion": TARDINESS, "gap_to_best_bound": 3 / 11}
    behind = {"rank": 2, "decided_by": TARDINESS, "distance_from_best": 0.25, **gaps}
    results = [
        pb.Comparison(contender={"solver": pb.SOLVER_HEURISTIC}, response=cheap, **behind),
        pb.Comparison(contender={"solver": pb.SOLVER_SEARCH}, response=best, rank=1),
    ]
    comparison = pb.CompareResponse(results=results, best_bounds=best.bounds)
    for text in both_views(terminal.add_comparison, LATE, comparison):
        assert "Rank Tardiness Objective Gap" in text
        assert "heuristic feasible 2 110 (+25.0%) 6000 27.3% in tardiness" in text
        assert "best bound 80 7000" in text
        assert "The best is search: tardiness decided." in text
        assert "covers only plans with the least tardiness" in text


@pytest.mark.parametrize(
    ("ran", "started_from", "said"),
    [
        (["cp-sat"], "", []),
        (["heuristic", "cp-sat"], "heuristic", ["CP-SAT started from the heuristic's plan"]),
        (["cp-sat windows"], "", ["CP-SAT solved windows rather than the whole model"]),
        (["cp-sat", "cp-sat windows"], "", ["CP-SAT solved windows as well as the whole model"]),
        (["cp-sat buckets"], "", ["CP-SAT solved buckets rather than the whole model"]),
        (
            ["cp-sat windows", "cp-sat periods"],
            "",
            ["CP-SAT solved periods and windows rather than the whole model"],
        ),
        (["heuristic"], "heuristic", ["CP-SAT did not run"]),
    ],
)
def test_a_comparison_says_how_cp_sat_ran(ran, started_from, said):
    response = answer(88, 7648, "heuristic")
    response.methods_run[:], response.started_from = ran, started_from
    result = pb.Comparison(contender={"solver": pb.SOLVER_CP_SAT}, response=response)
    [remark] = ComparisonTable(LATE, pb.CompareResponse(results=[result])).remarks
    assert remark.rstrip(".").split("; ")[1:] == said


@pytest.mark.parametrize(
    ("method", "provers", "said"),
    [
        ("cp-sat", ("", "cp-sat"), "found and bounded by CP-SAT"),
        ("search", ("", ""), "found by the search"),
        ("starting plan", ("", "cp-sat"), "taken from the starting plan, bounded by CP-SAT"),
        ("tabu", ("cp-sat", "heuristic"), "found by tabu, bounded by CP-SAT and the heuristic"),
    ],
)
def test_credit_goes_where_it_is_due(method, provers, said):
    assert credits(answer(88, 7648, method, provers=provers)) == said


def test_one_plan_shows_its_bound_on_tardiness_and_what_the_other_bound_covers():
    late = answer(88, 7000, "search", provers=("cp-sat", "cp-sat"))
    assert [figure[:3] for figure in scores(LATE, late)] == [
        ("Tardiness", "88", "the best is at least 80, by CP-SAT"),
        ("Objective", "7000", "the best with the least tardiness is at least 7000, by CP-SAT"),
    ]
    assert standing(late).startswith("tardiness 88, bound 80, gap 9.1%")


def test_a_comparison_from_an_earlier_release_is_still_shown(both_views):
    old = [answer(110, 6000, "heuristic"), answer(88, 7648, "search")]
    for response in old:
        response.ClearField("bounds")
    results = [
        pb.Comparison(contender={"solver": solver}, response=response, distance_from_best=distance)
        for solver, response, distance in zip(
            [pb.SOLVER_HEURISTIC, pb.SOLVER_SEARCH], old, [0.25, 0], strict=True
        )
    ]
    for text in both_views(terminal.add_comparison, LATE, pb.CompareResponse(results=results)):
        assert "heuristic feasible 110 6000" in text
        assert "The best is search." in text
        assert "did not run" not in text
