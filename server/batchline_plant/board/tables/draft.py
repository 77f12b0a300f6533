"""Reads the editor's tables into what is to be saved, with each error at its cell."""

import re
from collections.abc import Iterable

from google.protobuf.json_format import MessageToDict
from msgspec import Struct

from batchline.field_errors import FieldError, InvalidInputError, quote
from batchline.v1 import plant_pb2 as pb
from batchline.v1.instance_pb2 import Instance
from batchline_files import layout
from batchline_files.cells.quoting import unquote
from batchline_files.exports.terms import with_units_of
from batchline_files.grid import Grid, column_letters, name_key
from batchline_files.instances.tables_reader import read_tables
from batchline_files.layout import Table
from batchline_files.options import ReadOptions
from batchline_plant.board.imports.boxes import in_boxes
from batchline_plant.board.tables.cells import MODEL_TABLES, Row, Tables, grid_of, model_tables
from batchline_plant.board.tables.edits import OrderEdit, in_saving_order
from batchline_plant.board.tables.orders import (
    COLUMNS,
    STATE,
    STATES,
    order_rows,
    terms_field,
    terms_of,
)
from batchline_plant.board.tables.versions import Change, changes

_PLACE = re.compile(r"([A-Z][a-z ]+)(?:, row ([0-9]+)(?:, column ([A-Z]+))?.*)?", re.DOTALL)
_ORDERS, _ID, _ITEM = layout.ORDERS.name, layout.ORDER_ID.header, layout.ITEM.header
_STATES = {name_key(word): state for word, state in STATES.items()} | {"": pb.ORDER_STATE_OPEN}
_FIELDS = {column.header: terms_field(column) for column in (*COLUMNS, STATE)}
_LETTERS = re.compile(r", column [A-Z]+ \((.*?)\)")


class CellError(Struct):
    """What is wrong, and where, as far as that is known."""

    message: str
    table: str = ""
    row: int | None = None  # from 0
    header: str = ""


class Draft:
    """The tables as they are typed, beside those that were last saved."""

    def __init__(self, tables: Tables, saved: Tables, options: ReadOptions) -> None:
        self._tables, self._saved, self._options = tables, saved, options
        self._known = {unquote(row[_ID]): row for row in saved.get(_ORDERS, [])}
        self._grids: dict[Table, Grid] = {}
        self.errors: list[CellError] = []
        self.problems: list[str] = []  # the reader's own words, with their cures
        self.changes: list[Change] = []
        self.edits: list[OrderEdit] = []
        self.is_model_changed = False
        self.is_partial = False  # if so, the rest can be saved once `edits` are

    def read(self, earlier: Instance | None) -> Instance | None:
        """The model, or None with errors. With no earlier model, it has the first orders too."""
        edited = self._edited_orders()
        self._grids = {
            table: grid_of(table, dict(enumerate(self._tables.get(table.name, []))))
            for table in MODEL_TABLES
        }
        own = {
            at: {h: c for h, c in row.items() if h != STATE.header} for at, row in edited.items()
        }
        self._grids[layout.ORDERS] = grid_of(layout.ORDERS, own)
        try:
            instance = read_tables(self._grids, self._options)
            model = instance if earlier is None else with_units_of(instance, earlier)
        except InvalidInputError as refused:
            self.errors += self.located(refused.errors)
            self.problems = [error.description for error in refused.errors]
            return None
        if earlier is not None:
            self._compare(model, instance, edited)
        return None if self.errors else model

    def located(self, errors: Iterable[FieldError]) -> list[CellError]:
        """For the reader's errors, and after `read` for the service's too."""
        named = (e._replace(field=e.field.replace("plant.model", "instance", 1)) for e in errors)
        return [self._at_cell(error) for error in self._options.origins.locate(named)]

    def _edited_orders(self) -> dict[int, Row]:
        """Only these are read, so an order that is left alone can never stop a save."""
        rows = {at: row for at, row in enumerate(self._tables.get(_ORDERS, [])) if row}
        first: dict[str, int] = {}
        for at, row in rows.items():
            if (name := _id_of(row)) and first.setdefault(name, at) != at:
                problem = f"{quote(name)} is in row {first[name] + 1} too"
                self.errors.append(CellError(problem, _ORDERS, at, _ID))
            if name_key(word := row.get(STATE.header, "")) not in _STATES:
                problem = f"{quote(word)} is none of {', '.join(STATES)}"
                self.errors.append(CellError(problem, _ORDERS, at, STATE.header))
        return {
            at: row
            for at, row in rows.items()
            if first.get(name := _id_of(row), at) == at
            and row != self._known.get(name)
            and _state_of(row) != pb.ORDER_STATE_CLOSED
            and row.keys() != {STATE.header}
        }

    def _compare(self, model: Instance, instance: Instance, edited: dict[int, Row]) -> None:
        """Cells are compared as they were understood, so another spelling is no change."""
        tables = model_tables(model)
        self.changes = changes(self._saved, tables)
        self.is_model_changed = any(rows != self._saved.get(name) for name, rows in tables.items())
        states = {_id_of(row): _state_of(row) for row in edited.values()}
        book = terms_of(instance)
        for terms in book:
            terms.state = states.get(terms.order_id, pb.ORDER_STATE_OPEN)
        typed = self._tables.get(_ORDERS, [])
        listed = {_id_of(row): at for at, row in enumerate(typed)}
        rows = dict(zip((terms.order_id for terms in book), order_rows(book, model), strict=True))
        for name, row in self._known.items():
            if name not in listed or _state_of(typed[listed[name]]) == pb.ORDER_STATE_CLOSED:
                book.append(pb.OrderTerms(order_id=name, state=pb.ORDER_STATE_CLOSED))
                rows[name] = row | {STATE.header: "Closed"}
        if first := self._orders_of_removed_items(model, rows, listed):
            book, rows = [t for t in book if t.order_id in first], {n: rows[n] for n in first}
            self.changes, self.is_model_changed, self.is_partial = [], False, True
        before = [self._known[name] for name in rows if name in self._known]
        self.changes += changes({_ORDERS: before}, {_ORDERS: list(rows.values())})
        edits = (self._edit(terms, rows[terms.order_id]) for terms in book)
        self.edits = in_saving_order([edit for edit in edits if edit])

    def _orders_of_removed_items(
        self, model: Instance, edited: dict[str, Row], places: dict[str, int]
    ) -> dict[str, Row]:
        """An item cannot leave the model while it has orders, so their edits are saved first."""
        items = {item.id for item in model.items}
        staying = items & {unquote(row[_ITEM]) for row in self._saved.get(layout.ITEMS.name, [])}
        found = {}
        for name, row in self._known.items():
            if (item := unquote(row[_ITEM])) in items:
                continue
            new = edited.get(name, row)
            if _state_of(new) == pb.ORDER_STATE_CLOSED or unquote(new[_ITEM]) in staying:
                found[name] = new
            else:
                advice = "keep that item until this order is saved with another, or close the order"
                problem = f"this order is for {quote(item)}, which is no longer in Items; {advice}"
                self.errors.append(CellError(problem, _ORDERS, places[name], _ITEM))
        return found

    def _edit(self, terms: pb.OrderTerms, row: Row) -> OrderEdit | None:
        if (before := self._known.get(terms.order_id)) is None:
            return OrderEdit(MessageToDict(terms), [])
        headers = [header for header in before | row if before.get(header) != row.get(header)]
        fields = {_FIELDS.get(header) or layout.OWN_FIELD.field for header in headers}
        names = [terms.DESCRIPTOR.fields_by_name[name].json_name for name in sorted(fields)]
        return OrderEdit(MessageToDict(terms), names) if names else None

    def _at_cell(self, error: FieldError) -> CellError:
        message = without_letters(in_boxes(error.description))
        place = _PLACE.fullmatch(error.field)
        grid = next((g for g in self._grids.values() if place and g.name == place[1]), None)
        if place is None or grid is None:
            return CellError(message)
        headers = {column_letters(index): str(h) for index, h in enumerate(grid.rows[0][1])}
        row = int(place[2] or 0) - 1
        return CellError(message, grid.name, row if row >= 0 else None, headers.get(place[3], ""))


def without_letters(text: str) -> str:
    """The editor's columns have headers, and no letters."""
    return _LETTERS.sub(r", \1", text)


def _id_of(row: Row) -> str:
    return unquote(row.get(_ID, "").strip())


def _state_of(row: Row) -> "pb.OrderState.ValueType":
    return _STATES.get(name_key(row.get(STATE.header, "")), pb.ORDER_STATE_OPEN)
