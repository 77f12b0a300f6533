"""Several solvers' answers on a page."""

from batchline.ticks import Timeline
from batchline.v1.instance_pb2 import Instance
from batchline.v1.scheduler_service_pb2 import CompareResponse, Comparison
from batchline_client.terminal.gantt import draw_gantt
from batchline_client.terminal.page import Page
from batchline_client.terminal.plans import add_diagnosis
from batchline_files.presentation.wording import (
    contender_name,
    number,
    seconds,
    status_words,
    why_stopped,
)


def add_comparison(page: Page, instance: Instance, comparison: CompareResponse) -> None:
    timeline, results = Timeline.of(instance), comparison.results
    planned = [result for result in results if result.response.HasField("schedule")]
    if planned:
        best = min(planned, key=lambda result: result.distance_from_best)
        draw_gantt(page, f"Best plan ({contender_name(best.contender)})", instance, best.response)
    elif results:
        fullest = max(results, key=lambda result: result.response.diagnosis.ByteSize())
        add_diagnosis(page, timeline, fullest.response)

    # Lateness may outrank the objective, which alone would then make the best plan look worse.
    any_late = any(result.response.metrics.tardiness for result in results)
    headers = ["Solver", "Status", ">Objective", ">Bound", ">Gap", ">From best", ">Time"]
    page.heading(f"{instance.name}: comparison" if instance.name else "Comparison")
    page.table(
        [*headers, ">Tardiness"] if any_late else headers,
        results,
        lambda result: _cells(result)[: len(headers) + any_late],
        len(results),
    )
    for result in results:
        if reason := why_stopped(result.response):
            page.line(f"  {contender_name(result.contender)}: {reason}", "dim")


def _cells(result: Comparison) -> list[str]:
    answer = result.response
    name = contender_name(result.contender)
    status, time = status_words(answer), seconds(answer.solve_time)
    if not answer.HasField("schedule"):
        return [name, status, "", "", "", "", time, ""]
    return [
        name,
        status,
        number(answer.metrics.objective),
        number(answer.lower_bound),
        f"{result.gap:.1%}",
        f"+{result.distance_from_best:.1%}" if result.distance_from_best else "best",
        time,
        number(answer.metrics.tardiness),
    ]
