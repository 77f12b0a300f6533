"""An answer as a web page or a picture.

The writers load their libraries on first use, as the terminal output shares `summary` and `axis`.
"""

from pathlib import Path

from batchline.v1.instance_pb2 import Instance
from batchline_client.reports.chart import Answer, Chart

__all__ = ["write_html", "write_svg"]


def write_html(path: Path, instance: Instance, answer: Answer) -> None:
    """Writes an interactive report as one file that needs no network."""
    from batchline_client.reports import page

    page.write(path, Chart(instance, answer))


def write_svg(path: Path, instance: Instance, answer: Answer) -> None:
    """Writes a Gantt chart, or the diagnosis if there is no plan."""
    from batchline_client.reports import picture

    picture.write(path, Chart(instance, answer))
