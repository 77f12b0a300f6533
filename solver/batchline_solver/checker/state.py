"""What the checker has found out about a plan."""

from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from batchline_solver.checker.violation import Rule, Violation
from batchline_solver.model import Plan, Problem
from batchline_solver.support.wording import Wording

# One lot on one machine: start, end, whether it is fixed, quantity, the batch's position.
Visit: TypeAlias = tuple[int, int, bool, int, int]


# Stands for the batch that parts in progress left.
NO_BATCH = -1


class Use(NamedTuple):
    """A setup, a batch or some parts take so much of a resource for a time."""

    start: int
    end: int
    quantity: int
    is_fact: bool  # it began in a fixed batch, or before the plan
    position: int  # of the batch that began it; of the one that ends it, if it began before
    ended_by: int  # the position of the batch that ends it, or whose setup does


class Wait(NamedTuple):
    """Some parts between two steps, after a stage that limits its storage."""

    position: int  # of the batch that they leave; NO_BATCH for parts in progress
    done: int
    put_out: int  # when their machine needs its room, if they are still there
    goes_on: int
    room: int
    is_fact: bool
    put_out_by: int  # the position of the batch that needs the machine, or else `taken_by`
    taken_by: int


class MachineUse(NamedTuple):
    """One machine's batches, and its share of the metrics."""

    positions: list[int]  # of its batches in the plan, by start
    machine_time: int
    setup_time: int
    setup_cost: int
    load: int  # the room that its batches' parts take, summed
    underload: int
    energy: int = 0  # power times ticks
    energy_cost: int = 0


class OrderSpan(NamedTuple):
    """When one order runs, and its share of the metrics before any weight."""

    start: int
    completion: int
    lateness: int
    flow_time: int  # summed over its parts, before the holding cost
    shortfall: int
    lead_time: int = 0


@dataclass
class CheckState:
    """The state of one check, which the checks of machines, orders and resources fill in."""

    problem: Problem
    plan: Plan
    wording: Wording
    visits: list[list[list[Visit]]]  # by order and step, then by machine and start
    setups: list[int]  # by the batch's position
    uses: list[list[Use]]  # by resource
    waits: dict[int, list[Wait]]  # by stage that limits its storage
    # By position in such a stage: the next batch on its machine, and whether that is fixed.
    followers: dict[int, tuple[int, bool]] = field(default_factory=dict)
    violations: list[Violation] = field(default_factory=list)

    def stage_of(self, order: int, step: int) -> str:
        """The name of an order's step, for a message."""
        return self.problem.step_name(self.problem.orders[order].item, step)

    def add_violation(
        self, position: int, rule: Rule, complaint: str, order: int | None = None
    ) -> None:
        """Record a violation. The complaint completes a sentence about the batch."""
        batch = self.plan[position]
        machine = self.problem.machines[batch.machine].id
        message = f"The batch on {machine} at {self.wording.tick(batch.start)} {complaint}."
        self.violations.append(Violation(rule, message, position, order, batch.machine))
