"""The guides that see the shop as a line, with one sequence for all its stages."""

from functools import partial
from typing import NamedTuple

import numpy as np

from batchline_solver.methods.search.annealing.drafts import Draft
from batchline_solver.methods.search.compiled import Memory
from batchline_solver.methods.search.compiled.memory import Words
from batchline_solver.methods.search.guides.contract import Leads
from batchline_solver.methods.search.guides.kernel.line import LANES, LineRecord, anneal_line
from batchline_solver.methods.search.guides.kernel.shared import FAR
from batchline_solver.methods.search.guides.outline import Outline
from batchline_solver.methods.search.guides.walks import Pricing, WalkingGuide


class LineTimes(NamedTuple):
    """By job and stage; see `LineRecord`. A stage of several machines counts as one quick one."""

    busy: Words
    transit: Words
    reach: Words
    first_free: Words  # by stage


def line_times(outline: Outline) -> LineTimes:
    durations = outline.mean_durations
    setups = np.array([stage.setups.mean() for stage in outline.stages])
    widths = np.stack([(stage.durations < FAR).sum(axis=1) for stage in outline.stages], axis=1)
    busy = outline.visits * (durations + setups) / widths.clip(1)
    times = busy, durations + outline.min_waits, (durations + outline.max_waits).clip(max=FAR)
    first_free = np.array([outline.first_free(stage).mean() for stage in outline.stages])
    return LineTimes(*(np.rint(values).astype(np.int64) for values in (*times, first_free)))


class LineGuide(WalkingGuide):
    """For stages of one machine each."""

    climb_rates = 0.1, 0.01

    def write(self, memory: Memory, leads: Leads) -> Pricing:
        outline, times = self.outline, line_times(self.outline)
        count, stages = times.busy.shape
        heads = memory.numbers(np.tile(times.first_free, (count + 1, 1)), np.int32)
        makespan = 0 if leads.draft is None else int(np.ptp(leads.draft.batches[:, 1:3]))
        line = memory.record(
            LineRecord,
            jobs=outline.write(memory, makespan),
            busy=memory.numbers(np.r_[times.busy, np.zeros((1, stages))], np.int32),
            transit=memory.numbers(times.transit, np.int32),
            reach=memory.numbers(times.reach, np.int32),
            has_reach=bool((times.reach < FAR).any()),
            heads=heads,
            tails=memory.numbers(np.full((count + 1, stages), -FAR), np.int32),
            trial=memory.numbers(np.zeros(stages), np.int32),
            lanes=memory.numbers(np.zeros(stages * LANES), np.int32),
            lane_costs=memory.numbers(np.zeros(LANES), np.float32),
        )
        line.head_costs, line.tail_costs, line.costs = (
            memory.numbers(np.zeros(count + 1), np.float64) for _ in range(3)
        )

        def draft(sequence: Words) -> Draft:
            starts = heads.array[1:][np.argsort(sequence)].astype(np.int64)
            return outline.draft(starts, 0 * starts)

        return Pricing(partial(anneal_line, line), draft)
