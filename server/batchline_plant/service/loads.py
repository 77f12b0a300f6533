"""Reads loads and notices, past and present, and pins a load."""

from collections.abc import Iterable
from contextlib import closing
from heapq import merge
from itertools import chain, islice

from batchline.field_errors import quote, refusal
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc
from batchline_plant.errors import RefusedError
from batchline_plant.service import fields
from batchline_plant.service.breakdowns import breakdowns_in
from batchline_plant.service.paging import Page
from batchline_plant.service.record import Record
from batchline_plant.service.terms import duration
from batchline_plant.store.journal import NewEvent
from batchline_solver.replanning.news import PINS
from batchline_solver.replanning.situation import notice_messages
from batchline_solver.shop import events
from batchline_solver.shop.state import FOREVER, LONG_AGO, Load, LoadState, Lot, Moment, Span

_STATES = {state: pb.LoadState.Value(f"LOAD_STATE_{state.name}") for state in LoadState}
_PIN_KINDS = {pin: kind for kind, pin in PINS.items()}


def get_load(record: Record, request: rpc.GetLoadRequest) -> rpc.GetLoadResponse:
    """The load as it stands."""
    return rpc.GetLoadResponse(load=_message(record, _find(record, request.name, "name")))


def list_loads(record: Record, request: rpc.ListLoadsRequest) -> rpc.ListLoadsResponse:
    """The shop's own loads, among those that it has forgotten."""
    errors, page = record.context.errors(), Page(request, tuple[fields.Int64, str])
    start, end = (fields.moment(request, name, "", errors) for name in ("start_time", "end_time"))
    if request.state not in pb.LoadState.values():
        errors.add("state", "is not a state of a load", "UNKNOWN_ENUM_VALUE")
    errors.raise_if_any()
    times = Span(LONG_AGO if start is None else start, FOREVER if end is None else end)
    machine, order, shop = request.machine, request.order, record.shop

    def is_wanted(load: Load) -> bool:
        state = _STATES[load.state]
        # One that is still to end has not ended, even if its time has passed.
        is_open = load.state in (LoadState.WAITING, LoadState.RUNNING)
        return (
            (state == request.state if request.state else load.state is not LoadState.WITHDRAWN)
            and machine in ("", load.machine)
            and (max(load.end, shop.now) if is_open else load.end) >= times.start
            and load.start < times.end
            and (not order or order in load.orders)
            and (page.after is None or _place(load) > page.after)
        )

    present = sorted(filter(is_wanted, shop.loads.values()), key=_place)
    has_ended = request.state in (0, pb.LOAD_STATE_DONE, pb.LOAD_STATE_STOPPED)
    with closing(record.journal.past.loads(machine, order, times, page.after)) as past:
        listed = merge(filter(is_wanted, past) if has_ended else (), present, key=_place)
        loads, token = page.of(listed, _place)
    response = rpc.ListLoadsResponse(
        loads=(_message(record, x) for x in loads), next_page_token=token
    )
    if page.after is None and not order:
        response.breakdowns.extend(breakdowns_in(record, machine, times))
    return response


def update_load(record: Record, request: rpc.UpdateLoadRequest) -> rpc.UpdateLoadResponse:
    """Sets or clears its pin."""
    load, errors = _find(record, request.load.name, "load.name"), record.context.errors()
    fields.masked(request.update_mask, ["pin"], "updateMask", errors)
    errors.raise_if_any()
    if request.load.pin not in PINS:
        raise refusal("load.pin", "is not a kind of pin", "UNKNOWN_ENUM_VALUE")
    fields.check_etag(request.load.etag, _etag(load), "load.etag", f"load {load.id}")
    pin = PINS[request.load.pin] if request.load.HasField("pin") else None
    if pin and load.state is not LoadState.WAITING:
        raise RefusedError("WRONG_STATE", f"load {load.id} is {load.state}, so no pin can hold it")
    if pin != load.pin:
        text = f"Load {load.id} was pinned: {pin}." if pin else f"Load {load.id} lost its pin."
        facts, detail = [events.LoadPinned(record.now, load.id, pin)], pb.Event(message=text)
        record.append([NewEvent(pb.EVENT_KIND_PIN, record.now, facts, detail, load=load.id)])
    return rpc.UpdateLoadResponse(load=_message(record, record.load(load.id) or load))


def list_notices(record: Record, request: rpc.ListNoticesRequest) -> rpc.ListNoticesResponse:
    """By default, those that the plan in force did not know of."""
    errors, page, shop = record.context.errors(), Page(request, fields.Count), record.shop
    since = fields.moment(request, "start_time", "", errors)
    errors.raise_if_any()
    first = page.after or 0
    with closing(record.journal.past.notices(shop.planned_at if since is None else since)) as past:
        notices = chain(past, shop.notices)
        wanted = (n for n in notices if (shop.is_new(n) if since is None else n.time >= since))
        found, token = page.of(islice(enumerate(wanted, 1), first, None), lambda entry: entry[0])
    messages = (message for _, notice in found for message in notice_messages([notice]))
    return rpc.ListNoticesResponse(notices=messages, next_page_token=token)


def _find(record: Record, resource: str, path: str) -> Load:
    _, name = fields.plant_id_in(resource, path, "loads")
    if (load := record.load(name)) is None:
        raise RefusedError("LOAD_NOT_FOUND", f"the plant has no load {quote(name)}")
    return load


def _place(load: Load) -> tuple[Moment, str]:
    return load.start, load.id


def _etag(load: Load) -> str:
    return fields.etag_of(load.pin, load.planned)


def _lots(lots: Iterable[Lot]) -> list[pb.LoadLot]:
    return [
        pb.LoadLot(order=lot.order, step=lot.step, quantity=fields.quantity_text(lot.quantity))
        for lot in lots
    ]


def _message(record: Record, load: Load) -> pb.PlantLoad:
    run, is_waiting = load.planned, load.state is LoadState.WAITING
    has_begun = not is_waiting and load.state is not LoadState.WITHDRAWN
    message = pb.PlantLoad(
        name=f"{record.row.name}/loads/{load.id}",
        load_id=load.id,
        state=_STATES[load.state],
        assumed=has_begun and (load.account is None or load.account.state is not load.state),
        machine=load.machine,
        start_time=fields.timestamp(load.start),
        end_time=fields.timestamp(run.end if run and not (has_begun or is_waiting) else load.end),
        lots=_lots(load.lots),
        pin=_PIN_KINDS[load.pin] if load.pin and is_waiting else None,
        etag=_etag(load),
        message=load.missed,
    )
    if run:
        start, end = map(fields.timestamp, (run.start, run.end))
        planned = pb.PlannedRun(
            machine=run.machine, start_time=start, end_time=end, lots=_lots(run.lots)
        )
        message.planned.CopyFrom(planned)
        message.planned.setup.CopyFrom(duration(run.setup))
    return message
