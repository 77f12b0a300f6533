"""What a file may say once for many: calendars, groups of recipes, and the user's own columns."""

import shutil
from pathlib import Path

import pytest

import batchline_files as files
from tests.support.planner import edit_text, refusals, template

HOLIDAY = "2027-03-04 00:00,2027-03-05 00:00"


@pytest.fixture
def folder(tmp_path):
    return template(tmp_path / "plant")


def read(path):
    notices = []
    return files.read_instance(path, files.ReadOptions(notify=notices.append)), notices


def closures(instance):
    return [len(machine.closed) for stage in instance.stages for machine in stage.machines]


@pytest.mark.parametrize(
    ("owner", "counts"),
    [
        ("All", [1, 1, 1, 1]),
        ("all machines", [1, 1, 1, 1]),
        ("*", [1, 1, 1, 1]),
        ("Harden", [0, 1, 1, 0]),
        ('"Harden, Furnace 1, Oven"', [0, 1, 1, 1]),
    ],
)
def test_a_calendar_row_names_machines_stages_or_all(folder, owner, counts):
    (folder / "closed.csv").write_text(f"Machine,Start,End\n{owner},{HOLIDAY}\n")
    instance, _ = read(folder)
    assert closures(instance) == counts
    assert not instance.resources[0].supplies[0].closed


def test_a_calendar_row_names_a_resource_or_one_supply(folder):
    (folder / "resources.csv").write_text(
        "Resource,Quantity,Supply\nLoader,2,Day\nLoader,1,Night\n"
    )
    (folder / "closed.csv").write_text(f"Resource,Start,End\nLoader,{HOLIDAY}\nNight,{HOLIDAY}\n")
    instance, _ = read(folder)
    assert [(s.quantity, len(s.closed)) for s in instance.resources[0].supplies] == [(2, 1), (1, 2)]
    assert closures(instance) == [0] * 4


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (f"Machine,Start,End\n,{HOLIDAY}", "row 2, column A (Machine): is empty"),
        (f"Start,End\n{HOLIDAY}\n{HOLIDAY}", 'row 1: has no column "Machine"'),
        (f"Machine,Start,End\nHardne,{HOLIDAY}", 'no machine or stage "Hardne"; did you mean'),
    ],
)
def test_a_calendar_row_for_nobody_is_refused(folder, text, problem):
    (folder / "closed.csv").write_text(text)
    [error] = refusals(files.read_instance, folder)
    assert problem in error


def test_yaml_has_calendars_for_a_stage_and_for_the_plant(tmp_path):
    (tmp_path / "plant.yaml").write_text("""
    closed: [{start: 1, end: 2}]
    stages:
      - {closed: [{start: 3, end: 4}], machines: [{id: a}, {id: b, closed: [{start: 5, end: 6}]}]}
      - {machines: [{id: c}]}
    """)
    options = files.ReadOptions()
    assert closures(files.read_instance(tmp_path / "plant.yaml", options)) == [2, 3, 1]
    assert "line 2," in options.origins.place_of("instance.stages[1].machines[0].closed[0].end")


def with_groups(folder, *changeovers):
    edit_text(folder / "routes.csv", "2h,,860 C", "2h,,880 C")
    (folder / "recipe-groups.csv").write_text('Group,Recipes\nLow,"860 C, 880 C"\nHigh,930 C\n')
    rows = "".join(f"Harden,{row}\n" for row in changeovers)
    (folder / "changeovers.csv").write_text(f"Stage,From recipe,To recipe,Duration\n{rows}")
    return folder


def test_a_changeover_between_groups_yields_to_one_that_names_a_recipe(folder):
    instance, notices = read(with_groups(folder, "High,Low,2h", "Low,High,1h", "High,880 C,1.5h"))
    found = {(c.from_recipe, c.to_recipe): c.duration for c in instance.stages[1].changeovers}
    assert not notices and found == {
        ("930 C", "860 C"): 120,
        ("930 C", "880 C"): 90,
        ("860 C", "930 C"): 60,
        ("880 C", "930 C"): 60,
    }


def test_changeovers_that_are_equally_specific_must_agree(folder):
    with_groups(folder, "High,880 C,1h", "930 C,Low,2h")
    [error] = refusals(files.read_instance, folder)
    assert "row 3: differs from" in error and 'from "930 C" to "880 C"' in error


def test_a_misspelt_group_is_pointed_out(folder):
    _, [notice] = read(with_groups(folder, "High,Loow,1h"))
    assert notice.endswith('"Loow" is no group, and no step\'s recipe; did you mean "Low"?')


def test_a_machine_duration_needs_its_step_where_the_route_returns(folder):
    path = folder / "machine-durations.csv"
    path.write_text("Item,Stage,Machine,Duration,Step\nShaft,Temper,Oven,3h,\n")
    assert "could be step 3 or 4" in refusals(files.read_instance, folder)[0]
    edit_text(path, "3h,", "3h,4")
    route = read(folder)[0].items[1].route
    assert [dict(step.machine_durations) for step in route[2:]] == [{}, {"Oven": 180}]


def test_any_other_column_of_orders_is_passed_on(folder):
    text = "Order,Item,Quantity,Due,Heat no.,Field: Due,Note\nA,Pin,1,2027-03-04 12:00,007,soon,x\n"
    (folder / "orders.csv").write_text(text)
    instance, [notice] = read(folder)
    assert instance.orders[0].custom_fields == {"Heat no.": "007", "Due": "soon"}
    assert '"Heat no." changes no plan, and is passed on' in notice


def test_what_a_file_of_format_1_calls_by_a_later_name_stays_its_own(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "format-1" / "plant", tmp_path / "plant")
    before, _ = read(folder)
    (folder / "tools.csv").write_text("Hammer,3\n")
    header, *rows = (folder / "orders.csv").read_text().splitlines()
    (folder / "orders.csv").write_text("\n".join([f"{header},Margin", *(f"{r},12%" for r in rows)]))
    after, notices = read(folder)
    assert after == before
    assert sum("set Format to 3 to have it read" in notice for notice in notices) == 2
    [error] = refusals(lambda path: files.write_instance(before, path), folder)
    assert "tools.csv: is in the way of the table Tools" in error


@pytest.mark.parametrize("typed", ["5.5", "5.5%", "'5.5 %'"])
def test_a_percentage_may_have_its_sign(tmp_path, typed):
    files.write_template(path := tmp_path / "plant.yaml")
    path.write_text(path.read_text().replace("LoadsPercent: 5 ", f"LoadsPercent: {typed} "))
    assert files.read_instance(path).fuller_loads_percent == 5.5
