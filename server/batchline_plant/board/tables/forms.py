"""The workbook's layout, as the page needs it to draw the editor."""

from msgspec import Struct

from batchline_files import layout
from batchline_files.cells.values import Typed
from batchline_files.layout import Column, Table
from batchline_files.sheets.headers import header_keys
from batchline_plant.board.tables import orders
from batchline_plant.board.tables.cells import MODEL_TABLES, NAMED_ROWS
from batchline_plant.board.tables.versions import key_headers


class ColumnForm(Struct, rename="camel"):
    """One column."""

    header: str
    help: str
    required: bool
    field: str  # in the table's message
    keys: list[str]  # the headers that mean it in a paste, without case or punctuation
    choices: list[str]
    ids_from: list[str]  # the tables whose first column has the ids to offer
    is_date: bool


class TableForm(Struct, rename="camel"):
    """One table."""

    name: str
    help: str
    is_needed: bool
    columns: list[ColumnForm]
    key: list[str]  # the headers that tell its rows apart
    keyed: ColumnForm | None  # stands for the columns that the user may add
    row_help: list[str]  # for each row, if the rows are fixed


def table_forms() -> list[TableForm]:
    """In the order in which a newcomer fills them in."""
    first = (layout.SETTINGS, *layout.NEEDED, layout.ORDERS)
    return [_table_form(table) for table in dict.fromkeys((*first, *MODEL_TABLES))]


def _table_form(table: Table) -> TableForm:
    columns = (*orders.COLUMNS, orders.STATE) if table is layout.ORDERS else table.columns
    return TableForm(
        name=table.name,
        help=table.help,
        is_needed=table in layout.NEEDED,
        columns=[_column_form(column) for column in columns if column is not layout.NOTE],
        key=key_headers(table),
        keyed=_column_form(table.keyed) if table.keyed else None,
        row_help=[row.help for row in NAMED_ROWS.get(table, ())],
    )


def _column_form(column: Column) -> ColumnForm:
    kinds = {f"{kind.title()}s" for kind in column.names.split()}
    choices = list(orders.STATES) if column is orders.STATE else []
    if column.read is Typed.flag:
        choices = ["yes", "no"]
    elif column is layout.CALENDAR_MACHINES:
        choices = [layout.ALL_MACHINES[0]]
    return ColumnForm(
        header=column.header,
        help=column.help,
        required=column.required,
        field=column.field,
        keys=header_keys(column),
        choices=choices,
        ids_from=[table.name for table in MODEL_TABLES if table.name in kinds],
        is_date=column.read in layout.DATE_READINGS,
    )
