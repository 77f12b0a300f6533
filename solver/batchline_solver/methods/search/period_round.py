"""One long round in which each worker anneals its own period of the plan, so their gains add up."""

import random
from dataclasses import replace
from functools import partial

from batchline_solver.methods.search import pace, periods
from batchline_solver.methods.search.annealing.annealer import Annealer
from batchline_solver.methods.search.annealing.drafts import draft_of
from batchline_solver.methods.search.annealing.encoding import Encoding
from batchline_solver.methods.search.annealing.phases import Phase
from batchline_solver.methods.search.pace import WORK_PER_SECOND, Stint
from batchline_solver.methods.search.workshop import Workshop
from batchline_solver.model import Plan
from batchline_solver.model.subproblem import Subproblem

_OPERATIONS_PER_PERIOD = 1000  # at least
_LEG = 5  # times what it takes to divide the plan and join it again, at least
_FEWEST_LEGS = 2  # the margins move from leg to leg, so that nothing stays frozen


class PeriodRound:
    def __init__(self, shop: Workshop, phase: Phase) -> None:
        self._shop, self._phase = shop, phase

    def run(self) -> bool:
        """Spends the rest of the budget. False, with nothing done, if the plan does not suit it."""
        shop, count = self._shop, self._period_count()
        seconds_to_divide = pace.SECONDS_PER_OPERATION * shop.size * (1 + count / 4)
        stint = shop.stint(1.0)
        legs = int(
            min(pace.LEGS, stint.expected_work / WORK_PER_SECOND / (_LEG * seconds_to_divide))
        )
        if count < 2 or legs < _FEWEST_LEGS or (plan := shop.reporter.plan()) is None:
            return False
        stint = replace(stint, seconds=stint.seconds - seconds_to_divide)
        chance = random.Random(shop.seed())
        annealers = [Annealer(shop.encoding, self._phase, gentle=True) for _ in range(count)]
        for leg in range(1, legs + 1):
            if shop.is_over():
                break
            shift = chance.uniform(-0.25, 0.25)
            parts = periods.divide(
                shop.problem, plan, [(n + shift) / count for n in range(1, count)]
            )
            seeds = [shop.seed() for _ in parts]
            anneal = partial(self._anneal, stint=stint, until=leg / legs)
            joined = periods.join(
                plan, parts, list(shop.threads.map(anneal, parts, annealers, seeds))
            )
            plan = joined if shop.reporter.offer(joined) else plan
        return True

    def _period_count(self) -> int:
        shop, draft = self._shop, self._shop.reporter.draft
        if draft is None or shop.problem.features not in periods.COVERED:
            return 1
        span = int(draft.batches[:, 2].max() - draft.batches[:, 1].min())
        fitting = span // (4 * periods.margin(shop.problem) + 20 * self._phase.typical_length)
        return min(shop.budget.workers, shop.size // _OPERATIONS_PER_PERIOD, fitting)

    def _anneal(
        self, period: Subproblem, annealer: Annealer, seed: int, stint: Stint, until: float
    ) -> Plan:
        plan = period.problem.fixed + period.cut(sorted(period.free))
        annealer.encoding = Encoding(period.problem, self._shop.horizon)
        if not self._shop.load(
            annealer, draft_of(period.problem, plan, range(len(period.orders))), seed
        ):
            return plan
        annealer.cool(stint, until)
        if annealer.best_rank is None:
            return plan
        broken, _ = annealer.standing
        goes_on = until < 1 and not broken and not stint.is_called_off()
        return annealer.encoding.plan(annealer.present() if goes_on else annealer.best())
