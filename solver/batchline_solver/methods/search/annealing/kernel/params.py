"""The tuning of the compiled annealing. These values are compiled in.

A `..._rate` is a probability. Work is counted as in `State.work`.
"""

from typing import NamedTuple


class PropagationParams(NamedTuple):
    """When time propagation stops trying."""

    # Wait limits and crossed routes can make batches move each other for ever. After so many moves
    # in one sweep a batch is no longer pulled; and after so many, a further push fails the move.
    max_pulls: int = 6
    max_pushes: int = 12
    # Where machines block, such a cycle is so likely that a move gives up sooner.
    max_pushes_with_blocking: int = 5
    # The move's cost is compared with its limit whenever so many more batches have moved.
    moves_per_cost_check: int = 3
    # Two steps are pulled as one if the wait between them can vary by less than a batch's length
    # divided by this.
    tied_wait_divisor: int = 4
    # Batches that swap their parts are pulled as one, if they are at most so many.
    max_swapping: int = 6
    # The work after which timing a whole draft fails, for each batch; and placing one sublot.
    loading_work_per_batch: int = 1000
    loading_work_per_sublot: int = 50_000_000


class AcceptanceParams(NamedTuple):
    """How moves are counted, and how each kind learns when to give up."""

    # The work charged for a move beyond what it counts itself.
    work_per_move: int = 8
    # A gain of up to so many temperatures may only undo a rise that was let through. A move is
    # credited with what it gains beyond that, up to the second number.
    chance_gain: float = 2.0
    max_gain: float = 1e4
    # A move that may not worsen the plan has this share of the temperature, so that ties pass.
    heat_for_ties: float = 1e-9
    # A move gives up at so many times its usual work. The few long ones gain most.
    work_ratio: float = 3.0
    # After a move that gains, a limit is multiplied by the first if the move exceeded it, and else
    # by the second. So about nineteen in twenty such moves stay within it.
    limit_increase: float = 1.1
    limit_decrease: float = 0.995
    # The least values of the two limits: in work, and in temperatures.
    min_usual_work: int = 500
    min_usual_peak: float = 3.0


class SelectionParams(NamedTuple):
    """Which operation a move takes, and where it looks for a place."""

    # The draws among the operations in focus, some of which may be spare, before any will do.
    tries_in_focus: int = 8
    # While orders are overdue, the move takes one of them.
    overdue_rate: float = 0.5
    # The place is near the operation; else, up to the second, near where it would best be.
    nearby_rate: float = 0.6
    nearby_or_ideal_rate: float = 0.8
    # The batches to pass in search of one with the same recipe.
    recipe_scan: int = 6
    # The steps that one of two routes may have and the other lack, where a move follows both.
    max_skipped_steps: int = 3


class SmallMoveParams(NamedTuple):
    """The variants of the moves that change a few operations or batches."""

    # Relocate: the sublot joins a batch; and it moves whole.
    join_rate: float = 0.7
    whole_sublot_rate: float = 0.8
    # Exchange, and swap of batches: the other batch has the same recipe.
    exchange_same_recipe_rate: float = 0.8
    swap_same_recipe_rate: float = 0.3
    # Move of batches: only one moves; else two, and fewer than so many more.
    single_batch_rate: float = 0.7
    extra_batches: int = 4
    # Regroup: the batch is split instead of merged.
    split_batch_rate: float = 0.3
    # Retime: the order aims at its goal instead of its due date.
    goal_rate: float = 0.7
    # Shift, cumulative: a batch that is held back is let go; or it takes all the slack that it has.
    let_go_rate: float = 0.2
    whole_slack_rate: float = 0.5
    # Under a tariff: it begins or ends at the edge of a period instead, one of so many nearby.
    edge_rate: float = 0.5
    nearby_edges: int = 3
    # Under a tariff: a swap of batches is one of periods, of which one has at most so many batches.
    period_rate: float = 0.8
    period_batches: int = 4


class RuinParams(NamedTuple):
    """Which sublots a rebuild takes out. `MoveParams` has the choices that are learnt."""

    # The most sublots of one order that are taken for being of that order.
    max_per_order: int = 6
    # With whole orders, their inputs and consumers are taken too.
    linked_rate: float = 0.7
    # Cumulative: the next batch is on a chosen sublot's route, is the neighbour on the machine, or
    # runs at the same time. Otherwise it is a batch of the same recipe.
    to_route_rate: float = 0.15
    to_neighbour_rate: float = 0.5
    to_same_time_rate: float = 0.65
    # A sublot that displaces others looks at so many machines, and so many places on each.
    max_machines: int = 16
    places_to_clear: int = 4
    # It is put back before those that gave way to it.
    lead_rate: float = 0.7
    # Every part counts this much when it is in the way, on top of its holding cost.
    part_weight: float = 0.01


class PolicyParams(NamedTuple):
    """The ranges from which each rebuild draws its `InsertionPolicy`."""

    # The most, in temperatures, for splitting a sublot, and for a delay of a typical batch.
    max_split_price: float = 3.5
    max_delay_price: float = 0.1
    batches_to_scan: int = 32
    backtracks: int = 8
    # Where it may push, a step that waits too long drags the one behind it along instead.
    drag_rate: float = 0.8
    # A target that is raised goes up by at most so many typical batches.
    max_target_rise: int = 4
    # When a whole plan is built, later sublots will fill a new batch. So its capacity has only this
    # share of the usual price. A sublot gets so many attempts in each direction.
    loading_capacity_share: float = 0.12
    loading_attempts: int = 12
    # After the first attempt it may push, with a factor from 1 to this on the estimated cost.
    loading_push_factor: float = 4


class InsertionParams(NamedTuple):
    """How places for an operation are sought and priced."""

    # The machines to look at; and the other sublots of an order that is kept whole.
    max_machines: int = 16
    max_other_sublots: int = 8
    # So many batches of a pushed chain are priced. The last counts several times, for the rest.
    priced_pushes: int = 4
    last_push_weight: float = 3.0
    # The factor on the price of moving a neighbour on the route: at most, and if it is fixed.
    max_drag_factor: float = 8.0
    fixed_drag_factor: float = 1e3
    # Splitting an order that is kept whole costs this share of the price of an extra batch.
    keep_whole_split_share: float = 0.1
    # A sublot waits for tools for all its parts, instead of starting with those that are free.
    wait_for_tools_rate: float = 0.3
    # One that overdraws a tool is tried so often, each time after the shortage that it met.
    tries_for_tools: int = 5
    # How often it goes back a step because a place would deadlock, beyond the policy's backtracks.
    deadlock_backtracks: int = 24
    # So many levels of a store are looked at for room, and about so many edges of the tariff.
    storage_levels: int = 24
    tariff_edges: int = 12


class BacktrackingParams(NamedTuple):
    """The depth-first search for a sublot's way."""

    # A second sublot is taken out too.
    pair_rate: float = 0.5
    # A step has at most so many places. Up to half of a first step's lie behind its old one.
    max_places: int = 24
    # The search gives up after trying so many places, for each step of the route.
    tries_per_step: int = 30
    # The time to the end of the plan is worked out for at most so many batches, in so many passes.
    max_batches: int = 1000
    passes: int = 2


BACKTRACKING = BacktrackingParams()
PROPAGATION = PropagationParams()
ACCEPTANCE = AcceptanceParams()
SELECTION = SelectionParams()
SMALL_MOVES = SmallMoveParams()
RUIN = RuinParams()
POLICY = PolicyParams()
INSERTION = InsertionParams()
