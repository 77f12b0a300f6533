"""Reads what seldom changes in an instance: stages, machines and items."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from batchline.field_errors import quote
from batchline.v1 import instance_pb2
from batchline_solver.messages.clock import Clock
from batchline_solver.messages.errors import Errors
from batchline_solver.messages.hours import Hours, read_hours
from batchline_solver.messages.resources import ResourceBook
from batchline_solver.messages.tariffs import TariffBook
from batchline_solver.messages.units import check_unit
from batchline_solver.model import Calendar, Item, Machine, Setup, Stage, Step

NO_STAGE = -1  # in place of a stage that was refused
_UNRESTRICTED = Calendar()


class Plant:
    """The plant by index and by id. The machines' calendars are laid out later, from `hours`."""

    def __init__(self, instance: instance_pb2.Instance, clock: Clock, errors: Errors) -> None:
        self._clock = clock
        self._errors = errors
        self.stages: list[Stage] = []
        self.machines: list[Machine] = []
        self.hours: list[Hours] = []
        self.items: dict[str, Item] = {}
        self.recipes: dict[str, int] = {}
        self.unused_recipes: set[str] = set()
        self.machine_index: dict[str, int] = {}
        self._stage_index: dict[str, int] = {}
        self._machines_of: list[dict[str, int]] = []

        self.resources = ResourceBook(instance.resources, clock, errors)
        self.tariffs = TariffBook(instance, clock, errors)
        self._limited: set[str] = set()  # the measures that some machine limits

        for name, unit in sorted(instance.measure_units.items()):
            check_unit(unit, f"instance.measureUnits[{quote(name)}]", errors)
        stages = instance.stages
        if not stages:
            errors.missing("instance.stages", "needs at least one stage")
        for index, stage in enumerate(stages):
            self._read_stage(stage, index)
        self._limit_choices(instance.items)
        for index, item in enumerate(instance.items):
            self._read_item(item, f"instance.items[{index}]")
        # Changeovers come last: only those between recipes in use are kept.
        for index, stage in enumerate(stages):
            machines = tuple(self._machines_of[index].values())
            storage = None
            if stage.HasField("storage"):
                storage = errors.at_least(0, stage.storage, f"instance.stages[{index}]", "storage")
            changeovers = self._read_changeovers(stage, index)
            self.stages.append(Stage(stage.id, machines, changeovers, storage))

    @property
    def all_hours(self) -> list[Hours]:
        """Those of the machines, then those of the supplies."""
        return [*self.hours, *(hours for each in self.resources.supplies for _, hours in each)]

    def _recipe(self, name: str) -> int:
        return self.recipes.setdefault(name, len(self.recipes))

    def _read_stage(self, stage: instance_pb2.Stage, index: int) -> None:
        path = f"instance.stages[{index}]"
        if self._errors.is_new_id(stage.id, self._stage_index, path, "stage"):
            self._stage_index[stage.id] = index
        check_unit(stage.capacity_unit, f"{path}.capacityUnit", self._errors)
        self._machines_of.append({})
        for position, machine in enumerate(stage.machines):
            self._read_machine(machine, index, f"{path}.machines[{position}]")
        if not self._machines_of[index]:
            self._errors.missing(f"{path}.machines", "needs at least one machine")

    def _read_machine(self, machine: instance_pb2.Machine, stage: int, path: str) -> None:
        errors, name, index = self._errors, machine.id, len(self.machines)
        if errors.is_new_id(name, self.machine_index, path, "machine"):
            self.machine_index[name] = index
        self._machines_of[stage][name] = index
        capacity = errors.at_least(1, machine.capacity, path, "capacity")
        setup = errors.at_least(0, machine.setup, path, "setup")
        recipe = self._recipe(machine.initial_recipe) if machine.initial_recipe else None
        min_load = errors.at_least(0, machine.min_load, path, "minLoad")
        limits = self._read_amounts(machine.limits, path, "limits")
        self._limited.update(limits)
        needs = self.resources.read_needs(machine.setup_needs, f"{path}.setupNeeds")
        self.machines.append(
            Machine(
                *(name, stage, capacity, setup, recipe, _UNRESTRICTED, min_load, limits, needs),
                batch_cost=errors.at_least(0, machine.batch_cost, path, "batchCost"),
                power=errors.at_least(0, machine.power, path, "power"),
                idle_power=errors.at_least(0, machine.idle_power, path, "idlePower"),
            )
        )
        self.hours.append(read_hours(machine, path, self._clock, errors))

    def _read_amounts(self, amounts: Mapping[str, int], path: str, field: str) -> dict[str, int]:
        if not amounts:
            return {}
        if "" in amounts:
            self._errors.missing(f'{path}.{field}[""]', "needs the name of a measure")
        return {
            name: self._errors.at_least(0, amounts[name], path, f"{field}[{quote(name)}]")
            for name in sorted(amounts)
        }

    def _read_changeovers(
        self, stage: instance_pb2.Stage, index: int
    ) -> dict[tuple[int, int], Setup]:
        """They number the square of the recipes, so no path is spelled unless one is wrong."""
        recipes, changeovers = self.recipes, {}
        setups: dict[tuple[int, int], Setup] = {}  # most pairs of recipes share a few
        seen: dict[str, set[str]] = defaultdict(set)
        for position, change in enumerate(stage.changeovers):
            before, after = change.from_recipe, change.to_recipe
            values, followers = (change.duration, change.cost), seen[before]
            if not (before and after) or after in followers or values[0] < 0 or values[1] < 0:
                path = f"instance.stages[{index}].changeovers[{position}]"
                self._refuse_changeover(change, path, is_repeated=after in followers)
            followers.add(after)
            if before in recipes and after in recipes:
                setup = setups.get(values) or setups.setdefault(values, Setup(*values))
                changeovers[recipes[before], recipes[after]] = setup
            else:
                self.unused_recipes.update(name for name in (before, after) if name not in recipes)
        return changeovers

    def _refuse_changeover(
        self, change: instance_pb2.Changeover, path: str, *, is_repeated: bool
    ) -> None:
        errors, before, after = self._errors, change.from_recipe, change.to_recipe
        if not before:
            errors.missing(f"{path}.fromRecipe")
        if not after:
            errors.missing(f"{path}.toRecipe")
        if before and after and is_repeated:
            description = f"repeats the changeover from {quote(before)} to {quote(after)}"
            errors.add(path, description, "DUPLICATE_ID")
        errors.at_least(0, change.duration, path, "duration")
        errors.at_least(0, change.cost, path, "cost")

    def _limit_choices(self, items: Sequence[instance_pb2.Item]) -> None:
        sizes = {name: len(self._machines_of[index]) for name, index in self._stage_index.items()}
        choices = sum([sizes.get(step.stage, 1) for item in items for step in item.route])
        choices += sum([len(item.route) * (len(item.tools) + len(item.measures)) for item in items])
        what = "pairs of a step and a machine, tool or measure"
        if not self._errors.within("max_machine_choices", choices, "instance.items", what):
            self._errors.raise_if_any()

    def _read_item(self, item: instance_pb2.Item, path: str) -> None:
        errors = self._errors
        is_new = errors.is_new_id(item.id, self.items, path, "item")
        size = errors.at_least(1, item.size, path, "size") if item.HasField("size") else 1
        if item.HasField("quantity_unit"):
            check_unit(item.quantity_unit, f"{path}.quantityUnit", errors)
        holding_cost = 1
        if item.HasField("holding_cost"):
            holding_cost = errors.at_least(0, item.holding_cost, path, "holdingCost")
        measures = self._read_amounts(item.measures, path, "measures")
        measures = {name: n for name, n in measures.items() if n and name in self._limited}
        route = [
            self._read_step(step, item.id, size, measures, index, f"{path}.route[{index}]")
            for index, step in enumerate(item.route)
        ]
        if not route:
            errors.missing(f"{path}.route", "needs at least one step")
        tools = self.resources.read_tools(item.tools, len(route), f"{path}.tools")
        start_within = None
        if item.HasField("start_within"):
            start_within = errors.at_least(0, item.start_within, path, "startWithin")
        if is_new:
            self.items[item.id] = Item(item.id, holding_cost, tuple(route), tools, start_within)

    def _read_step(
        self,
        step: instance_pb2.Step,
        item: str,
        size: int,
        measures: dict[str, int],
        index: int,
        path: str,
    ) -> Step:
        errors = self._errors
        stage = self._stage_index.get(step.stage, NO_STAGE)
        if stage == NO_STAGE:
            errors.unknown(f"{path}.stage", "stage", step.stage, self._stage_index)
        durations = self._read_durations(step, stage, path)
        max_duration = max_wait = None
        if step.HasField("max_duration"):
            max_duration = errors.at_least(1, step.max_duration, path, "maxDuration")
        min_wait = errors.at_least(0, step.min_wait, path, "minWait")
        if step.HasField("max_wait"):
            max_wait = errors.at_least(min_wait, step.max_wait, path, "maxWait")
        if index == 0:
            min_wait, max_wait = 0, None
        return Step(
            stage=stage,
            recipe=self._recipe(step.recipe or item),
            size=errors.at_least(1, step.size, path, "size") if step.HasField("size") else size,
            durations=durations,
            max_duration=max_duration,
            min_wait=min_wait,
            max_wait=max_wait,
            duration_per_part=errors.at_least(0, step.duration_per_part, path, "durationPerPart"),
            measures=measures,
            keep_whole=step.keep_whole,
            alone=step.alone,
            needs=self.resources.read_needs(step.needs, f"{path}.needs") if step.needs else (),
        )

    def _read_durations(self, step: instance_pb2.Step, stage: int, path: str) -> dict[int, int]:
        errors = self._errors
        allowed = self.machine_index if stage == NO_STAGE else self._machines_of[stage]
        special, least = step.machine_durations, 0 if step.duration_per_part else 1
        for name in sorted(special) if special else ():
            field = f"machineDurations[{quote(name)}]"
            errors.at_least(least, special[name], path, field)
            if name not in allowed:
                self._refuse_machine(f"{path}.{field}", name, step, allowed)
        if step.machines:
            for index, name in enumerate(step.machines):
                if name not in allowed:
                    self._refuse_machine(f"{path}.machines[{index}]", name, step, allowed)
            named = set(step.machines)
            allowed = {name: index for name, index in allowed.items() if name in named}
        duration = step.duration
        if duration < least:
            covered = special and (stage == NO_STAGE or all(name in special for name in allowed))
            if duration < 0 or not covered:
                duration = errors.at_least(least, duration, path, "duration")
        if stage == NO_STAGE:
            return {}
        if not special:
            return dict.fromkeys(allowed.values(), duration)
        return {index: special.get(name, duration) for name, index in allowed.items()}

    def _refuse_machine(
        self, field: str, name: str, step: instance_pb2.Step, allowed: dict[str, int]
    ) -> None:
        if name in self.machine_index:
            description = f"machine {quote(name)} is not in stage {quote(step.stage)}"
            self._errors.add(field, description, "WRONG_STAGE")
        else:
            self._errors.unknown(field, "machine", name, allowed)
