"""Messages together with their paths in a request."""

from typing import Any

Entry = tuple[Any, str]


def add_to(owner: Entry, field: str) -> Entry:
    entries = getattr(owner[0], field)
    return entries.add(), _path(owner, field, len(entries) - 1)


def listed(owner: Entry, field: str) -> list[Entry]:
    return [(each, _path(owner, field, i)) for i, each in enumerate(getattr(owner[0], field))]


def _path(owner: Entry, field: str, index: int) -> str:
    message, path = owner
    return f"{path}.{message.DESCRIPTOR.fields_by_name[field].json_name}[{index}]"
