"""An answer as a web page or a picture."""

from pathlib import Path

from batchline.v1.instance_pb2 import Instance
from batchline_client.presentation.summary import Answer
from batchline_client.reports import page, picture
from batchline_client.reports.chart import Chart

__all__ = ["write_html", "write_svg"]


def write_html(path: Path, instance: Instance, answer: Answer) -> None:
    """Writes an interactive report as one file that needs no network."""
    page.write(path, Chart(instance, answer))


def write_svg(path: Path, instance: Instance, answer: Answer) -> None:
    """Writes a Gantt chart, or the diagnosis if there is no plan."""
    picture.write(path, Chart(instance, answer))
