"""The work that an earlier release's board kept opens whole."""

from pathlib import Path

from tests.support.boards import board_in_thread
from tests.support.databases import restored


def test_the_store_of_release_2_opens_whole(plant):
    (plant.parent / "kept").mkdir()
    restored(Path(__file__).with_name("release_2.sql"), plant.parent / "kept" / "board.sqlite")
    with board_in_thread(plant) as board:
        state = board.state
        assert (state["scenarios"], state["current"]) == (["Main plan", "Today's export"], 1)
        assert (state["saveAs"]["plan"], state["settings"]["solver"]) == ("plan.json", "heuristic")
        assert state["proposal"]["title"] == "The new plan is ready"

        state = board.act("accept")
        assert (state["now"], state["settings"]["frozen"]) == (1330, "4 h")
        assert (state["verdict"]["good"], len(board.loads)) == (True, 5)
        assert board.act("undo")["pending"] == ["Imported today.csv"]
        export = b"Job,Product,Pieces,Deadline\nA,Pin,10,2027-03-04 12:00\n"
        assert board.upload("export", "new.csv", export)["errors"] == []  # by the kept columns

        state = board.act("switch", scenario=0)
        assert state["pins"] == [len(board.loads) - 1]
        assert [event.split(":")[0] for event in state["events"]] == ["Done", "Failed at step 1"]
        assert state["redo"].startswith("Oven is down")
