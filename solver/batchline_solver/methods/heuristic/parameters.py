"""The heuristic's tuning constants. Effort is counted in the units of `Effort`."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class InsertionParams:
    """How one order is placed."""

    # The effort of placing or removing an order, besides its routing.
    order_effort: int = 3
    # What a tick is worth to an order when the objective puts no price on it.
    idle_rate: float = 1e-3
    # Added to holding costs before they are compared, since they may be 0.
    holding_offset: float = 0.1
    # The price of opening a run below a binding minimum load, in lengths of that run.
    underload_price: int = 20
    # So many runs with room are tried before the gaps, which they mostly rule out.
    runs_before_gaps: int = 6
    # After so many sublots, a large order stops looking at the time that they have crossed.
    sublots_per_stride: int = 64
    # How often an order that is kept whole starts again, to let its parts meet.
    regroupings: int = 8
    # Once a step has missed the same wait limit by the same time so often, the sublot is in its own
    # way. From then on it skips more time with each try, by the factor `setback_growth`.
    equal_setbacks: int = 32
    setback_growth: float = 1.3
    # An order that goes forward in a backward pass starts so many times earlier with each try.
    lead_growth: float = 1.25
    # An append-only pass tries this many of the latest runs with room. It tries all of a step's
    # machines only if there are at most `appending_machines`.
    appending_runs: int = 4
    appending_machines: int = 3
    # So many groups of an order's parts, those that have waited longest, compete for a fixed lot.
    fixed_lot_candidates: int = 32


@dataclass(frozen=True)
class ConstructionParams:
    """How passes are run."""

    # From so many lots on, the first plan is reported before it is pushed late.
    slow_lots: int = 200
    # From so many lots on, an append-only pass gives the first plan.
    large_lots: int = 12_000
    # How often urgent parts are placed again, with those that found no room first.
    urgent_attempts: int = 12
    # So many orders are weighed for each place in a flow line's sequence.
    flow_line_candidates: int = 120
    # A random pass blurs the due dates by one of these multiples of the longest route.
    due_date_spreads: tuple[float, ...] = (0.2, 1, 4, 16)
    # It moves an order that has failed before up by at most so many of its route times.
    failure_lead: float = 3
    # The chance that such an order's parts are paired with its fixed lots the unlikely way.
    unlikely_pairing_chance: float = 0.3


@dataclass(frozen=True)
class MoveParams:
    """How a move chooses the orders to take off, and how it places them again."""

    # A group of neighbours has at most so many orders, and a move at most `most_groups` groups.
    group_size: int = 5
    most_groups: int = 4
    # The chance that neighbours are sought where the order is, rather than where it should be.
    own_place_chance: float = 0.4
    # The chance that an order's inputs and consumers are taken off with it, up to so many in all.
    family_chance: float = 0.7
    family_size: int = 12
    # How many of the orders ahead of a late one a wide move takes off.
    orders_ahead: tuple[int, ...] = (8, 16, 32)
    # How many orders in turn an ejection chain may put first.
    chain_length: int = 10
    # The `capacity_price` of a move is one of these.
    capacity_prices: tuple[float, ...] = (0, 0.02, 0.1, 0.5, 3)
    # The chance that an order goes forward, where that can help, is one of these.
    forward_shares: tuple[float, ...] = (0, 0.5, 1)
    # By due date, an order moves up by at most so many of its route times, and the seed by more.
    due_date_lead: float = 3
    seed_lead: float = 6
    # The noise on the choice of runs is one of these shares of the order's route time.
    noise_shares: tuple[float, ...] = (0, 0, 0.1, 0.5)
    # The chance that a move has `reserves_setup`.
    reserve_chance: float = 0.3
    # The chance that an order aims a little late, which may let others share its runs.
    lateness_chance: float = 0.1
    # Whether an order that had to go forward is placed again, backward from the end that it got.
    pulls_back: bool = True
    # An order that has been left out so often may push out one more order.
    misses_per_order: int = 20


@dataclass(frozen=True)
class EffortParams:
    """How much effort is spent. A plan's size is its number of lots, counted at every step."""

    # With a plan in hand, a solve spends the least of: `base` plus so much for each lot;
    # `order_base` plus so much for each order; and `most`.
    base: int = 1000
    per_lot: int = 200
    order_base: int = 45_000
    per_order: int = 90
    most: int = 250_000
    # Passes get this share of it, and the best of them is improved with the rest.
    pass_share: float = 0.6
    # The improvement stops after so many moves without a gain, for each order.
    idle_moves_per_order: int = 5
    # With no plan, a solve spends `persistence`, plus so much for each lot. Unless a search
    # follows, it also spends a multiple of the effort above.
    persistence: int = 20_000
    persistence_per_lot: int = 50
    persistence_factor: int = 4
    # A pass is repaired if it leaves out at most `few_orders`, plus this share of all. Its repair
    # gets the effort of the pass, and at least `least_repair`.
    few_orders: int = 3
    few_share: float = 0.05
    least_repair: int = 300


@dataclass(frozen=True)
class CalmParams:
    """How an outdated plan is repaired with few changes."""

    # So many moves are tried for one order, and the best is kept.
    tries: int = 24
    # The effort for moves among neighbours is `base` plus so much for each lot, up to `most`.
    base: int = 1000
    per_lot: int = 20
    most: int = 20_000
    # Wide moves get this multiple of it.
    wide_factor: int = 6
    # The effort for orders that still have no place, whatever it changes.
    last_effort: int = 10_000
    # The most batches that a move may change if it only wins safety time.
    changes_for_margin: int = 8
    # The share of the time left that is spent on lateness, once every order has a place.
    lateness_share: float = 0.3


INSERTION = InsertionParams()
CONSTRUCTION = ConstructionParams()
MOVES = MoveParams()
# Where a move is to make room, time counts for more than sharing runs does.
ROOM_MAKING_MOVES = MoveParams(capacity_prices=(0, 0.1, 0.5), lateness_chance=0, pulls_back=False)
CALM_MOVES = replace(ROOM_MAKING_MOVES, forward_shares=(0.2, 0.5), reserve_chance=0)
# The orders ahead of a late one close ranks, and share runs to do so.
PACKING_MOVES = replace(
    CALM_MOVES, capacity_prices=(0.1, 0.3, 1), noise_shares=(0,), due_date_lead=2, seed_lead=2
)
EFFORT = EffortParams()
CALM = CalmParams()
