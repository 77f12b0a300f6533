"""A short cut lists the features that it covers, so a new rule cannot make it silently wrong."""

import ast
import re
from pathlib import Path

import pytest

import batchline_solver
from batchline.v1 import scheduler_service_pb2 as service
from batchline.v1.schedule_pb2 import Lot
from batchline_solver import bounds
from batchline_solver.messages import batches, size
from batchline_solver.messages.unknown_fields import has_only
from batchline_solver.model import FLOW_SHOP, SHOP_FLOOR, Feature, Terms, variants
from batchline_solver.model.features import UnlistedFeatureError
from tests.support.builders import changed, paper, problem_from
from tests.support.new_rule import a_new_rule
from tests.support.solving import SOLVERS, faults, solve

SOLVER = Path(batchline_solver.__file__).parent
LINE = paper(4, 2, (3, 4))


@pytest.fixture
def new_rule():
    with a_new_rule():
        yield


def complements(source):
    """The lines that say "every feature but these", which takes in each new one unchecked."""
    nodes = list(ast.walk(ast.parse(source)))
    narrowing = {
        n.right for n in nodes if isinstance(n, ast.BinOp) and isinstance(n.op, ast.BitAnd)
    }
    inverted = [n for n in nodes if isinstance(n, ast.UnaryOp) and isinstance(n.op, ast.Invert)]
    return [
        node.lineno
        for node in inverted
        if node not in narrowing and re.search("Feature|SHOP", ast.unparse(node))
    ]


def test_the_scan_tells_a_complement_from_a_narrowed_list():
    assert complements("A = SHOP_FLOOR & ~Feature.TOOLS\nB = ~Feature.TOOLS") == [2]


def test_no_short_cut_lists_what_it_does_not_cover():
    sources = {path: path.read_text(encoding="utf-8") for path in SOLVER.rglob("*.py")}
    assert not {path: lines for path, text in sources.items() if (lines := complements(text))}


def test_the_shared_sets_of_features_are_closed():
    """A feature added to either would be taken as covered by short cuts that nobody checked."""
    features = list(Feature)
    assert (list(FLOW_SHOP), list(SHOP_FLOOR)) == (features[:10], features[:22])


@pytest.mark.parametrize("solver", SOLVERS)
def test_under_a_new_rule_a_solver_plans_but_claims_nothing(new_rule, solver):
    response = solve(LINE, solver, budget={"workLimit": 0.05, "workers": 1})
    assert (response.status, response.lower_bound) == (service.STATUS_FEASIBLE, 0)
    assert not faults(response)


def test_under_a_new_rule_no_order_is_held_to_end_late(new_rule):
    assert bounds.earliest_completion(problem_from(LINE), 0) == 0


@pytest.mark.parametrize(
    "vary", [lambda p: variants.only_orders(p, [0]), lambda p: variants.with_weights(p, Terms())]
)
def test_under_a_new_rule_a_variant_is_refused(new_rule, vary):
    with pytest.raises(UnlistedFeatureError):
        vary(problem_from(LINE))


def test_under_a_new_rule_calendars_are_laid_out_from_now():
    shifts = [{"days": ["THURSDAY"], "start": "00:00", "end": "08:00"}]
    changes = {"stages[0].machines[0].weeklyShifts": shifts, "orders[0].release": 40_000}
    instance = changed(LINE, changes | {"clock": {}, "orders[0].due": 50_000})
    assert problem_from(instance).machines[0].calendar.open[0].start > 0
    with a_new_rule():
        assert problem_from(instance).machines[0].calendar.open[0].start == 0


def test_short_cuts_in_reading_know_every_field_of_today_and_no_other():
    """When this fails, the short cut is off: see that it can ignore the new field, and list it."""
    assert (batches._MAY_READ_PLAINLY, size._MAY_COUNT_UNREAD) == (True, True)
    assert not has_only(Lot, "order step")
