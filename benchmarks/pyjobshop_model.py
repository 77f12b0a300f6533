"""PyJobShop as one more solver of a study, on shops in which no batch is shared.

For actual flow time, time is mirrored about the last due date: routes run backward and due dates
become releases. It is then PyJobShop's total flow time.
"""

import math
import time
from itertools import pairwise, permutations
from typing import NamedTuple

from google.protobuf.message import Message
from ortools.sat.python import cp_model
from pyjobshop import Model, Task
from pyjobshop.solvers.ortools import CPModel

from batchline.v1.instance_pb2 import Instance, Item, Order, Stage, Step
from batchline.v1.schedule_pb2 import Batch, Lot, Schedule
from batchline.v1.scheduler_service_pb2 import EvaluateRequest
from batchline_client.requests import BudgetOptions
from batchline_files.studies.runs import FAILED, OBJECTIVE, Result
from batchline_solver import api

_WEIGHTS = {
    "actual_flow_time": "weight_total_flow_time",
    "makespan": "weight_makespan",
    "tardiness": "weight_total_tardiness",
    "late_orders": "weight_tardy_jobs",
}
_STEP_FIELDS = (
    "stage",
    "duration",
    "recipe",
    "machines",
    "machine_durations",
    "min_wait",
    "max_wait",
)


def solve(instance: Instance, budget: BudgetOptions) -> Result:
    """As for Batchline, model building counts."""
    if not can_express(instance):
        return Result(status=FAILED, error="PyJobShop cannot express this instance")
    progress, shop = _Progress(), _Shop(instance)
    # Model.solve builds this same CP-SAT model, but tells nothing of its progress.
    built = CPModel(shop.model.data())
    solver = cp_model.CpSolver()
    time_limit = budget.get("time_limit") or math.inf
    solver.parameters.max_time_in_seconds = max(0, time_limit - progress.elapsed())
    solver.parameters.num_workers = budget.get("workers") or 0
    solver.parameters.random_seed = budget.get("seed") or 0
    status = solver.solve(built.model, progress)
    seconds = progress.elapsed()
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        name = "INFEASIBLE" if status == cp_model.INFEASIBLE else "NOT_FOUND"
        return Result(status=name, seconds=seconds)
    return Result(
        status=solver.status_name(status),
        seconds=seconds,
        values={OBJECTIVE: _checked_objective(instance, shop.batches(solver, built))},
        bounds={OBJECTIVE: round(solver.best_objective_bound)},
        progress=progress.points,
    )


def can_express(instance: Instance) -> bool:
    """One part a batch and an order, with no calendar, resource or load rule."""
    machines = [machine for stage in instance.stages for machine in stage.machines]
    steps = [step for item in instance.items for step in item.route]
    weights = _weights(instance)
    mirrored = "actual_flow_time" in weights
    if mirrored:
        dates = ["due"]
    else:  # unless it has a weight, tardiness would have to come first
        dates = ["due", "release", "priority"]
        dates += ["allow_late"] * bool(weights.keys() & {"tardiness", "late_orders"})
    return (
        _sets_only(instance, "name", "stages", "items", "orders", "objective")
        and weights.keys() <= ({"actual_flow_time"} if mirrored else _WEIGHTS.keys())
        and bool(instance.orders)
        and all(_sets_only(each, "id", "capacity", "initial_recipe") for each in machines)
        and all(each.capacity == 1 and not (mirrored and each.initial_recipe) for each in machines)
        and all(_sets_only(item, "id", "route") for item in instance.items)
        and all(_sets_only(step, *_STEP_FIELDS) for step in steps)
        and all(_sets_only(order, "id", "item", "quantity", *dates) for order in instance.orders)
        and all(order.quantity == 1 and order.due >= 0 for order in instance.orders)
    )


def _weights(instance: Instance) -> dict[str, int]:
    given = {field.name: weight for field, weight in instance.objective.ListFields() if weight}
    return given or {"actual_flow_time": 1}


def _sets_only(message: Message, *names: str) -> bool:
    return all(field.name in names for field, _ in message.ListFields())


class _Mode(NamedTuple):
    task: Task
    number: int  # of the task
    machine: str
    recipe: str
    lot: Lot | None  # None where it stands for the machine's initial recipe


class _Shop:
    def __init__(self, instance: Instance) -> None:
        self.model, weights = Model(), _weights(instance)
        self._is_mirrored = "actual_flow_time" in weights
        self._mirror = max(order.due for order in instance.orders)
        self._stages = {stage.id: stage for stage in instance.stages}
        self._machines = {
            machine.id: self.model.add_machine()
            for stage in instance.stages
            for machine in stage.machines
        }
        self._modes: list[_Mode] = []
        items = {item.id: item for item in instance.items}
        for order in instance.orders:
            self._add_order(order, items[order.item])
        for stage in instance.stages:
            if stage.changeovers:
                self._add_changeovers(stage)
        self.model.set_objective(**{_WEIGHTS[name]: weight for name, weight in weights.items()})

    def batches(self, solver: cp_model.CpSolver, built: CPModel) -> list[Batch]:
        batches = []
        for mode, is_chosen in zip(self._modes, built.variables.mode_vars, strict=True):
            if mode.lot is not None and solver.value(is_chosen):
                task = built.variables.task_vars[mode.number]
                start, end = solver.value(task.start), solver.value(task.end)
                if self._is_mirrored:
                    start, end = self._mirror - end, self._mirror - start
                batches.append(Batch(machine=mode.machine, start=start, end=end, lots=[mode.lot]))
        return batches

    def _add_order(self, order: Order, item: Item) -> None:
        model = self.model
        if self._is_mirrored:
            job = model.add_job(release_date=self._mirror - order.due, deadline=self._mirror)
        else:
            deadline = {} if order.allow_late else {"deadline": order.due}
            weight = order.priority if order.HasField("priority") else 1
            job = model.add_job(weight, order.release, due_date=order.due, **deadline)
        tasks = []
        for index, step in enumerate(item.route):
            tasks.append(model.add_task(job))
            lot = Lot(order=order.id, step=index, quantity=1)
            for machine, duration in self._durations(step).items():
                self._add_mode(tasks[-1], machine, duration, step.recipe or item.id, lot)
        for pair, step in zip(pairwise(tasks), item.route[1:], strict=True):
            before, after = pair[::-1] if self._is_mirrored else pair
            model.add_end_before_start(before, after, step.min_wait)
            if step.HasField("max_wait"):
                model.add_start_before_end(after, before, -step.max_wait)

    def _durations(self, step: Step) -> dict[str, int]:
        allowed = step.machines or [machine.id for machine in self._stages[step.stage].machines]
        return {name: step.machine_durations.get(name, step.duration) for name in allowed}

    def _add_mode(
        self, task: Task, machine: str, duration: int, recipe: str, lot: Lot | None
    ) -> None:
        """The task is the last one added."""
        self.model.add_mode(task, self._machines[machine], duration)
        self._modes.append(_Mode(task, len(self.model.tasks) - 1, machine, recipe, lot))

    def _add_changeovers(self, stage: Stage) -> None:
        durations = {(c.from_recipe, c.to_recipe): c.duration for c in stage.changeovers}
        for machine in stage.machines:
            if machine.initial_recipe:
                opening = self.model.add_task(latest_start=0)
                self._add_mode(opening, machine.id, 0, machine.initial_recipe, None)
            modes = [mode for mode in self._modes if mode.machine == machine.id]
            for pair in permutations(modes, 2):
                before, after = pair[::-1] if self._is_mirrored else pair
                if duration := durations.get((before.recipe, after.recipe)):
                    tasks = (mode.task for mode in pair)
                    self.model.add_setup_time(self._machines[machine.id], *tasks, duration)


def _checked_objective(instance: Instance, batches: list[Batch]) -> int:
    request = EvaluateRequest(instance=instance, schedule=Schedule(batches=batches))
    verdict = api.evaluate(request, api.Call())
    if not verdict.feasible:
        raise RuntimeError(f"PyJobShop's plan breaks a rule: {verdict.violations[0].message}")
    return verdict.metrics.objective


class _Progress(cp_model.CpSolverSolutionCallback):
    def __init__(self) -> None:
        super().__init__()
        self.points: list[tuple[float, int]] = []
        self._began = time.monotonic()

    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def on_solution_callback(self) -> None:
        self.points.append((self.elapsed(), round(self.objective_value)))
