"""A plant's aims and its variation, by command."""

import pytest

from tests.support.plant_commands import FIRE, GLAZE


@pytest.fixture
def works(plant):
    plant.create(GLAZE, FIRE)
    plant.imports("A,Open,Tile,10,0,Mon 12:00", "B,Open,Tile,10,0,Tue 12:00")
    return plant


def test_aims_are_kept_in_the_model_until_they_are_turned_off(works):
    said = works("update --fuller-loads 5 --on-time 95%")
    assert "for at most 5% of the objective" in said and "for a chance of 95%" in said
    works("update --fuller-loads 0")
    model = works.json("status")["model"]
    assert (model.get("fullerLoadsPercent"), model["onTimePercent"]) == (None, 95)
    outlooks = works.json("replan --solver heuristic")["outlooks"]
    assert [outlook["onTimePercent"] >= 92 for outlook in outlooks] == [True, True]


def test_the_variation_is_estimated_from_what_was_reported(works):
    assert "nothing to go by" in works("variation --use", status=2)
    works.replans()
    fired = works.loads("Kiln")[0]
    works(f"report done {fired} --start 'Mon 08:00' --at 'Mon 13:00' --now 'Mon 14:00'")
    works("report down Booth --at 'Mon 14:00' --until 'Mon 16:00' --now 'Mon 17:00'")
    expected = {"overrunPercent": 50, "meanOverrunPercent": 25}
    expected |= {"timeBetweenBreakdowns": 360, "repairTime": 120}
    assert works.json("variation")["variation"] == expected
    assert "too few loads" in works("variation")
    assert "variation" not in works.json("status")["model"]
    assert "50% of loads, by 25%" in works("variation --use")
    assert works.json("status")["model"]["variation"] == expected
