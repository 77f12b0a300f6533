"""Time zones by the newest rules installed, so that a client and its server agree on them.

Python alone prefers the system's rules to those of the tzdata package, however old they are.
"""

import re
import zoneinfo
from functools import cache, lru_cache
from importlib.resources import files
from pathlib import Path

import tzdata

from batchline.field_errors import did_you_mean, quote


@cache
def zone_names() -> frozenset[str]:
    """Without names such as "localtime", which would mean something else on every host."""
    return frozenset(files(tzdata).joinpath("zones").read_text("ascii").split())


@lru_cache(maxsize=64)
def time_zone(name: str) -> zoneinfo.ZoneInfo:
    """By its IANA name, or by Windows' name for it. Raises KeyError if there is no such zone."""
    if name not in zone_names():
        name = _windows_names()[name]
    rules = files(tzdata).joinpath("zoneinfo").joinpath(name)
    for folder in map(Path, zoneinfo.TZPATH):
        if _version(folder) > tzdata.IANA_VERSION and (folder / name).is_file():
            rules = folder / name
            break
    with rules.open("rb") as stream:
        return _Zone.from_file(stream, key=name)


def why_unknown(name: str) -> str:
    """Says that no zone has this name, and suggests the one that was most likely meant."""
    # Windows shows a zone by its cities: "(UTC+01:00) Amsterdam, Berlin, Bern".
    cities = {zone.rpartition("/")[2].lower(): zone for zone in sorted(zone_names()) if "/" in zone}
    words = (word.strip().lower().replace(" ", "_") for word in re.split("[,)/]", name))
    if zone := next((cities[word] for word in words if word in cities), None):
        hint = f"; did you mean {quote(zone)}?"
    else:
        hint = did_you_mean(name, sorted([*zone_names(), *_windows_names()]))
    return f'{quote(name)} is not an IANA time zone such as "Europe/Berlin"{hint}'


@cache
def _windows_names() -> dict[str, str]:
    """Unicode's CLDR gives the IANA zone for each, such as for "W. Europe Standard Time"."""
    from babel.core import get_global  # slow to load, and seldom needed

    names = get_global("windows_zone_mapping")
    return {name: zone for name, zone in names.items() if zone in zone_names()}


class _Zone(zoneinfo.ZoneInfo):
    def __reduce__(self) -> tuple[object, ...]:
        """Dates in a zone that was read from a file could otherwise not be copied or pickled."""
        return time_zone, (self.key,)


def _version(folder: Path) -> str:
    """Such as "2025b"; empty if the folder does not say."""
    try:
        with (folder / "tzdata.zi").open(encoding="utf-8") as stream:
            words = stream.readline().split()
    except (OSError, ValueError):
        return ""
    return words[2] if len(words) == 3 and words[2][:4].isdigit() else ""
