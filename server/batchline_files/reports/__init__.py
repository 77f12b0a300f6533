"""An answer as a web page or a picture. Their libraries load on first use: the board needs none."""

from pathlib import Path
from typing import Any

from batchline.v1.instance_pb2 import Instance
from batchline_files.presentation.summary import Answer
from batchline_files.reports.chart import Chart
from batchline_files.reports.scene_data import data_of

__all__ = ["CHART_MODULES", "html_bytes", "plan_data", "svg_bytes"]

# The JavaScript modules that draw `plan_data`, for the report and the board alike.
CHART_MODULES = Path(__file__).with_name("assets") / "chart"


def plan_data(instance: Instance, answer: Answer) -> dict[str, Any] | None:
    """All that the chart shows, ready for JSON. None if the answer has no batch."""
    chart = Chart(instance, answer)
    return data_of(chart) if chart.bars else None


def html_bytes(instance: Instance, answer: Answer) -> bytes:
    """An interactive report as one file that needs no network."""
    from batchline_files.reports import page

    return page.content(Chart(instance, answer))


def svg_bytes(instance: Instance, answer: Answer) -> bytes:
    """A Gantt chart, or the diagnosis if there is no plan."""
    from batchline_files.reports import picture

    return picture.content(Chart(instance, answer))
