"""A promise's pins and frozen period: read from its request, and accounted for in its answer."""

from collections.abc import Collection, Mapping

from batchline.v1 import replan_pb2 as pb
from batchline.v1.scheduler_service_pb2 import PromiseRequest, SolveResponse
from batchline_solver.engine.holds import Hold, places_in
from batchline_solver.engine.promising import Quote
from batchline_solver.messages.batches import BatchReader
from batchline_solver.messages.errors import Errors
from batchline_solver.messages.reading import Reading
from batchline_solver.model import Plan
from batchline_solver.shop.state import Pin
from batchline_solver.support.wording import Wording, name_orders

_PINS = {
    pb.PIN_KIND_UNSPECIFIED: Pin.BOTH,
    pb.PIN_KIND_TIME: Pin.TIME,
    pb.PIN_KIND_MACHINE: Pin.MACHINE,
}
_KINDS = {pin: kind for kind, pin in _PINS.items()}


def read_pins(request: PromiseRequest, errors: Errors) -> dict[int, Pin]:
    """By the batch's position in the plan in force."""
    pins: dict[int, Pin] = {}
    count = len(request.current_plan.batches)
    if not errors.within("max_batches", len(request.pins), "pins", "pins"):
        return pins
    for index, entry in enumerate(request.pins):
        path = f"pins[{index}]"
        if entry.kind not in _PINS:
            errors.add(f"{path}.kind", f"there is no kind {entry.kind}", "UNKNOWN_ENUM_VALUE")
        if not entry.HasField("batch"):
            errors.missing(f"{path}.batch")
        elif not 0 <= entry.batch < count:
            description = f"currentPlan has {count} batches, counted from 0, so no {entry.batch}"
            errors.add(f"{path}.batch", description, "OUT_OF_RANGE")
        elif entry.batch in pins:
            errors.add(f"{path}.batch", "an earlier entry is about the same batch", "DUPLICATE_ID")
        else:
            pins[entry.batch] = _PINS.get(entry.kind, Pin.BOTH)
    return pins


def holds_of(
    request: PromiseRequest,
    pins: Mapping[int, Pin],
    reading: Reading,
    current: Plan,
    errors: Errors,
) -> list[Hold]:
    """For a valid request, whose plan in force was read as `current`."""
    if not (pins or request.frozen_period):
        return []
    # `current` lacks the batches whose machine or orders are gone, so its positions differ.
    reader = BatchReader(reading.plant, reading.book, reading.clock, errors, stale=True)
    positions = reader.read(request.current_plan.batches, "currentPlan.batches")
    frozen = range(reading.now, reading.now + request.frozen_period)
    return [
        Hold(batch, position, pins.get(position), batch.start in frozen)
        for position, batch in zip(positions, current, strict=True)
        if position in pins or batch.start in frozen
    ]


def write_holds(
    response: SolveResponse, holds: Collection[Hold], quote: Quote, wording: Wording
) -> None:
    """Lists the pins that held, by the new plan's indices, and concedes the holds given up."""
    if not holds or quote.answer.audit is None:
        return
    problem, plan = quote.problem, quote.answer.audit.plan
    indices = {batch: index for index, batch in enumerate(sorted(plan))}
    places = places_in(plan, [hold for hold in holds if not hold.given_up])
    for hold in holds:
        if hold in places:
            if hold.pin is not None:
                response.revision.pins.add(batch=indices[places[hold]], kind=_KINDS[hold.pin])
            continue
        machine, start, _, lots = hold.batch
        orders = name_orders(list(dict.fromkeys(problem.orders[lot.order].id for lot in lots)))
        load = f"the load of {orders} on {problem.machines[machine].id} at {wording.tick(start)}"
        what, kind = "pinned", pb.CONCESSION_KIND_PIN_BROKEN
        if hold.pin is None:
            what, kind = "in the frozen period", pb.CONCESSION_KIND_FROZEN_BATCH_MOVED
        message = f"Though {what}, {load} could not stay. {hold.given_up}"
        response.concessions.add(kind=kind, message=message, batch=hold.position)
