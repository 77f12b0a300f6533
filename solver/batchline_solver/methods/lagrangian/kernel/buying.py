"""Each part takes its cheapest way through its route, as if the room were there."""

from batchline_solver.methods.lagrangian.kernel.records import BARRED, Journey, Market
from batchline_solver.methods.search.compiled import compiled


@compiled
def buy(market: Market, journey: Journey) -> float:
    """The fares that the parts pay, less their holding cost from slot 0 to their first start."""
    _find_cheapest(market, journey)
    legs, total = journey.legs, 0.0
    for shipment in journey.shipments:
        slot = shipment.last_start
        cost = market.values[len(legs) - 1][slot]
        if cost > BARRED / 2:
            continue  # no plan exists, so any bound will do
        paid = max(shipment.least, shipment.parts * cost)
        total += paid
        market.turnover += abs(paid) + shipment.parts * journey.holding_cost * journey.slots
        for index in range(len(legs) - 1, -1, -1):
            leg, cheapest = legs[index], market.values[index]
            while slot and cheapest[slot - 1] == cheapest[slot]:
                slot -= 1
            leg.fare.excess[slot] += shipment.parts * leg.size
            slot -= leg.lag
    return total


@compiled
def _find_cheapest(market: Market, journey: Journey) -> None:
    """For each leg and slot, the least cost of having started the leg by then."""
    slots, holding_cost = journey.slots, journey.holding_cost
    for index in range(len(journey.legs)):
        leg, cheapest = journey.legs[index], market.values[index]
        prices, barred, size, lag = leg.fare.prices, leg.barred, leg.size, min(leg.lag, slots)
        before, least = market.values[max(0, index - 1)], BARRED
        for slot in range(lag):
            cheapest[slot] = BARRED
        for slot in range(lag, slots):
            so_far = before[slot - lag] if index else -holding_cost * slot
            cost = so_far + size * prices[slot] + barred[slot]
            least = cost if cost < least else least
            cheapest[slot] = least
