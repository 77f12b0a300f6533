"""Groups machines that are alike, so that each subproblem is solved once."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from batchline_solver.bounds import Survey
from batchline_solver.bounds.availability import Availability
from batchline_solver.bounds.staffing import StaffedCalendar
from batchline_solver.methods.lagrangian.demands import BatchType
from batchline_solver.methods.lagrangian.params import GRID
from batchline_solver.model import Calendar

AnyCalendar: TypeAlias = Calendar | StaffedCalendar


class RecipeGroup(NamedTuple):
    """A recipe that a machine can run, or several. No such batch is shorter than the duration."""

    batch_types: tuple[BatchType, ...]
    duration: int
    first_setup: int
    setups: tuple[int, ...]  # by the recipe group before


class MachineGroup(NamedTuple):
    """What machines with one subproblem share."""

    stage: int
    calendar: AnyCalendar
    recipes: tuple[RecipeGroup, ...]

    def cycles(self) -> Iterator[int]:
        """The time from the start of each batch to the start of each that may follow it."""
        for recipe in self.recipes:
            for before, setup in zip(self.recipes, recipe.setups, strict=True):
                yield before.duration + setup


def machine_groups(survey: Survey, batch_types: list[BatchType]) -> Counter[MachineGroup]:
    """The machines that can run these types, with the total capacity of each group."""
    # Every order counts here: a batch without a price may still bridge a changeover.
    durations: dict[int, dict[int, int]] = defaultdict(dict)  # by machine and recipe
    for route in dict.fromkeys(work.route for work in survey.works):
        for operation in route.operations:
            for option in operation.options:
                known, recipe = durations[option.machine], operation.step.recipe
                known[recipe] = min(known.get(recipe, option.duration), option.duration)
    served: dict[int, dict[int, list[BatchType]]] = defaultdict(lambda: defaultdict(list))
    for batch_type in batch_types:
        for index in batch_type.machines:
            served[index][batch_type.recipe].append(batch_type)
    machines: Counter[MachineGroup] = Counter()
    for index in sorted(served):
        machine, calendar = survey.problem.machines[index], survey.plant.calendar_for(index, 0, 0)
        recipes = tuple(_recipe_groups(survey.plant, index, durations[index], served[index]))
        machines[MachineGroup(machine.stage, calendar, recipes)] += machine.capacity
    return machines


def _recipe_groups(
    plant: Availability, machine: int, durations: dict[int, int], served: dict[int, list[BatchType]]
) -> Iterator[RecipeGroup]:
    """One for each recipe if changeovers are modelled. Else recipes of about one length are one."""
    problem, recipes = plant.problem, sorted(durations)
    least = {recipe: plant.least_setup(machine, recipe).duration for recipe in recipes}
    has_recipe, table = plant.has_recipe[machine], problem.setups[machine]
    changes = problem.stages[problem.machines[machine].stage].changeovers
    is_pinned = any(batch.start > problem.now for batch in plant.fixed[machine])
    # A fixed batch to come may stand between any two others.
    if changes and not is_pinned and len(recipes) <= GRID.max_recipe_groups:
        for recipe in recipes:
            setups = tuple(table.between(before, recipe).duration for before in recipes)
            first = least[recipe] if has_recipe else 0
            yield RecipeGroup(tuple(served[recipe]), durations[recipe], first, setups)
        return
    alike: dict[int, list[int]] = defaultdict(list)
    lengths = sorted({durations[recipe] for recipe in recipes})
    for recipe in recipes:
        rank = bisect_left(lengths, durations[recipe])
        alike[rank * GRID.max_recipe_groups // len(lengths)].append(recipe)
    for group in alike.values():
        batch_types = tuple(batch_type for recipe in group for batch_type in served[recipe])
        duration, setup = min(durations[r] for r in group), min(least[r] for r in group)
        yield RecipeGroup(batch_types, duration, setup if has_recipe else 0, (setup,) * len(alike))
