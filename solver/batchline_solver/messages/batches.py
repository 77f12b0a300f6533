"""Reads batches: fixed ones, a schedule to evaluate, or a plan to start from."""

from collections.abc import Sequence

from batchline.field_errors import quote
from batchline.v1 import schedule_pb2
from batchline_solver.messages.clock import Clock
from batchline_solver.messages.errors import Errors
from batchline_solver.messages.orders import OrderBook
from batchline_solver.messages.plant import Plant
from batchline_solver.messages.unknown_fields import has_only
from batchline_solver.model import Batch, Lot

# The short cut in `BatchReader` reads or may ignore each of these fields.
_MAY_READ_PLAINLY = has_only(
    schedule_pb2.Batch, "machine start end lots start_time end_time setup slack load"
) and has_only(schedule_pb2.Lot, "order step quantity")


class BatchReader:
    """With `stale`, what names an unknown machine, order or step is dropped, not refused."""

    def __init__(
        self, plant: Plant, book: OrderBook, clock: Clock, errors: Errors, *, stale: bool = False
    ) -> None:
        self._machines = plant.machine_index
        self._book = book
        self._clock = clock
        self._errors = errors
        self._stale = stale

    def read(self, messages: Sequence[schedule_pb2.Batch], field: str) -> dict[int, Batch]:
        """The batches that are whole and sound, by their position in the list."""
        errors, batches = self._errors, {}
        if not errors.within("max_batches", len(messages), field, "batches"):
            return {}
        for position, message in enumerate(messages):
            if _MAY_READ_PLAINLY and (batch := self._read_plain_batch(message)) is not None:
                batches[position] = batch
                continue
            before = errors.count
            batch = self._read_batch(message, f"{field}[{position}]")
            if batch is not None and errors.count == before:
                batches[position] = batch
        return batches

    def _read_plain_batch(self, batch: schedule_pb2.Batch) -> Batch | None:
        """A short cut for a batch as an answer writes it. None if it needs a closer look."""
        machine, start, end = self._machines.get(batch.machine), batch.start, batch.end
        clock, book = self._clock, self._book
        if machine is None or not (start and end and start <= end):  # 0 may stand for no tick
            return None
        if start < clock.ticks.start or end >= clock.ticks.stop:
            return None
        if batch.HasField("start_time") and not clock.is_stamp_of(batch.start_time, start):
            return None
        if batch.HasField("end_time") and not clock.is_stamp_of(batch.end_time, end):
            return None
        lots = []
        for lot in batch.lots[:]:  # a slice is quicker to walk than the container
            order, step, quantity = book.index.get(lot.order), lot.step, lot.quantity
            if order is None or quantity < 1 or not 0 <= step < len(book.orders[order].item.route):
                return None
            lots.append(Lot(order, step, quantity))
        if len(lots) == 1:
            return Batch(machine, start, end, (lots[0],))
        if not 0 < len({lot[:2] for lot in lots}) == len(lots):
            return None  # it has no lot, or one step of an order twice
        return Batch(machine, start, end, tuple(sorted(lots)))

    def _read_batch(self, batch: schedule_pb2.Batch, path: str) -> Batch | None:
        errors = self._errors
        machine = self._machines.get(batch.machine)
        if machine is None and not self._stale:
            errors.unknown(f"{path}.machine", "machine", batch.machine, self._machines)
        before = errors.count
        start = self._read_time(batch, "start", batch.HasField("start"), path)
        end = self._read_time(batch, "end", batch.HasField("end"), path)
        if end < start and errors.count == before:
            name = "end" if batch.HasField("end") else "endTime"
            errors.add(f"{path}.{name}", "is before the batch's start", "OUT_OF_RANGE")
        lots = self._read_lots(batch, path)
        return Batch(machine, start, end, lots) if machine is not None and lots else None

    def _read_time(self, batch: schedule_pb2.Batch, name: str, has_tick: bool, path: str) -> int:
        errors, before = self._errors, self._errors.count
        if not has_tick and not batch.HasField(name + "_time"):  # type: ignore[arg-type]
            errors.missing(f"{path}.{name}", f"is required, unless {name}Time is given")
        tick = self._clock.read_tick(batch, name, path, errors, up=True)
        # An old plan may count from an old origin, and then its dates are what still holds.
        if has_tick and tick != getattr(batch, name) and errors.count == before and not self._stale:
            description = f"is tick {tick}, but {name} is {getattr(batch, name)}; give one of them"
            errors.add(f"{path}.{name}Time", description, "CONFLICTING_FIELDS")
        return tick

    def _read_lots(self, batch: schedule_pb2.Batch, path: str) -> tuple[Lot, ...]:
        if not batch.lots and not self._stale:
            self._errors.missing(f"{path}.lots", "needs at least one lot")
        parts: dict[tuple[int, int], int] = {}
        for index, lot in enumerate(batch.lots):
            lot_path = f"{path}.lots[{index}]"
            order = self._find_order(lot, lot_path)
            quantity = self._errors.at_least(1, lot.quantity, lot_path, "quantity")
            if order is not None:
                parts[order, lot.step] = parts.get((order, lot.step), 0) + quantity
        return tuple(sorted([Lot(*visit, quantity) for visit, quantity in parts.items()]))

    def _find_order(self, lot: schedule_pb2.Lot, path: str) -> int | None:
        """The lot's order, if it exists and has the lot's step."""
        order = self._book.index.get(lot.order)
        if order is None:
            if not self._stale:
                self._errors.unknown(f"{path}.order", "order", lot.order, self._book.index)
            return None
        steps = len(self._book.orders[order].item.route)
        if 0 <= lot.step < steps:
            return order
        if steps and not self._stale:  # with no steps, the order's item is already refused
            description = (
                f"names step {lot.step + 1} of order {quote(lot.order)}, whose route ends with "
                f"step {steps}; this field counts from 0, so it must be 0 to {steps - 1}"
            )
            self._errors.add(f"{path}.step", description, "OUT_OF_RANGE")
        return None
