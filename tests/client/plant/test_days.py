"""Several days through `batchline plant`: the record remembers what one replan alone would not."""

import json
from collections import Counter
from pathlib import Path

import pytest

from tests.support.plant_commands import DRY_AND_FIRE, FIRE, GLAZE, SAND, Planner, write_works


def by_machine(lots):
    return dict(sum((Counter({lot[0]: lot[2]}) for lot in lots), Counter()))


def test_booked_parts_of_a_raised_order_count_once(plant):
    plant.create(GLAZE, FIRE, kiln='weeklyShifts: [{days: Mon-Fri, start: "08:00", end: "12:00"}]')
    plant.imports("A,Open,Tile,30,0,Wed 12:00")
    plant.replans()
    plant.imports("A,Open,Tile,40,10,Thu 12:00", flags="--now 'Tue 06:00'")
    assert by_machine(plant.replans())["Kiln"] == 30


@pytest.mark.parametrize(("old", "new"), [([SAND], []), ([], [SAND])])
def test_glazed_tiles_are_only_fired_whatever_becomes_of_earlier_steps(plant, old, new):
    plant.create(*old, GLAZE, DRY_AND_FIRE)
    plant.imports("A,Open,Tile,10,0,Wed 16:00")
    plant.replans()
    plant.replans("Tue 06:00")
    write_works(*new, GLAZE, DRY_AND_FIRE)
    plant("update works.yaml --now 'Tue 14:00'")
    assert plant.replans() == [("Kiln", "A", 10, "Wed 12:00")]


@pytest.mark.parametrize("by", ["the ERP", "the planner"])
def test_an_order_keeps_its_progress_on_hold(plant, by):
    plant.create(GLAZE, DRY_AND_FIRE)
    plant.imports("A,Open,Tile,10,0,Wed 16:00")
    plant.replans()
    if by == "the planner":
        plant("order A --hold --now 'Tue 06:00'")
    state = "Stopped" if by == "the ERP" else "Open"
    plant.imports(f"A,{state},Tile,10,0,Wed 16:00", flags="--now 'Tue 06:00'")
    assert plant.replans() == []
    if by == "the planner":
        plant("order A --resume --now 'Wed 06:00'")
    plant.imports("A,Open,Tile,10,0,Wed 16:00", flags="--now 'Wed 06:00'")
    assert plant.replans() == [("Kiln", "A", 10, "Wed 12:00")]


def test_a_cancelled_load_keeps_its_kiln_through_later_replans(plant):
    plant.create(GLAZE, FIRE)
    plant.imports("A,Open,Tile,10,0,Mon 12:00")
    plant.replans()
    plant.imports("A,Cancelled,Tile,10,0,Mon 12:00", flags="--confirm --now 09:00")
    plant.replans()
    plant.imports("C,Open,Tile,6,0,Mon 15:00", flags="--now 09:30")
    assert ("Kiln", "C", 6, "Mon 12:00") in plant.replans()
    for command in "status", "print":
        plant(command)
        assert 'WARNING: plan 3 makes 1 concession, for "C"' in plant.err.splitlines()[-1]


def test_a_cancelled_load_keeps_its_tools(plant):
    plant.create(GLAZE, FIRE, item="tools: [{resource: Saggar}]")
    plant.imports("A,Open,Tile,10,0,Mon 12:00")
    plant.replans()
    plant.imports("B,Open,Tile,8,0,Mon 16:00", flags="--confirm --now 09:00")
    assert plant.replans()[0] == ("Booth", "B", 8, "Mon 12:00")


@pytest.mark.parametrize("when", ["with the import", "afterwards"])
def test_a_merge_is_pointed_out_and_taken(plant, when):
    plant.create(GLAZE, DRY_AND_FIRE)
    plant.imports("A,Open,Tile,4,0,Wed 16:00", "B,Open,Tile,6,0,Wed 16:00")
    plant.replans()
    merged, flags = "C,Open,Tile,10,0,Wed 16:00", "--confirm --now 'Tue 06:00'"
    assert "--into NEW" in plant.imports(merged, flags=f"{flags} --dry-run")
    if when == "afterwards":
        plant.imports(merged, flags=flags)
        assert all(word in plant.err.splitlines()[-1] for word in ("WARNING", "A", "B", "C"))
        plant("order A --into C")
        plant("order B --into C")
    else:
        plant.imports(merged, flags=f"{flags} --split A=C --split B=C")
    assert plant.replans() == [("Kiln", "C", 10, "Wed 12:00")]


def test_an_order_that_was_left_out_is_still_in_its_furnace(plant):
    route = [{"stage": "a", "duration": 100}, {"stage": "b", "duration": 10, "maxWait": 20}]

    def write(**oven):
        machines = {"a": {"id": "furnace"}, "b": {"id": "oven", **oven}}
        stages = [{"id": s, "machines": [m | {"capacity": 10}]} for s, m in machines.items()]
        order = {"id": "A", "item": "gear", "quantity": 10, "due": 110}
        shop = {"stages": stages, "items": [{"id": "gear", "route": route}], "orders": [order]}
        Path("shop.json").write_text(json.dumps(shop))

    write()
    assert "no clock" in plant("create shop.json")
    plant("replan --solver heuristic")
    plant("release")
    write(available=[{"start": 0, "end": 10}])
    plant("update shop.json --now 10")
    assert "WARNING: plan 2 makes 1 concession" in plant("replan --solver heuristic")
    plant("release")
    write()
    plant("update shop.json --now 15")
    batches = plant.json("replan --solver heuristic")["answer"]["schedule"]["batches"]
    assert [batch["start"] for batch in batches if batch["machine"] == "oven"] == [100]


@pytest.mark.slow
def test_a_day_through_a_server(server, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    plant = Planner(capsys, "--server", server.address, "--plant", "a-day")
    plant.create(GLAZE, FIRE)
    plant.imports("A,Open,Tile,10,0,Mon 12:00")
    plant.replans()
    plant(f"report scrap {plant.loads('Booth')[0]} --quantity 3 --ship-short --now 08:00")
    assert plant.replans() == [("Kiln", "A", 7, "Mon 08:00")]
    assert f"on {server.address}" in plant("print")
    assert sorted(path.name for path in Path().iterdir()) == [
        "export.csv",
        "loads.xlsx",
        "works.yaml",
    ]
    Planner(capsys)(f"delete a-day --server {server.address}")
    assert "a-day" in plant("status", status=2)
