"""Time zones by the newest rules installed, so that a client and its server agree on them.

Python alone prefers the system's rules to those of the tzdata package, however old they are.
"""

import zoneinfo
from functools import cache, lru_cache
from importlib.resources import files
from pathlib import Path

import tzdata


@cache
def zone_names() -> frozenset[str]:
    """Without names such as "localtime", which would mean something else on every host."""
    return frozenset(files(tzdata).joinpath("zones").read_text().split())


@lru_cache(maxsize=64)
def time_zone(name: str) -> zoneinfo.ZoneInfo:
    """Raises KeyError if there is no such zone."""
    if name not in zone_names():
        raise KeyError(name)
    rules = files(tzdata).joinpath("zoneinfo").joinpath(name)
    for folder in map(Path, zoneinfo.TZPATH):
        if _version(folder) > tzdata.IANA_VERSION and (folder / name).is_file():
            rules = folder / name
            break
    with rules.open("rb") as stream:
        return _Zone.from_file(stream, key=name)


class _Zone(zoneinfo.ZoneInfo):
    def __reduce__(self) -> tuple[object, ...]:
        """Dates in a zone that was read from a file could otherwise not be copied or pickled."""
        return time_zone, (self.key,)


def _version(folder: Path) -> str:
    """Such as "2025b"; empty if the folder does not say."""
    try:
        with (folder / "tzdata.zi").open() as stream:
            words = stream.readline().split()
    except (OSError, ValueError):
        return ""
    return words[2] if len(words) == 3 and words[2][:4].isdigit() else ""
