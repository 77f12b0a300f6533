"""Turns an export's rows into an import, and says what becomes of each."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Literal

from msgspec import Struct

from batchline.field_errors import FieldError, quote
from batchline.v1 import plant_pb2 as pb
from batchline.v1.instance_pb2 import Instance
from batchline_files import layout
from batchline_files.exports.book import OrderBook, OrderRow
from batchline_files.exports.orders import left_out
from batchline_files.exports.terms import Unread, decimal_text, order_terms
from batchline_files.grid import Place
from batchline_files.options import ReadOptions
from batchline_plant.board.imports.answers import UNKNOWN_ITEM, UNKNOWN_STATUS, Answers
from batchline_plant.board.imports.memory import WaitingRow
from batchline_plant.board.imports.uploads import for_page
from batchline_plant.board.tables.orders import order_rows
from batchline_plant.board.tables.versions import changes

Fate = Literal["taken", "waiting", "unreadable", "leftOut", "noOrder"]


class Entry(Struct):
    """One row of the export. The service says whether one that is taken is new or changed."""

    place: str
    fate: Fate
    why: str
    order: str = ""
    item: str = ""
    quantity: str = ""
    due: str = ""


class Question(Struct):
    """A word that keeps rows waiting."""

    kind: Literal["item", "status"]
    word: str
    orders: list[str]


class Account:
    """Raises InvalidInputError if the export cannot be taken at all."""

    def __init__(
        self,
        book: OrderBook,
        model: Instance,
        known: Mapping[str, pb.OrderTerms],
        answers: Answers,
        options: ReadOptions,
        refused: Mapping[str, str],
    ) -> None:
        """`refused` has, by order, why the service would not take its terms."""
        self._book, self._model, self._answers = book, model, answers
        self._path, self._known = Path(book.source), known
        rows = [answers.applied(row) for row in book.rows if not answers.is_made_elsewhere(row)]
        for index, row in enumerate(rows):
            if row.id in refused:
                rows[index] = replace(row, errors=(FieldError(str(row.place), refused[row.id]),))
        answered = replace(book, rows=rows)
        self.terms = order_terms(answered, model, known, options, allow_late=answers.allow_late)

    def waiting(self) -> list[WaitingRow]:
        """They keep the export's own words, so that an answer can still be changed."""
        own = {row.place: row for row in self._book.rows}
        return [
            WaitingRow.of(
                each._replace(row=own[each.row.place]), self._path, self._known.get(each.row.id)
            )
            for each in filter(_waits, self.terms.unread)
        ]

    def questions(self) -> list[Question]:
        """Statuses come first, since one that closes its rows settles their items too."""
        found: dict[tuple[str, str], Question] = {}
        kinds: dict[str, Literal["item", "status"]]
        kinds = {UNKNOWN_STATUS: "status", UNKNOWN_ITEM: "item"}
        for reason, kind in kinds.items():
            for row, errors, _ in self.terms.unread:
                if any(error.reason == reason for error in errors):
                    word = getattr(row, kind)
                    found.setdefault((kind, word), Question(kind, word, [])).orders.append(row.id)
        return list(found.values())

    def entries(self) -> list[Entry]:
        """One for every row under the header, in the export's order."""
        placed = [*self._taken(), *self._not_taken()]
        return [entry for _, entry in sorted(placed, key=lambda each: each[0][:2])]

    def _taken(self) -> Iterator[tuple[Place, Entry]]:
        orders = self.terms.orders[: len(self.terms.read)]
        earlier = [self._known.get(terms.order_id, terms) for terms in orders]
        old, new = (order_rows(each, self._model) for each in (earlier, orders))
        name = layout.ORDERS.name
        for row, before, terms, was, now in zip(
            self.terms.read, earlier, orders, old, new, strict=True
        ):
            why = [c.detail for c in changes({name: [was]}, {name: [now]})] if was != now else []
            if (before.booked_quantity or "0") != terms.booked_quantity:
                why.append(f"Booked: {before.booked_quantity or 0} → {terms.booked_quantity}")
            if [entry.steps for entry in before.progress] != [e.steps for e in terms.progress]:
                why += [f"Steps done: {entry.steps}" for entry in terms.progress]
            if terms.state == pb.ORDER_STATE_CLOSED:
                why = [left_out(row).why]
            _, entry = self._entry(row, "taken", "; ".join(why))
            entry.quantity, entry.due = now["Quantity"], now.get(layout.DUE.header, "")
            yield row.place, entry

    def _not_taken(self) -> Iterator[tuple[Place, Entry]]:
        for each in self.terms.unread:
            why = "; ".join(self._problem(each.row, error) for error in each.errors)
            yield self._entry(each.row, "waiting" if _waits(each) else "unreadable", why)
        for row in self.terms.left_out:
            yield self._entry(row, "leftOut", left_out(row).why)
        for row in filter(self._answers.is_made_elsewhere, self._book.rows):
            yield self._entry(row, "leftOut", f"you said to leave out the item {quote(row.item)}")
        for row in self._book.joined:
            yield self._entry(row, "noOrder", "it is another operation of the same order")
        for place, why in self._book.skipped:
            yield place, Entry(self._place(place), "noOrder", why)

    def _entry(self, row: OrderRow, fate: Fate, why: str) -> tuple[Place, Entry]:
        quantity = "" if row.ordered is None else f"{decimal_text(row.ordered)} {row.unit}".strip()
        return row.place, Entry(self._place(row.place), fate, why, row.id, row.item, quantity)

    def _place(self, place: Place) -> str:
        return str(place).removeprefix(f"{self._path}, ")

    def _problem(self, row: OrderRow, error: FieldError) -> str:
        """The entry names the row, so only the column is left of the error's place."""
        is_plain = error.reason in (UNKNOWN_ITEM, UNKNOWN_STATUS)
        column = "" if is_plain else error.field.removeprefix(str(row.place)).lstrip(", ")
        return for_page(self._path, column, error.description)


def _waits(unread: Unread) -> bool:
    return all(error.reason in (UNKNOWN_ITEM, UNKNOWN_STATUS) for error in unread.errors)
