"""What the model is made of: operations, and the batches that they may ride in.

An operation is a sublot at a step, and a run is a batch that the plan may have. An operation can
lead a run of its own on any machine, or ride in another's. The lot that takes longest leads, so
every run has a known machine, recipe and duration, and a plan can be written in only one way.
"""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from batchline_solver.methods.cpsat.sat import Expr, Literal, total
from batchline_solver.methods.cpsat.scope import Standing
from batchline_solver.model import Setup, Step, Window
from batchline_solver.model.pairing import PartQueue, first_in_first_out


@dataclass(eq=False, slots=True)
class Stay:
    """Some parts of an order in one batch."""

    quantity: int
    start: Expr
    end: Expr
    fixed: Literal
    # Where storage is limited: when the parts must leave their machine, and whether that is a fact.
    put_out: "PutOut | None" = field(default=None, kw_only=True)


class PutOut(NamedTuple):
    """A batch keeps its machine at least until this tick. The next setup may begin later."""

    tick: Expr
    as_fact: Literal  # only if the batch and the next are fixed


@dataclass(eq=False, slots=True)
class Operation(Stay):
    """A sublot at a step. It leads a run, follows the sublot before it, or is a guest."""

    order: int  # the key of its group
    step: int
    rank: int  # sublots enter each step in this order
    rules: Step
    durations: dict[int, int]  # by machine that holds the sublot
    span: Window  # holds its batch, unless that is fixed
    lot: Expr  # its parts and those of its followers
    follows: Literal | None = None
    leads: list["CandidateBatch"] = field(default_factory=list)
    guest_of: dict["CandidateBatch", Literal] = field(default_factory=dict)

    @property
    def load(self) -> int:
        """The room that its parts take."""
        return self.quantity * self.rules.size

    @property
    def part_time(self) -> int:
        """What its parts add to the length of a batch."""
        return self.quantity * self.rules.duration_per_part

    def precedence(self, machine: int) -> tuple[int, int, int, int]:
        """The operation with the lowest leads a batch."""
        return -self.durations[machine], self.order, self.step, self.rank

    def places(self) -> list[tuple["CandidateBatch", Literal]]:
        """Each run that it can lead or join, with the literal that says it does."""
        return [*((run, run.used) for run in self.leads), *self.guest_of.items()]


class WorkingSpan(NamedTuple):
    """A time in which a batch runs without a pause, if it is `present`."""

    start: Expr
    length: Expr
    end: Expr
    present: Literal


@dataclass(eq=False, slots=True)
class CandidateBatch:
    """A possible batch on one machine. It has a leader or is a standing batch."""

    machine: int
    recipe: int
    duration: int  # that of its longest lot, without time per part; a fixed batch's whole length
    start: Expr
    starts: Window  # the first and last start possible
    shortest: int
    longest: int  # more than `shortest` only with time per part
    used: Literal
    room: int  # for guests and followers
    # What it holds if it is used, guests aside: each lot's order, step and number of parts.
    hosts: list[tuple[int, Step, Expr]]
    leader: Operation | None = None
    standing: Standing | None = None
    guests: dict[Operation, Literal] = field(default_factory=dict)
    setups: dict[Setup, Literal] = field(default_factory=dict)  # one holds, if it is used
    most_paused: int = 0  # how long it can stand still, on a machine that pauses
    working_spans: list[WorkingSpan] = field(default_factory=list)  # if it may pause, and has needs
    put_out: PutOut | None = None  # where storage is limited
    length: Expr = field(init=False)
    elapsed: Expr = field(init=False)  # its length and its pauses
    end: Expr = field(init=False)

    @property
    def fixed(self) -> bool:
        """Whether it stands for a fixed batch."""
        return self.standing is not None and self.standing.fixed

    @property
    def varies(self) -> bool:
        """Whether its length depends on what it holds."""
        return self.shortest < self.longest

    def steps(self) -> list[Step]:
        """Those whose parts it may hold."""
        return [*(step for _, step, _ in self.hosts), *(guest.rules for guest in self.guests)]

    def sum_of(self, per_part: Callable[[Step], int]) -> Expr:
        """An amount, added up over the parts that it holds if it is used."""
        hosts = (per_part(step) * parts for _, step, parts in self.hosts)
        guests = (per_part(g.rules) * g.quantity * joins for g, joins in self.guests.items())
        return total([*hosts, *guests])

    def admits(self, guest: Operation) -> bool:
        """False where the guest could never join, whatever else the run holds."""
        machine, span, rules = self.machine, guest.span, guest.rules
        if guest.durations.get(machine, self.duration + 1) > self.duration:
            return False
        if self.leader and guest.precedence(machine) < self.leader.precedence(machine):
            return False
        if any(order != guest.order and (rules.alone or s.alone) for order, s, _ in self.hosts):
            return False
        length = max(self.shortest, self.duration + guest.part_time)
        return (
            guest.load <= self.room
            and length <= min(self.longest, rules.max_duration or length)
            and max(span.start, self.starts.start) <= min(span.end - length, self.starts.end)
        )


Earlier = TypeVar("Earlier", bound=Stay)
Later = TypeVar("Later", bound=Stay)


def paired(earlier: Sequence[Earlier], later: Sequence[Later]) -> list[tuple[int, Earlier, Later]]:
    """First in, first out: each two stays that have parts in common, and how many.

    Parts that only the later step has are in progress. They come first, and are left out.
    """
    queues: list[PartQueue[Any]] = [
        deque((stay, stay.quantity) for stay in reversed(stays)) for stays in (earlier, later)
    ]
    return [(parts, one, other) for parts, (one, other) in first_in_first_out(queues)][::-1]


def possible_lengths(operations: Iterable[Operation]) -> set[int]:
    """The least and the most of each run that they may ride in, pauses included."""
    runs = {run for operation in operations for run, _ in operation.places()}
    return {length for run in runs for length in (run.shortest, run.longest + run.most_paused)}


def planned_runs_of(operations: Iterable[Operation]) -> list[CandidateBatch]:
    """The runs that can hold these operations. None if one is fixed, as it may break any limit."""
    runs = list(dict.fromkeys(run for operation in operations for run, _ in operation.places()))
    return [] if any(run.fixed for run in runs) else runs
