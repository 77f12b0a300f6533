"""Translates between Tryton's productions and the orders of `erp.py`."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from datetime import date, timedelta
from fractions import Fraction
from typing import Any, Literal

from batchline.field_errors import quote, refusal
from batchline_client.connectors import erp
from batchline_client.connectors.tryton.notes import DueNotes
from batchline_client.connectors.tryton.rpc import RefusalError, Row, Session, pages

_CLOSED: dict[str, Literal["DONE", "CANCELLED"]] = {"done": "DONE", "cancelled": "CANCELLED"}
_EDITABLE = ("request", "draft")
_IDS_IN_AN_ERROR = 5


def _of(field: str, *names: str) -> list[str]:
    return [f"{field}.{name}" for name in names]


_OPERATION = _of("operation", "name", "work_center_category.name")
_ROUTING = ["name", *_of("steps", *_OPERATION)]
_UNIT = ["symbol", "factor", "rate"]
_PRODUCT = ["code", "name", *_of("default_uom", *_UNIT)]
_CYCLE = ["state", "duration", "create_date", "write_date"]
_WORK = ["_timestamp", "sequence", "work_center", *_OPERATION, *_of("cycles", *_CYCLE)]
_PRODUCTION = [
    *("_timestamp", "number", "reference", "state", "quantity"),
    *("planned_start_date", "planned_date"),
    *_of("product", *_PRODUCT),
    *_of("unit", *_UNIT),
    *_of("routing", *_ROUTING),
    *_of("works", *_WORK),
]
_CONSUMED = ["inputs.product", "bom.inputs.product"]


class Tryton:
    """The productions of the user's current company, in one warehouse or in all."""

    name = "Tryton"

    def __init__(self, url: str, user: str, password: str, site: str = "") -> None:
        session = self._session = Session(url, user, password)
        if not (number := session.context["company"]):
            raise erp.LoginError(f"Tryton's user {quote(user)} has no current company")
        [company] = session.call("company.company.read", [number], ["timezone", "create_date"])
        self.identity = f"company {number} of {company['create_date']:%Y-%m-%d %H:%M:%S}"
        self.time_zone: str = company["timezone"] or ""
        self._scope = [["company", "=", number]]
        if site:
            self._scope.append(["warehouse", "=", warehouse := self._warehouse(site)])
            self.identity += f", warehouse {warehouse}"
        rows = session.rows("production.work.center", self._scope, ["name", "category.name"])
        self._centres = {row["id"]: row for row in rows if row["category."]}
        self._names = _distinct({key: row["name"] for key, row in self._centres.items()})
        self._notes = DueNotes(session)
        self._versions: dict[str, str] = {}  # by which Tryton sees that a record has changed

    def centres(self) -> list[erp.WorkCentre]:
        rows = self._centres.items()
        return [erp.WorkCentre(self._names[key], row["category."]["name"]) for key, row in rows]

    def routes(self) -> list[erp.Route]:
        """A product's first routing has its plain name."""
        made = _of("boms.outputs.product", "producible", *_PRODUCT)
        routes: dict[tuple[int, int], erp.Route] = {}
        named: set[str] = set()
        for routing in self._session.rows("production.routing", [], [*_ROUTING, *made]):
            products = (line["product."] for bom in routing["boms."] for line in bom["outputs."])
            for product in products:
                if product["producible"] and (key := (routing["id"], product["id"])) not in routes:
                    exact, plain = _items(product, routing)
                    item = exact if plain in named else plain
                    named.add(plain)
                    routes[key] = erp.Route(
                        item, product["default_uom."]["symbol"], _stages(routing)
                    )
        return list(routes.values())

    def book(self, followed: Collection[str]) -> erp.Book:
        session = self._session
        is_open = ["state", "not in", list(_CLOSED)]
        rows = session.rows("production", [*self._scope, is_open], _PRODUCTION)
        missing = {int(key) for key in followed} - {row["id"] for row in rows}
        for ids in pages(sorted(missing)):
            rows += session.rows("production", [*self._scope, ["id", "in", ids]], _PRODUCTION)
        missing -= {row["id"] for row in rows}
        self._notes.read([row["id"] for row in rows])
        access = session.call("ir.model.access.get_access", ["production", "production.work"])
        parents = self._parents(rows)
        orders = [self._order(row, access, parents.get(row["id"], "")) for row in rows]
        return erp.Book(orders, self._deleted(sorted(missing)))

    def write(self, changes: Sequence[erp.Change]) -> dict[str, str]:
        return {key: why for page in pages(changes) for key, why in self._write(page).items()}

    def close(self) -> None:
        self._session.close()

    def _warehouse(self, site: str) -> int:
        rows = self._session.rows("stock.location", [["type", "=", "warehouse"]], ["code", "name"])
        if len(found := [row for row in rows if site in (row["code"], row["name"])]) != 1:
            names = ", ".join(quote(row["code"] or row["name"]) for row in rows)
            raise refusal("--site", f"{quote(site)} is not one of Tryton's warehouses: {names}")
        return int(found[0]["id"])

    def _deleted(self, ids: Sequence[int]) -> set[str]:
        """A search also leaves out what an access rule hides. Only a read tells the two apart."""
        deleted: set[str] = set()
        for some in pages(ids, _IDS_IN_AN_ERROR):
            try:
                self._session.call("production.read", some, ["state"], language="en")
            except RefusalError as error:
                if gone := re.search(r'records "([0-9, ]+)".* don\'t exist', error.reason):
                    deleted.update(gone[1].split(", "))
        return deleted

    def _parents(self, rows: Sequence[Row]) -> dict[int, str]:
        """By production, the key of the one whose number is its reference.

        Tryton has no field for a parent. A reference is free text, so it counts only if that
        production consumes the product.
        """
        numbers = {row["number"]: row["id"] for row in rows if row["number"]}
        references = ((row, (row["reference"] or "").strip()) for row in rows if row["product."])
        named = [(row, numbers[text]) for row, text in references if text in numbers]
        consumed = set()
        for ids in pages(sorted({parent for _, parent in named})):
            for row in self._session.rows("production", [["id", "in", ids]], _CONSUMED):
                lines = [*row["inputs."], *(row["bom."] or {}).get("inputs.", ())]
                consumed |= {(row["id"], line["product"]) for line in lines}
        return {
            row["id"]: str(parent)
            for row, parent in named
            if (parent, row["product."]["id"]) in consumed
        }

    def _order(self, row: Row, access: Mapping[str, Row], parent: str) -> erp.Order:
        product, state = row["product."], row["state"]
        self._versions[f"production,{row['id']}"] = row["_timestamp"]
        quantity, unit = Fraction(str(row["quantity"] or 0)), ""
        if product:
            own = product["default_uom."]
            quantity, unit = quantity * _size(row["unit."] or own) / _size(own), own["symbol"]
        lock = "" if state in _EDITABLE else f"it is {state}, and only a draft's dates can change"
        works = sorted(row["works."], key=lambda work: work["id"])  # as the routing made them
        return erp.Order(
            key=str(row["id"]),
            number=row["number"] or "",
            state=_CLOSED.get(state, "OPEN"),
            items=_items(product, row["routing."]) if product else (),
            quantity=quantity,
            unit=unit,
            start=row["planned_start_date"],
            end=row["planned_date"],
            noted_due=self._notes.due(row["id"], row["planned_date"]),
            lock=lock or _no_right(access["production"]),
            stages=_stages(row["routing."]) if row["routing."] else (),
            operations=[self._operation(work, access) for work in works],
            fields={"Tryton id": str(row["id"])}
            | ({"Reference": row["reference"]} if row["reference"] else {}),
            parent=parent,
        )

    def _operation(self, work: Row, access: Mapping[str, Row]) -> erp.Operation:
        self._versions[f"production.work,{work['id']}"] = work["_timestamp"]
        states = {row["state"] for row in work["cycles."]} - {"cancelled"}
        begun = [_cycle(row) for row in work["cycles."] if row["state"] in ("running", "done")]
        return erp.Operation(
            key=str(work["id"]),
            name=work["operation."]["name"],
            stage=_stage(work["operation."]),
            centre=self._names.get(work["work_center"], ""),
            cycles=sorted(begun, key=lambda cycle: (cycle.end is None, cycle.start)),
            is_finished=states == {"done"},
            lock="it has begun" if begun else _no_right(access["production.work"]),
        )

    def _write(self, changes: Sequence[erp.Change]) -> dict[str, str]:
        """A call is all or nothing, so a refused one is halved until the cause stands alone."""
        ids = {name: key for key, name in self._names.items()}
        works = {
            int(key): {"work_center": ids[to]} for c in changes for key, to in c.centres.items()
        }
        dated = [(int(c.order.key), c.due, *c.dates) for c in changes if c.dates]
        dates = {key: {"planned_start_date": a, "planned_date": b} for key, _, a, b in dated}
        try:
            self._update("production.work", works)
            with self._notes.kept({key: (due, end) for key, due, _, end in dated}):
                self._update("production", dates)
        except RefusalError as error:
            if len(changes) == 1:
                return {changes[0].order.key: error.reason}
            half = len(changes) // 2
            return self._write(changes[:half]) | self._write(changes[half:])
        return {}

    def _update(self, model: str, values: Mapping[int, Mapping[str, int | date]]) -> None:
        """Records that an earlier try has written have no version any more, and are left out."""
        names = {key: name for key in values if (name := f"{model},{key}") in self._versions}
        if names:
            arguments = [part for key in names for part in ([key], values[key])]
            versions = {name: self._versions[name] for name in names.values()}
            self._session.call(f"{model}.write", *arguments, _timestamp=versions)
            for name in versions:
                del self._versions[name]


def _items(product: Row, routing: Row | None) -> list[str]:
    plain = product["code"] or product["name"]
    return [f"{plain} / {routing['name']}", plain] if routing else [plain]


def _stage(operation: Row) -> str:
    return str((operation["work_center_category."] or operation)["name"])


def _stages(routing: Row) -> list[str]:
    return [_stage(step["operation."]) for step in routing["steps."]]


def _size(unit: Row) -> Fraction:
    """Tryton keeps a factor and its inverse, and has rounded the one with more digits."""
    factor, rate = repr(unit["factor"]), repr(unit["rate"])
    return Fraction(factor) if len(factor) <= len(rate) else 1 / Fraction(rate)


def _cycle(row: Row) -> erp.Cycle:
    """A cycle has no times of its own, but it was last written when it started or ended."""
    last = row["write_date"] or row["create_date"]
    if row["state"] == "running":
        return erp.Cycle(str(row["id"]), last)
    return erp.Cycle(str(row["id"]), last - (row["duration"] or timedelta()), last)


def _no_right(access: Mapping[str, Any]) -> str:
    return "" if access["write"] else "the user may not change it"


def _distinct(names: Mapping[int, str]) -> dict[int, str]:
    """Of those that share a name, all but the first get their id after it."""
    seen: Counter[str] = Counter()
    distinct = {}
    for key, name in names.items():
        distinct[key] = f"{name} ({key})" if seen[name] else name
        seen[name] += 1
    return distinct
