"""Where things are in the search's memory: one array of 64-bit words.

A record is known by its address, and `mem[batch + at.START]` is a field of it; address 0 means
none. With everything in one array, one journal can undo any change, and a plan is saved by a copy.

An order is cut into *parcels*: parts that stay together along the whole route. A parcel has one
*task* per step, and each task lies in a batch.

Most of the kernel is written once for both directions of time. `way` is FORWARD or BACKWARD; a
batch's *head* is the end of it that is met first on that way, and its *tail* the other. Backward,
both are negated, so that they always grow along the way. A field marked "by side" is read at
`field + way` for the side ahead, and at `field - way` for the side behind.
"""

FORWARD = 1
BACKWARD = -1
NEVER = 2**40  # beyond any tick, and safe to add up


class _Record:
    def __init__(self, first: int = 0) -> None:
        self.size = first

    def field(self, words: int = 1) -> int:
        self.size += words
        return self.size - words

    def field_by_side(self) -> int:
        return self.field(3) + 1


# The terms of the cost: the metrics in the order of `Terms`, and two that only steer the search.
FLOW_TIME, TARDINESS, LATE_ORDERS, MAKESPAN, MACHINE_TIME, SETUP_TIME, SETUP_COST = range(7)
OVERDUE = 7  # ticks past hard deadlines
SPLITS = 8  # parcels made, less parcels joined; a plan in crumbs is slow to change
TERM_COUNT = 9

MOVE_COUNT = 8
REFILL, REBUILD = range(2)  # ruin and recreate, without and with pushing other batches aside
RELOCATE, EXCHANGE, MOVE_BATCHES, SWAP_BATCHES, REGROUP, RETIME = range(2, MOVE_COUNT)  # small ones

# Batches wait in these queues for their times to be set; see `settle`.
QUEUE_COUNT = 3
CHANGED, BOUNCED, SLACK = range(QUEUE_COUNT)

MOST_LOOSE = 32  # parcels out of the plan at one time

# The header, at fixed addresses.
_header = _Record(first=1)
TERMS = _header.field(TERM_COUNT)
TERMS_BEFORE = _header.field(TERM_COUNT)  # as the move began
PRICES = _header.field(TERM_COUNT)  # what the annealing pays for each term
WEIGHTS = _header.field(TERM_COUNT)  # the objective
TARDINESS_FIRST = _header.field()
BEST_TARDINESS = _header.field()  # the rank of the best plan
BEST_OBJECTIVE = _header.field()
WAY = _header.field()  # BACKWARD keeps batches as late as they can be, FORWARD as early
TYPICAL_LENGTH = _header.field()  # of a batch
CEILING = _header.field()  # no batch is pulled past this tick
ANY_MAY_BE_LATE = _header.field()
LENIENT = _header.field()  # whether orders may now get later than their target
MAY_BOUNCE = _header.field()  # see `settle`
SMALL_MOVES_CLIMB = _header.field()  # whether they too may make the plan worse
RANDOM = _header.field()
WORK = _header.field()  # counts elementary steps: the clock that repeats exactly
WORK_LIMIT = _header.field()  # where the move under way gives up
SWEEP = _header.field()  # counts the sweeps
JOURNAL = _header.field()  # its address; all that comes before it is the state
JOURNAL_TOP = _header.field()
JOURNAL_LIMIT = _header.field()
STAGES = _header.field()
STAGE_COUNT = _header.field()
MACHINES = _header.field()
MACHINE_COUNT = _header.field()
PARCELS = _header.field()
PARCEL_SIZE = _header.field()
PARCELS_USED = _header.field()  # no parcel past this many has ever been in use
FREE_PARCEL = _header.field()
BATCHES = _header.field()
FREE_BATCH = _header.field()
HINT_ORIGIN = _header.field()  # a tick's hint is number (tick - origin) >> shift
HINT_SHIFT = _header.field()
HINT_COUNT = _header.field()
QUEUED = _header.field(QUEUE_COUNT)  # how many batches each queue holds
QUEUE_FRONT = _header.field(QUEUE_COUNT)  # no stage before this one, on the way, holds any
MOVE_ODDS = _header.field(MOVE_COUNT)  # cumulative
MOVE_ALLOWANCE = _header.field(MOVE_COUNT)  # the work after which one may give up
MOVE_TRIES = _header.field(MOVE_COUNT)
MOVE_WORK = _header.field(MOVE_COUNT)
MOVE_GAIN = _header.field(MOVE_COUNT)  # in sixteenths of the temperature
LOOSE_COUNT = _header.field()
LOOSE = _header.field(MOST_LOOSE)
LOOSE_KEYS = _header.field(MOST_LOOSE)
HEADER_SIZE = _header.size

_stage = _Record()
FIRST_MACHINE = _stage.field()  # a stage's machines are adjacent
STAGE_WIDTH = _stage.field()
CHANGEOVERS = _stage.field()  # a hash table of changeovers, with linear probing
CHANGEOVER_MASK = _stage.field()
QUEUE_FIRST = _stage.field(QUEUE_COUNT)
QUEUE_LAST = _stage.field(QUEUE_COUNT)
STAGE_SIZE = _stage.size

CHANGEOVER_SIZE = 4
FROM_RECIPE, TO_RECIPE, CHANGE_TIME, CHANGE_COST = range(CHANGEOVER_SIZE)
RECIPE_HASH = 40503  # recipes are numbered from 1

_machine = _Record()
MACHINE_STAGE = _machine.field()
POSITION = _machine.field()  # in its stage
CAPACITY = _machine.field()
DEFAULT_SETUP = _machine.field()
INITIAL_RECIPE = _machine.field()
SLOTS = _machine.field()
SLOT_COUNT = _machine.field()
RECENT_SLOT = _machine.field()
HINTS = _machine.field()  # for each stretch of time, a batch that was last seen there
OUTERMOST = _machine.field_by_side()  # its first and last batch
MACHINE_SIZE = _machine.size

SLOT_SIZE = 3
OPENS, LAST_START, CLOSES = range(SLOT_SIZE)

_step = _Record()
STEP_STAGE = _step.field()
STEP_RECIPE = _step.field()
PART_SIZE = _step.field()
HOLDING = _step.field()
DURATIONS = _step.field()  # a table by machine position; 0 where the step cannot run
MAX_DURATION = _step.field()
MIN_WAIT = _step.field_by_side()
MAX_WAIT = _step.field_by_side()
ROUTE_TIME = _step.field_by_side()  # the least that the rest of the route takes; 0 if there is none
STEP_SIZE = _step.size

_order = _Record()
DUE = _order.field()
RELEASE = _order.field()
DEADLINE = _order.field()  # the due date, or the horizon if the order may be late
FIXED_SHIP = _order.field()  # the due date, or later if a fixed batch makes it so
PRIORITY = _order.field()
ORDER_HOLDING = _order.field()  # of all its parts
ROUTE = _order.field()
ROUTE_LENGTH = _order.field()
FINISH = _order.field()  # when its batches that are not fixed end, or the due date if later
TARGET = _order.field()  # the end that backward timing works from
FIRST_PARCEL = _order.field()
ORDER_SIZE = _order.size

_parcel = _Record()
ORDER = _parcel.field()
QUANTITY = _parcel.field()
NEXT_PARCEL = _parcel.field()  # of the order, or of the free list
TASKS = _parcel.size  # they follow, in route order

TASK_SIZE = 4
BATCH, NEXT_TASK, PARCEL, STEP = range(TASK_SIZE)

_batch = _Record()
START = _batch.field()
END = _batch.field()
SETUP = _batch.field()
NEIGHBOUR = _batch.field_by_side()
MACHINE = _batch.field()
FIXED = _batch.field()
FIRST_TASK = _batch.field()
BATCH_RELEASE = _batch.field()  # the latest among its first steps
BATCH_DUE = _batch.field()  # the earliest among its last steps
ENTERING = _batch.field()  # the holding cost of the parts at their first step
MASS = _batch.field()  # the holding cost of all its parts
RECIPE = _batch.field()
LOAD = _batch.field()
MAX_LENGTH = _batch.field()
COST_OF_SETUP = _batch.field()
LAST_SWEEP = _batch.field()
VISITS = _batch.field()  # in that sweep
MARK = _batch.field(QUEUE_COUNT)
NEXT_QUEUED = _batch.field(QUEUE_COUNT)
BATCH_SIZE = _batch.size
