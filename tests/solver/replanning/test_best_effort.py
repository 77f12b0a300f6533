"""Always something to run, with as few concessions as can be found."""

import pytest

from batchline.v1.scheduler_service_pb2 import STATUS_INFEASIBLE, STATUS_OPTIMAL
from tests.support.builders import cure_shop, order, windows
from tests.support.replans import (
    GLAZE_JUGS,
    KILNS,
    actual,
    checked,
    conceded,
    kilns,
    next_day,
    replan,
    runs,
)
from tests.support.solving import SOLVERS, solve

BUDGET = {"workLimit": 0.05, "workers": 1}


def best_effort(instance, solver="HEURISTIC"):
    return checked(solve(instance, solver, bestEffort=True, budget=BUDGET))


def test_nothing_is_given_up_where_a_plan_exists():
    firm = kilns({"orders.0.allowLate": False})
    answer = best_effort(firm)
    assert (answer.status, conceded(answer)) == (STATUS_OPTIMAL, [])
    assert answer.metrics == solve(firm).metrics


def test_an_order_that_fits_no_machine_is_left_out_with_its_reason():
    plant = kilns({"items.1.size": 51})
    assert solve(plant).status == STATUS_INFEASIBLE
    answer = best_effort(plant)
    assert conceded(answer) == ["ORDER_LEFT_OUT"]
    assert "size 51" in answer.concessions[0].message
    assert [each.id for each in answer.left_out_orders] == ["T"]
    assert [each.order for each in answer.orders] == ["J"]


@pytest.mark.parametrize("solver", SOLVERS)
def test_as_few_orders_as_possible_are_late(solver):
    # By due date all three would be late, if only a little. With the large one last, only it is.
    orders = [order("large", "part", 3, 29), order("b", "part", 1, 35), order("c", "part", 1, 45)]
    answer = best_effort(cure_shop(orders), solver)
    assert [each.order for each in answer.concessions] == ["large"]
    assert [each.allow_late for each in answer.instance.orders] == [True, False, False]


def test_a_wait_that_has_passed_is_waived_and_the_parts_go_on_soon():
    news = {"actuals": [actual(GLAZE_JUGS, "NOT_STARTED")], "minGain": 0}
    patient = kilns({"orders.0.due": 2000})
    assert replan(patient, 200, **news).status == STATUS_INFEASIBLE
    answer = replan(patient, 200, best_effort=True, **news)
    assert conceded(answer) == ["WAIT_WAIVED"]
    assert "check their quality" in answer.concessions[0].message
    assert answer.instance.orders[0].waived_waits == [1]
    assert 200 <= runs(answer, "J")[0][2] <= 220


def test_with_no_time_left_for_tries_there_is_still_something_to_run(monkeypatch):
    monkeypatch.setattr("batchline_solver.replanning.drafting._SHARE_FOR_TRIES", 1e-9)
    monkeypatch.setattr("batchline_solver.replanning.drafting.Mender.repair", lambda *_: None)
    news = {"actuals": [actual(GLAZE_JUGS, "NOT_STARTED")]}
    answer = replan(kilns({"orders.0.due": 2000}), 200, best_effort=True, **news)
    assert conceded(answer) == ["WAIT_WAIVED"]
    assert runs(answer, "J")[0][2] >= 200


def test_an_order_that_was_left_out_keeps_its_progress():
    dead = kilns({"stages.1.machines.0.downtime": windows((130, 2**31 - 1))})
    answer = replan(dead, 120, best_effort=True)
    assert conceded(answer) == ["ORDER_LEFT_OUT"] * 2
    mended = replan(KILNS, 145, next_day(answer)[1], best_effort=True)
    assert [run[0] for run in runs(mended, "J")] == [1]
