"""What release 3 stored of a plant opens whole."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from google.protobuf.json_format import MessageToDict

from batchline_client import Client

STORED = Path(__file__).with_name("format-1")
EXPECTED = json.loads((STORED / "expected.json").read_text())


def is_within(old, new):
    """A later release may add fields."""
    if isinstance(old, dict):
        return all(is_within(value, new.get(name)) for name, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(is_within, old, new))
    return old == new


def contents(plant):
    lists = {
        "orders": plant.list_orders(),
        "loads": plant.list_loads(),
        "events": plant.list_events(),
    }
    return {
        name: [{k: v for k, v in MessageToDict(each).items() if k != "etag"} for each in entries]
        for name, entries in lists.items()
    }


@pytest.mark.parametrize("source", ["plant.sql", "works.record"])
def test_a_stored_plant_has_all_its_past_and_goes_on(tmp_path, source):
    if source == "plant.sql":
        with closing(sqlite3.connect(tmp_path / "plant.db")) as database:
            database.executescript((STORED / source).read_text())
    with Client.local(tmp_path / "plant.db") as client:
        plant = client.plant("works")
        if source == "works.record":
            plant.import_record(STORED / source)
        assert is_within(EXPECTED, contents(plant))
        plan = plant.wait_plan(plant.propose_plan(solver="heuristic", min_gain=1))
        assert plan.answer.schedule.batches
        assert not plan.answer.revision.moves
        plant.release_plan(plan)
