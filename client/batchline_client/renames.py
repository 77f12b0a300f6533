"""Knows a plan's order again when an export spells its id otherwise.

An export's id has a line or a delivery only while its number repeats, so 51/2 may become 51.
"""

from collections import defaultdict

from batchline.ticks import Timeline
from batchline.v1.instance_pb2 import Instance
from batchline.v1.replan_pb2 import Split, Update


def renamed_orders(instance: Instance, update: Update) -> list[Split]:
    """Two ids are one order if they share a number, an item and a due date, and no other does."""
    timeline = Timeline.of(instance)
    old = {o.order: (o.item, o.due) for o in update.plan.basis.orders if o.HasField("due")}
    new = {o.id: (o.item, timeline.field_tick(o, "due", "down")) for o in instance.orders}
    settled = new.keys() & {order.order for order in update.plan.basis.orders}
    settled |= {name for split in update.splits for name in (split.order, *split.into)}
    alike: defaultdict[object, list[str]] = defaultdict(list)
    for name, facts in (*old.items(), *new.items()):
        if name not in settled:
            alike[name.partition("/")[0], facts].append(name)
    return [
        Split(order=was, into=[now])
        for was, now in (names for names in alike.values() if len(names) == 2)
        if was in old and now in new and (now.startswith(f"{was}/") or was.startswith(f"{now}/"))
    ]
