"""The HTML report. Its scripts are modules, which an import map keeps inside the one file."""

import re
from base64 import b64encode
from functools import cache
from pathlib import Path

from batchline.v1.scheduler_service_pb2 import CompareResponse, SolveResponse
from batchline_files.presentation.comparison import ComparisonTable
from batchline_files.reports.chart import Chart
from batchline_files.reports.curves import plot_of
from batchline_files.reports.scene_data import data_of
from batchline_files.reports.templates import render

_ASSETS = Path(__file__).with_name("assets")
_RELATIVE_IMPORT = re.compile(r'from "\./(?:\w+/)?([\w-]+\.js)"')


def content(chart: Chart) -> bytes:
    answer = chart.answer
    results = answer.results if isinstance(answer, CompareResponse) else ()
    return render(
        "page.html.j2",
        chart,
        results=results,
        table=ComparisonTable(chart.instance, answer)
        if isinstance(answer, CompareResponse)
        else None,
        plot=plot_of(results),
        solved=isinstance(answer, SolveResponse | CompareResponse),
        data=data_of(chart) if chart.bars else None,
        modules=_modules(),
    )


@cache
def _modules() -> dict[str, str]:
    """By name. A data: address has no folder, so each module imports the others by name alone."""
    addresses = {}
    for script in sorted(_ASSETS.rglob("*.js")):
        source = _RELATIVE_IMPORT.sub(r'from "\1"', script.read_text(encoding="utf-8"))
        addresses[script.name] = (
            f"data:text/javascript;base64,{b64encode(source.encode()).decode()}"
        )
    return addresses
