"""Solves, replans, promises and scenarios, on this computer and through a server."""

import socket
from contextlib import closing

import pytest

import batchline_files as files
from batchline_client import Client
from batchline_client.board.calls import LocalCalls, RemoteCalls
from batchline_solver.messages import plan_state
from batchline_solver.shop import storing
from benchmarks.generated_plants import generate_plant
from tests.support.answers import shop
from tests.support.boards import board_in_thread
from tests.support.builders import instance_from
from tests.support.servers import wait_for


@pytest.fixture(params=["local", "remote"])
def calls(request):
    if request.param == "local":
        return LocalCalls()
    address = request.getfixturevalue("server").address
    return RemoteCalls(lambda: Client(address), None)


def opened(instance, folder, calls=None):
    files.write_instance(instance, folder / "plant.json")
    return board_in_thread(folder / "plant.json", calls)


def place(load):
    return load["lane"], load["start"]


def orders(board):
    return {order["id"]: order for order in board.call("picture")["orders"]}


def test_a_breakdown_is_replanned_and_changes_nothing_until_accepted(plant, calls):
    with board_in_thread(plant, calls) as board:
        board.run("solve")
        load = next(load for load in board.loads if load["lane"] == 1)
        window = {"start": load["start"] - 10, "end": load["end"] + 10}
        down = board.act("down", machine="Furnace 1", **window)
        assert not down["verdict"]["good"]
        state = board.run("replan", now=400, bestEffort="on")
        assert state["verdict"]["good"]
        left = [move for move in state["proposal"]["moves"] if move["from"]]
        assert load["start"] in [move["from"]["start"] for move in left]
        assert all(move["why"] for move in left)
        assert "Accept or discard" in board.refusal("undo")
        assert board.act("discard")["revision"] == down["revision"]
        board.run("replan", now=400, bestEffort="on")
        accepted = board.act("accept")
        assert (accepted["now"], accepted["pending"], accepted["violations"]) == (400, [], [])
        assert board.act("undo")["revision"] == down["revision"]


def test_each_replan_and_the_saved_plan_go_on_from_the_last_state(board, plant):
    for now in 400, 410:
        board.run("replan", now=now, bestEffort="on")
        board.act("accept")
    board.act("save", plan="saved.csv")
    saved = files.read_update(plant.with_name("saved.csv"), files.read_instance(plant))
    assert storing.decode(plan_state.encoded_in(saved.plan), plan_state.Memory).replans == 2


@pytest.mark.parametrize("action", ["replan", "solve"])
def test_a_pinned_load_stays_while_the_rest_is_planned(board, action):
    board.act("move", load=1, machine="Washer", start="2027-03-01T09:00")
    board.act("pin", load=1)
    pinned = place(board.loads[1])
    board.run(action, now=board.state["now"])
    state = board.act("accept")
    assert state["verdict"]["good"]
    assert [place(board.loads[index]) for index in state["pins"]] == [pinned]


def test_scrap_is_made_again(board):
    load = board.loads[0]
    order = load["lots"][0]["order"]
    board.act(
        "actual", load=0, state="done", machine="Washer", start=load["start"], end=load["end"]
    )
    state = board.act("scrap", load=0, lot=0, quantity="2", then="remake")
    assert (len(state["events"]), state["likelyNow"]) == (2, load["end"])
    assert "Replan first" in board.refusal("solve", solver="auto", seconds="1")
    board.run("replan", now=load["end"], bestEffort="on")
    assert board.act("accept")["events"] == []
    ahead = [lot for each in board.loads if each["start"] >= load["end"] for lot in each["lots"]]
    assert sum(int(x["quantity"]) for x in ahead if (x["order"], x["step"]) == (order, 1)) == 2


def test_the_frozen_period_is_kept_with_the_plan(board):
    board.run("replan", now=400, frozen="4h")
    state = board.act("accept")
    assert (state["frozenUntil"], state["settings"]["frozen"]) == (640, "4 h")


def test_a_first_plan_can_start_at_another_time(plant):
    with board_in_thread(plant) as board:
        assert board.run("solve", now="2027-03-01T08:00")["now"] == 480


def test_a_promise_adds_its_order_only_when_accepted(plant, calls):
    with board_in_thread(plant, calls) as board:
        board.run("solve")
        board.act("pin", load=2)
        pinned = place(board.loads[2])
        state = board.run("promise", item="Pin", quantity="7", id="007", seconds="1")
        assert state["proposal"]["title"].startswith("007 (7 x Pin) can be promised for ")
        assert board.act("accept")["verdict"]["good"]
        assert [place(board.loads[index]) for index in board.state["pins"]] == [pinned]
        assert orders(board)["007"]["end"] <= orders(board)["007"]["due"]
        board.act("undo")
        assert "007" not in orders(board)


def test_no_date_is_promised_on_a_plan_that_breaks_a_rule(board):
    board.act("move", load=0, machine="Washer", start="2027-03-01T23:00")
    assert "Replan first" in board.refusal("promise", item="Pin", quantity="1", seconds="1")


def test_without_a_plan_the_reasons_are_given_and_best_effort_says_what_it_gave_up(tmp_path):
    with opened(shop(rush_may_be_late=False), tmp_path) as board:
        proposal = board.run("solve")["proposal"]
        assert (proposal["title"], proposal["acceptable"]) == ("No plan exists", False)
        assert "RUSH" in dict(proposal["sections"])["Why"][0]
        board.act("discard")
        proposal = board.run("solve", bestEffort="on")["proposal"]
        assert "RUSH" in dict(proposal["sections"])["Given up for this plan"][0]
        board.act("accept")
        assert orders(board)["RUSH"]["late"]
        assert orders(board)["RUSH"]["reason"]


def test_an_order_that_cannot_be_made_is_not_lost(tmp_path):
    instance = shop()
    instance.items.add(id="wing", size=99, route=instance.items[0].route)
    instance.orders.add(id="BIG", item="wing", quantity=1, due=2000)
    with opened(instance, tmp_path) as board:
        for action in ("solve", "replan"):
            board.run(action, now=0, bestEffort="on")
            board.act("accept")
            assert orders(board)["BIG"]["end"] is None
        board.act("save", instance="kept.json")
    assert "BIG" in [order.id for order in files.read_instance(tmp_path / "kept.json").orders]


def test_a_solve_shows_its_best_plan_and_keeps_it_when_stopped(tmp_path, calls):
    with opened(instance_from(generate_plant(40)), tmp_path, calls) as board:
        board.act("solve", solver="search", seconds="120")
        wait_for(lambda: board.state["figures"], "a first plan")
        assert "Wait for the solver" in board.refusal("pin", load=0)
        board.act("stop")
        state = board.idle()
        assert state["verdict"]["good"]
        assert "stopped on request" in state["notes"][0]


def test_a_scenario_with_another_shift_leaves_the_first_alone(tmp_path):
    instance = shop()
    instance.orders[0].release = 2 * 1440 + 600  # on Wednesday, too late to end that week
    instance.orders[0].due = 4 * 1440
    instance.stages[1].machines[0].closed.add(start=2 * 1440 + 900, end=4 * 1440)  # a holiday
    with opened(instance, tmp_path) as board:
        board.run("solve")
        board.act("copy", name="Thursday")
        shift = {"start": "2027-03-04T06:00", "end": "2027-03-04T18:00", "crews": {}}
        board.act("shift", machines=["table", "oven"], **shift)
        board.run("solve")
        board.act("accept")
        compared = board.call("scenarios")
        assert [each["figures"][0]["value"] for each in compared["scenarios"]] == [
            "2 of 3",
            "3 of 3",
        ]
        assert [each["index"] for each in compared["pair"]] == [0, 1]
        assert board.act("delete")["scenarios"] == ["Main plan"]


def test_a_shift_never_closes_a_machine_that_is_always_open(tmp_path):
    instance = shop()
    del instance.stages[0].machines[0].weekly_shifts[:]
    with opened(instance, tmp_path) as board:
        board.run("solve")
        state = board.act("shift", machines=["table", "oven"], start=5000, end=5100, crews={})
        assert state["verdict"]["good"]


def test_work_outlasts_a_server_that_is_away(plant):
    with board_in_thread(plant) as board:
        revision = board.run("solve")["revision"]
    with closing(socket.socket()) as deaf:
        deaf.bind(("127.0.0.1", 0))
        away = RemoteCalls(lambda: Client(f"127.0.0.1:{deaf.getsockname()[1]}", retries=0), 5)
        with board_in_thread(plant, away) as board:
            assert board.state["verdict"] is None
            assert "did not answer" in board.state["problems"][0]
            assert board.run("solve")["proposal"]["title"] == "The server did not answer"
    with board_in_thread(plant) as board:
        assert board.act("discard")["revision"] == revision
