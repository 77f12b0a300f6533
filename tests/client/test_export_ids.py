"""A replan knows an export's order again when its id gains or loses a line or a delivery."""

import json
from pathlib import Path

import pytest

import batchline_files as files
from batchline_client.cli.running import run
from tests.support.templates import template_instance

GEARS, SHAFTS = "Gear,25,2027-03-02 16:00", "Shaft,12,2027-03-02 16:00"
LATER_GEARS = "Gear,5,2027-03-05 16:00"


@pytest.fixture
def replan(tmp_path, monkeypatch, capsys):
    """Plans one day's rows, and gives the steps left of each order with the next day's."""
    monkeypatch.chdir(tmp_path)
    files.write_instance(template_instance(), tmp_path / "plant.yaml")

    def command(words, rows):
        Path("orders.csv").write_text("\n".join(["Order,Line,Rel,Item,Qty,Due", *rows]))
        assert run([*words.split(), "--orders", "orders.csv", "--solver", "heuristic"]) == 0
        return capsys.readouterr()

    def replan(first, second, plan):
        command(f"solve plant.yaml -o {plan}", first)
        said = command(
            f"replan plant.yaml {plan} --now 2027-03-02T11:50 --best-effort --json", second
        )
        steps = {}
        for batch in json.loads(said.out)["schedule"]["batches"]:
            for lot in batch["lots"]:
                steps.setdefault(lot["order"], set()).add(lot.get("step", 0))
        return steps, said.err

    return replan


@pytest.mark.parametrize("plan", ["plan.json", "loads.csv"])
@pytest.mark.parametrize(
    ("first", "second", "was", "now"),
    [
        ([f"51,1,1,{GEARS}", f"51,2,1,{SHAFTS}"], [f"51,1,1,{GEARS}"], "51/1", "51"),
        ([f"51,1,1,{GEARS}"], [f"51,1,1,{GEARS}", f"51,1,2,{LATER_GEARS}"], "51", "51/1/1"),
    ],
)
def test_an_order_keeps_its_progress_under_another_spelling(replan, plan, first, second, was, now):
    steps, notices = replan(first, second, plan)
    assert steps[now] == {2}
    assert f'"{was}" is now "{now}"' in notices


def test_a_later_delivery_does_not_inherit_the_progress_of_one_that_has_gone(replan):
    second = [f"51,1,2,{LATER_GEARS}", f"51,1,3,{LATER_GEARS}"]
    steps, notices = replan([f"51,1,1,{GEARS}"], second, "plan.json")
    assert steps["51/1/2"] == {0, 1, 2} and "is now" not in notices
