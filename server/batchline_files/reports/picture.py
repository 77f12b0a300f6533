"""The SVG chart: its layout in pixels. The shapes are in assets/gantt.svg.j2."""

import textwrap
import unicodedata
from functools import partial
from typing import NamedTuple

from batchline.v1.scheduler_service_pb2 import SolveResponse
from batchline_files.presentation.rulers import Mark, rulers
from batchline_files.presentation.summary import Figure, figures, scores
from batchline_files.reports.chart import Bar, Chart, Panel
from batchline_files.reports.templates import render

_WIDTH = 1000
_MARGIN = 20
_MARK_SPACING = 62
_LINE_LETTERS = 135
_LONGEST_NAME = 24
_MOST_RECIPES = 100
_MOST_LINKS = 60
_MOST_CONCESSIONS = 10
_HEADLINE = ("Orders on time", "Mean time in the shop", "Last batch ends", "Bottleneck")


class Key(NamedTuple):
    """One entry of the legend."""

    x: float
    row: int
    kind: str
    text: str


class Frame:
    """The part of the picture that time runs across."""

    def __init__(self, chart: Chart) -> None:
        names = ["Due dates", *(_shortened(lane.machine) for lane in chart.lanes)]
        names += [_shortened(gauge.name) for panel in chart.panels for gauge in chart.gauges[panel]]
        self.left = round(_MARGIN + 1.1 * max(map(_text_width, names)) + 8)
        self.right = _WIDTH - _MARGIN
        self.first, self.last = chart.span
        self._scale = (self.right - self.left) / (self.last - self.first)
        self._rulers = rulers(chart.timeline, self.first, self.last)

    def x(self, tick: float) -> float:
        inside = min(max(tick, self.first), self.last)
        return round(self.left + (inside - self.first) * self._scale, 1)

    def width(self, start: float, end: float) -> float:
        """Never 0, so that the shortest batch or downtime still shows."""
        return round(max(self.x(end) - self.x(start), 0.6), 1)

    def marks(self) -> list[Mark]:
        roomy = (ruler for ruler in self._rulers if ruler.step * self._scale >= _MARK_SPACING)
        return next(roomy, self._rulers[-1]).marks


def content(chart: Chart) -> bytes:
    return render(
        "gantt.svg.j2",
        chart,
        width=_WIDTH,
        margin=_MARGIN,
        frame=Frame(chart) if chart.bars else None,
        keys=_keys(chart) if chart.bars else [],
        explanation=_explanation,
        headline=partial(_headline, chart),
        links=partial(_links, chart),
        shortened=_shortened,
        fitting=_fitting,
    )


def _keys(chart: Chart) -> list[Key]:
    present = {
        ("setup", "Setup"): any(bar.batch.setup for bar in chart.bars),
        ("closed", "Closed"): chart.has("closed"),
        ("down", "Down"): chart.has("downtime"),
        ("blocked", "Blocked"): chart.has("blocked"),
        ("used", "Resource in use"): "resource" in chart.gauge_kinds,
        ("used", "Storage in use"): "storage" in chart.gauge_kinds,
        ("price", "Dearer power"): "price" in chart.gauge_kinds,
        ("link", "Input"): any(_links(chart, panel) for panel in chart.panels),
        ("now", "Now"): chart.now is not None and chart.span[0] <= chart.now <= chart.span[1],
        ("due", "Due date"): True,
        ("fixed", "Fixed"): any(bar.fixed for bar in chart.bars),
        ("trouble", chart.trouble_name): any(bar.troubles for bar in chart.bars),
        ("fill", "Darker part: how full"): True,
    }
    entries = [(colour, _shortened(recipe)) for recipe, colour in chart.colours.items()]
    if len(entries) > _MOST_RECIPES:
        entries[_MOST_RECIPES:] = [("", f"and {len(entries) - _MOST_RECIPES:,} more recipes")]
    entries += [entry for entry, shown in present.items() if shown]
    keys: list[Key] = []
    x, row = float(_MARGIN), 0
    for kind, text in entries:
        width = _text_width(text) + 34
        if x + width > _WIDTH:
            x, row = _MARGIN, row + 1
        keys.append(Key(round(x), row, kind, text))
        x += width
    return keys


def _links(chart: Chart, panel: Panel) -> list[tuple[Bar, Bar]]:
    """More would hide the batches. The page shows those of one order at a time."""
    links = chart.links[panel]
    return links if len(links) <= _MOST_LINKS else []


def _headline(chart: Chart, panel: Panel) -> list[Figure]:
    """As much as one line holds. Solvers are compared by what ranks their plans."""
    chosen = [each for each in figures(chart.instance, panel.outcome) if each.label in _HEADLINE]
    ranking = scores(chart.instance, panel.outcome) if panel.name else []
    return [*chosen[: 3 - len(ranking)], *ranking] if ranking else chosen


def _explanation(panel: Panel) -> list[str]:
    """The diagnosis or the concessions, as lines that fit the picture."""
    if not isinstance(panel.outcome, SolveResponse):
        return []
    concessions = panel.outcome.concessions
    texts = [finding.message for finding in panel.outcome.diagnosis.findings]
    texts += [concession.message for concession in concessions[:_MOST_CONCESSIONS]]
    if len(concessions) > _MOST_CONCESSIONS:
        texts.append(f"and {len(concessions) - _MOST_CONCESSIONS:,} more")
    return [line for text in texts for line in textwrap.wrap(text, _LINE_LETTERS)]


def _fitting(labels: list[str], width: float) -> str:
    return next((label for label in labels if _text_width(label) + 3 <= width), "")


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"


def _text_width(text: str) -> float:
    """A guess for 11-pixel type, as the reader's font is unknown."""
    return sum(map(_letter_width, text))


def _letter_width(letter: str) -> float:
    if unicodedata.east_asian_width(letter) in "WF" or letter in "MWmw":
        return 11
    if letter in " .,:-fijlrt":
        return 3.6
    return 7.8 if letter.isupper() else 6.2
