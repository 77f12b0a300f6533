"""Applies what the planner has said about an export's unknown items and statuses."""

from dataclasses import replace
from typing import Any

from batchline.field_errors import FieldError, quote
from batchline.v1.instance_pb2 import Instance
from batchline_files.exports.book import OrderRow
from batchline_files.grid import name_key
from batchline_files.reading import Ids
from batchline_plant.board.imports.boxes import options_of
from batchline_plant.board.imports.memory import Memory

UNKNOWN_ITEM, UNKNOWN_STATUS = "UNKNOWN_ID", "UNKNOWN_STATUS"  # as reasons of errors


class Answers:
    """An item of the plant outranks an answer, which counts only while its own item is there."""

    def __init__(self, memory: Memory, model: Instance) -> None:
        self._memory, self._model = memory, model
        self.allow_late = memory.allow_late
        self._ids = Ids([item.id for item in model.items], have_names=True)
        self._statuses = {name_key(word) or word: meaning for word, meaning in memory.statuses}
        self._items = {
            word: item
            for word, item in memory.items
            if self._ids.loosely(word) is None and (not item or item in self._ids.exact)
        }

    def options(self) -> dict[str, Any]:
        """For ReadOptions. The reader must know a status to weigh it against a row's others."""
        options = options_of(self._memory.settings)
        for name, meaning in ("plan_status", "OPEN"), ("skip_status", "SKIPPED"):
            words = [word for word, meant in self._memory.statuses if meant == meaning]
            options[name] = [*options.get(name, ()), *filter(name_key, words)]
        return options

    def model_for_reader(self) -> Instance:
        """With the export's words as items too, since an item's unit decides what 1.250 means."""
        (model := Instance()).CopyFrom(self._model)
        units = {item.id: item.quantity_unit for item in model.items}
        for word, item in self._items.items():
            model.items.add(id=word, quantity_unit=units.get(item))
        return model

    def is_made_elsewhere(self, row: OrderRow) -> bool:
        """Whether the planner has said to leave its item out."""
        return self._items.get(row.item) == ""

    def applied(self, row: OrderRow) -> OrderRow:
        """A status that is still unknown becomes an error, so that the row is not taken."""
        row = replace(row, item=self._ids.loosely(row.item) or self._items.get(row.item, row.item))
        if row.state != "UNKNOWN" or not row.status:
            return row
        if meaning := self._statuses.get(name_key(row.status) or row.status):
            return replace(row, state=meaning)
        problem = f"the status {quote(row.status)} is not known"
        error = FieldError(str(row.cell("status")), problem, UNKNOWN_STATUS)
        return replace(row, state="OPEN", errors=(*row.errors, error)) if row.is_open else row
