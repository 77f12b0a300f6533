"""The one way to change a shop: apply events in the order of their times."""

from collections.abc import Callable
from typing import Any

from batchline_solver.shop import (
    accounts,
    events,
    machines,
    orders,
    progress,
    rejects,
    releases,
    routes,
    splits,
)
from batchline_solver.shop.running import advance
from batchline_solver.shop.state import Shop

__all__ = ["advance", "apply"]

_HANDLERS: dict[type, Callable[[Shop, Any], None]] = {
    events.MachinesChanged: machines.change_machines,
    events.MachineDown: machines.go_down,
    events.MachineUp: machines.come_up,
    events.ItemsChanged: routes.change_items,
    events.OrdersRecalled: orders.recall,
    events.OrdersImported: orders.import_orders,
    events.OrderEdited: orders.edit_order,
    events.OrdersSplit: splits.split_orders,
    events.ProgressStated: progress.restate,
    events.StepBooked: progress.book_step,
    events.PartsRejected: rejects.reject,
    events.LoadReported: accounts.take_report,
    events.LoadPinned: releases.pin,
    events.PlanReleased: releases.release,
}
# These count before a load that is reported to start at their very time. All reports on a load
# come at one time, and it must not start between two of them; and it starts as last planned.
_BEFORE_STARTS = (
    events.LoadReported,
    events.PlanReleased,
    events.LoadPinned,
    events.OrdersRecalled,
    events.OrdersSplit,
    events.OrdersImported,
    events.OrderEdited,
)


def apply(shop: Shop, event: events.Event, number: int = 0) -> None:
    """Lets time pass up to the event, and takes it in. `number` marks the notices that it causes.

    An event that does not fit the shop is never an error: it leaves a notice.
    """
    advance(shop, event.time, with_reported_starts=not isinstance(event, _BEFORE_STARTS))
    shop.event = number
    _HANDLERS[type(event)](shop, event)
    shop.event = 0
