"""The guide that builds a sequence by beam search, as wide as its time allows."""

from random import Random
from typing import Any

import numpy as np

from batchline_solver.methods.search.guides.contract import StartingPoints, Suggestion
from batchline_solver.methods.search.guides.kernel.beam import Beam, Child, PartialSequence, deepen
from batchline_solver.methods.search.guides.list_scheduling import ListGuide
from batchline_solver.methods.search.guides.params import BEAM
from batchline_solver.methods.search.guides.simplified_shop import Floats, SimplifiedShop
from batchline_solver.methods.search.memory import Ints, Memory, spans
from batchline_solver.methods.search.records import Table
from batchline_solver.methods.search.time_slice import TimeSlice


class BeamGuide:
    """For a line with one machine at each stage. The list guide then anneals its sequence."""

    name = "beam"
    improves = False

    def __init__(self, shop: SimplifiedShop) -> None:
        self._shop, self._list_guide = shop, ListGuide(shop)

    def suggest(self, known: StartingPoints, time_slice: TimeSlice, seed: int) -> Suggestion | None:
        """Builds a sequence from nothing, and anneals it."""
        sequence = self._sequence(time_slice.share(BEAM.share), seed)
        if sequence is None:
            return None
        found = sequence[:: -1 if self._shop.mirrored else 1]
        known = known._replace(sequences=[found])
        return self._list_guide.suggest(known, time_slice.rest(BEAM.share), seed)

    def _sequence(self, time_slice: TimeSlice, seed: int) -> Ints | None:
        """The best sequence. Each depth is as wide as the time left allows."""
        count, stages = self._shop.visits.shape
        ends = 2 if self._shop.only_makespan else 1
        # The numbers added to the jobs and the stages stand for the overhead of a partial sequence.
        row_work = BEAM.work_per_cell * (ends * (count + 30) * (stages + 6)) + 3
        affordable = 2 * time_slice.expected_work / count / row_work
        widest = int(min(BEAM.max_cells / (count + 80), affordable)) + 1
        memory = Memory()
        beam = self._write(memory, widest)
        beam.emphasis = Random(seed).uniform(*BEAM.emphasis)
        parents, choices = (
            memory.matrix(np.zeros((count, widest), np.int32), np.int32) for _ in range(2)
        )
        beam.parents, beam.choices = parents, choices
        work, row = 0.0, 0
        for left in range(count, 0, -1):
            if time_slice.is_cancelled():
                return None
            work += row_work * beam.row_count
            width = int(time_slice.work_left(work) / left / row_work)
            row = deepen(beam, max(1, min(widest, width)))
        front, back = list[int](), list[int]()
        for depth in reversed(range(count)):
            job, end = divmod(int(choices.cells[depth, row]), 2)
            (back if end else front).append(job)
            row = int(parents.cells[depth, row])
        return np.array(front[::-1] + back)

    def _write(self, memory: Memory, widest: int) -> Beam:
        shop, times = self._shop, self._shop.line_times()
        count = len(shop.orders)

        def floats(values: Floats | Ints) -> Table[float]:
            return (memory.numbers if values.ndim == 1 else memory.matrix)(values, np.float32)

        # Seen from the back, a job leaves a stage at its start.
        leaves = times.transit - times.busy + np.roll(times.busy, -1, axis=1)
        by_end = (
            (times.busy.T, times.busy.T[::-1]),
            (times.transit.T, np.roll(leaves.T, 1, axis=0)[::-1]),
        )
        busy, transit = (memory.nested(map(floats, ends)) for ends in by_end)
        weights = shop.weights + shop.late_prices / times.transit.sum(axis=1).clip(1)
        weights = weights / weights.mean() if weights.any() else weights + 1
        return memory.record(
            Beam,
            only_makespan=shop.only_makespan,
            busy=busy,
            transit=transit,
            blocks=floats(np.stack([np.roll(shop.buffers == 0, 1), (shop.buffers == 0)[::-1]])),
            ready=floats(np.stack([shop.ready, times.transit[:, -1] - times.busy[:, -1]])),
            due=floats(shop.due),
            weight=floats(weights),
            arrival=floats(np.zeros(count)),
            idleness=floats(np.zeros((2, count))),
            bound=floats(np.zeros((2, count))),
            rows=_rows(memory, widest, times.first_free, times.busy),
            next_rows=_rows(memory, widest, times.first_free, times.busy),
            row_count=1,
            children=memory.table(Child, 2 * widest),
        )


def _rows(memory: Memory, count: int, first_free: Ints, busy: Ints) -> Table[PartialSequence]:
    """So many partial sequences, each of them empty."""

    def rows(values: Ints) -> Table[Any]:
        return memory.matrix(np.tile(values.astype(np.float32), (count, 1)), np.float32)

    ends = np.stack([first_free, 0 * first_free])
    return memory.table(
        PartialSequence,
        count,
        free=spans(rows(ends), [2] * count),
        idle=spans(rows(ends), [2] * count),
        remaining=rows(busy.sum(axis=0)).array,
        placed=rows(0 * busy[:, 0]).array,
        waiting=len(busy),
    )
