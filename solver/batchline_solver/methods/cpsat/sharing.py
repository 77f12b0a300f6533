"""What the steps of a problem can do to each other on the machines that they have in common."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import product

from batchline_solver.model import Problem, Setup, Step


class Sharing:
    """Facts about the machines that these orders use. The reductions of the model rest on them."""

    def __init__(self, problem: Problem, orders: Iterable[int], until: int) -> None:
        """No planned batch ends after `until`."""
        self.problem = problem
        self._until = until
        self._durations: dict[tuple[int, int], set[int]] = defaultdict(set)  # by machine, recipe
        self._per_part: set[tuple[int, int]] = set()
        self._recipes: dict[int, set[int]] = defaultdict(set)  # by machine
        self._removable: dict[tuple[int, int], bool] = {}
        for item in {problem.orders[index].item for index in orders}:
            for step in item.route:
                for machine, duration in problem.usable_machines(step).items():
                    self._durations[machine, step.recipe].add(duration)
                    self._recipes[machine].add(step.recipe)
                    if step.duration_per_part:
                        self._per_part.add((machine, step.recipe))
        for batch in problem.fixed:
            self._recipes[batch.machine].add(problem.recipe_of(batch))

    def length_varies(self, step: Step) -> bool:
        """Whether two planned batches that hold the step may differ in length."""
        lengths = set()
        for machine, own in self.problem.usable_machines(step).items():
            pauses = self.problem.machines[machine].calendar.pauses
            if pauses or (machine, step.recipe) in self._per_part:
                return True
            lengths |= {max(own, other) for other in self._durations[machine, step.recipe]}
        return len(lengths) > 1

    def may_overtake(self, step: Step) -> bool:
        """Whether a part in a planned batch may leave the step before one that entered earlier."""
        return len(self.problem.usable_machines(step)) > 1 and self.length_varies(step)

    def may_remove_batch(self, step: Step) -> bool:
        """Whether a planned batch of the step can leave any plan, and the next setup still fit.

        That setup then costs no more than the two that it replaces.
        """
        for machine in self.problem.usable_machines(step):
            key = machine, step.recipe
            if key not in self._removable:
                self._removable[key] = self._setups_allow_removal(*key)
            if not self._removable[key]:
                return False
        return True

    def _setups_allow_removal(self, machine: int, recipe: int) -> bool:
        subject = self.problem.machines[machine]
        if not self.problem.stages[subject.stage].changeovers:
            return True
        between, recipes = self.problem.setups[machine].between, self._recipes[machine]
        known_until = subject.calendar.known_until
        # Where a setup can run at any time, it may also take the time of the batch that has gone.
        any_time = not subject.setup_needs and any(
            slot.opens <= self.problem.now and self._until <= min(slot.last_start, known_until)
            for slot in subject.calendar.slots
        )
        shortest = min(self._durations[machine, recipe])
        for before, after in product([subject.initial_recipe, *recipes], recipes):
            direct = between(before, after)
            into, onward = between(before, recipe), between(recipe, after)
            room = onward.duration + (into.duration + shortest if any_time else 0)
            dearer = self._price(direct) > self._price(into) + self._price(onward)
            if direct.duration > room or dearer:
                return False
        return True

    def _price(self, setup: Setup) -> int:
        weights = self.problem.weights
        return weights.setup_time * setup.duration + weights.setup_cost * setup.cost
