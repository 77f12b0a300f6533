"""Buyers and sellers on one grid, as the kernel's records, and the bound that their prices give."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from statistics import fmean

import numpy as np

from batchline_solver.bounds.flow_time import of_free_parts
from batchline_solver.bounds.remaining import Remaining
from batchline_solver.bounds.staffing import StaffedCalendar
from batchline_solver.bounds.step_timing import StepTiming
from batchline_solver.methods.lagrangian.kernel.ascent import trade
from batchline_solver.methods.lagrangian.kernel.records import (
    BARRED,
    Fare,
    Fleet,
    Journey,
    Leg,
    Market,
    Offer,
    Shipment,
    StageFares,
    Succession,
)
from batchline_solver.methods.lagrangian.slots import SlotGrid
from batchline_solver.methods.lagrangian.traders import (
    Buyer,
    Seller,
    Service,
    service_of,
    services_of,
)
from batchline_solver.methods.search.compiled import Memory, Record
from batchline_solver.model import Calendar

# How far an excess is felt, in cycles of its stage: by all the stage's fares, and by its own.
_SHARED_REACH = 1.2
_OWN_REACH = 0.4
# A sum of floats is off by far less than this share of its terms, and the bound allows for it.
_ROUNDING = 1e-9
_TABLES = "prices", "means", "excess", "trend"


class Exchange:
    """Prices hold for `stride` fine slots each. Any prices that are not negative give a bound."""

    def __init__(
        self,
        buyers: Mapping[Buyer, list[Remaining]],
        sellers: Counter[Seller],
        fine: SlotGrid,
        stride: int,
    ) -> None:
        self.stride, self._fine = stride, fine
        self._grid = SlotGrid(fine.origin, fine.width * stride, 1 - (1 - fine.slots) // stride)
        self._memory = memory = Memory()
        self._open_for, self._barred = cache(self._new_open_for), cache(self._new_barred)
        services = services_of(buyers)
        zeros = np.zeros((len(_TABLES), self._grid.slots))
        self._tables = {service: memory.numbers(zeros, np.float64) for service in services}
        self._fares = {
            service: memory.record(Fare, **dict(zip(_TABLES, table.rows.tolist(), strict=True)))
            for service, table in self._tables.items()
        }
        works = [work for each in buyers.values() for work in each]
        self._shipped = sum(_from_origin(work, fine) for work in works)
        listings = max(len(seller.listings) for seller in sellers)
        rows = max(3, listings, *(len(buyer.sizes) for buyer in buyers))
        self._market = memory.record(
            Market,
            stages=self._references(self._stages(buyers, sellers)),
            journeys=self._references(self._journey(*each) for each in buyers.items()),
            fleets=self._references(self._fleet(*each) for each in sellers.items()),
            slots=self._grid.slots,
            fine_slots=fine.slots,
            stride=stride,
            values=memory.numbers(np.zeros((rows, fine.slots)), np.float64),
            best_fares=memory.numbers(np.zeros((listings, self._grid.slots)), np.float64),
            choices=memory.numbers(np.zeros((listings, fine.slots)), np.int32),
        )

    def move_prices(self) -> None:
        trade(self._market, True)

    def bound(self) -> int:
        """On the flow time of the buyers' parts that have not started."""
        balance = trade(self._market, False)
        return self._shipped + math.ceil(balance - _ROUNDING * self._market.turnover)

    def take_prices(self, coarser: "Exchange") -> None:
        """Goes on from its mean prices."""
        slots = -(-np.arange(self._grid.slots) // (coarser.stride // self.stride))
        for service, table in self._tables.items():
            table.array[:2] = coarser._tables[service].array[1, slots]
            table.array[2:] = 0
        self._market.rounds = coarser._market.rounds

    def _stages(
        self, buyers: Mapping[Buyer, list[Remaining]], sellers: Counter[Seller]
    ) -> Iterable[StageFares]:
        """An excess of a stage's whole room delays a batch by a cycle, which sets the pace."""
        costs, rooms, capacities = Counter[int](), Counter[int](), Counter[int]()
        cycles: dict[int, dict[Service, int]] = defaultdict(dict)
        for buyer, works in buyers.items():
            cost, parts = sum(map(_holding_cost, works)), sum(work.free[0] for work in works)
            for operation, size in zip(buyer.route.operations, buyer.sizes, strict=True):
                costs[operation.step.stage] += cost
                rooms[operation.step.stage] += parts * size
                cycles[operation.step.stage][service_of(operation)] = operation.cycle
        for seller, capacity in sellers.items():
            capacities[seller.stage] += capacity
        for stage, by_service in cycles.items():
            usual = fmean(by_service.values())
            for service, cycle in by_service.items():
                self._fares[service].cycle = cycle / usual
            room = rooms[stage] * capacities[stage]
            yield self._memory.record(
                StageFares,
                fares=self._references(self._fares[service] for service in by_service),
                pace=room and usual * costs[stage] / room,  # with no seller, room stays free
                shared_fade=math.exp(-self._grid.width / (_SHARED_REACH * usual)),
                own_fade=math.exp(-self._grid.width / (_OWN_REACH * usual)),
            )

    def _journey(self, buyer: Buyer, works: list[Remaining]) -> Journey:
        grid, route, steps = self._grid, buyer.route, buyer.route.operations
        legs = self._memory.table(
            Leg,
            len(steps),
            fare=[self._fares[service_of(step)].address for step in steps],
            barred=[self._barred(_ways(step)) for step in steps],
            size=buyer.sizes,
            lag=np.diff(route.heads, prepend=0) // grid.width,
        )
        last_starts = [max(0, grid.slot_of(work.latest[-1])) for work in works]
        shipments = self._memory.table(
            Shipment,
            len(works),
            last_start=last_starts,
            parts=[work.free[0] for work in works],
            least=[of_free_parts(work) - _from_origin(work, grid) for work in works],
        )
        return self._memory.record(
            Journey,
            legs=legs,
            shipments=shipments,
            holding_cost=works[0].order.item.holding_cost * grid.width,
            slots=max(last_starts) + 1,
        )

    def _fleet(self, seller: Seller, capacity: int) -> Fleet:
        memory, listings = self._memory, seller.listings
        durations = np.array([listing.duration for listing in listings])
        successions = memory.tables(
            Succession,
            [len(listings)] * len(listings),
            lag=np.concatenate([durations + each.setups for each in listings]) // self._fine.width,
            setup=np.concatenate([listing.setups for listing in listings]),
        )
        offers = memory.table(
            Offer,
            len(listings),
            fares=[self._references(self._fares[s] for s in each.services) for each in listings],
            open_for=[self._open_for(seller.calendar, listing.duration) for listing in listings],
            first_setup=[listing.first_setup for listing in listings],
            successions=successions.tables,
        )
        return memory.record(Fleet, offers=offers, capacity=capacity)

    def _new_open_for(self, calendar: Calendar | StaffedCalendar, duration: int) -> int:
        return self._memory.numbers(self._fine.open_for(calendar, duration), np.int32).address

    def _new_barred(self, ways: frozenset[tuple[Calendar | StaffedCalendar, int, int]]) -> int:
        fits = [self._grid.open_for(calendar, ticks) >= setup for calendar, setup, ticks in ways]
        return self._memory.numbers(np.where(np.any(fits, axis=0), 0, BARRED), np.float64).address

    def _references(self, records: Iterable[Record]) -> int:
        addresses = [record.address for record in records]
        return int(self._memory.word_tables([len(addresses)], addresses)[0])


def _ways(step: StepTiming) -> frozenset[tuple[Calendar | StaffedCalendar, int, int]]:
    return frozenset((option.calendar, option.setup, option.duration) for option in step.options)


def _holding_cost(work: Remaining) -> int:
    return work.order.item.holding_cost * work.free[0]


def _from_origin(work: Remaining, grid: SlotGrid) -> int:
    """The flow time if every part started in slot 0."""
    return _holding_cost(work) * (work.ships - grid.origin)
