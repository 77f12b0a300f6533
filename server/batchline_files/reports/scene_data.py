"""A chart as plain data, ready for JSON: all that assets/chart/scene.js draws a plan from.

Times are ticks. Amounts come as text, so that the browser needs no unit or rule of its own.
"""

from typing import Any

from batchline.ticks import MILLISECOND
from batchline_files.presentation.handovers import Handover, LotIndex, handovers
from batchline_files.reports.chart import Bar, Chart, Panel
from batchline_files.reports.gauges import Level

Data = dict[str, Any]


def data_of(chart: Chart) -> Data:
    timeline, scale = chart.timeline, chart.timeline.scale
    clock = {
        "origin": scale.origin / MILLISECOND,
        "unit": scale.unit / MILLISECOND,
        "zone": str(scale.zone),
    }
    return {
        "clock": clock if timeline.has_clock else None,
        "span": chart.span,
        "now": chart.now,
        "lanes": [lane._asdict() for lane in chart.lanes],
        "colours": list(chart.colours.items()),
        "orders": [
            {
                "id": order.id,
                "item": order.item,
                "quantity": chart.loads.quantity_text(order.id, order.quantity),
                "release": timeline.field_tick(order, "release", "up"),
                "fields": sorted(order.custom_fields.items()),
                "inputs": [{"order": each.order, "step": each.step} for each in order.inputs],
            }
            for order in chart.instance.orders
        ],
        "panels": [_panel(chart, panel) for panel in chart.panels if panel.bars],
    }


def _panel(chart: Chart, panel: Panel) -> Data:
    outcome = panel.outcome
    onward = handovers(chart.instance, outcome.schedule.batches)

    def windows(field: str) -> list[Data]:
        return [
            {"lane": chart.lane_of[report.machine], "start": window.start, "end": window.end}
            for report in outcome.machines
            for window in getattr(report, field)
        ]

    return {
        "name": panel.name,
        "bars": [_bar(chart, bar, index, onward) for index, bar in enumerate(panel.bars)],
        "closed": windows("closed"),
        "downtime": windows("downtime"),
        "paused": windows("paused"),
        "blocked": windows("blocked"),
        "gauges": [
            {"name": name, "kind": kind, "levels": list(map(_level, levels))}
            for name, kind, levels in chart.gauges[panel]
        ],
        "dues": [
            {
                "tick": due,
                "orders": [
                    {"id": each.order, "late": each.lateness, "reason": each.late_reason.message}
                    for each in reports
                ],
            }
            for due, reports in panel.dues.items()
        ],
    }


def _level(level: Level) -> Data:
    usual = Level._field_defaults
    return {name: value for name, value in level._asdict().items() if value != usual.get(name)}


def _bar(chart: Chart, bar: Bar, index: int, onward: dict[LotIndex, list[Handover]]) -> Data:
    """Bars are most of the data, so their lots are lists and their empty fields are left out."""
    batch, load = bar.batch, bar.load
    lots = [
        (
            lot.order,
            lot.step,
            chart.loads.quantity_text(lot.order, lot.quantity),
            [handover.batch for handover in onward[index, number]],
        )
        for number, lot in enumerate(batch.lots)
    ]
    rare = {"setup": batch.setup, "needs": load.needs, "fixed": bar.fixed, "troubles": bar.troubles}
    return {
        "lane": bar.lane,
        "start": batch.start,
        "end": batch.end,
        "recipe": load.recipe,
        "fill": round(load.fill, 4),
        "shares": load.shares,
        "lots": lots,
        "labels": bar.labels,
        **({"slack": batch.slack} if batch.HasField("slack") else {}),
        **{name: value for name, value in rare.items() if value},
    }
