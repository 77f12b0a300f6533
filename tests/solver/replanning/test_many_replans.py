"""What one replan knew, the later ones know: whichever files the planner goes on from.

Tiles are glazed for 10 ticks and fired for 40, ten at a time. A's are glazed from 0 and fired from
10 to 50, unless a test plans otherwise.
"""

import pytest

from tests.support.builders import (
    batch,
    changed,
    item,
    machine,
    order,
    resource,
    shop,
    step,
    windows,
)
from tests.support.days import Days
from tests.support.replans import actual, conceded, runs, told

GLAZE, FIRE, SAND, PACK = step(10), step(40, "s2"), step(5, "s3"), step(5, "s4")
POTTERY = shop(
    [[machine(name, 10)] for name in ("Booth", "Kiln", "Belt", "Bench")],
    [item("tile", GLAZE, FIRE)],
    [order("A", "tile", 10, 500, allowLate=True)],
)
GLAZED_AND_FIRED = [batch("Booth", 0, 10, ("A", 0, 10)), batch("Kiln", 10, 50, ("A", 1, 10))]
FIRED_LATER = [GLAZED_AND_FIRED[0], batch("Kiln", 460, 500, ("A", 1, 10))]
WITH_SAGGARS = changed(
    POTTERY, {"resources": [resource("Saggar", 10)], "items.0.tools": [{"resource": "Saggar"}]}
)
WAYS = [(name, saves) for name in ("plan.json", "loads.csv") for saves in (False, True)]


@pytest.fixture(params=[*WAYS, ("loads.xlsx", False)], ids=str)
def days(request, tmp_path):
    name, saves_instance = request.param
    return Days(tmp_path / name, saves_instance)


def rush(name="B", quantity=10):
    """Overdue from the start, so that it is made as soon as it can be."""
    return order(name, "tile", quantity, 1, allowLate=True)


def to_make(answer, name):
    """By step, the parts in the plan."""
    totals = {}
    for index, _, _, quantity in runs(answer, name):
        totals[index] = totals.get(index, 0) + quantity
    return totals


def first_start(answer, name, index):
    return min(start for at, _, start, _ in runs(answer, name) if at == index)


def supplies(answer):
    return [(s.quantity, len(s.closed)) for s in answer.instance.resources[0].supplies]


@pytest.mark.parametrize("booked_first", [False, True])
def test_an_order_that_is_raised_as_parts_are_booked_gets_all_the_rest(days, booked_first):
    later = [batch("Booth", 450, 460, ("A", 0, 10)), batch("Kiln", 460, 500, ("A", 1, 10))]
    plant = changed(POTTERY, {"orders.0.quantity": 20, "orders.0.booked": 0})
    days.begin(plant, GLAZED_AND_FIRED + later)
    assert to_make(days.replan(55), "A") == {0: 10, 1: 10}
    if booked_first:
        days.remove("A")
        days.add(order("A", "tile", 10, 500, booked=10))
        assert to_make(days.replan(58), "A") == {0: 10, 1: 10}
    for now in 60, 70, 80:
        days.remove("A")
        days.add(order("A", "tile", 20, 500, booked=10))
        assert to_make(days.replan(now), "A") == {0: 20, 1: 20}


@pytest.mark.parametrize("replans_before", [0, 1])
@pytest.mark.parametrize(
    ("route", "left"),
    [([FIRE], {0: 10}), ([SAND, GLAZE, FIRE], {2: 10}), ([GLAZE, SAND, FIRE], {1: 10, 2: 10})],
    ids=["removed", "added before", "added after"],
)
def test_glazed_tiles_stay_glazed_when_the_route_changes(days, replans_before, route, left):
    days.begin(POTTERY, FIRED_LATER)
    if replans_before:
        days.replan(15)
    days.change({"items.0.route": route})
    answer = days.replan(20)
    assert to_make(answer, "A") == left
    assert "The route of order A has changed" in told(answer, "ASSUMPTION")
    for now in 21, 22:
        assert to_make(days.replan(now), "A") == left


@pytest.mark.parametrize("held_at", [5, 20])
def test_an_order_on_hold_goes_on_from_where_its_parts_are(days, held_at):
    days.begin(POTTERY, FIRED_LATER)
    days.replan(3)
    days.remove("A")
    for now in held_at, 30, 40:
        assert runs(days.replan(now), "A") == []
    days.bring_back("A")
    for now in 50, 60:
        assert to_make(days.replan(now), "A") == {1: 10}


def test_an_order_that_returns_with_the_progress_that_it_left_with_is_not_set_back(days):
    plant = changed(POTTERY, {"orders.0.progress": [{"step": 1, "quantity": 10}]})
    days.begin(plant, GLAZED_AND_FIRED[1:])
    days.remove("A")
    days.replan(20)
    days.replan(60)
    days.bring_back("A")
    assert runs(days.replan(70), "A") == []


def test_a_finished_order_is_not_made_again(days):
    days.begin(changed(POTTERY, {"orders.0.due": 50}), GLAZED_AND_FIRED)
    days.replan(60)
    days.remove("A")
    days.replan(70)
    days.bring_back("A")
    for now in 80, 90:
        assert runs(days.replan(now), "A") == []


def test_a_cancelled_load_keeps_its_machine_until_it_ends(days):
    days.begin(POTTERY, GLAZED_AND_FIRED)
    days.remove("A")
    days.replan(15)
    days.replan(20)
    days.add(rush())
    for now in 25, 30, 45:
        answer = days.replan(now)
        assert first_start(answer, "B", 1) == 50
        assert len(answer.instance.stages[1].machines[0].downtime) == 1
    assert not days.replan(55).instance.stages[1].machines[0].downtime


@pytest.mark.parametrize(("taken", "start"), [(10, 50), (4, 25)])
def test_a_cancelled_load_keeps_its_tools_until_it_ends(days, taken, start):
    plant = changed(WITH_SAGGARS, {"orders.0.quantity": taken})
    days.begin(plant, [changed(each, {"lots.0.quantity": taken}) for each in GLAZED_AND_FIRED])
    days.replan(12)
    days.remove("A")
    reserved = supplies(days.replan(15))
    days.add(rush(quantity=6) | {"release": 25})
    for now in 20, 24:
        answer = days.replan(now, minGain=0)
        assert first_start(answer, "B", 0) >= start
        assert supplies(answer) == reserved
    assert (taken, 1) in reserved
    assert supplies(days.replan(55)) == [(10, 0)]


def test_an_order_that_is_back_during_its_load_has_its_tools_once(days):
    days.begin(*packed(WITH_SAGGARS))
    days.remove("A")
    days.add(rush())
    for now in 15, 20:
        assert first_start(days.replan(now), "B", 0) == 50
    days.bring_back("A")
    for now in 25, 30:
        answer = days.replan(now)
        assert runs(answer, "A") == [(1, "Kiln", 10, 10), (2, "Bench", 50, 10)]
        assert (first_start(answer, "B", 0), supplies(answer)) == (55, [(10, 0)])


def test_a_reported_load_fills_the_places_of_scrap_with_parts_that_are_waiting(days):
    glazes = [batch("Booth", at, at + 10, ("A", 0, 10)) for at in (0, 10)]
    firings = [batch("Kiln", at, at + 40, ("A", 1, 10)) for at in (20, 460)]
    days.begin(changed(POTTERY, {"orders.0.quantity": 20}), glazes + firings)
    scrap = {"order": "A", "quantity": 2, "batch": 0}
    answer = days.replan(70, actuals=[actual(2, "DONE")], rejects=[scrap])
    assert to_make(answer, "A") == {0: 2, 1: 10}


def test_an_order_that_was_shipped_short_stays_short_as_its_parts_are_booked(days):
    days.begin(changed(POTTERY, {"orders.0.booked": 0}), GLAZED_AND_FIRED)
    days.replan(20, rejects=[{"order": "A", "quantity": 2, "shipShort": True}])
    ordered = days.order("A")["quantity"]
    for now, booked in (60, 5), (70, 7):
        days.remove("A")
        days.add(order("A", "tile", ordered - booked, 500, booked=booked))
        assert runs(days.replan(now), "A") == []


def test_an_instance_that_was_saved_once_serves_every_later_replan(tmp_path):
    saved = Days(tmp_path / "plan.json", saves_instance=True)
    plant = changed(WITH_SAGGARS, {"items.0.route": [GLAZE, FIRE, PACK]})
    saved.begin(plant, [*GLAZED_AND_FIRED, batch("Bench", 495, 500, ("A", 2, 10))])
    saved.change({"items.0.route": [GLAZE, PACK]})
    assert len(saved.replan(20).instance.items) == 2
    own = Days(tmp_path / "plan.json", saves_instance=False)
    own.instance = saved.instance
    for now in 30, 60, 70:
        answer = own.replan(now)
        assert to_make(answer, "A") == {1: 10}
        assert not told(answer, "CONTRADICTION") + told(answer, "LOAD_LOST")
    assert (len(answer.instance.items), supplies(answer)) == (1, [(10, 0)])


def test_a_merge_is_pointed_out_and_can_be_confirmed_a_replan_later(days):
    plant = changed(POTTERY, {"orders": [order("A", "tile", 4, 500), order("B", "tile", 6, 500)]})
    both = [[("A", index, 4), ("B", index, 6)] for index in (0, 1)]
    days.begin(plant, [batch("Booth", 0, 10, *both[0]), batch("Kiln", 460, 500, *both[1])])
    days.replan(15)
    days.remove("A", "B")
    days.add(order("C", "tile", 10, 500))
    answer = days.replan(20)
    assert "to go on as order C" in told(answer, "LIKELY_SPLIT")
    assert to_make(answer, "C") == {0: 10, 1: 10}
    splits = [{"order": name, "into": ["C"]} for name in "AB"]
    assert to_make(days.replan(25, splits=splits), "C") == {1: 10}
    assert to_make(days.replan(30), "C") == {1: 10}


def packed(plant, quantity=10):
    """The plant, with A to be packed at 50 and due at once."""
    changes = {
        "items.0.route": [GLAZE, FIRE, PACK],
        "orders.0.due": 1,
        "orders.0.quantity": quantity,
    }
    batches = [*GLAZED_AND_FIRED, batch("Bench", 50, 55, ("A", 2, 10))]
    return changed(plant, changes), [changed(b, {"lots.0.quantity": quantity}) for b in batches]


def test_an_order_that_is_left_out_stays_in_its_running_load(days):
    days.begin(*packed(POTTERY))
    days.change({"items.0.route.2.size": 11})
    for now in 15, 20:
        assert conceded(days.replan(now, best_effort=True)) == ["ORDER_LEFT_OUT"]
    days.change({"items.0.route.2.size": None})
    for now in 25, 30:
        assert runs(days.replan(now), "A") == [(1, "Kiln", 10, 10), (2, "Bench", 50, 10)]


@pytest.mark.parametrize("taken", [4, 6])
def test_an_order_that_is_left_out_keeps_its_tools_and_no_more(days, taken):
    days.begin(*packed(WITH_SAGGARS, taken))
    days.change({"items.0.route.2.size": 11})
    for now in 15, 20, 60:
        answer = days.replan(now, best_effort=True)
        assert sorted(supplies(answer)) == sorted([(10 - taken, 0), (taken, 1)])
    days.change({"items.0.route.2.size": None})
    answer = days.replan(70)
    assert (runs(answer, "A"), supplies(answer)) == ([(2, "Bench", 70, taken)], [(10, 0)])


@pytest.mark.parametrize("plant", [POTTERY, WITH_SAGGARS], ids=["", "tools"])
@pytest.mark.parametrize("quantity", [2, 10])
def test_rework_waits_for_the_load_that_it_is_in(days, plant, quantity):
    kilns = [machine("Kiln", 10), machine("Spare", 10)]
    days.begin(*packed(changed(plant, {"stages.1.machines": kilns})))
    reject = {"order": "A", "step": 1, "quantity": quantity, "redoFrom": 1}
    for now, rejects in (20, [reject]), (30, []), (40, []):
        answer = days.replan(now, rejects=rejects)
        again = [
            (start, n) for index, _, start, n in runs(answer, "A") if index == 1 and start > 10
        ]
        assert again == [(50, quantity)]
        assert len(answer.instance.items) == 2
    answer = days.replan(52)
    assert (to_make(answer, "A")[1], len(answer.instance.items)) == (quantity, 1)


@pytest.mark.parametrize("plant", [POTTERY, WITH_SAGGARS], ids=["", "tools"])
@pytest.mark.parametrize(
    ("route", "times", "free"), [([GLAZE, PACK], (20, 30, 40), 50), ([PACK], (3, 5, 7), 10)]
)
def test_parts_wait_for_a_load_whose_step_is_removed(days, plant, route, times, free):
    days.begin(*packed(plant))
    days.change({"items.0.route": route})
    for now in times:
        assert runs(days.replan(now, minGain=0), "A") == [(len(route) - 1, "Bench", free, 10)]
    answer = days.replan(free + 1)
    assert (len(answer.instance.items), answer.instance.orders[0].release) == (1, 0)


def test_scrap_that_is_shipped_short_is_never_made_again(days):
    days.begin(POTTERY, FIRED_LATER)
    reject = {"order": "A", "quantity": 2, "shipShort": True}
    for now, rejects in (20, [reject]), (30, []), (40, []):
        assert to_make(days.replan(now, rejects=rejects), "A") == {1: 8}
    days.order("A")["quantity"] = 12
    assert to_make(days.replan(50), "A") == {0: 4, 1: 12}


def test_a_load_that_runs_from_now_keeps_its_reported_end(days):
    plant = changed(
        POTTERY, {"stages.1.machines.0.setup": 5, "stages.1.machines.0.initialRecipe": "x"}
    )
    days.begin(plant, GLAZED_AND_FIRED)
    days.add(rush())
    news = [actual(days.index("Kiln", 10), "RUNNING", start=10, end=80)]
    for now, actuals in (10, news), (10, []), (10, []), (60, []):
        answer = days.replan(now, actuals=actuals)
        assert [(b.start, b.end) for b in answer.schedule.batches if b.machine == "Kiln"] == [
            (10, 80),
            (85, 125),
        ]


@pytest.mark.parametrize("down_from", [15, 20, 25])
@pytest.mark.parametrize("survives", [False, True])
def test_downtime_that_is_told_late_still_counts(days, down_from, survives):
    days.begin(POTTERY, GLAZED_AND_FIRED)
    days.replan(20)
    days.change({"stages.1.machines.0.downtime": windows((down_from, 35))})
    answer = days.replan(30, actuals=[actual(0, "RUNNING")] if survives else [])
    assert "Machine Kiln is down" in told(answer, "CONTRADICTION" if survives else "LOAD_LOST")
    for later in answer, days.replan(32), days.replan(34):
        assert (first_start(later, "A", 1) == 10) == survives


@pytest.mark.parametrize("replans_before", [0, 2])
def test_a_load_that_is_done_far_too_soon_is_pointed_out(days, replans_before):
    days.begin(POTTERY, GLAZED_AND_FIRED)
    for now in range(11, 11 + replans_before):
        days.replan(now)
    answer = days.replan(16, actuals=[actual(days.index("Kiln", 10), "DONE", end=15)])
    assert "done after 5 ticks, and its step takes 40" in told(answer, "CONTRADICTION")
    assert not told(days.replan(17), "CONTRADICTION")


@pytest.mark.parametrize("replans_before", [0, 2])
def test_a_raised_priority_takes_effect(days, replans_before):
    plant = changed(POTTERY, {"orders": [rush(n) | {"release": 10} for n in "AB"]})
    times = {"A": 10, "B": 50}
    glazes = [batch("Booth", at, at + 10, (name, 0, 10)) for name, at in times.items()]
    firings = [batch("Kiln", at + 10, at + 50, (name, 1, 10)) for name, at in times.items()]
    days.begin(plant, glazes + firings)
    for now in range(replans_before):
        assert not days.replan(now).revision.moves
    days.order("B")["priority"] = 5
    assert first_start(days.replan(3), "B", 1) == 20
    assert not days.replan(4).revision.moves


@pytest.mark.parametrize("replans_before", [0, 2])
@pytest.mark.parametrize("path", ["margin", "orders.0.margin"])
def test_a_raised_margin_takes_effect(days, replans_before, path):
    days.begin(POTTERY, FIRED_LATER)
    for now in range(20, 20 + replans_before):
        assert not days.replan(now).revision.moves
    days.change({path: 100})
    assert first_start(days.replan(30), "A", 1) <= 360
    assert not days.replan(31).revision.moves
