"""Cuts a set down to the members that matter."""

from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def shrink(members: list[T], holds: Callable[[list[T]], bool], tries: int) -> list[T]:
    """Drops ever smaller runs of members, the first ones first, while the rest still `holds`."""
    size = len(members)
    while size > 1:
        size, start = (size + 1) // 2, 0
        while start < len(members) and tries:
            rest = members[:start] + members[start + size :]
            tries -= 1
            if rest and holds(rest):
                members = rest
            else:
                start += size
    return members
