"""Turns a solver's answer into a version, with an account of what accepting it would change."""

from dataclasses import replace

from batchline.v1 import scheduler_service_pb2 as pb
from batchline.v1.instance_pb2 import Instance, Order
from batchline.v1.replan_pb2 import Update
from batchline.v1.schedule_pb2 import Batch
from batchline_client.board.version import Version
from batchline_client.board.workspace import Data, Proposal
from batchline_files.presentation.changes import changes_between
from batchline_files.presentation.loads import Loads
from batchline_files.presentation.provenance import provenance
from batchline_files.presentation.summary import verdict
from batchline_files.presentation.wording import counted

Section = tuple[str, list[str]]  # a heading and its lines

_NO_CHANGES: Data = {"moves": [], "orders": [], "unchanged": None}


def failure(title: str, reasons: list[str], *more: Section) -> Proposal:
    return Proposal(None, _account(title, [("Why", reasons), *more]) | _NO_CHANGES)


def version_after(old: Version, answer: pb.SolveResponse, what: str) -> Version:
    """A replan says which pins held. After a promise they stay where a load is in its place."""
    # A replan's proof rests on pins and the like, which the planner may take away.
    keeps_proof = not answer.HasField("revision")
    is_proven = keeps_proof and answer.status == pb.STATUS_OPTIMAL
    how = provenance(answer, with_bounds=keeps_proof)
    new = Version(
        instance=answer.instance if answer.HasField("instance") else old.whole_instance(),
        plan=answer.schedule,
        news=Update(frozen_period=old.news.frozen_period, pins=answer.revision.pins),
        left_out=Instance(orders=answer.left_out_orders),
        what=what,
        effort=f"Proven optimal ({how})" if is_proven else how[:1].upper() + how[1:],
        notes=tuple(each.message for each in answer.concessions),
    )
    if answer.HasField("revision"):
        return new
    pinned = {old.place(old.plan.batches[pin.batch]) for pin in old.news.pins}
    for index, batch in enumerate(new.plan.batches) if pinned else ():
        if new.place(batch) in pinned and batch.start >= new.now:
            new.news.pins.add(batch=index)
    return new


def of_answer(old: Version, answer: pb.SolveResponse, what: str) -> Proposal:
    if not answer.HasField("schedule"):
        return no_plan(old, verdict(answer).text, answer)
    new = version_after(old, answer, what)
    title = "The new plan is ready"
    if answer.concessions:
        title += f", with {counted(len(answer.concessions), 'concession')}"
    sections = [
        ("Given up for this plan", list(new.notes)),
        ("Assumed or noticed", [notice.message for notice in answer.revision.notices]),
    ]
    made = f"{answer.revision.message} {new.effort}.".strip()
    return Proposal(new, _account(title, sections) | _changes(old, new, answer) | {"made": made})


def of_promise(
    old: Version, order: Order, answer: pb.PromiseResponse, plan: pb.SolveResponse
) -> Proposal:
    """`old` holds the order already, due on the date promised, and `plan` meets that date."""
    at = old.when
    new = version_after(replace(old, left_out=Instance()), plan, f"Promised {order.id}")
    holds_loads = old.news.pins or old.news.frozen_period
    lines = [
        "No earlier date is possible."
        if answer.proven_earliest
        else f"An earlier date may exist, but none before {at(answer.due_lower_bound)}.",
        "That is with the pinned and frozen loads left in place." if holds_loads else "",
        "No other order ends after its due date, or later than it already did.",
        "Accepting adds the order to the board.",
    ]
    quantity = Loads(old.instance).quantity_text(order.id, order.quantity)
    title = f"{order.id} ({quantity} x {order.item}) can be promised for {at(answer.due)}"
    account = _account(title, [("The promise", lines)]) | _changes(old, new, plan)
    # The promise's plan may be proven the best only with those loads held.
    new = replace(new, left_out=old.left_out, notes=old.notes, effort="Made for a promise")
    return Proposal(new, account)


def _account(title: str, sections: list[Section]) -> Data:
    filled = [(heading, list(filter(None, lines))) for heading, lines in sections if any(lines)]
    return {"title": title, "sections": filled}


def no_plan(old: Version, title: str, answer: pb.SolveResponse) -> Proposal:
    at, diagnosis = old.when, answer.diagnosis
    delays = [f"{delay.order}: {at(delay.due)}" for delay in diagnosis.delays]
    reasons = [finding.message for finding in diagnosis.findings] or [
        f"Ended {provenance(answer)}."
    ]
    return failure(title, reasons, ("Due dates that would work", delays))


def _changes(old: Version, new: Version, answer: pb.SolveResponse) -> Data:
    return _revised(old, new, answer) if answer.HasField("revision") else _compared(old, new)


def _revised(old: Version, new: Version, answer: pb.SolveResponse) -> Data:
    revision, loads = answer.revision, Loads(new.instance)
    moves = []
    for move in revision.moves:
        was = old.plan.batches[move.old_batch] if move.HasField("old_batch") else None
        index = move.new_batch if move.HasField("new_batch") else None
        batch = None if index is None else new.plan.batches[index]
        moves.append(
            {
                "load": index,
                "contents": loads.contents_text(batch or was or Batch()),
                "from": was and _slot(was.machine, *old.span(was)),
                "to": batch and _slot(batch.machine, batch.start, batch.end),
                "why": move.message,
            }
        )
    orders = [
        _order(new, each.order, each.old_completion, each.completion)
        for each in revision.order_moves
        if each.HasField("old_completion")
    ]
    return {"moves": moves, "orders": orders, "unchanged": revision.unchanged_batches}


def _compared(old: Version, new: Version) -> Data:
    if not old.plan.batches:
        return _NO_CHANGES
    changes, loads = changes_between(old.plan, new.plan, new.timeline), Loads(new.instance)
    index_of = {new.place(batch): index for index, batch in enumerate(new.plan.batches)}
    moves = [
        {
            "load": index_of[to.machine, to.start] if to else None,
            "contents": loads.contents_text(batch),
            "from": was and _slot(was.machine, was.start, was.end),
            "to": to and _slot(to.machine, to.start, to.end),
            "why": "",
        }
        for batch, was, to in changes.batches
    ]
    orders = [
        _order(new, order, was, end)
        for order, was, end in changes.orders
        if was is not None and end is not None
    ]
    return {"moves": moves, "orders": orders, "unchanged": changes.unchanged}


def _slot(machine: str, start: int, end: int) -> Data:
    return {"machine": machine, "start": start, "end": end}


def _order(version: Version, order: str, was: int, end: int) -> Data:
    by = version.timeline.duration_text(abs(end - was))
    return {"id": order, "change": f"{by} {'later' if end > was else 'earlier'}"}
