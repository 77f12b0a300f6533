"""The records that hold a problem and a plan.

An order is cut into sublots: parts that stay together along the whole route. A sublot has one
operation per step, and each operation lies in a batch. Operations are linked along their route, and
batches along their machine. These links are the plan's precedence graph.

Most of the kernel is written once for both directions of time. A `direction` or a `side` is FORWARD
or BACKWARD. A batch's *head* is the end of it that is met first in that direction, and its *tail*
the other. Backward, both are negated, so that they always grow in the direction. *Behind* and
*ahead* are meant in that direction too.

What belongs to the plan is changed through `edit`, so that a move can be undone.
"""

from __future__ import annotations

from batchline_solver.methods.search.random_numbers import Rng
from batchline_solver.methods.search.records import Journal, Record, Ref, Sides, Table

FORWARD = 1
BACKWARD = -1
NEVER = 2**40  # beyond any tick, and safe to add up
NO_LIMIT = 2**63 - 1

# The kinds of move. The first three ruin and recreate: one takes out a sublot and whatever is in
# its way, one what is near it, and one searches depth first. The rest are the small moves.
MOVE_COUNT = 10
DISPLACE, REBUILD, BACKTRACK, RELOCATE, EXCHANGE, MOVE_BATCHES, SWAP_BATCHES = range(7)
REGROUP, RETIME, SHIFT = range(7, MOVE_COUNT)

# The decisions that make up a move. `MoveParams` explains each.
MOVE, RAISE_TARGETS, SEEDS, PATIENCE, RUIN_SIZE, BATCH_SHARE, WHOLE_ORDERS = range(7)
SORTING_RULE, PIECES, PUSH_FACTOR, CAPACITY_PRICE, NOISE = range(7, 12)


class CostTerms(Record):
    """The terms of the cost: first the metrics, in the order of `Terms`."""

    flow_time: int
    tardiness: int
    late_orders: int
    makespan: int
    machine_time: int
    setup_time: int
    setup_cost: int
    underload: int
    shortfall: int
    lead_time: int
    batch_cost: int
    energy_cost: int
    # Rules that a plan may break for a while, at a price.
    overdue: int  # ticks past due dates that are binding, and past limits on the start
    overuse: int  # tools and storage used beyond the supply, times ticks
    extra_batches: int  # of orders that are kept whole
    # These only steer the search.
    splits: int  # sublots made less sublots merged; many small ones make each move slower
    machine_ends: int  # summed; it shows gains that the makespan does not show yet


class CostPrices(Record):
    """The price of each term of the cost, in the order of `CostTerms`."""

    flow_time: float
    tardiness: float
    late_orders: float
    makespan: float
    machine_time: float
    setup_time: float
    setup_cost: float
    underload: float
    shortfall: float
    lead_time: float
    batch_cost: float
    energy_cost: float
    overdue: float
    overuse: float
    extra_batches: float
    splits: float
    machine_ends: float


class Level(Record):
    """What is free of a resource, from one tick until the next level's."""

    tick: int
    free: int
    planned: int  # the use that is not a fact
    next: Level
    previous: Level
    is_permanent: bool


class ResourceRecord(Record):
    """A crew, a stock of tools, storage or the like, as a chain of levels."""

    permanent_levels: Table[Level]  # by tick; the first and the last have nothing free
    # For each stretch of time, the permanent level at its start. A tick's stretch is number
    # (tick - origin) >> shift.
    index: Table[Ref[Level]]
    origin: int
    shift: int
    wanted: int  # scratch for summing over a batch; otherwise 0


class NeedRecord(Record):
    """What a setup or a batch takes of a resource while it runs."""

    resource: ResourceRecord
    quantity: int


class HoldEdge(Record):
    """A step at which each part takes a tool, or gives it back."""

    resource: ResourceRecord
    quantity: int
    side: int  # where the other edge lies: FORWARD if the tool is taken here
    steps: int  # how far off it is
    least_length: int  # of the whole hold


class Limit(Record):
    """The most that a batch may hold of a measure, such as weight."""

    measure: int
    amount: int


class Changeover(Record):
    """An entry of a hash table. Recipes are numbered from 1, and 0 marks a vacant entry."""

    before: int
    after: int
    duration: int
    cost: int


class SlotRecord(Record):
    """Open time without downtime. A setup and its batch lie in one slot."""

    opens: int
    last_start: int
    closes: int


class WindowRecord(Record):
    """Open time of a machine that pauses."""

    opens: int
    closes: int
    open_before: int  # the ticks in the windows before it


class PriceRecord(Record):
    """The price of power, from one tick until the next record's."""

    tick: int
    price: int
    total_before: int  # the running sum of the prices


class TariffRecord(Record):
    """The price of power over time."""

    prices: Table[PriceRecord]  # by tick; the first holds before its tick too, and the last never
    # For each stretch of time, the number of the price at its start. A tick's stretch is number
    # (tick - origin) >> shift.
    index: Table[int]
    origin: int
    shift: int
    least: int


class MachineRecord(Record):
    """A machine, with its sequence of batches."""

    outermost: Sides[BatchRecord]  # its first and last batch
    position: int  # in its stage
    stage: int
    capacity: int
    min_load: int
    usual_setup: int
    initial_recipe: int
    changeovers: Table[Changeover]
    slots: Table[SlotRecord]  # by time; the first and the last are empty
    recent_slot: int
    windows: Table[WindowRecord]  # empty unless it pauses; the first and the last have no end
    hints: Table[Ref[BatchRecord]]  # for each stretch of time, a batch that was last seen there
    limits: Table[Limit]
    setup_needs: Table[NeedRecord]
    limits_storage: bool  # whether its stage does
    # These three are 0 unless their cost has a weight.
    batch_cost: int
    power: int
    idle_power: int
    idle_cost: int  # as booked: that of its idle power from its first start to its last end


class OptionRecord(Record):
    """A step on one machine."""

    duration: int
    lot: int  # the most parts in a batch; 0 if it cannot run there


class StepRecord(Record):
    """A step of an item's route."""

    recipe: int
    size: int
    holding_cost: int  # of one part
    per_part: int  # the time that each part adds to a batch
    options: Table[OptionRecord]  # by the machine's position
    max_duration: int
    min_wait: Sides[int]  # between this step and the one before it, or the one after
    max_wait: Sides[int]
    route_time: Sides[int]  # the least that the rest of the route takes
    alone: bool
    keep_whole: bool
    needs: Table[NeedRecord]
    hold_edges: Table[HoldEdge]
    machines: Table[Ref[MachineRecord]]  # the usable ones
    measures: Table[int]
    position: int  # in its route
    stage: int
    largest_lot: int
    store: ResourceRecord  # where its parts wait for the next step; none if that has no limit
    blocks: bool  # whether a part is too large for the store
    may_overtake: bool  # whether the store serves several machines


class Link(Record):
    """An input, as one of the two orders sees it."""

    order: OrderRecord  # the other
    step: int  # of the order that needs the input
    wait: int
    ready: int  # when the input's finished progress lets that step start


class Quota(Record):
    """How many more batches an order may use at a step where it is kept whole."""

    spare_batches: int
    unplaced_parts: int


class OrderRecord(Record):
    """An order, with its sublots and the time at which they end."""

    due: int
    goal: int  # the due date, less a margin that counts
    deadline: int  # the due date, or the horizon if the order may be late
    release: int  # not before now
    start_by: int
    lead_from: int  # the release as given
    priority: int
    holding_cost: int  # of all its parts
    fixed_finish: int  # when its last steps in fixed batches end
    free_until: int  # the last end that costs nothing: the goal, or the release for lead time
    finish: int  # when its planned batches end, or `free_until` if that is later
    best_end: int  # the goal; or its earliest end, if lead time outweighs its flow time
    target: int  # the end that backward timing works from
    first_sublot: SublotRecord
    route: Table[StepRecord]
    quotas: Table[Quota]  # by step; empty unless it is kept whole somewhere
    tool_lot: int  # the most parts that can have their tools at one time
    least_lead: int  # about how long before its due date a part must start, even in an empty plant
    is_divisible: bool  # whether smaller sublots could be through sooner
    number: int
    inputs: Table[Link]
    consumers: Table[Link]
    is_unpaired: bool  # see `stores.pair_parts`
    next_unpaired: OrderRecord


class SublotRecord(Record):
    """Parts of one order that stay together along the route."""

    order: OrderRecord
    quantity: int
    next: SublotRecord  # of the order, or of the spare ones
    outermost: Sides[OperationRecord]  # its first and last operation


class OperationRecord(Record):
    """A sublot at one step."""

    batch: BatchRecord
    next: OperationRecord  # of the batch, or of the spare ones
    sublot: SublotRecord  # none while it is spare
    step: StepRecord
    on_route: Sides[OperationRecord]  # the sublot's operations before and after this one
    # What its parts have booked of the step's store.
    stored_from: int
    stored_until: int
    stored_room: int
    stored_as_fact: bool
    last_turn: int  # when they go on at the latest, if they must let others of the order go first


class BatchRecord(Record):
    """A batch. `contents.recount` keeps the fields that sum up its operations."""

    start: int
    end: int
    length: int  # pauses aside
    setup: int
    held_back_to: int  # a least head that a SHIFT has set, or -NEVER
    neighbour: Sides[BatchRecord]  # before and after it on its machine
    machine: MachineRecord  # none while it is spare
    fixed: bool  # no move may change it: it is a fact, or it is left to another worker
    is_fact: bool  # it is one of the problem's fixed batches, and has their excuses
    first: OperationRecord  # the others follow by `next`
    marks: int  # see `queues`
    last_sweep: int
    visits: int  # in that sweep
    last_search: int  # see `deadlocks`: that search's number, plus 1 if the path to it takes time
    remaining: int  # see `backtracking`: the least time from its start to the end of the plan
    is_stacked: bool
    next_stacked: BatchRecord
    release: int  # the latest among its first steps
    start_by: int  # the earliest among them
    free_until: int  # the earliest among its last steps
    entering_cost: int  # the holding cost of the parts at their first step
    has_needs: bool
    has_holds: bool
    energy_cost: int  # as booked, beyond what the machine would draw if it were idle
    holding_cost: int  # of all its parts
    recipe: int
    load: int
    max_length: int
    part_time: int  # the share of its length that is time per part
    alone: bool
    underload: int
    setup_cost: int
    needs_are_booked: bool
    number: int  # in the draft being written


class QueueEntry(Record):
    """A batch in a queue, with the head that it had when it was listed."""

    head: int
    batch: BatchRecord


class Queue(Record):
    """A binary heap of batches, by head in one direction."""

    heap: Table[QueueEntry]
    length: int
    direction: int
    mark_shift: int


class RemovedSublot(Record):
    """A sublot that a rebuild has taken out. The one with the least key goes back first."""

    sublot: SublotRecord
    key: float
    least_cost: float  # of putting it back


class Place(Record):
    """Where an operation could go: into a batch, or into a new one ahead of it."""

    machine: MachineRecord
    batch: BatchRecord
    head: int  # of the new batch; NEVER to join


class Branch(Record):
    """One step of a search for a sublot's way, with what is needed to go back to it."""

    places: Table[Place]
    untried: int  # so many of them, from the front
    journal_length: int
    terms: CostTerms
    old_place: Place
    is_old_way: bool  # whether all the steps behind it are back in their old places


class Choice(Record):
    """One outcome of a decision, and what the search has learnt about it."""

    value: float
    cumulative_weight: int  # of this choice and those before it, for drawing one
    tries: int
    work: int
    gain: float  # in temperatures
    # The last two are for a kind of move.
    usual_work: float  # the work after which it may give up
    usual_peak: float  # how far the cost may rise on the way to a move that is kept, as a rule


class Decision(Record):
    """Something that a move decides at random."""

    choices: Table[Choice]
    taken: Choice  # by the move under way, if it came to this decision


class BatchRow(Record):
    """A batch of a draft."""

    machine: int  # -1 for the steps that parts in progress have behind them; these come first
    start: int
    end: int
    fixed: bool


class SublotRow(Record):
    """A sublot of a draft."""

    order: int
    quantity: int


class DraftRecord(Record):
    """A plan as plain rows, to pass to or from Python. Only the first rows of a table count."""

    batches: Table[BatchRow]  # by machine and start
    batch_count: int
    sublots: Table[SublotRow]
    sublot_count: int
    places: Table[int]  # by sublot and step, a row of `batches`, or -1


class State(Record):
    """All that one annealing works on."""

    journal: Journal
    rng: Rng
    direction: int  # BACKWARD keeps batches as late as they can be, FORWARD as early
    work: int  # counts elementary steps: the clock that repeats exactly
    work_limit: int  # where the move under way gives up
    journal_limit: int  # likewise
    cost_limit: float  # likewise
    threshold: float  # the most that it may cost in the end
    cost_of_removed: float  # the least that the sublots still out of the plan will add
    peak_cost: float  # of the move so far
    move_began: int  # the journal's length then
    terms: CostTerms
    terms_before: CostTerms  # as the move began
    prices: CostPrices  # of the cost that the annealing minimises
    weights: CostTerms  # of the problem's objective
    running_weights: CostTerms  # the part of those that is not under `objective_limit`
    # The problem.
    machines: Table[MachineRecord]
    no_machine: MachineRecord  # runs the steps that parts in progress have behind them
    orders: Table[OrderRecord]
    resources: Table[ResourceRecord]
    tariff: TariffRecord
    has_routes: bool  # of more than one step, or joined by inputs
    has_needs: bool
    has_inputs: bool
    has_stores: bool
    has_blocking: bool  # whether some part fits no storage
    has_running_costs: bool
    seeks_cheap_power: bool  # whether a batch's start changes the price that the search pays
    ends_can_move: bool  # whether some order may end after its goal
    keeps_times: bool  # whether the best start may lie between the earliest and the latest
    tardiness_first: bool
    shortfall_first: bool
    typical_length: int  # of a batch
    hint_origin: int  # a tick's hint is number (tick - origin) >> shift
    hint_shift: int
    # Pools. Each hands out its spare records first, and then ones never used.
    sublots: Table[SublotRecord]
    sublots_used: int
    spare_sublot: SublotRecord
    operations: Table[OperationRecord]
    operations_used: int
    spare_operation: OperationRecord
    spare_operations: int  # how many more it can hand out
    batches: Table[BatchRecord]
    batches_used: int
    spare_batch: BatchRecord
    levels: Table[Level]
    levels_used: int
    spare_level: Level
    # Propagation.
    changed: Queue  # batches that an edit may have put in conflict
    too_early: Queue  # those that a backward sweep could not push far enough
    slack: Queue  # those that may have a gap to close
    first_unpaired: OrderRecord
    sweeps: int
    searches: int  # twice the number of those for a deadlock
    latest_end: int  # no batch is pulled past this tick
    end_limit: int  # the move fails if it pushes the end of the plan past this tick
    targets_may_rise: bool  # whether orders may now end after their targets
    may_push_forward: bool  # whether a batch that is too early may make others late
    # The search.
    decisions: Table[Decision]
    focus_start: int  # moves begin at the pool's operations from here to the end, if that is set
    focus_end: int
    small_moves_may_worsen: bool  # as rebuilds always may
    removed: Table[RemovedSublot]  # the sublots that are out of the plan
    removed_count: int
    branches: Table[Branch]  # by step of a route
    present: DraftRecord  # the plan to load, or the present one written out
    capacity_price: float  # what a unit of capacity is worth for a tick, roughly
    sublots_loaded: int  # of that draft
    best: DraftRecord
    best_is_unsaved: bool  # if so, it is the plan as it was when the journal began
    objective_limit: int  # unless it is NO_LIMIT, plans within it rank by their running cost
    best_tardiness: int
    best_shortfall: int
    best_objective: int


NO_MACHINE = MachineRecord.none()
NO_ORDER = OrderRecord.none()
NO_SUBLOT = SublotRecord.none()
NO_OPERATION = OperationRecord.none()
NO_CHOICE = Choice.none()
NO_BATCH = BatchRecord.none()
