"""Builds an instance from the sheets of a workbook or the CSV files of a folder."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from batchline.v1.instance_pb2 import Instance, Item, Machine, Stage
from batchline_client.files import disk, layout
from batchline_client.files.findings import misspelt
from batchline_client.files.grid import Grid, name_key, shown
from batchline_client.files.layout import Column, Table
from batchline_client.files.load_lists.content import ORDER_HEADERS
from batchline_client.files.options import ReadOptions
from batchline_client.files.reading import Ids, Reading
from batchline_client.files.sheets.batch_rows import BatchReader
from batchline_client.files.sheets.rows import Row, Sheet
from batchline_client.files.sheets.sources import open_grids

_BY_KEY = {name_key(table.name): table for table in layout.TABLES}
_CALENDARS = (
    (layout.SHIFTS, "weekly_shifts"),
    (layout.AVAILABLE, "available"),
    (layout.DOWNTIME, "downtime"),
)

# A message, and its path in a request.
Entry = tuple[Any, str]


def read_workbook(path: Path, options: ReadOptions) -> Instance:
    grids = open_grids(path, (), options)
    if grids and grids[0].is_text:
        raise disk.refusal(path, "is not an .xlsx workbook")
    if any(tuple(cells) == ORDER_HEADERS for grid in grids[:1] for _, cells in grid.rows[:3]):
        raise disk.plan_for_instance(path)
    reader = _InstanceReader(Reading(options))
    for grid in grids:
        if table := reader.table_named(grid.name, grid.source):
            reader.grids[table] = grid
    return reader.instance_from(path, "sheet {0.name}")


def read_folder(folder: Path, options: ReadOptions) -> Instance:
    reader = _InstanceReader(Reading(options))
    for path in csv_files(folder):
        if table := reader.table_named(path.stem, path):
            with reader.reading.carrying_on():
                reader.grids[table] = open_grids(path, table.columns, options)[0]
    return reader.instance_from(folder, "file {0.file_name}")


def csv_files(folder: Path) -> list[Path]:
    with disk.reporting(folder, "read"):
        paths = sorted(folder.iterdir())
    # Names that start with a dot or a tilde are other programs' locks and leavings.
    return [p for p in paths if p.suffix.lower() == ".csv" and not p.name.startswith((".", "~"))]


class _InstanceReader:
    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.grids: dict[Table, Grid] = {}
        self._instance = Instance()
        self._sources: dict[Table, object] = {}
        self._unknown: dict[object, str] = {}
        self._entries: dict[str, dict[str, Entry]] = {}

    def table_named(self, name: str, source: object) -> Table | None:
        table = _BY_KEY.get(name_key(name))
        if table is None:
            self._unknown[source] = name_key(name)
        elif self._sources.setdefault(table, source) != source:
            self.reading.error(source, f"holds the same table as {self._sources[table]}")
        return table

    def instance_from(self, path: Path, table_wording: str) -> Instance:
        self._check_tables(path, table_wording)
        self._read_settings()
        self._read_plant()
        self._read_items()
        self._read_entries(layout.ORDERS, "order", "orders")
        batches = BatchReader(self._instance, self.reading, "instance.fixedBatches")
        batches.read(self._rows(layout.FIXED_BATCHES))
        self._instance.fixed_batches.extend(batches.batches)
        for column, row in self._keyed_rows(layout.OBJECTIVE, layout.METRIC_ROWS).items():
            self._instance.objective.SetInParent()
            row.fill(self._instance.objective, "instance.objective", [column])
        self.reading.finish()
        return self._instance

    def _check_tables(self, path: Path, wording: str) -> None:
        absent = [key for key, table in _BY_KEY.items() if table not in self._sources]
        for source, key in self._unknown.items():
            if meant := misspelt(key, absent):
                absent.remove(meant)
                problem = f"is not a table; did you mean the {wording.format(_BY_KEY[meant])}?"
                self.reading.error(source, problem, "UNKNOWN_FIELD")
            elif key != name_key(layout.GUIDE):
                self.reading.notice(source, "is ignored: no table has this name")
        if lacking := [wording.format(t) for t in layout.NEEDED if name_key(t.name) in absent]:
            advice = "`batchline template` shows the layout"
            self.reading.error(path, f"has no {', no '.join(lacking)}; {advice}", "REQUIRED")

    def _read_settings(self) -> None:
        if layout.SETTINGS not in self.grids and self.reading.errors.count:
            self.reading.doubt_clock()
        rows = self._keyed_rows(layout.SETTINGS, layout.SETTING_ROWS)
        version = rows[layout.VERSION].value(layout.VERSION) if layout.VERSION in rows else None
        if version not in (None, layout.FORMAT):
            problem = f"this release reads format {layout.FORMAT}, not {version}; upgrade Batchline"
            raise disk.refusal(rows[layout.VERSION].place(layout.VERSION), problem)
        # The zone comes first, because the origin is typed in it.
        for column in (layout.TIME_ZONE, layout.TICK, layout.ORIGIN):
            if column in rows and rows[column].cell(column) is not None:
                self._instance.clock.SetInParent()
                rows[column].fill(self._instance.clock, "instance.clock", [column])
                self.reading.set_clock(self._instance)
        for column in (layout.NAME, layout.NOW):
            if column in rows:
                rows[column].put(self._instance, "instance", column, rows[column].value(column))

    def _read_plant(self) -> None:
        self._read_entries(layout.STAGES, "stage", "stages")
        self._read_entries(layout.MACHINES, "machine", "machines", layout.STAGE)
        for table, field in _CALENDARS:
            for row in self._rows(table):
                machines = row.value(layout.CALENDAR_OWNERS) or [None]
                for machine in machines:
                    row.fill(*self._add("machine", machine, field), table.columns)
        for row in self._rows(layout.CHANGEOVERS):
            changeover = self._add("stage", row.value(layout.STAGE), "changeovers")
            row.fill(*changeover, layout.CHANGEOVERS.columns)

    def _read_items(self) -> None:
        self._read_entries(layout.ITEMS, "item", "items")
        steps: dict[tuple[str, str], Entry] = {}
        for row in self._rows(layout.ROUTES):
            item = row.value(layout.ITEM)
            step, path = self._add("item", item, "route")
            row.fill(step, path, layout.ROUTES.columns)
            steps.setdefault((item, step.stage), (step, path))
        for row in self._rows(layout.MACHINE_DURATIONS):
            item, stage, machine, duration = map(row.value, layout.MACHINE_DURATIONS.columns)
            if None in (item, stage, machine, duration):
                continue
            if (item, stage) not in steps:
                self.reading.error(row.place(layout.STAGE), f"{shown(item)} has no step there")
                continue
            step, path = steps[item, stage]
            if machine in step.machine_durations:
                self.reading.error(row.place(), "repeats an earlier row's step and machine")
            step.machine_durations[machine] = duration
            path += f".machineDurations[{shown(machine)}]"
            self.reading.options.origins.record(path, row.place())

    def _read_entries(
        self, table: Table, kind: str, field: str, owner: Column | None = None
    ) -> None:
        """Reads a table whose rows have ids, and makes them known."""
        entries = self._entries[kind] = {}
        first_rows: dict[str, Row] = {}
        for row in self._rows(table):
            if owner:
                message, path = self._add(owner.names, row.value(owner), field)
            else:
                message, path = _add_to((self._instance, "instance"), field)
            row.fill(message, path, table.columns)
            row.check_unique(message.id, table.columns[0], first_rows)
            entries.setdefault(message.id, (message, path))
        # With the table itself in doubt, every mention of its ids would be one more error.
        if first_rows or not self.reading.errors.count:
            self.reading.ids[kind] = Ids(list(entries))
        if owner is None and table in self.grids:
            self.reading.options.origins.record(f"instance.{field}", self.grids[table].source)

    def _add(self, kind: str, owner: str | None, field: str) -> Entry:
        """Adds to an owner's list. A row whose owner is unknown is still read, for its errors."""
        return _add_to(self._entries[kind].get(owner or "") or _nobody(kind), field)

    def _rows(self, table: Table) -> Iterable[Row]:
        if table not in self.grids or not self.grids[table].rows:
            return ()
        sheet = Sheet(self.grids[table], table.columns, self.reading)
        sheet.check_header()
        return sheet.rows()

    def _keyed_rows(self, table: Table, columns: Sequence[Column]) -> dict[Column, Row]:
        """Reads a table of names and values, as if each name were the header of its value."""
        by_key = {name_key(column.header): column for column in columns}
        rows: dict[Column, Row] = {}
        first_rows: dict[str, Row] = {}
        name_column, value_column = table.columns[:2]
        for row in self._rows(table):
            name = row.value(name_column)
            if column := by_key.get(name_key(name)):
                row.check_unique(column.header, name_column, first_rows)
                if value_column in row.sheet.positions:
                    row.sheet.positions[column] = row.sheet.positions[value_column]
                rows[column] = row
            elif name is not None:
                hint = self.reading.errors.suggest(name, [column.header for column in columns])
                problem = f"there is no {name_column.header.lower()} {shown(name)}{hint}"
                self.reading.error(row.place(name_column), problem, "UNKNOWN_FIELD")
        return rows


def _add_to(owner: Entry, field: str) -> Entry:
    message, path = owner
    entries = getattr(message, field)
    name = message.DESCRIPTOR.fields_by_name[field].json_name
    return entries.add(), f"{path}.{name}[{len(entries) - 1}]"


def _nobody(kind: str) -> Entry:
    return {"stage": Stage, "machine": Machine, "item": Item}[kind](), kind
