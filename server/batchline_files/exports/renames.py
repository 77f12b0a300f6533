"""Knows an order again when an export spells its id otherwise.

An export's id has a line or a delivery only while its number repeats, so 51/2 may become 51.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping


def number_of(order_id: str) -> str:
    """The id without its line and its delivery."""
    return order_id.partition("/")[0]


def respelt(gone: Mapping[str, Hashable], new: Mapping[str, Hashable]) -> dict[str, str]:
    """By id that has gone, the new id of the same order. Each comes with its item and due date.

    Two ids are one order if they share those and their number, and no other does.
    """
    alike: defaultdict[Hashable, list[str]] = defaultdict(list)
    for name, facts in (*gone.items(), *new.items()):
        alike[number_of(name), facts].append(name)
    return {
        was: now
        for was, now in (names for names in alike.values() if len(names) == 2)
        if was in gone and now in new and (now.startswith(f"{was}/") or was.startswith(f"{now}/"))
    }
