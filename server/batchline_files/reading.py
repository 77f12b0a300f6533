"""What is known while a file is read: the clock, the ids so far, and how to read a value."""

import re
import unicodedata
from datetime import timedelta, tzinfo
from functools import partial
from typing import Any, Self

from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from batchline.ticks import Timeline, zone_named
from batchline.v1.instance_pb2 import Instance
from batchline.v1.resource_pb2 import Need
from batchline_files.amounts.slots import Address
from batchline_files.cells.amounts import Amount
from batchline_files.cells.numerals import is_number
from batchline_files.cells.values import Typed, plain, since_midnight
from batchline_files.cures import Cure, Sentence
from batchline_files.disk import refusal
from batchline_files.findings import BadCellError, Findings
from batchline_files.grid import Cell, shown
from batchline_files.layout import FORMAT, Column
from batchline_files.options import DateOrder, DecimalMark, ReadOptions


class Reading(Findings):
    def __init__(self, options: ReadOptions) -> None:
        super().__init__(options)
        self.timeline = Timeline()
        self.ids: dict[str, Ids] = {}  # by kind; ids of a kind that is absent are not checked
        self.may_be_gone: set[str] = set()  # the kinds whose unknown ids are no error
        self.format = FORMAT
        self.zone: tzinfo | None = None  # of the times in the file, if it is not the plant's
        self.amounts: dict[Address, Amount] = {}  # stored once all of them are known
        self._loose_matches: dict[str, str] = {}
        self._bare_durations: list[object] = []
        self._saw_unit_of_time = False
        try:
            self._due_time = since_midnight(options.due_time)
        except BadCellError as error:
            problem = f"{shown(options.due_time)} {error}"
            raise refusal(Sentence(Cure("due_time")), problem) from None

    @classmethod
    def beside(cls, instance: Instance, options: ReadOptions) -> Self:
        """For a file that refers to an instance."""
        reading = cls(options)
        reading.set_clock(instance)
        reading.ids = {
            "machine": Ids([machine.id for stage in instance.stages for machine in stage.machines]),
            "item": Ids([item.id for item in instance.items], have_names=True),
            "order": Ids([order.id for order in instance.orders]),
        }
        return reading

    def doubt_clock(self) -> None:
        """A clock that could not be read should not put every date at fault too."""
        self.timeline = Timeline(has_clock=True)

    def set_clock(self, instance: Instance) -> None:
        self.doubt_clock()
        with self.carrying_on():
            self.timeline = Timeline.of(instance)

    def value(
        self,
        column: Column,
        cell: Cell,
        place: object,
        decimal: DecimalMark | None = None,
        date_order: DateOrder | None = None,
        time_of_day: timedelta | None = None,
    ) -> Any:
        """The cell's value, or None with an error. Options outrank the habits passed in."""
        typed = Typed(
            cell,
            self.timeline,
            self.options.decimal or decimal,
            self.options.date_order or date_order,
            self._due_time,
            partial(self.assume, place),
            time_of_day,
            self.zone,
        )
        try:
            value = column.read(typed)
        except BadCellError as error:
            self.error(place, Sentence(shown(cell), " ", str(error)), error.reason)
            return None
        if problem := _too_small(value, column.least):
            self.error(place, f"{problem}, not {shown(cell)}", "OUT_OF_RANGE")
            return None
        if isinstance(value, Amount) and value.doubt:
            return value._replace(doubt=Sentence(shown(cell), " ", value.doubt))
        if column.read is Typed.duration and value:
            self._note_duration(cell, place)
        if column.names not in self.ids:
            return value
        if isinstance(value, str):
            return self.known(column.names, value, place)
        known = [self._known_entry(column.names, entry, place) for entry in value]
        return [entry for entry in known if entry is not None]

    def assign(
        self, message: Message, path: str, field: str, value: Any, key: str | None = None
    ) -> None:
        """Sets a field, an entry of a map, or the field's twin that takes a date."""
        *outer, field = field.split(".")
        for name in outer:
            message = getattr(message, name)
        if isinstance(value, Amount):
            self.amounts[path, field, key] = value
            value = int(value.number != 0)  # holds its place
        if isinstance(value, Timestamp) and f"{field}_time" in message.DESCRIPTOR.fields_by_name:
            field = f"{field}_time"
        if key is not None:
            getattr(message, field)[key] = value
        elif isinstance(value, Message):
            getattr(message, field).CopyFrom(value)
        elif isinstance(value, list):
            getattr(message, field).extend(value)
        else:
            setattr(message, field, value)

    def finish(self) -> None:
        if self._saw_unit_of_time and self.timeline.has_clock:
            tick = self.timeline.duration_text(1)
            rule = f"a duration with no unit counts ticks of {tick}; for hours, type it as in 4h"
            for place in self._bare_durations:
                self.assume(place, rule)
        super().finish()

    def _note_duration(self, cell: Cell, place: object) -> None:
        if is_number(plain(cell)):
            self._bare_durations.append(place)
        else:
            self._saw_unit_of_time = True

    def _known_entry(self, kind: str, entry: str | Need, place: object) -> str | Need | None:
        if isinstance(entry, str):
            return self.known(kind, entry, place)
        if (resource := self.known(kind, entry.resource, place)) is None:
            return None
        entry.resource = resource
        return entry

    def known(self, kind: str, typed: str, place: object) -> str | None:
        """The plant's id for a typed one, or None with an error."""
        ids = self.ids[kind]
        if typed in ids.exact:
            return typed
        if (match := ids.loosely(typed)) is not None:
            example = f"such as {shown(typed)} for {shown(match)}"
            rule = self._loose_matches.setdefault(
                kind, f"{kind} ids are spelt otherwise, {example}"
            )
            self.assume(place, rule)
            return match
        if kind in self.may_be_gone:
            return typed
        hint = self.errors.suggest(typed, ids.exact)
        self.error(place, f"there is no {kind} {shown(typed)}{hint}", "UNKNOWN_ID")
        return None


def export_zone(options: ReadOptions) -> tzinfo | None:
    try:
        return zone_named(options.export_zone) if options.export_zone else None
    except ValueError as error:
        raise refusal(Sentence(Cure("export_zone")), str(error)) from None


class Ids:
    """The ids of one kind, found also in the forms that spreadsheets and ERPs give them."""

    def __init__(self, ids: list[str], *, have_names: bool = False) -> None:
        self._have_names = have_names  # then SAP's "name (code)" is a form too
        self.exact = dict.fromkeys(ids)
        self._by_core: dict[str, list[str]] = {}
        self._by_letters: dict[str, list[str]] = {}
        for known in self.exact:
            self._by_core.setdefault(_core(known), []).append(known)
            self._by_letters.setdefault(_core(known).casefold(), []).append(known)

    def loosely(self, typed: str) -> str | None:
        """The one id that fits, but for case, leading zeros or Odoo's "[code] name"."""
        labelled = re.fullmatch(r"\[(.+?)\] ?(.*)", typed, re.DOTALL)
        if self._have_names and not labelled:
            labelled = re.fullmatch(r".+ \(([^()]+)\)", typed)
        for form in (typed, *(labelled.groups() if labelled else ())):
            matches = [form] if form in self.exact else self._by_core.get(_core(form), [])
            if matches := matches or self._by_letters.get(_core(form).casefold(), []):
                return matches[0] if len(matches) == 1 else None
        return None


def _core(text: str) -> str:
    plain = " ".join(unicodedata.normalize("NFKC", text).split())
    return plain.lstrip("0") or "0" if plain.isdigit() else plain


def _too_small(value: Any, least: int | None) -> str:
    if least is None:
        return ""
    if isinstance(value, Amount) and least:
        return "must be above 0" if value.number <= 0 else ""
    number = value.number if isinstance(value, Amount) else value
    return f"must be at least {least}" if number < least else ""
