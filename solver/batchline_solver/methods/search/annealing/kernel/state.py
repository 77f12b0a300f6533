"""The records that hold a problem and a plan.

An order is cut into sublots: parts that stay together along the whole route. A sublot has one
operation per step, and each operation lies in a batch.

Most of the kernel is written once for both directions of time. `way` is FORWARD or BACKWARD. A
batch's *head* is the end of it that is met first on that way, and its *tail* the other. Backward,
both are negated, so that they always grow along the way.

What belongs to the plan is changed through `edit`, so that a move can be taken back.
"""

from __future__ import annotations

from batchline_solver.methods.search.compiled import Chance, Journal, Record, Ref, Sides, Table

FORWARD = 1
BACKWARD = -1
NEVER = 2**40  # beyond any tick, and safe to add up

# Ruin and recreate: of a few sublots or of whole batches, without or with pushing others aside.
# The first is of a waiting sublot and the cheaper ones that are in its way.
OVERTAKE, REFILL_FEW, REBUILD_FEW, REFILL, REBUILD = range(5)
# The small moves.
MOVE_COUNT = 11
RELOCATE, EXCHANGE, MOVE_BATCHES, SWAP_BATCHES, REGROUP, RETIME = range(5, MOVE_COUNT)


class Tally(Record):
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
    # Rules that a plan may break for a while, at a price.
    overdue: int  # ticks past due dates that are binding
    overuse: int  # tools used beyond the supply, times ticks
    extra_batches: int  # of orders that are kept whole
    # These only steer.
    splits: int  # sublots made, less sublots joined; a plan in crumbs is slow to change
    machine_ends: int  # summed; it shows gains that the makespan does not show yet


class Tariff(Record):
    """The price of each term."""

    flow_time: float
    tardiness: float
    late_orders: float
    makespan: float
    machine_time: float
    setup_time: float
    setup_cost: float
    underload: float
    shortfall: float
    overdue: float
    overuse: float
    extra_batches: float
    splits: float
    machine_ends: float


class Level(Record):
    """A resource from one tick until the next level's."""

    tick: int
    free: int
    planned: int  # the use that is not a fact
    next: Level
    previous: Level
    is_landmark: bool


class ResourceRecord(Record):
    landmarks: Table[Level]  # levels that always exist, by tick, between two that hold nothing
    recent: int  # the landmark last found
    wanted: int  # scratch for summing over a batch; otherwise 0


class NeedRecord(Record):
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
    measure: int
    amount: int


class Changeover(Record):
    """An entry of a hash table. Recipes are numbered from 1, and 0 marks a vacant entry."""

    before: int
    after: int
    duration: int
    cost: int


class SlotRecord(Record):
    opens: int
    last_start: int
    closes: int


class MachineRecord(Record):
    outermost: Sides[BatchRecord]  # its first and last batch
    position: int  # in its stage
    stage: int
    capacity: int
    min_load: int
    usual_setup: int
    initial_recipe: int
    changeovers: Table[Changeover]
    slots: Table[SlotRecord]  # between two that hold nothing
    recent_slot: int
    hints: Table[Ref[BatchRecord]]  # for each stretch of time, a batch that was last seen there
    limits: Table[Limit]
    setup_needs: Table[NeedRecord]


class OptionRecord(Record):
    """A step on one machine."""

    duration: int
    lot: int  # the most parts in a batch; 0 if it cannot run there


class StepRecord(Record):
    recipe: int
    size: int
    holding: int
    per_part: int
    options: Table[OptionRecord]  # by the machine's position
    max_duration: int
    min_wait: Sides[int]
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


class Quota(Record):
    """An order at a step where it is kept whole."""

    spare_batches: int
    unplaced_parts: int


class OrderRecord(Record):
    due: int
    goal: int  # the due date, less a margin that counts
    deadline: int  # the due date, or the horizon if the order may be late
    release: int
    priority: int
    holding: int  # of all its parts
    fixed_finish: int  # when its last steps in fixed batches end
    finish: int  # when its planned batches end, or the goal if that is later
    target: int  # the end that backward timing works from
    first_sublot: SublotRecord
    route: Table[StepRecord]
    quotas: Table[Quota]  # by step; empty unless it is kept whole somewhere
    tool_lot: int  # the most parts that can have their tools at one time
    is_divisible: bool  # whether smaller sublots could be through sooner
    number: int


class SublotRecord(Record):
    order: OrderRecord
    quantity: int
    next: SublotRecord  # of the order, or of the spare ones
    outermost: Sides[OperationRecord]


class OperationRecord(Record):
    batch: BatchRecord
    next: OperationRecord  # of the batch, or of the spare ones
    sublot: SublotRecord  # none while it is spare
    step: StepRecord
    along: Sides[OperationRecord]  # on the route


class BatchRecord(Record):
    start: int
    end: int
    setup: int
    neighbour: Sides[BatchRecord]
    machine: MachineRecord  # none while it is spare
    fixed: bool
    first: OperationRecord
    marks: int  # see `queues`
    last_sweep: int
    visits: int  # in that sweep
    release: int  # the latest among its first steps
    goal: int  # the earliest among its last steps
    entering: int  # the holding cost of the parts at their first step
    has_needs: bool
    has_holds: bool
    mass: int  # the holding cost of all its parts
    recipe: int
    load: int
    max_length: int
    part_time: int  # the share of its length that is time per part
    alone: bool
    underload: int
    setup_cost: int
    is_staffed: bool  # whether its needs are booked
    number: int  # in the draft being written


class Waiting(Record):
    head: int
    batch: BatchRecord


class Queue(Record):
    heap: Table[Waiting]
    length: int
    way: int
    mark_shift: int


class Loose(Record):
    sublot: SublotRecord
    key: float


class MoveRecord(Record):
    odds: int  # cumulative
    allowance: float  # the work after which it may give up
    tries: int
    work: int
    gain: float  # in temperatures
    overshoot: float  # how far the cost may rise on the way to a move that is kept, as a rule


class BatchRow(Record):
    machine: int  # -1 for the steps that parts in progress have behind them; these come first
    start: int
    end: int
    fixed: bool


class SublotRow(Record):
    order: int
    quantity: int


class Sheet(Record):
    """A plan written out. Only the first rows of each table count."""

    batches: Table[BatchRow]  # by machine and start
    batch_count: int
    sublots: Table[SublotRow]
    sublot_count: int
    places: Table[int]  # by sublot and step, a row of `batches`, or -1


class State(Record):
    journal: Journal
    chance: Chance
    way: int  # BACKWARD keeps batches as late as they can be, FORWARD as early
    work: int  # counts elementary steps: the clock that repeats exactly
    work_limit: int  # where the move under way gives up
    journal_limit: int  # likewise
    cost_limit: float  # likewise
    cost_to_come: float  # the least that the sublots still out of the plan will add
    peak_cost: float  # of the move so far
    move_began: int  # the journal's length then
    terms: Tally
    terms_before: Tally  # as the move began
    prices: Tariff
    weights: Tally
    # The problem.
    machines: Table[MachineRecord]
    no_machine: MachineRecord  # runs the steps that parts in progress have behind them
    orders: Table[OrderRecord]
    resources: Table[ResourceRecord]
    has_routes: bool  # of more than one step
    has_needs: bool
    ends_can_move: bool  # whether some order may end after its goal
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
    changed: Queue
    bounced: Queue
    slack: Queue
    sweeps: int
    ceiling: int  # no batch is pulled past this tick
    lenient: bool  # whether orders may now end after their targets
    may_bounce: bool
    # The search.
    moves: Table[MoveRecord]
    small_moves_climb: bool  # whether they too may make the plan worse
    loose: Table[Loose]  # the sublots that are out of the plan
    loose_count: int
    present: Sheet
    thrift: float  # what a unit of capacity is worth for a tick, roughly
    sublots_loaded: int  # of that sheet
    best: Sheet
    best_is_unsaved: bool  # if so, it is the plan as it was when the journal began
    best_tardiness: int
    best_shortfall: int
    best_objective: int


NO_LEVEL = Level.none()
NO_MACHINE = MachineRecord.none()
NO_SUBLOT = SublotRecord.none()
NO_OPERATION = OperationRecord.none()
NO_BATCH = BatchRecord.none()
