"""A plan as an ERP's operations, by command."""

import csv
from datetime import datetime
from pathlib import Path

import openpyxl

from tests.support.plant_commands import FIRE, GLAZE

HEADER = "Order,Status,Item,Quantity,Due,Customer"
FLAGS = "--keep Customer"


def rows_of(name):
    with Path(name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_each_step_of_each_order_is_a_row(plant):
    plant.create(GLAZE, FIRE)
    assert "no plan is in force" in plant("operations", status=2)
    plant.imports("A,Open,Tile,15,Mon 12:00,=1+1", header=HEADER, flags=FLAGS)
    plant.replans()
    assert "15 on Kiln in L" in plant("operations -o steps.csv -o steps.xlsx")
    glaze, fire = rows_of("steps.csv")
    assert (glaze["Step"], glaze["Machines"], glaze["Quantity"]) == ("1", "Booth", "15")
    assert (fire["Start"], fire["End"]) == ("2025-05-05 04:00", "2025-05-05 12:00")
    assert (fire["Loads"].split(", "), fire["Customer"]) == (plant.loads("Kiln"), "'=1+1")
    header, _, last = openpyxl.load_workbook("steps.xlsx")["Operations"].iter_rows()
    cells = {name.value: cell for name, cell in zip(header, last, strict=True)}
    assert cells["End"].value == datetime(2025, 5, 5, 12)
    assert (cells["Customer"].value, cells["Customer"].data_type) == ("=1+1", "s")


def test_only_what_has_changed_since_a_release(plant):
    plant.create(GLAZE, FIRE)
    stays, goes = "A,Open,Tile,10,0,Tue 12:00", "B,Open,Tile,10,0,Wed 12:00"
    plant.imports(stays, goes)
    plant.replans()
    assert "since plan 1: none" in plant("operations --changed-since 1")
    plant.imports(stays, goes.replace("Open", "On hold"), "C,Open,Tile,10,0,Fri 12:00")
    plant.replans()
    plant("operations --changed-since 1 -o changes.csv")
    changes = [(row["Order"], row["State"]) for row in rows_of("changes.csv")]
    assert changes == [("B", "not planned")] * 2 + [("C", "planned")] * 2
    assert "no plan" in plant("operations --changed-since 9", status=2)


def test_an_export_is_never_written_over(plant):
    plant.create(GLAZE, FIRE)
    plant.imports("A,Open,Tile,10,0,Tue 12:00")
    plant.replans()
    export = Path("export.csv").read_bytes()
    plant("operations -o export.csv")
    assert [path.read_bytes() for path in Path().glob("export-kept-*.csv")] == [export]
