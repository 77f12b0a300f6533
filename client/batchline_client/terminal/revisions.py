"""Answers that revise a plan in force: a replan and a promise."""

from batchline.v1.instance_pb2 import Instance
from batchline.v1.schedule_pb2 import Schedule
from batchline.v1.scheduler_service_pb2 import PromiseResponse, SolveResponse
from batchline_client.presentation.changes import BatchChange, OrderChange, Slot, changes_between
from batchline_client.presentation.loads import Loads
from batchline_client.presentation.wording import counted, effort
from batchline_client.terminal.page import Page
from batchline_client.terminal.plans import add_chart, add_conclusion, add_diagnosis
from batchline_client.ticks import Timeline


def add_replan(page: Page, instance: Instance, old: Schedule, answer: SolveResponse) -> None:
    add_chart(page, instance, answer)
    _add_changes(page, instance, old, answer)
    add_conclusion(page, instance, answer)


def add_promise(
    page: Page, instance: Instance, old: Schedule | None, promise: PromiseResponse
) -> None:
    """The new order is the instance's last."""
    timeline, order = Timeline.of(instance), instance.orders[-1]
    quantity = Loads(instance).quantity_text(order.id, order.quantity)
    subject = f"{order.id} ({quantity} x {order.item})"
    if not promise.HasField("due"):
        page.heading(f"No date can be promised for {subject} ({effort(promise.plan)})", "bold red")
        add_diagnosis(page, timeline, promise.plan)
        return
    add_chart(page, instance, promise.plan)
    if old is not None:
        _add_changes(page, instance, old, promise.plan)
    page.heading(f"{subject} can be promised for {timeline.tick_text(promise.due)}", "bold green")
    floor = f"not proven; no date before {timeline.tick_text(promise.due_lower_bound)} is possible"
    facts = [("Earliest", "proven" if promise.proven_earliest else floor)]
    if promise.plan.orders:
        facts.append(("Its work starts", timeline.tick_text(promise.plan.orders[-1].start)))
    facts.append(("Other orders", "none ends later than its due date, or than it already did"))
    if timeline.has_clock:
        facts.append(("Times are in", str(timeline.zone)))
    page.facts(facts)


def _add_changes(page: Page, instance: Instance, old: Schedule, answer: SolveResponse) -> None:
    if not answer.HasField("schedule"):
        return
    timeline = Timeline.of(instance)
    changes = changes_between(old, answer.schedule, timeline)
    new = sum(change.old is None for change in changes.batches)
    dropped = sum(change.new is None for change in changes.batches)
    page.heading("What moved" if changes.batches else "Nothing moved")
    page.line(
        f"  {counted(changes.unchanged, 'batch', 'batches')} unchanged, "
        f"{len(changes.batches) - new - dropped:,} moved, {new:,} new, {dropped:,} dropped; "
        f"{len(instance.fixed_batches):,} fixed at "
        f"{timeline.tick_text(timeline.field_tick(instance, 'now', 'up'))}"
    )
    if changes.batches:
        headers, loads = ["Was", "Is now", "Load"], Loads(instance)
        page.table(headers, changes.batches, lambda each: _batch_cells(each, timeline, loads), 15)
    if changes.orders:
        page.heading("Orders that end at another time")
        headers = ["Order", ">Was", ">Is now", "Change"]
        page.table(headers, changes.orders, lambda each: _order_cells(each, timeline), 10)


def _batch_cells(change: BatchChange, timeline: Timeline, loads: Loads) -> list[str]:
    def where(slot: Slot | None, otherwise: str) -> str:
        return f"{timeline.tick_text(slot.start)} on {slot.machine}" if slot else otherwise

    contents = loads.contents_text(change.batch)
    return [where(change.old, "(new)"), where(change.new, "(dropped)"), contents]


def _order_cells(change: OrderChange, timeline: Timeline) -> list[str]:
    order, old, new = change
    if old is None or new is None:
        how = "new order" if old is None else "no longer ordered"
    else:
        how = f"{timeline.duration_text(abs(new - old))} {'later' if new > old else 'earlier'}"
    return [order, *("" if end is None else timeline.tick_text(end) for end in (old, new)), how]
