"""A chart as plain data, ready for JSON: all that the modules in assets/chart draw from.

Times are ticks, and every date, length and amount also comes as text, so that the browser needs no
clock, unit or rule of its own.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from batchline_files.presentation.handovers import Handover, LotIndex, handovers
from batchline_files.presentation.rulers import rulers
from batchline_files.reports.chart import Bar, Chart, Panel, steps_of
from batchline_files.reports.colours import INK

Data = dict[str, Any]
_Speller = Callable[[int], str]


def data_of(chart: Chart) -> Data:
    timeline = chart.timeline
    return {
        "ink": INK,
        "span": chart.span,
        "now": chart.now,
        "rulers": [ruler._asdict() for ruler in rulers(timeline, *chart.span)],
        "lanes": [lane._asdict() for lane in chart.lanes],
        "colours": list(chart.colours.items()),
        "orders": [
            {
                "id": order.id,
                "item": order.item,
                "quantity": chart.loads.quantity_text(order.id, order.quantity),
                "release": timeline.field_tick(order, "release", "up"),
                "fields": sorted(order.custom_fields.items()),
            }
            for order in chart.instance.orders
        ],
        "panels": [_panel(chart, panel) for panel in chart.panels if panel.bars],
    }


def _panel(chart: Chart, panel: Panel) -> Data:
    # Batches share their times and lengths, and spelling these is much of the work.
    at, took = cache(chart.timeline.tick_text), cache(chart.timeline.duration_text)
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
        "bars": [_bar(chart, bar, index, onward, at, took) for index, bar in enumerate(panel.bars)],
        "closed": windows("closed"),
        "downtime": windows("downtime"),
        "resources": [
            {"id": report.resource, "levels": [s._asdict() for s in steps_of(report, chart.span)]}
            for report in panel.resources
        ],
        "dues": [
            {
                "tick": due,
                "when": at(due),
                "orders": [
                    {
                        "id": report.order,
                        "late": took(report.lateness) if report.lateness else "",
                        "reason": report.late_reason.message,
                    }
                    for report in reports
                ],
            }
            for due, reports in panel.dues.items()
        ],
    }


def _bar(
    chart: Chart,
    bar: Bar,
    index: int,
    onward: dict[LotIndex, list[Handover]],
    at: _Speller,
    took: _Speller,
) -> Data:
    batch, load = bar.batch, bar.load
    start, end, setup, slack = batch.start, batch.end, batch.setup, batch.slack
    return {
        "lane": bar.lane,
        "start": start,
        "end": end,
        "setup": setup,
        "slack": slack if batch.HasField("slack") else None,
        "text": {
            "start": at(start),
            "end": at(end),
            "length": took(end - start),
            "setup": took(setup),
            "slack": took(slack),
            "load": load.shares,
            "needs": load.needs,
        },
        "recipe": load.recipe,
        "fill": round(load.fill, 4),
        "lots": [
            {
                "order": lot.order,
                "step": lot.step + 1,
                "quantity": chart.loads.quantity_text(lot.order, lot.quantity),
                "next": [handover.batch for handover in onward[index, number]],
            }
            for number, lot in enumerate(batch.lots)
        ],
        "fixed": bar.fixed,
        "troubles": bar.troubles,
        "labels": bar.labels,
    }
