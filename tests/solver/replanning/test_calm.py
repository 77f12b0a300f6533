"""Repair, the threshold, pins and the frozen period."""

import pytest
from google.protobuf.json_format import MessageToDict

from batchline.v1.scheduler_service_pb2 import STATUS_FEASIBLE
from batchline_client.generating.plants import generate_plant
from tests.support.builders import batch, changed, item, machine, order, shop, step, windows
from tests.support.replans import (
    BATCHES,
    FIRE_JUGS,
    FIRE_TILES,
    GLAZE_JUGS,
    GLAZE_TILES,
    KILNS,
    actual,
    conceded,
    kilns,
    plan_of,
    replan,
    runs,
)
from tests.support.solving import solve

# The tiles are fired far too early, so a new plan would cut the flow time by more than half.
EARLY = plan_of(KILNS, [*BATCHES[:2], batch("K2", 50, 80, ("T", 0, 20)), BATCHES[3]])


def test_with_no_news_even_a_poor_plan_stays():
    answer = replan(KILNS, 10, EARLY)
    assert not answer.revision.moves
    assert answer.status == STATUS_FEASIBLE


@pytest.mark.parametrize(
    ("min_gain", "reshuffled"), [(0, True), (0.5, True), (0.7, False), (1, False)]
)
def test_a_plan_is_reshuffled_only_for_a_gain_above_the_threshold(min_gain, reshuffled):
    answer = replan(KILNS, 10, EARLY, minGain=min_gain)  # from 10,000 to 4,100
    assert answer.revision.reshuffled == reshuffled
    assert runs(answer, "T")[0][2] == (345 if reshuffled else 50)


def test_a_due_date_that_was_brought_forward_is_news():
    answer = replan(kilns({"orders.1.due": 300}), 10)
    assert answer.metrics.tardiness == 0
    assert runs(answer, "J") == [(0, "K1", 100, 50), (1, "G", 140, 50)]


def test_a_rush_order_changes_little():
    plant = generate_plant(40, seed=3)
    plan = solve(plant).schedule
    now = max(each.end for each in plan.batches) // 3
    plant["orders"].append(order("rush", "P1", 10, now + 5 * 24 * 60))
    answer = replan(plant, now, MessageToDict(plan))
    revision = answer.revision
    assert runs(answer, "rush")
    assert revision.unchanged_batches >= 0.9 * revision.waiting_batches > 0


def test_the_frozen_period_stays_whatever_the_gain():
    answer = replan(KILNS, 10, EARLY, minGain=0, frozenPeriod=41)
    assert runs(answer, "T")[0] == (0, "K2", 50, 20)
    assert not answer.instance.fixed_batches
    assert answer.status == STATUS_FEASIBLE  # the best around a frozen batch is not the best


def test_a_frozen_batch_that_cannot_run_is_a_concession():
    answer = replan(KILNS, 120, actuals=[actual(FIRE_JUGS, end=150)], frozenPeriod=500)
    assert runs(answer, "J")[1] == (1, "G", 150, 50)
    assert conceded(answer) == ["FROZEN_BATCH_MOVED"]
    assert answer.concessions[0].batch == GLAZE_JUGS


def test_the_rest_is_repaired_around_a_dragged_load():
    dragged = changed(plan_of(), {"batches.3.start": 135, "batches.3.end": 160})
    answer = replan(KILNS, 10, dragged, pins=[{"batch": GLAZE_TILES}], minGain=1)
    assert runs(answer, "T")[1] == (1, "G", 135, 20)
    assert not answer.concessions
    [pin] = answer.revision.pins
    assert answer.schedule.batches[pin.batch].start == 135


@pytest.mark.parametrize(
    ("kind", "place", "concessions"),
    [
        ("MACHINE", ("K2", 500), []),
        ("TIME", ("K1", 345), []),
        ("UNSPECIFIED", None, ["PIN_BROKEN"]),
    ],
)
def test_a_pin_is_honoured_or_conceded_when_its_machine_goes_down(kind, place, concessions):
    broken = kilns({"stages.0.machines.1.downtime": windows((300, 500))})
    pins = [{"batch": FIRE_TILES, "kind": f"PIN_KIND_{kind}"}]
    answer = replan(broken, 10, pins=pins, minGain=0)
    assert conceded(answer) == concessions
    assert place in (None, runs(answer, "T")[0][1:3])


def test_a_pin_that_its_parts_cannot_reach_gives_way():
    dragged = changed(plan_of(), {"batches.3.start": 20, "batches.3.end": 45})
    answer = replan(KILNS, 10, dragged, pins=[{"batch": GLAZE_TILES}])
    assert conceded(answer) == ["PIN_BROKEN"]
    assert answer.metrics.tardiness == 0


def test_a_fixed_batch_that_has_not_begun_stays_fixed():
    plant = KILNS | {"fixedBatches": [batch("K1", 300, 330, ("T", 0, 20))]}
    answer = replan(plant, 10, minGain=0)
    assert runs(answer, "T")[0] == (0, "K1", 300, 20)
    assert [each.start for each in answer.instance.fixed_batches] == [300]


def test_a_pin_between_two_visits_to_one_machine_is_kept_or_conceded():
    # With step 2 pinned, the first part would take both its other steps in the load at 20.
    route = item("rib", step(5, recipe="hot"), step(5, recipe="cold"), step(5, recipe="hot"))
    plant = shop([[machine("oven", 4)]], [route], [order("A", "rib", 2, due=99)])
    loads = [
        batch("oven", 0, 5, ("A", 0, 1)),
        batch("oven", 10, 15, ("A", 1, 1)),
        batch("oven", 20, 25, ("A", 0, 1), ("A", 2, 1)),
        batch("oven", 30, 35, ("A", 1, 1)),
        batch("oven", 40, 45, ("A", 2, 1)),
    ]
    news = {
        "actuals": [actual(0, "STOPPED", end=4)],
        "pins": [{"batch": 1, "kind": "PIN_KIND_MACHINE"}],
    }
    answer = replan(plant, 4, plan_of(plant, loads), minGain=1, **news)
    assert sum(parts for *_, parts in runs(answer, "A")) == 6
    assert len(answer.revision.pins) + len(answer.concessions) == 1
