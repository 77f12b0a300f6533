"""Parts that hold a tool, or whose wait is running out, go on before any other work."""

from batchline_solver.methods.heuristic.fixed_lots import PartGroup, wait_limit
from batchline_solver.methods.heuristic.partial_schedule import PartialSchedule
from batchline_solver.methods.heuristic.placing import Placement, Placer
from batchline_solver.methods.heuristic.sublots import FOREVER

_ATTEMPTS = 12
# The others are pressing too, so it pays to leave them machines.
_STYLES = Placement(forward=True, thrift=1), Placement(forward=True, thrift=0)


def place_pressing_work(placer: Placer) -> None:
    """On an empty schedule. Orders that find no room go first in the next attempt."""
    schedule, horizon = placer.schedule, placer.schedule.problem.horizon
    pressing = _pressing(schedule)
    for attempt in range(_ATTEMPTS):
        if attempt:
            placer.lift(pressing)
        failed = {
            order: groups
            for order, groups in pressing.items()
            if not any(placer.place(order, style, horizon, groups) for style in _STYLES)
        }
        if list(failed) == list(pressing)[: len(failed)]:
            return
        pressing = failed | pressing


def _pressing(schedule: PartialSchedule) -> dict[int, list[PartGroup]]:
    """By order, the most urgent first."""
    data, found = schedule.data, []
    for index in data.started:
        order, groups = data.problem.orders[index], schedule.groups[index]
        started = [group for group in groups if any(group.fixed_runs)]
        limit = min((wait_limit(group, data.routes[index]) for group in started), default=FOREVER)
        if order.item.tools or limit < FOREVER:
            whole = any(step.keep_whole for step in order.item.route)
            found.append((limit, order.due, index, groups if whole else started))
    return {index: groups for _, _, index, groups in sorted(found)}
