"""What one model decides: the whole problem, or a window of a plan."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from batchline_solver.methods.cpsat.supply import KnownUse
from batchline_solver.model import Batch, Problem, Window


class FreeOrder(NamedTuple):
    """An order whose batches the model decides."""

    order: int
    # Numbers of unfinished parts that stay together, first in first, and so those in progress
    # before the others. With all ones nothing is lost.
    sublots: tuple[int, ...]
    span: Window  # holds all its batches, fixed ones aside


class Standing(NamedTuple):
    """A batch that stays in the plan. Free parts may join it, unless it is fixed."""

    batch: Batch  # without lots of free orders, unless it is fixed
    starts: Window  # the first and last start it may move to
    fixed: bool = False
    settled: bool = False  # it follows a batch outside the scope, so its setup is not in question
    freed: int = 0  # of its length, the time per part of the lots that were taken out


@dataclass(frozen=True)
class Scope:
    free: tuple[FreeOrder, ...]
    standing: tuple[Standing, ...]  # on each machine an unbroken series, in order of time
    # All the batches, by start, of each other order that has one which may move.
    carried: Mapping[int, tuple[Batch, ...]] = field(default_factory=dict)
    other_work_ends: int | None = None
    # Outside this period no use of a resource can change. None stands for all time.
    period: Window | None = None
    other_uses: tuple[KnownUse, ...] = ()  # within the period


def in_entering_order(batches: Iterable[Batch], fixed: Collection[Batch]) -> list[Batch]:
    """The order in which the rules say that parts enter a step."""
    return sorted(batches, key=lambda b: (b.start, b.end, b in fixed, b.machine))


def sequence_matters(problem: Problem, machine: int, recipes: Iterable[int]) -> bool:
    """Whether the setup before some of these recipes depends on which of them ran before."""
    if not problem.stages[problem.machines[machine].stage].changeovers:
        return False
    distinct = set(recipes)
    return any(
        len({problem.setups[machine].between(before, after) for before in distinct}) > 1
        for after in distinct
    )
