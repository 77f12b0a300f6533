"""Always something to run, with as few concessions as can be found."""

import pytest
from google.protobuf.json_format import MessageToDict

from batchline.v1.scheduler_service_pb2 import STATUS_INFEASIBLE, STATUS_OPTIMAL
from batchline_solver import api
from batchline_solver.replanning import first_plan
from batchline_solver.replanning.parameters import TimeParams
from tests.support.builders import (
    batch,
    cure_shop,
    item,
    machine,
    order,
    resource,
    shop,
    step,
    windows,
)
from tests.support.new_rule import a_new_rule
from tests.support.replans import (
    GLAZE_JUGS,
    KILNS,
    actual,
    checked,
    conceded,
    kilns,
    next_day,
    plan_of,
    progress,
    replan,
    replan_request,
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
    monkeypatch.setattr(first_plan, "TIME", TimeParams(tries_share=1e-12))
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


def test_an_order_is_left_out_with_the_crew_that_is_never_there_for_its_setup():
    line = machine(
        initialRecipe="green", available=windows((0, 50)), setupNeeds=[{"resource": "fitter"}]
    )
    plant = shop(
        [[line]],
        [item("green", step(5)), item("grey", step(5))],
        [order("A", "green"), order("B", "grey")],
        [("green", "grey", 2, 0)],
        resources=[resource("fitter", available=windows((60, 70)))],
    )
    [concession] = best_effort(plant).concessions
    assert concession.order == "B"
    assert "fitter" in concession.message


@pytest.mark.parametrize("limit", ["0.000001s", "600s"])
def test_a_wait_that_the_setup_outlasts_does_not_use_up_the_time(limit):
    # Once its second machine is down, the part has its own setup of 5 in a wait of 0.
    route = item("rib", step(10), step(10, maxWait=0))
    plant = shop(
        [[machine("a", setup=5), machine("b", setup=5)]],
        [route],
        [order("A", "rib", due=200), order("B", "rib", due=900)],
    )
    plan = plan_of(
        plant,
        [
            batch("a", 0, 10, ("A", 0, 1)),
            batch("b", 10, 20, ("A", 1, 1)),
            batch("a", 50, 60, ("B", 0, 1)),
            batch("b", 60, 70, ("B", 1, 1)),
        ],
    )
    plant["stages"][0]["machines"][1]["downtime"] = windows((5, 2**31 - 1))
    request = replan_request(plant, 5, plan, best_effort=True, minGain=1)
    request.budget.time_limit.FromJsonString(limit)
    answer = checked(api.replan(request).response)
    assert conceded(answer) == ["ORDER_LEFT_OUT", "WAIT_WAIVED"]
    assert "wait limit" in answer.concessions[0].message
    assert runs(answer, "A")[1] == (1, "a", 15, 1)


def test_the_last_resort_on_long_routes_passes_the_delay_on(monkeypatch):
    route = item(
        "rib", *(step(3, f"s{1 + k % 2}", **{"maxWait": 9} if k else {}) for k in range(40))
    )
    orders = [order(f"o{n}", "rib", due=500, allowLate=True) for n in range(3)]
    plant = shop([[machine("a", 1)], [machine("b", 1)]], [route], orders)
    plan = solve(plant).schedule
    now = min(each.start for each in plan.batches if each.machine == "b")
    plant["stages"][1]["machines"][0]["downtime"] = windows((now, now + 20))
    monkeypatch.setattr(first_plan, "TIME", TimeParams(tries_share=1e-12))
    answer = replan(plant, now, MessageToDict(plan), best_effort=True, minGain=1)
    assert conceded(answer) == ["WAIT_WAIVED"]
    assert answer.metrics.makespan <= max(each.end for each in plan.batches) + 20


@pytest.mark.parametrize(("now", "start"), [(10, 45), (15, 45), (25, 55)])
def test_the_changeover_after_a_load_that_is_left_out_is_kept(now, start):
    items = [item("a", step(5)), item("x", step(10), step(1, "s2", size=9))]
    orders = [order("A", "a", 2, due=5, allowLate=True), order("X", "x", due=99)]
    fixed = [batch("oven", 0, 5, ("A", 0, 1)), batch("oven", 5, 15, ("X", 0, 1))]
    stages = [[machine(capacity=1)], [machine("press")]]
    answer = best_effort(
        shop(stages, items, orders, [("x", "a", 30, 0)], now=now, fixedBatches=fixed)
    )
    assert conceded(answer) == ["ORDER_LEFT_OUT"]
    assert [(each.start, each.setup) for each in answer.schedule.batches] == [(start, 30)]
    assert progress(answer, "A") == [(1, 1, 5)]


def test_under_a_new_rule_dates_are_conceded_but_no_order_is_dropped():
    with a_new_rule():
        late = best_effort(cure_shop([order("A", "part", due=10), order("B", "part", due=10)]))
        too_large = best_effort(cure_shop([order("A", "part")], size=2))
    assert conceded(late) == ["ORDER_LATE"]
    assert not too_large.HasField("schedule")
    assert too_large.diagnosis.findings
