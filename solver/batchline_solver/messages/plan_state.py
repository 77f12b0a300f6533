"""`Schedule.state`: a shop in the bytes that a plan carries to the next replan.

They are a format's number, a checksum of the progress in the plan's basis, and a `Memory`.
"""

import struct
import zlib
from collections import defaultdict
from decimal import Decimal
from itertools import chain

from msgspec import field
from msgspec.structs import replace

from batchline.v1.schedule_pb2 import Basis, Schedule
from batchline_solver.messages import shop_terms
from batchline_solver.messages.reading import Reading
from batchline_solver.messages.units import MOST_DECIMALS
from batchline_solver.shop import storing
from batchline_solver.shop.blocking import holders
from batchline_solver.shop.forgetting import forget
from batchline_solver.shop.state import (
    LONG_AGO,
    Load,
    LoadState,
    Moment,
    Order,
    OrderState,
    Parts,
    Record,
    Shop,
    Span,
)
from batchline_solver.shop.stock import total

FORMAT = 1
# An order that is no longer listed keeps its progress for so long: 90 days.
_REMEMBERED = 90 * 24 * 60 * 60 * 1000
_HEADER = struct.Struct("!BI")


class Reservations(Record, frozen=True):
    """What an answer's instance was given to express the shop. It is taken out if it comes back."""

    downtime: tuple[tuple[str, Span], ...] = ()  # by machine
    closed: tuple[tuple[str, Span], ...] = ()  # by resource
    items: dict[str, str] = field(default_factory=dict)  # by copy, the item
    releases: dict[str, Moment] = field(default_factory=dict)  # by order


class Memory(Record, frozen=True):
    """A shop without its waiting loads, which are the plan's batches.

    After a plain solve the shop's `now` is LONG_AGO, and its fixed batches have yet to be played.
    """

    shop: Shop
    reservations: Reservations = Reservations()
    replans: int = 0
    # Those that the last instance came with, as one that was saved once may come every day.
    earlier: tuple[Reservations, ...] = ()


class OutdatedError(ValueError):
    """The state is sound, but belongs to another basis."""


def opening_state(reading: Reading) -> bytes:
    """The encoded memory of a plain solve: the instance's orders, with their progress."""
    scale, book = shop_terms.Scale(reading.clock), reading.book
    decimals, orders = shop_terms.decimals_of(reading.instance), {}
    for name, terms in shop_terms.terms_of(reading, reading.instance).items():
        order = book.orders[book.index[name]]
        if not (order.progress or terms.booked):
            orders[name] = Order(terms, (Parts(0, terms.quantity),))
            continue
        parts = [
            Parts(step, shop_terms.amount(quantity, decimals[terms.item]), scale.moment(since))
            for step, since, quantity in order.progress
        ]
        if terms.booked:
            parts.append(Parts(len(order.item.route), terms.booked))
        if rest := terms.quantity - total(parts):
            parts.append(Parts(0, rest))
        orders[name] = Order(terms, tuple(parts))
    ordered = {order.terms.item for order in orders.values()}
    items = {name: item for name, item in shop_terms.items_of(reading).items() if name in ordered}
    return storing.encode(Memory(Shop(items=items, orders=orders)))


def later_state(memory: Memory) -> bytes:
    """The encoded memory of a shop that has been brought up to now."""
    shop = memory.shop.copy()
    forget(shop, ended=shop.now, closed=shop.now - _REMEMBERED, withdrawn=shop.now)
    shop.loads = {n: load for n, load in shop.loads.items() if load.state is LoadState.RUNNING}
    busy = {name for load in shop.loads.values() for name in load.orders}
    inside = holders(shop)
    shop.orders = {
        name: Order(
            order.terms,
            # Progress that is stated later outranks today's reports.
            tuple(
                replace(p, reported=0, last_load=p.last_load if p.last_load in inside else "")
                for p in order.parts
            ),
            None if order.imported == order.terms else order.imported,
            order.edits,
            order.closed_at,
        )
        for name, order in shop.orders.items()
        if order.terms.state is not OrderState.CLOSED
        or name in busy
        or any(parts.done for parts in order.parts)
    }
    ordered = {order.terms.item for order in shop.orders.values()}
    shop.items = {name: item for name, item in shop.items.items() if name in ordered}
    shop.machines = {name: replace(each, downtime=()) for name, each in shop.machines.items()}
    return storing.encode(replace(memory, shop=storing.without_indices(shop)))


def attach(schedule: Schedule, encoded: bytes) -> None:
    """Sets the state of a schedule whose basis is complete."""
    schedule.state = _HEADER.pack(FORMAT, _checksum(schedule.basis)) + encoded


def encoded_in(schedule: Schedule) -> bytes:
    """What `attach` was given."""
    return schedule.state[_HEADER.size :]


def carried_on(schedule: Schedule, reading: Reading) -> bytes | None:
    """The encoded memory in a replan's plan, if it is as of the instance's own now."""
    if not schedule.state:
        return None
    now = shop_terms.Scale(reading.clock).moment(reading.now)
    try:
        return encoded_in(schedule) if memory_of(schedule, now).shop.now == now else None
    except (storing.UnreadableError, OutdatedError):
        return None


def memory_of(schedule: Schedule, planned_at: Moment | None) -> Memory:
    """Raises UnreadableError, with words for the user, or OutdatedError."""
    data = schedule.state
    if data[0] > FORMAT:
        raise storing.UnreadableError("was written by a later release")
    try:
        memory = storing.decode(encoded_in(schedule), Memory)
        _check(storing.restore(memory.shop))
    except storing.UnreadableError:
        raise storing.UnreadableError("is damaged; send it as the answer gave it") from None
    _, checksum = _HEADER.unpack_from(data)
    if any(not 0 <= order.decimals <= MOST_DECIMALS for order in schedule.basis.orders):
        raise OutdatedError
    if checksum != _checksum(schedule.basis) or memory.shop.now not in (LONG_AGO, planned_at):
        raise OutdatedError
    return memory


def _check(shop: Shop) -> None:
    """The bytes come from outside, so all that the fold takes for granted is tested."""
    is_sound = (
        all(_is_sound_order(shop, name, order) for name, order in shop.orders.items())
        and all(_is_sound_load(shop, load) for load in shop.loads.values())
        and all(shop.loads[m.load].machine == name for name, m in shop.machines.items() if m.load)
        and all(
            m.last_start <= m.free_since <= shop.now for m in shop.machines.values() if m.last_load
        )
        and all(item.route for item in shop.items.values())
    )
    if not is_sound:
        raise storing.UnreadableError


def _is_sound_order(shop: Shop, name: str, order: Order) -> bool:
    terms, imported = order.terms, order.imported or order.terms
    steps = shop.steps_of(name)
    return (
        order.edits.issubset(terms.__struct_fields__)
        and (imported.item == terms.item or "item" in order.edits)
        and all(map(_is_amount, (terms.quantity, terms.booked, imported.quantity, imported.booked)))
        and all(_is_amount(parts.quantity) and parts.next_step <= steps for parts in order.parts)
        and all(name in shop.loads[parts.load].orders for parts in order.parts if parts.load)
    )


def _is_sound_load(shop: Shop, load: Load) -> bool:
    runs = load.lots, load.planned.lots if load.planned else (), load.rejected
    lots = chain(*runs, (load.account and load.account.lots) or ())
    return (
        load.machine in shop.machines
        and shop.machines[load.machine].load == load.id
        and load.start <= shop.now
        and all(lot.step >= 0 and _is_amount(lot.quantity) for lot in lots)
    )


def _is_amount(amount: Decimal | None) -> bool:
    return amount is None or (
        amount.is_finite() and amount >= 0 and abs(amount.adjusted()) <= MOST_DECIMALS
    )


def _checksum(basis: Basis) -> int:
    """A load list keeps the amounts, but not their order or their decimals."""
    amounts: defaultdict[tuple[str, int], Decimal] = defaultdict(Decimal)
    for order in basis.orders:
        for entry in order.progress:
            amounts[order.order, entry.step] += shop_terms.amount(entry.quantity, order.decimals)
    lines = sorted(f"{name} {step} {n.normalize():f}" for (name, step), n in amounts.items())
    return zlib.crc32("\n".join(lines).encode())
