"""How the fold words what it has to tell the planner."""

from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache

from batchline.duration_text import duration_text
from batchline.ticks import MILLISECOND, MINUTE, TickScale, date_text, zone_named
from batchline_solver.shop.state import Load, Moment, Notice, NoticeKind, Shop
from batchline_solver.support.wording import IN_TICKS, name_orders

_TICK = MINUTE // MILLISECOND  # of a shop without dates


def tell(shop: Shop, kind: NoticeKind, text: str, about: Load | Iterable[str] = ()) -> None:
    """Adds a notice. `about` is a load, or the ids of orders."""
    text = text[0].upper() + text[1:]
    if isinstance(about, Load):
        event = shop.event or (about.account.event if about.account else 0)
        notice = Notice(kind, text, shop.now, event, about.orders, about.machine, about.id)
    else:
        notice = Notice(kind, text, shop.now, shop.event, tuple(about))
    shop.notices.append(notice)


def assume(shop: Shop, text: str, about: Load | Iterable[str] = ()) -> None:
    """Tells of something that was taken to be so, with no report of it."""
    tell(shop, NoticeKind.ASSUMPTION, text, about)


def contradict(shop: Shop, text: str, about: Load | Iterable[str] = ()) -> None:
    """Tells of two facts that disagree."""
    tell(shop, NoticeKind.CONTRADICTION, text, about)


def time_text(shop: Shop, moment: Moment) -> str:
    """Such as "2027-03-01 06:30" in the plant's zone, or "tick 390"."""
    if not shop.clock.is_dated:
        return IN_TICKS.tick(moment // _TICK)
    try:
        return date_text(_scale(shop.clock.zone).date_at(moment * MILLISECOND))
    except OverflowError:
        return "further notice" if moment > 0 else "the beginning"


def length_text(shop: Shop, length: int) -> str:
    """Such as "2 h 30 min", or "150 ticks"."""
    return duration_text(length) if shop.clock.is_dated else IN_TICKS.duration(length // _TICK)


def parts_text(shop: Shop, order: str, quantity: Decimal) -> str:
    """Such as "5 parts" or "12.5 kg"."""
    item = shop.items.get(shop.orders[order].terms.item) if order in shop.orders else None
    unit = (item and item.symbol) or ("part" if quantity == 1 else "parts")
    return f"{quantity.normalize():f} {unit}"


def load_text(shop: Shop, load: Load) -> str:
    """How a sentence refers to a load. An id that starts with "#" is not for people."""
    name = "the load" if load.id.startswith("#") else f"load {load.id}"
    contents = f" of {name_orders(load.orders)}" if load.lots else ""
    return f"{name}{contents} on {load.machine} at {time_text(shop, load.start)}"


@lru_cache(maxsize=16)
def _scale(zone: str) -> TickScale:
    return TickScale(zone=zone_named(zone))
