"""Which guides are worth a trial. Each is tried wherever its model could be near the truth."""

from typing import NamedTuple

from batchline_solver.methods.search.annealing.drafts import Draft
from batchline_solver.methods.search.annealing.phases import Phase
from batchline_solver.methods.search.guides.beam import BeamGuide
from batchline_solver.methods.search.guides.contract import Guide
from batchline_solver.methods.search.guides.jobs import jobs_of, stage_data
from batchline_solver.methods.search.guides.kernel.list_scheduling import MOST_NUMBERS
from batchline_solver.methods.search.guides.list_scheduling import ListGuide
from batchline_solver.methods.search.guides.no_wait import NoWaitGuide
from batchline_solver.methods.search.guides.params import CHOICE
from batchline_solver.methods.search.guides.simplified_shop import SimplifiedShop
from batchline_solver.methods.search.guides.single_stage import SingleStageGuide
from batchline_solver.methods.search.guides.tabu import TabuGuide
from batchline_solver.model import SHOP_FLOOR, Feature, Problem
from batchline_solver.support.collector import collector_paused

# The features with which each kind of guide is tried. Its model leaves most of them out, but the
# annealing can make a legal plan of its draft all the same.
_SEQUENCES_COVER = (SHOP_FLOOR | Feature.PAUSES | Feature.STORAGE) & ~Feature.RETURNING_ROUTES
_SINGLE_STAGE_COVERS = SHOP_FLOOR & ~(Feature.LOAD_LIMITS | Feature.TIME_PER_PART | Feature.ALONE)
_TABU_COVERS = SHOP_FLOOR | Feature.PAUSES | Feature.INPUTS | Feature.STORAGE


class Guides(NamedTuple):
    """The guides for a problem, and the shop whose jobs their sequences list, if any."""

    guides: list[Guide]
    shop: SimplifiedShop | None


@collector_paused()
def guides_for(problem: Problem, phase: Phase, best: Draft | None) -> Guides:
    """The guides that suit the problem, given the best plan so far."""
    shop = _simplified_shop(problem, phase, best)
    guides = _sequence_guides(shop) if shop else []
    if best is not None and _suits_tabu(problem, phase, best):
        guides.append(TabuGuide(problem))
    if best is not None and _suits_single_stage(problem, best):
        guides.append(SingleStageGuide(problem, phase))
    return Guides(guides, shop)


def _simplified_shop(problem: Problem, phase: Phase, best: Draft | None) -> SimplifiedShop | None:
    if problem.features not in _SEQUENCES_COVER or len(problem.orders) > CHOICE.max_jobs:
        return None
    if best is not None and len(best.places) > CHOICE.max_sharing * len(best.batches):
        return None
    jobs = jobs_of(problem)
    if jobs is None or not 2 < len(jobs.sublots) <= CHOICE.max_jobs:
        return None
    stages = [stage_data(problem, jobs, number) for number in range(len(problem.stages))]
    shop = SimplifiedShop(problem, jobs, stages, phase)
    return shop if shop.fits_in_32_bits() and len(problem.machines) < MOST_NUMBERS else None


def _sequence_guides(shop: SimplifiedShop) -> list[Guide]:
    jobs, stages = shop.visits.shape
    if not shop.is_line:
        return [ListGuide(shop)]
    guides: list[Guide] = [BeamGuide(shop), ListGuide(shop)] if stages > 1 else []
    seldom_waits = stages == 1 or shop.has_max_waits
    if seldom_waits and jobs**2 * stages <= CHOICE.max_job_pairs:
        guides.append(NoWaitGuide(shop))
    return guides


def _suits_tabu(problem: Problem, phase: Phase, best: Draft) -> bool:
    is_covered = problem.features in _TABU_COVERS and not problem.has_blocking
    return is_covered and phase.prices.makespan > 0 and len(best.batches) <= CHOICE.max_batches


def _suits_single_stage(problem: Problem, best: Draft) -> bool:
    if problem.features not in _SINGLE_STAGE_COVERS or len(problem.stages) > 1:
        return False
    if len(best.places) > min(
        len(best.orders), CHOICE.max_jobs
    ):  # A route returns, or it is large.
        return False
    start, end = best.starts.min(), best.ends.max()
    breaks = (sum(start < slot.opens < end for slot in m.calendar.slots) for m in problem.machines)
    return max(breaks) <= CHOICE.max_breaks
