"""The colours of the charts, as their style sheet sets them."""

import re
from collections.abc import Iterator
from colorsys import hls_to_rgb
from itertools import count
from pathlib import Path

_STYLES = (Path(__file__).parent / "assets" / "chart" / "chart.css").read_text(encoding="utf-8")
INK: dict[str, str] = dict(re.findall(r"^  --(\w+): (.+);$", _STYLES, re.MULTILINE))
_FIRST = INK.pop("recipes").split()
_HUES = (25, 330)  # in degrees
# Roberts's sequence: steps of these sizes keep each new point far from all before it.
_STEPS = (0.8191725134, 0.6710436067, 0.5497004779)
_MOST_TRIES = 100_000  # more recipes than this may repeat a colour


def recipe_colours() -> Iterator[str]:
    """As many as are wanted, no two the same."""
    yield from _FIRST
    seen = set(_FIRST)
    for index in count(1):
        hue, light, strong = (index * step % 1 for step in _STEPS)
        degrees = _HUES[0] + hue * (_HUES[1] - _HUES[0])
        parts = hls_to_rgb(degrees / 360, 0.6 + 0.2 * light, 0.3 + 0.45 * strong)
        colour = "#" + "".join(f"{round(255 * part):02x}" for part in parts)
        if colour not in seen or index > _MOST_TRIES:
            seen.add(colour)
            yield colour
