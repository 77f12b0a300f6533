"""An export gives each row as it stands, and its errors say as data what would cure them."""

import pickle
from dataclasses import replace
from fractions import Fraction

import pytest

import batchline_files as files
from batchline_files.cures import Cure, Sentence, cures_in, worded
from batchline_files.exports.orders import plan_open_orders
from tests.support.exports import DUE, Exports, pottery, quantities, with_columns

BOOK = f"""Order,Line No.,Item,Qty,Unit,Delivered Qty,Process Loss Qty,Due,Status,Priority,Customer
A,10,TILE,3,Dozens,1,0.5,{DUE},Released,High,Adler
B,10,Tile,8,PC,2,,{DUE},On Hold,,
C,10,Cup,5,PC,5,,,Done,,
D,10,Vase,4,PC,,,{DUE},Parked,,
E,10,Cup,many,PC,,,{DUE},Open,,
"""


@pytest.fixture
def read(tmp_path):
    return Exports(tmp_path)


def test_every_row_comes_back_as_it_stands(read):
    book = read.book(BOOK)
    assert not book.errors
    assert [(r.id, r.state, r.item, r.ordered, r.booked, r.unit) for r in book.rows] == [
        ("A/10", "OPEN", "Tile", 3, 1, "Dozens"),
        ("B/10", "ON_HOLD", "Tile", 8, 2, "PC"),
        ("C/10", "DONE", "Cup", 5, 5, "PC"),
        ("D/10", "UNKNOWN", "Vase", 4, 0, "PC"),
        ("E/10", "OPEN", "Cup", None, None, "PC"),
    ]
    first, *_, unknown, unreadable = book.rows
    assert (first.keys, first.kept) == ({"id": "A", "line": "10"}, {"Customer": "Adler"})
    assert (first.scrapped, first.to_make, first.priority) == (0.5, Fraction(3, 2), "High")
    assert (unknown.status, unknown.errors) == ("Parked", ())
    [error] = unreadable.errors
    assert str(error).endswith('row 6, column D (Qty): "many" is not a number')


def test_an_instance_is_made_from_the_rows_alone(read):
    book, options = read.book(BOOK), files.ReadOptions()
    errors = plan_open_orders(book, pottery(), options).errors
    assert [error.reason for error in errors] == ["UNKNOWN_ID", "INVALID_VALUE"]
    assert errors[0].field.endswith("row 5, column C (Item)")
    book.rows[3:] = [replace(book.rows[3], item="Cup")]
    export = plan_open_orders(book, pottery(), options)
    assert quantities(export) == {"A/10": 18, "D/10": 4}
    assert [(row.order, row.reason) for row in export.left_out] == [
        ("B/10", "ON_HOLD"),
        ("C/10", "DONE"),
    ]
    assert options.origins.place_of("instance.orders[1].dueTime").endswith("row 5, column H (Due)")


@pytest.mark.parametrize("cells", ["Done,surplus", "#N/A"])
def test_a_row_whose_state_cannot_be_trusted_is_never_left_out(read, cells):
    export = read(with_columns("Status", cells))
    assert len(export.errors) == 1 and not export.left_out


@pytest.mark.parametrize(
    ("text", "settings", "cures"),
    [
        ("Order,Item,Due\n", {}, [Cure("column", None, "quantity")]),
        (
            "Order,Item,Qty,Due\na,Tile,1,05/06/2027\n",
            {},
            [Cure("date_order", "dmy"), Cure("date_order", "mdy")],
        ),
        (
            f'Order,Item,Qty,Unit,Due\na,Tile,"1,200",kg,{DUE}\n',
            {},
            [Cure("decimal", "point"), Cure("decimal", "comma")],
        ),
        (
            "Order,Item,Qty,Due\na,Tile,1,\n",
            {},
            [Cure("column", None, "fallback-due"), Cure("default_due")],
        ),
        (with_columns("Unit", "Box"), {}, [Cure("unit", "Box=AMOUNT")]),
        (with_columns("Unit", ""), {"export_zone": "Mars"}, [Cure("export_zone")]),
        (with_columns("Unit", ""), {"default_due": "soon"}, [Cure("default_due")]),
    ],
)
def test_an_error_carries_its_cures(read, text, settings, cures):
    [error] = read(text, **settings).errors
    assert cures_in(error.field) + cures_in(error.description) == cures
    assert all("--" not in worded(part, lambda _: "a box") for part in error[1:])


def test_only_a_cure_is_reworded_and_it_outlives_a_copy():
    sentence = Sentence('"--decimal" is odd; ', Sentence("see ", Cure("column", "Job No", "id")))
    assert sentence == '"--decimal" is odd; see --column id="Job No"'
    copy = pickle.loads(pickle.dumps(sentence))
    assert worded(copy, lambda cure: cure.field) == '"--decimal" is odd; see id'


def test_parents_become_inputs(tmp_path):
    text = with_columns("Parent,Parent Step", ",", "o0,1", '"o0, o1",', "gone,")
    export = Exports(tmp_path)(text.replace("o1,Tile,10,2027-05-13 12:00", "o1,Tile,10,"))
    assert not export.errors
    orders = export.instance.orders
    assert [[each.order for each in o.inputs] for o in orders] == [["o1", "o2"], ["o2"], [], []]
    assert [bool(order.WhichOneof("due_at")) for order in orders] == [True, False, True, True]
    assert any("makes no link" in notice for notice in export.notices)
