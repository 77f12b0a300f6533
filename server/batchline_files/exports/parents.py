"""Makes the inputs of orders from the parents that an export's rows name."""

import re
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence

from batchline.v1.plant_pb2 import OrderInput, OrderTerms
from batchline_files.exports.book import OrderRow
from batchline_files.reading import Ids, Reading

_NO_PARENT = "a parent that is no open order is left out, and makes no link"
_FIRST_STEP = "an order is taken to be needed by its parent's first step"


def children_of(
    rows: Sequence[OrderRow], reading: Reading, others: Iterable[str] = ()
) -> dict[str, list[OrderRow]]:
    """By id of a row or of another order, the rows that feed it. A row may feed several."""
    children: dict[str, list[OrderRow]] = defaultdict(list)
    if not any(row.parent for row in rows):
        return {}
    ids, lines = Ids([*(row.id for row in rows), *others]), defaultdict(list)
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


def inputs_after(
    before: OrderTerms, children: Iterable[OrderRow], restated: Container[str]
) -> list[OrderInput]:
    """A link stays as it was, unless its input is among those whose rows say what they feed."""
    old = {each.order: each for each in before.inputs}
    links = {order: each for order, each in old.items() if order not in restated}
    for row in children:
        links[row.id] = link = OrderInput(order=row.id)
        link.MergeFrom(old.get(row.id, OrderInput()))
        link.step = link.step if row.parent_step is None else row.parent_step
    return [links[order] for order in old | links if order in links]


def orphans(
    undated: Iterable[OrderRow], children: Mapping[str, list[OrderRow]], present: Iterable[str]
) -> list[OrderRow]:
    """Those of the rows that feed none of the orders that are present, or only other orphans."""
    parents, left, rows = defaultdict(list), set(present), list(undated)
    for parent, fed in children.items():
        for row in fed:
            parents[row.id].append(parent)
    while lone := {r.id for r in rows if r.id in left and left.isdisjoint(parents[r.id])}:
        left -= lone
    return [row for row in rows if row.id not in left]
