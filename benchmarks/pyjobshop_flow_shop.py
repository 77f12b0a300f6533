"""PyJobShop as one more solver of the quality benchmark, on flow shops without batching.

Time is mirrored about the last due date: routes run backward and due dates become releases. Total
actual flow time is then PyJobShop's total flow time.
"""

import math
import time
from itertools import pairwise

from google.protobuf.message import Message
from ortools.sat.python import cp_model
from pyjobshop import Model
from pyjobshop.solvers.ortools import CPModel
from results import Solved

from batchline.v1.instance_pb2 import Instance
from batchline.v1.schedule_pb2 import Batch, Lot, Schedule
from batchline.v1.scheduler_service_pb2 import EvaluateRequest
from batchline_client.requests import BudgetOptions
from batchline_solver import api


def solve(instance: Instance, budget: BudgetOptions) -> Solved | None:
    """None if the instance is not such a flow shop. As for Batchline, model building counts."""
    if not is_flow_shop(instance):
        return None
    progress = _Progress()
    mirror = max(order.due for order in instance.orders)
    model, batches = _mirrored_model(instance, mirror)
    # Model.solve builds this same CP-SAT model, but tells nothing of its progress.
    built = CPModel(model.data())
    solver = cp_model.CpSolver()
    time_limit = budget.get("time_limit") or math.inf
    solver.parameters.max_time_in_seconds = max(0, time_limit - progress.elapsed())
    solver.parameters.num_workers = budget.get("workers") or 0
    solver.parameters.random_seed = budget.get("seed") or 0
    status = solver.solve(built.model, progress)
    seconds = progress.elapsed()
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        name = "INFEASIBLE" if status == cp_model.INFEASIBLE else "NOT_FOUND"
        return Solved(status=name, seconds=seconds)
    for batch, task in zip(batches, built.variables.task_vars, strict=True):
        batch.start, batch.end = mirror - solver.value(task.end), mirror - solver.value(task.start)
    return Solved(
        status=solver.status_name(status),
        seconds=seconds,
        objective=_checked_objective(instance, batches),
        bound=round(solver.best_objective_bound),
        progress=progress.points,
    )


def is_flow_shop(instance: Instance) -> bool:
    """One machine a stage, one part a batch and an order, and no other rule or objective."""
    machines = [machine for stage in instance.stages for machine in stage.machines]
    steps = [step for item in instance.items for step in item.route]
    return (
        _sets_only(instance, "name", "stages", "items", "orders")
        and bool(instance.orders)
        and all(len(stage.machines) == 1 and not stage.changeovers for stage in instance.stages)
        and all(_sets_only(each, "id", "capacity") and each.capacity == 1 for each in machines)
        and all(_sets_only(item, "id", "route") for item in instance.items)
        and all(_sets_only(step, "stage", "duration") for step in steps)
        and all(_sets_only(order, "id", "item", "quantity", "due") for order in instance.orders)
        and all(order.quantity == 1 and order.due > 0 for order in instance.orders)
    )


def _sets_only(message: Message, *names: str) -> bool:
    return all(field.name in names for field, _ in message.ListFields())


def _mirrored_model(instance: Instance, mirror: int) -> tuple[Model, list[Batch]]:
    """The model, and for each of its tasks a batch that lacks only its times."""
    model, batches = Model(), []
    machines = {stage.id: model.add_machine(name=stage.machines[0].id) for stage in instance.stages}
    routes = {item.id: item.route for item in instance.items}
    for order in instance.orders:
        job = model.add_job(release_date=mirror - order.due, deadline=mirror)
        tasks = []
        for index, step in reversed(list(enumerate(routes[order.item]))):
            tasks.append(model.add_task(job))
            model.add_mode(tasks[-1], machines[step.stage], step.duration)
            lot = Lot(order=order.id, step=index, quantity=1)
            batches.append(Batch(machine=machines[step.stage].name, lots=[lot]))
        for before, after in pairwise(tasks):
            model.add_end_before_start(before, after)
    model.set_objective(weight_total_flow_time=1)
    return model, batches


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
