from datetime import UTC, datetime

import pytest
from google.protobuf.json_format import ParseDict
from hypothesis import given, settings
from hypothesis import strategies as st

from batchline.field_errors import InvalidInputError
from batchline.ticks import Timeline
from batchline.v1.instance_pb2 import Instance, Order
from batchline.v1.scheduler_service_pb2 import SOLVER_HEURISTIC, SolveRequest
from batchline_solver import api
from tests.support.builders import instance_from, paper


def timeline(**clock):
    clock = {"origin": "2027-03-27T00:00:00Z", "timeZone": "Europe/Berlin"} | clock
    return Timeline.of(ParseDict({"clock": clock}, Instance()))


def test_without_a_clock_ticks_are_plain_numbers():
    plain = Timeline.of(Instance())
    assert (plain.has_clock, plain.tick_text(-5), plain.duration_text(90)) == (False, "-5", "90")


def test_ticks_count_real_time_across_a_clock_change():
    assert timeline().tick_text(0) == "2027-03-27 01:00"
    assert timeline().tick_text(48 * 60) == "2027-03-29 02:00"


@pytest.mark.parametrize(
    ("local", "utc"),
    [
        (datetime(2027, 3, 28, 2, 30), datetime(2027, 3, 28, 1, 30, tzinfo=UTC)),
        (datetime(2027, 10, 31, 2, 30), datetime(2027, 10, 31, 0, 30, tzinfo=UTC)),
    ],
)
def test_a_skipped_or_repeated_time_takes_the_earlier_offset(local, utc):
    assert timeline().tick(local, "up") == timeline().tick(utc, "up")


def test_a_date_between_ticks_rounds_as_asked_even_before_the_origin():
    order = ParseDict({"dueTime": "2027-03-26T23:58:30Z", "release": 7}, Order())
    assert timeline().field_tick(order, "due", "down") == -2
    assert timeline().field_tick(order, "due", "up") == -1
    assert timeline().field_tick(order, "release", "up") == 7


@settings(derandomize=True)
@given(st.integers(-(10**6), 10**6), st.sampled_from(["0.001s", "7s", "60s", "3600s"]))
def test_every_tick_survives_being_a_date(tick, unit):
    clock = timeline(unit=unit)
    assert clock.tick(clock.moment(tick), "up") == clock.tick(clock.moment(tick), "down") == tick


@pytest.mark.parametrize(
    ("unit", "ticks", "text"),
    [("60s", 1590, "1 d 2 h 30 min"), ("60s", 0, "0 min"), ("0.5s", -123, "-1 min 1.5 s")],
)
def test_durations_read_as_a_person_would_say_them(unit, ticks, text):
    assert timeline(unit=unit).duration_text(ticks) == text


def test_a_tick_past_the_last_date_is_still_worded():
    assert timeline(unit="86400s").tick_text(2**31 - 1) == "tick 2147483647"


@pytest.mark.parametrize("clock", [{"timeZone": "Berlin"}, {"timeZone": "../x"}, {"unit": "0s"}])
def test_a_bad_clock_names_its_field(clock):
    with pytest.raises(InvalidInputError, match=f"instance.clock.{next(iter(clock))}"):
        timeline(**clock)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "W. Europe Standard Time"])
@pytest.mark.parametrize("origin", ["2027-03-27T23:00:00Z", "2027-03-27T23:00:00.000000001Z"])
def test_the_solver_and_the_files_agree_on_every_tick(origin, zone):
    instance = instance_from(paper() | {"clock": {"origin": origin, "timeZone": zone}})
    instance.orders[0].due_time.FromJsonString("2027-03-28T03:00:00Z")
    answer = api.solve(SolveRequest(instance=instance, solver=SOLVER_HEURISTIC))
    clock = Timeline.of(instance)
    assert answer.orders[0].due == clock.field_tick(instance.orders[0], "due", "down")
    assert [b.start_time for b in answer.schedule.batches] == [
        clock.timestamp(b.start) for b in answer.schedule.batches
    ]
