"""An export names each order's parent, and the record makes inputs of that."""

import pytest

from tests.support.plant_commands import FIRE, GLAZE, HEADER

WITH_PARENTS = f"{HEADER},Parent Order"
TOP, PART = "Top,Open,Tile,10,0,Wed 16:00,", "Part,Open,Tile,10,0,,Top"


@pytest.fixture(autouse=True)
def works(plant):
    plant.create(GLAZE, FIRE)


def inputs(plant):
    listed = plant.terms().items()
    return {
        name: [i["order"] for i in terms["inputs"]] for name, terms in listed if "inputs" in terms
    }


def test_a_child_needs_no_date_and_is_made_before_its_parent(plant):
    assert "first step" in plant.imports(PART, TOP, header=WITH_PARENTS)
    assert inputs(plant) == {"Top": ["Part"]}
    assert plant.replans() == [
        ("Booth", "Part", 10, "Wed 06:00"),
        ("Booth", "Top", 10, "Wed 11:00"),
        ("Kiln", "Part", 10, "Wed 07:00"),
        ("Kiln", "Top", 10, "Wed 12:00"),
    ]
    assert plant.json("import export.csv") == {"unchangedCount": 2}


def test_a_link_lasts_until_the_childs_row_says_otherwise(plant):
    plant.imports(PART, TOP, "Other,Open,Tile,5,0,Thu 16:00,", header=WITH_PARENTS)
    plant.imports("Top,Open,Tile,12,0,Wed 16:00", flags="--changes")
    assert inputs(plant) == {"Top": ["Part"]}
    moved = PART.replace("Top", "Other"), TOP, "Other,Open,Tile,5,0,Thu 16:00,"
    plant.imports(*moved, header=WITH_PARENTS)
    assert inputs(plant) == {"Other": ["Part"]}


def test_a_new_child_of_a_known_parent_is_linked_by_an_export_of_changes(plant):
    plant.imports(TOP, header=WITH_PARENTS)
    plant.imports(PART, header=WITH_PARENTS, flags="--changes")
    assert inputs(plant) == {"Top": ["Part"]}


def test_a_cycle_of_parents_is_refused_at_its_row(plant):
    said = plant.imports(PART, f"{TOP}Part", header=WITH_PARENTS, status=2)
    assert "row" in said
    assert '"Part" needs "Top"' in said


def test_a_planner_links_orders_by_hand(plant):
    plant.imports(TOP[:-1])
    plant("order Part --new --item Tile --quantity 4 --hold")
    assert "Part at step 2 after 30 min" in plant("order Top --inputs 'Part at step 2 after 30min'")
    plant("order Part --resume")
    assert ("Kiln", "Part", 4, "Wed 07:30") in plant.replans()
    plant("order Top --inputs ''")
    assert inputs(plant) == {}
