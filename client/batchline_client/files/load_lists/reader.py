"""Reads a load list back, after a planner has edited it."""

from pathlib import Path

from google.protobuf.message import Message

from batchline.v1.instance_pb2 import Instance
from batchline.v1.schedule_pb2 import Schedule
from batchline_client.files import layout
from batchline_client.files.amounts.quantities import stored_quantity
from batchline_client.files.disk import refusal
from batchline_client.files.grid import Place, name_key
from batchline_client.files.instances.entries import listed
from batchline_client.files.load_lists.content import FIELD_LABEL, FLAT_HEADERS, MACHINE_LABEL
from batchline_client.files.options import ReadOptions
from batchline_client.files.reading import Reading
from batchline_client.files.sheets.batch_rows import BatchReader
from batchline_client.files.sheets.rows import Sheet
from batchline_client.files.sheets.sources import open_grids

_COLUMNS = tuple(c for c in layout.FIXED_BATCHES.columns if c not in layout.COPIED)
_TITLE_ROWS = 2
_BATCH_COLUMNS = {layout.BATCH, layout.BATCH_MACHINE, layout.START, layout.END}


def read_load_list(
    path: Path, instance: Instance, options: ReadOptions, outdated: bool
) -> Schedule:
    reading = Reading.beside(instance, options)
    reading.may_be_gone = {"order"} if outdated else set()
    ids = [*reading.ids["machine"].exact, *reading.ids["order"].exact]
    reader = BatchReader(instance, reading, "schedule.batches", stored=True)
    sheets = [Sheet(grid, _COLUMNS, reading) for grid in open_grids(path, _COLUMNS, options, ids)]
    of_batches = [sheet for sheet in sheets if len(_BATCH_COLUMNS & sheet.positions.keys()) > 1]
    is_instance = {table.name for table in layout.NEEDED} <= {sheet.grid.name for sheet in sheets}
    if is_instance or not of_batches:
        raise refusal(path, "is not a load list; `batchline solve --output loads.xlsx` writes one")
    fields = {name for order in instance.orders for name in order.custom_fields}
    for sheet in sheets:
        if sheet in of_batches:
            _read_sheet(sheet, reader, fields)
        elif name_key(sheet.grid.name) != "orders":
            reading.notice(sheet.grid.source, "is ignored: it lists no batches")
    items = {item.id: item for item in instance.items}
    item_of = {order.id: items.get(order.item) for order in instance.orders}
    for index, batch in enumerate(reader.batches):
        _put_on_ticks(batch, f"schedule.batches[{index}]", reading)
        for lot, lot_path in listed((batch, f"schedule.batches[{index}]"), "lots"):
            if amount := reading.amounts.get((lot_path, "quantity", None)):
                place = options.origins.place_of(f"{lot_path}.quantity")
                lot.quantity = stored_quantity(amount, item_of.get(lot.order), place, reading)
    reading.finish()
    return Schedule(batches=reader.batches)


def _read_sheet(sheet: Sheet, reader: BatchReader, fields: set[str]) -> None:
    labelled = (h for h in sheet.unknown_headers().values() if h.startswith(f"{FIELD_LABEL}:"))
    sheet.check_header(ignorable=(*FLAT_HEADERS, *fields, *labelled))
    machine = _machine_in_title(sheet)
    if machine is not None:
        if machine:
            sheet.above = sheet.above[_TITLE_ROWS:]  # the list's own title needs no notice
        reader.read(sheet.rows(), machine)


def _machine_in_title(sheet: Sheet) -> str | None:
    """Empty if the title names none, and None if it names one that does not exist."""
    for number, cells in sheet.above:
        if (
            len(cells) > 1
            and name_key(cells[0]) == name_key(MACHINE_LABEL)
            and cells[1] is not None
        ):
            place = Place(sheet.grid.source, number, 1)
            machine: str | None = sheet.reading.value(layout.MACHINE, cells[1], place)
            return machine
    return ""


def _put_on_ticks(batch: Message, path: str, reading: Reading) -> None:
    timeline = reading.timeline
    for name in ("start", "end"):
        if not batch.HasField(f"{name}_time"):
            continue
        place = reading.options.origins.place_of(f"{path}.{name}")
        tick = timeline.field_tick(batch, name, "up")
        if tick != timeline.field_tick(batch, name, "down"):
            reading.assume(place, "a time between two ticks is rounded up")
        if abs(tick) < 2**31:
            setattr(batch, name, tick)
        else:
            reading.error(place, "is too far from the origin", "OVERFLOW")
        batch.ClearField(f"{name}_time")
