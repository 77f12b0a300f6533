"""The tuning of the guides. A `..._rate` is a probability. The kernels compile these values in."""

from typing import NamedTuple


class ChoiceParams(NamedTuple):
    """Where guides are not tried."""

    # Jobs that share no batch cannot rival a plan with more sublots than this in each batch.
    max_sharing: float = 1.25
    # Larger models take too long to set up, or to price a move. Pairs of jobs count for each stage.
    max_jobs: int = 3000
    max_job_pairs: int = 50_000_000
    max_batches: int = 6000
    # Changeovers are left out of the model of a stage with more recipes.
    max_recipes: int = 2000
    # With more breaks in a machine's open time during the plan, a draft's times say little.
    max_breaks: int = 2


class AnnealingParams(NamedTuple):
    """What the guides that anneal share. They set a rate of uphill moves, not a temperature."""

    # A tick past a deadline costs so many times a tick's delay of a job and of the makespan.
    overdue_price: float = 30
    # The first temperature is this share of a job's cost: low, as the best start is easily lost.
    initial_temperature: float = 1e-3
    # The share by which an uphill move lowers the temperature. Other moves raise it to match.
    temperature_step: float = 0.02
    # A rise of more than this share of the cost always counts as uphill.
    steep_rise: float = 1e-3
    # All coolings but the last start with up to so many times the usual rate of uphill moves.
    max_coolings: int = 100
    max_reheating: float = 10


class ListParams(NamedTuple):
    """Annealing on a list of jobs. Pairs are for the start and the end of a cooling."""

    uphill_rates: tuple[float, float] = 0.05, 0.003
    two_ended_uphill_rates: tuple[float, float] = 0.03, 0.005
    # The remaining fields are for two ends. Two jobs swap, instead of one moving.
    swap_rate: float = 0.7
    # A stage that ends this share of a mean duration before the last counts a third as much.
    softness: float = 0.15
    # From this progress the halves must fit where they meet, and wholly after a third more.
    fitting_from: float = 0.55
    # The rate of moves near that place at that progress. It rises as the progress does.
    middle_rate: float = 0.2
    # A rise of so many temperatures counts as uphill.
    uphill_rise: float = 0.1


class BeamParams(NamedTuple):
    """The beam search. A cell is one job tried on one stage for one partial sequence."""

    # Its share of the guide's time. The rest goes to annealing the sequence that it found.
    share: float = 0.85
    work_per_cell: float = 0.008
    # The most partial sequences times jobs, which bounds its memory.
    max_cells: int = 4_000_000
    # The range of `Beam.emphasis`. It is drawn, so that beams that run side by side differ.
    emphasis: tuple[float, float] = 0.7, 1.1
    # A job yet to be placed is delayed by these multiples of the idle and the busy time so far.
    idle_weight: float = 1.2
    busy_weight: float = 0.1
    # At first, idle time counts this much more at the stage that is filled first.
    first_stage_weight: float = 3.0


class NoWaitParams(NamedTuple):
    """Annealing on jobs with set delays between them."""

    uphill_rates: tuple[float, float] = 0.005, 0.0003
    # For each pair of jobs: the work beyond which a second cooling gains more than a slower one.
    work_per_pair: float = 2000
    # The good successors that are listed for each job, after so many reductions of the cost matrix.
    successors: int = 12
    reductions: int = 4
    # The second cut is before a good successor.
    successor_rate: float = 0.8
    # Cumulative: so is the third; or it is shortly after the second. Else it is before the first.
    third_successor_rate: float = 0.4
    third_after_rate: float = 0.7
    max_short_stretch: int = 12
    # Two jobs swap, instead of two stretches.
    swap_rate: float = 0.15
    # A move that costs more temperatures than this is refused without a draw.
    max_rise: float = 12


class SingleStageParams(NamedTuple):
    """Annealing on the batches of one stage."""

    uphill_rates: tuple[float, float] = 0.05, 0.0025
    # From this progress on, each call multiplies the temperature by the factor.
    quench_from: float = 0.95
    quench_factor: float = 0.3
    # Cumulative: a batch splits; merges; or exchanges jobs. Else whole batches move.
    split_rate: float = 0.06
    merge_rate: float = 0.12
    exchange_rate: float = 0.65
    # A job that would fit is swapped with another all the same.
    swap_rate: float = 0.4
    # A new batch takes every job that suits it.
    take_all_rate: float = 0.3
    # Runs of batches are swapped, instead of two; and these have a few batches, not all the rest.
    run_rate: float = 0.3
    short_run_rate: float = 0.7
    max_short_run: int = 3
    # The machines' mean end has this share of the makespan's price, to show gains sooner.
    machine_end_price: float = 0.5
    # In temperatures: a rise that counts as uphill, and one that is refused without a draw.
    uphill_rise: float = 0.5
    max_rise: float = 15


class TabuParams(NamedTuple):
    """The tabu search."""

    # After so many iterations without a gain it goes back to the best plan.
    max_iterations_without_gain: int = 20_000
    # No one tenure suits every shop. So it is drawn anew after so many iterations, from the least
    # to so many times that, in lengths of the critical path.
    iterations_per_tenure: int = 500
    min_tenure: float = 0.5
    tenure_range: float = 5
    # The price of each tick that a move adds to a batch, as a share of the makespan's.
    workload_price: float = 0.3


CHOICE = ChoiceParams()
ANNEALING = AnnealingParams()
LIST = ListParams()
BEAM = BeamParams()
NO_WAIT = NoWaitParams()
SINGLE_STAGE = SingleStageParams()
TABU = TabuParams()
