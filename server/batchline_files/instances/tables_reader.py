"""Builds an instance from the sheets of a workbook or the CSV files of a folder."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from batchline.v1.instance_pb2 import Instance, Item, Order, Stage, Unit
from batchline_files import disk, layout
from batchline_files.amounts.storing import store_amounts
from batchline_files.findings import misspelt
from batchline_files.grid import Grid, name_key, shown
from batchline_files.instances.calendar_rows import CalendarReader
from batchline_files.instances.entries import Entry, add_to
from batchline_files.instances.folder import table_files
from batchline_files.instances.recipe_groups import Group, expand_groups
from batchline_files.instances.tariff_rows import read_tariffs
from batchline_files.layout import Column, Table
from batchline_files.load_lists.content import ORDER_HEADERS
from batchline_files.options import ReadOptions
from batchline_files.prices.table import read_price_table
from batchline_files.prices.tariffs import add_prices
from batchline_files.reading import Ids, Reading
from batchline_files.sheets.batch_rows import BatchReader, which_step
from batchline_files.sheets.rows import TOO_NEW, Row, Sheet
from batchline_files.sheets.sources import open_grids

_BY_KEY = {name_key(table.name): table for table in layout.TABLES}
_OWNERS = {"stage": Stage, "item": Item, "order": Order}
_LIST_HEADERS = ORDER_HEADERS[:4]  # those of a load list's first sheet, in every format


def read_workbook(path: Path, options: ReadOptions) -> Instance:
    grids = open_grids(path, (), options)
    if grids and grids[0].is_text:
        raise disk.refusal(path, f"is not an {path.suffix.lower()} workbook")
    if any(tuple(cells[:4]) == _LIST_HEADERS for g in grids[:1] for _, cells in g.rows[:4]):
        raise disk.plan_for_instance(path)
    reader = _InstanceReader(Reading(options))
    for grid in grids:
        if table := reader.table_named(grid.name, grid.source):
            reader.grids[table] = grid
    return reader.instance_from(path, "sheet {0.name}")


def read_folder(folder: Path, options: ReadOptions) -> Instance:
    reader = _InstanceReader(Reading(options))
    for path, name in table_files(folder).items():
        if table := reader.table_named(name, path):
            with reader.reading.carrying_on():
                reader.grids[table] = open_grids(path, table.columns, options)[0]
    return reader.instance_from(folder, "file {0.file_name}")


def read_tables(grids: Mapping[Table, Grid], options: ReadOptions) -> Instance:
    """From tables that are in no file, such as those of the board's editor."""
    reader = _InstanceReader(Reading(options), has_all_orders=False)
    for table, grid in grids.items():
        reader.table_named(table.name, grid.source)
        reader.grids[table] = grid
    return reader.instance_from(Path(), "table {0.name}")


class _InstanceReader:
    def __init__(self, reading: Reading, *, has_all_orders: bool = True) -> None:
        self.reading, self._has_all_orders = reading, has_all_orders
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
        self._read_settings()
        self._check_tables(path, table_wording)
        self._read_plant()
        self._read_items()
        self._read_work()
        self._read_measures()
        self._read_tariffs()
        for column, row in self._keyed_rows(layout.OBJECTIVE, layout.METRIC_ROWS).items():
            self._instance.objective.SetInParent()
            row.fill(self._instance.objective, "instance.objective", [column])
        expand_groups(self._instance, self._recipe_groups(), self.reading)
        store_amounts(self._instance, self.reading.amounts, self.reading)
        self.reading.finish()
        return self._instance

    def _check_tables(self, path: Path, wording: str) -> None:
        known = [table for table in layout.TABLES if table.since <= self.reading.format]
        absent = [name_key(table.name) for table in known if table not in self._sources]
        for table in [table for table in self.grids if table not in known]:
            self.reading.notice(self.grids.pop(table).source, TOO_NEW)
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
        misnamed = any(misspelt(key, ["settings"]) for key in self._unknown.values())
        if layout.SETTINGS not in self.grids and (misnamed or self.reading.errors.count):
            self.reading.doubt_clock()
        rows = self._keyed_rows(layout.SETTINGS, layout.SETTING_ROWS)
        version = rows[layout.VERSION].value(layout.VERSION) if layout.VERSION in rows else None
        if version is not None and not 1 <= version <= layout.FORMAT:
            problem = f"this release reads formats 1 to {layout.FORMAT}, not {version}; upgrade it"
            raise disk.refusal(rows[layout.VERSION].place(layout.VERSION), problem)
        self.reading.format = version or layout.FORMAT
        # The zone comes first, because the origin is typed in it.
        for column in (layout.TIME_ZONE, layout.TICK, layout.ORIGIN):
            if column in rows and rows[column].cell(column) is not None:
                self._instance.clock.SetInParent()
                rows[column].fill(self._instance.clock, "instance.clock", [column])
                self.reading.set_clock(self._instance)
        for column in (layout.NAME, *layout.PLANNING_ROWS):
            if column in rows:
                rows[column].put(self._instance, "instance", column, rows[column].value(column))

    def _read_plant(self) -> None:
        calendars = CalendarReader(self._instance, self.reading)
        calendars.read_resources(self._rows(layout.RESOURCES))
        self._read_entries(layout.STAGES, "stage", "stages")
        self._read_entries(layout.MACHINES, "machine", "machines", layout.STAGE)
        calendars.name_machines(self._entries["machine"])
        for table in layout.CALENDARS:
            calendars.read(table, self._rows(table))
        self._read_parts(layout.CHANGEOVERS, layout.STAGE, "changeovers")

    def _read_items(self) -> None:
        self._read_entries(layout.ITEMS, "item", "items")
        routes = self._read_parts(layout.ROUTES, layout.ITEM, "route")
        for row in self._rows(layout.MACHINE_DURATIONS):
            self._read_machine_duration(row)
        self._read_parts(layout.TOOLS, layout.ITEM, "tools")
        if routes and layout.DURATION not in routes.positions:
            steps = (step for item in self._instance.items for step in item.route)
            if not all(step.duration_per_part or step.machine_durations for step in steps):
                routes.report_lack(layout.DURATION)

    def _read_machine_duration(self, row: Row) -> None:
        name, stage, machine, duration, index = map(row.value, layout.MACHINE_DURATIONS.columns)
        if None in (stage, machine, duration) or name not in self._entries["item"]:
            return
        item, path = self._entries["item"][name]
        visits = [i for i, step in enumerate(item.route) if step.stage == stage]
        visits = [visit for visit in visits if index in (None, visit)]
        if not visits:
            which = "" if index is None else f" {index + 1}"
            self.reading.error(row.place(layout.STAGE), f"{shown(name)} has no step{which} there")
        elif len(visits) > 1:
            self.reading.error(row.place(layout.VISIT), which_step(visits), "AMBIGUOUS")
        elif machine in item.route[visits[0]].machine_durations:
            self.reading.error(row.place(), "repeats an earlier row's step and machine")
        else:
            item.route[visits[0]].machine_durations[machine] = duration
            path += f".route[{visits[0]}].machineDurations[{shown(machine)}]"
            self.reading.options.origins.record(path, row.place())

    def _read_work(self) -> None:
        rows = self._read_entries(layout.ORDERS, "order", "orders")
        if self._has_all_orders:
            self._check_due_dates(rows)
        self._read_parts(layout.PROGRESS, layout.ORDER, "progress")
        batches = BatchReader(self._instance, self.reading, "instance.fixedBatches", is_list=False)
        batches.read(self._rows(layout.FIXED_BATCHES))
        self._instance.fixed_batches.extend(batches.batches)

    def _check_due_dates(self, rows: list[Row]) -> None:
        """Only an input may lack one."""
        orders = self._instance.orders
        needed = {each.order for order in orders for each in order.inputs}
        for order, row in zip(orders, rows, strict=True):
            is_empty = layout.DUE in row.sheet.positions and row.cell(layout.DUE) is None
            if is_empty and order.id not in needed:
                self.reading.error(row.place(layout.DUE), "is empty, and is needed", "REQUIRED")

    def _read_tariffs(self) -> None:
        read_tariffs(self._instance, self._rows(layout.TARIFFS))
        if len((grid := self.grids.get(layout.PRICES, Grid("", "", ()))).rows) > 1:
            add_prices(self._instance, read_price_table(grid, self.reading), self.reading)

    def _read_measures(self) -> None:
        first_rows: dict[str, Row] = {}
        for row in self._rows(layout.MEASURES):
            name = row.value(layout.MEASURE_ID)
            row.check_unique(name, layout.MEASURE_ID, first_rows)
            unit = Unit() if name is None else self._instance.measure_units[name]
            row.fill(unit, f"instance.measureUnits[{shown(name)}]", layout.MEASURES.columns)

    def _recipe_groups(self) -> dict[str, Group]:
        groups: dict[str, Group] = {}
        for row in self._rows(layout.RECIPE_GROUPS):
            name, recipes = map(row.value, layout.RECIPE_GROUPS.columns)
            if name is not None:
                place, earlier = groups.get(name, Group(row.place(), []))
                groups[name] = Group(place, [*earlier, *(recipes or ())])
        return groups

    def _read_parts(self, table: Table, owner: Column, field: str) -> Sheet | None:
        """Reads a table whose rows each add to a list of their owner."""
        sheet = None
        for row in self._rows(table):
            row.fill(*self._add(owner.names, row.value(owner), field), table.columns)
            sheet = row.sheet
        return sheet

    def _read_entries(
        self, table: Table, kind: str, field: str, owner: Column | None = None
    ) -> list[Row]:
        """Reads a table whose rows have ids, and makes them known."""
        entries = self._entries[kind] = {}
        first_rows: dict[str, Row] = {}
        rows = []
        for row in self._rows(table):
            rows.append(row)
            if owner:
                message, path = self._add(owner.names, row.value(owner), field)
            else:
                message, path = add_to((self._instance, "instance"), field)
            row.fill(message, path, (*table.columns, *row.sheet.keyed))
            row.check_unique(message.id, table.columns[0], first_rows)
            entries.setdefault(message.id, (message, path))
        # With the table itself in doubt, every mention of its ids would be one more error.
        if first_rows or not self.reading.errors.count:
            self.reading.ids[kind] = Ids(list(entries))
        if owner is None and table in self.grids:
            self.reading.options.origins.record(f"instance.{field}", self.grids[table].source)
        return rows

    def _add(self, kind: str, owner: str | None, field: str) -> Entry:
        """Adds to an owner's list. A row whose owner is unknown is still read, for its errors."""
        return add_to(self._entries[kind].get(owner or "") or (_OWNERS[kind](), kind), field)

    def _rows(self, table: Table) -> Iterable[Row]:
        if table not in self.grids or not self.grids[table].rows:
            return ()
        sheet = Sheet(self.grids[table], table.columns, self.reading)
        sheet.check_header(family=table.keyed)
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
