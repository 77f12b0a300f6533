"""Raises prices where more room is bought than offered, and lowers them where less is.

This is a subgradient method with momentum. A queue passes an excess on to the times and recipes
around it, so each excess is spread out likewise first, which saves most of the rounds.
"""

from batchline_solver.methods.lagrangian.kernel.buying import buy
from batchline_solver.methods.lagrangian.kernel.records import Market, StageFares
from batchline_solver.methods.lagrangian.kernel.selling import sell
from batchline_solver.methods.search.compiled import Entry, Table, compiled

_MOMENTUM = 0.93
_ROUNDS_TO_HALF_PACE = 30
_RECENT = 5  # the means look back over about this fraction of the rounds: a fifth
# Keeps a fading value from becoming subnormal, which would slow the arithmetic down a hundredfold.
_TRACE = -1e-30


def _trade(market: Market, moves_prices: bool) -> float:
    """One round. Returns what the parts pay less what the machines earn."""
    market.turnover = balance = 0.0
    for stage in market.stages:
        for fare in stage.fares:
            _clear(fare.excess, market.slots)
    for journey in market.journeys:
        balance += buy(market, journey)
    for fleet in market.fleets:
        balance -= sell(market, fleet)
    if moves_prices:
        market.rounds += 1
        for stage in market.stages:
            if stage.pace:
                _move_prices(market, stage)
    return balance


@compiled
def _move_prices(market: Market, stage: StageFares) -> None:
    slots, total, shared, own = market.slots, market.values[0], market.values[1], market.values[2]
    pace = stage.pace / (1 + market.rounds / _ROUNDS_TO_HALF_PACE)
    newest = min(1.0, _RECENT / market.rounds)
    _clear(total, slots)
    for fare in stage.fares:
        trend, excess, cycle = fare.trend, fare.excess, fare.cycle
        for slot in range(slots):
            trend[slot] = _MOMENTUM * trend[slot] + (1 - _MOMENTUM) * excess[slot]
            total[slot] += cycle * trend[slot]
    _spread(total, stage.shared_fade, shared, slots)
    for fare in stage.fares:
        _spread(fare.trend, stage.own_fade, own, slots)
        prices, means, cycle = fare.prices, fare.means, fare.cycle
        for slot in range(slots):
            price = prices[slot] + pace * (cycle * shared[slot] + own[slot])
            prices[slot] = price if price > 0 else 0.0
            means[slot] += newest * (prices[slot] - means[slot])


@compiled
def _spread(source: Table[float], fade: float, target: Table[float], slots: int) -> None:
    """Each value reaches its neighbours on both sides, fading with every slot."""
    carried = 0.0
    for slot in range(slots):
        carried = carried * fade + (source[slot] + _TRACE)
        target[slot] = carried
    carried = 0.0
    for slot in range(slots - 1, -1, -1):
        target[slot] += carried * fade
        carried = carried * fade + (source[slot] + _TRACE)


@compiled
def _clear(table: Table[float], slots: int) -> None:
    for slot in range(slots):
        table[slot] = 0.0


trade = Entry(_trade)
