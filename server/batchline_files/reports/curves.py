"""Objectives, bounds or gaps over time, laid out for assets/curves.svg.j2."""

import math
from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple

from batchline.v1.scheduler_service_pb2 import Comparison
from batchline_files.presentation.wording import contender_name

COLOURS = ("#0b5cad", "#d9730d", "#1b7f4b", "#7a4bc2", "#0e8a96", "#b03a80", "#7a5c3a")
_MOST_STEPS = 6  # of an axis
_DIGIT_PIXELS = 7
_SHORTEST = 0.001  # seconds


class Point(NamedTuple):
    seconds: float
    value: float


class Curve(NamedTuple):
    name: str
    colour: str
    objective: list[Point]
    bound: list[Point]


class Axis:
    """Round values that cover a range, at least `finest` apart."""

    def __init__(self, least: float, most: float, finest: float) -> None:
        rough = max((most - least) / _MOST_STEPS, finest, abs(most) * 1e-12)
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(digit * power for digit in (1, 2, 5, 10) if digit * power >= rough)
        first = math.floor(least / step)
        last = max(math.ceil(most / step), first + 1)
        decimals = max(0, -math.floor(math.log10(step)))
        self.marks = {n * step: f"{n * step:,.{decimals}f}" for n in range(first, last + 1)}
        self._first, self._length = first * step, (last - first) * step

    def share(self, value: float) -> float:
        return (value - self._first) / self._length


class LogarithmicAxis:
    """Powers of ten that cover a range of seconds."""

    def __init__(self, least: float, most: float) -> None:
        self._first = math.floor(math.log10(max(least, _SHORTEST)))
        self._last = max(math.ceil(math.log10(max(most, _SHORTEST))), self._first + 1)
        self.marks = {10.0**n: f"{10.0**n:g}" for n in range(self._first, self._last + 1)}

    def share(self, value: float) -> float:
        return (math.log10(max(value, _SHORTEST)) - self._first) / (self._last - self._first)


class Plot:
    width, height, top, right, bottom = 1200, 320, 12, 1180, 276

    def __init__(
        self,
        curves: Sequence[Curve],
        label: str,
        *,
        finest: float = 1,
        is_logarithmic: bool = False,
    ) -> None:
        points = [point for curve in curves for point in (*curve.objective, *curve.bound)]
        values = [point.value for point in points]
        self.curves, self.label = curves, label
        self._end = max(point.seconds for point in points)
        first = min(point.seconds for point in points)
        self.seconds = (
            LogarithmicAxis(first, self._end) if is_logarithmic else Axis(0, self._end, _SHORTEST)
        )
        self.values = Axis(min(values), max(values), finest)
        self.left = 36 + _DIGIT_PIXELS * max(map(len, self.values.marks.values()))

    def x(self, seconds: float) -> float:
        return round(self.left + self.seconds.share(seconds) * (self.right - self.left), 1)

    def y(self, value: float) -> float:
        return round(self.bottom - self.values.share(value) * (self.bottom - self.top), 1)

    def path(self, points: Sequence[Point]) -> str:
        """In steps. A solver that has stopped keeps its last value, so its line runs to the end."""
        first, *rest = points
        steps = "".join(f"H{self.x(seconds)}V{self.y(value)}" for seconds, value in rest)
        return f"M{self.x(first.seconds)} {self.y(first.value)}{steps}H{self.x(self._end)}"


def plot_of(results: Sequence[Comparison]) -> Plot | None:
    """None if no solver has reported a plan or a bound."""
    curves = [_curve(result, colour) for result, colour in zip(results, cycle(COLOURS))]
    drawn = [curve for curve in curves if curve.objective or curve.bound]
    return Plot(drawn, "Objective") if drawn else None


def _curve(result: Comparison, colour: str) -> Curve:
    objective: list[Point] = []
    bound: list[Point] = []
    for report in result.progress:
        seconds = report.elapsed.ToTimedelta().total_seconds()
        if report.HasField("objective"):
            objective.append(Point(seconds, report.objective))
        if report.lower_bound:  # a bound of 0 says nothing, and would flatten the rest of the plot
            bound.append(Point(seconds, report.lower_bound))
    return Curve(contender_name(result.contender), colour, objective, bound)
