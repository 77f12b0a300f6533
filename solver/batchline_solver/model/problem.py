"""The validated, immutable problem. Everything is in ticks and refers to the rest by index."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from batchline_solver.model.calendar import LAST_TICK, Span
from batchline_solver.model.features import Feature, features_of
from batchline_solver.model.inputs import consumers_of
from batchline_solver.model.objective import Criterion, Rank, Terms, weighted
from batchline_solver.model.orders import Input, Order
from batchline_solver.model.plan import Batch, Lot, Plan
from batchline_solver.model.plant import Item, Machine, Stage, Step
from batchline_solver.model.resources import Resource
from batchline_solver.model.setups import SetupTable
from batchline_solver.model.tariff import Tariff


@dataclass(frozen=True, eq=False)
class Problem:
    """It hashes by identity, so that what is worked out for it can be kept under a weak key."""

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
    resources: tuple[Resource, ...] = ()
    # The last tick that an answer can carry, as an int32 and as a date. No batch may end after it.
    last_tick: int = LAST_TICK
    tariff: Tariff = field(default_factory=Tariff)

    @cached_property
    def tardiness_first(self) -> bool:
        """Whether tardiness is minimised before the objective."""
        priced = self.weights.tardiness or self.weights.late_orders
        return not priced and any(order.allow_late and order.is_dated for order in self.orders)

    @cached_property
    def shortfall_first(self) -> bool:
        """Whether shortfall is minimised after tardiness and before the objective."""
        priced = self.weights.tardiness or self.weights.late_orders or self.weights.shortfall
        return not priced and any(order.margin for order in self.orders)

    @cached_property
    def criteria(self) -> tuple[Criterion, ...]:
        """What is minimised, in that order. The objective always is, and comes last."""
        counts = self.tardiness_first, self.shortfall_first, True
        return tuple(criterion for criterion in Criterion if counts[criterion])

    def goal(self, order: Order) -> int:
        """When the order is best finished: its due date, less its margin if shortfall counts."""
        return order.due - (order.margin if self.shortfall_first or self.weights.shortfall else 0)

    def objective(self, metrics: Terms) -> int:
        """The weighted sum of the metrics."""
        return weighted(self.weights, metrics)

    def rank(self, metrics: Terms) -> Rank:
        """What a plan with these metrics is compared by. The lower, the better."""
        return Rank(
            metrics.tardiness if self.tardiness_first else 0,
            metrics.shortfall if self.shortfall_first else 0,
            self.objective(metrics),
        )

    @cached_property
    def items(self) -> list[Item]:
        """Those that some order is for."""
        return list(dict.fromkeys(order.item for order in self.orders))

    @cached_property
    def features(self) -> Feature:
        """The rules in use."""
        return features_of(self)

    @cached_property
    def consumers(self) -> list[tuple[Input, ...]]:
        """By order, the orders that it is an input of."""
        return consumers_of(self.orders)

    @cached_property
    def stores(self) -> dict[int, int]:
        """By stage, its storage, where all the parts that wait after it would not fit at once."""
        limited = {at: s.storage for at, s in enumerate(self.stages) if s.storage is not None}
        wanted = dict.fromkeys(limited, 0)
        for order in self.orders if limited else ():
            for step in order.item.route[:-1]:
                if step.stage in limited:
                    wanted[step.stage] += order.quantity * step.size
        return {stage: room for stage, room in limited.items() if room < wanted[stage]}

    @cached_property
    def has_blocking(self) -> bool:
        """Whether some part is too large for a stage's storage, and so must wait in its machine."""
        steps = (step for item in self.items for step in item.route[:-1]) if self.stores else ()
        return any(step.size > self.stores.get(step.stage, step.size) for step in steps)

    @cached_property
    def setups(self) -> list[SetupTable]:
        """By machine."""
        kinds = [(machine.stage, machine.setup) for machine in self.machines]
        tables = {}
        for index, usual in set(kinds):
            stage = self.stages[index]
            tables[index, usual] = SetupTable(usual, stage.changeovers, stage.longest_changeovers)
        return [tables[kind] for kind in kinds]

    @cached_property
    def parts_to_plan(self) -> list[list[int]]:
        """By order and step, the parts that are neither past the step nor in a fixed batch."""
        parts = [[o.parts_at(step) for step in range(len(o.item.route))] for o in self.orders]
        for batch in self.fixed:
            for order, step, quantity in batch.lots:
                parts[order][step] -= quantity
        return parts

    @property
    def has_work(self) -> bool:
        """Whether any part is left to plan."""
        return any(map(any, self.parts_to_plan))

    @cached_property
    def begun_orders(self) -> frozenset[int]:
        """Those with progress, or with parts in a fixed batch."""
        in_progress = [index for index, order in enumerate(self.orders) if order.progress]
        return frozenset([*(lot.order for batch in self.fixed for lot in batch.lots), *in_progress])

    def step_of(self, lot: Lot) -> Step:
        """The step of its order's route that the lot is at."""
        return self.orders[lot.order].item.route[lot.step]

    def step_name(self, item: Item, step: int) -> str:
        """Planners know a step by its stage, and by its number from 1 if the route returns."""
        stage = item.route[step].stage
        returns = sum(other.stage == stage for other in item.route) > 1
        return f"{self.stages[stage].id} (step {step + 1})" if returns else self.stages[stage].id

    def recipe_of(self, batch: Batch) -> int:
        """The recipe that the batch's lots share."""
        return self.step_of(batch.lots[0]).recipe

    def load_of(self, lots: Iterable[Lot]) -> int:
        """The room that the lots take."""
        return sum(lot.quantity * self.step_of(lot).size for lot in lots)

    def length_of(self, lots: Sequence[Lot], machine: int) -> int:
        """How long a batch of these lots lasts, pauses aside."""
        longest = max(self.step_of(lot).durations[machine] for lot in lots)
        return longest + sum(lot.quantity * self.step_of(lot).duration_per_part for lot in lots)

    def end_of(self, lots: Sequence[Lot], machine: int, start: int) -> int:
        """When a batch of these lots ends, if it starts then."""
        return self.machines[machine].calendar.end_of(start, self.length_of(lots, machine))

    def machine_time_of(self, batch: Batch) -> int:
        """For how many ticks the batch runs."""
        return self.machines[batch.machine].calendar.length_between(batch.start, batch.end)

    def working_spans(self, batch: Batch) -> list[Span]:
        """When the batch runs, and takes what it needs."""
        return self.machines[batch.machine].calendar.working_spans(batch.start, batch.end)

    def price_of_running(self, machine: int, start: int, end: int) -> int:
        """What a unit of power costs for as long as a batch with these times runs."""
        calendar = self.machines[machine].calendar
        if not calendar.pauses:
            return self.tariff.between(start, end)
        return sum([self.tariff.between(*span) for span in calendar.working_spans(start, end)])

    def needs_of(self, lots: Iterable[Lot]) -> dict[int, int]:
        """By resource, what a batch of these lots takes while it runs."""
        needs: dict[int, int] = {}
        for lot in lots:
            for resource, quantity in self.step_of(lot).needs:
                needs[resource] = max(needs.get(resource, 0), quantity)
        return needs

    def required_load(self, machine: int) -> int:
        """The least load of a planned batch. Where underload has a price, any load will do."""
        return 0 if self.weights.underload else self.machines[machine].min_load

    def parts_that_fit(self, step: Step, machine: int) -> int:
        """In an empty batch, by capacity and limits."""
        subject = self.machines[machine]
        parts = subject.capacity // step.size
        for measure, amount in step.measures.items():
            if measure in subject.limits:
                parts = min(parts, subject.limits[measure] // amount)
        return parts

    def parts_per_batch(self, step: Step, machine: int) -> int:
        """The most on an allowed machine: those that fit, and are done within `max_duration`."""
        parts = self.parts_that_fit(step, machine)
        if step.max_duration is None:
            return parts
        spare = step.max_duration - step.durations[machine]
        if spare < 0:
            return 0
        return min(parts, spare // step.duration_per_part) if step.duration_per_part else parts

    def full_lots(self, step: Step) -> dict[int, int]:
        """`parts_per_batch` on each machine that can take one part."""
        if step.measures or step.max_duration is not None:
            return {m: parts for m in step.durations if (parts := self.parts_per_batch(step, m))}
        machines, size = self.machines, step.size
        return {m: parts for m in step.durations if (parts := machines[m].capacity // size)}

    def usable_machines(self, step: Step) -> dict[int, int]:
        """The step's duration, without time per part, on each machine that can take one part."""
        return {machine: step.durations[machine] for machine in self.full_lots(step)}

    def machines_for(self, lots: Sequence[Lot]) -> list[int]:
        """Those on which the lots could be one batch."""
        steps, load = [self.step_of(lot) for lot in lots], self.load_of(lots)
        longest = min((s.max_duration for s in steps if s.max_duration is not None), default=None)

        def fits(machine: int) -> bool:
            limits = self.machines[machine].limits.items()
            return (
                all(machine in step.durations for step in steps)
                and self.required_load(machine) <= load <= self.machines[machine].capacity
                and (longest is None or self.length_of(lots, machine) <= longest)
                and all(self.measured(lots, measure) <= limit for measure, limit in limits)
            )

        return list(filter(fits, steps[0].durations))

    def measured(self, lots: Iterable[Lot], measure: str) -> int:
        """How much of a measure, such as weight, the lots have together."""
        return sum(lot.quantity * self.step_of(lot).measures.get(measure, 0) for lot in lots)

    def state_now(self, machine: int) -> tuple[int, int | None]:
        """When it is free of the fixed batches that have begun, and the recipe it is left with."""
        last = self._last_begun.get(machine)
        if last is None:
            return self.now, self.machines[machine].initial_recipe
        return max(self.now, last.end), self.recipe_of(last)

    @cached_property
    def _last_begun(self) -> dict[int, Batch]:
        return {batch.machine: batch for batch in sorted(self.fixed) if batch.start <= self.now}

    def largest_lot(self, step: Step) -> int:
        """The most parts in one batch of any machine; 0 if none is usable."""
        return max(self.full_lots(step).values() or [0])

    def parts_with_tools(self, item: Item) -> int:
        """The most parts that can take their tools at one time."""
        most = [self.resources[tool.resource].peak // tool.quantity for tool in item.tools]
        return min(most, default=sys.maxsize)

    def most_batches(self, order: int, step: int) -> int | None:
        """How many planned batches may hold the order at the step; None if any number may."""
        subject = self.orders[order].item.route[step]
        if not subject.keep_whole:
            return None
        whole = max(self.parts_that_fit(subject, machine) for machine in subject.durations)
        return -(-self.parts_to_plan[order][step] // max(1, whole))
