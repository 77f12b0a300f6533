"""The guide that schedules a list of jobs on stages of several machines."""

from functools import partial

import numpy as np

from batchline_solver.methods.search.annealing.drafts import Draft
from batchline_solver.methods.search.compiled import Memory
from batchline_solver.methods.search.compiled.memory import Words
from batchline_solver.methods.search.guides.contract import Leads
from batchline_solver.methods.search.guides.kernel.dispatch import (
    DispatchRecord,
    DispatchStage,
    anneal_dispatch,
)
from batchline_solver.methods.search.guides.walks import Pricing, WalkingGuide


class DispatchGuide(WalkingGuide):
    climb_rates = 0.03, 0.002

    def write(self, memory: Memory, leads: Leads) -> Pricing:
        outline, stages = self.outline, self.outline.stages
        starts, machines = (memory.numbers(0 * outline.visits.T, np.int32) for _ in range(2))

        def by_stage(tables: list[Words]) -> list[int]:
            return [memory.numbers(table, np.int32).address for table in tables]

        setups = [stage.setups for stage in stages]
        records = memory.table(
            DispatchStage,
            len(stages),
            durations=by_stage([stage.durations for stage in stages]),
            lags=by_stage(list(np.where(outline.visits, outline.min_waits, -1).T)),
            first_free=by_stage([outline.first_free(stage) for stage in stages]),
            setups=by_stage(setups),
            free=by_stage(setups),
            last_jobs=by_stage(setups),
            starts=starts.rows,
            machines=machines.rows,
        )
        queue = memory.numbers(np.zeros(len(outline.orders)))
        dispatch = memory.record(
            DispatchRecord, jobs=outline.write(memory), stages=records, queue=queue
        )

        def draft(_: Words) -> Draft:
            return outline.draft(starts.array.T.astype(np.int64), machines.array.T.astype(np.int64))

        return Pricing(partial(anneal_dispatch, dispatch), draft)
