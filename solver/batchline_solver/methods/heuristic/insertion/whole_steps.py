"""Keeps an order in few enough batches at the steps where it is kept whole."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from batchline_solver.methods.heuristic.schedule.problem_data import ProblemData
from batchline_solver.methods.heuristic.schedule.sublots import DraftBatch, Sublot


@dataclass
class _WholeStep:
    parts_left: int
    batches_left: int
    largest_lot: int
    runs: dict[DraftBatch, None] = field(default_factory=dict)

    @property
    def owed(self) -> int:
        """The parts that the batches yet to come cannot hold."""
        return self.parts_left - self.batches_left * self.largest_lot


class WholeSteps:
    """Counts the batches that one order has used, and may yet use, at each such step."""

    def __init__(self, data: ProblemData, order: int, placed: Iterable[Sublot]) -> None:
        problem = data.problem
        self._steps = {
            step: _WholeStep(problem.parts_to_plan[order][step], most, spec.largest_lot)
            for step, spec in enumerate(data.routes[order])
            if (most := problem.most_batches(order, step)) is not None
        }
        for sublot in placed:
            self.record(sublot)

    def record(self, sublot: Sublot) -> None:
        """Counts a sublot that has been placed."""
        for step, whole in self._steps.items():
            run = sublot.runs[step]
            if not run.fixed:
                whole.parts_left -= sublot.quantity
                whole.batches_left -= run not in whole.runs
                whole.runs[run] = None

    def is_broken(self) -> bool:
        """Whether the order is in too many batches at some step."""
        return any(whole.batches_left < 0 for whole in self._steps.values())

    def runs_to_fill(self) -> dict[int, DraftBatch]:
        """By step, a run that the next sublot must join."""
        steps = self._steps.items()
        return {step: next(reversed(w.runs)) for step, w in steps if w.owed > 0 and w.runs}

    def rooms_needed(self) -> dict[int, int]:
        """By step, how many parts the next sublot's run must have room for."""
        steps = self._steps.items()
        return {step: w.owed if w.owed > 0 else w.owed + w.largest_lot for step, w in steps}
