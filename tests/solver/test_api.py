"""What the responses say: reports, diagnoses, comparisons, evaluations and promises."""

import json
from pathlib import Path

import pytest
from google.protobuf.json_format import MessageToDict, ParseDict
from hypothesis import assume, given

from batchline.v1 import report_pb2
from batchline.v1 import scheduler_service_pb2 as service
from batchline_solver import api
from batchline_solver.engine.methods import Solver
from batchline_solver.messages.comparison import Comparer
from batchline_solver.methods.contract import Budget, ignore
from tests.support.builders import batch, item, machine, order, paper, problem_from, shop, step
from tests.support.solving import SOLVERS, evaluate, faults, promise_request, solve, solve_request
from tests.support.strategies import examples, tiny_instances

RIB = item("rib", step(5))
CLOCK = {"origin": "2027-03-08T00:00:00Z"}
SHOP = json.loads((Path(__file__).parents[2] / "examples/composites-shop.json").read_text())


def test_the_papers_example_with_its_reports():
    response = solve(paper())
    assert (response.status, response.method) == (service.STATUS_OPTIMAL, "heuristic")
    assert response.metrics.objective == response.lower_bound == 5390
    first_machine = [(b.start, b.end, b.setup) for b in response.schedule.batches[:4]]
    assert first_machine == [(87, 107, 0), (108, 128, 1), (129, 149, 1), (150, 170, 1)]
    assert response.orders[0] == report_pb2.OrderReport(
        order="order", start=87, completion=200, due=200
    )
    assert response.machines[0] == report_pb2.MachineReport(
        machine="BPM1",
        stage="s1",
        batches=4,
        machine_time=80,
        setup_time=3,
        utilisation=83 / 113,
        fill=70 / 80,
    )
    assert response.bottleneck == "s1"


def test_use_is_measured_against_open_time_and_closed_time_is_listed():
    hours = {
        "available": [{"start": 0, "end": 10}, {"start": 20, "end": 40}],
        "downtime": [{"start": 5, "end": 6}, {"start": 25, "end": 25}, {"start": 38, "end": 45}],
        "runsUnattended": True,
    }
    instance = shop([[machine(**hours), machine("idle")]], [RIB], [order("A", "rib", 3, 50)])
    runs = [batch("oven", start, start + 5, ("A", 0, 1)) for start in (0, 8, 25)]
    oven, idle = evaluate(instance, runs).machines
    assert [(w.start, w.end) for w in oven.closed] == [(5, 6), (10, 20), (38, 50)]
    # Up to 30 it is open for 19 ticks, and runs on for 3 more after closing.
    assert (oven.utilisation, oven.fill) == (15 / 22, 0.5)
    assert idle == report_pb2.MachineReport(machine="idle", stage="s1")


def test_fixed_batches_come_back_with_their_lots_as_sent():
    fixed = batch("oven", 0, 5, ("B", 0, 1), ("A", 0, 1), ("B", 0, 1))
    orders = [order("A", "rib"), order("B", "rib", 2)]
    (returned,) = solve(shop([[machine()]], [RIB], orders, fixedBatches=[fixed])).schedule.batches
    assert [(lot.order, lot.quantity) for lot in returned.lots] == [("B", 1), ("A", 1), ("B", 1)]


def test_a_late_order_has_a_reason_and_one_on_time_has_none():
    orders = [order("A", "rib", due=3, allowLate=True), order("B", "rib", due=30)]
    late, on_time = solve(shop([[machine()]], [RIB], orders)).orders
    assert (late.lateness, late.late_reason.orders) == (2, ["A"])
    assert late.late_reason.code == report_pb2.FINDING_CODE_DUE_BEFORE_ROUTE_ENDS
    assert not on_time.HasField("late_reason")


def test_a_due_date_that_cannot_be_met_gets_the_earliest_that_can():
    response = solve(paper(due=100) | {"clock": CLOCK})
    assert response.status == service.STATUS_INFEASIBLE
    assert [MessageToDict(delay) for delay in response.diagnosis.delays] == [
        {"order": "order", "delay": "13", "due": 113, "dueTime": "2027-03-08T01:53:00Z"}
    ]


def test_a_part_that_fits_no_machine_is_an_answer_not_an_error():
    response = solve(shop([[machine()]], [RIB | {"size": 3}], [order("A", "rib")]))
    finding = response.diagnosis.findings[0]
    assert finding.code == report_pb2.FINDING_CODE_PART_FITS_NO_MACHINE
    assert (finding.item, finding.stage) == ("rib", "s1")


@examples(40)
@given(tiny_instances())
def test_evaluating_an_answer_gives_the_same_figures(instance):
    answer = solve(instance)
    assume(answer.HasField("schedule"))
    verdict = evaluate(instance, MessageToDict(answer.schedule)["batches"])
    assert verdict.feasible
    for field in "schedule", "metrics", "orders", "machines", "bottleneck":
        assert getattr(verdict, field) == getattr(answer, field)
    assert all(0 <= report.utilisation <= 1 for report in verdict.machines)


def test_evaluate_keeps_the_order_sent_and_names_batch_order_and_machine():
    orders = [order("A", "rib", 2), order("B", "rib")]
    instance = shop([[machine(setup=2)]], [RIB], orders, clock=CLOCK)
    late = {"startTime": "2027-03-08T00:16:00Z", "endTime": "2027-03-08T00:21:00Z"}
    runs = [{"machine": "oven", "lots": [{"order": "A", "quantity": 1}], **late}]
    response = evaluate(instance, [*runs, batch("oven", 0, 5, ("A", 0, 1))])
    assert [(b.start, b.setup) for b in response.schedule.batches] == [(16, 2), (0, 0)]
    assert [report.order for report in response.orders] == ["A"]
    assert [(v.rule, v.HasField("batch"), v.order, v.machine) for v in response.violations] == [
        (report_pb2.RULE_DUE, True, "A", "oven"),
        (report_pb2.RULE_QUANTITY, False, "B", ""),
    ]
    assert not response.feasible


def test_by_default_the_heuristic_is_compared_with_a_cold_cp_sat():
    seen = []
    request = {"instance": paper(7, 2), "budget": {"timeLimit": "120s"}}
    response = api.compare(ParseDict(request, service.CompareRequest()), api.Call(), seen.append)
    assert [result.response.method for result in response.results] == ["heuristic", "cp-sat"]
    for result in response.results:
        assert result.response.status == service.STATUS_OPTIMAL
        assert (result.gap, result.distance_from_best) == (0, 0)
        assert result.progress[-1].objective == result.progress[-1].lower_bound
    assert (len(seen[0].results), seen[-1]) == (1, response)


@pytest.mark.parametrize(
    ("late", "distances"), [(False, [0.25, 0, None]), (True, [0, 0.5, None])], ids=str
)
def test_distance_from_the_best_goes_by_tardiness_where_that_comes_first(late, distances):
    instance = shop([[machine()]], [RIB], [order("A", "rib", allowLate=late)])
    comparer = Comparer(problem_from(instance))
    for metrics in {"objective": 100, "tardiness": 2}, {"objective": 80, "tardiness": 3}, None:
        comparer.enter(service.Contender())
        comparer.record(service.SolveResponse(metrics=metrics, lower_bound=60))
    results = MessageToDict(comparer.response())["results"]
    assert [result.get("distanceFromBest") for result in results] == distances
    assert [result.get("gap") for result in results] == [0.4, 0.25, None]


def promise(instance, new_order, on_progress=None):
    request = promise_request(instance, new_order, timeLimit="120s")
    response = api.promise(request, api.Call(), on_progress)
    assert faults(response.plan) == []
    return response


def test_a_promise_waits_for_the_order_already_taken_and_comes_with_its_plan():
    instance = shop([[machine()]], [RIB], [order("A", "rib", 2, 7)], clock=CLOCK)
    seen = []
    response = promise(instance, order("new", "rib", due=None), seen.append)
    assert (response.due, response.due_lower_bound, response.proven_earliest) == (10, 10, True)
    assert response.due_time.ToJsonString() == "2027-03-08T00:10:00Z"
    assert seen[0].due >= 10
    taken = instance | {"orders": [*instance["orders"], order("new", "rib", due=10)]}
    verdict = evaluate(taken, MessageToDict(response.plan.schedule)["batches"])
    assert (verdict.feasible, verdict.metrics) == (True, response.plan.metrics)


def test_no_date_is_promised_for_a_part_that_fits_no_machine():
    instance = shop([[machine()]], [RIB | {"size": 3}], [])
    response = promise(instance, order("new", "rib", due=None))
    assert not response.HasField("due")
    assert not response.proven_earliest
    assert response.plan.status == service.STATUS_INFEASIBLE
    assert response.plan.diagnosis.findings


DONE = {"fixedBatches": [batch("oven", -5, 0, ("A", 0, 1))]}
NOTHING_TO_PLAN = {
    "no orders": shop([[machine()]], [RIB], []),
    "no orders, on shifts": shop(
        [[machine(weeklyShifts=[{"days": ["MONDAY"], "start": "00:00", "end": "08:00"}])]],
        [RIB],
        [],
        clock=CLOCK,
    ),
    "all fixed": shop([[machine()]], [RIB], [order("A", "rib")], **DONE),
    "all fixed, and late": shop(
        [[machine()]], [RIB], [order("A", "rib", due=-2, allowLate=True)], **DONE
    ),
}


@pytest.mark.parametrize("instance", NOTHING_TO_PLAN.values(), ids=NOTHING_TO_PLAN)
def test_every_call_answers_with_nothing_to_plan(instance):
    fixed = instance.get("fixedBatches", [])
    contenders = [{"solver": f"SOLVER_{solver}"} for solver in SOLVERS]
    contenders.append({"solver": "SOLVER_CP_SAT", "coldStart": True})
    request = ParseDict({"instance": instance, "contenders": contenders}, service.CompareRequest())
    answers = [result.response for result in api.compare(request).results]
    verdict = evaluate(instance, fixed)
    assert verdict.feasible
    for answer in [*answers, api.solve(solve_request(instance), api.Call(), [].append)]:
        assert (answer.status, faults(answer)) == (service.STATUS_OPTIMAL, [])
        assert (len(answer.schedule.batches), answer.metrics) == (len(fixed), verdict.metrics)
    quote = promise(instance, order("new", "rib", due=None))
    assert (quote.due, quote.proven_earliest) == (5, True)


@pytest.mark.parametrize("solver", Solver)
@pytest.mark.parametrize("instance", NOTHING_TO_PLAN.values(), ids=NOTHING_TO_PLAN)
def test_every_method_copes_with_nothing_to_plan(instance, solver):
    """The engine asks none of them, but a promise or a diagnosis may."""
    problem = problem_from(instance)
    for start in None, problem.fixed:
        plan = solver.load()(problem, Budget(work=0.05), start, ignore).plan
        # The search gives a plan only if it has placed something.
        assert plan == (None if solver is Solver.SEARCH else problem.fixed)


def test_on_the_composites_shop_cp_sat_visibly_beats_the_heuristic():
    quick = solve(SHOP)
    exact = solve(SHOP, "CP_SAT", budget={"timeLimit": "300s"})
    assert exact.status == service.STATUS_OPTIMAL
    assert quick.metrics.objective > 1.05 * exact.metrics.objective
