"""Changes by hand, and the verdicts on them."""

import json
from collections import Counter

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

WASHER, FURNACE_1, FURNACE_2 = range(3)


def find(board, order, step):
    """The index of the order's first load at a step, and that load."""
    return next(
        (index, load)
        for index, load in enumerate(board.loads)
        if any((lot["order"], lot["step"]) == (order, step) for lot in load["lots"])
    )


def parts(board):
    counts = Counter()
    for lot in (lot for load in board.loads for lot in load["lots"]):
        counts[lot["order"], lot["step"]] += int(lot["quantity"])
    return counts


def test_a_move_onto_another_load_breaks_a_rule_until_it_is_undone(board):
    before, first = board.state, board.loads[0]
    moved = board.act("move", load=1, machine="Washer", start=first["start"] - 5)
    assert not moved["verdict"]["good"]
    assert {0, 1} & set(moved["broken"])
    assert "more" in moved["change"]["effects"][1]["text"]  # it starts earlier
    undone = board.act("undo")
    assert (undone["revision"], undone["violations"]) == (before["revision"], [])
    assert board.act("redo")["violations"] == moved["violations"]


def test_a_move_that_ends_an_order_late_names_it(board):
    index, _ = find(board, "WO-1001", 3)
    state = board.act("move", load=index, machine="Oven", start="2027-03-03T18:00")
    assert state["change"]["effects"][0]["text"].startswith("Late orders: 0 → ")
    assert "WO-1001" in state["change"]["effects"][0]["text"]
    assert board.loads[index]["text"]["start"] == "2027-03-03 18:00"  # in the plant's zone


def test_a_load_takes_the_time_of_its_new_machine(board):
    index, load = find(board, "WO-1001", 2)
    for machine, length in (("Furnace 2", "4 h 30 min"), ("Furnace 1", "4 h")):
        board.act("move", load=index, machine=machine, start=load["start"])
        assert board.loads[index]["text"]["length"] == length


def test_a_pin_hides_no_broken_rule(board):
    broken = board.act("move", load=0, machine="Washer", start="2027-03-01T23:00")["violations"]
    pinned = board.act("pin", load=0)
    assert broken
    assert (pinned["pins"], pinned["violations"]) == ([0], broken)
    assert board.act("pin", load=0)["pins"] == []


def test_a_pin_stays_on_its_load_when_another_is_emptied(board):
    place = board.loads[2]["start"]
    board.act("pin", load=2)
    count = len(board.loads)
    state = board.act("move-lot", load=0, lot=0, to=1)
    assert len(board.loads) == count - 1
    assert [board.loads[index]["start"] for index in state["pins"]] == [place]


def test_part_of_an_order_can_have_a_load_of_its_own(board):
    index, load = find(board, "WO-1001", 1)
    board.act("move-lot", load=index, lot=0, to=None, quantity="5")
    assert [lot["quantity"] for lot in board.loads[-1]["lots"]] == ["5"]
    assert board.loads[-1]["start"] == load["end"] + 10  # the washer's setup


@settings(
    max_examples=8,
    deadline=None,
    derandomize=True,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(st.lists(st.tuples(*[st.integers(0, 30)] * 3), min_size=1, max_size=4))
def test_moving_lots_loses_no_part_and_undo_restores_the_plan(board, moves):
    revision, before, done = board.state["revision"], parts(board), 0
    for load, to, quantity in moves:
        fields = {"load": load, "lot": 0, "to": to, "quantity": str(quantity or "")}
        done += "refused" not in board.attempt("move-lot", **fields)
        assert parts(board) == before
    for _ in range(done):
        board.act("undo")
    assert board.state["revision"] == revision


def test_bad_input_is_named_and_changes_nothing(board):
    revision, move = board.state["revision"], {"load": 0, "machine": "Washer", "start": 0}
    noon = "2027-03-01T12:00"
    for action, fields, words in [
        ("move", move | {"machine": "Kiln"}, "Machine: is not one of"),
        ("move", move | {"load": 999}, "Load: is out of range"),
        ("move", move | {"start": "soon"}, "Start: "),
        ("move", move | {"start": 2**31 - 1}, "Start: is too far"),
        ("move", move | {"revision": "another tab's"}, "has changed since"),
        ("move-lot", {"load": 0, "lot": 0, "to": 1, "quantity": "999"}, "holds only"),
        ("down", {"machine": "Oven", "start": noon, "end": noon}, "Until: must be after"),
        ("actual", move | {"state": "done", "start": 9, "end": 8}, "Ended: is before"),
        ("rules", {"margin": "4"}, "Safety time: needs a unit"),
        ("solve", {"solver": "auto", "seconds": "nan"}, "Seconds: "),
        ("replan", {"solver": "auto", "seconds": "1", "now": -5}, "It is now: cannot be before"),
        ("copy", {"name": "Main plan"}, "Name: "),
        ("fly", {}, "no such action"),
    ]:
        assert words in board.refusal(action, **fields)
    assert (board.state["revision"], board.state["task"]) == (revision, None)


@pytest.mark.parametrize("junk", [None, [], {"a": 1}, -1, 1.5, "\ud800", True, 10**30])
def test_no_field_of_the_wrong_kind_is_an_internal_error(board, junk):
    names = "load lot to machine machines crews start end state quantity order due priority margin"
    good = {"load": 0, "lot": 0, "machine": "Oven", "start": 400, "end": 500, "machines": []}
    revision = board.state["revision"]
    for action in ("move", "move-lot", "actual", "scrap", "down", "shift", "order", "rules"):
        for kept in ({}, {"load": 0, "lot": 0}, good):
            fields = dict.fromkeys(names.split(), junk) | kept | {"revision": revision}
            answer = board.call(action, json.dumps(fields))
            assert answer.get("refused") or answer["verdict"]
            revision = answer.get("revision", revision)
