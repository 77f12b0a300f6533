"""The runs of one stage and recipe that more parts could join."""

from bisect import bisect_left, bisect_right

from batchline_solver.methods.heuristic.schedule.sublots import DraftBatch


class Joinable:
    """In order of start."""

    def __init__(self, smallest: int) -> None:
        self.runs: list[DraftBatch] = []
        self.starts: list[int] = []
        self._smallest = smallest  # the size of the smallest part

    def update(self, run: DraftBatch) -> None:
        """Lists a run that has gained or lost a member, or strikes it off, as its room now is."""
        has_room = run.room >= self._smallest and bool(run.members)
        if has_room == run.joinable:
            return
        run.joinable = has_room
        if has_room:
            index = bisect_right(self.starts, run.start)
            self.runs.insert(index, run)
            self.starts.insert(index, run.start)
        else:
            index = self.runs.index(run, bisect_left(self.starts, run.start))
            del self.runs[index], self.starts[index]
