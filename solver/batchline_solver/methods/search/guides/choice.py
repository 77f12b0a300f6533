"""Which guides are worth a trial. Each is tried wherever its model could be near the truth."""

from typing import NamedTuple

from batchline_solver.methods.search.annealing.drafts import Draft
from batchline_solver.methods.search.annealing.kernel.state import BACKWARD
from batchline_solver.methods.search.annealing.phases import Phase
from batchline_solver.methods.search.guides.beam import BeamGuide
from batchline_solver.methods.search.guides.charging import ChargingGuide
from batchline_solver.methods.search.guides.contract import Guide
from batchline_solver.methods.search.guides.dispatch import DispatchGuide, TwoEndedGuide
from batchline_solver.methods.search.guides.jobs import jobs_of, stage_outline
from batchline_solver.methods.search.guides.kernel.dispatch import MOST_NUMBERS
from batchline_solver.methods.search.guides.kernel.shared import FAR
from batchline_solver.methods.search.guides.line import LineGuide
from batchline_solver.methods.search.guides.outline import Outline
from batchline_solver.methods.search.guides.rigid import RigidGuide
from batchline_solver.methods.search.guides.tabu import TabuGuide
from batchline_solver.methods.search.guides.walks import WalkingGuide
from batchline_solver.model import Feature, Problem
from batchline_solver.support.collector import collector_paused

# Jobs that share no batch cannot rival a plan with more sublots than this in each batch.
_MOST_SHARING = 1.25
# Larger ones take too long to set up, or to price a move.
_MOST_JOBS = 3000
_MOST_PAIRS = 50_000_000  # of jobs, times the stages
_MOST_NODES = 6000
_UNKNOWN_LOAD_RULES = Feature.LOAD_LIMITS | Feature.TIME_PER_PART | Feature.ALONE
_MOST_BREAKS = 2  # of a machine's open time within the plan; with more, a draft's times say little


class Guides(NamedTuple):
    guides: list[Guide]
    outline: Outline | None


@collector_paused()
def guides_for(problem: Problem, phase: Phase, best: Draft | None) -> Guides:
    guides: list[Guide] = []
    if phase.prices.makespan and best is not None and len(best.batches) <= _MOST_NODES:
        guides.append(TabuGuide(problem))
    if best is not None and _suits_charging(problem, best):
        guides.append(ChargingGuide(problem, phase))
    shares = best is not None and len(best.places) > _MOST_SHARING * len(best.batches)
    jobs = None if shares or len(problem.orders) > _MOST_JOBS else jobs_of(problem)
    if jobs is None or not 2 < len(jobs.sublots) <= _MOST_JOBS:
        return Guides(guides, None)
    stages = [stage_outline(problem, jobs, number) for number in range(len(problem.stages))]
    outline = Outline(problem, jobs, stages, phase.prices, mirrored=phase.way == BACKWARD)
    if not outline.fits_in_32_bits():
        return Guides(guides, None)
    walkers: list[WalkingGuide] = []
    if len(problem.machines) > len(stages):
        if len(problem.machines) < MOST_NUMBERS:
            walkers += [TwoEndedGuide(outline)] if outline.only_makespan else []
            walkers.append(DispatchGuide(outline))
    else:
        if len(stages) > 1:
            walkers.append(LineGuide(outline))
        is_rigid = len(stages) == 1 or (outline.max_waits < FAR).any()
        if is_rigid and len(jobs.sublots) ** 2 * len(stages) <= _MOST_PAIRS:
            walkers.append(RigidGuide(outline))
    beams = [BeamGuide(walker) for walker in walkers[:1] if len(stages) > 1]
    return Guides([*beams, *walkers, *guides], outline)


def _suits_charging(problem: Problem, best: Draft) -> bool:
    if len(problem.stages) > 1 or len(best.places) > min(len(best.orders), _MOST_JOBS):
        return False
    start, end = best.batches[:, 1].min(), best.batches[:, 2].max()
    breaks = (sum(start < slot.opens < end for slot in m.calendar.slots) for m in problem.machines)
    return max(breaks) <= _MOST_BREAKS and not problem.features & _UNKNOWN_LOAD_RULES
