"""The arrays that the compiled code works on. Times are slots of a grid, and costs are flow time.

A row's `first_x` and `end_x` are the range of the rows of another table that belong to it.
"""

from typing import Annotated, Any, NamedTuple, TypeAlias

import numba
import numpy as np
from numpy.typing import NDArray

# The cost of what cannot be done.
FORBIDDEN = 1e30

STAGE = np.dtype(
    [
        ("first_type", "i8"),
        ("end_type", "i8"),
        ("step_size", "f8"),  # how far an excess of one unit of room moves a price
        # What is left of an excess one slot further on: for all the stage's prices, and its own.
        ("shared_fade", "f8"),
        ("own_fade", "f8"),
    ]
)
USE = np.dtype(
    [
        ("row", "i8"),
        ("kind", "i8"),
        ("amount", "f8"),
        ("shift", "i8"),  # from the slot of the start, to that in which the use begins or ends
        # A use during a step covers so many slots after its first one. The rest of it, in slots,
        # lies in its first one, the next after those, or the one that is furthest from its first.
        ("inner", "i8"),
        ("rest", "f8"),
        ("furthest", "i8"),
    ]
)
STEP = np.dtype(
    [
        ("row", "i8"),  # of its type of batch
        ("size", "f8"),  # 0 where room has no price
        ("calendar", "i8"),  # a row of `start_costs`
        ("lag", "i8"),  # the least time since the start of the step before
        ("last_start", "i8"),
        ("first_use", "i8"),
        ("end_use", "i8"),
    ]
)
# Parts of an order that have the same last start of their first step. The earliest come first.
RANK = np.dtype(
    [
        ("parts", "f8"),
        ("last_start", "i8"),
        ("last_time", "f8"),  # the same, not rounded up
        ("start", "i8"),  # these two are the subproblem's solution
        ("cost", "f8"),
    ]
)
ORDER = np.dtype(
    [
        ("first_step", "i8"),
        ("end_step", "i8"),
        ("first_rank", "i8"),
        ("end_rank", "i8"),
        ("first_start", "i8"),
        ("reach", "i8"),  # how far before its last start it is likely to be worth looking
        ("holding_cost", "f8"),  # for one part and slot
        ("least_cost", "f8"),  # in any plan, before prices
    ]
)
MACHINE_GROUP = np.dtype(
    [
        ("first_recipe", "i8"),
        ("end_recipe", "i8"),
        ("capacity", "f8"),  # of all its machines
    ]
)
RECIPE_GROUP = np.dtype(
    [
        ("first_type", "i8"),  # of `batch_types`
        ("end_type", "i8"),
        ("calendar", "u8"),  # a row of `open_for`
        ("first_setup", "i8"),
    ]
)
SUCCESSION = np.dtype(
    [
        ("lag", "i8"),  # from one batch's start to the next one's, in fine slots
        ("setup", "i8"),  # in ticks
    ]
)

Row: TypeAlias = Any
Rows: TypeAlias = NDArray[Any]
Vector: TypeAlias = Annotated[NDArray[np.float64], numba.float64[::1]]
Matrix: TypeAlias = Annotated[NDArray[np.float64], numba.float64[:, ::1]]
IntMatrix: TypeAlias = Annotated[NDArray[np.int32], numba.int32[:, ::1]]


class Prices(NamedTuple):
    """The multipliers. Each matrix has a row for each supply and then for each type of batch.

    A supply has a price for a unit held through a slot; a type of batch for a unit of room in one
    that starts in the slot. Each supply is a stage of its own here.
    """

    current: Matrix
    mean: Matrix  # of the recent prices, which gives a steadier bound
    excess: Matrix  # the subgradient: what orders use, less what there is
    trend: Matrix  # the excess over recent rounds
    # These have only the supplies' rows.
    supplies: Matrix  # the mean amount in each slot
    sums: Matrix  # of the prices up to each slot, and with it
    changes: Matrix  # how much more the orders hold from each slot on
    cycles: Vector  # a batch with its setup, as a share of its stage's usual one
    stages: Annotated[Rows, numba.from_dtype(STAGE)[::1]]


class Orders(NamedTuple):
    """The orders' subproblems."""

    uses: Annotated[Rows, numba.from_dtype(USE)[::1]]
    steps: Annotated[Rows, numba.from_dtype(STEP)[::1]]
    ranks: Annotated[Rows, numba.from_dtype(RANK)[::1]]
    orders: Annotated[Rows, numba.from_dtype(ORDER)[::1]]
    start_costs: Matrix  # by calendar and slot: 0 if a step can start then, else FORBIDDEN
    # Room to work in, by step of a route and slot.
    costs: Matrix
    choices: IntMatrix


class Machines(NamedTuple):
    """The machines' subproblems. Their grid is finer, as a little time on each batch adds up."""

    groups: Annotated[Rows, numba.from_dtype(MACHINE_GROUP)[::1]]
    recipes: Annotated[Rows, numba.from_dtype(RECIPE_GROUP)[::1]]
    # By machine group, and by its recipe groups after and before.
    successions: Annotated[Rows, numba.from_dtype(SUCCESSION)[:, :, ::1]]
    batch_types: Annotated[Rows, numba.int64[::1]]  # those that each recipe group can run
    open_for: IntMatrix  # by calendar and fine slot: the longest setup before a start, or -1
    stride: int  # the fine slots in one slot of the prices
    # Room to work in, with a row for each recipe group of a machine.
    best_prices: Matrix  # by slot
    values: Matrix  # by fine slot
    choices: IntMatrix  # likewise
