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
ROUTE = np.dtype(
    [
        ("first_step", "i8"),
        ("end_step", "i8"),
        ("first_order", "i8"),
        ("end_order", "i8"),
        ("holding_cost", "f8"),  # for one part and slot
        ("slots", "i8"),  # those up to the latest of its orders' last starts
    ]
)
STEP = np.dtype(
    [
        ("batch_type", "i8"),
        ("calendar", "i8"),  # a row of `start_costs`
        ("size", "f8"),
        ("lag", "i8"),  # the least time since the start of the step before
    ]
)
ORDER = np.dtype(
    [
        ("last_start", "i8"),  # of its last step
        ("parts", "f8"),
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

Rows: TypeAlias = NDArray[Any]
Vector: TypeAlias = Annotated[NDArray[np.float64], numba.float64[::1]]
Matrix: TypeAlias = Annotated[NDArray[np.float64], numba.float64[:, ::1]]
IntMatrix: TypeAlias = Annotated[NDArray[np.int32], numba.int32[:, ::1]]


class Prices(NamedTuple):
    """The multipliers. Each matrix is by type of batch, and by the slot in which it starts."""

    current: Matrix  # for a unit of room
    mean: Matrix  # of the recent prices, which gives a steadier bound
    excess: Matrix  # the subgradient: the room that orders use, less what machines provide
    trend: Matrix  # the excess over recent rounds
    cycles: Vector  # a batch with its setup, as a share of its stage's usual one
    stages: Annotated[Rows, numba.from_dtype(STAGE)[::1]]


class Orders(NamedTuple):
    """The orders' subproblems. Those of one route are solved together."""

    routes: Annotated[Rows, numba.from_dtype(ROUTE)[::1]]
    steps: Annotated[Rows, numba.from_dtype(STEP)[::1]]
    orders: Annotated[Rows, numba.from_dtype(ORDER)[::1]]
    start_costs: Matrix  # by calendar and slot: 0 if a step can start then, else FORBIDDEN
    costs: Matrix  # room to work in, by step of a route and slot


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
