"""What a Gantt chart shows, whichever way it is drawn."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from batchline.ticks import Timeline
from batchline.v1.instance_pb2 import Instance, Order
from batchline.v1.report_pb2 import OrderReport
from batchline.v1.schedule_pb2 import Batch
from batchline.v1.scheduler_service_pb2 import CompareResponse, EvaluateResponse
from batchline_files.presentation.loads import Load, Loads
from batchline_files.presentation.summary import Answer, Outcome
from batchline_files.presentation.wording import contender_name
from batchline_files.reports.colours import recipe_colours
from batchline_files.reports.gauges import Gauge, gauges_of

_FARTHEST_NOW = 10  # in lengths of the plan; from farther off, it would squeeze the batches away
_TIMES = "\N{MULTIPLICATION SIGN}"


class Lane(NamedTuple):
    machine: str
    stage: str


class Bar(NamedTuple):
    batch: Batch
    lane: int
    load: Load
    fixed: bool
    troubles: list[str]  # the rules it breaks, and the orders it ends late
    labels: list[str]  # the longest first; the first that fits is drawn


@dataclass(frozen=True, eq=False)
class Panel:
    """One plan. A comparison has several."""

    name: str  # empty unless there are several
    outcome: Outcome
    bars: list[Bar]
    dues: dict[int, list[OrderReport]]  # by tick; an input may have no due date


class Chart:
    def __init__(self, instance: Instance, answer: Answer) -> None:
        self.instance = instance
        self.answer = answer
        self.title = instance.name or "Production plan"
        checked = isinstance(answer, EvaluateResponse)
        self.trouble_name = "Late or breaks a rule" if checked else "Late"
        self.timeline = Timeline.of(instance)
        has_now = instance.WhichOneof("now_at") or instance.clock.HasField("origin")
        self.now = self.timeline.field_tick(instance, "now", "up") if has_now else None
        self.lanes = [
            Lane(machine.id, stage.id) for stage in instance.stages for machine in stage.machines
        ]
        self.lane_of = {lane.machine: index for index, lane in enumerate(self.lanes)}
        self.loads = Loads(instance)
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
        self.colours = _colours(self.bars)

    def has(self, windows: str) -> bool:
        """Whether some machine has time of this kind, such as "downtime"."""
        return any(getattr(m, windows) for panel in self.panels for m in panel.outcome.machines)

    @cached_property
    def gauges(self) -> dict[Panel, list[Gauge]]:
        return {
            panel: list(gauges_of(self.instance, panel.outcome, self.span)) if panel.bars else []
            for panel in self.panels
        }

    @cached_property
    def gauge_kinds(self) -> set[str]:
        return {gauge.kind for gauges in self.gauges.values() for gauge in gauges}

    @cached_property
    def links(self) -> dict[Panel, list[tuple[Bar, Bar]]]:
        """For each input: the bar that ends it, and the first that needs it."""
        fed = [order for order in self.instance.orders if order.inputs]
        return {panel: _links(fed, panel.bars) if fed else [] for panel in self.panels}

    @cached_property
    def span(self) -> tuple[float, float]:
        """The ticks shown: all batches, and now and the due dates unless they are too far off."""
        first = min(bar.batch.start - bar.batch.setup for bar in self.bars)
        last = max(bar.batch.end for bar in self.bars)
        reach = (last - first) / 2
        dues = (due for panel in self.panels for due in panel.dues)
        ticks = [first, last, *(due for due in dues if first - reach <= due <= last + reach)]
        far = _FARTHEST_NOW * (last - first)
        if self.now is not None and first - far <= self.now <= last + far:
            ticks.append(self.now)
        margin = max(1, max(ticks) - min(ticks)) / 60
        return min(ticks) - margin, max(ticks) + margin

    def _panel(self, name: str, outcome: Outcome) -> Panel:
        troubles = self._troubles(outcome)
        bars = [self._bar(batch, troubles[at]) for at, batch in enumerate(outcome.schedule.batches)]
        dues = defaultdict(list)
        for report in (each for each in outcome.orders if self.loads.is_dated(each.order)):
            dues[report.due].append(report)
        return Panel(name, outcome, bars, dict(dues))

    def _troubles(self, outcome: Outcome) -> defaultdict[int, list[str]]:
        troubles = defaultdict(list)
        if isinstance(outcome, EvaluateResponse):
            for violation in outcome.violations:
                if violation.HasField("batch"):
                    troubles[violation.batch].append(violation.message)
        dues = {report.order: report.due for report in outcome.orders if report.lateness}
        for index, batch in enumerate(outcome.schedule.batches if dues else ()):
            for lot in (lot for lot in batch.lots if lot.order in dues):
                is_last = lot.step == len(self.loads.item_of[lot.order].route) - 1
                if is_last and batch.end > dues[lot.order]:
                    delay = self.timeline.duration_text(batch.end - dues[lot.order])
                    troubles[index].append(f"Ends {delay} after {lot.order} is due.")
        return troubles

    def _bar(self, batch: Batch, troubles: list[str]) -> Bar:
        load, machine = self.loads.load_of(batch), batch.machine
        is_fixed = (machine, batch.start) in self._fixed
        labels = self._labels(batch, load)
        return Bar(batch, self.lane_of[machine], load, is_fixed, troubles, labels)

    def _labels(self, batch: Batch, load: Load) -> list[str]:
        totals = [f"{_TIMES}{load.total}"] if load.total else []
        if len(self.loads.orders) == 1:
            return totals
        lots = [(lot.order, lot.quantity) for lot in batch.lots]
        each = [f"{name} {_TIMES}{self.loads.quantity_text(name, parts)}" for name, parts in lots]
        first, others = lots[0][0], len(lots) - 1
        return [", ".join(each), f"{first} +{others}" if others else first, *totals]


def _links(orders: list[Order], bars: list[Bar]) -> list[tuple[Bar, Bar]]:
    last: dict[str, Bar] = {}
    first: dict[tuple[str, int], Bar] = {}
    for bar in sorted(bars, key=lambda bar: bar.batch.end):
        last |= {lot.order: bar for lot in bar.batch.lots}
    for bar in sorted(bars, key=lambda bar: -bar.batch.start):
        first |= {(lot.order, lot.step): bar for lot in bar.batch.lots}
    return [
        (last[needed.order], first[order.id, needed.step])
        for order in orders
        for needed in order.inputs
        if needed.order in last and (order.id, needed.step) in first
    ]


def _colours(bars: list[Bar]) -> dict[str, str]:
    """By recipe. The clearest colours go to the recipes that take the most room."""
    lengths = Counter[str]()
    for bar in bars:
        lengths[bar.load.recipe] += bar.batch.end - bar.batch.start
    longest_first = (recipe for recipe, _ in lengths.most_common())
    return dict(sorted(zip(longest_first, recipe_colours(), strict=False)))
