"""The habits of real ERPs, on files written after them."""

from datetime import datetime

import openpyxl
import pytest

from batchline_files.cures import Cure, cures_in
from tests.support.exports import DUE, Exports, dues, pottery, quantities, says, with_columns


@pytest.fixture
def read(tmp_path):
    return Exports(tmp_path)


# In each, order 7 is for 30 tiles by 13 May, of which 20 are made, and order 8 is over.
LAYOUTS = {
    "SAP": """Order,Material Number,Order quantity (GMEIN),Quantity Delivered (GMEIN),\
Basic finish date,Deletion flag\n7,Tile,30,20,20270513,\n8,Tile,5,0,20270513,X""",
    "SAP, with scrap": """Order;Material;Total order quantity;Confirmed quantity (GMEIN);\
Confirmed scrap (GMEIN);Basic fin. date\n7;Tile;30;17;3;13.05.2027\n8;Tile;5;4;1;13.05.2027""",
    "SAP, in German": """Auftrag;Materialnummer;Auftragsmenge (GMEIN);Gelieferte Menge (GMEIN);\
Mengeneinheit (=GMEIN);Eckendtermin;Systemstatus
7;Tile;30;20;ST;13.05.2027;FREI TRÜC TGLI\n8;Tile;5;0;ST;13.05.2027;FREI TABG""",
    "SAP's tables": """AUFNR,MATNR,GAMNG,WEMNG,GMEIN,GLTRP,STTXT
7,Tile,30,20,ST,20270513,REL\n8,Tile,5,0,ST,00000000,TECO""",
    "Odoo, for import": """id,name,product_id,product_qty,qty_produced,date_deadline,state
mo_1,7,[Tile] Floor tile,30.0,20.0,2027-05-13 00:00:00,progress
mo_2,8,Tile,5.0,0.0,False,cancel""",
    "ERPNext": """ID,Status,Item To Manufacture,Qty To Manufacture,Manufactured Qty,\
Process Loss Qty,Expected Delivery Date\n7,In Process,Tile,30,18,2,2027-05-13
8,In Process,Tile,5,4,1,2027-05-13""",
    "Business Central": """Prod. Order No.,Item No.,Quantity,Remaining Quantity,Due Date
7,Tile,30,10,5/13/2027\n8,Tile,5,0,5/13/2027""",
    "Epicor": """Job,Order,Part,Prod. Qty,Completed Qty,IUM,Req. By,Closed
7,900,Tile,30.00,20.00,EA,5/13/2027 12:00:00 AM,False\n8,900,Tile,5.00,0.00,EA,NULL,True""",
    "Epicor's queries": """JobHead_JobNum,JobHead_PartNum,JobHead_ProdQty,JobHead_QtyCompleted,\
JobHead_ReqDueDate,JobHead_JobComplete\n7,Tile,30,20,2027-05-13T00:00:00-05:00,false
8,Tile,5,0,2027-05-13T00:00:00-05:00,true""",
    "Tryton": """Number,Reference,Product/Record Name,Quantity,Unit/Record Name,Planned Date,\
State (string)\n7,SO-1,[Tile] Floor tile,10,Unit,05/13/2027,Waiting
8,SO-1,[Tile] Floor tile,5,Unit,05/13/2027,Cancelled""",
    "SAP's short headers": """Order|Material|Target qty|Unit|Del. qty|Basic fin.|System Status
7|Tile|30|PC|20|13.05.2027|REL PDLV\n8|Tile|5|PC|0|13.05.2027|TECO\n*||35|PC|20||""",
    "SAP Fiori": """Order,Material,Total Quantity,Open Quantity,Status,Basic End Date
7,Floor tile (Tile),30 PC,10 PC,Partially Delivered,05/13/2027
8,Floor tile (Tile),5 PC,2-,Released,05/13/2027""",
    "Business Central, in German": """Nr.;Herkunftsnr.;Menge;Fertig gestellte Menge;Einheitencode;\
Fälligkeitsdatum;Status\n7;Tile;30;20;STÜCK;13. Mai 2027;Freigegeben
8;Tile;5;0;STÜCK;13. Mai 2027;Beendet\nGesamtergebnis;;35;20;;;\n2 Zeilen;;;;;;""",
    "Odoo, in French": """Référence,Produit,Quantité à produire,Quantité produite,Unité,\
Date limite,État\n7,Tile,15,10,Paire,13 mai 2027,En cours\n8,Tile,5,0,Pièce,13 mai 2027,Annulé""",
    "Epicor's releases": """Order,Part,Order Qty,Our Req Qty,Shipped Qty,Ship By,Delivery Completed
7,Tile,90,30,20,5/13/2027,\n8,Tile,90,5,0,5/13/2027,X""",
    "a query with bits": """Job,Part Number,Material,Qty,Due,JobClosed,JobHeld
7,Tile,Clay,10,46520,0,0\n8,Tile,Clay,5,1900-01-01,1,0""",
    "an order closed short": """Order,Item,Qty,Delivered Qty,Open Qty,Due
7,Tile,30,5,10,2027-05-13\n8,Tile,5,2,0,2027-05-13""",
    "only what is open": "Order,Item,Open Qty,Due\n7,Tile,10,13MAY2027\n8,Tile,0,13MAY2027",
    "an open order of nothing": "Work Order,Item,Qty,Due\n7,Tile,10,2027-05-13\n8,Retired,0,",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_erps_layout_reads_with_no_options(read, layout):
    export = read(LAYOUTS[layout], due_time="16:00")
    assert (quantities(export), dues(export)) == ({"7": 10}, ["05-13T16:00"])
    assert says(export, "left out 1 order")
    assert [row.order for row in export.left_out if row.reason != "NOT_AN_ORDER"] == ["8"]
    assert not export.warnings and not says(export, "taken as open")


def test_a_loss_can_be_made_again(read):
    assert says(read(LAYOUTS["ERPNext"]), "to make it again, give --column scrap=")
    export = read(LAYOUTS["ERPNext"], column={"scrap": ""})
    assert quantities(export) == {"7": 12, "8": 1} and not export.warnings


def test_a_draft_without_a_number_is_planned_under_a_name(read):
    drafts = ",,Tile,4,Unit,05/13/2027,Draft\n" * 2 + ",,Tile,9,Unit,05/14/2027,Cancelled"
    text = f"{LAYOUTS['Tryton']}\n{drafts}"
    named = {"Draft Tile 2027-05-13": 4, "Draft Tile 2027-05-13 (2)": 4}
    assert quantities(read(text)) == {"7": 10} | named
    assert quantities(read(text, skip_status=["Draft"])) == {"7": 10}
    [error] = read(text.replace("Cancelled", "Waiting")).errors
    assert str(error).endswith("row 6, column A (Number): is empty, and is needed")


@pytest.mark.parametrize(
    ("state", "statuses"),
    [
        ("DONE", ["90 - Closed", "Closed (90)", "C: Completed", "Erledigt", "Terminé"]),
        ("DONE", ["Fully delivered", "Technically completed", "JobClosed", "Closed on 3 May"]),
        ("DONE", ["Ended", "Reported as finished", "Built", "Pending Close"]),
        ("DONE", ["Closed short", "Closed - duplicate", "Complete - No Charges", "Done by Ann"]),
        ("UNKNOWN", ["Done (washing)", "Complete: Wash", "Delivered - material"]),
        ("CANCELLED", ["Cancelled by customer", "Void", "Storniert", "ANNULÉ", "99_cancelled"]),
        ("ON_HOLD", ["on_hold", "On hold - no material", "Gesperrt", "FREI SPER"]),
        ("OPEN", ["10 - Open", "Freigegeben", "En cours", "Running", "Partially delivered"]),
        ("UNKNOWN", ["Not completed", "Partly done", "Shipped (partial)", "To be closed"]),
        ("UNKNOWN", ["Cutting done", "QC - Done", "Cancel requested", "Hold released", "Done: no"]),
        ("UNKNOWN", ["Open - on hold", "Shipped for plating", "50% complete", "Undone", "90"]),
    ],
)
def test_a_status_is_known_by_its_meaning(read, state, statuses):
    rows = read.book(with_columns("Status", *statuses)).rows
    assert {row.status: row.state for row in rows} == dict.fromkeys(statuses, state)


def test_a_column_of_yes_and_no_may_close_an_order(read):
    text = with_columns("Status,Held,Open Line", "Open,no,yes", "Open,yes,yes", "Open,,no", ",,")
    assert [row.state for row in read.book(text).rows] == ["OPEN", "ON_HOLD", "DONE", "OPEN"]
    digits = with_columns("Completed", 0, 1)
    assert len(quantities(read(digits))) == 2 and len(read(digits).warnings) == 1
    assert quantities(read(digits, column={"status": "Completed"})) == {"o0": 10}


@pytest.mark.parametrize(
    ("header", "cells", "field"),
    [
        ("Job Stage", ("Open", "Done"), "status"),
        ("Sit.", ("Open", "Cancelled"), "status"),
        ("Dev. Status", ("A", "C"), "status"),
        ("Closed date", ("", "2027-05-01"), "status"),
        ("Good parts", (0, 0), "delivered"),
        ("Col 7", (0, 4), "delivered"),
        ("Col 8", (10, 4), "delivered"),
        ("Qtà versata", (3, 4), "delivered"),
        ("Wykonano", (3, 4), "delivered"),
        ("Made to date", (3, 4), "delivered"),
        ("Number made", (3, 4), "delivered"),
        ("Gereed", (3, 4), "delivered"),
        ("Delivery number", (8001, 8002), None),
        ("Goods recipient", ("", ""), None),
        ("Active", ("Yes", "No"), "status"),
        ("Real Duration", (0, 4), None),
        ("Progress", ("50%", "100%"), "status"),
        ("状态", ("生产中", "已取消"), "status"),
        ("Packed as", ("Box", "Pallet"), "unit"),
        ("Scrap Qty", (0, 1), "scrap"),
        ("Balance", (10, 4), "remaining"),
        ("Sales UoM", ("BX", "BX"), "unit"),
        ("Per", ("kg", "g"), "unit"),
        ("Deletion flag", ("", ""), None),
        ("Unit Price", (0, 4), None),
        ("Delivery Date", ("2027-05-01", ""), None),
        ("Size", ("M", "L"), None),
        ("Business Unit", ("North", "South"), None),
        ("Length", (0, 400), None),
    ],
)
def test_an_unread_column_that_seems_to_matter_gets_a_warning(read, header, cells, field):
    export = read(with_columns(header, *cells))
    named = [cures_in(warning)[0] for warning in export.warnings]
    assert named == [Cure("column", header, field)] * bool(field)
    assert says(export, f'ignoring "{header}"') == (field is None)
    assert says(export, "warning: ") == bool(field)
    assert not read(with_columns(header, *cells), keep=[header]).warnings


def test_the_states_and_units_of_other_things_get_no_warning(read):
    others = "Component Status,BOM status,User Status,Status (Operations),Weight Unit"
    text = with_columns(f"Status,Unit,{others}", "Open,PC,Available,1,,Completed,KG")
    assert not read(text).warnings
    assert len(read(text.replace("Available", "Cancelled")).warnings) == 1


def test_an_empty_remaining_quantity_is_pointed_out(read):
    export = read(with_columns("Remaining Qty", 4, "-", "(2)"))
    assert quantities(export) == {"o0": 4, "o1": 10} and says(export, "nothing is made yet")


@pytest.mark.parametrize(
    "due",
    [
        *("Mi 13.10.2027 14:30 Uhr", "13. Okt. 2027 14:30", "13 de octubre de 2027 2:30 p. m."),
        *("13-ott-27 14:30", "2027年10月13日 14:30", "2027-10-13-14.30.00", "46673.604166667"),
        *("13.10.2027 14.30.00", "13/10/2027 14h30"),
    ],
)
def test_a_date_may_be_written_in_a_countrys_or_a_databases_way(read, due):
    assert dues(read(f"Order,Item,Qty,Due\na,Tile,1,{due}\n")) == ["10-13T14:30"]


@pytest.mark.parametrize("due", ["13 jui 2027", "1900-01-01", "31000"])
def test_what_may_be_no_date_is_refused(read, due):
    [error] = read(f"Order,Item,Qty,Due\na,Tile,1,{due}\n").errors
    assert "column D" in error.field


def test_a_serial_number_beside_ticks_is_refused(read):
    [error] = read("Order,Item,Qty,Due\na,Tile,1,46520\nb,Tile,1,9000\n").errors
    assert "could be a tick" in error.description


def test_following_a_warning_adds_to_the_statuses_that_are_read(read):
    rows = ("REL,INIT,", "TECO,INIT,", "REL,HOLD,", "REL,INIT,2027-05-01")
    text, column = with_columns("System Status,User Status,Closed date", *rows), {}
    for open_orders in (["o0", "o2", "o3"], ["o0", "o3"]):
        export = read(text, column=column)
        assert list(quantities(export)) == open_orders
        column = {"status": cures_in(export.warnings[0])[0].value}
    assert list(quantities(read(text, column=column))) == ["o0"]


def test_columns_may_be_chosen_by_letter_but_need_headers(read):
    letters = {"id": "A", "item": "B", "quantity": "C", "due": "E"}
    row = f"1,Tile,5,Unit,{DUE}\n"
    assert quantities(read(f"Nr,Teil,Anzahl,ME,Termin\n{row}", column=letters)) == {"1": 5}
    assert "add a row of headers" in read(row, column=letters).errors[0].description


def test_orders_keep_the_sequence_of_their_rows(read):
    rows = (f"{name},Tile,1,{DUE},{status}\n" for name, status in ("aX", "bO", "aO"))
    export = read(f"Order,Item,Qty,Due,Status\n{''.join(rows)}", skip_status=["X"])
    assert list(quantities(export)) == ["b", "a"]


OPERATIONS = """Job,Part,Run Qty,Completed Qty,Opr,Status,Due Date
J1,Tile,10,10,10,Complete,2027-05-11 08:00
J2,Cup,6,0,10,Open,2027-05-12 08:00
J1,Tile,10,7,20,Open,2027-05-12 08:00
J1,Tile,10,2,30,Open,2027-05-13 08:00
J3,Cup,4,4,10,Complete,2027-05-12 08:00
J3,Cup,4,4,20,Complete,2027-05-12 08:00
"""


@pytest.mark.parametrize("column", [{}, {"line": "Opr"}])
def test_a_row_for_each_operation_is_one_order(read, column):
    export = read(OPERATIONS, column=column)
    assert list(quantities(export).items()) == [("J2", 6), ("J1", 8)]
    assert dues(export) == ["05-12T08:00", "05-13T08:00"]
    assert [row.order for row in export.left_out] == ["J3"]


def test_rows_that_may_not_be_operations_are_not_joined(read):
    [error] = read(OPERATIONS.replace("10,2,30", "9,2,30")).errors
    assert "seem to be operations of one order, but their quantities differ" in error.description
    text = f"Order,Item,Qty,Due,Place\nA,Tile,5,{DUE},Booth\nA,Tile,5,{DUE},Kiln\n"
    [error] = read(text).errors
    assert [cure[1:] for cure in cures_in(error.description)] == [
        ("Place", "operation"),
        ("Place", "line"),
    ]
    assert quantities(read(text, column={"operation": "Place"})) == {"A": 5}
    lines = "".join(f"A,{line},{op},Tile,5,{DUE}\n" for line in (1, 2) for op in (10, 20))
    assert quantities(read(f"Order,Line,Opr,Item,Qty,Due\n{lines}")) == {"A/1": 5, "A/2": 5}


@pytest.mark.parametrize("header", ["Position", "Line No."])
def test_lines_that_may_be_operations_are_pointed_out(read, header):
    text = f"Order,{header},Item,Qty,Due,Place\nA,10,Tile,5,{DUE},Booth\nA,20,Tile,5,{DUE},Kiln\n"
    export = read(text)
    assert quantities(export) == {"A/10": 5, "A/20": 5}
    [cure] = cures_in(export.notices[-1])
    assert quantities(read(text, column={cure.field: cure.value})) == {"A": 5}
    assert not says(read(text.replace("20,Tile,5", "20,Tile,6")), "operations")


def deliveries(header, *keys):
    return f"Order,Line,{header},Item,Qty,Due\n" + "".join(f"{k},Tile,1,{DUE}\n" for k in keys)


@pytest.mark.parametrize("header", ["Rel", "Release", "Schedule Line"])
def test_a_delivery_is_part_of_an_id_where_a_line_repeats(read, header):
    export = read(deliveries(header, "51,1,1", "51,1,2", "51,2,1"))
    assert list(quantities(export)) == ["51/1/1", "51/1/2", "51/2/1"]
    assert export.instance.orders[0].WhichOneof("release_at") is None
    text = deliveries(header, "51,1,2", "51,2,1")
    assert list(quantities(read(text))) == ["51/1", "51/2"]
    assert list(quantities(read(text, column={"delivery": header}))) == ["51/1/2", "51/2/1"]


def test_a_repeated_id_names_the_column_that_tells_its_rows_apart(read):
    text = deliveries("Call-off", "51,1,1", "51,1,2")
    [error] = read(text).errors
    assert error.description.endswith("--column delivery=Call-off")
    assert list(quantities(read(text, column={"delivery": "Call-off"}))) == ["51/1/1", "51/1/2"]


def test_a_code_and_its_text_may_share_a_header(read):
    header = "Order,Material,Material,Unit,Quantity,Unit,Due Date,Status,Status\n"
    rows = f"9,Floor tile,Tile,H,6,PC,{DUE},A,Open\n{header}8,Floor tile,Tile,H,5,PC,{DUE},C,Closed"
    assert quantities(read(header + rows)) == {"9": 6}


@pytest.mark.parametrize(("choice", "quantity"), [("Qty", 10), ("Qty (2)", 4), ("E", 4)])
def test_two_quantities_under_one_header_need_a_choice(read, choice, quantity):
    [error] = read(with_columns("Qty", 4)).errors
    assert error.description.endswith('--column quantity=Qty or --column quantity="Qty (2)"')
    assert quantities(read(with_columns("Qty", 4), column={"quantity": choice})) == {"o0": quantity}


def test_midnight_in_text_is_a_time_only_beside_other_times(read):
    text = "Order,Item,Qty,Due\na,Tile,1,5/13/2027 0:00\nb,Tile,1,5/14/2027\n"
    assert dues(read(text, due_time="16:00")) == ["05-13T16:00", "05-14T16:00"]
    export = read(f"{text}c,Tile,1,5/14/2027 12:00 PM\n", due_time="16:00")
    assert dues(export) == ["05-13T00:00", "05-14T16:00", "05-14T12:00"]
    assert says(export, "due at 00:00")


def with_times(*times):
    rows = (f"{number};Tile;5;20270504;{time}\n" for number, time in enumerate(times))
    return f"Order;Material;Quantity;Basic finish date;Basic finish time\n{''.join(rows)}"


def test_a_time_in_its_own_column_may_be_digits(read):
    times = ["05-05T00:00", "05-04T15:30", "05-04T09:30", "05-04T00:15"]
    assert dues(read(with_times(240000, 153000, 93000, 1500))) == times
    assert dues(read(with_times(2400, 1530, 930, "0015"))) == times
    assert dues(read(with_times("24.00.00", "15h30", "PT9H30M00S", "0:15 Uhr"))) == times
    [error] = read(with_times(256100)).errors
    assert 'column E (Basic finish time): "256100" is not a time of day' in str(error)
    assert dues(read("Order,Item,Qty,Due\na,Tile,1,20270504153000\n")) == ["05-04T15:30"]


def test_a_workbook_may_hold_times_and_units_in_its_own_ways(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Order", "Item", "Qty", "Due", "Due Time"])
    for number, time in enumerate((153000, 15.5 / 24, datetime(2027, 5, 4, 15, 30)), 2):
        book.active.append([number, "Tile", 2, datetime(2027, 5, 4), time])
        book.active[f"C{number}"].number_format = '#,##0.000\\ "TO"'
    book.save(tmp_path / "export.xlsx")
    export = read(tmp_path / "export.xlsx", pottery(quantityUnit={"symbol": "kg"}))
    assert dues(export) == ["05-04T15:30"] * 3
    assert list(quantities(export).values()) == [2000] * 3


def test_a_web_page_that_is_called_a_workbook_is_named_as_one(read):
    [error] = read("MIME-Version: 1.0\n\n<html><table><tr><td>Order</td></tr></table>").errors
    assert "save it as .xlsx" in error.description
