"""Promising around pins and a frozen period, with the real command."""

import csv
from pathlib import Path

import pytest

import batchline_files as files
from tests.support.builders import batch, cure_shop, instance_from, order
from tests.support.command import answer_of, batchline, write_json
from tests.support.solving import evaluate

PLANT = cure_shop([order(name, "part", due=99) for name in "AB"])
PLAN = [batch("oven", 0, 10, ("A", 0, 1)), batch("oven", 10, 20, ("B", 0, 1))]
PROMISE = "promise", "plant.json", "--item", "part", "--quantity", 1, "--workers", 1


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_json("plant.json", PLANT)
    files.write_load_list(Path("loads.csv"), instance_from(PLANT), evaluate(PLANT, PLAN))


def rows_of(name):
    return list(csv.DictReader(Path(name).read_text("utf-8-sig").splitlines()))


def test_the_frozen_period_holds():
    assert answer_of(*PROMISE, "--plan", "loads.csv", "--frozen", 11)["due"] == 30


def test_a_load_lists_pins_hold_and_are_written_again():
    rows = rows_of("loads.csv")
    rows[0]["Pin"] = "yes"
    with Path("loads.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    assert answer_of(*PROMISE, "--plan", "loads.csv", "--output", "new.csv")["due"] == 20
    assert [row["Order"] for row in rows_of("new.csv") if row["Pin"]] == ["A"]


def test_a_frozen_period_needs_a_plan():
    result = batchline(*PROMISE, "--frozen", 5, status=2)
    assert "--frozen: needs --plan" in result.stderr
