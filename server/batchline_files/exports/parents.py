"""Makes the inputs of orders from the parents that an export's rows name."""

import re
from collections import defaultdict
from collections.abc import Sequence

from batchline_files.exports.book import OrderRow
from batchline_files.reading import Ids, Reading

_NO_PARENT = "a parent that is no open order of this export is left out, and makes no link"
_FIRST_STEP = "an order is taken to be needed by its parent's first step"


def children_of(rows: Sequence[OrderRow], reading: Reading) -> dict[str, list[OrderRow]]:
    """By the id of one of the rows, those that feed it. An order may name several parents."""
    children: dict[str, list[OrderRow]] = defaultdict(list)
    if not any(row.parent for row in rows):
        return {}
    ids, lines = Ids([row.id for row in rows]), defaultdict(list)
    for row in rows:
        lines[row.keys.get("id")].append(row.id)

    def find(name: str, row: OrderRow) -> str | None:
        """A parent may be another line of the same order, or an order that has only one."""
        forms = name, f"{row.keys.get('id')}/{name}", *lines[name][: len(lines[name]) == 1]
        return next((form for form in forms if form in ids.exact), None) or ids.loosely(name)

    for row in (row for row in rows if row.parent):
        whole = find(text := row.parent or "", row)
        found = [whole] if whole else [find(n.strip(), row) for n in re.split("[,;]", text)]
        if None in found:
            reading.assume(row.cell("parent"), _NO_PARENT)
        # Some ERPs give the top of an assembly itself as its parent.
        for parent in dict.fromkeys(name for name in found if name and name != row.id):
            children[parent].append(row)
            if row.parent_step is None and row.headers:
                reading.assume(row.cell("parent"), _FIRST_STEP)
    return dict(children)
