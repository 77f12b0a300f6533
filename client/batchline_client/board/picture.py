"""The large part of what the page shows: the chart, the orders, and the plant's names."""

from collections import Counter

from batchline.v1.instance_pb2 import Instance, Order
from batchline.v1.report_pb2 import OrderReport
from batchline.v1.schedule_pb2 import Batch
from batchline_client.board.plant_edits import has_calendar
from batchline_client.board.verdicts import Judgement
from batchline_client.board.version import Version
from batchline_client.board.workspace import Data
from batchline_files.presentation.loads import Loads
from batchline_files.reports import chart_data
from batchline_files.reports.colours import recipe_colours


def chart_of(judgement: Judgement) -> Data | None:
    chart = judgement.outcome and chart_data(judgement.instance, judgement.outcome)
    if chart:
        colours = _steady_colours(judgement.instance)
        chart["colours"] = [(recipe, colours[recipe]) for recipe, _ in chart["colours"]]
    return chart


def _steady_colours(instance: Instance) -> dict[str, str]:
    """From the plant alone, so that no recipe changes colour from one plan to the next."""
    lengths = Counter[str]()
    for item in instance.items:
        for step in item.route:
            lengths[step.recipe or item.id] += step.duration
    longest_first = (recipe for recipe, _ in lengths.most_common())
    return dict(zip(longest_first, recipe_colours(), strict=False))


def picture_of(version: Version, judgement: Judgement) -> Data:
    instance = version.whole_instance()
    loads = Loads(instance)
    return {
        "revision": judgement.revision,
        "chart": chart_of(judgement),
        "orders": _orders(version, judgement, instance, loads),
        "items": [item.id for item in instance.items],
        "machines": list(loads.machines),
        "shiftMachines": [name for name, each in loads.machines.items() if has_calendar(each)],
        "crews": [
            {"id": resource.id, "usual": resource.supplies[0].quantity}
            for resource in instance.resources
            if resource.supplies and has_calendar(resource.supplies[0])
        ],
        "margin": version.timeline.duration_text(instance.margin) if instance.margin else "",
    }


def _orders(version: Version, judgement: Judgement, instance: Instance, loads: Loads) -> list[Data]:
    outcome, timeline = judgement.outcome, version.timeline
    reports = {report.order: report for report in outcome.orders} if outcome else {}
    batches = outcome.schedule.batches if outcome else []
    loosest_first = sorted((b for b in batches if b.HasField("slack")), key=lambda b: -b.slack)
    tightest = {lot.order: batch for batch in loosest_first for lot in batch.lots}

    def length(ticks: int) -> str:
        return timeline.duration_text(ticks) if ticks else ""

    def risk(batch: Batch) -> str:
        limit = f"may overrun by {length(batch.slack)}" if batch.slack else "must not overrun"
        return f"Its load on {batch.machine} at {version.when(batch.start)} {limit}."

    def line(order: Order) -> Data:
        report, batch = reports.get(order.id, OrderReport()), tightest.get(order.id)
        reason = report.late_reason.message
        if order.id not in version.orders:
            reason = "Left out, so that the rest could be planned. The plan's notes say why."
        return {
            "id": order.id,
            "item": order.item,
            "quantity": loads.quantity_text(order.id, order.quantity),
            "fields": sorted(order.custom_fields.items()),
            "due": timeline.field_tick(order, "due", "down"),
            "priority": order.priority if order.HasField("priority") else 1,
            "allowLate": order.allow_late,
            "end": report.completion if report.order else None,
            "finished": bool(report.order) and report.completion <= version.now,
            "late": length(report.lateness),
            "short": length(report.shortfall),
            "reason": reason,
            "slack": batch.slack if batch else None,
            "tightest": risk(batch) if batch else "",
        }

    return [line(order) for order in instance.orders]
