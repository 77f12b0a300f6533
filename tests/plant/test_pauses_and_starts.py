"""A plant's record of work that pauses, and of orders that must start soon."""

import pytest

from tests.support.builders import changed
from tests.support.records import POTTERY, Calls, at, hours, said, terms
from tests.support.shop_rules import DAYS

SHIFTS = [{"days": DAYS, "start": "07:00", "end": "15:00"}]
KILN = "stages[1].machines[0]"


@pytest.fixture
def pausing(tmp_path):
    """The firing of four hours is planned from Monday 13:00 to Tuesday 09:00."""
    calls = Calls(tmp_path / "plant.db")
    calls.create(changed(POTTERY, {f"{KILN}.pauses": True, f"{KILN}.weeklyShifts": SHIFTS}))
    calls.send(terms("A", due=33))
    calls.replan(0)
    assert (hours(calls.load("L2").start_time), hours(calls.load("L2").end_time)) == (13, 33)
    return calls


@pytest.mark.parametrize(("start", "end"), [(14, 34), (31, 35), (14.5, 34.5)])
def test_a_load_that_starts_late_ends_after_its_working_time(pausing, start, end):
    pausing.now = start
    pausing.report("STARTED", start, load="L2")
    assert hours(pausing.load("L2").end_time) == end
    pausing.now = start + 1
    [firing] = (b for b in pausing.propose().answer.schedule.batches if b.machine == "Kiln")
    assert firing.end / 60 == end


def test_a_load_that_is_seen_in_its_pause_is_not_overdue(pausing):
    pausing.now = 30
    assert not said(pausing.report("RUNNING", 30, load="L2"))
    assert hours(pausing.load("L2").end_time) == 33


def test_a_night_is_no_overrun(pausing):
    pausing.now = 58
    pausing.report("DONE", 57, load="L2", startTime=at(36))
    variation = pausing("EstimateVariation", startTime=at(0)).variation
    assert variation.mean_overrun_percent == 25  # five working hours for four


@pytest.fixture
def soon(tmp_path):
    calls = Calls(tmp_path / "plant.db")
    calls.create(changed(POTTERY, {"items[0].startWithin": 60}))
    calls.send(terms("A", due=30, releaseTime=at(2)))
    calls.replan(0)
    assert hours(calls.load("L1").start_time) == 3
    return calls


def test_a_start_after_the_limit_gets_a_notice(soon):
    soon.now = 4
    assert "waited 2 h" in said(soon.report("STARTED", 4, load="L1"))


def test_a_limit_that_has_passed_is_waived_and_the_order_starts_soon(soon):
    soon.now = 5
    soon.report("NOT_STARTED", 5, load="L1")
    answer = soon.propose().answer
    assert [(each.order, each.step) for each in answer.concessions] == [("A", 0)]
    assert answer.concessions[0].HasField("step")
    assert answer.orders[0].start / 60 < 6
