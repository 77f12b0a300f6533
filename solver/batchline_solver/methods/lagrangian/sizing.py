"""The finest grids on which a budget pays for enough rounds."""

from collections import Counter
from collections.abc import Mapping
from math import ceil, gcd
from typing import NamedTuple

from batchline_solver.bounds.remaining import Remaining
from batchline_solver.bounds.staffing import StaffedCalendar
from batchline_solver.methods.lagrangian.slots import SlotGrid
from batchline_solver.methods.lagrangian.traders import Buyer, Seller, services_of
from batchline_solver.model import Window

ROUNDS = 100  # they give most of what the prices can
_SECONDS_PER_CELL = 1.5e-9
_CELLS_PER_FARE = 8  # for one slot
_CELLS_PER_OFFER = 2
_MOST_CELLS = 60_000_000  # in a round on the fine grid, which cannot be interrupted
_MOST_NUMBERS = 4_000_000  # a limit on memory
_MOST_SLOTS = 100_000
_SELLERS_SHARE = 0.6
_MOST_STRIDE = 8


class Sizing(NamedTuple):
    fine: SlotGrid
    stride: int  # to begin with
    sellers: Counter[Seller]  # those of the stages whose every cycle fills a fine slot
    # The work of a round for each slot: on the fine grid always, and on the grid of the prices.
    selling_cells: int
    buying_cells: int

    def work(self, stride: int) -> float:
        """Of one round."""
        cells = self.selling_cells + self.buying_cells / stride
        return self.fine.slots * cells * _SECONDS_PER_CELL


def size_for(
    buyers: Mapping[Buyer, list[Remaining]], sellers: Counter[Seller], seconds: float
) -> Sizing | None:
    """None if the only grids in reach are too coarse to tell one batch from the next."""
    works = [work for each in buyers.values() for work in each]
    first = min((work.earliest[0][0] for work in works), default=0)
    last = max((work.latest[-1] for work in works), default=0)
    if not sellers or last < first or seconds <= 0:
        return None
    fares = len(services_of(buyers))
    offers = [len(seller.listings) for seller in sellers]
    selling = sum(count * (count + _CELLS_PER_OFFER) for count in offers)
    served = sum(len(listing.services) for seller in sellers for listing in seller.listings)
    buying = _CELLS_PER_FARE * fares + served // 2 + sum(len(buyer.sizes) for buyer in buyers)
    cells = seconds / ROUNDS / _SECONDS_PER_CELL
    slots = min(
        _SELLERS_SHARE * cells / selling,
        cells / (selling + buying / _MOST_STRIDE),
        _MOST_CELLS / (selling + buying),
        _MOST_NUMBERS / (sum(offers) + 4 * fares + _calendars(buyers)),
        _MOST_SLOTS,
    )
    grain = _grain(buyers, sellers, Window(first, last)) or 1
    width = _width(sellers, grain, max(1, ceil((last - first) / slots)))
    too_fast = {seller.stage for seller in sellers if min(seller.cycles()) < width}
    kept = Counter({seller: n for seller, n in sellers.items() if seller.stage not in too_fast})
    if not kept:
        return None
    # A last start at the end of its slot loses nothing to rounding.
    [(phase, _)] = Counter(work.latest[-1] % width for work in works).most_common(1)
    origin = first - (first - phase) % width
    sizing = Sizing(SlotGrid(origin, width, 1 - (origin - last) // width), 1, kept, selling, buying)
    while sizing.stride < _MOST_STRIDE and ROUNDS * sizing.work(sizing.stride) > seconds:
        sizing = sizing._replace(stride=2 * sizing.stride)
    return sizing


def _calendars(buyers: Mapping[Buyer, list[Remaining]]) -> int:
    """About how many steps differ in when they can start."""
    steps = (step for buyer in buyers for step in buyer.route.operations)
    return len({(step.machines, step.duration, step.step.needs) for step in steps})


def _grain(buyers: Mapping[Buyer, list[Remaining]], sellers: Counter[Seller], span: Window) -> int:
    """The widest slot that all the times fall on, so that a finer one would gain nothing."""
    lengths = {head for buyer in buyers for head in buyer.route.heads}
    ticks = {work.latest[-1] for works in buyers.values() for work in works}
    for _, calendar, listings in sellers:
        lengths.update(n for listing in listings for n in (listing.duration, *listing.setups))
        slots = (calendar.machine if isinstance(calendar, StaffedCalendar) else calendar).slots
        ticks.update(tick for slot in slots for tick in slot if span.start < tick < span.end)
    return gcd(*lengths, *(tick - span.end for tick in ticks))


def _width(sellers: Counter[Seller], grain: int, least: int) -> int:
    """The grain, or else one near the least that cuts the fewest ticks off the cycles."""
    if grain >= least:
        return grain
    cycles = Counter(cycle for seller in sellers for cycle in seller.cycles())
    widths = range(least, 2 * least + 1, ceil(least / 100))
    return min(widths, key=lambda width: sum(n * (c % width) for c, n in cycles.items()))
