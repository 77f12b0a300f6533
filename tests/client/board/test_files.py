"""What comes into the board, what leaves it, and what it keeps."""

import csv
import json
import os
from contextlib import closing

import pytest

import batchline_files as files
from batchline.field_errors import InvalidInputError
from batchline_client.board.store import Store
from batchline_client.board.workspace import MOST_UNDOS
from tests.support.answers import evaluated
from tests.support.boards import board_command, board_in_thread
from tests.support.command import batchline
from tests.support.planner import edit_text, edit_workbook

EXPORT = b"""Job,Product,Pieces,Deadline,State
WO-1001,Gear,25,2027-03-02 16:00,Confirmed
0042,Pin,10,2027-03-04 12:00,Confirmed
WO-1002,Shaft,12,2027-03-02 16:00,Done
"""
COLUMNS = {"column": {"id": "Job", "quantity": "Pieces"}}


def test_an_export_asks_for_its_columns_once(board):
    first = board.upload("export", "today.csv", EXPORT)
    assert set(first["sheet"]["missing"]) == {"id", "quantity"}
    assert first["errors"][0].startswith("today.csv")
    assert "--column" not in "".join(first["errors"])
    read = board.act("export/read", settings=COLUMNS)
    assert (read["orders"], read["added"], read["gone"]) == (2, 1, 5)
    assert read["leftOut"] == [["WO-1002", 'the status is "Done"', "today.csv, row 4"]]
    board.act("import", settings=COLUMNS)
    assert board.upload("export", "tomorrow.csv", EXPORT)["errors"] == []


def test_an_import_keeps_the_plan_for_the_orders_that_stay(board):
    board.upload("export", "today.csv", EXPORT)
    assert board.act("import", settings=COLUMNS)["pending"] == ["Imported today.csv"]
    kept = board.loads
    assert {lot["order"] for load in kept for lot in load["lots"]} == {"WO-1001"}
    assert board.act("pin", load=0)["pins"] == [0]
    board.run("replan", now=board.state["now"])
    state = board.act("accept")
    assert state["verdict"]["good"]
    assert {lot["order"] for load in board.loads for lot in load["lots"]} == {"WO-1001", "0042"}
    assert [board.loads[index]["start"] for index in state["pins"]] == [kept[0]["start"]]


@pytest.mark.parametrize("action", ["replan", "solve"])
def test_work_that_is_done_is_not_planned_again_after_an_import(board, action):
    washed = next(x for x in board.loads if x["lane"] == 0 and x["lots"][0]["order"] == "WO-1001")
    now = washed["end"]
    board.run("replan", now=now)
    board.act("accept")
    board.upload("export", "today.csv", EXPORT)
    board.act("import", settings=COLUMNS)
    board.run(action, now=now)
    assert board.act("accept")["verdict"]["good"]
    ahead = [lot for load in board.loads if load["start"] >= now for lot in load["lots"]]
    steps = {lot["step"] for lot in ahead if lot["order"] == "WO-1001"}
    assert (1 in steps, 3 in steps) == (False, True)


def test_an_order_keeps_its_progress_when_its_id_loses_its_line(board):
    today = "Order,Line,Item,Qty,Due\n51,1,Gear,25,2027-03-02 16:00\n"
    board.upload("export", "yesterday.csv", f"{today}51,2,Pin,5,2027-03-02 16:00\n")
    board.act("import", settings={})
    board.run("solve")
    board.act("accept")
    now = min(load["end"] for load in board.loads if load["lane"] == 0)
    board.upload("export", "today.csv", today)
    board.act("import", settings={})
    board.run("replan", now=now)
    assert board.act("accept")["verdict"]["good"]
    ahead = [lot for load in board.loads if load["start"] >= now for lot in load["lots"]]
    assert {(lot["order"], lot["step"]) for lot in ahead} == {("51", 2), ("51", 3)}


def test_a_file_that_is_no_export_is_refused_in_words(board):
    reading = board.upload("export", "../../photo.xlsx", bytes(range(256)))
    assert reading["errors"][0].startswith("_.._photo.xlsx")
    assert "photo.xlsx" in board.refusal("import", settings={})


def test_files_change_only_on_saving_and_never_unasked(board, plant):
    original = plant.read_bytes()
    board.act("down", machine="Oven", start=9000, end=9100)
    assert sorted(path.name for path in plant.parent.iterdir()) == ["kept", "plant.yaml"]
    assert board.act("save", instance=plant.name, plan="plan.json")["inTheWay"] == [plant.name]
    assert (plant.read_bytes(), (plant.parent / "plan.json").exists()) == (original, False)
    state = board.act("save", instance=plant.name, plan="plan.json", overwrite="on")
    assert (state["unsaved"], state["fileChanged"]) == (False, False)
    [(name, copy)] = state["kept"]
    assert (name, plant.with_name(copy).read_bytes()) == (plant.name, original)
    instance = files.read_instance(plant)
    assert instance.stages[2].machines[0].downtime
    plan = files.read_plan(plant.parent / "plan.json", instance)
    assert evaluated(instance, plan.batches).feasible
    assert board.act("save", plan="plan.json")["written"] == ["plan.json"]  # its own, unchanged


@pytest.mark.parametrize("name", ["plan.json", "loads.xlsx", "loads.csv"])
def test_pins_are_saved_with_the_plan(board, plant, name):
    board.act("move", load=0, machine="Washer", start="2027-03-05T20:00")  # out of the list's order
    assert not board.act("save", plan=name)["unsaved"]
    assert board.act("pin", load=0)["unsaved"]
    board.act("save", plan=name)
    update = files.read_update(plant.with_name(name), files.read_instance(plant))
    assert [update.plan.batches[pin.batch].start for pin in update.pins] == [
        board.loads[0]["start"]
    ]


def test_a_saved_plan_claims_no_status_while_it_breaks_a_rule(board, plant):
    def status():
        board.act("save", plan="plan.json")
        return json.loads(plant.with_name("plan.json").read_text()).get("status")

    assert status() == "STATUS_FEASIBLE"
    board.act("move", load=0, machine="Washer", start="2027-03-01T23:00")
    assert status() is None
    [last_good] = plant.parent.glob("plan-kept-*.json")
    assert json.loads(last_good.read_text())["status"] == "STATUS_FEASIBLE"


def test_what_was_typed_into_a_saved_load_list_outlasts_the_next_save(board, plant):
    loads = plant.with_name("loads.xlsx")
    assert [board.act("save", plan=loads.name)["kept"] for _ in range(2)] == [[], []]
    edit_workbook(loads, {"Washer!Z5": "ask the night shift"})
    typed = loads.read_bytes()
    assert board.act("save", plan=loads.name)["inTheWay"] == [loads.name]
    [(_, copy)] = board.act("save", plan=loads.name, overwrite="on")["kept"]
    assert plant.with_name(copy).read_bytes() == typed


def test_a_fresh_start_sets_the_old_work_aside(plant):
    with board_command(plant.parent, plant) as first:
        first.run("solve")
    with board_command(plant.parent, plant, "--fresh") as second:
        assert not second.state["hasPlan"]
    [copy] = plant.parent.glob("kept/*.before-fresh.sqlite")
    with closing(Store(copy)) as store:
        assert store.load().scenario.version.plan.batches


def test_a_replanned_plan_opens_with_its_pins_beside_the_plants_own_file(board, plant):
    board.run("replan", now="2027-03-03T12:00")
    board.act("accept")
    pinned = board.act("pin", load=len(board.loads) - 1)
    board.act("save", plan="plan.json")
    with board_command(plant.parent, plant, "--plan", "plan.json") as opened:
        state = opened.state
    assert (state["now"], state["pins"], state["violations"]) == (pinned["now"], pinned["pins"], [])


def test_saving_stays_in_the_folder_and_off_the_plant(board, plant):
    for names, words in [
        ({"plan": "../plan.json"}, "without a folder"),
        ({"instance": "plant.exe"}, "must end in"),
        ({"instance": "a.json", "plan": "A.json"}, "name of its own"),
        ({}, "name of its own"),
    ]:
        assert words in board.refusal("save", **names)


def test_a_downloaded_load_list_reads_back(board, plant):
    response, content = board.request("/api/download/xlsx")
    path = plant.with_name(response.getheader("x-file-name"))
    path.write_bytes(content)
    assert len(files.read_plan(path, files.read_instance(plant)).batches) == len(board.loads)


def test_a_load_list_brings_what_the_shop_wrote_in_it(board, plant):
    rows = list(
        csv.DictReader(board.request("/api/download/csv")[1].decode("utf-8-sig").splitlines())
    )
    rows[0]["Actual end"] = "2027-03-02 06:10"
    with plant.with_name("loads.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    with board_command(plant.parent, plant, "--plan", "loads.csv") as opened:
        (event,) = opened.state["events"]
        assert event.endswith("until Tue 2 Mar 06:10")
        assert opened.run("replan", now="2027-03-02T06:15", bestEffort="on")["verdict"]["good"]


def test_an_edited_plant_is_offered_and_not_forced(board, plant):
    edit_text(plant, "capacity: 80", "capacity: 8")
    assert (board.state["fileChanged"], board.state["violations"]) == (True, [])
    state = board.act("reread")
    assert (state["fileChanged"], state["verdict"]["good"]) == (False, False)
    assert board.act("undo")["verdict"]["good"]


def test_all_work_survives_a_restart(plant):
    with board_in_thread(plant) as board:
        board.run("solve")
        board.act("copy", name="Other")
        board.act("pin", load=3)
        board.act("actual", load=0, state="not-started")
        before = board.run("replan", now=400)
    with board_in_thread(plant) as board:
        assert board.state | {"time": 0} == before | {"time": 0}
        assert board.act("discard")["events"]
        assert board.act("undo")["pins"] == [3]


def test_history_is_bounded(board):
    for _ in range(MOST_UNDOS + 3):
        board.act("pin", load=0)
    undos = 0
    while board.state["undo"]:
        undos += bool(board.act("undo"))
    assert undos == MOST_UNDOS


def test_two_boards_cannot_share_their_work(board, plant):
    with pytest.raises(InvalidInputError, match="another board is open"):
        Store(plant.parent / "kept" / "board.sqlite")


def test_the_command_outlives_a_kill_and_starts_fresh_on_request(plant):
    with board_command(plant.parent, plant) as board:
        revision, port = board.run("solve")["revision"], board.port
        board.process.kill()
    with board_command(plant.parent, plant) as board:
        assert (board.state["revision"], board.port) == (revision, port)
    assert board.process.returncode == 0
    with board_command(plant.parent, plant, "--fresh") as board:
        assert not board.state["hasPlan"]


def test_the_command_names_the_line_of_a_bad_plant(plant):
    edit_text(plant, "{stage: Wash, duration: 30min", "{stage: Wish, duration: 30min")
    kept = {"BATCHLINE_BOARD_DIR": os.fspath(plant.parent / "kept")}
    assert (
        "plant.yaml, line" in batchline("board", plant, "--no-browser", status=2, env=kept).stderr
    )


def test_without_a_file_a_plant_can_be_dropped_in(tmp_path):
    with board_command(tmp_path) as board:
        assert not board.state["opened"]
        assert "Open a plant first" in board.refusal("undo")
        assert board.upload("open", "bad.json", json.dumps({"stages": 1}))["refused"]
        _, template = board.request("/api/download/template")
        assert board.upload("open", "mine.xlsx", template)["saveAs"]["plan"] == "mine.plan.json"
        assert not board.act("close")["opened"]
