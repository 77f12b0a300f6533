"""Exports are read for what they mean: only what is still to make, and the rest accounted for."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import batchline_files as files
from batchline.field_errors import InvalidInputError
from tests.support.builders import instance_from
from tests.support.command import HEURISTIC, answer_of, batchline
from tests.support.planner import refusals
from tests.support.strategies import examples

ROUTE = [{"stage": "Harden", "duration": 60}, {"stage": "Harden", "duration": 30}]
PLANT = instance_from(
    {
        "clock": {"origin": "2027-03-01T00:00:00Z", "timeZone": "Europe/Berlin"},
        "stages": [{"id": "Harden", "machines": [{"id": "F1", "capacity": 200}]}],
        "items": [{"id": name, "route": ROUTE} for name in ("Gear", "Shaft")],
    }
)
DUE = "2027-03-24 12:00"
KILOGRAMS = (
    "Job,Entered,FinishedItem,PlannedQty,ProducedQty,Unit,Ship by\n"
    "27000001,3/14/2027,Gear,80,0,kg,3/24/2027\n"
    "27000002,3/15/2027,Shaft,112.5,0,kg,3/25/2027\n"
)
KILOGRAM_COLUMNS = {"id": "Job", "item": "FinishedItem", "quantity": "PlannedQty", "due": "Ship by"}


@pytest.fixture
def read(tmp_path):
    def read_export(text, plant=PLANT, **settings):
        (tmp_path / "orders.csv").write_text(text)
        return files.read_export(tmp_path / "orders.csv", plant, files.ReadOptions(**settings))

    return read_export


def with_column(header, *cells):
    rows = (f"o{number},Gear,10,{DUE},{cell}\n" for number, cell in enumerate(cells))
    return f"Order,Item,Qty,Due,{header}\n{''.join(rows)}"


def says(export, words):
    return any(words in notice for notice in export.notices)


@pytest.mark.parametrize(
    ("status", "reason"),
    [
        *((word, "DONE") for word in ("Done", "To Close", "Completed", "Closed", "Finished")),
        *((codes, "DONE") for codes in ("REL CNF DLV TECO", "CLSD", "REL CNF PDLV")),
        *((word, "CANCELLED") for word in ("Cancelled", "cancel", "TECO DLFL")),
        ("Stopped", "ON_HOLD"),
        ("REL LKD", "ON_HOLD"),
        ("Simulated", "SIMULATED"),
        *((word, None) for word in ("Confirmed", "In Progress", "Not Started", "Firm Planned")),
        *((codes, None) for codes in ("REL PCNF PDLV", "CRTD CANC MANC", "")),
    ],
)
def test_a_status_says_whether_an_order_is_planned(read, status, reason):
    export = read(with_column("Status", status))
    assert [(each.order, each.reason) for each in export.left_out] == [("o0", reason)] * bool(
        reason
    )
    assert len(export.instance.orders) == (reason is None)
    assert says(export, f'left out 1 order, as the status is "{status}": "o0"') == bool(reason)
    assert not says(export, "is taken as open")


def test_an_unknown_status_is_planned_with_a_notice_and_the_user_has_the_last_word(read):
    text = with_column("State", "Parked", "Stopped", "REL MSPT", "REL LKD")
    assert says(read(text), 'the status "Parked" is taken as open; --skip-status')
    export = read(text, skip_status=["parked", "MSPT"], plan_status=["Stopped", "LKD"])
    assert [order.id for order in export.instance.orders] == ["o1", "o3"]


def test_an_order_that_is_left_out_may_be_wrong(read):
    export = read("Order,Item,Qty,Due,State\nold,Retired part,0,,Done\n")
    assert not export.errors and len(export.left_out) == 1


QUANTITIES = st.integers(0, 12)


@examples(25)
@given(st.lists(st.tuples(QUANTITIES.filter(bool), QUANTITIES, QUANTITIES), min_size=1, max_size=5))
def test_each_order_is_planned_for_what_is_not_yet_made_or_is_left_out(tmp_path_factory, rows):
    path = tmp_path_factory.mktemp("export") / "orders.csv"
    lines = (f"o{n};Gear;{DUE};{';'.join(map(str, row))}\n" for n, row in enumerate(rows))
    made = "Delivered quantity (GMEIN);Confirmed quantity (GMEIN)"
    path.write_text(f"Order;Material;Due;Order quantity (GMEIN);{made}\n{''.join(lines)}")
    export = files.read_export(path, PLANT)
    planned = {order.id: order.quantity for order in export.instance.orders}
    left_out = {each.order for each in export.left_out}
    reduced = {each.order for each in export.partly_made}
    for number, (ordered, *done) in enumerate(rows):
        name = f"o{number}"
        assert planned.get(name, 0) + min(ordered, max(done)) == ordered
        assert (name in left_out) != (name in planned)
        assert (name in reduced) == (0 < planned.get(name, 0) < ordered)


def priorities(export):
    return [o.priority if o.HasField("priority") else 1 for o in export.instance.orders]


def test_the_direction_of_priorities_is_stated_and_can_be_turned(read):
    text = with_column("Priority", 1, 5, 2)
    assert priorities(read(text)) == [1, 5, 2]
    assert says(read(text), "the highest priority is the most urgent; --most-urgent lowest")
    assert priorities(read(text, most_urgent="lowest")) == [5, 1, 4]


@pytest.mark.parametrize(
    ("words", "weights"),
    [
        (("Normal", "Urgent", ""), [1, 10, 1]),
        (("Not urgent", "Normal", "Very Urgent"), [1, 3, 100]),
        (("Low", "Medium", "High", "Whenever"), [1, 3, 10, 3]),
    ],
)
def test_words_for_priorities_are_weighed_in_order(read, words, weights):
    export = read(with_column("Priority", *words))
    assert priorities(export) == weights
    assert says(export, f'"{words[1]}" {weights[1]}')
    assert says(export, "is not known") == ("Whenever" in words)


def test_lines_tell_apart_the_rows_of_one_order(read):
    def ids(*rows, header="Line", **settings):
        text = "".join(f"{row},1,{DUE}\n" for row in rows)
        export = read(f"Order,{header},Item,Qty,Due\n{text}", **settings)
        return [order.id for order in export.instance.orders] if export.instance else export.errors

    assert ids("A,10,Gear", "A,20,Gear", "B,10,Gear") == ["A/10", "A/20", "B/10"]
    assert ids("A,North,Gear", "B,North,Gear") == ["A", "B"]
    assert ids("A,10000,Gear", header="Line No.") == ["A/10000"]
    repeated = ("A,x,Gear", "A,x,Shaft")
    assert "--column line=HEADER" in ids(*repeated, header="Other")[0].description
    assert ids(*repeated, header="Other", column={"line": "Item"}) == ["A/Gear", "A/Shaft"]


def dues(export):
    return [order.due_time.ToJsonString() for order in export.instance.orders]


def test_a_second_column_or_a_default_stands_in_for_an_empty_due_date(read):
    text = f"Order,Item,Qty,Deadline,End\na,Gear,1,{DUE},\nb,Gear,1,,2027-03-25 09:00\n"
    [error] = read(text).errors
    assert "fallback-due" in error.description and "--default-due" in error.description
    first = "2027-03-24T11:00:00Z"
    assert dues(read(text, column={"fallback-due": "End"})) == [first, "2027-03-25T08:00:00Z"]
    assert dues(read(text, default_due="2027-04-01 08:00")) == [first, "2027-04-01T06:00:00Z"]
    assert dues(read("Order,Item,Qty\na,Gear,1\n", default_due="14d")) == ["2027-03-15T00:00:00Z"]
    later = read("Order,Item,Qty\na,Gear,1\n", default_due="14d", now=1440)
    assert dues(later) == ["2027-03-16T00:00:00Z"]


def test_an_export_may_be_in_another_zone_but_a_bare_date_is_the_plants_day(read):
    text = f"Order,Item,Qty,Due\na,Gear,1,{DUE}\nb,Gear,1,2027-03-24\nc,Gear,1,{DUE}+03:00\n"
    hours = ["2027-03-24T12:00:00Z", "2027-03-24T23:00:00Z", "2027-03-24T09:00:00Z"]
    assert dues(read(text, export_zone="UTC")) == hours


def test_unknown_columns_come_back_with_the_headers_that_fit(read):
    columns = KILOGRAM_COLUMNS | {"quantity": "LotQty", "due": "Ship on"}
    export = read(KILOGRAMS.replace("PlannedQty", "LotQty").replace("Ship by", "Ship on"))
    [sheet] = export.sheets
    assert export.instance is None and len(export.errors) == 4
    assert sheet.missing == {field: [header] for field, header in columns.items()}
    assert sheet.columns == {"unit": "Unit", "delivered": "ProducedQty"}
    assert dict(zip(sheet.headers, sheet.samples[1], strict=True))["LotQty"] == "112.5"


def test_an_export_in_kilograms_refines_the_plant(read, tmp_path):
    export = read(KILOGRAMS, column=KILOGRAM_COLUMNS)
    instance = export.instance
    assert [order.quantity for order in instance.orders] == [80, 1125]
    assert [item.size or 1 for item in instance.items] == [10, 1]
    assert instance.stages[0].machines[0].capacity == 2000
    assert says(export, '"Shaft" in steps of 0.1 kg')
    # The next export starts from those decimals.
    again = read(KILOGRAMS.replace("80,0", "80.25,0"), instance, column=KILOGRAM_COLUMNS).instance
    assert [order.quantity for order in again.orders] == [8025, 1125]
    assert [item.size or 1 for item in again.items] == [1, 10]
    with pytest.raises(InvalidInputError, match="more finely than the plant"):
        options = files.ReadOptions(column=KILOGRAM_COLUMNS)
        files.read_orders(tmp_path / "orders.csv", PLANT, options)


def test_thousands_are_a_question_only_where_fractions_are_allowed(read):
    text = f'Order,Item,Qty,Due,Unit\na,Gear,"1,200",{DUE},'
    assert read(f"{text}PC\n").instance.orders[0].quantity == 1200
    assert [error.reason for error in read(f"{text}kg\n").errors] == ["AMBIGUOUS"]
    assert read(f"{text}kg\n", decimal="comma").instance.orders[0].quantity == 12


def test_one_item_has_one_unit(read):
    [error] = read(with_column("Unit", "kg", "KG", "PC")).errors
    assert "row 4" in error.field and "units are not converted" in error.description


def test_progress_and_own_fields_are_read(read):
    text = with_column("Steps done,Customer,Heat,Price", "1,Berg,007,5", "0,,008,6")
    first, second = read(text, keep=["heat"]).instance.orders
    assert [(entry.step, entry.quantity) for entry in first.progress] == [(1, 10)]
    assert first.custom_fields == {"Customer": "Berg", "Heat": "007"}
    assert not second.progress and second.custom_fields == {"Heat": "008"}


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("colum: {}", 'line 1, column 1: there is no setting "colum"; did you mean "column"?'),
        ("decimal: dot", "must be point or comma"),
        ("column: [a]", "must hold `name: value` pairs"),
        ("due-time: [a]", "must be a single value"),
    ],
)
def test_a_bad_mapping_is_refused(tmp_path, text, problem):
    (tmp_path / "mapping.yaml").write_text(text)
    assert problem in refusals(files.read_mapping, tmp_path / "mapping.yaml")[0]


def test_a_mapping_is_kept_with_the_plant_and_flags_outrank_it(tmp_path):
    files.write_instance(PLANT, tmp_path / "plant.json")
    (tmp_path / "orders.csv").write_text(KILOGRAMS)
    solve = ["solve", tmp_path / "plant.json", "--orders", tmp_path / "orders.csv", *HEURISTIC]
    columns = [f"--column={field}={header}" for field, header in KILOGRAM_COLUMNS.items()]
    assert "112.5 kg x 27000002" in batchline(*solve, *columns, "--save-mapping").stdout
    assert files.read_mapping(tmp_path / "plant.export.yaml") == {"column": KILOGRAM_COLUMNS}
    [first, _] = answer_of(*solve, "--column", "due=Entered")["orders"]
    assert (first["order"], first["due"]) == ("27000001", 14 * 1440 - 60)


def test_an_overdue_order_names_the_flag_that_gives_a_plan(tmp_path):
    files.write_instance(PLANT, tmp_path / "plant.json")
    (tmp_path / "orders.csv").write_text("Order,Item,Qty,Due\nOLD,Gear,1,2027-02-19\n")
    solve = ["solve", tmp_path / "plant.json", "--orders", tmp_path / "orders.csv", *HEURISTIC]
    run = batchline(*solve, status=1)
    assert 'overdue: "OLD"' in run.stderr and "--allow-late" in run.stdout
