"""Works out what the plan in force changes in the ERP."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date

from batchline.field_errors import quote
from batchline.v1 import plant_pb2 as pb
from batchline_client.connectors.erp import Change, Order
from batchline_client.connectors.outcome import Line
from batchline_client.connectors.run import Run

_AHEAD = (pb.OPERATION_STATE_PLANNED, pb.OPERATION_STATE_STARTED)


def changes_for(run: Run, orders: Sequence[Order], ids: Mapping[str, str]) -> list[Change]:
    """What cannot be written goes to the outcome, with the reason."""
    released = run.plant.list_plans(state=pb.PLAN_STATE_RELEASED, limit=1)
    if not released:
        return []
    planned: defaultdict[str, dict[int, pb.Operation]] = defaultdict(dict)
    for operation in run.plant.list_operations(plan=released[0]):
        planned[operation.order][operation.step] = operation
    changes = []
    for order in (order for order in orders if order.state == "OPEN"):
        known, name = run.memory.orders[order.key], ids[order.key]
        steps = planned.get(name) or planned.get(known.id, {})
        problems: list[str] = []
        if any(step.state == pb.OPERATION_STATE_NOT_PLANNED for step in steps.values()):
            problems.append("the plan in force leaves it out")
        elif any(step.state in _AHEAD for step in steps.values()):
            dates = _dates(run, order, list(steps.values()), problems)
            centres = _centres(run, order, steps, problems)
            if released[0].sequence < known.changed_at and (dates or centres):
                problems = [f"it has changed in {run.erp.name} since the plan was made; replan"]
            elif dates or centres:
                changes.append(Change(order, known.due, dates, centres))
        elif not steps and not any(x.cycles for x in order.operations):
            problems.append("it is not in the plan in force; replan")
        run.outcome.not_written += [Line(name, problem) for problem in problems]
    return changes


def words(change: Change) -> str:
    phrases = [
        f"{each.name} on {change.centres[each.key]}"
        for each in change.order.operations
        if each.key in change.centres
    ]
    if change.dates:
        phrases.insert(0, "{} to {} (due {})".format(*change.dates, change.due or "at no date"))
    return ", ".join(phrases)


def _dates(
    run: Run, order: Order, steps: Sequence[pb.Operation], problems: list[str]
) -> tuple[date, date] | None:
    """A load that ends at midnight ends on the day before."""
    day = run.timeline.scale.date_at
    start = min(step.start_time.ToNanoseconds() for step in steps if step.HasField("start_time"))
    end = max(step.end_time.ToNanoseconds() for step in steps if step.HasField("end_time"))
    dates = day(start).date(), day(end - 1).date()
    if dates == (order.start, order.end):
        return None
    if order.lock:
        problems.append("{} to {}: {}".format(*dates, order.lock))
        return None
    return dates


def _centres(
    run: Run, order: Order, steps: Mapping[int, pb.Operation], problems: list[str]
) -> dict[str, str]:
    """An operation has one centre, which is the machine that takes most of its parts."""
    centres, indices = {}, run.matching.steps(order)
    for operation in order.operations:
        step = steps.get(indices.get(operation.key, -1))
        if step is None or step.state not in _AHEAD or operation.is_finished:
            continue
        machine = step.machines[0]
        if machine == operation.centre or (operation.cycles and operation.centre in step.machines):
            continue
        centre = run.matching.centres.get(machine)
        if centre is None or centre.stage != operation.stage:
            why = f"{run.erp.name} has no such work centre in {quote(operation.stage)}"
        else:
            why = operation.lock
        if why:
            problems.append(f"{operation.name} on {machine}: {why}")
        else:
            centres[operation.key] = machine
    return centres
