"""The colours of the charts."""

from collections.abc import Iterator
from colorsys import hls_to_rgb
from itertools import count

INK = {
    "text": "#1c2733",
    "faint": "#5d6b7a",
    "grid": "#dde3e9",
    "rule": "#b8c2cc",
    "edge": "#6f7c8a",
    "closed": "#e9ecf0",
    "down": "#4a5563",
    "setup": "#7b8794",
    "supply": "#dbe8f6",
    "used": "#4f8cc9",
    "trouble": "#c62828",
    "picked": "#0b5cad",
    "now": "#1b7f4b",
    "frozen": "#0e7490",
    "tight": "#b45309",
}
# Light enough for dark labels. None is red, which is kept for trouble.
_FIRST = (
    *("#7db4e6", "#f5b963", "#7fcca0", "#b9a0e3", "#e3d55f"),
    *("#68cbd3", "#eba5cd", "#c7a584", "#b1cf6b", "#9ba7f0"),
)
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
