"""The validated, immutable problem. Everything is in ticks and refers to the rest by index."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from batchline_solver.model.calendar import Calendar
from batchline_solver.model.features import Feature, features_of
from batchline_solver.model.plan import Batch, Lot, Plan
from batchline_solver.model.setups import Setup, SetupTable


@dataclass(frozen=True, slots=True)
class Machine:
    id: str
    stage: int
    capacity: int
    setup: int
    initial_recipe: int | None
    calendar: Calendar


@dataclass(frozen=True, slots=True)
class Stage:
    id: str
    machines: tuple[int, ...]
    changeovers: Mapping[tuple[int, int], Setup]  # by recipe before and recipe after


@dataclass(frozen=True, slots=True)
class Step:
    stage: int
    recipe: int
    size: int  # the room that one part takes
    durations: Mapping[int, int]  # by allowed machine, even one that the part does not fit
    max_duration: int | None
    min_wait: int  # 0 on a first step
    max_wait: int | None  # None on a first step


@dataclass(frozen=True, slots=True)
class Item:
    id: str
    holding_cost: int
    route: tuple[Step, ...]


@dataclass(frozen=True, slots=True)
class Order:
    id: str
    item: Item
    quantity: int
    due: int
    release: int
    allow_late: bool
    priority: int


class Terms(NamedTuple):
    """One number for each metric: a plan's values, or the objective's weights."""

    actual_flow_time: int = 0
    tardiness: int = 0
    late_orders: int = 0
    makespan: int = 0
    machine_time: int = 0
    setup_time: int = 0
    setup_cost: int = 0


@dataclass(frozen=True)
class Problem:
    stages: tuple[Stage, ...]
    machines: tuple[Machine, ...]
    recipes: tuple[str, ...]
    orders: tuple[Order, ...]
    weights: Terms
    now: int
    fixed: Plan
    # The methods need plan nothing past this tick, and no weighted sum up to it overflows. It is
    # at least every due date. Where an order may be late it is a generous guess, not a proof.
    horizon: int

    @cached_property
    def tardiness_first(self) -> bool:
        """Whether tardiness is minimised before the objective."""
        priced = self.weights.tardiness or self.weights.late_orders
        return not priced and any(order.allow_late for order in self.orders)

    def objective(self, metrics: Terms) -> int:
        return sum(weight * value for weight, value in zip(self.weights, metrics, strict=True))

    def rank(self, metrics: Terms) -> tuple[int, int]:
        """The plan with the lower rank is the better one."""
        return metrics.tardiness if self.tardiness_first else 0, self.objective(metrics)

    @cached_property
    def items(self) -> list[Item]:
        """Those that some order is for."""
        return list({order.item.id: order.item for order in self.orders}.values())

    @cached_property
    def features(self) -> Feature:
        return features_of(self)

    @cached_property
    def setups(self) -> list[SetupTable]:
        """By machine."""
        return [SetupTable(m.setup, self.stages[m.stage].changeovers) for m in self.machines]

    def step_of(self, lot: Lot) -> Step:
        return self.orders[lot.order].item.route[lot.step]

    def recipe_of(self, batch: Batch) -> int:
        return self.step_of(batch.lots[0]).recipe

    def load_of(self, lots: Iterable[Lot]) -> int:
        """The room that the lots take."""
        return sum(lot.quantity * self.step_of(lot).size for lot in lots)

    def length_of(self, lots: Iterable[Lot], machine: int) -> int:
        """How long a batch of these lots lasts."""
        return max(self.step_of(lot).durations[machine] for lot in lots)

    def parts_that_fit(self, step: Step, machine: int) -> int:
        """In an empty batch."""
        return self.machines[machine].capacity // step.size

    def usable_machines(self, step: Step) -> dict[int, int]:
        """The step's duration on each allowed machine that holds the part and is fast enough."""
        return {
            machine: duration
            for machine, duration in step.durations.items()
            if step.size <= self.machines[machine].capacity
            and (step.max_duration is None or duration <= step.max_duration)
        }

    def largest_lot(self, step: Step) -> int:
        """The most parts in one batch of any usable machine; 0 if there is none."""
        return max([self.parts_that_fit(step, m) for m in self.usable_machines(step)], default=0)
