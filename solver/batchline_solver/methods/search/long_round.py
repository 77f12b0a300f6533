"""A round that has the rest of the budget, in segments between which the workers pool their plans.

A long plan is cut into periods, anew for each segment, so that the workers' gains add up. Workers
that share a period, or the whole plan, go on from the best of their plans.
"""

import random
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import cycle, repeat

from batchline_solver.methods.search.annealing import periods
from batchline_solver.methods.search.annealing.annealer import Annealer
from batchline_solver.methods.search.annealing.periods import Period
from batchline_solver.methods.search.best_draft import Found
from batchline_solver.methods.search.context import SearchContext
from batchline_solver.methods.search.time_slice import ENDLESS, TimeSlice


class LongRound:
    """Cools annealers that hold the same plan."""

    def __init__(
        self,
        context: SearchContext,
        annealers: list[Annealer],
        watch: Callable[[Annealer], object] = id,
    ) -> None:
        """`watch` is shown annealers whose best plan is whole, now and then."""
        self._context, self._annealers, self._watch = context, annealers, watch
        self._route_lengths = context.encoding.route_lengths
        self._draft = self._last_loaded = annealers[0].present()
        self._found = Found.of(annealers)
        most_periods = self._most_periods()
        self._is_long, self._count = most_periods > 1, min(most_periods, len(annealers))
        self._random = random.Random(context.seed())

    def run(self, time_slice: TimeSlice) -> list[Found]:
        """Spends the slice, and returns the best plans of its segments."""
        context, params = self._context, self._context.params
        least_work = params.min_segment_work + params.min_segment_work_per_operation * context.size
        segments = max(1, min(params.max_segments, int(time_slice.expected_work / least_work)))
        if self._count > 1:
            joining = params.periods.joining_seconds * len(self._draft.places)
            time_slice = replace(time_slice, seconds=max(0, time_slice.seconds - joining))
        for segment in range(1, segments + 1):
            parts = self._load(self._annealers)
            if not parts or time_slice.is_cancelled():
                break
            anneal = partial(self._anneal, time_slice, segment / segments)
            list(context.threads.map(anneal, self._annealers, cycle(parts)))
            self._pool(parts, is_over=segment == segments)
        else:
            if self._count > 1 and self._load(self._annealers[:1]):
                self._annealers[0].repair(context.time_slice(params.periods.repair_share))
                self._found += Found.of(self._annealers[:1])
        return self._found

    def _most_periods(self) -> int:
        params, draft = self._context.params.periods, self._draft
        if self._context.problem.features not in periods.COVERED:
            return 1
        span = draft.ends.max() - draft.starts[~draft.is_fixed].min()
        shortest = params.min_order_spans * periods.usual_span(draft, self._route_lengths)
        return max(1, min(len(draft.places) // params.min_size, int(span / max(1, shortest))))

    def _load(self, annealers: list[Annealer]) -> list[Period]:
        """Cuts the pooled plan, and gives it to each. If it cannot be timed, the last is taken."""
        context, count, most = self._context, self._count, self._context.params.periods.max_shift
        shift = self._random.uniform(-most, most)
        shares = [(number + shift) / count for number in range(1, count)]
        load = partial(context.load, is_timed=count == 1, time_slice=ENDLESS)
        for pooled in self._draft, self._last_loaded:
            draft, parts = periods.divide(
                pooled, self._route_lengths, shares, annealers[0].phase.direction
            )
            seeds = [context.seed() for _ in annealers]
            if all(list(context.threads.map(load, annealers, repeat(draft), seeds))):
                self._last_loaded = pooled
                self._found += Found.of(annealers[:1])
                self._watch(annealers[0])
                return parts
        return []

    def _anneal(
        self, time_slice: TimeSlice, until: float, annealer: Annealer, part: Period
    ) -> None:
        if self._is_long:
            annealer.confine(part)
        # What a worker makes of one period is not a whole plan, and must not be reported.
        annealer.cool(time_slice, until, self._watch if self._count == 1 else id)

    def _pool(self, parts: list[Period], *, is_over: bool) -> None:
        drafts, count = [], self._count
        for number in range(count):
            leader = min(self._annealers[number::count], key=lambda each: each.present_cost)
            drafts.append(leader.best() if is_over and leader.best_rank else leader.present())
        if count == 1:
            self._found += Found.of(self._annealers)
        self._draft = periods.join(parts, drafts, self._route_lengths) if count > 1 else drafts[0]
