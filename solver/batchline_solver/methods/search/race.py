"""Shares the budget between the guides and the annealing, by the plans that each comes up with.

All get a short trial from the same start. The best two get a longer one, and the better of them
most of the time. Whatever can improve on a given plan then competes for the rest.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle, islice
from typing import NamedTuple

from batchline_solver.methods.search.annealing.annealer import Annealer
from batchline_solver.methods.search.annealing.drafts import Draft
from batchline_solver.methods.search.annealing.phases import Phase
from batchline_solver.methods.search.compiled.memory import Words
from batchline_solver.methods.search.guides.beam import BeamGuide
from batchline_solver.methods.search.guides.choice import guides_for
from batchline_solver.methods.search.guides.contract import Guide, Leads
from batchline_solver.methods.search.pace import Stint
from batchline_solver.methods.search.workshop import Workshop

# Shares of the race.
_TRIALS, _HEATS, _FINAL, _POLISH_TRIALS = 0.1, 0.2, 0.55, 0.06
_ROUNDS_PER_RACE = 30  # a longer budget goes to more races
_OUT_OF_SIGHT = 1.1  # a guide whose plan costs this much more than the annealing's drops out
_NECK_AND_NECK = 1.01  # luck can explain so much, and then both go on
_REPAIR_SHARE = 0.3  # of a guide's stint, at most, if its draft breaks a rule
_POLISH_HEAT = 2  # times the coldest

# A phase stands for annealing in that phase.
Entrant = Guide | Phase


class _Showing(NamedTuple):
    entrant: Entrant
    annealer: Annealer | None  # with the plan, if there is one
    sequence: Words | None = None

    @property
    def rank(self) -> tuple[float, ...]:
        return (self.annealer and self.annealer.best_rank) or (math.inf,) * 3


class Race:
    def __init__(self, shop: Workshop, phase: Phase) -> None:
        self._shop, self._phase = shop, phase
        self._polish = phase._replace(hottest=min(phase.hottest, _POLISH_HEAT * phase.coldest))
        self._guides, self._outline = guides_for(shop.problem, phase, shop.reporter.draft)
        self._sequences: list[Words] = []
        self._length = shop.stint(1.0)

    def run(self) -> bool:
        """False, after the trials at the latest, if the guides are of no use."""
        if not self._guides:
            return False
        shop, whole = self._shop, self._shop.stint(1.0)
        longest = _ROUNDS_PER_RACE * shop.round_work
        self._length = (
            replace(whole, work=longest) if whole.expected_work > 1.5 * longest else whole
        )
        first, second, *_ = self._heat([*self._guides, self._phase], _TRIALS)
        if first.entrant is self._phase and _trails(second, first, _OUT_OF_SIGHT):
            return False
        first, second = self._heat([first.entrant, second.entrant], _HEATS)[:2]
        if first.entrant is self._phase and _trails(second, first, _NECK_AND_NECK):
            return False
        finalists = [first.entrant, second.entrant][: 2 - _trails(second, first, _NECK_AND_NECK)]
        self._heat(finalists[: shop.budget.workers], _FINAL)
        polishers = [guide for guide in self._guides if not isinstance(guide, BeamGuide)]
        best = self._heat([*polishers, self._polish], _POLISH_TRIALS)
        rest = 1 - _TRIALS - _HEATS - _FINAL - _POLISH_TRIALS
        self._heat([result.entrant for result in best[: shop.budget.workers]], rest, is_last=True)
        return True

    def _heat(
        self, entrants: Sequence[Entrant], share: float, *, is_last: bool = False
    ) -> list[_Showing]:
        """Runs them from the best plan, and lists each one's best result, the best first."""
        shop = self._shop
        if shop.is_over():
            return [_Showing(entrant, None) for entrant in entrants]
        waves = -(-len(entrants) // shop.budget.workers)
        starters = list(islice(cycle(entrants), waves * shop.budget.workers))
        leads, stint = self._leads(), self._length.share(share / waves)
        if is_last:  # it has whatever time is left
            stint = replace(stint, seconds=shop.budget.seconds_left())
        seeds, finished = [shop.seed() for _ in starters], list[Annealer]()

        def is_called_off() -> bool:
            # Under a work limit, no thread's luck may depend on another's speed.
            is_proven = shop.budget.work == math.inf and shop.is_proven_by(finished)
            return is_proven or shop.budget.expired()

        def run(entrant: Entrant, seed: int) -> _Showing:
            # The time to take over what a guide has found is kept back.
            seconds = min(stint.seconds, shop.budget.seconds_left() - 5e-6 * shop.size)
            result = self._try(entrant, leads, Stint(seconds, stint.work, is_called_off), seed)
            if result.annealer:
                finished.append(result.annealer)
                shop.reporter.glance_at(result.annealer)
            return result

        results = sorted(shop.threads.map(run, starters, seeds), key=lambda result: result.rank)
        shop.work_left -= waves * stint.expected_work
        shop.reporter.collect([result.annealer for result in results if result.annealer])
        self._sequences += [result.sequence for result in results if result.sequence is not None]
        firsts = {id(result.entrant): result for result in reversed(results)}
        return [result for result in results if firsts[id(result.entrant)] is result]

    def _leads(self) -> Leads:
        draft, sequences = self._shop.reporter.draft, self._sequences[-20:]
        if draft is not None and self._outline is not None:
            sequences.append(self._outline.sequence_of(draft, self._shop.encoding.route_lengths))
        return Leads(draft, sequences)

    def _try(self, entrant: Entrant, leads: Leads, stint: Stint, seed: int) -> _Showing:
        shop = self._shop
        if isinstance(entrant, Phase):
            annealer = Annealer(shop.encoding, entrant, gentle=True)
            if leads.draft is None or not shop.load(annealer, leads.draft, seed):
                return _Showing(entrant, None)
            annealer.cool(stint, 1.0, shop.reporter.glance_at)
            return _Showing(entrant, annealer)
        suggestion = entrant.suggest(leads, stint, seed)
        if suggestion is None:
            return _Showing(entrant, None)
        return _Showing(entrant, self._realise(suggestion.draft, stint, seed), suggestion.sequence)

    def _realise(self, draft: Draft, stint: Stint, seed: int) -> Annealer | None:
        """Times a guide's draft under all the rules, or failing that places its sublots in turn."""
        shop, annealer = self._shop, Annealer(self._shop.encoding, self._polish)
        if not shop.load(annealer, draft, seed, is_timed=False):
            unplaced = draft.unplaced(shop.encoding.route_lengths, self._phase.way)
            if not shop.load(annealer, unplaced, seed):
                return None
        annealer.mend(replace(stint.share(_REPAIR_SHARE), began=time.monotonic()))
        return annealer


def _trails(result: _Showing, leader: _Showing, factor: float) -> bool:
    return result.rank > (*leader.rank[:2], factor * abs(leader.rank[2]))
