"""What one model decides: the whole problem, or a window of a plan."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from batchline_solver.methods.cpsat.supply import KnownUse
from batchline_solver.model import Batch, Problem, Window


class OrderGroup(NamedTuple):
    """Orders whose batches the model decides, and whose parts it numbers as one order's."""

    orders: tuple[int, ...]  # in the order in which they finish
    spans: tuple[Window, ...]  # each holds all the batches of one order, fixed ones aside
    # By step, the numbers of parts that stay together. They are first in first, so parts in
    # progress come before the others. No sublot spans two of the next step.
    sublots: tuple[tuple[int, ...], ...]
    filled: frozenset[int] = frozenset()  # steps; see `filling`
    overtaking: frozenset[int] = frozenset()  # steps that parts may leave in another order

    @property
    def key(self) -> int:
        """The order that stands for the whole group in the model."""
        return self.orders[0]


class Standing(NamedTuple):
    """A batch that stays in the plan. Free parts may join it, unless it is fixed."""

    batch: Batch  # without lots of free orders, unless it is fixed
    starts: Window  # the first and last start it may move to
    fixed: bool = False
    settled: bool = False  # it follows a batch outside the scope, so its setup is not in question
    freed: int = 0  # of its length, the time per part of the lots that were taken out


class KnownWait(NamedTuple):
    """Parts of an order outside the model wait after a standing batch, until a known tick."""

    batch: Batch
    goes_on: int
    room: int


class FlowTimeCuts(NamedTuple):
    """Proven bounds on the flow time of some of a scope's orders."""

    clusters: Sequence[Collection[int]]  # of orders, by deadline
    least: Mapping[tuple[int, int], int]  # by slice of the clusters


NO_CUTS = FlowTimeCuts((), {})


@dataclass(frozen=True)
class Scope:
    """The orders to plan, and all that they must fit in with."""

    free: tuple[OrderGroup, ...]
    standing: tuple[Standing, ...]  # on each machine an unbroken series, in order of time
    # All the batches, by start, of each other order that has one which may move.
    carried: Mapping[int, tuple[Batch, ...]] = field(default_factory=dict)
    other_work_ends: int | None = None
    # Outside this period no use of a resource can change. None stands for all time.
    period: Window | None = None
    other_uses: tuple[KnownUse, ...] = ()  # within the period
    # All the batches of each order that is outside the model, but linked to one in it by an input.
    linked: Mapping[int, tuple[Batch, ...]] = field(default_factory=dict)
    # Where storage is limited. By batch whose next is outside the scope: when that puts its parts
    # out, and whether as a fact.
    put_outs: Mapping[Batch, tuple[int, bool]] = field(default_factory=dict)
    other_waits: tuple[KnownWait, ...] = ()
    other_stored: tuple[KnownUse, ...] = ()  # within the period, with a stage for the resource
    cuts: FlowTimeCuts = NO_CUTS

    @property
    def is_window(self) -> bool:
        """Whether it was cut from a plan, and so proves nothing."""
        return self.period is not None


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
