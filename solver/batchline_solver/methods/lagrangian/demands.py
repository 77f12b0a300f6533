"""What each part pays for on its route: room in batches, and the time of crews, tools or machines.

A batch with time per part is taken to work on its parts one after another, and to spend its shared
time last. Where all of a stage's work is such, a part "starts" when its own turn begins. That is no
sooner than its batch starts, so what is said of the start holds for it too.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple, TypeAlias

from batchline_solver.bounds import Survey
from batchline_solver.bounds.fluid import Stretch
from batchline_solver.bounds.remaining import Remaining
from batchline_solver.bounds.staffing import levels_of
from batchline_solver.bounds.step_timing import StepTiming
from batchline_solver.methods.lagrangian.params import GRID
from batchline_solver.model.calendar import join

# A resource by its number, or the time of a set of machines.
Supply: TypeAlias = int | frozenset[int]

DURING, TAKES, RETURNS = range(3)


class BatchType(NamedTuple):
    """The steps that have one stage, recipe and set of machines. Each type has its own prices."""

    stage: int
    recipe: int
    machines: tuple[int, ...]


class Use(NamedTuple):
    """What one part takes of a supply, counted from its start of a step."""

    supply: Supply
    amount: float
    kind: int  # DURING the step; or it TAKES a tool at the start, or RETURNS it after `length`
    length: int
    lead: int = 0  # it takes it so long before the start, as well


class StepDemand(NamedTuple):
    """What one part of an order asks for at one step."""

    operation: StepTiming
    batch_type: BatchType | None  # none where room has no price
    size: int
    last_start: int
    uses: tuple[Use, ...]


class OrderDemand(NamedTuple):
    """An order that pays for starting early. Only its parts that have not started are priced."""

    work: Remaining
    steps: tuple[StepDemand, ...]

    @property
    def holding_cost(self) -> int:
        """Of all those parts."""
        return self.work.order.item.holding_cost * self.work.free[0]


def demands_of(survey: Survey) -> list[OrderDemand]:
    """The orders that have a cost for starting early. The others are left out."""
    works = [
        work
        for work in survey.works
        if work.queues and all(operation.machines for operation in work.route.operations)
    ]
    stages = _Stages(survey, works)
    return [OrderDemand(work, tuple(stages.steps_of(work))) for work in works]


def uses_of(orders: list[OrderDemand]) -> Iterator[Use]:
    """Those of one part of each order."""
    return (use for order in orders for step in order.steps for use in step.uses)


def batch_types_of(orders: list[OrderDemand]) -> list[BatchType]:
    """The types that these orders use, by stage."""
    return sorted({step.batch_type for order in orders for step in order.steps if step.batch_type})


def supplies_of(
    survey: Survey, orders: list[OrderDemand], until: int
) -> dict[Supply, list[Stretch]]:
    """The supplies that these orders use, with how much there is of each up to a tick at least."""
    plant, problem = survey.plant, survey.problem

    def stretches(supply: Supply) -> Iterator[Stretch]:
        if isinstance(supply, int):
            levels = map(Stretch._make, levels_of(problem.resources[supply]))
            yield from takewhile(lambda level: level.start < until, levels)
            return
        for machine in supply:
            longest = max(plant.longest[problem.machines[machine].stage].values())
            slots = takewhile(lambda slot: slot.opens < until, plant.calendars[machine].slots)
            spans = join((opens, min(closes, last + longest)) for opens, last, closes in slots)
            yield from (Stretch(start, end, 1) for start, end in spans)

    used = (use.supply for use in uses_of(orders))
    return {supply: list(stretches(supply)) for supply in dict.fromkeys(used)}


class _Stages:
    """Decides for each stage whether its room has a price, or its machines' time."""

    def __init__(self, survey: Survey, works: list[Remaining]) -> None:
        machines = survey.problem.machines
        steps = [(work, step) for work in works for step in range(len(work.free))]
        self._in_turn = set(range(len(survey.problem.stages)))
        self._in_turn -= {machine.stage for machine in machines if machine.calendar.unattended}
        self._shared, eligible = set(), defaultdict[int, Counter[frozenset[int]]](Counter)
        for work, step in steps:
            rules = work.route.operations[step].step
            if rules.keep_whole or not rules.duration_per_part:
                self._in_turn.discard(rules.stage)
            if step not in work.route.unshared:
                self._shared.add(rules.stage)
            if rules.duration_per_part or step in work.route.unshared:
                eligible[rules.stage][work.machines_at(step)] += 1
        self._pools = {
            stage: list(
                dict.fromkeys([frozenset().union(*sets), *dict(sets.most_common(GRID.max_pools))])
            )
            for stage, sets in eligible.items()
        }

    def steps_of(self, work: Remaining) -> Iterator[StepDemand]:
        starts = work.latest_together
        for step, operation in enumerate(work.route.operations):
            rules, last_start = operation.step, starts[step]
            batch_type = None
            if rules.stage in self._in_turn:
                end_by = work.latest_end(step)
                if step + 1 < len(starts) and not work.is_begun:
                    end_by = starts[step + 1] - work.route.operations[step + 1].step.min_wait
                last_start = operation.latest_start(end_by, end_by)
            elif rules.stage in self._shared:
                batch_type = BatchType(rules.stage, rules.recipe, tuple(sorted(operation.machines)))
            uses = (*self._during(work, step), *_tools(work, step))
            yield StepDemand(operation, batch_type, work.size_at(step), last_start, uses)

    def _during(self, work: Remaining, step: int) -> Iterator[Use]:
        operation = work.route.operations[step]
        rules, length, lead, takes_machine = operation.step, operation.duration, 0, True
        if rules.stage in self._in_turn:
            share, length = 1.0, rules.duration_per_part
        elif step in work.route.unshared:
            share = 1 / min(work.free[step], max(option.holds for option in operation.options))
            lead = min(option.setup for option in operation.options)
        else:
            share = rules.size / max(map(operation.capacity_of, operation.machines))
            takes_machine = False
        yield from (Use(resource, need * share, DURING, length) for resource, need in rules.needs)
        if takes_machine:
            own = work.machines_at(step)
            pools = (pool for pool in self._pools[rules.stage] if own <= pool)
            yield from (Use(pool, share, DURING, length, lead) for pool in pools)


def _tools(work: Remaining, step: int) -> Iterator[Use]:
    for tool, _, ticks in work.holds:
        if tool.from_step == step:
            yield Use(tool.resource, tool.quantity, TAKES, ticks)
        if tool.to_step == step:
            yield Use(tool.resource, tool.quantity, RETURNS, work.route.operations[step].duration)
