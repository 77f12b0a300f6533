"""Tariffs as the rows of their table. Rows with the same name are the hours of one tariff."""

from collections.abc import Iterable

from batchline.v1.instance_pb2 import Instance
from batchline_files import layout
from batchline_files.instances.entries import Entry, add_to
from batchline_files.sheets.rows import Row


def read_tariffs(instance: Instance, rows: Iterable[Row]) -> None:
    named: dict[str, tuple[Entry, Row]] = {}
    for row in rows:
        name, price = row.value(layout.TARIFF_NAME), row.cell(layout.PRICE)
        if name in named:
            tariff, first = named[name]
            if price not in (None, first.cell(layout.PRICE)):
                problem = f"differs from row {first.number}, which has the same tariff's price"
                row.sheet.reading.error(row.place(layout.PRICE), problem, "CONFLICTING_FIELDS")
        else:
            tariff = add_to((instance, "instance"), "tariffs")
            row.fill(*tariff, [layout.PRICE])
            named |= {} if name is None else {name: (tariff, row)}
        _read_hours(tariff, row)


def _read_hours(tariff: Entry, row: Row) -> None:
    is_weekly, is_dated = (
        any(row.cell(column) is not None for column in columns)
        for columns in (layout.TARIFF_SHIFT, layout.TARIFF_WINDOW)
    )
    is_exception = row.value(layout.TARIFF_CLOSED)
    if (is_weekly and is_dated) or (is_exception and not is_dated):
        problem = "takes either Days, From and To, or Start and End; Except goes with the latter"
        row.sheet.reading.error(row.place(), problem, "CONFLICTING_FIELDS")
    elif is_weekly:
        for column in (each for each in layout.TARIFF_SHIFT if row.cell(each) is None):
            problem = f"needs {column.header} too, for weekly hours"
            row.sheet.reading.error(row.place(column), problem, "REQUIRED")
        row.fill(*add_to(tariff, "weekly_shifts"), layout.TARIFF_SHIFT)
    elif is_dated:
        row.fill(*add_to(tariff, "closed" if is_exception else "available"), layout.TARIFF_WINDOW)
