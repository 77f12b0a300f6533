"""What a replan makes of the news. The jugs fire on K1 from 100 to 140, and glaze until 160."""

import pytest

from batchline.field_errors import InvalidInputError
from batchline.v1 import replan_pb2 as pb
from batchline.v1.scheduler_service_pb2 import STATUS_INFEASIBLE
from tests.support.builders import batch, order, windows
from tests.support.replans import (
    BATCHES,
    FIRE_JUGS,
    FIRE_TILES,
    GLAZE_JUGS,
    KILNS,
    actual,
    kilns,
    next_day,
    plan_of,
    progress,
    replan,
    runs,
    told,
)

AS_PLANNED = [(0, "K1", 100, 50), (1, "G", 140, 50)]


def test_finished_work_becomes_progress_and_recipes_and_only_running_work_is_fixed():
    answer = replan(KILNS, 150)
    assert progress(answer, "J") == [(1, 50, 140)]
    assert [(b.machine, b.start) for b in answer.instance.fixed_batches] == [("G", 140)]
    assert answer.instance.stages[0].machines[0].initial_recipe == "jug"
    assert "1 done, 1 still running" in told(answer, "ASSUMPTION")
    assert not answer.revision.moves


@pytest.mark.parametrize("down_from", [120, 90])
def test_a_load_on_a_machine_that_is_down_is_lost(down_from):
    answer = replan(kilns({"stages.0.machines.0.downtime": windows((down_from, 900))}), 125)
    assert runs(answer, "J") == [(0, "K2", 125, 50), (1, "G", 165, 50)]
    assert "Machine K1 is down" in told(answer, "LOAD_LOST")
    reasons = [move.reason for move in answer.revision.moves]
    assert reasons == [pb.MOVE_REASON_NOT_RUN, pb.MOVE_REASON_PARTS_LATE]


def test_the_planner_can_say_that_it_goes_on_and_need_not_say_so_again():
    broken = kilns({"stages.0.machines.0.downtime": windows((120, 900))})
    answer = replan(broken, 125, actuals=[actual(FIRE_JUGS, "RUNNING")])
    assert runs(answer, "J") == AS_PLANNED
    assert "The load is believed" in told(answer, "CONTRADICTION")
    instance, plan = next_day(answer)
    assert runs(replan(instance, 130, plan), "J") == AS_PLANNED


def test_the_planner_can_say_that_it_finished_before_the_breakdown():
    broken = kilns({"stages.0.machines.0.downtime": windows((120, 900))})
    answer = replan(broken, 125, actuals=[actual(FIRE_JUGS, "DONE", end=118)])
    assert (progress(answer, "J"), runs(answer, "J")) == ([(1, 50, 118)], AS_PLANNED[1:])
    assert "is down" not in told(answer, "CONTRADICTION")


def test_a_load_that_is_done_far_too_soon_is_pointed_out():
    soon, usual = (replan(KILNS, 139, actuals=[actual(FIRE_JUGS, end=end)]) for end in (105, 135))
    assert "done after 5 ticks, and its step takes 40" in told(soon, "CONTRADICTION")
    assert not told(usual, "CONTRADICTION")


@pytest.mark.parametrize("how", ["actual", "fixed batch"])
def test_a_batch_whose_setup_has_begun_can_wait_and_keeps_its_setup(how):
    # The setup runs from 110 to 140. Begun again now, it would last until 165.
    slow = kilns({"stages.1.machines.0.setup": 30, "stages.1.machines.0.initialRecipe": "tile"})
    news = {"actuals": [actual(FIRE_JUGS, end=150)]} if how == "actual" else {}
    today = slow if news else slow | {"fixedBatches": [batch("K1", 100, 150, ("J", 0, 50))]}
    assert runs(replan(today, 135, plan_of(slow), **news), "J")[1] == (1, "G", 150, 50)


def test_a_load_with_no_known_end_gets_a_tenth_more_and_holds_up_its_parts():
    answer = replan(KILNS, 150, actuals=[actual(FIRE_JUGS, "RUNNING")])
    assert runs(answer, "J") == [(0, "K1", 100, 50), (1, "G", 154, 50)]
    assert "no known end" in told(answer, "ASSUMPTION")
    assert "taken not to have started" in told(answer, "ASSUMPTION")


def test_a_load_on_another_machine_takes_that_machines_time():
    slower = kilns({"items.0.route.0.machineDurations": {"K2": 55}})
    answer = replan(slower, 120, actuals=[actual(FIRE_JUGS, machine="K2", start=105)])
    assert runs(answer, "J") == [(0, "K2", 105, 50), (1, "G", 160, 50)]


@pytest.mark.parametrize(("state", "start"), [("NOT_STARTED", 110), ("STOPPED", 110)])
def test_a_load_that_never_started_or_was_stopped_runs_again(state, start):
    answer = replan(KILNS, 110, actuals=[actual(FIRE_JUGS, state)])
    assert [run[2:] for run in runs(answer, "J")] == [(start, 50), (start + 40, 50)]


def test_a_reported_load_proves_the_steps_before_it():
    news = [actual(FIRE_JUGS, "NOT_STARTED"), actual(GLAZE_JUGS, "RUNNING", start=140)]
    answer = replan(KILNS, 150, actuals=news)
    assert runs(answer, "J") == AS_PLANNED[1:]
    assert "no record of step 1" in told(answer, "CONTRADICTION")


def test_two_loads_cannot_have_one_machine():
    news = [actual(FIRE_JUGS, "RUNNING"), actual(FIRE_TILES, machine="K1", start=125)]
    answer = replan(KILNS, 130, actuals=news)
    assert progress(answer, "J") == [(1, 50, 125)]
    assert "had its machine" in told(answer, "CONTRADICTION")


def test_a_wait_that_was_too_long_is_pointed_out():
    answer = replan(KILNS, 185, actuals=[actual(GLAZE_JUGS, start=180)])
    assert "waited 40 ticks" in told(answer, "WAITED_TOO_LONG")


@pytest.mark.parametrize("now", [130, 140])
def test_a_smaller_order_goes_on_with_fewer_parts(now):
    answer = replan(kilns({"orders.0.quantity": 44}), now)
    assert runs(answer, "J")[-1] == (1, "G", 140, 44)
    assert "6 parts as scrapped or cancelled" in told(answer, "ASSUMPTION")


def test_a_smaller_order_loses_its_finished_parts_first():
    batches = [*BATCHES, batch("K1", 200, 240, ("J", 0, 30)), batch("G", 240, 260, ("J", 1, 30))]
    plan = plan_of(kilns({"orders.0.quantity": 80}), batches)
    answer = replan(kilns({"orders.0.quantity": 30}), 170, plan)
    assert [run[3] for run in runs(answer, "J")] == [30, 30]
    assert "50 parts as finished and shipped" in told(answer, "ASSUMPTION")


@pytest.mark.parametrize(
    ("quantity", "ship_short", "lots"),
    [(50, False, [6, 6, 44]), (44, False, [44]), (50, True, [44])],
)
def test_scrap_is_made_again_unless_the_order_falls(quantity, ship_short, lots):
    scrap = {"order": "J", "quantity": 6, "shipShort": ship_short}
    answer = replan(kilns({"orders.0.quantity": quantity}), 140, rejects=[scrap], minGain=1)
    assert sorted(run[3] for run in runs(answer, "J")) == lots


def test_later_loads_ran_without_the_scrap():
    batches = [*BATCHES, batch("K2", 105, 145, ("J", 0, 30)), batch("G", 170, 190, ("J", 1, 30))]
    plant = kilns({"orders.0.quantity": 80})
    scrap = {"order": "J", "quantity": 6, "batch": FIRE_JUGS}
    answer = replan(plant, 165, plan_of(plant, batches), rejects=[scrap])
    assert progress(answer, "J") == [(1, 30, 145), (2, 44, 160)]


def test_rework_repeats_only_its_steps():
    answer = replan(KILNS, 170, rejects=[{"order": "J", "step": 1, "quantity": 5, "redoFrom": 1}])
    assert [(run[0], run[3]) for run in runs(answer, "J")] == [(1, 5)]


HALVES = [
    order("J-1", "jug", 20, 160, allowLate=True),
    order("J-2", "jug", 30, 160, allowLate=True),
]


def test_a_likely_split_is_pointed_out_and_once_told_nothing_is_made_twice():
    split = KILNS | {"orders": [*HALVES, KILNS["orders"][1]]}
    [notice] = [n for n in replan(split, 140).revision.notices if "seems" in n.message]
    assert (notice.kind, notice.orders) == (pb.NOTICE_KIND_LIKELY_SPLIT, ["J", "J-1", "J-2"])
    answer = replan(split, 140, splits=[{"order": "J", "into": ["J-1", "J-2"]}])
    assert runs(answer, "J-1") + runs(answer, "J-2") == [(1, "G", 140, 20), (1, "G", 140, 30)]
    assert not answer.revision.moves


def test_orders_can_trade_names():
    swapped = kilns({"orders.0.id": "T", "orders.1.id": "J"})
    splits = [{"order": "J", "into": ["T"]}, {"order": "T", "into": ["J"]}]
    assert runs(replan(swapped, 120, splits=splits), "T") == AS_PLANNED


def test_a_machine_keeps_the_recipe_and_the_time_of_an_order_that_has_left():
    answer = replan(KILNS | {"orders": KILNS["orders"][1:]}, 150)
    glazer = answer.instance.stages[1].machines[0]
    assert (glazer.initial_recipe, [(w.start, w.end) for w in glazer.downtime]) == (
        "jug",
        [(150, 160)],
    )
    assert not answer.revision.moves
    assert "order J" in told(answer, "ORDERS_LEFT")


def test_progress_alone_can_say_that_an_order_is_behind_or_ahead():
    today = kilns({"orders.1.progress": [{"step": 1, "quantity": 20}]})
    answer = replan(today, 150, progressIsCurrent=True)
    assert [run[0] for run in runs(answer, "J")] == [0, 1]
    assert runs(answer, "T") == [(1, "G", 375, 20)]
    assert told(answer, "CONTRADICTION").count("The progress is believed") == 2


def test_progress_that_agrees_with_the_plan_changes_nothing():
    today = kilns({"orders.0.progress": [{"step": 1, "quantity": 50}]})
    answer = replan(today, 150, progressIsCurrent=True)
    assert answer.schedule.batches == replan(KILNS, 150).schedule.batches
    assert not told(answer, "CONTRADICTION")


def test_the_first_days_file_serves_every_later_replan():
    first_day = kilns({"orders.1.progress": [{"step": 1, "quantity": 5}]})
    plan = plan_of(first_day, [*BATCHES[:2], batch("K2", 345, 375, ("T", 0, 15)), BATCHES[3]])
    for now in 120, 150, 200, 350, 380:
        answer = replan(first_day, now, plan)
        plan = next_day(answer)[1]
        assert not answer.revision.moves
    assert (runs(answer, "J"), runs(answer, "T")) == ([], [(1, "G", 375, 20)])


def test_a_finished_order_that_comes_back_is_not_made_again():
    instance, plan = next_day(replan(KILNS, 170))
    plan = next_day(replan(instance, 180, plan))[1]
    assert runs(replan(KILNS, 190, plan), "J") == []
    del plan["state"]
    assert "planned as new: order J" in told(replan(KILNS, 190, plan), "CONTRADICTION")


def test_history_does_not_pile_up():
    instance, plan, sizes = KILNS | {"orders": []}, {}, []
    for day in range(1, 41):
        instance["orders"] = [
            *instance.get("orders", []),
            order(f"{day:02}", "jug", 50, 200 * day + 350),
        ]
        instance["stages"][0]["machines"][1].setdefault("downtime", []).extend(
            windows((200 * day, 200 * day + 9))
        )
        answer = replan(instance, 200 * day, plan, minGain=1)
        instance, plan = next_day(answer)
        sizes.append((len(instance["orders"]), len(plan["batches"]), len(plan["basis"]["orders"])))
    assert sizes[-1] == sizes[4]
    assert len(instance["stages"][0]["machines"][1]["downtime"]) == 1


@pytest.mark.parametrize(("was", "now"), [(0, 1), (1, 0)])
def test_a_plan_in_other_decimals_is_converted(was, now):
    def counted_in(decimals):
        changes = {
            "items.0.quantityUnit": {"decimals": decimals},
            "orders.0.quantity": 5 * 10**decimals,
        }
        return kilns(changes)

    lots = [
        batch("K1", 100, 140, ("J", 0, 5 * 10**was)),
        batch("G", 140, 160, ("J", 1, 5 * 10**was)),
    ]
    answer = replan(counted_in(now), 150, plan_of(counted_in(was), [*lots, *BATCHES[2:]]))
    assert runs(answer, "J") == [(1, "G", 140, 5 * 10**now)]
    assert not answer.revision.moves


def test_a_plan_with_no_basis_and_a_step_that_the_route_lacks_is_mended():
    plan = {"batches": [batch("K1", 100, 140, ("J", 2**31 - 1, 50)), *BATCHES[1:]]}
    answer = replan(KILNS, 110, plan)
    assert [run[0] for run in runs(answer, "J")] == [0, 1]
    assert "not counted" in told(answer, "CONTRADICTION")


def test_without_best_effort_a_date_that_is_lost_means_no_plan():
    answer = replan(kilns({"orders.0.allowLate": False}), 110, actuals=[actual(0, "NOT_STARTED")])
    assert answer.status == STATUS_INFEASIBLE
    assert answer.diagnosis.findings[0].orders == ["J"]


@pytest.mark.parametrize(
    ("news", "field"),
    [
        ({"actuals": [{}]}, "actuals[0].batch"),
        ({"actuals": [actual(9)]}, "actuals[0].batch"),
        ({"actuals": [actual(0), actual(0)]}, "actuals[1].batch"),
        ({"actuals": [actual(0, machine="K9")]}, "actuals[0].machine"),
        ({"actuals": [actual(0, start=130)]}, "actuals[0].start"),
        ({"actuals": [actual(0, "DONE", end=130)]}, "actuals[0].end"),
        ({"actuals": [actual(0, "RUNNING", end=110)]}, "actuals[0].end"),
        ({"actuals": [actual(0, "NOT_STARTED", start=100)]}, "actuals[0].state"),
        ({"rejects": [{"order": "X", "quantity": 1}]}, "rejects[0].order"),
        ({"rejects": [{"order": "J", "quantity": 1, "step": 2}]}, "rejects[0].step"),
        ({"rejects": [{"order": "J", "quantity": 1, "redoFrom": 1}]}, "rejects[0].redoFrom"),
        ({"splits": [{"order": "J", "into": ["T"]}]}, "splits[0].into[0]"),
        ({"pins": [{"batch": -1}]}, "pins[0].batch"),
        ({"frozenPeriod": -1}, "frozenPeriod"),
        ({"minGain": "NaN"}, "minGain"),
    ],
)
def test_bad_news_is_refused_by_its_field(news, field):
    with pytest.raises(InvalidInputError) as refused:
        replan(KILNS, 120, **news)
    assert [error.field for error in refused.value.errors] == [f"update.{field}"]
