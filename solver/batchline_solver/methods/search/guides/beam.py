"""The guide that builds a sequence by beam search, as wide as its time allows."""

from random import Random

import numpy as np

from batchline_solver.methods.search.compiled import Memory, Table
from batchline_solver.methods.search.compiled.memory import Records, Words
from batchline_solver.methods.search.guides.contract import Leads, Suggestion
from batchline_solver.methods.search.guides.kernel.beam import BeamRecord, Child, Partial, deepen
from batchline_solver.methods.search.guides.line import line_times
from batchline_solver.methods.search.guides.outline import Floats
from batchline_solver.methods.search.guides.walks import WalkingGuide
from batchline_solver.methods.search.pace import Stint

_WORK_PER_CELL = 0.008  # a cell is one job tried on one stage for one partial sequence
_MOST_CELLS = 4_000_000  # rows times jobs, which bounds its memory
_SHARE = 0.85  # of the stint; the rest goes to annealing what it found


class BeamGuide:
    def __init__(self, follower: WalkingGuide) -> None:
        self._follower, self._outline = follower, follower.outline

    def suggest(self, leads: Leads, stint: Stint, seed: int) -> Suggestion | None:
        sequence = self._sequence(stint.share(_SHARE), seed)
        if sequence is None:
            return None
        found = sequence[:: -1 if self._outline.mirrored else 1]
        return self._follower.suggest(leads._replace(sequences=[found]), stint.rest(_SHARE), seed)

    def _sequence(self, stint: Stint, seed: int) -> Words | None:
        count, stages = self._outline.visits.shape
        ends = 2 if self._outline.only_makespan else 1
        row_work = _WORK_PER_CELL * (ends * (count + 30) * (stages + 6)) + 3
        widest = (
            int(min(_MOST_CELLS / (count + 80), 2 * stint.expected_work / count / row_work)) + 1
        )
        memory = Memory()
        beam = self._write(memory, widest)
        # It varies, so that beams that run side by side differ.
        beam.emphasis = Random(seed).uniform(0.7, 1.1)
        parents, choices = (
            memory.numbers(np.zeros((count, widest), np.int32), np.int32) for _ in range(2)
        )
        beam.parents, beam.choices = parents, choices
        work, row = 0.0, 0
        for left in range(count, 0, -1):
            if stint.is_called_off():
                return None
            work += row_work * beam.row_count
            row = deepen(beam, max(1, min(widest, int(stint.work_left(work) / left / row_work))))
        front, back = list[int](), list[int]()
        for depth in reversed(range(count)):
            job, end = divmod(int(choices.array[depth, row]), 2)
            (back if end else front).append(job)
            row = int(parents.array[depth, row])
        return np.array(front[::-1] + back)

    def _write(self, memory: Memory, widest: int) -> BeamRecord:
        outline, times = self._outline, line_times(self._outline)
        count = len(outline.orders)

        def floats(values: Floats | Words) -> Table[float]:
            return memory.numbers(values, np.float32)

        # Seen from the back, a job leaves a stage at its start.
        leaves = times.transit - times.busy + np.roll(times.busy, -1, axis=1)
        by_end = (
            (times.busy.T, times.busy.T[::-1]),
            (times.transit.T, np.roll(leaves.T, 1, axis=0)[::-1]),
        )
        busy, transit = (memory.numbers([floats(end).address for end in ends]) for ends in by_end)
        weights = outline.weights + outline.late_prices / times.transit.sum(axis=1).clip(1)
        weights = weights / weights.mean() if weights.any() else weights + 1
        return memory.record(
            BeamRecord,
            jobs=outline.write(memory),
            busy=busy,
            transit=transit,
            ready=floats(np.stack([outline.ready, times.transit[:, -1] - times.busy[:, -1]])),
            due=floats(outline.due),
            weight=floats(weights),
            mean_weight=1.0,
            arrival=floats(np.zeros(count)),
            idleness=floats(np.zeros((2, count))),
            bound=floats(np.zeros((2, count))),
            rows=_rows(memory, widest, times.first_free, times.busy),
            next_rows=_rows(memory, widest, times.first_free, times.busy),
            row_count=1,
            children=memory.table(Child, 2 * widest),
        )


def _rows(memory: Memory, count: int, first_free: Words, busy: Words) -> Records[Partial]:
    """Each holds the empty sequence."""

    def rows(values: Words, times: int = count) -> Words:
        return memory.numbers(np.tile(values.astype(np.float32), (times, 1)), np.float32).rows

    ends = np.stack([first_free, 0 * first_free])
    return memory.table(
        Partial,
        count,
        free=memory.word_tables([2] * count, rows(ends)),
        idle=memory.word_tables([2] * count, rows(ends)),
        remaining=rows(busy.sum(axis=0)),
        placed=rows(0 * busy[:, 0]),
        waiting=len(busy),
    )
