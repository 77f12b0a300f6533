"""What a Gantt chart shows, whichever way it is drawn."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import cycle
from typing import NamedTuple

from batchline.v1.instance_pb2 import Instance, Step
from batchline.v1.report_pb2 import OrderReport
from batchline.v1.schedule_pb2 import Batch, Lot
from batchline.v1.scheduler_service_pb2 import CompareResponse, EvaluateResponse
from batchline_client.presentation.summary import Answer, Outcome
from batchline_client.presentation.wording import contender_name
from batchline_client.ticks import Timeline

# Light enough for dark labels. None is red, which is kept for trouble.
_RECIPE_COLOURS = (
    *("#7db4e6", "#f5b963", "#7fcca0", "#b9a0e3", "#e3d55f"),
    *("#68cbd3", "#eba5cd", "#c7a584", "#b1cf6b", "#9ba7f0"),
)
INK = {
    "text": "#1c2733",
    "faint": "#5d6b7a",
    "grid": "#dde3e9",
    "rule": "#b8c2cc",
    "edge": "#6f7c8a",
    "closed": "#e9ecf0",
    "setup": "#7b8794",
    "trouble": "#c62828",
    "picked": "#0b5cad",
}
_TIMES = "\N{MULTIPLICATION SIGN}"


class Lane(NamedTuple):
    machine: str
    stage: str
    capacity: int


class Bar(NamedTuple):
    batch: Batch
    lane: int
    recipe: str
    load: int  # the capacity taken
    fixed: bool
    troubles: list[str]  # the rules it breaks, and the orders it ends late
    labels: list[str]  # the longest first; the first that fits is drawn


@dataclass(frozen=True)
class Panel:
    """One plan. A comparison has several."""

    name: str  # empty unless there are several
    outcome: Outcome
    bars: list[Bar]

    @cached_property
    def dues(self) -> dict[int, list[OrderReport]]:
        orders = defaultdict(list)
        for report in self.outcome.orders:
            orders[report.due].append(report)
        return dict(orders)


class Chart:
    def __init__(self, instance: Instance, answer: Answer) -> None:
        self.instance = instance
        self.answer = answer
        self.title = instance.name or "Production plan"
        checked = isinstance(answer, EvaluateResponse)
        self.trouble_name = "Late or breaks a rule" if checked else "Late"
        self.timeline = Timeline.of(instance)
        self.now = self.timeline.field_tick(instance, "now", "up")
        self.lanes = [
            Lane(machine.id, stage.id, machine.capacity)
            for stage in instance.stages
            for machine in stage.machines
        ]
        self.lane_of = {lane.machine: index for index, lane in enumerate(self.lanes)}
        items = {item.id: item for item in instance.items}
        self.item_of = {order.id: items[order.item] for order in instance.orders}
        self._fixed = {
            (batch.machine, self.timeline.field_tick(batch, "start", "up"))
            for batch in instance.fixed_batches
        }
        if isinstance(answer, CompareResponse):
            self.panels = [
                self._panel(contender_name(result.contender), result.response)
                for result in answer.results
            ]
        else:
            self.panels = [self._panel("", answer)]
        self.bars = [bar for panel in self.panels for bar in panel.bars]
        recipes = sorted({bar.recipe for bar in self.bars})
        self.colours = dict(zip(recipes, cycle(_RECIPE_COLOURS)))

    @property
    def legend(self) -> dict[str, str]:
        """The recipes and their colours, unless there are so many that colours repeat."""
        return self.colours if len(self.colours) <= len(_RECIPE_COLOURS) else {}

    @cached_property
    def span(self) -> tuple[float, float]:
        """The ticks shown: all batches, and the due dates not so far off as to squeeze them."""
        first = min(bar.batch.start - bar.batch.setup for bar in self.bars)
        last = max(bar.batch.end for bar in self.bars)
        reach = (last - first) / 2
        dues = (due for panel in self.panels for due in panel.dues)
        ticks = [first, last, *(due for due in dues if first - reach <= due <= last + reach)]
        margin = max(1, max(ticks) - min(ticks)) / 60
        return min(ticks) - margin, max(ticks) + margin

    def step_of(self, lot: Lot) -> Step:
        return self.item_of[lot.order].route[lot.step]

    def _panel(self, name: str, outcome: Outcome) -> Panel:
        troubles = self._troubles(outcome)
        batches = enumerate(outcome.schedule.batches)
        return Panel(name, outcome, [self._bar(batch, troubles[index]) for index, batch in batches])

    def _troubles(self, outcome: Outcome) -> defaultdict[int, list[str]]:
        troubles = defaultdict(list)
        if isinstance(outcome, EvaluateResponse):
            for violation in outcome.violations:
                if violation.HasField("batch"):
                    troubles[violation.batch].append(violation.message)
        dues = {report.order: report.due for report in outcome.orders if report.lateness}
        for index, batch in enumerate(outcome.schedule.batches):
            for lot in batch.lots:
                is_last = lot.step == len(self.item_of[lot.order].route) - 1
                if is_last and batch.end > dues.get(lot.order, batch.end):
                    delay = self.timeline.duration_text(batch.end - dues[lot.order])
                    troubles[index].append(f"Ends {delay} after {lot.order} is due.")
        return troubles

    def _bar(self, batch: Batch, troubles: list[str]) -> Bar:
        first = batch.lots[0]
        return Bar(
            batch=batch,
            lane=self.lane_of[batch.machine],
            recipe=self.step_of(first).recipe or self.item_of[first.order].id,
            load=sum(lot.quantity * (self.item_of[lot.order].size or 1) for lot in batch.lots),
            fixed=(batch.machine, batch.start) in self._fixed,
            troubles=troubles,
            labels=self._labels(batch),
        )

    def _labels(self, batch: Batch) -> list[str]:
        parts = f"{_TIMES}{sum(lot.quantity for lot in batch.lots)}"
        if len(self.item_of) == 1:
            return [parts]
        first, *others = batch.lots
        return [
            ", ".join(f"{lot.order} {_TIMES}{lot.quantity}" for lot in batch.lots),
            f"{first.order} +{len(others)}" if others else first.order,
            parts,
        ]
