"""Turns an order book into the terms that a plant's record imports."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from decimal import ROUND_UP, Decimal
from fractions import Fraction
from typing import NamedTuple

from google.protobuf.timestamp_pb2 import Timestamp

from batchline.field_errors import FieldError, InvalidInputError
from batchline.v1 import plant_pb2 as pb
from batchline.v1.instance_pb2 import Instance, Order
from batchline.v1.replan_pb2 import Split
from batchline_files.amounts.storing import NO_FRACTIONS, allows_fractions
from batchline_files.cells.amounts import Amount, exact_number, same_symbol
from batchline_files.cells.values import Moment
from batchline_files.exports import orders
from batchline_files.exports.book import OrderBook, OrderRow
from batchline_files.exports.item_units import ItemUnits, amount_words
from batchline_files.exports.parents import children_of, inputs_after, orphans
from batchline_files.exports.priorities import weights_of
from batchline_files.exports.renames import number_of, respelt
from batchline_files.grid import shown
from batchline_files.options import ReadOptions
from batchline_files.presentation.wording import counted, some_of
from batchline_files.reading import Reading, export_zone

# By an order's field, those of its terms that come from its cell.
_PATHS = {
    "id": "orderId",
    "item": "item",
    "quantity": "quantity",
    "due": "dueTime",
    "release": "releaseTime",
    "priority": "priority",
    "margin": "margin",
    "steps-done": "progress",
}
_PARENT_UNREAD = "cannot be read, and this order has no due date of its own"


class Unread(NamedTuple):
    """A row that gives no terms."""

    row: OrderRow
    errors: list[FieldError]
    weight: int | None  # of its priority, among the other rows


@dataclass
class BookTerms:
    """What to send to ImportOrders, and what became of each row."""

    orders: list[pb.OrderTerms] = field(default_factory=list)
    splits: list[Split] = field(default_factory=list)  # of orders whose ids are spelt otherwise
    model: Instance | None = None  # to be set first, if the orders need finer units
    read: list[OrderRow] = field(default_factory=list)  # those behind the first of `orders`
    unread: list[Unread] = field(default_factory=list)
    left_out: list[OrderRow] = field(default_factory=list)  # with nothing to plan or to close
    is_whole: bool = True  # false if an unread row may be about any order

    @property
    def errors(self) -> list[FieldError]:
        return [error for each in self.unread for error in each.errors]

    def trial_orders(self, model: Instance) -> list[pb.OrderTerms]:
        """A trial may not make the model finer, so it asks about amounts that the model counts."""
        if self.model is None:
            return self.orders
        steps = {item.id: Decimal(1).scaleb(-item.quantity_unit.decimals) for item in model.items}
        return [_rounded_up(t, steps[t.item]) if t.item in steps else t for t in self.orders]


def order_terms(
    book: OrderBook,
    model: Instance,
    known: Mapping[str, pb.OrderTerms],
    options: ReadOptions,
    *,
    allow_late: bool = False,
) -> BookTerms:
    """`known` has the terms that were last imported, by id, of the orders that are not closed.

    An order whose row cannot be read is listed with those, so that the import leaves it as it is.
    """
    if book.errors:
        raise InvalidInputError(book.errors)
    found = _TermsMaker(book, model, known, options).terms()
    for terms in found.orders[: len(found.read)] if allow_late else ():
        terms.allow_late = True
    return found


def last_imported(orders: Iterable[pb.PlantOrder]) -> dict[str, pb.OrderTerms]:
    return {o.terms.order_id: o.imported_terms for o in orders if o.HasField("imported_terms")}


def with_units_of(model: Instance, earlier: Instance) -> Instance:
    """The model, with the units and decimals that exports have added to an earlier one."""
    units = {item.id: item.quantity_unit for item in earlier.items}
    least = [
        (item.id, Amount(Fraction(1, 10**unit.decimals), unit.symbol))
        for item in model.items
        if (unit := units.get(item.id)) and allows_fractions(unit)
        if not (own := item.quantity_unit.symbol) or same_symbol(own, unit.symbol)
    ]
    reading = Reading(ReadOptions())
    finer = _fitted(model, least, reading)
    reading.stop_if_errors()
    return finer


def decimal_text(number: Fraction) -> str:
    return f"{Decimal(exact_number(number)):f}"


def _rounded_up(exact: pb.OrderTerms, step: Decimal) -> pb.OrderTerms:
    (terms := pb.OrderTerms()).CopyFrom(exact)
    whole, booked = (
        Decimal(text or 0).quantize(step, ROUND_UP)
        for text in (terms.quantity, terms.booked_quantity)
    )
    terms.quantity, terms.booked_quantity = f"{whole:f}", f"{booked:f}"
    if terms.progress and whole > booked:
        terms.progress[0].quantity = f"{whole - booked:f}"
    else:
        del terms.progress[:]
    return terms


def _fitted(model: Instance, amounts: Iterable[tuple[str, Amount]], reading: Reading) -> Instance:
    """A model with no orders, whose units can count these amounts of its items."""
    samples: list[Order] = []
    for item, amount in amounts:
        samples.append(Order(item=item))
        reading.assign(samples[-1], f"instance.orders[{len(samples) - 1}]", "quantity", amount)
    fitted = orders.with_orders(model, samples, reading)
    del fitted.orders[:]
    return fitted


class _TermsMaker:
    def __init__(
        self,
        book: OrderBook,
        model: Instance,
        known: Mapping[str, pb.OrderTerms],
        options: ReadOptions,
    ) -> None:
        self._book, self._model, self._known = book, model, known
        self._items = {item.id: item for item in model.items}
        self._reading = Reading.beside(model, options)
        self._reading.zone = export_zone(options)
        self._units = ItemUnits(model, self._reading)
        self._default_due = orders.default_due(model, self._reading)
        self._amounts: list[tuple[OrderRow, Amount]] = []
        self._inputs: set[str] = set()  # these need no due date

    def terms(self) -> BookTerms:
        reading, result = self._reading, BookTerms()
        reading.stop_if_errors()
        rows = self._rows_that_matter()
        with reading.apart() as of_priorities:
            planned = [row for row in rows if _state_of(row) != pb.ORDER_STATE_CLOSED]
            weights = dict(zip(map(id, planned), weights_of(planned, reading), strict=True))
        bad_priorities = {error.field: error for error in of_priorities.listed()}
        read: dict[str, pb.OrderTerms] = {}
        listed = {row.id for row in rows}
        staying = self._known if self._book.is_partial else {}
        others = {name: terms for name, terms in staying.items() if name not in listed}
        children = children_of(planned, reading, others)
        self._inputs = {row.id for fed in children.values() for row in fed}
        for row in rows:
            with reading.apart() as errors:
                if error := bad_priorities.get(str(row.cell("priority"))):
                    errors.add(*error)
                if row.id in read and not row.errors:
                    reading.error(row.cell("id"), f"{shown(row.id)} is in an earlier row too")
                terms = self._terms(row, weights.get(id(row)))
            if errors.count:
                result.unread.append(Unread(row, errors.listed(), weights.get(id(row))))
            else:
                read[row.id] = terms
                result.read.append(row)
        relinked = self._link(read, children, others, result)
        for index, row in enumerate(result.read):
            self._record_origins(row, f"orders[{index}]")
        unread, matter = [each.row for each in result.unread], set(map(id, rows))
        result.left_out = [row for row in self._book.rows if id(row) not in matter]
        doubtful = {number_of(row.id) for row in unread}
        kept = [t for at, t in self._known.items() if at not in read and number_of(at) in doubtful]
        result.orders = [*read.values(), *({t.order_id: t for t in kept} | relinked).values()]
        result.is_whole = all(r.id in self._known or (r.keys and r.ordered) for r in unread)
        result.splits = self._renames(read, doubtful)
        result.model = self._finer_model()
        reading.finish()
        return result

    def _link(
        self,
        read: dict[str, pb.OrderTerms],
        children: Mapping[str, list[OrderRow]],
        others: Mapping[str, pb.OrderTerms],
        result: BookTerms,
    ) -> dict[str, pb.OrderTerms]:
        """Sets the inputs of those that were read. Returns those others whose inputs change."""
        new = (row for row in result.read if row.id not in self._known)
        undated = [row for row in new if not read[row.id].HasField("due_time")]
        for row in orphans(undated, children, [*read, *others]):
            error = FieldError(str(row.cell("parent")), _PARENT_UNREAD, "REQUIRED")
            result.unread.append(Unread(row, [error], None))
            result.read.remove(row)
            del read[row.id]
        restated, relinked = {row.id for row in result.read if row.parent is not None}, {}
        for name in (*read, *others):
            before = self._known.get(name, pb.OrderTerms())
            fed = (row for row in children.get(name, ()) if row.id in read)
            inputs = inputs_after(before, fed, restated)
            if name in read:
                read[name].inputs.extend(inputs)
            elif inputs != list(before.inputs):
                relinked[name] = terms = deepcopy(before)
                terms.ClearField("inputs")
                terms.inputs.extend(inputs)
        return relinked

    def _rows_that_matter(self) -> list[OrderRow]:
        """Exports list old orders for years. A row that is over matters only to end an order."""
        live = [row for row in self._book.rows if row.is_open]
        taken = {row.id for row in live}
        unknown = []
        for row in sorted(self._book.rows, key=lambda row: row.state != "ON_HOLD"):
            if row.id in taken:
                continue
            is_held = row.state == "ON_HOLD" and row.to_make and row.item in self._items
            if row.id in self._known or (
                is_held and not row.errors and (row.due is not None or row.parent)
            ):
                live.append(row)
                taken.add(row.id)
            else:
                unknown.append(shown(row.id) if row.id else str(row.place))
        if unknown:
            count = counted(len(unknown), "order")
            text = f"left out {count} with nothing to plan, and not in the book: {some_of(unknown)}"
            self._reading.notice(self._book.source, text)
        return live

    def _terms(self, row: OrderRow, weight: int | None) -> pb.OrderTerms:
        reading, before = self._reading, self._known.get(row.id, pb.OrderTerms())
        for error in row.errors:
            reading.errors.add(*error)
        terms = pb.OrderTerms(
            order_id=row.id,
            state=_state_of(row),
            priority=weight,
            allow_late=bool(row.allow_late),
            custom_fields=row.kept,
            release_time=self._timestamp(row.release),
        )
        if terms.state == pb.ORDER_STATE_CLOSED and before.HasField("priority"):
            terms.priority = before.priority
        if row.margin is not None:
            terms.margin.FromTimedelta(row.margin * reading.timeline.unit)
        _keep_unstated(row, before, terms)
        orders.mention_unknown_status(row, reading)
        if due := self._due(row, before):
            terms.due_time.CopyFrom(due)
        if row.item and (item := reading.known("item", row.item, row.cell("item"))):
            terms.item = item
            self._add_amounts(row, terms)
        return terms

    def _due(self, row: OrderRow, before: pb.OrderTerms) -> Timestamp | None:
        """A default such as 14d counts from the day that the order first came."""
        reading, place = self._reading, row.cell("due")
        if row.due is not None:
            return self._timestamp(row.due)
        if row.id in self._inputs or (before.order_id and not before.HasField("due_time")):
            return None
        if before.HasField("due_time") and (self._default_due is not None or not row.is_open):
            reading.assume(place, "an empty due date stays as it was last imported")
            return before.due_time
        if due := self._timestamp(self._default_due):
            when = reading.timeline.tick_text(reading.timeline.tick(due, "down"))
            reading.assume(place, f"an empty due date is taken as {when}")
        elif not any(error.field in (str(place), str(row.place)) for error in row.errors):
            reading.error(place, orders.NO_DUE, "REQUIRED")
        return due

    def _add_amounts(self, row: OrderRow, terms: pb.OrderTerms) -> None:
        if row.ordered is None or row.scrapped is None or row.to_make is None:
            return
        reading, item = self._reading, self._items[row.item]
        whole = self._units.convert(max(Fraction(), row.ordered - row.scrapped), row)
        if whole is None or (rest := self._units.convert(row.to_make, row)) is None:
            return
        if row.scrapped:
            orders.mention_loss(row, reading)
        for amount in whole, rest:
            if amount.number.denominator != 1 and not (
                amount.symbol or allows_fractions(item.quantity_unit)
            ):
                reading.error(row.cell("quantity"), f"{shown(amount_words(amount))} {NO_FRACTIONS}")
                return
        terms.quantity = decimal_text(whole.number)
        terms.booked_quantity = decimal_text(whole.number - rest.number)
        if row.steps_done is not None and row.steps_done > len(item.route):
            steps = counted(len(item.route), "step")
            reading.error(row.cell("steps-done"), f"is too many: {shown(item.id)} has {steps}")
        elif row.steps_done is not None and rest.number:
            terms.progress.add(steps=row.steps_done, quantity=decimal_text(rest.number))
        if not reading.errors.count:
            self._amounts += [(row, whole), (row, rest)]

    def _timestamp(self, moment: Moment | None) -> Timestamp | None:
        return self._reading.timeline.timestamp(moment) if isinstance(moment, int) else moment

    def _record_origins(self, row: OrderRow, path: str) -> None:
        origins = self._reading.options.origins
        origins.record(path, row.place)
        for name in _PATHS.keys() & row.headers.keys():
            origins.record(f"{path}.{_PATHS[name]}", row.cell(name))

    def _renames(self, read: Mapping[str, pb.OrderTerms], doubtful: set[str]) -> list[Split]:
        """Rows that are left out count too, since any of them may be the order that has gone."""
        listed = {
            row.id: (row.item, (self._timestamp(row.due) or Timestamp()).seconds)
            for row in self._book.rows
        }
        gone = {
            name: (terms.item, terms.due_time.seconds)
            for name, terms in self._known.items()
            if name not in listed and number_of(name) not in doubtful
        }
        pairs = respelt(gone, {name: listed[name] for name in listed if name not in self._known})
        splits = [Split(order=was, into=[now]) for was, now in pairs.items() if now in read]
        if words := [f"{shown(each.order)} is now {shown(each.into[0])}" for each in splits]:
            self._reading.notice(self._book.source, f"spells ids otherwise: {some_of(words)}")
        return splits

    def _finer_model(self) -> Instance | None:
        reading = self._reading
        odd: list[tuple[str, Amount]] = []
        for row, amount in self._amounts:
            unit = self._items[row.item].quantity_unit
            is_too_fine = (amount.number * 10**unit.decimals).denominator != 1
            if is_too_fine or (amount.symbol and not unit.symbol):
                reading.options.origins.record(f"instance.orders[{len(odd)}]", row.cell("quantity"))
                odd.append((row.item, amount))
        if not odd:
            return None
        finer = _fitted(self._model, odd, reading)
        reading.stop_if_errors()
        reading.notice(self._book.source, orders.changed_units(self._model, finer))
        return finer


def _keep_unstated(row: OrderRow, before: pb.OrderTerms, terms: pb.OrderTerms) -> None:
    """A column that the export lacks is no news, and as a change it would undo a planner's edit."""
    unstated = {
        "priority": row.priority is None and "priority" not in row.headers,
        "release_time": row.release is None and "release" not in row.headers,
        "margin": row.margin is None and "margin" not in row.headers,
        "custom_fields": not row.kept,
    }
    kept = {field.name: value for field, value in before.ListFields() if unstated.get(field.name)}
    terms.MergeFrom(pb.OrderTerms(**kept))


def _state_of(row: OrderRow) -> pb.OrderState.ValueType:
    if row.state in ("OPEN", "UNKNOWN"):
        return pb.ORDER_STATE_OPEN
    return pb.ORDER_STATE_ON_HOLD if row.state == "ON_HOLD" else pb.ORDER_STATE_CLOSED
