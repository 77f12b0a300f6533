"""A file as people really save it gives the same orders as a clean one, or says why not."""

from datetime import date, datetime, time, timedelta
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import batchline_files as files
from batchline.field_errors import InvalidInputError
from tests.support.builders import instance_from
from tests.support.planner import refusals, template
from tests.support.strategies import examples

EXPORTS = Path(__file__).parents[2] / "examples" / "orders"
PLANT = instance_from(
    {
        "clock": {"origin": "2027-03-01T00:00:00Z", "timeZone": "Europe/Berlin"},
        "items": [{"id": name} for name in ("Gehäuse", "0042", "Gear", "Вал")],
    }
)
HEADER = "Order,Item,Quantity,Due\n"
CLEAN = f"{HEADER}007,Gehäuse,1200,2027-03-31 14:30\n008,0042,5,2027-03-04 24:00\n"
ORDERS = [
    ("007", "Gehäuse", 1200, "2027-03-31T12:30:00Z"),
    ("008", "0042", 5, "2027-03-04T23:00:00Z"),
]


def summary(orders):
    return [(o.id, o.item, o.quantity, o.due_time.ToJsonString()) for o in orders]


@pytest.fixture
def notices():
    return []


@pytest.fixture
def export(tmp_path):
    def write(content):
        path = tmp_path / "orders.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(export, notices):
    def read_orders(content, **settings):
        path = content if isinstance(content, Path) else export(content)
        return files.read_orders(path, PLANT, files.ReadOptions(notify=notices.append, **settings))

    return read_orders


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


HABITS = {
    "clean": CLEAN,
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in (
            "utf-8-sig",
            "utf-16",
            "utf-16-le",
            "utf-16-be",
            "utf-32",
            "cp1252",
            "cp850",
        )
    },
    "excel unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "dos end mark": CLEAN + "\x1a",
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace("1200", "1.200,0").replace(";5;", ";5,00;"),
    "thousands commas": CLEAN.replace("1200", '"1,200"').replace(",5,", ",5.0,"),
    "thousands spaces": CLEAN.replace("1200", "1\u202f200 pcs"),
    "header case and spaces": CLEAN.replace(HEADER, " ORDER , item,quantity ,due_date\n"),
    "title": "Open orders, week 9\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "total row": CLEAN + "Total,,1205,\n",
    "repeated header": CLEAN.replace("008", HEADER + "008"),
    "zeros lost": CLEAN.replace("0042", "42"),
    "zeros added": CLEAN.replace("0042", "000000000000000042"),
    "zeros guarded": CLEAN.replace("007", '="007"'),
    "capitals": CLEAN.replace("Gehäuse", "GEHÄUSE"),
    "thousands commas alone": CLEAN.replace("1200", '"1,200"'),
    "decomposed accent": CLEAN.replace("ä", "a\u0308"),
    "day first": CLEAN.replace("2027-03-31", "31/03/2027").replace("2027-03-04", "04/03/2027"),
    "month first": CLEAN.replace("2027-03-31 14:30", "3/31/27 2:30 PM").replace(
        "2027-03-04", "3/4/27"
    ),
    "short years": CLEAN.replace("2027-03-31", "31/03/27").replace("2027-03-04", "04/03/27"),
    "short years first": CLEAN.replace("2027", "27"),
    "dots": CLEAN.replace("2027-03-04", "04.03.2027"),
    "month names": CLEAN.replace("2027-03-31", "31-Mar-27")
    .replace("2027-03-04", "March 4, 2027")
    .replace("March 4, 2027 24:00", '"March 4, 2027 24:00"'),
    "offset": CLEAN.replace("2027-03-31 14:30", "2027-03-31T18:00:00+05:30"),
    "no time": CLEAN.replace(" 24:00", ""),
    "digits only": CLEAN.replace("2027-03-04 24:00", "20270304"),
}


@pytest.mark.parametrize("habit", HABITS)
def test_a_habit_changes_nothing(read, habit):
    assert summary(read(HABITS[habit])) == ORDERS


@pytest.mark.parametrize("habit", ["title", "total row", "repeated header"])
def test_a_skipped_row_is_announced(read, notices, habit):
    read(HABITS[habit])
    assert sum(": skipped" in notice for notice in notices) == 1


def test_many_skipped_rows_are_counted(read, notices):
    read(CLEAN + ",,7,\n" * 25)
    assert sum(": skipped" in notice for notice in notices) == 11
    assert "row 14, and 14 more: skipped too" in notices[-1]


def test_an_order_called_total_is_an_order(read):
    assert [order.id for order in read(CLEAN.replace("008", "Total"))] == ["007", "Total"]


def test_an_ambiguous_date_names_the_option_that_settles_it(read, export):
    path = export(f"{HEADER}1,Gear,1,03/04/2027 10:00\n")
    assert refusals(read, path) == [
        'orders.csv, row 2, column D (Due): "03/04/2027 10:00" could be 3 April 2027 '
        "(--date-order dmy) or 4 March 2027 (--date-order mdy); say which"
    ]
    assert summary(read(path, date_order="dmy"))[0][3] == "2027-04-03T08:00:00Z"
    assert summary(read(path, date_order="mdy"))[0][3] == "2027-03-04T09:00:00Z"


def test_dots_mean_day_first_unless_the_user_says_otherwise(read, notices):
    text = f"{HEADER}1,Gear,1,03.04.2027 10:00\n"
    assert summary(read(text))[0][3] == "2027-04-03T08:00:00Z"
    assert "day.month.year; --date-order" in notices[-1]
    assert summary(read(text, date_order="mdy"))[0][3] == "2027-03-04T09:00:00Z"


def test_dates_in_both_orders_settle_nothing(read, export):
    rows = "1,Gear,1,31/03/2027\n2,Gear,1,03/31/2027\n3,Gear,1,03/04/2027\n"
    [error] = refusals(read, export(HEADER + rows))
    assert "row 4" in error and "--date-order" in error


def test_an_ambiguous_number_names_the_option_that_settles_it(read, export):
    path = export(f"{HEADER}1,Gear,1.000,2027-03-04\n")
    assert refusals(read, path) == [
        'orders.csv, row 2, column C (Quantity): "1.000" could be 1 (--decimal point) '
        "or 1000 (--decimal comma); say which"
    ]
    assert read(path, decimal="point")[0].quantity == 1
    assert read(path, decimal="comma")[0].quantity == 1000


def test_the_time_of_a_bare_due_date_is_stated_and_settable(read, notices):
    assert summary(read(HABITS["no time"], due_time="16:00"))[1][3] == "2027-03-04T15:00:00Z"
    assert "due at 16:00 that day; --due-time" in notices[-1]


@pytest.mark.parametrize(
    ("local", "utc"),
    [("2027-03-28 02:30", "2027-03-28T01:30:00Z"), ("2027-10-31 02:30", "2027-10-31T00:30:00Z")],
)
def test_a_skipped_or_repeated_hour_takes_the_earlier_offset(read, local, utc):
    assert summary(read(f"{HEADER}1,Gear,1,{local}\n"))[0][3] == utc


def test_the_plants_ids_tell_the_code_page(read):
    assert read(f"{HEADER}Заказ,Вал,1,2027-03-04\n".encode("cp1251"))[0].id == "Заказ"


def test_an_unknown_code_page_matters_only_in_cells_that_are_read(read, export):
    assert (
        len(read("Order,Item,Qty,Due,Name\n1,Gear,1,2027-03-04,Шестерня\n".encode("cp1251"))) == 1
    )
    path = export(f"{HEADER}Заказ,Gear,1,2027-03-04\n".encode("cp1251"))
    [error] = refusals(read, path)
    assert "row 2, column A" in error and "--encoding" in error
    assert read(path, encoding="cp1251")[0].id == "Заказ"


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("1,Gaer,1,2027-03-04", 'column B (Item): there is no item "Gaer"; did you mean "Gear"?'),
        ("1,Gear,2.5,2027-03-04", "is not a whole number"),
        ("1,Gear,-1,2027-03-04", "must be at least 0"),
        ("1,Gear,3000000000,2027-03-04", "is too large"),
        ("1,Gear,#N/A,2027-03-04", "holds the spreadsheet error #N/A"),
        ("1,Gear,1,2027-02-30", "is not a date"),
        ("1,Gear,1,2027-03-04 24:01", "is not a time of day"),
        ("1,Gear,1,36450", "could be a tick or a date's serial number"),
        ("1,Gear,1,", "column D (Due): is empty"),
        (",Gear,1,2027-03-04", "column A (Order): is empty"),
        ("007,Gear,1,2027-03-04", '"007" is in row 2 too'),
        ("1,Gear,1,5,2027-03-04", "is past the last header"),
        ('1,"Gear,1,2027-03-04\n2,Gear,1,2027-03-04', "has a quote that is never closed"),
    ],
)
def test_a_bad_row_is_named(read, export, row, problem):
    [error] = refusals(read, export(f"{CLEAN}{row}\n"))
    assert error.startswith("orders.csv, row 4") and problem in error


def test_other_columns_can_be_mapped(read, export):
    path = export(CLEAN.replace(HEADER, "Auftrag,Item,Quantty,Termin\n"))
    assert refusals(read, path)[1] == (
        "orders.csv, row 1: has no known column for the quantity; "
        'name it with --column quantity=HEADER; did you mean "Quantty"?'
    )
    assert (
        summary(read(path, column={"id": "auftrag", "quantity": "Quantty", "due": "Termin"}))
        == ORDERS
    )


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        ({"column": {"quantty": "Qty"}}, '--column: .*did you mean "quantity"'),
        ({"column": {"priority": "Rank"}}, 'has no column "Rank"'),
        ({"keep": ["Costumer"]}, 'has no column "Costumer" to --keep'),
        ({"export_zone": "Mars"}, "--export-zone: .*not an IANA time zone"),
        ({"default_due": "soon"}, "--default-due: .*not a date"),
        ({"due_time": "25:00"}, "--due-time: .*not a time of day"),
        ({"encoding": "klingon"}, "--encoding: .*not an encoding"),
        ({"date_order": "mdy"}, "not a date in the order mdy"),
    ],
)
def test_a_bad_option_is_named(read, settings, problem):
    with pytest.raises(InvalidInputError, match=problem):
        read(HABITS["day first"].encode("cp1252"), **settings)


@pytest.mark.parametrize(
    ("erp", "first_id", "first_due"),
    [
        ("sap.txt", "000000001001", "2027-03-02T23:00:00Z"),
        ("odoo.csv", "WH/MO/01001", "2027-03-02T15:00:00Z"),
        ("erpnext.csv", "MFG-WO-2027-01001", "2027-03-02T23:00:00Z"),
        ("business-central.csv", "101001", "2027-03-02T23:00:00Z"),
    ],
)
def test_a_reconstructed_export_of_each_erp(tmp_path, erp, first_id, first_due):
    plant = files.read_instance(template(tmp_path / "plant.json"))
    orders = summary(files.read_orders(EXPORTS / f"reconstructed-{erp}", plant))
    assert orders[0] == (first_id, "Gear", 24, first_due)
    assert [order[1:3] for order in orders[1:]] == [("Shaft", 12), ("Pin", 1000), ("Gear", 40)]


def test_a_reconstructed_business_central_export_in_a_dos_code_page(read, notices):
    text = "No.;Source No.;Quantity;Due Date\r\nPrüf-1;Gear;10.;03/31/27\r\n"
    assert summary(read(text.encode("cp437"))) == [("Prüf-1", "Gear", 10, "2027-03-31T22:00:00Z")]
    assert 'giving "Prüf-1"; if that is wrong, use --encoding' in notices[0]


def test_a_reconstructed_sap_workbook(read, tmp_path):
    header = ["Order", "Material", "Order quantity (GMEIN)", "Basic finish date"]
    rows = [
        [*header, "Basic finish time", "Basic start date"],
        [7, "Gehäuse", 1200, date(2027, 3, 31), time(14, 30), date(2027, 3, 2)],
        ["008", 42, 5.0, date(2027, 3, 4), timedelta(hours=24), "00.00.0000"],
        [None, None, 1205],
    ]
    path = workbook(tmp_path / "export.XLSX", Data=rows)
    book = openpyxl.load_workbook(path)
    book["Data"]["A2"].number_format = "000"
    book.save(path)
    orders = read(path)
    assert summary(orders) == ORDERS
    assert orders[0].release_time.ToJsonString() == "2027-03-01T23:00:00Z"
    assert orders[1].WhichOneof("release_at") is None
    assert read(path, column={"release": ""})[0].WhichOneof("release_at") is None


def test_midnight_in_a_workbook_is_a_time_only_beside_other_times(read, tmp_path):
    rows = [HEADER.strip().split(","), ["1", "Gear", 1, datetime(2027, 3, 4)]]
    assert summary(read(workbook(tmp_path / "a.xlsx", Data=rows)))[0][3] == "2027-03-04T23:00:00Z"
    rows.append(["2", "Gear", 1, datetime(2027, 3, 4, 8)])
    assert summary(read(workbook(tmp_path / "b.xlsx", Data=rows)))[0][3] == "2027-03-03T23:00:00Z"


def test_two_sheets_of_orders_need_a_choice(read, tmp_path):
    header = HEADER.strip().split(",")
    path = workbook(tmp_path / "a.xlsx", March=[header], April=[header, ["1", "Gear", 1, 9]])
    assert "name each that you want with --sheet" in refusals(read, path)[0]
    assert len(read(path, sheet="april")) == 1


def test_an_export_may_span_sheets(read, tmp_path):
    header = HEADER.strip().split(",")
    sheets = {name: [header, [name, "Gear", 1, 9]] for name in "abc"}
    path = workbook(tmp_path / "a.xlsx", Notes=[["Printed on Monday"]], **sheets)
    assert [order.id for order in read(path, sheet="*")] == ["a", "b", "c"]
    assert [order.id for order in read(path, sheet=["a", "c"])] == ["a", "c"]
    path = workbook(tmp_path / "b.xlsx", a=sheets["a"], b=sheets["a"])
    [error] = refusals(lambda path: read(path, sheet="*"), path)
    assert 'sheet b, row 2, column A (Order): "a" is in b.xlsx, sheet a, row 2 too' in error


@examples(150)
@given(
    st.integers(0, len(CLEAN)),
    st.binary(max_size=4) | st.text(',;"\n.:-/09e', max_size=6).map(str.encode),
)
def test_a_damaged_export_gives_orders_or_a_refusal(tmp_path_factory, at, junk):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(CLEAN.encode()[:at] + junk + CLEAN.encode()[at:])
    notices = []
    try:
        orders = files.read_orders(path, PLANT, files.ReadOptions(notify=notices.append))
    except InvalidInputError as refusal:
        assert all("damaged.csv" in error.field for error in refusal.errors)
    else:
        assert len(orders) == 2 or len(notices) > 1
