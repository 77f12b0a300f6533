"""The tuning constants of the CP-SAT method. No proof depends on any of them.

Work is counted as in a `Budget`: a unit is about a second on one core.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Shares:
    """How a budget is divided. Each is a share of what is left at the time."""

    # A first plan, if there is no start.
    dive: float = 0.6
    # The first try for a proof. Most need no more, and no better plan.
    quick_proof: float = 0.25
    # The same with periods. It is less, as a period that is cut short starts anew.
    quick_periods: float = 0.15
    # Periods, where the full model could also do without them.
    periods: float = 0.85
    # The quick bounds of the periods that are not solved.
    quick_bounds: float = 0.08
    buckets: float = 0.4
    # A first plan, if the dive and the first try for a proof found none.
    construction: float = 0.5
    # A plan worth proving.
    windows: float = 0.5
    # The same with periods. It is less, as they find plans too.
    windows_beside_periods: float = 0.25
    # A solve of the full model that another may have to follow.
    first_solve: float = 0.6


@dataclass(frozen=True)
class ModelParams:
    """How large a model may be, and what solving it counts as work."""

    # With more steps of orders than this, not even the size of the full model is worked out.
    most_steps: int = 2_000
    # These two limit memory, which CP-SAT does not do by itself.
    most_operations: int = 12_000
    most_constraints: int = 120_000
    # The constraints that can be built at once, and the same again for each second.
    constraints_per_second: int = 5_000
    # The pairs of operations that a search can handle at once, and for each second.
    pairs_at_once: int = 3_000
    pairs_per_second: int = 400
    # The pairs of sublots on one machine that get a variable for which goes first.
    most_ordered_pairs: int = 3_000
    # CP-SAT's deterministic time runs slower than the clock on these models.
    work_per_deterministic_second: float = 4.0
    # Deterministic time leaves out building, loading and much of presolve.
    work_per_constraint: float = 2.5e-5


@dataclass(frozen=True)
class PeriodParams:
    """When periods are solved, and how they are formed."""

    # With more orders, the time is better spent on the plan.
    most_orders: int = 50
    # With more orders, periods seldom end in a proof.
    most_orders_to_prove: int = 25
    # So few orders are solved about as quickly as one, so clusters are joined up to this size.
    small_cluster: int = 3
    work_to_bound_an_order: float = 0.003


@dataclass(frozen=True)
class BucketParams:
    """When buckets are solved, and how large their programs may grow."""

    # The steps of orders that can be given a turn in a second.
    steps_per_second: int = 60
    # With more steps, too many clusters stay apart for the bound to be of use.
    most_steps: int = 400
    # The orders in a cluster, before any are merged.
    most_orders: int = 24
    most_variables_in_fractions: int = 30_000
    most_variables_in_integers: int = 6_000
    # Shares of the budget that is left, for each round over the clusters.
    fractions_share: float = 0.6
    integers_share: float = 0.4
    work_per_variable: float = 4e-5
    # The simplex method takes a second for so many, and its time grows with about their square.
    variables_in_a_second: int = 12_000


@dataclass(frozen=True)
class WindowParams:
    """How windows are chosen and solved, to improve a plan or to build a first one."""

    most_constraints: int = 10_000
    # An order with more batches fits no window.
    most_batches: int = 400
    # How many places a standing batch may move up or down its machine's sequence.
    swap_distance: int = 3
    # The chance of each further cut in an order's sublots.
    split_chance: float = 0.3
    # The chance that an early order may move all the way to its due date.
    far_chance: float = 0.5
    # The weight of a shape's earlier windows against its latest.
    gain_decay: float = 0.85
    # Every shape is credited with this share of the mean gain, so that each is tried again.
    exploration: float = 0.15
    # Where no proof waits for its turn, so many times more windows may fail in a row.
    patience_without_proof: int = 20
    work_per_window: float = 0.15
    work_to_choose: float = 0.002
    work_to_check_a_batch: float = 3e-5
    # The share of the work that goes to checking and reporting whole plans.
    checking_share: float = 0.05
    # For placing an order in a first plan: the work to place it well, and then to place it at all.
    work_to_place_well: float = 0.02
    work_to_place: float = 1.0
    # A tick of lateness in a first plan, against a unit of the objective.
    lateness_weight: int = 1_000
    # How many other orders are placed with one that is too small for a load, in turn.
    load_mates: tuple[int, ...] = (1, 3, 7)


SHARES = Shares()
MODEL = ModelParams()
PERIOD = PeriodParams()
BUCKET = BucketParams()
WINDOW = WindowParams()
