"""Why a step cannot run at any time, whatever its order's dates."""

from batchline_solver.bounds.step_timing import StepTiming
from batchline_solver.explanations.findings import Code, Finding
from batchline_solver.model import Item, Need, Problem
from batchline_solver.support.wording import Wording


def why_unrunnable(
    problem: Problem, item: Item, index: int, operation: StepTiming, wording: Wording
) -> Finding | None:
    """None if some machine can take a part, and there is ever enough of what the step needs."""
    step, machines, now = operation.step, problem.machines, problem.now
    stage, length = problem.stages[step.stage].id, wording.duration
    if any(
        machines[machine].calendar.earliest_start(now + setup, setup, duration) is not None
        for duration, machine, _, _, setup, _ in operation.options
    ):
        return _resource_too_small(problem, item, index)
    name = problem.step_name(item, index)
    roomy = [(ticks, m) for m, ticks in step.durations.items() if problem.parts_that_fit(step, m)]
    if not roomy:
        machine = max(step.durations, key=lambda m: machines[m].capacity)
        code, text = Code.PART_FITS_NO_MACHINE, _too_large(problem, item, index, machine, wording)
    elif not operation.options:
        fastest, machine = min(roomy)
        code, text = (
            Code.STEP_EXCEEDS_MAX_DURATION,
            f"Item {item.id} may stay at most {length(step.max_duration or 0)} at stage {name}, "
            f"but the fastest machine it fits, {machines[machine].id}, takes "
            f"{length(fastest + step.duration_per_part)}.",
        )
    else:
        duration, machine, _, _, setup, _ = operation.options[0]
        after = f" after a setup of {length(setup)}" if setup else ""
        code, text = (
            Code.STEP_LONGER_THAN_OPEN_TIME,
            f"Item {item.id} takes {length(duration)}{after} at stage {name}, and from "
            f"{wording.tick(now)} on no machine it may use stays open that long.",
        )
    return Finding(code, text, (), item.id, stage, machines[machine].id)


def _too_large(problem: Problem, item: Item, index: int, largest: int, wording: Wording) -> str:
    step, machine = item.route[index], problem.machines[largest]
    stage = problem.stages[step.stage].id
    has = f"size {wording.room(stage, step.size)}"
    takes = f"holds {wording.room(stage, machine.capacity)}"
    if step.size <= machine.capacity:
        name = next(name for name, n in step.measures.items() if n > machine.limits.get(name, n))
        has = f"{name} {wording.measure(name, step.measures[name])}"
        takes = f"has a limit of {wording.measure(name, machine.limits[name])}"
    return (
        f"A part of item {item.id} has {has}, but the largest machine it may use at stage "
        f"{problem.step_name(item, index)}, {machine.id}, {takes}."
    )


def _resource_too_small(problem: Problem, item: Item, index: int) -> Finding | None:
    step = item.route[index]
    tools = [Need(tool.resource, tool.quantity) for tool in item.tools if tool.from_step == index]
    for number, quantity in *step.needs, *tools:
        resource = problem.resources[number]
        if quantity > (most := resource.ceiling):
            text = (
                f"Item {item.id} needs {quantity} of {resource.id} at stage "
                f"{problem.step_name(item, index)}, but there is never more than {most}."
            )
            stage = problem.stages[step.stage].id
            return Finding(Code.RESOURCE_TOO_SMALL, text, (), item.id, stage, "", resource.id)
    return None
