"""Workbooks saved as .xls and as .ods."""

import zipfile
from datetime import date, datetime, timedelta
from xml.sax.saxutils import escape, quoteattr

import openpyxl
import pytest
import xlwt

import batchline_files as files
from tests.support.planner import refusals, template

ERROR = object()
PADDED = object()  # the number 7, shown as 007
SPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for name in ("office", "table", "text")
)
CALC = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"
EMPTY_REST = (
    '<table:table-row table:number-rows-repeated="1048000">'
    '<table:table-cell table:number-columns-repeated="16384"/></table:table-row>'
)


def save_xls(path, sheets):
    book = xlwt.Workbook()
    formats = {datetime: "yyyy-mm-dd hh:mm", date: "yyyy-mm-dd", timedelta: "[h]:mm"}
    styles = {kind: xlwt.easyxf(num_format_str=text) for kind, text in formats.items()}
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for number, row in enumerate(rows):
            for column, cell in enumerate(row):
                if cell is ERROR:
                    sheet.row(number).set_cell_error(column, "#N/A!")
                elif cell is PADDED:
                    sheet.write(number, column, 7, xlwt.easyxf(num_format_str="000"))
                elif cell is not None:
                    value = cell / timedelta(days=1) if isinstance(cell, timedelta) else cell
                    sheet.write(
                        number, column, value, styles.get(type(cell), xlwt.Style.default_style)
                    )
    book.save(path)


def ods_cell(cell):
    text = str(cell)
    if cell is None:
        return "<table:table-cell/>"
    if cell is ERROR:
        kind, text = '"string" calcext:value-type="error"', "#N/A"
    elif cell is PADDED:
        kind, text = '"float" office:value="7"', "007"
    elif isinstance(cell, date):  # LibreOffice stores no time for midnight, even if it shows one
        kind = f'"date" office:date-value="{cell.isoformat().removesuffix("T00:00:00")}"'
    elif isinstance(cell, timedelta):
        kind = f'"time" office:time-value="PT{cell // timedelta(minutes=1)}M00S"'
    else:
        kind = '"string"' if isinstance(cell, str) else f'"float" office:value="{cell}"'
    shown = f"<text:p>{escape(text)}</text:p>"
    return f"<table:table-cell office:value-type={kind}>{shown}</table:table-cell>"


def save_ods(path, sheets, rest=EMPTY_REST):
    tables = "".join(
        f"<table:table table:name={quoteattr(name)}>"
        + "".join(f"<table:table-row>{''.join(map(ods_cell, r))}</table:table-row>" for r in rows)
        + f"{rest}</table:table>"
        for name, rows in sheets.items()
    )
    root = "office:document-content"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(
            "content.xml", f'<{root} {SPACES} xmlns:calcext="{CALC}">{tables}</{root}>'
        )


@pytest.fixture
def sheets(tmp_path):
    book = openpyxl.load_workbook(template(tmp_path / "template.xlsx"))
    return {sheet.title: [list(row) for row in sheet.values] for sheet in book}


@pytest.fixture(params=["xls", "ods"])
def saved(request, tmp_path, sheets):
    def save():
        path = tmp_path / f"plant.{request.param}"
        (save_xls if request.param == "xls" else save_ods)(path, sheets)
        return path

    return save


def test_the_template_reads_the_same(saved, tmp_path):
    assert files.read_instance(saved()) == files.read_instance(tmp_path / "template.xlsx")


def test_cells_are_read_as_they_show(saved, sheets):
    sheets["Orders"][1][0] = PADDED
    sheets["Routes"][1][2] = timedelta(hours=26, minutes=30)
    sheets["Downtime"][1:] = [
        ["Oven", None, end] for end in (date(2027, 3, 3), datetime(2027, 3, 3))
    ]
    instance = files.read_instance(saved())
    assert (instance.orders[0].id, instance.items[0].route[0].duration) == ("007", 1590)
    ends = [window.end_time.ToJsonString() for window in instance.stages[2].machines[0].downtime]
    assert ends == ["2027-03-03T23:00:00Z", "2027-03-02T23:00:00Z"]


def test_a_spreadsheet_error_is_not_an_empty_cell(saved, sheets):
    sheets["Machines"][1][3] = ERROR
    [error] = refusals(files.read_instance, saved())
    assert error.endswith("row 2, column D (Setup): holds the spreadsheet error #N/A")


def test_a_damaged_file_is_refused(saved):
    path = saved()
    path.write_bytes(path.read_bytes()[:3000])
    assert "is damaged" in refusals(files.read_instance, path)[0]


def test_repeated_cells_count_against_the_limit(tmp_path):
    filled = EMPTY_REST.replace("/>", ' office:value-type="float" office:value="1"/>')
    save_ods(tmp_path / "plant.ods", {"Orders": []}, filled)
    assert "more than the limit" in refusals(files.read_instance, tmp_path / "plant.ods")[0]
