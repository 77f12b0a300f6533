"""The guides that schedule a list of jobs on stages of several machines."""

from functools import partial
from typing import NamedTuple

import numpy as np

from batchline_solver.methods.search.annealing.drafts import Draft
from batchline_solver.methods.search.compiled import Memory
from batchline_solver.methods.search.compiled.memory import Numbers, Words
from batchline_solver.methods.search.guides.contract import Leads
from batchline_solver.methods.search.guides.kernel.dispatch import (
    DispatchRecord,
    DispatchStage,
    anneal_dispatch,
)
from batchline_solver.methods.search.guides.kernel.two_ended import Half, TwoEnded, anneal_two_ended
from batchline_solver.methods.search.guides.outline import Outline
from batchline_solver.methods.search.guides.walks import Pricing, WalkingGuide

_SOFTNESS = 0.15  # of a mean duration


class _Dispatcher(NamedTuple):
    record: DispatchRecord
    starts: Numbers  # by stage and job
    machines: Numbers
    free: list[Numbers]  # by stage and machine


def _dispatcher(memory: Memory, outline: Outline) -> _Dispatcher:
    stages = outline.stages
    starts, machines = (memory.numbers(0 * outline.visits.T, np.int32) for _ in range(2))

    def by_stage(tables: list[Words]) -> list[int]:
        return [memory.numbers(table, np.int32).address for table in tables]

    setups = [stage.setups for stage in stages]
    free = [memory.numbers(row, np.int32) for row in setups]
    records = memory.table(
        DispatchStage,
        len(stages),
        durations=by_stage([stage.durations for stage in stages]),
        lags=by_stage(list(np.where(outline.visits, outline.min_waits, -1).T)),
        first_free=by_stage([outline.first_free(stage) for stage in stages]),
        setups=by_stage(setups),
        free=[row.address for row in free],
        last_jobs=by_stage(setups),
        starts=starts.rows,
        machines=machines.rows,
    )
    queue = memory.numbers(np.zeros(len(outline.orders)))
    record = memory.record(DispatchRecord, jobs=outline.write(memory), stages=records, queue=queue)
    return _Dispatcher(record, starts, machines, free)


class DispatchGuide(WalkingGuide):
    climb_rates = 0.05, 0.003

    def write(self, memory: Memory, leads: Leads) -> Pricing:
        record, starts, machines, *_ = _dispatcher(memory, self.outline)

        def draft(_: Words) -> Draft:
            return self.outline.draft(
                starts.array.T.astype(np.int64), machines.array.T.astype(np.int64)
            )

        return Pricing(partial(anneal_dispatch, record), draft)


class TwoEndedGuide(WalkingGuide):
    """For the makespan alone."""

    climb_rates = 0.025, 0.0015

    def write(self, memory: Memory, leads: Leads) -> Pricing:
        outline, count = self.outline, len(self.outline.orders)
        makespan = 0 if leads.draft is None else int(np.ptp(leads.draft.batches[:, 1:3]))
        front, back = (
            _dispatcher(memory, outline),
            _dispatcher(memory, outline.from_the_end(makespan)),
        )
        alike = [(stage.durations == stage.durations[:, :1]).all() for stage in outline.stages]

        def rows() -> Numbers:
            widths = [*(len(stage.machines) for stage in outline.stages), 1]
            return memory.numbers([memory.numbers(np.zeros(n), np.int32).address for n in widths])

        model = memory.record(
            TwoEnded,
            front=memory.record(
                Half, dispatch=front.record, way=1, count=count // 2, taken=rows(), kept=rows()
            ),
            back=memory.record(
                Half,
                dispatch=back.record,
                way=-1,
                count=count - count // 2,
                taken=rows(),
                kept=rows(),
            ),
            are_alike=memory.numbers(alike, np.int32),
            softness=_SOFTNESS * outline.mean_durations[outline.visits].mean(),
        )

        def draft(sequence: Words) -> Draft:
            starts, machines = (
                front.starts.array.T.astype(np.int64),
                front.machines.array.T.astype(np.int64),
            )
            late = sequence[count // 2 :]
            for number, stage in enumerate(outline.stages):
                chosen = back.machines.array[-1 - number, late]
                ends = model.makespan - back.starts.array[-1 - number, late]
                starts[late, number] = ends - stage.durations[late, chosen]
                if alike[number]:  # the machine that is free first goes on with the longest rest
                    ranks = np.argsort(np.argsort(-back.free[-1 - number].array))
                    chosen = np.argsort(front.free[number].array)[ranks[chosen]]
                machines[late, number] = chosen
            return outline.draft(starts, machines)

        return Pricing(partial(anneal_two_ended, model), draft)
