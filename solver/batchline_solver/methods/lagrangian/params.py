"""The tuning of the Lagrangian bound. No value here can make the bound invalid."""

from typing import NamedTuple


class SubgradientParams(NamedTuple):
    """How prices move, and for how long. A round is one subgradient step."""

    # The weight of the earlier rounds' excess against the latest one's.
    momentum: float = 0.93
    # The step size falls to a half after so many rounds, to a third after twice as many, and so on.
    rounds_to_half_step: int = 30
    # The mean prices look back over about the rounds so far, divided by this.
    mean_divisor: int = 5
    # How far in time an excess moves prices, in cycles of its stage: all the stage's, and its own.
    room_reaches: tuple[float, float] = 1.2, 0.4
    # The same for a supply, in the usual time for which an order takes it; and its step size.
    supply_reaches: tuple[float, float] = 0.25, 0.03
    supply_step: float = 9
    # The bound is evaluated after the first number of rounds, and then after each doubling.
    first_rounds: int = 25
    max_rounds: int = 3200
    # So many rounds give most of what prices can. Grids are chosen to afford them.
    usual_rounds: int = 120
    # From then on it stops once a doubling changes the bound by no more than this share.
    min_gain: float = 0.002
    # It also stops if so many times the last doubling's gain would not reach the quick bound.
    max_further_gain: float = 3


class GridParams(NamedTuple):
    """What a round costs, and the limits on the grids. A cell is one step of an inner loop."""

    # The time to set up, for each step of each order; and how many times that the budget must be.
    setup_seconds: float = 4e-5
    min_budget_ratio: float = 3
    # The steps of single parts that are timed through the calendars, for each second of the budget
    # up to so many. That takes about a fifth of it.
    timed_steps_per_second: int = 15_000
    max_seconds_of_timing: float = 5
    seconds_per_cell: float = 1.5e-9
    # For each slot.
    cells_per_batch_type: int = 8
    cells_per_supply: int = 12
    cells_per_recipe_group: int = 2
    # For each slot in which an order may start a step.
    cells_per_step: float = 1.5
    cells_per_use: float = 0.5
    # Those slots span so many times the mean wait in a plan.
    reach_ratio: float = 1
    # The most of a round that the machines' subproblems may take.
    machine_share: float = 0.6
    # A round on the fine grid cannot be interrupted, and all its numbers must fit in memory.
    max_cells: int = 60_000_000
    max_numbers: int = 4_000_000
    max_slots: int = 100_000
    # At first one price holds for at most so many fine slots.
    max_stride: int = 8
    # A machine's work grows with the square of its groups of recipes.
    max_recipe_groups: int = 12
    # The sets of a stage's machines whose time has a price, besides all of them together.
    max_pools: int = 5


SUBGRADIENT = SubgradientParams()
GRID = GridParams()
