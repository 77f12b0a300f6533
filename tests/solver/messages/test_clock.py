"""Dates to ticks, shifts to open time, and how far ahead both are laid out."""

import pytest

from batchline_solver.model import LAST_TICK
from tests.support.builders import batch, item, machine, order, problem_from, shop, step
from tests.support.solving import evaluate, solve
from tests.support.strategies import DAYS

MONDAY = "2027-03-08T00:00:00Z"
HOUR, DAY, WEEK = 60, 24 * 60, 7 * 24 * 60


def shift(start, end, days=DAYS):
    return {"days": days, "start": start, "end": end}


def plant(origin=MONDAY, zone="UTC", unit="60s", due=3 * DAY, late=False, parts=1, **hours):
    return shop(
        [[machine(capacity=1, **hours)]],
        [item("rib", step(HOUR))],
        [order("A", "rib", parts, due, allowLate=late)],
        clock={"origin": origin, "timeZone": zone, "unit": unit},
    )


def calendar(instance):
    return problem_from(instance).machines[0].calendar


def open_time(instance, until=2 * DAY):
    return [window for window in calendar(instance).open if 0 <= window.start < until]


def at(time):
    return f"2027-03-08T{time}Z"


def test_dates_round_to_the_safe_side():
    window = {"startTime": at("00:10:30"), "endTime": at("00:20:30")}
    instance = plant(available=[window], downtime=[window]) | {
        "nowTime": at("00:01:00.000000001"),
        "orders": [order("A", "rib", 1, None, dueTime=at("00:59:59"), releaseTime=at("00:02:01"))],
        "fixedBatches": [{"machine": "oven", **window, "lots": [{"order": "A", "quantity": 1}]}],
    }
    problem = problem_from(instance)
    assert (problem.now, problem.orders[0].release, problem.orders[0].due) == (2, 3, 59)
    assert problem.fixed[0][1:3] == (11, 21)
    assert calendar(instance).open == ((11, 20),)
    assert calendar(instance).downtime == ((10, 21),)


def test_dates_before_the_origin_round_the_same_way():
    date = "2027-03-07T23:58:30Z"
    instance = plant() | {"nowTime": date, "orders": [order("A", "rib", 1, None, dueTime=date)]}
    problem = problem_from(instance)
    assert (problem.now, problem.orders[0].due) == (-1, -2)


def test_touching_shifts_and_windows_join_before_they_are_rounded():
    instance = plant(
        unit="3600s",
        due=24,
        weeklyShifts=[shift("06:00", "14:30"), shift("14:30", "20:30")],
        available=[{"startTime": at("20:30:00"), "endTime": at("22:15:00")}],
    )
    assert open_time(instance, until=24) == [(6, 22)]


@pytest.mark.parametrize(
    ("start", "end", "hours"),
    [("22:00", "06:00", (22, 30)), ("16:00", "24:00", (16, 24)), ("06:00", "06:00", (6, 30))],
)
def test_a_shift_belongs_to_the_day_it_begins_on(start, end, hours):
    instance = plant(weeklyShifts=[shift(start, end, ["MONDAY"])])
    assert open_time(instance) == [(hours[0] * HOUR, hours[1] * HOUR)]


@pytest.mark.parametrize(
    ("saturday", "start", "end", "utc_hours"),
    [
        ("2027-03-27", "22:00", "06:00", (21, 28)),  # the night is an hour short
        ("2027-10-30", "22:00", "06:00", (20, 29)),  # and an hour long
        ("2027-03-27", "22:00", "02:30", (21, 25.5)),  # 02:30 is skipped: still winter time
        ("2027-10-30", "22:00", "02:30", (20, 24.5)),  # 02:30 comes twice: the first
    ],
)
def test_shifts_over_a_clock_change(saturday, start, end, utc_hours):
    hours = {"weeklyShifts": [shift(start, end, ["SATURDAY"])]}
    instance = plant(f"{saturday}T00:00:00Z", "Europe/Berlin", **hours)
    assert open_time(instance) == [tuple(hour * HOUR for hour in utc_hours)]


def test_a_shift_that_the_clock_change_swallows_leaves_the_machine_closed():
    hours = {"weeklyShifts": [shift("02:30", "03:00", ["SUNDAY"])]}
    assert open_time(plant("2027-03-27T00:00:00Z", "Europe/Berlin", **hours)) == []


def test_shifts_also_hold_before_the_origin():
    instance = plant(weeklyShifts=[shift("06:00", "07:00", ["MONDAY"])]) | {
        "now": -WEEK,
        "orders": [order("A", "rib", 1, 0, release=-WEEK)],
    }
    assert solve(instance).schedule.batches[0].start == -WEEK + 6 * HOUR


def test_shifts_are_laid_out_from_now_not_from_the_origin():
    instance = plant("1970-01-01T00:00:00Z", weeklyShifts=[shift("06:00", "14:00")]) | {
        "nowTime": MONDAY,
        "orders": [order("A", "rib", 1, None, dueTime="2027-03-12T00:00:00Z")],
    }
    assert len(calendar(instance).open) < 14
    assert calendar(instance).known_until >= problem_from(instance).orders[0].due


def test_a_schedule_is_judged_by_the_shifts_of_its_own_weeks():
    instance = plant(late=True, weeklyShifts=[shift("06:00", "14:00")])
    start = 500 * WEEK + 6 * HOUR
    assert evaluate(instance, [batch("oven", start, start + HOUR, ("A", 0, 1))]).feasible


def test_the_horizon_is_the_last_due_date_if_nothing_may_be_late():
    assert problem_from(plant(parts=1000)).horizon == 3 * DAY


@pytest.mark.parametrize(
    ("hours", "needed"),
    [
        ({}, 10 * HOUR),
        ({"weeklyShifts": [shift("06:00", "07:00", ["MONDAY"])]}, 9 * WEEK + 7 * HOUR),
        (
            {"weeklyShifts": [shift("06:00", "06:59"), shift("12:00", "13:00", ["MONDAY"])]},
            9 * WEEK + 13 * HOUR,
        ),
        ({"available": [{"start": 9000, "end": 99999}]}, 9000 + 10 * HOUR),
        ({"downtime": [{"start": 0, "end": 9000}]}, 9000 + 10 * HOUR),
    ],
)
def test_the_horizon_leaves_room_for_late_work_but_not_absurdly_much(hours, needed):
    instance = plant(due=0, late=True, parts=10, **hours)
    assert needed <= problem_from(instance).horizon <= 4 * needed
    assert solve(instance).metrics.makespan == needed


def test_a_machine_that_is_down_for_good_does_not_stretch_the_horizon():
    instance = plant(late=True, downtime=[{"start": DAY, "endTime": "9999-12-31T00:00:00Z"}])
    assert calendar(instance).downtime == ((DAY, LAST_TICK),)
    assert problem_from(instance).horizon < WEEK


@pytest.mark.parametrize(
    ("origin", "unit", "start"),
    [(at("00:00:00.250"), "60s", "01:01:00.250"), (MONDAY, "0.5s", "00:00:30.500")],
)
def test_dates_keep_their_fractions_of_a_second(origin, unit, start):
    (dated,) = solve(plant(origin, unit=unit, due=121)).schedule.batches
    assert (dated.start, dated.start_time.ToJsonString()) == (61, at(start))


def test_answers_carry_dates_only_with_a_clock():
    instance = plant(due=2 * HOUR)
    (dated,) = solve(instance).schedule.batches
    assert dated.start_time.ToJsonString() == at("01:00:00")
    assert dated.end_time.ToJsonString() == at("02:00:00")
    del instance["clock"]
    assert not solve(instance).schedule.batches[0].HasField("start_time")
