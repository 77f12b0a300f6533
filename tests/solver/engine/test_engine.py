"""What the engine does with a method's word. The methods here are scripted, some to misbehave."""

import subprocess
import sys
import threading
import time

import pytest

from batchline.v1 import scheduler_service_pb2 as service
from batchline_solver import api, bounds
from batchline_solver.engine import incumbent
from batchline_solver.methods import auto, cpsat, heuristic, search
from batchline_solver.methods.contract import Bound, Outcome, Proof
from batchline_solver.model import Batch, Criterion, Lot, Rank
from tests.support.builders import batch, item, machine, order, shop, step
from tests.support.solving import faults, promise_request, solve, solve_request

# One run of 5 ticks, due at 100. A plan that starts at t has the objective 100 - t.
INSTANCE = shop([[machine()]], [item("rib", step(5))], [order("A", "rib", 1, 100)])
LONG_WAIT = 60


def plan_costing(objective):
    return (Batch(0, 100 - objective, 105 - objective, (Lot(0, 0, 1),)),)


def at_least(objective):
    return {Criterion.OBJECTIVE: Bound(objective, "scripted")}


def found(objective, **fields):
    return Outcome("scripted", plan_costing(objective), **fields)


@pytest.fixture
def scripted(monkeypatch):
    """Runs a function in CP-SAT's place, after a heuristic that gives 50 and a bound of 0."""
    monkeypatch.setattr(heuristic, "solve", lambda *_: Outcome("heuristic", plan_costing(50)))
    monkeypatch.setattr(bounds, "lower_bound", lambda *_, **__: Rank(0, 0, 0))

    def run(method, call=None, on_progress=None, instance=INSTANCE, **fields):
        monkeypatch.setattr(cpsat, "solve", method)
        request = solve_request(instance, fields.pop("solver", "CP_SAT"), **fields)
        return api.solve(request, call or api.Call(), on_progress)

    return run


def summary(response):
    status = service.Status.Name(response.status).removeprefix("STATUS_")
    return status, response.metrics.objective, response.lower_bound


def until_expired(problem, budget, start, listener):
    while not budget.expired():
        time.sleep(0.005)
    return Outcome("scripted", start)


@pytest.mark.parametrize(
    ("outcome", "expected"),
    [
        (found(20, bounds=at_least(3)), ("FEASIBLE", 20, 3)),
        (found(5, bounds=at_least(5)), ("OPTIMAL", 5, 5)),
        (found(5, proof=Proof.OPTIMAL), ("OPTIMAL", 5, 5)),
        (found(60), ("FEASIBLE", 50, 0)),
        (Outcome("scripted", bounds=at_least(4)), ("FEASIBLE", 50, 4)),
    ],
)
def test_an_honest_outcome_is_merged_with_the_heuristics(scripted, outcome, expected):
    response = scripted(lambda *_: outcome)
    assert (summary(response), faults(response)) == (expected, [])


@pytest.mark.parametrize(
    "outcome",
    [
        found(4, bounds=at_least(4), proof=Proof.OPTIMAL),  # it ends after the due date
        found(60, bounds=at_least(60), proof=Proof.OPTIMAL),
        Outcome("scripted", bounds=at_least(51)),
        Outcome("scripted", proof=Proof.INFEASIBLE),
    ],
)
def test_a_false_outcome_is_dropped_logged_and_noted(scripted, outcome, caplog):
    response = scripted(lambda *_: outcome)
    assert summary(response) == ("FEASIBLE", 50, 0)
    assert len(faults(response)) == 1
    assert [record.levelname for record in caplog.records] == ["ERROR"]


def test_an_earlier_improvement_stands_in_for_a_broken_last_plan(scripted):
    def method(problem, budget, start, listener):
        listener(found(30))
        listener(found(20))
        return found(4)

    assert summary(scripted(method)) == ("FEASIBLE", 20, 0)


def test_a_method_that_raises_leaves_its_best_plan(scripted):
    def method(problem, budget, start, listener):
        listener(found(20))
        raise RuntimeError

    response = scripted(method)
    assert summary(response) == ("FEASIBLE", 20, 0)
    assert response.stop_reason == service.STOP_REASON_CRASHED
    assert faults(response)


def fail(*_):
    raise RuntimeError


def test_a_method_that_raises_in_the_diagnosis_leaves_the_findings(monkeypatch):
    monkeypatch.setattr(cpsat, "solve", fail)
    rivals = [order(name, "rib", 2, 5) for name in "AB"]
    response = api.solve(solve_request(INSTANCE | {"orders": rivals}, "CP_SAT"))
    assert (response.status, len(faults(response))) == (service.STATUS_INFEASIBLE, 1)
    assert [delay.due for delay in response.diagnosis.delays] == [10]


def promise_behind_a_changeover(on_progress=None):
    """Rib A runs until 5, so the spar ends at 10 at best, which the quick proofs do not see."""
    items = [item("rib", step(5)), item("spar", step(3))]
    instance = shop([[machine()]], items, [order("A", "rib", due=5)], [("rib", "spar", 2, 0)])
    request = promise_request(instance, order("new", "spar", due=None), timeLimit="3000s")
    return api.promise(request, api.Call(may_compile=False), on_progress)


@pytest.mark.parametrize(("broken", "due"), [([cpsat], 10), ([cpsat, heuristic], None)])
def test_a_promise_outlives_methods_that_raise(monkeypatch, broken, due):
    monkeypatch.setattr(search, "is_compiled", lambda: False)
    for module in broken:
        monkeypatch.setattr(module, "solve", fail)
    response = promise_behind_a_changeover()
    assert (response.due if response.HasField("due") else None) == due
    assert response.plan.status != service.STATUS_INFEASIBLE
    assert response.plan.stop_reason == service.STOP_REASON_CRASHED
    assert len(faults(response.plan)) == len(broken)


def test_what_the_progress_callback_raises_stops_a_promise(monkeypatch):
    monkeypatch.setattr(search, "is_compiled", lambda: False)
    monkeypatch.setattr(cpsat, "solve", until_expired)
    with pytest.raises(RuntimeError):
        promise_behind_a_changeover(fail)


def test_a_plan_that_is_later_than_need_be_is_not_optimal_for_meeting_the_bound(scripted):
    late = INSTANCE | {"orders": [order("A", "rib", 1, 10, allowLate=True)]}
    response = scripted(lambda *_: Outcome("scripted", bounds=at_least(5)), instance=late)
    assert (summary(response), response.metrics.tardiness) == (("FEASIBLE", 5, 5), 45)


def test_without_progress_only_the_first_and_the_last_plan_are_checked(scripted, monkeypatch):
    checked, audit = [], incumbent.audit
    monkeypatch.setattr(incumbent, "audit", lambda *given: checked.append(given) or audit(*given))

    def method(problem, budget, start, listener):
        for objective in range(49, 9, -1):
            listener(found(objective))
        return found(9)

    scripted(method)
    assert [plan for _, plan in checked] == [plan_costing(50), plan_costing(9)]


def test_progress_starts_at_once_and_the_end_of_a_burst_follows_by_itself(scripted):
    seen, caught_up = [], threading.Event()

    def on_progress(response):
        seen.append(response)
        if response.metrics.objective == 10:
            caught_up.set()

    def method(problem, budget, start, listener):
        assert [summary(response) for response in seen] == [("FEASIBLE", 50, 0)]
        for objective in range(49, 9, -1):
            listener(found(objective))
        assert caught_up.wait(LONG_WAIT)
        return found(10)

    assert faults(scripted(method, on_progress=on_progress)) == []
    objectives = [response.metrics.objective for response in seen]
    assert objectives == sorted(set(objectives), reverse=True)
    assert len(seen) < 30
    assert all(r.schedule.batches and not r.stop_reason for r in seen)


def test_what_the_progress_callback_raises_stops_the_solve_and_reaches_the_caller(scripted):
    def on_progress(response):
        raise ConnectionError

    with pytest.raises(ConnectionError):
        scripted(until_expired, on_progress=on_progress, budget={"timeLimit": "3000s"})


def test_why_a_solve_stopped(scripted):
    def reason(method, call=None, **budget):
        return service.StopReason.Name(scripted(method, call, budget=budget).stop_reason)

    soon = api.Call(deadline=time.monotonic() + 0.1)
    assert reason(until_expired, soon) == "STOP_REASON_DEADLINE"
    assert reason(until_expired, timeLimit="0.1s") == "STOP_REASON_TIME_LIMIT"
    assert reason(until_expired, api.Call(cancelled=lambda: True)) == "STOP_REASON_CANCELLED"
    assert reason(lambda *_: found(20), workLimit=1) == "STOP_REASON_WORK_LIMIT"
    assert reason(lambda *_: found(20), timeLimit="3000s") == "STOP_REASON_COMPLETED"


def nothing(*_):
    return Outcome("nothing")


@pytest.fixture
def planless(monkeypatch):
    """Solves with `auto`. A method finds nothing, except on the turn given, and notes its seed."""
    monkeypatch.setattr(heuristic, "solve", nothing)
    monkeypatch.setattr(bounds, "lower_bound", lambda *_, **__: Rank(0, 0, 0))
    turns = []

    def run(turn=None, outcome=None, call=None, **budget):
        def method(name):
            def solve(problem, budget, start, listener):
                if problem.orders[0].allow_late:  # the diagnosis is looking for later dates
                    return nothing()
                turns.append((name, budget.seed, start))
                return outcome if len(turns) == turn else nothing()

            return solve

        monkeypatch.setattr(auto, "solve", method("auto"))
        monkeypatch.setattr(cpsat, "solve", method("cp-sat"))
        request = solve_request(INSTANCE, "AUTO", budget=budget)
        return api.solve(request, call or api.Call()), turns

    return run


def test_auto_takes_turns_with_cp_sat_until_there_is_a_plan_and_then_improves_it(planless):
    response, turns = planless(4, found(20), timeLimit="3000s")
    assert (summary(response), response.HasField("diagnosis")) == (("FEASIBLE", 20, 0), False)
    assert turns == [
        ("auto", 0, None),
        ("cp-sat", 1, None),
        ("auto", 2, None),
        ("cp-sat", 3, None),
        ("auto", 3, plan_costing(20)),
    ]


def test_a_proof_on_a_later_turn_is_diagnosed_as_one(planless):
    response, _ = planless(2, Outcome("scripted", proof=Proof.INFEASIBLE), timeLimit="3000s")
    assert response.status == service.STATUS_INFEASIBLE
    assert response.diagnosis.findings
    assert not any("none was ruled out" in each.message for each in response.diagnosis.findings)


def test_only_a_limit_stops_auto_without_a_plan(planless):
    response, turns = planless(workLimit=1)
    assert (response.stop_reason, len(turns)) == (service.STOP_REASON_WORK_LIMIT, 1)
    response, _ = planless(timeLimit="0.3s")
    assert response.stop_reason == service.STOP_REASON_TIME_LIMIT
    assert response.diagnosis.findings
    response, _ = planless(call=api.Call(deadline=time.monotonic() + 0.3))
    assert response.stop_reason == service.STOP_REASON_DEADLINE


def test_the_method_gets_the_budget_less_time_for_the_answer_and_the_best_plan(scripted):
    given = []

    def method(problem, budget, start, listener):
        given.extend([budget, start])
        return found(20)

    call = api.Call(deadline=time.monotonic() + 100)
    scripted(method, call, budget={"timeLimit": "200s", "workers": 3, "seed": 7, "workLimit": 2})
    budget, start = given
    assert call.deadline - 51 < budget.deadline < call.deadline
    assert (budget.workers, budget.seed, budget.work, start) == (3, 7, 2, plan_costing(50))


def test_a_cold_start_has_no_plan_from_the_heuristic(scripted):
    response = scripted(
        lambda _, __, start, ___: found(60 if start is None else 40), coldStart=True
    )
    assert summary(response) == ("FEASIBLE", 60, 0)


def test_a_legal_starting_plan_is_never_made_worse(scripted):
    start = {"batches": [batch("oven", 90, 95, ("A", 0, 1))]}
    response = scripted(lambda *_: found(20), startingPlan=start)
    assert (summary(response), response.method) == (("FEASIBLE", 10, 0), "starting plan")


def test_what_a_stale_starting_plan_has_of_unknown_things_is_dropped():
    instance = INSTANCE | {"objective": {"machineTime": 1}}
    kept = batch("oven", 40, 45, ("A", 0, 1), ("shipped", 0, 1), ("A", 7, 1))
    response = solve(instance, startingPlan={"batches": [kept, batch("sold", 0, 5, ("A", 0, 1))]})
    assert [(b.start, len(b.lots)) for b in response.schedule.batches] == [(40, 1)]


def test_a_starting_plan_from_before_the_origin_moved_goes_by_its_dates():
    instance = INSTANCE | {"objective": {"machineTime": 1}, "clock": {}}
    dates = {"startTime": "1970-01-01T00:30:00Z", "endTime": "1970-01-01T00:35:00Z"}
    start = {"batches": [batch("oven", 40, 45, ("A", 0, 1)) | dates]}
    assert solve(instance, startingPlan=start).schedule.batches[0].start == 30


def test_a_broken_starting_plan_is_planned_anew():
    response = solve(INSTANCE, startingPlan={"batches": [batch("oven", 99, 104, ("A", 0, 1))]})
    assert summary(response) == ("OPTIMAL", 5, 5)
    assert "breaks a rule" in response.notes[0]


def test_compiling_is_announced_and_not_charged_to_the_time_limit(scripted, monkeypatch):
    monkeypatch.setattr(search, "is_compiled", lambda: False)
    monkeypatch.setattr(search, "warm_up", lambda: time.sleep(1.2))
    monkeypatch.setattr(search, "solve", lambda *_: found(20))
    said = []
    call = api.Call(announce=said.append)
    response = scripted(None, call, solver="SEARCH", budget={"timeLimit": "1s"})
    assert response.metrics.objective == 20
    assert [text.split()[0] for text in said] == ["Compiling"]


def test_cp_sat_stands_in_while_another_process_compiles(scripted, monkeypatch):
    monkeypatch.setattr(search, "is_compiled", lambda: False)
    response = scripted(lambda *_: found(20), api.Call(may_compile=False), solver="AUTO")
    assert response.metrics.objective == 20
    assert "CP-SAT stood in" in response.notes[0]


def test_the_heuristic_loads_neither_or_tools_nor_numba():
    program = f"""
import sys
from batchline.v1.scheduler_service_pb2 import SolveRequest
from batchline_solver import api
for due in 100, 4:
    request = SolveRequest.FromString({solve_request(INSTANCE).SerializeToString()!r})
    request.instance.orders[0].due = due
    print(api.solve(request).status)
print(*sorted({{"ortools", "numba", "numpy"}} & set(sys.modules)))
"""
    run = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert run.stdout.split() == [str(service.STATUS_OPTIMAL), str(service.STATUS_INFEASIBLE)]


@pytest.mark.parametrize(
    ("orders", "clock", "last"),
    [
        ("A", None, "tick 2147483647"),
        ("AB", None, "tick 2147483647"),
        ("A", {"unit": "86400s", "origin": "9990-01-01T00:00:00Z"}, "9999-12-02 00:00"),
    ],
)
def test_late_work_that_would_outlast_the_clock_is_told_its_range(orders, clock, last):
    """The orders' batches fit before the end only if one is left out."""
    quantity, release = (100, 0) if clock else (1, 2**31 + 50 - 100 * len(orders))
    late = [order(n, "rib", quantity, release, release=release, allowLate=True) for n in orders]
    instance = shop([[machine(capacity=1)]], [item("rib", step(100))], late, clock=clock)
    response = solve(instance)
    assert not response.HasField("schedule")
    assert any(f"The clock's range ends at {last}," in note for note in response.notes)


def test_an_ordinary_lack_of_time_is_not_blamed_on_the_clock():
    closing = [[machine(available=[{"start": 0, "end": 3}])]]
    response = solve(shop(closing, [item("rib", step(5))], [order("A", "rib", allowLate=True)]))
    assert (response.status, response.notes) == (service.STATUS_INFEASIBLE, [])
