"""The guide that anneals a list of jobs, which every stage serves first come, first served."""

from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from batchline_solver.methods.search.annealing.drafts import Draft
from batchline_solver.methods.search.guides.contract import StartingPoints
from batchline_solver.methods.search.guides.jobs import StageData
from batchline_solver.methods.search.guides.kernel.line import Line
from batchline_solver.methods.search.guides.kernel.list_scheduling import (
    ListModel,
    ListStage,
    anneal_list,
)
from batchline_solver.methods.search.guides.kernel.two_ended import (
    Half,
    TwoEndedModel,
    anneal_two_ended,
)
from batchline_solver.methods.search.guides.params import LIST
from batchline_solver.methods.search.guides.sequence_guide import SequenceGuide, SequenceModel
from batchline_solver.methods.search.guides.simplified_shop import SimplifiedShop
from batchline_solver.methods.search.memory import Ints, Memory
from batchline_solver.methods.search.records import Table


class ListGuide(SequenceGuide):
    """Schedules the list forward; or from both ends, where only the makespan counts."""

    name = "list"

    def __init__(self, shop: SimplifiedShop) -> None:
        super().__init__(shop)
        # Two ends would leave out the changeovers where they meet, and a line's limits on waiting.
        limits_waits = shop.is_line and (shop.has_max_waits or shop.has_buffers)
        self._has_two_ends = shop.only_makespan and not (shop.has_changeovers or limits_waits)
        self.uphill_rates = LIST.two_ended_uphill_rates if self._has_two_ends else LIST.uphill_rates

    def write(self, memory: Memory, known: StartingPoints) -> SequenceModel:
        """Makes the model that the kernel anneals on."""
        shop = self.shop
        if self._has_two_ends:
            return self._write_two_ended(memory, known.draft)
        front = _write_line(memory, shop) if shop.is_line else _write_schedule(memory, shop)
        return SequenceModel(
            partial(anneal_list, front.model),
            lambda _: shop.draft(front.starts.astype(np.int64), front.machines.astype(np.int64)),
        )

    def _write_two_ended(self, memory: Memory, best: Draft | None) -> SequenceModel:
        shop, count = self.shop, len(self.shop.orders)
        makespan = 0 if best is None else int(best.ends.max() - best.starts.min())
        front = _write_schedule(memory, shop)
        back = _write_schedule(memory, shop.from_the_end(makespan))
        alike = [(stage.durations == stage.durations[:, :1]).all() for stage in shop.stages]
        widths = [*(len(stage.machines) for stage in shop.stages), 1]

        def half(schedule: _Schedule, direction: int, jobs: int) -> Half:
            taken, kept = (_rows(memory, (np.zeros(n, int) for n in widths)) for _ in range(2))
            fields = {"direction": direction, "count": jobs, "taken": taken, "kept": kept}
            return memory.record(Half, schedule=schedule.model, **fields)

        model = memory.record(
            TwoEndedModel,
            front=half(front, 1, count // 2),
            back=half(back, -1, count - count // 2),
            are_alike=memory.numbers(alike, np.int32),
            softness=LIST.softness * shop.mean_durations[shop.visits].mean(),
        )

        def draft(sequence: Ints) -> Draft:
            starts, machines = front.starts.astype(np.int64), front.machines.astype(np.int64)
            late = sequence[count // 2 :]
            for number, stage in enumerate(shop.stages):
                chosen = back.machines[late, -1 - number]
                ends = model.makespan - back.starts[late, -1 - number]
                starts[late, number] = ends - stage.durations[late, chosen]
                if alike[number]:  # The machine that is free first goes on with the longest rest.
                    ranks = np.argsort(np.argsort(-back.free[-1 - number].array))
                    chosen = np.argsort(front.free[number].array)[ranks[chosen]]
                machines[late, number] = chosen
            return shop.draft(starts, machines)

        return SequenceModel(partial(anneal_two_ended, model), draft)


class _Schedule(NamedTuple):
    """A list model, and views of the schedule that it made last."""

    model: ListModel
    starts: Ints  # by job and stage
    machines: Ints
    free: list[Table[Any]]  # by stage and machine


def _write_schedule(memory: Memory, shop: SimplifiedShop) -> _Schedule:
    stages, setups = shop.stages, [stage.setups for stage in shop.stages]
    starts, machines = (memory.matrix(0 * shop.visits.T, np.int32) for _ in range(2))
    free = [memory.numbers(row, np.int32) for row in setups]
    lags = np.where(shop.visits, shop.min_waits, -1).T
    running = (
        np.zeros(len(stage.machines) * _is_plain(shop, stage, own))
        for stage, own in zip(stages, lags, strict=True)
    )
    records = memory.table(
        ListStage,
        len(stages),
        durations=memory.nested(memory.matrix(stage.durations, np.int32) for stage in stages).array,
        lags=memory.matrix(lags, np.int32).array,
        first_free=_rows(memory, map(shop.first_free, stages)).array,
        setups=_rows(memory, setups).array,
        free=memory.nested(free).array,
        last_jobs=_rows(memory, setups).array,
        starts=starts.array,
        machines=machines.array,
        running=memory.nested(map(memory.numbers, running)).array,
        lengths=_rows(memory, (stage.durations[:, 0] for stage in stages)).array,
    )
    queue = memory.numbers(np.zeros(len(shop.orders)))
    model = memory.record(ListModel, jobs=shop.write(memory), stages=records, queue=queue)
    return _Schedule(model, starts.cells.T, machines.cells.T, free)


def _is_plain(shop: SimplifiedShop, stage: StageData, lags: Ints) -> bool:
    """Whether nothing tells the stage's machines apart, and nothing but its length a job."""
    alike = stage.durations.T, stage.setups, shop.first_free(stage), lags
    is_simple = stage.changeovers.size == 1 and lags[0] >= 0
    return bool(is_simple) and all((values == values[0]).all() for values in alike)


def _write_line(memory: Memory, shop: SimplifiedShop) -> _Schedule:
    times = shop.line_times()
    starts = memory.matrix(np.r_[0 * times.busy, [times.first_free]], np.int32)
    line = memory.record(
        Line,
        busy=memory.matrix(np.r_[times.busy, [0 * times.first_free]], np.int32),
        transit=memory.matrix(times.transit, np.int32),
        max_transit=memory.matrix(times.max_transit, np.int32),
        has_max_waits=shop.has_max_waits,
        has_buffers=shop.has_buffers,
        buffers=memory.numbers(shop.buffers, np.int32),
        setups=memory.numbers(times.setups, np.int32),
        starts=starts,
    )
    model = memory.record(ListModel, jobs=shop.write(memory), line=line)
    return _Schedule(model, starts.cells[:-1], 0 * times.busy, [])


def _rows(memory: Memory, rows: Iterable[Ints]) -> Table[Any]:
    return memory.nested(memory.numbers(row, np.int32) for row in rows)
