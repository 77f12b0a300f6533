"""What is legal in an instance, but may be a slip."""

from collections.abc import Collection, Iterable, Iterator

from batchline.field_errors import quote
from batchline.v1.calendar_pb2 import Window
from batchline.v1.instance_pb2 import Instance, Machine, Tariff
from batchline.v1.resource_pb2 import Supply
from batchline_solver.messages.plant import Plant
from batchline_solver.model import LAST_TICK, Problem
from batchline_solver.support.wording import Wording

_MOST_NAMES = 10


def notes_on(instance: Instance, plant: Plant, problem: Problem, wording: Wording) -> list[str]:
    """A sentence for each kind of entry that has no effect, or likely not the one meant."""
    limited = {name for machine in plant.machines for name in machine.limits}
    measured = {name for item in instance.items for name in item.measures}
    lists: dict[str, Collection[str]] = {
        "Changeovers from or to recipes that no item uses have no effect": plant.unused_recipes,
        "Measures that no machine limits have no effect": measured - limited,
        "Limits on measures that no item has have no effect": limited - measured,
        "Resources that no step, setup or item needs have no effect": _unused_resources(
            plant, problem
        ),
        _min_load_note(problem): [m.id for m in plant.machines if m.min_load > m.capacity],
    }
    lists |= _windows_without_end(instance, wording) | _on_start_limits(instance)
    notes = [f"{text}: {_listed(names)}." for text, names in lists.items() if names]
    return [
        *_on_now(instance, wording),
        *notes,
        *_on_margins(problem),
        *_on_power(problem, wording),
    ]


def _listed(names: Iterable[str]) -> str:
    names = sorted(names)
    more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(map(quote, names[:_MOST_NAMES])) + more


def _windows_without_end(instance: Instance, wording: Wording) -> dict[str, Collection[str]]:
    """By the note on them, the machines and resources with a window that only begins.

    A missing end is tick 0. A window that begins later is refused; any other is empty from then on.
    """
    machines = [machine for stage in instance.stages for machine in stage.machines]
    supplies = [(each.id, supply) for each in instance.resources for supply in each.supplies]
    owners: list[tuple[str, Machine | Supply | Tariff]] = [
        *((m.id, m) for m in machines),
        *supplies,
    ]
    owners += ((f"tariff {at}", tariff) for at, tariff in enumerate(instance.tariffs, 1))
    windows = {
        "Downtime": [(machine.id, machine.downtime) for machine in machines],
        "Closed time": [(name, owner.closed) for name, owner in owners],
        "Available time": [(name, owner.available) for name, owner in owners],
    }
    return {
        f"{kind} that has no end is taken to end at {wording.tick(0)}, so it does not last "
        "until further notice. Give it an end, however far off, for": {
            name for name, own in lists if any(map(_has_no_end, own))
        }
        for kind, lists in windows.items()
    }


def _on_start_limits(instance: Instance) -> dict[str, Collection[str]]:
    firsts = ((item.id, item.route[0]) for item in instance.items if item.route)
    limited = {item.id for item in instance.items if item.HasField("start_within")}
    orders = (order for order in instance.orders if order.item in limited) if limited else ()
    return {
        "A maxWait on a first step has no effect. To limit the wait after an order's release, "
        "give a startWithin to": [name for name, step in firsts if step.HasField("max_wait")],
        "Orders that give no release are not held to their item's startWithin": [
            order.id for order in orders if not order.WhichOneof("release_at")
        ],
    }


def _has_no_end(window: Window) -> bool:
    return window.WhichOneof("end_at") is None


def _unused_resources(plant: Plant, problem: Problem) -> list[str]:
    if not problem.resources:
        return []
    used = {need.resource for machine in plant.machines for need in machine.setup_needs}
    for item in plant.items.values():
        used.update(tool.resource for tool in item.tools)
        used.update(need.resource for step in item.route for need in step.needs)
    return [resource.id for index, resource in enumerate(problem.resources) if index not in used]


def _min_load_note(problem: Problem) -> str:
    effect = "pay for underload even when full" if problem.weights.underload else "can run nothing"
    return f"Machines whose minLoad is above their capacity {effect}"


def _on_now(instance: Instance, wording: Wording) -> Iterator[str]:
    """With neither an origin nor `now`, the whole past since 1970 is open to the plan."""
    if instance.clock.HasField("origin") or instance.WhichOneof("now_at"):
        return
    if any(o.HasField("due_time") and not o.WhichOneof("release_at") for o in instance.orders):
        yield (
            f"The instance has dates but no `now`, so work may be planned in the past, back to "
            f"{wording.tick(0)}. Set `now` or `nowTime` to the start of the plan."
        )


def _on_margins(problem: Problem) -> Iterator[str]:
    weights, guarded = problem.weights, [order for order in problem.orders if order.margin]
    if not guarded:
        if weights.shortfall:
            yield "The weight on shortfall has no effect, since no order has a margin."
    elif not weights.shortfall and not problem.shortfall_first:
        yield (
            "Margins have no effect, since lateness has a weight in the objective and shortfall "
            "has none. Give shortfall a weight too."
        )
    elif unheeded := [order.id for order in guarded if not order.priority]:
        yield f"The margins of orders with priority 0 have no effect: {_listed(unheeded)}."


def _on_power(problem: Problem, wording: Wording) -> Iterator[str]:
    tariff, machines = problem.tariff, problem.machines
    draws = any(machine.power or machine.idle_power for machine in machines)
    if problem.weights.batch_cost and not any(machine.batch_cost for machine in machines):
        yield "The weight on batchCost has no effect, since no machine has a batchCost."
    if not problem.weights.energy_cost:
        if draws and not tariff.is_flat:
            yield "The tariffs move no batch, since energyCost has no weight in the objective."
    elif not draws:
        yield "The weight on energyCost has no effect, since no machine has a power."
    elif not tariff.is_flat and tariff.known_until == LAST_TICK and not tariff.prices[-1]:
        last_due = max((order.due for order in problem.orders), default=problem.now)
        if tariff.ticks[-1] < last_due:
            yield (
                f"No tariff applies from {wording.tick(tariff.ticks[-1])} on, so power is taken to "
                "be free then. Add one for that time."
            )
