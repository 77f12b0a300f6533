"""One plan on a page: the detail first and the verdict last, where the eye lands."""

from collections.abc import Callable

from batchline.ticks import Timeline
from batchline.v1.instance_pb2 import Instance
from batchline.v1.report_pb2 import (
    Delay,
    MachineReport,
    OrderReport,
    ResourceReport,
    StorageReport,
    Violation,
)
from batchline.v1.schedule_pb2 import Batch
from batchline.v1.scheduler_service_pb2 import STATUS_INFEASIBLE, EvaluateResponse, SolveResponse
from batchline_client.terminal.gantt import draw_gantt
from batchline_client.terminal.page import Page
from batchline_files.presentation.loads import Loads
from batchline_files.presentation.metrics import objective_terms
from batchline_files.presentation.provenance import provenance
from batchline_files.presentation.summary import (
    Outcome,
    blocked_time,
    bottleneck_of,
    chance_text,
    figures,
    scores,
    verdict,
)
from batchline_files.presentation.wording import most_supply, number, room_text


def add_answer(page: Page, instance: Instance, answer: SolveResponse) -> None:
    _add_detail(page, instance, answer)
    add_conclusion(page, instance, answer)


def add_evaluation(
    page: Page, instance: Instance, answer: EvaluateResponse, place_of: Callable[[str], str | None]
) -> None:
    """`place_of` finds a batch's row in the user's file."""

    def word(violation: Violation) -> str:
        if not violation.HasField("batch"):
            return violation.message
        path = f"schedule.batches[{violation.batch}]"
        return f"{violation.message} ({place_of(path) or path})"

    _add_detail(page, instance, answer)
    _add_summary(page, instance, answer)
    if answer.violations:
        page.heading("Rules broken", "bold red")
        page.bullets(answer.violations, word, 50)


def add_validation(page: Page, answer: SolveResponse) -> None:
    add_notes(page, answer)
    page.heading("The input is valid.", "bold green")


def _add_detail(page: Page, instance: Instance, answer: Outcome) -> None:
    if answer.schedule.batches:
        timeline, loads = Timeline.of(instance), Loads(instance)
        _add_batches(page, timeline, loads, answer)
        _add_orders(page, timeline, loads, answer)
        _add_machines(page, answer)
        _add_resources(page, answer)
        _add_storage(page, instance, answer)
        if answer.energy.cheaper_hours:
            page.heading("Cheaper hours")
            page.bullets(answer.energy.cheaper_hours, lambda finding: finding.message, 5)
        add_chart(page, instance, answer)


def add_chart(page: Page, instance: Instance, answer: Outcome) -> None:
    timeline = Timeline.of(instance)
    draw_gantt(page, "Plan", instance, answer)
    _add_late_orders(page, timeline, answer)


def add_conclusion(
    page: Page, instance: Instance, answer: SolveResponse, *, of_plant: bool = False
) -> None:
    """A plant's commands have other flags to advise."""
    if answer.concessions:
        page.heading("Given up to get a plan", "bold red")
        page.bullets(answer.concessions, lambda concession: concession.message, 20)
    add_notes(page, answer)
    _add_summary(page, instance, answer)
    if answer.status == STATUS_INFEASIBLE or answer.diagnosis.findings:
        advice = "replan without --strict" if of_plant else "use --best-effort"
        page.line(f"  For something to run all the same, {advice}. Concessions are listed.")
    add_diagnosis(page, Timeline.of(instance), answer, "" if of_plant else ", or with --allow-late")


def add_findings(page: Page, answer: SolveResponse) -> None:
    if answer.diagnosis.findings:
        page.heading("Why")
        page.bullets(answer.diagnosis.findings, lambda finding: finding.message, 10)


def add_diagnosis(page: Page, timeline: Timeline, answer: SolveResponse, way_on: str = "") -> None:
    def cells(delay: Delay) -> list[str]:
        return [delay.order, timeline.duration_text(delay.delay), timeline.tick_text(delay.due)]

    add_findings(page, answer)
    if answer.diagnosis.delays:
        page.heading(f"A plan exists with these due dates{way_on}")
        page.table(["Order", ">Later by", "New due date"], answer.diagnosis.delays, cells, 20)


def add_notes(page: Page, answer: SolveResponse) -> None:
    if answer.notes:
        page.heading("Notes")
        page.bullets(answer.notes, str, 10)


def _add_batches(page: Page, timeline: Timeline, loads: Loads, answer: Outcome) -> None:
    def cells(batch: Batch) -> list[str]:
        times = map(timeline.tick_text, (batch.start, batch.end))
        slack = timeline.duration_text(batch.slack) if batch.HasField("slack") else ""
        return [batch.machine, *times, slack, loads.contents_text(batch)]

    page.heading("Batches")
    in_time_order = sorted(answer.schedule.batches, key=lambda batch: batch.start)
    page.table(["Machine", ">Start", ">End", ">Slack", "Load"], in_time_order, cells, 20)


def _add_orders(page: Page, timeline: Timeline, loads: Loads, answer: Outcome) -> None:
    names = loads.field_names

    def cells(report: OrderReport) -> list[str]:
        due = timeline.tick_text(report.due) if loads.is_dated(report.order) else ""
        times = *map(timeline.tick_text, (report.start, report.completion)), due
        own = loads.orders[report.order].custom_fields
        fields = ", ".join(own[name] for name in names if own.get(name))
        chance = [chance_text(report)] if has_chances else []
        return [report.order, *times, *chance, fields][: len(headers)]

    has_chances = any(report.HasField("on_time_percent") for report in answer.orders)
    headers = ["Order", ">Start", ">End", ">Due", *([">On time"] if has_chances else [])]
    if names:
        headers.append(names[0] if len(names) == 1 and names[0].isalnum() else "Own fields")
    page.heading("Orders")
    page.table(headers, sorted(answer.orders, key=lambda order: order.start), cells, 10)


def _add_machines(page: Page, answer: Outcome) -> None:
    busiest = bottleneck_of(answer)

    def cells(report: MachineReport) -> list[str]:
        fill = f"{report.fill:.0%}" if report.batches else ""
        is_busiest = report.stage == busiest.stage and busiest.machine in ("", report.machine)
        stage = report.stage + (" (bottleneck)" if is_busiest else "")
        return [report.machine, number(report.batches), f"{report.utilisation:.0%}", fill, stage]

    page.heading("Machines")
    page.table(["Machine", ">Batches", ">In use", ">Fill", "Stage"], answer.machines, cells, 20)


def _add_resources(page: Page, answer: Outcome) -> None:
    def cells(report: ResourceReport) -> list[str]:
        peak = f"{number(report.peak)} of {number(most_supply(report))}"
        mark = " (bottleneck)" if report.resource == bottleneck_of(answer).resource else ""
        return [report.resource, f"{report.utilisation:.0%}", peak + mark]

    if answer.resources:
        page.heading("Resources")
        busiest_first = sorted(answer.resources, key=lambda report: -report.utilisation)
        page.table(["Resource", ">In use", "Peak"], busiest_first, cells, 10)


def _add_storage(page: Page, instance: Instance, answer: Outcome) -> None:
    stages, timeline = {stage.id: stage for stage in instance.stages}, Timeline.of(instance)

    def cells(report: StorageReport) -> list[str]:
        stage = stages[report.stage]
        blocked = sum(blocked_time(each) for each in answer.machines if each.stage == stage.id)
        peak = room_text(report.peak, stage.storage, stage.capacity_unit)
        return [stage.id, timeline.duration_text(blocked), peak]

    if answer.storage:
        page.heading("Storage")
        page.table(["After stage", ">Machines blocked", "Peak"], answer.storage, cells, 10)


def _add_late_orders(page: Page, timeline: Timeline, answer: Outcome) -> None:
    def cells(order: OrderReport) -> list[str]:
        return [order.order, timeline.duration_text(order.lateness), order.late_reason.message]

    late = [order for order in answer.orders if order.lateness]
    if late:
        page.heading("Late orders")
        late.sort(key=lambda order: -order.lateness)
        page.table(["Order", ">Late by", "Why"], late, cells, 10)


def _add_summary(page: Page, instance: Instance, answer: Outcome) -> None:
    text, good = verdict(answer)
    name = f"{instance.name}: " if instance.name else ""
    how = f" ({provenance(answer)})" if isinstance(answer, SolveResponse) else ""
    page.heading(f"{name}{text}{how}", "bold green" if good else "bold red")
    if not answer.schedule.batches:
        return
    timeline = Timeline.of(instance)
    facts = [
        (figure.label, f"{figure.value} ({figure.detail})" if figure.detail else figure.value)
        for figure in (*figures(instance, answer), *scores(instance, answer))
    ]
    facts.append(("Objective counts", objective_terms(instance, answer.metrics)))
    if timeline.has_clock:
        facts.append(("Times are in", str(timeline.zone)))
    page.facts(facts)
