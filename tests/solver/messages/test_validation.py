import math
import pickle

import pytest
from google.protobuf.json_format import ParseDict
from hypothesis import given
from hypothesis import strategies as st

from batchline.field_errors import MOST_ERRORS, InvalidInputError
from batchline.v1 import scheduler_service_pb2 as service
from batchline_solver import api
from batchline_solver.engine.limits import LimitExceededError, Limits
from batchline_solver.messages.batches import BatchReader
from tests.support.builders import (
    batch,
    changed,
    item,
    machine,
    order,
    paper,
    problem_from,
    shop,
    step,
)
from tests.support.solving import evaluate, solve, solve_request
from tests.support.strategies import examples

DATE = "2027-03-08T00:00:00Z"
SHIFT = {"days": ["MONDAY"], "start": "06:00", "end": "14:00"}
GOOD = shop(
    [[machine("oven", available=[{"start": 0, "end": 99}])], [machine("press")]],
    [item("rib", step(5), step(3, "s2")), item("spar", step(4))],
    [order("WO-1001", "rib", 2), order("WO-1002", "spar")],
    changeovers=[("rib", "spar", 1, 1), ("spar", "rib", 1, 1)],
    fixedBatches=[batch("oven", 0, 5, ("WO-1001", 0, 2))],
    objective={"makespan": 1},
)
OVEN = "stages[0].machines[0]"
STEP = "items[0].route[1]"
FIXED = "fixedBatches[0]"


def refusal(request, limits=None):
    with pytest.raises(InvalidInputError) as caught:
        api.validate(request, limits or Limits())
    return caught.value


def problems(request):
    return [(error.field, error.reason) for error in refusal(request).errors]


def test_the_instance_that_the_other_tests_spoil_is_good():
    response = solve(GOOD, validateOnly=True)
    assert response == service.SolveResponse()


@pytest.mark.parametrize(
    ("path", "value", "reason"),
    [
        (f"{OVEN}.capacity", 0, "OUT_OF_RANGE"),
        (f"{OVEN}.setup", -1, "OUT_OF_RANGE"),
        (f"{OVEN}.available[0].end", -1, "OUT_OF_RANGE"),
        (f"{OVEN}.weeklyShifts", [SHIFT], "CLOCK_REQUIRED"),
        ("stages[1].machines[0].id", "oven", "DUPLICATE_ID"),
        ("stages[1].machines[0].id", "", "REQUIRED"),
        ("stages[1].machines[0].id", "x" * 501, "OUT_OF_RANGE"),
        ("stages[1].machines", [], "REQUIRED"),
        ("stages[0].changeovers[0].fromRecipe", "", "REQUIRED"),
        ("stages[0].changeovers[0].duration", -1, "OUT_OF_RANGE"),
        ("stages[0].changeovers[0].cost", -1, "OUT_OF_RANGE"),
        ("stages[0].changeovers[1]", {"fromRecipe": "rib", "toRecipe": "spar"}, "DUPLICATE_ID"),
        ("items[0].size", 0, "OUT_OF_RANGE"),
        ("items[0].holdingCost", -1, "OUT_OF_RANGE"),
        ("items[0].route", [], "REQUIRED"),
        (f"{STEP}.stage", "s3", "UNKNOWN_ID"),
        (f"{STEP}.duration", 0, "OUT_OF_RANGE"),
        (f"{STEP}.maxDuration", 0, "OUT_OF_RANGE"),
        (f"{STEP}.minWait", -1, "OUT_OF_RANGE"),
        (f"{STEP}.maxWait", -1, "OUT_OF_RANGE"),
        ("orders[1].id", "WO-1001", "DUPLICATE_ID"),
        ("orders[0].item", "ribs", "UNKNOWN_ID"),
        ("orders[1].quantity", 0, "OUT_OF_RANGE"),
        ("orders[0].due", None, "REQUIRED"),
        ("orders[0].releaseTime", DATE, "CLOCK_REQUIRED"),
        ("orders[0].priority", -1, "OUT_OF_RANGE"),
        ("objective.makespan", -1, "OUT_OF_RANGE"),
        ("objective", {"makespan": 2**59}, "OVERFLOW"),
        ("nowTime", DATE, "CLOCK_REQUIRED"),
        (f"{FIXED}.machine", "kiln", "UNKNOWN_ID"),
        (f"{FIXED}.start", None, "REQUIRED"),
        (f"{FIXED}.end", -1, "OUT_OF_RANGE"),
        (f"{FIXED}.lots", [], "REQUIRED"),
        (f"{FIXED}.lots[0].order", "WO-1", "UNKNOWN_ID"),
        (f"{FIXED}.lots[0].step", 2, "OUT_OF_RANGE"),
        (f"{FIXED}.lots[0].quantity", 0, "OUT_OF_RANGE"),
        (f"{FIXED}.lots", [{"order": "WO-1001", "quantity": 3}], "FIXED_QUANTITY_EXCEEDED"),
        (f"{FIXED}.lots", [{"order": "WO-1001", "step": 1, "quantity": 1}], "WRONG_STAGE"),
    ],
)
def test_one_bad_field_is_one_error_at_that_field(path, value, reason):
    assert problems(solve_request(changed(GOOD, {path: value}))) == [(f"instance.{path}", reason)]


@pytest.mark.parametrize(
    ("changes", "path", "reason"),
    [
        ({f"{STEP}.machines": ["oven"]}, f"{STEP}.machines[0]", "WRONG_STAGE"),
        ({f"{STEP}.machineDurations": {"x": 1}}, f'{STEP}.machineDurations["x"]', "UNKNOWN_ID"),
        (
            {f"{STEP}.machineDurations": {"press": 0}},
            f'{STEP}.machineDurations["press"]',
            "OUT_OF_RANGE",
        ),
        ({f"{STEP}.minWait": 3, f"{STEP}.maxWait": 2}, f"{STEP}.maxWait", "OUT_OF_RANGE"),
        ({"clock": {"unit": "0s"}}, "clock.unit", "OUT_OF_RANGE"),
        ({"clock": {"unit": "0.0015s"}}, "clock.unit", "OUT_OF_RANGE"),
        ({"clock": {"timeZone": "Europe"}}, "clock.timeZone", "UNKNOWN_TIME_ZONE"),
        ({"clock": {"timeZone": "../UTC"}}, "clock.timeZone", "UNKNOWN_TIME_ZONE"),
        ({"clock": {"timeZone": "x" * 5000}}, "clock.timeZone", "UNKNOWN_TIME_ZONE"),
        ({"clock": {"unit": "0.001s"}, "nowTime": DATE}, "nowTime", "OVERFLOW"),
        ({"clock": {"unit": "86400s"}, "now": 3_000_000}, "now", "OVERFLOW"),
        ({"clock": {}, f"{FIXED}.endTime": DATE}, f"{FIXED}.endTime", "CONFLICTING_FIELDS"),
        (
            {"clock": {}, f"{OVEN}.weeklyShifts": [SHIFT | {"end": "24:01"}]},
            f"{OVEN}.weeklyShifts[0].end",
            "INVALID_TIME_OF_DAY",
        ),
        (
            {"clock": {}, f"{OVEN}.weeklyShifts": [SHIFT | {"days": [9]}]},
            f"{OVEN}.weeklyShifts[0].days[0]",
            "UNKNOWN_ENUM_VALUE",
        ),
        (
            {"items[1].holdingCost": 2**31 - 1, "orders[1].due": 2**31 - 1},
            "orders",
            "OVERFLOW",
        ),
    ],
)
def test_fields_that_do_not_go_together(changes, path, reason):
    assert problems(solve_request(changed(GOOD, changes))) == [(f"instance.{path}", reason)]


@pytest.mark.parametrize(
    ("second", "path", "reason"),
    [
        (batch("oven", 4, 8, ("WO-1002", 0, 1)), "", "FIXED_BATCHES_OVERLAP"),
        (batch("press", 4, 7, ("WO-1001", 1, 2)), "", "FIXED_STEPS_OUT_OF_ORDER"),
        (
            batch("oven", 5, 9, ("WO-1001", 0, 1), ("WO-1002", 0, 1)),
            ".lots",
            "FIXED_BATCH_MIXES_RECIPES",
        ),
    ],
)
def test_fixed_batches_that_cannot_both_be_facts(second, path, reason):
    instance = GOOD | {"fixedBatches": [batch("oven", 0, 5, ("WO-1001", 0, 1)), second]}
    assert problems(solve_request(instance)) == [(f"instance.fixedBatches[1]{path}", reason)]


def test_a_pinned_step_may_be_fed_by_parts_that_are_not_planned_yet():
    pinned = [batch("oven", 10, 15, ("WO-1001", 0, 1)), batch("press", 6, 9, ("WO-1001", 1, 1))]
    assert len(problem_from(GOOD | {"fixedBatches": pinned}).fixed) == 2


def test_machine_durations_may_stand_in_for_the_duration():
    instance = changed(GOOD, {f"{STEP}.duration": None, f"{STEP}.machineDurations": {"press": 7}})
    assert problem_from(instance).orders[0].item.route[1].durations == {1: 7}


def test_all_problems_are_listed_at_once_with_near_misses():
    instance = changed(
        GOOD, {"clock": {"timeZone": "Europe/Berlim"}, "orders[1].item": "Spar", "items[0].size": 0}
    )
    request = solve_request(instance, budget={"timeLimit": "0s", "workers": -1, "seed": -1})
    request.solver, request.budget.work_limit = 99, math.nan
    errors = {error.field: error.description for error in refusal(request).errors}
    assert sorted(errors) == [
        "budget.seed",
        "budget.timeLimit",
        "budget.workLimit",
        "budget.workers",
        "instance.clock.timeZone",
        "instance.items[0].size",
        "instance.orders[1].item",
        "solver",
    ]
    assert errors["instance.orders[1].item"] == 'there is no item "Spar"; did you mean "spar"?'
    assert errors["instance.clock.timeZone"].endswith('did you mean "Europe/Berlin"?')


def test_the_list_of_errors_is_capped_and_says_so():
    errors = refusal(solve_request(GOOD | {"orders": [{}] * 1000, "fixedBatches": []})).errors
    assert len(errors) == MOST_ERRORS + 1
    assert errors[-1].description == "and 3,500 more problems"


def test_an_id_in_an_error_cannot_steer_a_terminal():
    text = str(refusal(solve_request(changed(GOOD, {"orders[1].item": "\x1b[2J\n"}))))
    assert text == r'instance.orders[1].item: there is no item "\x1b[2J\n"'


def test_timestamps_and_durations_that_only_binary_messages_can_hold():
    request = solve_request(GOOD | {"clock": {}})
    request.instance.now_time.nanos = -1
    request.instance.clock.origin.seconds = 2**40
    request.budget.time_limit.seconds, request.budget.time_limit.nanos = 1, -1
    assert problems(request) == [
        ("budget.timeLimit", "INVALID_DURATION"),
        ("instance.clock.origin", "INVALID_TIMESTAMP"),
        ("instance.nowTime", "INVALID_TIMESTAMP"),
    ]


def test_a_field_from_a_newer_schema_is_refused():
    request = solve_request(GOOD)
    request.instance.orders[1].MergeFromString(b"\xf8\x06\x01")  # field 111, with the value 1
    assert problems(request) == [("instance.orders[1]", "UNKNOWN_FIELD")]


@pytest.mark.parametrize(
    ("kind", "fields", "expected"),
    [
        (service.SolveRequest, {"coldStart": True}, ["coldStart"]),
        (service.SolveRequest, {"instance": None}, ["instance"]),
        (service.CompareRequest, {"contenders": [{}] * 9}, ["contenders"]),
        (service.CompareRequest, {"contenders": [{}, {"solver": 7}]}, ["contenders[1].solver"]),
        (service.EvaluateRequest, {}, ["schedule"]),
        (
            service.EvaluateRequest,
            {"schedule": {"batches": [batch("kiln", 0, 1)]}},
            ["schedule.batches[0].machine", "schedule.batches[0].lots"],
        ),
        (service.PromiseRequest, {}, ["order"]),
        (
            service.PromiseRequest,
            {"order": order("WO-1001", "rib", allowLate=True)},
            ["order.due", "order.allowLate", "order.id"],
        ),
    ],
)
def test_each_kind_of_request_checks_its_own_fields(kind, fields, expected):
    request = ParseDict({"instance": GOOD} | fields, kind())
    assert [field for field, _ in problems(request)] == expected


@examples(200)
@given(st.randoms(use_true_random=True))
def test_the_short_cut_for_plain_batches_changes_no_verdict(random):
    def either(usual, *others):
        return usual if random.random() < 0.85 else random.choice(others)

    def verdict():
        try:
            return evaluate(GOOD | clock, [sent])
        except InvalidInputError as error:
            return error.errors

    lots = [
        (either(name, "WO-1001", "gone"), either(0, -1, 1, 2), either(1, 0))
        for name in either(["WO-1002", "WO-1001"], [], ["WO-1001"])
    ]
    sent = batch(either("oven", "kiln"), either(6, 0, -3, 12), either(11, 0, 2**31 - 1), *lots)
    clock = either({"clock": {"unit": "86400s"}}, {})
    for name, day in ("start", "07"), ("end", "12"):
        if random.random() < 0.5:
            sent[f"{name}Time"] = f"1970-01-{day}T00:00:{either('00', '00.5', '30')}Z"
        if random.random() < 0.1:
            del sent[name]
    quick = verdict()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(BatchReader, "_read_plain_batch", lambda *_: None)
        assert verdict() == quick


def test_a_schedule_whose_metrics_would_overflow_is_refused():
    instance = changed(GOOD, {"items[1].holdingCost": 2**31 - 1})
    with pytest.raises(InvalidInputError, match="schedule: has times or quantities too large"):
        evaluate(instance, [batch("oven", 0, 4, ("WO-1002", 0, 2**31 - 1))])


def test_a_changeover_for_a_recipe_that_nothing_uses_is_legal_but_noted():
    instance = changed(GOOD, {"stages[0].changeovers[0].toRecipe": "spra"})
    assert '"spra"' in solve(instance, validateOnly=True).notes[0]


@pytest.mark.parametrize(
    ("limit", "most"),
    [
        ("max_orders", 1),
        ("max_items", 1),
        ("max_machines", 1),
        ("max_machine_choices", 2),
        ("max_batches", 2),
        ("max_calendar_windows", 0),
        ("max_time_limit", 4),
        ("max_workers", 1),
    ],
)
def test_each_limit_is_named_when_passed_and_allows_what_just_meets_it(limit, most):
    request = solve_request(GOOD, budget={"timeLimit": "5s", "workers": 2})
    error = refusal(request, Limits(**{limit: most}))
    assert isinstance(error, LimitExceededError)
    assert limit in str(error)
    assert pickle.loads(pickle.dumps(error)).errors == error.errors
    api.validate(request, Limits(**{limit: most + 1}))


def test_the_default_limits_stop_the_absurd_and_allow_the_large():
    absurd = paper(quantity=2_000_000_000, capacity=1, due=2_000_000_000)
    assert "8,000,000,000 batches" in str(refusal(solve_request(absurd)))
    api.validate(solve_request(paper(quantity=100_000, capacity=1, due=3_000_000)), Limits())


def test_a_long_order_book_that_needs_too_many_batches_is_refused_unread(monkeypatch):
    orders = [order(f"o{n}", "p", quantity=3, due=10**6) for n in range(20_001)]
    request = solve_request(shop([[machine(capacity=2)]], [item("p", step(1))], orders))
    api.validate(request, Limits(max_batches=40_002))
    monkeypatch.delattr("batchline_solver.messages.orders.OrderBook.read")
    assert "40,002 batches" in str(refusal(request, Limits(max_batches=40_001)))


def test_centuries_of_shifts_are_refused_before_they_are_laid_out():
    every_day = SHIFT | {"days": [1, 2, 3, 4, 5, 6, 7]}
    changes = {"clock": {}, f"{OVEN}.weeklyShifts": [every_day], "orders[0].due": 2**31 - 1}
    assert "max_shift_years" in str(refusal(solve_request(changed(GOOD, changes))))


@pytest.mark.parametrize(
    ("budget", "most", "seconds"),
    [({}, 60, 10), ({}, 4, 4), ({"workLimit": 1}, 60, 60), ({"timeLimit": "1.5s"}, 60, 1.5)],
)
def test_the_time_limit_and_its_defaults(budget, most, seconds):
    message = ParseDict(budget, service.Budget())
    assert api.time_limit(message, Limits(max_time_limit=most)) == seconds
