"""Each machine runs the sequence of batches that earns the most, as if every one were full."""

from batchline_solver.methods.lagrangian.kernel.records import BARRED, Fleet, Market, Offer
from batchline_solver.methods.search.compiled import Table, compiled

# Any other choice is the offer that ran before.
_NO_START = -2
_FIRST = -1


@compiled
def sell(market: Market, fleet: Fleet) -> float:
    """What the fleet earns."""
    offers = fleet.offers
    for index in range(len(offers)):
        _find_best_fares(offers[index], market.best_fares[index], market.slots)
    _find_best_sequences(market, offers)
    fine, index, earned = market.fine_slots - 1, _FIRST, 0.0
    for last in range(len(offers)):
        if market.values[last][fine] > earned:
            index, earned = last, market.values[last][fine]
    while index != _FIRST:
        before = market.choices[index][fine]
        if before == _NO_START:
            fine -= 1
            continue
        slot = (fine + market.stride - 1) // market.stride
        for fare in offers[index].fares:
            if fare.prices[slot] == market.best_fares[index][slot]:
                fare.excess[slot] -= fleet.capacity
                break
        if before != _FIRST:
            fine -= offers[index].successions[before].lag
        index = before
    market.turnover += fleet.capacity * earned
    return fleet.capacity * earned


@compiled
def _find_best_fares(offer: Offer, best: Table[float], slots: int) -> None:
    for slot in range(slots):
        best[slot] = 0.0
    for fare in offer.fares:
        prices = fare.prices
        for slot in range(slots):
            best[slot] = prices[slot] if prices[slot] > best[slot] else best[slot]


@compiled
def _find_best_sequences(market: Market, offers: Table[Offer]) -> None:
    """For each offer and fine slot, the most earned if the last batch is its own and has begun."""
    values, stride, slot = market.values, market.stride, 0
    for fine in range(market.fine_slots):
        slot += fine > slot * stride
        for index in range(len(offers)):
            offer = offers[index]
            most, choice = values[index][fine - 1] if fine else -BARRED, _NO_START
            open_for = offer.open_for[fine]
            if open_for >= 0:
                earned, before = 0.0 if open_for >= offer.first_setup else -BARRED, _FIRST
                for other in range(len(offers)):
                    succession = offer.successions[other]
                    if succession.lag <= fine and succession.setup <= open_for:
                        value = values[other][fine - succession.lag]
                        if value > earned:
                            earned, before = value, other
                earned += market.best_fares[index][slot]
                if earned > most:
                    most, choice = earned, before
            values[index][fine] = most
            market.choices[index][fine] = choice
