"""Shares the budget between the guides and the annealing, by the plans that each comes up with.

All get a short trial from the same start. The best two get a longer one, and the better of them
most of the time. Whatever can improve on a given plan then competes for the rest.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle, islice
from typing import NamedTuple, TypeAlias

from batchline_solver.methods.search.annealing.annealer import Annealer
from batchline_solver.methods.search.annealing.drafts import Draft
from batchline_solver.methods.search.annealing.phases import Phase
from batchline_solver.methods.search.context import SearchContext
from batchline_solver.methods.search.guides.choice import guides_for
from batchline_solver.methods.search.guides.contract import Guide, StartingPoints
from batchline_solver.methods.search.memory import Ints
from batchline_solver.methods.search.time_slice import TimeSlice

# A phase stands for annealing in that phase.
Candidate: TypeAlias = Guide | Phase


class _Result(NamedTuple):
    """What one run of a candidate came up with."""

    candidate: Candidate
    annealer: Annealer | None  # with the plan, if there is one
    sequence: Ints | None = None

    @property
    def rank(self) -> tuple[float, ...]:
        return (self.annealer and self.annealer.best_rank) or (math.inf,) * 3

    def is_worse_than(self, other: "_Result", ratio: float) -> bool:
        """Whether it is less punctual, or costs more than so many times as much."""
        return self.rank > (*other.rank[:2], ratio * abs(other.rank[2]))


class Race:
    """The guides that suit a problem, and the job sequences that they have found."""

    def __init__(self, context: SearchContext, phase: Phase) -> None:
        self._context, self._phase, self._params = context, phase, context.params.race
        hottest = min(phase.hottest, self._params.polishing_heat * phase.coldest)
        self._polishing = phase._replace(hottest=hottest)
        guides, self._shop = guides_for(context.problem, phase, context.best.draft)
        self._guides = [guide for guide in guides if guide.name not in self._params.without]
        self._sequences: list[Ints] = []
        self._whole = context.time_slice(1.0)

    def run(self) -> bool:
        """Runs one race. False, after the trials at the latest, if the guides are of no use."""
        if not self._guides:
            return False
        context, params, workers = self._context, self._params, self._context.budget.workers
        self._whole, most_work = context.time_slice(1.0), params.max_rounds * context.round_work
        if self._whole.expected_work > context.params.min_budget_ratio * most_work:
            self._whole = replace(self._whole, work=most_work)
        candidates: list[Candidate] = [*self._guides, self._phase]
        for share, ratio in (
            (params.first_trial_share, params.drop_out_ratio),
            (params.second_trial_share, params.tie_ratio),
        ):
            first, second, *_ = self._run_all(candidates, share)
            if first.candidate is self._phase and second.is_worse_than(first, ratio):
                return False
            candidates = [first.candidate, second.candidate]
        if second.is_worse_than(first, params.tie_ratio):
            candidates.pop()
        self._run_all(candidates[:workers], params.main_share)
        candidates = [*(guide for guide in self._guides if guide.improves), self._polishing]
        results = self._run_all(candidates, params.polishing_trial_share)
        rest = 1 - params.first_trial_share - params.second_trial_share
        rest = rest - params.main_share - params.polishing_trial_share
        self._run_all([result.candidate for result in results[:workers]], rest, is_last=True)
        return True

    def _run_all(
        self, candidates: Sequence[Candidate], share: float, *, is_last: bool = False
    ) -> list[_Result]:
        """Runs them from the best plan in this share of the race, and ranks their best results.

        Workers that would be idle give some candidates a second run.
        """
        context, budget = self._context, self._context.budget
        if context.is_over():
            return [_Result(candidate, None) for candidate in candidates]
        runs_per_worker = -(-len(candidates) // budget.workers)
        runs = list(islice(cycle(candidates), runs_per_worker * budget.workers))
        known, each = self._starting_points(), self._whole.share(share / runs_per_worker)
        if is_last:  # It has whatever time is left.
            each = replace(each, seconds=budget.seconds_left())
        seeds, finished = [context.seed() for _ in runs], list[Annealer]()

        def is_cancelled() -> bool:
            # Under a work limit, no thread's result may depend on another's speed.
            may_stop_early = budget.work == math.inf
            ranks = (annealer.best_rank for annealer in finished)
            return (
                may_stop_early and any(map(context.best.meets_bound, ranks))
            ) or budget.expired()

        def run(candidate: Candidate, seed: int) -> _Result:
            seconds_left = budget.seconds_left() - self._params.loading_seconds * context.size
            time_slice = TimeSlice(min(each.seconds, seconds_left), each.work, is_cancelled)
            result = self._run_one(candidate, known, time_slice, seed)
            if result.annealer:
                finished.append(result.annealer)
                context.best.report_progress(result.annealer)
            return result

        results = sorted(context.threads.map(run, runs, seeds), key=lambda result: result.rank)
        context.work_left -= runs_per_worker * each.expected_work
        context.best.collect([result.annealer for result in results if result.annealer])
        self._sequences += [result.sequence for result in results if result.sequence is not None]
        best_of = {id(result.candidate): result for result in reversed(results)}
        return [result for result in results if best_of[id(result.candidate)] is result]

    def _starting_points(self) -> StartingPoints:
        draft, sequences = self._context.best.draft, self._sequences[-self._params.kept_sequences :]
        if draft is not None and self._shop is not None:
            sequences.append(self._shop.sequence_of(draft, self._context.encoding.route_lengths))
        return StartingPoints(draft, sequences)

    def _run_one(
        self, candidate: Candidate, known: StartingPoints, time_slice: TimeSlice, seed: int
    ) -> _Result:
        context = self._context
        if isinstance(candidate, Phase):
            annealer = Annealer(context.encoding, candidate, limits_drift=True)
            if known.draft is None or not context.load(annealer, known.draft, seed):
                return _Result(candidate, None)
            annealer.cool(time_slice, 1.0, context.best.report_progress)
            return _Result(candidate, annealer)
        suggestion = candidate.suggest(known, time_slice, seed)
        if suggestion is None:
            return _Result(candidate, None)
        return _Result(
            candidate, self._load(suggestion.draft, time_slice, seed), suggestion.sequence
        )

    def _load(self, draft: Draft, time_slice: TimeSlice, seed: int) -> Annealer | None:
        """Times a guide's draft under all the rules, or failing that places its sublots in turn."""
        context, annealer = self._context, Annealer(self._context.encoding, self._polishing)
        if not context.load(annealer, draft, seed, is_timed=False):
            unplaced = draft.unplaced(context.encoding.route_lengths, self._phase.direction)
            if not context.load(annealer, unplaced, seed):
                return None
        annealer.repair(
            replace(time_slice.share(self._params.repair_share), began=time.monotonic())
        )
        return annealer
