"""Validation of loads, resources, progress and units, and notes on what has no effect."""

import itertools

import pytest

from batchline.field_errors import InvalidInputError
from batchline.v1 import scheduler_service_pb2 as service
from batchline_solver import api
from batchline_solver.engine.limits import LimitExceededError, Limits
from tests.support.builders import (
    batch,
    changed,
    item,
    machine,
    order,
    problem_from,
    resource,
    shop,
    step,
    windows,
)
from tests.support.solving import evaluate, promise_request, solve, solve_request

CREW = [{"resource": "crew"}]
GOOD = shop(
    [
        [machine("oven", 4, limits={"weight": 9}, setupNeeds=[{"resource": "crew"}])],
        [machine("press")],
    ],
    [
        item(
            "rib",
            step(5, needs=[{"resource": "crew"}]),
            step(3, "s2"),
            measures={"weight": 2},
            tools=[{"resource": "mould"}],
        )
    ],
    [order("A", "rib", 3, 99, progress=[{"step": 1, "quantity": 1}])],
    resources=[resource("crew"), resource("mould", 3)],
)
OVEN = "stages[0].machines[0]"
MOST = 2**31 - 1


def errors_of(request, limits=None):
    with pytest.raises(InvalidInputError) as caught:
        api.validate(request, limits or Limits())
    return caught.value.errors


def notes(instance):
    return list(solve(instance, validateOnly=True).notes)


def test_the_instance_that_the_other_tests_spoil_needs_no_note():
    assert notes(GOOD) == []


@pytest.mark.parametrize(
    ("path", "value", "within", "reason"),
    [
        (f"{OVEN}.minLoad", -1, "", "OUT_OF_RANGE"),
        (f"{OVEN}.limits", {"weight": -1}, '["weight"]', "OUT_OF_RANGE"),
        (f"{OVEN}.limits", {"": 1}, '[""]', "REQUIRED"),
        (f"{OVEN}.closed", windows((5, 4)), "[0].end", "OUT_OF_RANGE"),
        (f"{OVEN}.setupNeeds", CREW * 2, "[1].resource", "DUPLICATE_ID"),
        ("stages[0].capacityUnit", {"decimals": 19}, ".decimals", "OUT_OF_RANGE"),
        ("items[0].quantityUnit", {"decimals": -1}, ".decimals", "OUT_OF_RANGE"),
        ("items[0].quantityUnit", {"symbol": "x" * 501}, ".symbol", "OUT_OF_RANGE"),
        ("measureUnits", {"weight": {"decimals": MOST}}, '["weight"].decimals', "OUT_OF_RANGE"),
        ("items[0].route[0].size", 0, "", "OUT_OF_RANGE"),
        ("items[0].route[0].durationPerPart", -1, "", "OUT_OF_RANGE"),
        ("items[0].route[0].needs[0].resource", "crow", "", "UNKNOWN_ID"),
        ("items[0].route[0].needs[0].quantity", 0, "", "OUT_OF_RANGE"),
        ("items[0].tools[0].toStep", 2, "", "OUT_OF_RANGE"),
        ("items[0].tools[0].fromStep", 2, "", "OUT_OF_RANGE"),
        ("items[0].route", [], "", "REQUIRED"),
        ("resources[0].supplies", [], "", "REQUIRED"),
        ("resources[0].supplies[0].quantity", -1, "", "OUT_OF_RANGE"),
        ("margin", -1, "", "OUT_OF_RANGE"),
        ("orders[0].margin", -1, "", "OUT_OF_RANGE"),
        ("orders[0].waivedWaits", [2], "[0]", "OUT_OF_RANGE"),
        ("orders[0].progress[0].step", 0, "", "OUT_OF_RANGE"),
        ("orders[0].progress[0].step", 3, "", "OUT_OF_RANGE"),
        ("orders[0].progress[0].since", 1, "", "OUT_OF_RANGE"),
        ("orders[0].progress", [{"step": 1, "quantity": 2}] * 2, "", "OUT_OF_RANGE"),
        ("fixedBatches", [batch("oven", 0, 5, ("A", 0, 3))], "[0].lots", "FIXED_QUANTITY_EXCEEDED"),
    ],
)
def test_one_bad_field_is_one_error_at_that_field(path, value, within, reason):
    [error] = errors_of(solve_request(changed(GOOD, {path: value})))
    assert (error.field, error.reason) == (f"instance.{path}{within}", reason)


@pytest.mark.parametrize(("step_reached", "refused"), [(1, False), (2, True)])
def test_only_parts_in_progress_at_a_step_can_feed_its_fixed_batch(step_reached, refused):
    fixed = [batch("oven", 0, 5, ("A", 0, 2)), batch("press", 2, 5, ("A", 1, 1))]
    instance = changed(GOOD, {"orders[0].progress[0].step": step_reached, "fixedBatches": fixed})
    if not refused:
        assert len(problem_from(instance).fixed) == 2
        return
    [error] = errors_of(solve_request(instance))
    assert error.reason == "FIXED_STEPS_OUT_OF_ORDER"
    assert error.description == 'starts step 2 of order "A" before enough of its parts end step 1'


def test_sentences_count_steps_from_one_and_give_amounts_as_typed():
    unit = {"items[0].quantityUnit": {"symbol": "kg", "decimals": 1}}
    instance = changed(GOOD, unit | {"fixedBatches": [batch("oven", 0, 5, ("A", 0, 3))]})
    assert errors_of(solve_request(instance))[0].description == (
        'fixed batches hold 0.3 kg of order "A" at step 1, '
        "but its progress leaves 0.2 kg to do there"
    )
    [error] = errors_of(solve_request(GOOD | {"fixedBatches": [batch("oven", 0, 5, ("A", 1, 1))]}))
    assert error.description.startswith('step 2 of order "A" is at stage "s2"')


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"orders[0].margin": MOST, "orders[0].priority": MOST}, "shortfall"),
        ({f"{OVEN}.minLoad": MOST, "objective": {"underload": 2**40}}, "weighted sum"),
        (
            {
                "items[0].tools[0].quantity": MOST,
                "orders[0].quantity": MOST,
                f"{OVEN}.capacity": MOST,
                f"{OVEN}.limits": {},
                "stages[1].machines[0].capacity": MOST,
            },
            "tools",
        ),
    ],
)
def test_sums_that_could_overflow_are_refused(changes, words):
    [error] = errors_of(solve_request(changed(GOOD, changes)))
    assert error.reason == "OVERFLOW"
    assert words in error.description


@pytest.mark.parametrize(
    "changes",
    [
        {"resources[0].supplies": [{"quantity": 1}] * 20},
        {"resources[0].supplies[0].closed": windows((1, 2)) * 21},
        {"items[0].tools": [{"resource": "mould"}] * 10},
        {"items[0].measures": {f"m{number}": 1 for number in range(10)}},
        {"orders[0].quantity": 10, "orders[0].progress": [{"step": 1, "quantity": 1}] * 10},
    ],
)
def test_the_limits_count_each_list(changes):
    limits = Limits(max_items=20, max_machine_choices=20, max_calendar_windows=20)
    api.validate(solve_request(GOOD), limits)
    with pytest.raises(LimitExceededError):
        api.validate(solve_request(changed(GOOD, changes)), limits)


DATED = {"clock": {}, "orders[0].due": None, "orders[0].dueTime": "2027-03-08T00:00:00Z"}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"items[0].measures": {"weight": 2, "wieght": 1}},
            'no machine limits have no effect: "wi',
        ),
        ({"items[0].measures": {}}, 'no item has have no effect: "weight"'),
        ({"items[0].tools": []}, 'needs have no effect: "mould"'),
        ({f"{OVEN}.minLoad": 5}, 'above their capacity can run nothing: "oven"'),
        ({"margin": 2, "objective": {"tardiness": 1}}, "Margins have no effect"),
        ({"margin": 2, "orders[0].priority": 0}, 'priority 0 have no effect: "A"'),
        ({"objective": {"shortfall": 1}}, "no order has a margin"),
        (DATED, "no `now`"),
        ({f"{OVEN}.downtime": [{"start": 0}]}, "Downtime that has no end"),
        ({f"{OVEN}.closed": [{"start": -5}]}, 'however far off, for: "oven"'),
        ({f"{OVEN}.available": [{"start": 0}]}, "Available time that has no end"),
        ({"resources[0].supplies[0].closed": [{"start": 0}]}, "Closed time that has no end"),
    ],
)
def test_what_is_legal_but_may_be_a_slip_gets_one_note(changes, words):
    [note] = notes(changed(GOOD, changes))
    assert words in note


@pytest.mark.parametrize(
    "changes",
    [
        {"margin": 2},
        {"margin": 2, "objective": {"tardiness": 1, "shortfall": 1}},
        DATED | {"now": 0},
        {f"{OVEN}.downtime": [{"start": 0, "end": 0}]},
        DATED | {"clock": {"origin": "2027-03-01T00:00:00Z"}},
    ],
)
def test_what_is_sound_gets_none(changes):
    assert notes(changed(GOOD, changes)) == []


def test_a_finished_order_cannot_be_promised():
    done = order("new", "rib", due=None, progress=[{"step": 2, "quantity": 1}])
    assert [error.field for error in errors_of(promise_request(GOOD, done))] == ["order.progress"]


WEEKDAYS = ["MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY"]
DAY_SHIFT = [{"days": WEEKDAYS, "start": "06:00", "end": "14:00"}]


@pytest.mark.parametrize(
    ("changes", "end"),
    [
        # One part at a time, 12 hours each.
        ({"resources[1].supplies[0].quantity": 1}, 40 * 12),
        # One part a working day.
        ({"resources[0].supplies[0].weeklyShifts": DAY_SHIFT}, 7 * 168 + 4 * 24 + 18),
        # The second step ends after the shift, so it waits for the next.
        (
            {"resources[1].supplies[0].quantity": 1}
            | {
                f"stages[{s}].machines[{m}].weeklyShifts": DAY_SHIFT
                for s in (0, 1)
                for m in range(20)
            },
            15 * 168 + 4 * 24 + 12,
        ),
        ({"resources[0].supplies[0].available": windows((9000, 9999))}, 9000 + 40 * 6 + 6),
        ({"resources[1].supplies[0].closed": windows((0, 9000))}, 9000 + 40 * 6 + 6),
    ],
)
def test_the_horizon_allows_for_late_work_that_waits_for_crews_and_tools(changes, end):
    stages = [[machine(f"{name}{number}", 1) for number in range(20)] for name in "ab"]
    instance = shop(
        stages,
        [item("rib", step(6, needs=CREW), step(6, "s2"), tools=[{"resource": "mould"}])],
        [order("A", "rib", 40, due=0, allowLate=True)],
        resources=[resource("crew"), resource("mould", 99)],
        clock={"origin": "2027-03-08T00:00:00Z", "unit": "3600s"},
    )
    instance = changed(instance, changes)
    assert end <= problem_from(instance).horizon < 10 * end
    assert solve(instance).orders[0].completion == end


@pytest.mark.parametrize("field", ["downtime", "closed"])
@pytest.mark.parametrize("solver", ["HEURISTIC", "AUTO"])
def test_a_machine_that_stops_until_the_last_date_never_runs_again(field, solver):
    oven = machine(**{field: [{"start": 0, "endTime": "9999-12-31T23:59:59Z"}]})
    instance = shop([[oven]], [item("rib", step(2))], [order("A", "rib", allowLate=True)])
    instance["clock"] = {"origin": "2026-01-05T00:00:00Z", "unit": "3600s"}
    assert solve(instance, solver).status == service.STATUS_INFEASIBLE


def test_late_work_does_not_run_past_the_last_date():
    instance = shop([[machine()]], [item("rib", step(400))], [order("A", "rib", allowLate=True)])
    instance["clock"] = {"origin": "9999-01-01T00:00:00Z", "unit": "86400s"}
    assert solve(instance).status == service.STATUS_INFEASIBLE


def test_fixed_batches_at_one_tick_go_by_their_orders_ids_however_they_are_listed():
    """So the batch of z is the last, and z's other part needs no changeover."""
    orders = [order("z", "rib", 2, due=2), order("a", "spar", due=2)]
    fixed = [batch("oven", 0, 0, ("z", 0, 1)), batch("oven", 0, 0, ("a", 0, 1))]
    items = [item("rib", step(2)), item("spar", step(2))]
    for listed, facts in itertools.product(*map(itertools.permutations, (orders, fixed))):
        changeovers = [("spar", "rib", 5, 0)]
        instance = shop([[machine()]], items, list(listed), changeovers, fixedBatches=list(facts))
        response = solve(instance)
        assert [report.order for report in response.orders] == [entry["id"] for entry in listed]
        assert evaluate(instance, [*facts, batch("oven", 0, 2, ("z", 0, 1))]).feasible
