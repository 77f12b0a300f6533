"""The plant as a proof may see it: what every legal plan leaves open, and no less."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property

from batchline_solver.bounds.params import PARAMS
from batchline_solver.bounds.staffing import StaffedCalendar, while_enough
from batchline_solver.model import FIRST_TICK, Batch, Calendar, Need, Problem, Setup, Window


class Availability:
    """Calendars, least setups and longest batches, worked out once for a problem."""

    def __init__(self, problem: Problem, timed_steps: int = PARAMS.timed_steps) -> None:
        self.problem, self._timed_steps = problem, timed_steps
        self.fixed: list[list[Batch]] = [[] for _ in problem.machines]
        for batch in sorted(problem.fixed):
            self.fixed[batch.machine].append(batch)
        # Machines with the same hours share one calendar, so that it is gone through only once.
        keys = [
            (id(machine.calendar), *((batch.start, batch.end) for batch in fixed))
            for machine, fixed in zip(problem.machines, self.fixed, strict=True)
        ]
        known = {
            key: _free_time(problem.machines[machine].calendar, problem.now, self.fixed[machine])
            for key, machine in {key: machine for machine, key in enumerate(keys)}.items()
        }
        opened = {key: calendar.opened_when_unknown() for key, calendar in known.items()}
        self._known_calendars = [known[key] for key in keys]
        self.calendars = [opened[key] for key in keys]
        # Whether every new batch on the machine has a recipe before it, and so a setup.
        self.has_recipe = [
            machine.initial_recipe is not None or bool(fixed and fixed[0].start <= problem.now)
            for machine, fixed in zip(problem.machines, self.fixed, strict=True)
        ]
        self._staffed: dict[Need, Calendar] = {}
        self._with_crews: dict[object, Calendar | StaffedCalendar] = {}
        self._least_setups: dict[tuple[int, int, int, bool], Setup] = {}

    def calendar_for(
        self, machine: int, setup: int, duration: int, needs: tuple[Need, ...] = ()
    ) -> Calendar | StaffedCalendar:
        """A run that is too long for every weekly shift has only the time that is known."""
        known = self._known_calendars[machine]
        calendar = self.calendars[machine] if known.may_fit_later(setup, duration) else known
        setup_needs = self.problem.machines[machine].setup_needs
        if calendar.pauses or not (needs or setup_needs):  # no crew need stay through a pause
            return calendar
        key = id(calendar), needs, setup_needs
        if key not in self._with_crews:
            crews = self._crews(needs), self._crews(setup_needs)
            self._with_crews[key] = StaffedCalendar(calendar, *crews) if any(crews) else calendar
        return self._with_crews[key]

    def _crews(self, needs: tuple[Need, ...]) -> tuple[Calendar, ...]:
        """When each need can be met, unless it always can."""
        for need in needs:
            if need not in self._staffed:
                resource = self.problem.resources[need.resource]
                self._staffed[need] = while_enough(resource, need.quantity)
        return tuple(crew for crew in map(self._staffed.__getitem__, needs) if not crew.always_open)

    def works_to_the_end(self, machine: int) -> bool:
        """Whether the machine is still open when the clock's range ends."""
        slots = self.calendars[machine].slots
        return bool(slots) and slots[-1].closes >= self.problem.last_tick

    def least_setup(self, machine: int, recipe: int, *, switching: bool = False) -> Setup:
        """The least duration and the least cost of a setup for the recipe, each on its own.

        With `switching`, the recipe before is known to be another one.
        """
        subject = self.problem.machines[machine]
        key = subject.stage, subject.setup, recipe, switching
        if key not in self._least_setups:
            self._least_setups[key] = self._find_least_setup(*key)
        return self._least_setups[key]

    def _find_least_setup(self, stage: int, usual: int, recipe: int, switching: bool) -> Setup:
        listed = self.problem.stages[stage].changeovers_into.get(recipe)
        if listed is None:
            return Setup(usual, 0)
        recipes = self._recipes[stage]
        earlier = listed.keys() & recipes
        if switching:
            earlier.discard(recipe)
        setups = set(map(listed.__getitem__, earlier))
        if not earlier or len(earlier) < len(recipes) - switching:
            setups.add(Setup(usual, 0))
        return Setup(min(s.duration for s in setups), min(s.cost for s in setups))

    @cached_property
    def timed_parts(self) -> int:
        """How many of each order's parts are worth timing on their own."""
        steps = sum(len(order.item.route) for order in self.problem.orders if order.quantity > 1)
        return min(PARAMS.timed_parts, self._timed_steps // max(1, steps))

    @cached_property
    def longest(self) -> list[dict[int, int]]:
        """By stage and recipe, the longest that a new batch can last."""
        longest: list[dict[int, int]] = [{} for _ in self.problem.stages]
        part_times: dict[tuple[int, int], int] = defaultdict(int)  # of a full batch
        for item in self.problem.items:
            for step in item.route:
                known = longest[step.stage]
                known[step.recipe] = max(known.get(step.recipe, 0), *step.durations.values())
                if step.duration_per_part:
                    room = max(self.problem.machines[m].capacity for m in step.durations)
                    kind, full = (step.stage, step.recipe), room * step.duration_per_part
                    part_times[kind] = max(part_times[kind], -(-full // step.size))
        for (stage, recipe), ticks in part_times.items():
            longest[stage][recipe] += ticks
        return longest

    @cached_property
    def _recipes(self) -> list[set[int]]:
        """By stage, the recipes that can come before a batch."""
        recipes = [set(by_recipe) for by_recipe in self.longest]
        for machine in self.problem.machines:
            if machine.initial_recipe is not None:
                recipes[machine.stage].add(machine.initial_recipe)
        return recipes


def _free_time(calendar: Calendar, now: int, fixed: list[Batch]) -> Calendar:
    """The calendar less the past and the fixed batches."""
    taken = [Window(FIRST_TICK, now), *(Window(batch.start, batch.end) for batch in fixed)]
    return replace(calendar, downtime=tuple(sorted([*calendar.downtime, *taken])))
