"""Several solvers' answers on a page."""

from typing import TYPE_CHECKING

from batchline.ticks import Timeline
from batchline.v1.instance_pb2 import Instance
from batchline.v1.scheduler_service_pb2 import CompareResponse
from batchline_client.terminal.gantt import draw_gantt
from batchline_client.terminal.page import Page
from batchline_client.terminal.plans import add_diagnosis
from batchline_files.presentation.comparison import ComparisonTable
from batchline_files.presentation.wording import contender_name

if TYPE_CHECKING:
    from batchline_files.studies.tables import Tables


def add_comparison(page: Page, instance: Instance, comparison: CompareResponse) -> None:
    """The best plan, or why there is none, and then the table of solvers."""
    table = ComparisonTable(instance, comparison)
    if table.winners:
        best, tie = table.winners[0], ", in a tie" if len(table.winners) > 1 else ""
        title = f"Best plan ({contender_name(best.contender)}{tie})"
        draw_gantt(page, title, instance, best.response)
    elif comparison.results:
        fullest = max(comparison.results, key=lambda result: result.response.diagnosis.ByteSize())
        add_diagnosis(page, Timeline.of(instance), fullest.response)

    if lines := [*table.remarks, *table.legend]:
        page.heading("Notes")
        page.bullets(lines, str, len(lines))
    page.heading(f"{instance.name}: comparison" if instance.name else "Comparison")
    words, numbers = table.headers[: table.TEXT_COLUMNS], table.headers[table.TEXT_COLUMNS :]
    rows = table.rows
    page.table([*words, *(f">{header}" for header in numbers)], rows, list, len(rows))
    if table.decision:
        page.line(f"  {table.decision}", "bold")


def add_study(page: Page, tables: "Tables") -> None:
    for table in tables:
        page.heading(table.title)
        first, *figures = table.headers
        page.table([first, *(f">{header}" for header in figures)], table.rows, list, 30)
        page.line(f"  {table.remark}", "dim")
    if failures := tables.failures:
        page.heading("Failed runs", "bold red")
        page.bullets(failures, str, 10)
    page.heading(tables.scope)
    page.facts(tables.study.setting.items())
