"""Reads resources, and gives each row of a calendar to the machines and supplies that it names."""

from collections.abc import Iterable, Mapping

from batchline.v1.instance_pb2 import Instance, Machine
from batchline_files import layout
from batchline_files.grid import shown
from batchline_files.instances.entries import Entry, add_to, listed
from batchline_files.layout import Column, Table
from batchline_files.reading import Ids, Reading
from batchline_files.sheets.rows import Row


class CalendarReader:
    def __init__(self, instance: Instance, reading: Reading) -> None:
        self._root = (instance, "instance")
        self._reading = reading
        self._owners: dict[Column, dict[str, list[Entry]]] = {}  # by the name that a cell may hold
        self._shadowed: set[str] = set()  # stages that a machine's id hides

    def read_resources(self, rows: Iterable[Row]) -> None:
        resources: dict[str, Entry] = {}
        named: dict[str, list[Entry]] = {}
        places = {}
        for row in rows:
            name, label = row.value(layout.RESOURCE_ID) or "", row.value(layout.SUPPLY_NAME)
            if name not in resources:
                resources[name] = resource, path = add_to(self._root, "resources")
                resource.id = name
                self._reading.options.origins.record(path, row.place())
            supply = add_to(resources[name], "supplies")
            row.fill(*supply, layout.RESOURCES.columns)
            if label is not None:
                named.setdefault(label, []).append(supply)
                places[label] = row.place(layout.SUPPLY_NAME)
        for label in sorted(named.keys() & resources.keys()):
            self._reading.error(places[label], f"{shown(label)} is a resource; choose another name")
        named |= {name: listed(entry, "supplies") for name, entry in resources.items()}
        self._owners[layout.CALENDAR_RESOURCES] = named
        if resources or not self._reading.errors.count:
            self._reading.ids["resource"] = Ids(list(resources))
            self._reading.ids[layout.CALENDAR_RESOURCES.names] = Ids(list(named))

    def name_machines(self, machines: Mapping[str, Entry]) -> None:
        """A machine's id outranks a stage's, and that the words for all."""
        stages = {stage[0].id: listed(stage, "machines") for stage in listed(self._root, "stages")}
        everyone = {word: list(machines.values()) for word in layout.ALL_MACHINES}
        named = everyone | stages | {name: [entry] for name, entry in machines.items()}
        self._owners[layout.CALENDAR_MACHINES] = named
        self._shadowed = {name for name in machines if len(stages.get(name, ())) > 1}
        if "machine" in self._reading.ids:
            self._reading.ids[layout.CALENDAR_MACHINES.names] = Ids(list(named))

    def read(self, table: Table, rows: Iterable[Row]) -> None:
        columns = [column for column in self._owners if column in table.columns]
        for row in rows:
            if all(row.cell(column) is None for column in columns):
                self._report_no_owner(row, columns)
            owners = {
                path: message for column in columns for message, path in self._named(row, column)
            }
            # A row whose owner is unknown is still read, for its errors.
            for path, message in (owners or {"machine": Machine()}).items():
                row.fill(*add_to((message, path), layout.CALENDARS[table]), table.columns)

    def _named(self, row: Row, column: Column) -> list[Entry]:
        names = row.value(column) or []
        for name in self._shadowed.intersection(
            names if column is layout.CALENDAR_MACHINES else ()
        ):
            rule = f"{shown(name)} is taken for the machine of that name, not for its whole stage"
            self._reading.assume(row.place(column), rule)
        return [entry for name in names for entry in self._owners[column].get(name, ())]

    def _report_no_owner(self, row: Row, columns: list[Column]) -> None:
        if any(column in row.sheet.positions for column in columns):
            problem = "is empty: name a machine, a stage or All"
            self._reading.error(row.place(layout.CALENDAR_MACHINES), problem, "REQUIRED")
        else:
            row.sheet.report_lack(layout.CALENDAR_MACHINES)
