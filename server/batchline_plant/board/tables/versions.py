"""Compares two versions of a plant's tables, and merges two that come from the same one."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal

from msgspec import Struct

from batchline_files import layout
from batchline_files.cells.quoting import quote_list, unquote, unquote_list
from batchline_files.layout import Table
from batchline_plant.board.tables.cells import Row, Tables, headers_of

_Key = tuple[str, ...]
_Groups = dict[_Key, list[Row]]  # such as the steps of each item
_OWNER = layout.CALENDAR_MACHINES.header


class Change(Struct):
    """One difference, in words."""

    table: str
    kind: Literal["Added", "Removed", "Changed"]
    subject: str  # such as the machine's id
    detail: str


def key_headers(table: Table) -> list[str]:
    """The columns that say what a row is about. A calendar's row has no name, so all of them."""
    if table in layout.CALENDARS:
        return [column.header for column in table.columns]
    if table is layout.ROUTES or table.columns[0].field == "id":
        return [table.columns[0].header]  # an item's steps stay together, in their order
    return [c.header for c in table.columns if c.required and c.read in layout.TEXT_READINGS]


def changes(old: Tables, new: Tables) -> list[Change]:
    """What differs, but for the order of rows that are about different things."""
    found: list[Change] = []
    for table in (table for table in layout.TABLES if table.name in new):
        before, after = _groups(table, old), _groups(table, new)
        if table in layout.CALENDARS:
            found += _calendar_changes(table, before, after)
        else:
            keys = (key for key in after | before if before.get(key) != after.get(key))
            found += (_change(table, key, before.get(key, []), after.get(key, [])) for key in keys)
    return found


def merged(base: Tables, mine: Tables, theirs: Tables) -> tuple[Tables, list[Change]]:
    """Both sides' changes. Where they clash mine hold, and the list says what those replace."""
    result: Tables = {}
    clashes = []
    tables = [table for table in layout.TABLES if table.name in theirs]
    for table in tables:
        old, own, other = (_groups(table, each) for each in (base, mine, theirs))
        rows = result[table.name] = []
        for key in other | own:
            group, clash = _merged_group(old.get(key, []), own.get(key, []), other.get(key, []))
            rows += group
            if clash:
                clashes.append(_change(table, key, other.get(key, []), group))
    for table in (table for table in tables if table in layout.CALENDARS):
        for short in mine.get(table.name, []), theirs[table.name]:
            if _groups(table, result | {table.name: short}) == _groups(table, result):
                result[table.name] = short  # such as one row for All
    return result, clashes


def _merged_group(old: list[Row], own: list[Row], other: list[Row]) -> tuple[list[Row], bool]:
    if own in (old, other):
        return other, False
    if other == old:
        return own, False
    stages = [[row.get(layout.STAGE.header) for row in rows] for rows in (old, own, other)]
    if not (len(old) == len(own) == len(other) == 1 or stages[0] == stages[1] == stages[2]):
        return own, True
    rows, clash = [], False
    for was, my, their in zip(old, own, other, strict=True):
        edited = [header for header in was | my if was.get(header) != my.get(header)]
        clash |= any(their.get(h) not in (was.get(h), my.get(h)) for h in edited)
        cells = their | {header: my.get(header, "") for header in edited}
        rows.append({header: text for header, text in cells.items() if text})
    return rows, clash


def _groups(table: Table, tables: Tables) -> _Groups:
    rows = [row for row in tables.get(table.name, []) if row]
    if table in layout.CALENDARS:
        rows = list(_by_machine(rows, tables))
    headers, groups = key_headers(table), defaultdict(list)
    for row in rows:
        groups[tuple(row.get(header, "") for header in headers)].append(row)
    return dict(groups)


def _by_machine(rows: list[Row], tables: Tables) -> Iterator[Row]:
    """A row for All or for a stage is written only while its machines agree, so it is spread."""
    stages = defaultdict(list)
    for row in tables.get(layout.MACHINES.name, []):
        machine = unquote(row.get(layout.MACHINE_ID.header, ""))
        stages[unquote(row.get(layout.STAGE.header, ""))].append(machine)
    everyone = [machine for machines in stages.values() for machine in machines]
    named = dict.fromkeys(layout.ALL_MACHINES, everyone) | stages | {m: [m] for m in everyone}
    for row in rows:
        machines = [
            m for name in unquote_list(row.get(_OWNER, "")) for m in named.get(name, [name])
        ]
        yield from [row | {_OWNER: quote_list([machine])} for machine in machines] or [row]


def _calendar_changes(table: Table, before: _Groups, after: _Groups) -> Iterator[Change]:
    """The machines that gain or lose the same hours share a line."""
    sides: tuple[tuple[Literal["Added", "Removed"], _Groups, _Groups], ...]
    sides = ("Removed", before, after), ("Added", after, before)
    for kind, one, other in sides:
        owners = defaultdict(list)
        for row in (rows[0] for key, rows in one.items() if key not in other):
            header = _OWNER if _OWNER in row else layout.CALENDAR_RESOURCES.header
            owners[_cells_text(table, row, [header])].append(row.get(header, ""))
        yield from (Change(table.name, kind, ", ".join(names), at) for at, names in owners.items())


def _change(table: Table, key: _Key, old: list[Row], new: list[Row]) -> Change:
    subject, named = ", ".join(filter(None, key)), key_headers(table)

    def whole(rows: list[Row]) -> str:
        return "; then ".join(_cells_text(table, row, named) for row in rows)

    if not old or not new:
        return Change(table.name, "Added" if new else "Removed", subject, whole(new or old))
    if len(old) != len(new):
        return Change(table.name, "Changed", subject, f"{whole(old)} → {whole(new)}")
    word = "step" if table is layout.ROUTES else "row"
    cells = (
        (f"{word} {number}, " if len(new) > 1 else "")
        + f"{header}: {was.get(header, 'empty')} → {now.get(header, 'empty')}"
        for number, (was, now) in enumerate(zip(old, new, strict=True), 1)
        for header in headers_of(table, (was, now))
        if was.get(header) != now.get(header)
    )
    return Change(table.name, "Changed", subject, "; ".join(cells))


def _cells_text(table: Table, row: Row, skipped: list[str]) -> str:
    headers = (h for h in headers_of(table, [row]) if h not in skipped and row.get(h, "no") != "no")
    return ", ".join(f"{header} {row[header]}" for header in headers)
