"""The HTML report. Its scripts are modules, which an import map keeps inside the one file."""

import re
from base64 import b64encode
from itertools import cycle
from pathlib import Path

from plotly.offline import get_plotlyjs

from batchline.v1.scheduler_service_pb2 import CompareResponse, Comparison, SolveResponse
from batchline_files.presentation.comparison import ComparisonTable
from batchline_files.presentation.wording import contender_name
from batchline_files.reports.chart import Chart
from batchline_files.reports.drawing_data import data_of
from batchline_files.reports.templates import render

_ASSETS = Path(__file__).with_name("assets")
_SOLVER_COLOURS = ("#0b5cad", "#d9730d", "#1b7f4b", "#7a4bc2", "#0e8a96", "#b03a80", "#7a5c3a")
_RELATIVE_IMPORT = re.compile(r'from "\./(?:\w+/)?(\w+\.js)"')


def content(chart: Chart) -> bytes:
    answer = chart.answer
    results = answer.results if isinstance(answer, CompareResponse) else ()
    curves = [
        _curve(result, colour)
        for result, colour in zip(results, cycle(_SOLVER_COLOURS))
        if result.progress
    ]
    return render(
        "page.html.j2",
        chart,
        results=results,
        table=ComparisonTable(chart.instance, answer)
        if isinstance(answer, CompareResponse)
        else None,
        curves=curves,
        solved=isinstance(answer, SolveResponse | CompareResponse),
        data=data_of(chart) | {"curves": curves} if chart.bars else None,
        plotly=get_plotlyjs() if chart.bars else "",
        modules={script.name: _address(script) for script in sorted(_ASSETS.rglob("*.js"))},
    )


def _address(script: Path) -> str:
    """A data: address has no folder, so each module imports the others by name alone."""
    source = _RELATIVE_IMPORT.sub(r'from "\1"', script.read_text(encoding="utf-8"))
    return f"data:text/javascript;base64,{b64encode(source.encode()).decode()}"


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
