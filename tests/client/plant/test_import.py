"""`batchline plant import` reads an ERP's export into the order book."""

from pathlib import Path

import pytest

from tests.support.plant_commands import DRY_AND_FIRE, GLAZE, HEADER

A, B, C = (f"{name},Open,Tile,10,0,Wed 16:00" for name in "ABC")


@pytest.fixture(autouse=True)
def works(plant):
    plant.create(GLAZE, DRY_AND_FIRE)


def test_rows_become_terms(plant):
    plant.imports(
        "A,Open,Tile,10,3,Wed 16:00,2,1,Berg",
        "B,On hold,Tile,5,0,Thu 16:00,,,",
        "C,Completed,Brick,5,5,,,,",
        header=f"{HEADER},Process Loss Qty,Steps done,Customer",
        flags="--keep Customer",
    )
    terms = plant.terms()
    assert list(terms) == ["A", "B"]
    assert (terms["A"]["quantity"], terms["A"]["bookedQuantity"]) == ("8", "3")
    assert [(each["steps"], each["quantity"]) for each in terms["A"]["progress"]] == [(1, "5")]
    assert terms["A"]["customFields"] == {"Customer": "Berg"}
    assert terms["B"]["state"] == "ORDER_STATE_ON_HOLD"


def test_the_same_export_again_changes_nothing(plant):
    plant.imports(A, "B,Open,Tile,5,0,", flags="--default-due 14d")
    plant("order A --priority 9 --due 'Thu 12:00'")
    before = plant.terms()
    assert plant.json("import export.csv --default-due 14d --now 'Tue 06:00'") == {
        "unchangedCount": 2
    }
    assert plant.terms() == before
    assert "9 (edited; the ERP has 1)" in plant("order A")
    assert plant.json("order A --reset priority")["editedFields"] == ["due_time"]


@pytest.mark.parametrize(
    ("row", "cell", "left"),
    [
        ("A,Open,Tile,ten,0,Wed 16:00", "row 2, column D", "AB"),
        ("A,Open,Tile,2.5,0,Wed 16:00", "row 2, column D", "AB"),
        ("A,Open,Tyle,10,0,Wed 16:00", "row 2, column C", "AB"),
        ("A,Cancelled,Tile,10,0,soon", "row 2, column F", "AB"),
        ("A,Open,Tile,10,0,", "row 2, column F", "AB"),
        (",Open,Tile,10,0,Wed 16:00", "row 2, column A", "ABC"),  # it may be any order's row
        ("x,A,Open,Tile,10,0,Wed 16:00", "row 2", "ABC"),
    ],
)
def test_an_unreadable_row_never_closes_its_order(plant, row, cell, left):
    plant.imports(A, B, C)
    before = plant.terms()
    plant.imports(row, B, status=2)
    assert f"error: export.csv, {cell}" in plant.err
    assert plant.terms() == before
    assert "WARNING: export.csv has" in plant.imports(row, B, flags="--skip-errors")
    assert plant.terms() == {name: before[name] for name in left}


def test_closing_most_orders_needs_a_word(plant):
    plant.imports(A, B, C)
    assert "--changes" in plant.imports(A, status=2)
    assert "Closed 2: B, C" in plant.imports(A, flags="--dry-run")
    plant.imports(A, flags="--changes")
    assert len(plant.terms()) == 3
    plant.imports(A, flags="--confirm")
    assert list(plant.terms()) == ["A"]


def test_an_order_keeps_its_parts_when_its_id_gains_or_loses_a_line(plant):
    header, first = "Order,Line,Rel,Item,Qty,Due", "51,1,1,Tile,10,Wed 16:00"
    plant.imports(first, header=header)
    plant.replans()
    ids = [list(plant.terms())]
    for rows in [first, "51,1,2,Tile,4,Sat 16:00"], [first]:
        plant.imports(*rows, header=header, flags="--now 'Tue 06:00'")
        ids.append(list(plant.terms()))
        assert [lot[0] for lot in plant.replans() if lot[2] == 10] == ["Kiln"]
    assert ids[0] == ids[2] != ids[1][:1]


def test_finer_quantities_make_the_model_finer_for_good(plant):
    header, row = "Order,Item,Quantity,Unit,Due", "A,Tile,12.5,kg,Sat 16:00"
    assert "New 1: A" in plant.imports(row, header=header, flags="--dry-run")
    assert "--split Z=A: " in plant.imports(row, header=header, flags="--split Z=A", status=2)
    assert "quantityUnit" not in plant.json("status")["model"]["items"][0]
    assert 'counting "Tile" in steps of 0.1 kg' in plant.imports(row, header=header)
    plant("update works.yaml")
    assert "7.5 kg" in plant("order A --quantity '7.5 kg'")
    assert [lot[2] for lot in plant.replans()] == [75, 75]


def test_the_mapping_is_kept_beside_the_record(plant):
    header = "Job,Thing,Lots,Wanted"
    columns = "--column id=Job --column item=Thing --column quantity=Lots --column due=Wanted"
    plant.imports("A,Tile,10,Wed 16:00", header=header, flags=f"{columns} --save-mapping")
    assert Path("works.export.yaml").exists()
    plant.imports("A,Tile,12,Wed 16:00", header=header)
    assert plant.terms()["A"]["quantity"] == "12"
