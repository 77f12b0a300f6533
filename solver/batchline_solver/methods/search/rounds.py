"""A round of annealing, from hot to cold on every worker."""

from collections.abc import Callable
from dataclasses import replace
from itertools import repeat

from batchline_solver.methods.search import pace
from batchline_solver.methods.search.annealing.annealer import Annealer
from batchline_solver.methods.search.annealing.drafts import Draft, draft_of
from batchline_solver.methods.search.annealing.phases import Phase
from batchline_solver.methods.search.workshop import Workshop
from batchline_solver.model import Rank

_LARGE = 5000  # operations
_FAR_OFF = 2  # times the bound
_AFRESH_SHARE = 0.2
_THRIFT_FACTORS = 1, 0, 4  # a tight plant may get stuck with one, and not with the next


def anneal_round(
    shop: Workshop, phase: Phase, share: float, is_enough: Callable[[Rank | None], bool]
) -> None:
    """Anneals from the best plan, for at most a share of the budget that is left."""
    annealers: list[Annealer] = []
    is_last = shop.stint(share).expected_work < 1.5 * shop.round_work
    for _ in range(shop.budget.workers):
        annealers.append(Annealer(shop.encoding, phase, gentle=is_last))
    draft = shop.reporter.draft or _unplanned(shop, phase)
    seeds = [shop.seed() for _ in annealers]
    loaded = list(shop.threads.map(shop.load, annealers, repeat(draft), seeds))
    shop.work_left -= max(annealer.work for annealer in annealers)
    annealers = [
        annealer for annealer, is_loaded in zip(annealers, loaded, strict=True) if is_loaded
    ]
    if not annealers:
        return
    stint = shop.stint(share, lambda: any(is_enough(annealer.best_rank) for annealer in annealers))
    if not is_last:
        stint = replace(stint, work=shop.round_work)

    def run_leg(annealer: Annealer, leader: Annealer | None, seed: int, until: float) -> None:
        if leader and leader is not annealer:
            annealer.follow(draft, seed)
        annealer.cool(stint, until, shop.reporter.glance_at)

    for annealer in annealers:
        annealer.work = 0
    # While there is time for more rounds, workers gain most from going their own ways.
    affordable = int(stint.expected_work / (400 * shop.size + 1_000_000))
    legs, leader = max(1, min(pace.LEGS, affordable)) if is_last and len(annealers) > 1 else 1, None
    for leg in range(1, legs + 1):
        seeds = [shop.seed() for _ in annealers]
        list(shop.threads.map(run_leg, annealers, repeat(leader), seeds, repeat(leg / legs)))
        shop.reporter.collect(annealers)
        if stint.is_called_off():
            break
        leader = min(annealers, key=lambda annealer: annealer.standing)
        draft = leader.present()
    shop.work_left -= max(annealer.work for annealer in annealers)


def try_afresh(shop: Workshop, phase: Phase) -> None:
    """A large plant's first plan is made forward. Moving it late is slower than placing it anew."""
    reporter = shop.reporter
    for factor in _THRIFT_FACTORS if shop.size >= _LARGE else ():
        rank, least = reporter.rank, reporter.least_rank
        if rank is None or rank.objective < _FAR_OFF * least.objective or shop.is_over():
            return
        placing = phase._replace(thrift=factor * phase.thrift)
        annealer, stint = Annealer(shop.encoding, placing, gentle=True), shop.stint(_AFRESH_SHARE)
        if shop.load(annealer, _unplanned(shop, phase), shop.seed(), stint=stint):
            annealer.mend(stint)
            reporter.collect([annealer])
        shop.work_left -= annealer.work
        if annealer.best_rank is not None:
            return


def _unplanned(shop: Workshop, phase: Phase) -> Draft:
    """The orders by date, and those of one date by what waiting costs for the room they take."""
    keys = [
        (phase.way * order.due, -order.item.holding_cost / order.item.route[0].size)
        for order in shop.problem.orders
    ]
    by_date = sorted(range(len(keys)), key=keys.__getitem__)
    return draft_of(shop.problem, shop.problem.fixed, by_date)
