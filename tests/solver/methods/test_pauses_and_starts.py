"""Work that pauses, limits on the start, and lead time, on instances worked by hand."""

import pytest

from batchline.field_errors import InvalidInputError
from batchline.v1.report_pb2 import FINDING_CODE_WAIT_LIMIT_PASSED, Rule
from batchline.v1.scheduler_service_pb2 import STATUS_INFEASIBLE
from tests.support.builders import batch, item, machine, order, resource, shop, step, windows
from tests.support.solving import SOLVERS, evaluate, solve

BUDGET = {"workLimit": 0.1, "workers": 1}
DAYS = windows((0, 8), (24, 32), (48, 56))


def bench(*orders, route=None, **fields):
    benches = [[machine("bench", 1, available=DAYS, pauses=True)]]
    return shop(benches, [item("box", route or step(10))], list(orders), **fields)


def times(answer):
    return [(each.start, each.end) for each in answer.schedule.batches]


def broken(instance, *batches):
    return [Rule.Name(each.rule) for each in evaluate(instance, list(batches)).violations]


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_job_longer_than_a_day_goes_on_in_the_morning(solver):
    answer = solve(bench(order("a", "box", 1, 40)), solver, budget=BUDGET)
    assert times(answer) == [(6, 32)]
    assert answer.metrics.machine_time == 10
    assert [(each.start, each.end) for each in answer.machines[0].paused] == [(8, 24)]


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_crew_is_free_for_other_work_in_a_pause(solver):
    """The night's job fits only while the bench stands still."""
    needs = [{"resource": "fitter"}]
    stages = [[machine("bench", 1, available=DAYS, pauses=True)], [machine("saw", 1)]]
    items = [item("box", step(16, needs=needs)), item("bar", step(16, "s2", needs=needs))]
    orders = [order("a", "box", 1, 32), order("b", "bar", 1, 32)]
    answer = solve(
        shop(stages, items, orders, resources=[resource("fitter")]), solver, budget=BUDGET
    )
    assert times(answer) == [(0, 32), (8, 24)]


def test_a_tool_that_is_held_from_a_step_that_pauses_leaves_the_bound_true():
    """Each part takes 4 ticks, and the first ends a tick early to hand over the mould."""
    stages = [[machine("bench", 1, closed=windows((2, 4)), pauses=True)], [machine("saw", 1)]]
    box = item("box", step(2), step(2, "s2")) | {"tools": [{"resource": "mould"}]}
    orders = [order("a", "box", 1, 14), order("b", "box", 1, 17)]
    answer = solve(shop(stages, [box], orders, resources=[resource("mould")]), "HEURISTIC")
    assert answer.lower_bound <= answer.metrics.objective == 9


@pytest.mark.parametrize(
    ("start", "end", "rules"),
    [
        (6, 32, []),
        (6, 40, ["RULE_OPEN_TIME"]),
        (8, 50, ["RULE_OPEN_TIME"]),
        (7, 32, ["RULE_DURATION"]),
    ],
)
def test_a_batch_begins_and_ends_with_an_open_tick(start, end, rules):
    instance = bench(order("a", "box", 1, 60), route=step(10, maxDuration=10))
    assert broken(instance, batch("bench", start, end, ("a", 0, 1))) == rules


def test_slack_counts_working_time():
    answer = evaluate(bench(order("a", "box", 1, 50)), [batch("bench", 6, 32, ("a", 0, 1))])
    assert answer.schedule.batches[0].slack == 2


def test_an_overrun_at_the_end_of_a_day_costs_the_night():
    def chance(due):
        variation = {"overrunPercent": 50, "meanOverrunPercent": 10}
        instance = bench(order("a", "box", 1, due), variation=variation)
        return evaluate(instance, [batch("bench", 6, 32, ("a", 0, 1))]).orders[0].on_time_percent

    assert 42 < chance(47) < 58
    assert chance(50) == 100


def test_a_machine_that_pauses_and_runs_unattended_is_named():
    both = [[machine("bench", 1, pauses=True, runsUnattended=True)]]
    with pytest.raises(InvalidInputError, match='"bench" cannot both pause'):
        solve(shop(both, [item("box", step(1))], []))


def washer(first_step=None, **fields):
    tray = item("tray", first_step or step(5)) | {"startWithin": 6}
    return shop([[machine("washer", 1)]], [tray], [order("a", "tray", 2, 100, **fields)])


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("fields", "starts"),
    [({"release": 10}, [11, 16]), ({"release": 10, "waivedWaits": [0]}, [90, 95]), ({}, [90, 95])],
)
def test_every_part_starts_within_the_limit_after_a_release(solver, fields, starts):
    answer = solve(washer(**fields), solver, budget=BUDGET)
    assert [start for start, _ in times(answer)] == starts


def test_a_limit_that_has_passed_is_the_cause():
    answer = solve(washer(release=10) | {"now": 17}, budget=BUDGET)
    assert answer.status == STATUS_INFEASIBLE
    assert answer.diagnosis.findings[0].code == FINDING_CODE_WAIT_LIMIT_PASSED


def test_limits_that_have_no_effect_get_a_note():
    notes = " ".join(solve(washer(step(5, maxWait=3)), budget=BUDGET).notes)
    assert 'give a startWithin to: "tray"' in notes
    assert 'not held to their item\'s startWithin: "a"' in notes


@pytest.mark.parametrize("solver", SOLVERS)
def test_lead_time_puts_the_more_important_order_first(solver):
    orders = [
        order("a", "tray", 1, 100, release=3),
        order("b", "tray", 1, 100, release=4, priority=5),
    ]
    instance = shop([[machine("washer", 1)]], [item("tray", step(5))], orders)
    answer = solve(instance | {"objective": {"leadTime": 1}}, solver, budget=BUDGET)
    assert answer.metrics.lead_time == answer.metrics.objective == 5 * 5 + 11
