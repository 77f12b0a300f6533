"""Days of a plant with setups, shifts, wait limits, crews and tools, and a clock between ticks."""

import json
from contextlib import suppress
from pathlib import Path
from random import Random

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from batchline.field_errors import InvalidInputError
from batchline.v1 import plant_pb2 as pb
from tests.support.records import MONDAY, PLANT, Calls, at, hours
from tests.support.strategies import MIXED, examples, tiny_instances

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
QUICK = {"minGain": 1, "budget": {"timeLimit": "5s", "workers": 1}}


def report_something(calls, random):
    loads = calls.loads(state="LOAD_STATE_RUNNING", nowTime=at(calls.now))
    if not loads:
        return
    load, now = random.choice(loads), {"nowTime": at(calls.now)}
    lot = (
        {"order": load.lots[0].order, "step": load.lots[0].step, "quantity": load.lots[0].quantity}
        if load.lots
        else {}
    )
    later = at(hours(load.end_time) + (hours(load.end_time) - hours(load.start_time)) / 2 + 0.02)
    reports = [{"kind": kind, "load": load.load_id} for kind in ("DONE", "STOPPED", "NOT_STARTED")]
    reports += [{"kind": kind, "load": load.load_id, **lot} for kind in ("SCRAP", "REWORK") if lot]
    reports.append({"kind": "RUNNING", "load": load.load_id, "endTime": later})
    reports.append({"kind": "MACHINE_DOWN", "machine": load.machine, "endTime": later})
    report = random.choice(reports)
    calls("SubmitReports", reports=[report | {"kind": f"REPORT_KIND_{report['kind']}"}], **now)


def play(calls, random, most_hours, rounds):
    """A fresh proposal can always be released, and with no news the next one is the same."""
    for _ in range(rounds):
        now = {"nowTime": at(calls.now)}
        plan = calls.propose(**QUICK, **now)
        calls("ReleasePlan", name=plan.name, etag="*", **now)
        released = calls.plan(plan.name).answer
        calls.now = round(calls.now + random.uniform(0, most_hours), 3)
        if random.random() < 0.7:
            report_something(calls, random)
        elif not released.concessions:
            again = calls.propose(**QUICK, nowTime=at(calls.now)).answer
            places = {(b.load, b.machine, b.start) for b in released.schedule.batches}
            assert {(b.load, b.machine, b.start) for b in again.schedule.batches} <= places


@pytest.mark.parametrize(
    "name",
    [
        "plants/heattreat-20",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in (
                "plants/composites-20",
                "plants/sterile-20",
                "shops/layup-30",
                "shops/toolsteel-30",
                "shops/dyehouse-30",
            )
        ),
    ],
)
def test_a_generated_plant_can_be_replanned_and_released_day_after_day(calls, name):
    calls.create(
        json.loads((BENCHMARKS / f"{name}.json").read_text()), heldTime="2000-01-01T00:00:00Z"
    )
    calls.now = hours(calls("GetPlant", name=PLANT).plant.now_time)
    play(calls, Random(name), most_hours=20, rounds=8)
    assert calls("ListEvents", kind=pb.EVENT_KIND_REPORT).events


@pytest.mark.slow
@examples(8)
@given(tiny_instances(MIXED), st.randoms(use_true_random=True))
def test_so_can_any_tiny_shop(tmp_path_factory, instance, random):
    calls = Calls(tmp_path_factory.mktemp("plant") / "plant.db")
    try:
        plant = None
        with suppress(InvalidInputError):
            plant = calls.create(instance, heldTime="1969-12-31T00:00:00Z")
        assume(plant is not None)
        calls.now = (plant.now_time.seconds - MONDAY) / 3600
        play(calls, random, most_hours=0.1, rounds=4)
    finally:
        calls.database.close()
