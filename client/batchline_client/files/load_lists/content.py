"""What a load list says: each machine's batches, and each order's release and end."""

from collections.abc import Iterator
from contextlib import suppress

from google.protobuf.timestamp_pb2 import Timestamp

from batchline.v1.instance_pb2 import Instance
from batchline.v1.schedule_pb2 import Batch
from batchline_client.files.cells import spelling
from batchline_client.files.cells.quoting import quote
from batchline_client.files.grid import Cell
from batchline_client.presentation.summary import Outcome
from batchline_client.ticks import Timeline

Line = dict[str, Cell]  # by header

MACHINE_LABEL = "Machine"  # above a sheet's header, beside the machine's id
LOT_HEADERS = (
    *("Batch", "Setup from", "Start", "End", "Recipe", "Fill %"),
    *("Order", "Item", "Step", "Quantity"),
)
ORDER_HEADERS = ("Order", "Item", "Quantity", "Release material", "Order ends", "Due", "Late by")
# Each row of a CSV file says it all, because the file has no second sheet.
FLAT_HEADERS = (MACHINE_LABEL, *LOT_HEADERS, *ORDER_HEADERS[3:])


class LoadList:
    def __init__(self, instance: Instance, answer: Outcome) -> None:
        self.instance = instance
        self.timeline = Timeline.of(instance)
        self._orders = {order.id: order for order in instance.orders}
        self._items = {item.id: item for item in instance.items}
        self._capacity = {m.id: m.capacity for stage in instance.stages for m in stage.machines}
        self.orders = list(self._order_lines(answer))
        self.batches: dict[str, list[list[Line]]] = {machine: [] for machine in self._capacity}
        place = {machine: index for index, machine in enumerate(self._capacity)}
        in_order = sorted(answer.schedule.batches, key=lambda b: (place[b.machine], b.start))
        # Numbers run through all machines, so that rows can move between them without a clash.
        for number, batch in enumerate(in_order, 1):
            self.batches[batch.machine].append(self._lot_lines(number, batch))

    def flat_rows(self) -> Iterator[list[Cell]]:
        yield list(FLAT_HEADERS)
        by_cell = {line["Order"]: line for line in self.orders}
        for machine, batches in self.batches.items():
            for lot in (lot for lots in batches for lot in lots):
                line = {**by_cell.get(lot["Order"], {}), **lot, MACHINE_LABEL: quote(machine)}
                yield [line.get(header) for header in FLAT_HEADERS]

    def _order_lines(self, answer: Outcome) -> Iterator[Line]:
        for report in sorted(answer.orders, key=lambda report: report.start):
            order = self._orders[report.order]
            times = map(self._time, (report.start, report.completion, report.due))
            late = report.lateness and spelling.duration_cell(report.lateness, self.timeline)
            cells = (quote(order.id), quote(order.item), order.quantity, *times, late or None)
            yield dict(zip(ORDER_HEADERS, cells, strict=True))

    def _lot_lines(self, number: int, batch: Batch) -> list[Line]:
        items = [self._items[self._orders[lot.order].item] for lot in batch.lots]
        sizes = [item.size if item.HasField("size") else 1 for item in items]
        load = sum(size * lot.quantity for size, lot in zip(sizes, batch.lots, strict=True))
        shared: Line = {
            "Batch": number,
            "Setup from": self._time(batch.start - batch.setup) if batch.setup else None,
            "Start": self._time(batch.start),
            "End": self._time(batch.end),
            "Fill %": round(100 * load / self._capacity[batch.machine]),
        }
        return [
            {
                **shared,
                "Recipe": quote(item.route[lot.step].recipe or item.id),
                "Order": quote(lot.order),
                "Item": quote(item.id),
                "Step": lot.step + 1,
                "Quantity": lot.quantity,
            }
            for item, lot in zip(items, batch.lots, strict=True)
        ]

    def _time(self, tick: int) -> Cell:
        if self.timeline.has_clock:
            with suppress(OverflowError, ValueError):
                stamp = Timestamp()
                stamp.FromDatetime(self.timeline.origin + tick * self.timeline.unit)
                return spelling.date_cell(stamp, self.timeline)
        return spelling.tick_cell(tick, self.timeline)
