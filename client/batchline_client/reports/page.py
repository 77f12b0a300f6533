"""The HTML report. The scripts in assets/ draw its charts from the data gathered here."""

from itertools import cycle
from pathlib import Path

from plotly.offline import get_plotlyjs

from batchline.v1.scheduler_service_pb2 import CompareResponse, Comparison, SolveResponse
from batchline_client.presentation.rulers import rulers
from batchline_client.presentation.wording import contender_name
from batchline_client.reports.chart import INK, Bar, Chart, Panel
from batchline_client.reports.templates import render_to

_SOLVER_COLOURS = ("#0b5cad", "#d9730d", "#1b7f4b", "#7a4bc2", "#0e8a96", "#b03a80", "#7a5c3a")


def write(path: Path, chart: Chart) -> None:
    answer = chart.answer
    results = answer.results if isinstance(answer, CompareResponse) else ()
    curves = [
        _curve(result, colour)
        for result, colour in zip(results, cycle(_SOLVER_COLOURS))
        if result.progress
    ]
    render_to(
        path,
        "page.html.j2",
        chart,
        results=results,
        curves=curves,
        solved=isinstance(answer, SolveResponse | CompareResponse),
        data=_gantt(chart) | {"curves": curves} if chart.bars else None,
        plotly=get_plotlyjs() if chart.bars else "",
    )


def _gantt(chart: Chart) -> dict[str, object]:
    timeline = chart.timeline
    return {
        "ink": INK,
        "span": chart.span,
        "now": chart.now,
        "rulers": [ruler._asdict() for ruler in rulers(timeline, *chart.span)],
        "lanes": [lane._asdict() for lane in chart.lanes],
        "orders": [
            {
                "id": order.id,
                "item": order.item,
                "quantity": order.quantity,
                "release": timeline.field_tick(order, "release", "up"),
            }
            for order in chart.instance.orders
        ],
        "panels": [_panel(chart, panel) for panel in chart.panels if panel.bars],
    }


def _panel(chart: Chart, panel: Panel) -> dict[str, object]:
    at, took = chart.timeline.tick_text, chart.timeline.duration_text
    return {
        "name": panel.name,
        "bars": [_bar(chart, bar) for bar in panel.bars],
        "closed": [
            {"lane": chart.lane_of[report.machine], "start": window.start, "end": window.end}
            for report in panel.outcome.machines
            for window in report.closed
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


def _bar(chart: Chart, bar: Bar) -> dict[str, object]:
    at, took, batch = chart.timeline.tick_text, chart.timeline.duration_text, bar.batch
    return {
        "lane": bar.lane,
        "start": batch.start,
        "end": batch.end,
        "setup": batch.setup,
        "when": [at(batch.start), at(batch.end), took(batch.end - batch.start), took(batch.setup)],
        "recipe": bar.recipe,
        "colour": chart.colours[bar.recipe],
        "load": bar.load,
        "lots": [[lot.order, lot.step, lot.quantity] for lot in batch.lots],
        "fixed": bar.fixed,
        "troubles": bar.troubles,
        "labels": bar.labels,
    }


def _curve(result: Comparison, colour: str) -> dict[str, object]:
    points = result.progress
    return {
        "name": contender_name(result.contender),
        "colour": colour,
        "seconds": [point.elapsed.ToTimedelta().total_seconds() for point in points],
        "objective": [point.objective if point.HasField("objective") else None for point in points],
        # A bound of 0 says nothing, and would flatten the rest of the plot.
        "bound": [point.lower_bound or None for point in points],
    }
