"""The units of an export convert, or the file is refused."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.exports import DUE, Exports, pottery, quantities, says, with_columns
from tests.support.strategies import examples


@pytest.fixture
def read(tmp_path):
    return Exports(tmp_path)


def counted_in(symbol, **fields):
    return pottery(quantityUnit={"symbol": symbol}, **fields) if symbol else pottery(**fields)


def order_of(quantity, unit):
    return f"Order,Item,Qty,Unit,Due\na,Tile,{quantity},{unit},{DUE}\n"


def planned(export):
    return Fraction(quantities(export)["a"], 10 ** export.instance.items[0].quantity_unit.decimals)


@pytest.mark.parametrize(
    ("quantity", "unit", "own", "expected"),
    [
        (2.0, "Dozens", "", 24),
        (1.5, "DZ", "pcs", 18),
        (3, "Pack of 6", "", 18),
        (7, "Unité(s)", "", 7),
        (7, "uds", "", 7),
        (7, "\uff50\uff43\uff53", "", 7),
        (7, "Tiles", "", 7),
        (24, "Units", "dozen", 2),
        (50000, "Gram", "kg", 50),
        (250, "g", "kg", 0.25),
        (112.5, "Kilogram", "kg", 112.5),
        (1.2, "TO", "kg", 1200),
        (3, "m³", "l", 3000),
        (4, "Roll", "ROLL", 4),
        (4, "", "kg", 4),
    ],
)
def test_a_unit_converts(read, quantity, unit, own, expected):
    export = read(order_of(quantity, unit), counted_in(own))
    assert planned(export) == expected
    assert export.instance.items[0].quantity_unit.symbol == own
    assert says(export, "converted") == (quantity != expected)


@pytest.mark.parametrize(
    ("unit", "plant"),
    [
        ("Box", counted_in("")),
        ("PC", counted_in("kg")),
        ("l", counted_in("kg")),
        ("ton", counted_in("kg")),
        ("kg", counted_in("pcs")),
        ("kg", pottery(capacity_unit="kg", size=2)),
    ],
)
def test_a_unit_that_does_not_convert_is_refused_until_it_is_explained(read, unit, plant):
    [error] = read(order_of(2, unit), plant).errors
    assert f'column D (Unit): is in "{unit}"' in str(error) and "--unit" in error.description
    assert planned(read(order_of(2, unit), plant, unit=[f"{unit.upper()}=12"])) == 24


@pytest.mark.parametrize("unit", ["Roll", "SHEETS", "Set"])
def test_a_word_for_one_part_needs_no_explaining(read, unit):
    export = read(order_of(4, unit))
    assert planned(export) == 4 and says(export, f"in steps of 1 {unit}")
    assert read(f"{order_of(4, unit)}b,Tile,5,pcs,{DUE}\n").errors
    assert read(order_of(4, unit), counted_in("pcs")).errors


@pytest.mark.parametrize(
    ("header", "expected"),
    [("qty_dozen", 24), ("Dozens", 24), ("Qty (000s)", 2000), ("Qty to", 2), ("Qty gross", 2)],
)
def test_the_last_word_of_a_header_may_be_its_unit(read, header, expected):
    text = f"Order,Item,{header},Due\na,Tile,2,{DUE}\n"
    assert planned(read(text, column={"quantity": header})) == expected


def test_a_unit_may_be_explained_in_another(read):
    assert planned(read(order_of(3, "Drum"), counted_in("t"), unit=["Drum=250 kg"])) == 0.75
    [error] = read(order_of(3, "Drum"), unit=["Drum"]).errors
    assert str(error).startswith('--unit: "Drum" is not a name and an amount')


def test_an_item_without_a_unit_is_weighed_as_its_machines_are(read):
    export = read(order_of(2, "t"), pottery(capacity_unit="kg"))
    assert (planned(export), export.instance.items[0].quantity_unit.symbol) == (2000, "kg")
    [error] = read(f"{order_of(2, 'kg')}b,Tile,500,g,{DUE}\n").errors
    assert "row 3" in error.field and "unless the item has its unit" in error.description


def test_a_unit_may_stand_in_a_header_or_a_cell(read):
    kilograms = counted_in("kg")
    text = f"Order,Item,Qty (t),Delivered Qty,Due\na,Tile,2,500 kg,{DUE}\n"
    export = read(text, kilograms)
    assert planned(export) == 1500 and says(export, "1500 kg of 2000 kg")
    assert "not converted" in read(text.replace("500 kg", "5 m"), kilograms).errors[0].description
    assert 'is in "boxes"' in read(f"Order,Item,Qty in boxes,Due\na,Tile,2,{DUE}\n").errors[0][1]
    assert "not converted" in read(order_of("12 pcs", ""), kilograms).errors[0].description


GRAMS = {
    "g": 1,
    "kg": 1000,
    "t": 10**6,
    "lb": Fraction("453.59237"),
    "oz": Fraction("28.349523125"),
}


@examples(40)
@given(st.integers(1, 999), st.sampled_from(list(GRAMS)), st.sampled_from(list(GRAMS)))
def test_a_conversion_is_exact_or_says_that_it_rounds_up(tmp_path_factory, quantity, unit, own):
    export = Exports(tmp_path_factory.getbasetemp())(order_of(quantity, unit), counted_in(own))
    exact = Fraction(quantity * GRAMS[unit]) / GRAMS[own]
    assert exact <= planned(export) < exact + min(1, exact / 100)
    assert says(export, "rounded up") == (planned(export) > exact)


@pytest.mark.parametrize(
    ("headers", "cells", "quantity", "booked"),
    [
        ("Customer", "Ann", 10, None),
        ("Process Loss Qty", "2", 8, None),
        ("Manufactured Qty", "0", 10, 0),
        ("Manufactured Qty", "", 10, 0),
        ("Manufactured Qty", "4", 6, 4),
        ("Manufactured Qty,Process Loss Qty", "4,1", 5, 5),
        ("Remaining Qty", "3", 3, 7),
        ("Manufactured Qty,Unit", "4,Dozens", 72, 48),
    ],
)
def test_booked_is_what_the_export_has_taken_off_the_order(read, headers, cells, quantity, booked):
    [order] = read(with_columns(headers, cells)).instance.orders
    assert order.quantity == quantity
    assert (order.booked if order.HasField("booked") else None) == booked


def test_booked_is_scaled_like_the_quantity_and_asks_for_no_decimals_itself(read):
    rows = f"a,Tile,10,2.5,{DUE}\nb,Tile,10.25,0.25,{DUE}\n"
    export = read(
        f"Order,Item,Qty,Manufactured Qty,Due\n{rows}", pottery(quantityUnit={"symbol": "kg"})
    )
    assert [(order.quantity, order.booked) for order in export.instance.orders] == [
        (75, 25),
        (100, 3),
    ]
