"""A plant's plans on a page. A batch's number is its place in the plan, by which it is edited."""

from collections.abc import Sequence

from batchline.ticks import Timeline
from batchline.v1 import plant_pb2 as pb
from batchline.v1.replan_pb2 import Move
from batchline.v1.report_pb2 import Violation
from batchline.v1.schedule_pb2 import Batch
from batchline_client.terminal.page import Page
from batchline_client.terminal.plans import add_chart, add_conclusion
from batchline_client.terminal.records import Wording, add_notices, last_part, short_end
from batchline_client.terminal.revisions import add_order_moves
from batchline_files.presentation.loads import Loads
from batchline_files.presentation.wording import counted, enum_words, number


def add_plans(page: Page, words: Wording, plans: Sequence[pb.PlantPlan]) -> None:
    def cells(plan: pb.PlantPlan) -> list[str]:
        metrics, has_plan = plan.answer.metrics, plan.answer.HasField("metrics")
        remarks = [plan.display_name, plan.failure]
        if plan.HasField("promised_order"):
            remarks.append(f"promises {plan.promised_order.order_id}")
        if plan.state == pb.PLAN_STATE_PROPOSED and not (has_plan and plan.answer.status):
            remarks.append("breaks a rule" if has_plan else "no plan was found")
        if plan.edit_count:
            remarks.append(counted(plan.edit_count, "edit"))
        if plan.HasField("release_time"):
            remarks.append(f"released at {words.time(plan.release_time)}")
        return [
            last_part(plan.name),
            _state(plan),
            words.time(plan.now_time),
            words.timeline.duration_text(metrics.tardiness) if metrics.tardiness else "",
            number(metrics.objective) if has_plan else "",
            "; ".join(filter(None, remarks)),
        ]

    if plans:
        headers = [">Plan", "State", "Plans from", ">Tardiness", ">Objective", "Remarks"]
        page.table(headers, plans, cells, len(plans))
    else:
        page.line("No plans.")


def add_plan(page: Page, plan: pb.PlantPlan, in_force: pb.PlantPlan | None) -> None:
    """With every batch."""
    answer, timeline = plan.answer, Timeline.of(plan.answer.instance)
    loads = Loads(answer.instance)

    def cells(entry: tuple[int, Batch]) -> list[str]:
        index, batch = entry
        start, end = map(timeline.tick_text, (batch.start, batch.end))
        label = _label(index, batch)
        return [label, batch.machine, start, short_end(start, end), loads.contents_text(batch)]

    page.heading(f"Plan {last_part(plan.name)}, {_state(plan)}")
    if batches := sorted(enumerate(answer.schedule.batches), key=lambda entry: entry[1].start):
        page.table(["Batch", "Machine", "Start", ">End", "Holds"], batches, cells, 30)
        add_chart(page, answer.instance, answer)
    _add_verdict(page, plan)


def add_replan(page: Page, plan: pb.PlantPlan, in_force: pb.PlantPlan | None) -> None:
    """With only the batches that differ from the plan in force, if there is one."""
    answer = plan.answer
    if in_force is None or not answer.HasField("schedule") or not answer.HasField("revision"):
        add_plan(page, plan, in_force)
        return
    timeline, loads, revision = (
        Timeline.of(answer.instance),
        Loads(answer.instance),
        answer.revision,
    )
    old_timeline = Timeline.of(in_force.answer.instance)
    before = {batch.load: batch for batch in in_force.answer.schedule.batches if batch.load}

    def cells(move: Move) -> list[str]:
        batch = answer.schedule.batches[move.new_batch]
        old = before.get(batch.load)
        was = f"Was {old_timeline.tick_text(old.start)} on {old.machine}. " if old else "New. "
        return [
            _label(move.new_batch, batch),
            batch.machine,
            timeline.tick_text(batch.start),
            f"{loads.contents_text(batch)}. {was}{move.message}",
        ]

    if answer.schedule.batches:
        add_chart(page, answer.instance, answer)
    moves = [move for move in revision.moves if move.HasField("new_batch")]
    page.heading("What moved" if revision.moves else "Nothing moved")
    page.line(f"  {revision.message}")
    page.line(
        f"  {counted(revision.unchanged_batches, 'waiting load')} unchanged, "
        f"{len(moves):,} moved or new, {len(revision.moves) - len(moves):,} dropped"
    )
    if moves:
        page.table(["Batch", "Machine", "Start", "Holds, and why"], moves, cells, 15)
    add_order_moves(page, revision, timeline)
    _add_verdict(page, plan)


def _add_verdict(page: Page, plan: pb.PlantPlan) -> None:
    def word(violation: Violation) -> str:
        batch = f" (batch {violation.batch + 1})" if violation.HasField("batch") else ""
        return violation.message + batch

    answer = plan.answer
    add_notices(page, answer.revision.notices)
    if plan.violations:
        page.heading("Rules broken", "bold red")
        page.bullets(plan.violations, word, 30)
    else:
        add_conclusion(page, answer.instance, answer, of_plant=True)
    if plan.HasField("promised_order"):
        _add_promise(page, plan)


def _add_promise(page: Page, plan: pb.PlantPlan) -> None:
    order, timeline = plan.promised_order, Timeline.of(plan.answer.instance)
    units = {item.id: item.quantity_unit.symbol for item in plan.answer.instance.items}
    amount = f"{order.quantity} {units.get(order.item, '')}".rstrip()
    subject = f"{order.order_id} ({amount} x {order.item})"
    if not order.HasField("due_time"):
        page.heading(f"No date can be promised for {subject}", "bold red")
        return
    due = timeline.tick_text(timeline.tick(order.due_time, "down"))
    proof = "proven earliest" if plan.proven_earliest else "an earlier date may be possible"
    page.heading(f"{subject} can be promised for {due} ({proof})", "bold green")


def _label(index: int, batch: Batch) -> str:
    return f"{index + 1} ({batch.load})" if batch.load else str(index + 1)


def _state(plan: pb.PlantPlan) -> str:
    return enum_words(pb.PlanState.Name(plan.state), "PLAN_STATE_")
