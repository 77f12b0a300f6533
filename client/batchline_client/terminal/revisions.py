"""Answers that revise a plan in force: a replan and a promise."""

import shlex

from batchline.batches import span
from batchline.ticks import Timeline
from batchline.v1 import replan_pb2 as pb
from batchline.v1.instance_pb2 import Instance
from batchline.v1.schedule_pb2 import Schedule
from batchline.v1.scheduler_service_pb2 import PromiseResponse, SolveResponse
from batchline_client.terminal.page import Page
from batchline_client.terminal.plans import add_chart, add_conclusion, add_diagnosis, add_notes
from batchline_files.presentation.changes import BatchChange, OrderChange, Slot, changes_between
from batchline_files.presentation.loads import Loads
from batchline_files.presentation.provenance import provenance
from batchline_files.presentation.wording import counted

_PRESSING = "Check this"
_NOTICES = {
    "Assumed": (pb.NOTICE_KIND_ASSUMPTION, pb.NOTICE_KIND_ORDERS_LEFT),
    _PRESSING: (
        *(pb.NOTICE_KIND_CONTRADICTION, pb.NOTICE_KIND_LOAD_LOST),
        *(pb.NOTICE_KIND_LIKELY_SPLIT, pb.NOTICE_KIND_WAITED_TOO_LONG),
    ),
}


def add_replan(page: Page, instance: Instance, old: Schedule, answer: SolveResponse) -> None:
    add_chart(page, instance, answer)
    if answer.HasField("schedule"):
        _add_moves(page, instance, old, answer)
    for title, kinds in _NOTICES.items():
        if notices := [notice for notice in answer.revision.notices if notice.kind in kinds]:
            page.heading(title, "bold red" if title == _PRESSING else "bold")
            page.bullets(notices, _notice_text, 15)
    add_conclusion(page, instance, answer)


def _notice_text(notice: pb.Notice) -> str:
    if notice.kind == pb.NOTICE_KIND_LIKELY_SPLIT:
        split = f"{notice.orders[0]}={','.join(notice.orders[1:])}"
        return f"{notice.message} If so, add --split {shlex.quote(split)}"
    if notice.kind == pb.NOTICE_KIND_LOAD_LOST:
        machine = shlex.quote(notice.machine)
        return f"{notice.message} Use the load list, or --done {machine} or --running {machine}"
    return notice.message


def _add_moves(page: Page, instance: Instance, old: Schedule, answer: SolveResponse) -> None:
    timeline, loads, revision = Timeline.of(instance), Loads(instance), answer.revision

    def cells(move: pb.Move) -> list[str]:
        was = old.batches[move.old_batch] if move.HasField("old_batch") else None
        now = answer.schedule.batches[move.new_batch] if move.HasField("new_batch") else None
        slots = [Slot(*span(b, timeline), b.machine) if b else None for b in (was, now)]
        orders = ", ".join(dict.fromkeys(lot.order for lot in was.lots)) if was else ""
        what = loads.contents_text(now) if now else orders
        return [*_slot_cells(slots[0], slots[1], timeline), f"{what}. {move.message}"]

    new = sum(not move.HasField("old_batch") for move in revision.moves)
    dropped = sum(not move.HasField("new_batch") for move in revision.moves)
    page.heading("What moved" if revision.moves else "Nothing moved")
    page.line(f"  {revision.message}")
    page.line(
        f"  {counted(revision.unchanged_batches, 'waiting batch', 'waiting batches')} unchanged, "
        f"{len(revision.moves) - new - dropped:,} moved, {new:,} new, {dropped:,} dropped"
    )
    if revision.moves:
        page.table(["Was", "Is now", "Load, and why"], revision.moves, cells, 15)
    add_order_moves(page, revision, timeline)


def add_order_moves(page: Page, revision: pb.Revision, timeline: Timeline) -> None:
    ends = [
        OrderChange(
            m.order, m.old_completion if m.HasField("old_completion") else None, m.completion
        )
        for m in revision.order_moves
    ]
    _add_order_changes(page, ends, timeline)


def add_promise(
    page: Page, instance: Instance, old: Schedule | None, promise: PromiseResponse
) -> None:
    """The new order is the instance's last."""
    timeline, order = Timeline.of(instance), instance.orders[-1]
    quantity = Loads(instance).quantity_text(order.id, order.quantity)
    subject = f"{order.id} ({quantity} x {order.item})"
    if not promise.HasField("due"):
        how = provenance(promise.plan)
        page.heading(f"No date can be promised for {subject} ({how})", "bold red")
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
    add_notes(page, promise.plan)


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
    _add_order_changes(page, changes.orders, timeline)


def _add_order_changes(page: Page, changes: list[OrderChange], timeline: Timeline) -> None:
    if changes:
        page.heading("Orders that end at another time")
        headers = ["Order", ">Was", ">Is now", "Change"]
        page.table(headers, changes, lambda each: _order_cells(each, timeline), 10)


def _batch_cells(change: BatchChange, timeline: Timeline, loads: Loads) -> list[str]:
    return [*_slot_cells(change.old, change.new, timeline), loads.contents_text(change.batch)]


def _slot_cells(old: Slot | None, new: Slot | None, timeline: Timeline) -> list[str]:
    def where(slot: Slot | None, otherwise: str) -> str:
        return f"{timeline.tick_text(slot.start)} on {slot.machine}" if slot else otherwise

    return [where(old, "(new)"), where(new, "(dropped)")]


def _order_cells(change: OrderChange, timeline: Timeline) -> list[str]:
    order, old, new = change
    if old is None or new is None:
        how = "new order" if old is None else "no longer ordered"
    else:
        how = f"{timeline.duration_text(abs(new - old))} {'later' if new > old else 'earlier'}"
    return [order, *("" if end is None else timeline.tick_text(end) for end in (old, new)), how]
