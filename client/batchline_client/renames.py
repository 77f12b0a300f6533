"""Finds the orders of a plan whose ids today's export spells otherwise."""

from batchline.ticks import Timeline
from batchline.v1.instance_pb2 import Instance
from batchline.v1.replan_pb2 import Split, Update
from batchline_files.exports.renames import respelt


def renamed_orders(instance: Instance, update: Update) -> list[Split]:
    timeline = Timeline.of(instance)
    old = {
        o.order: (o.item, o.due if o.HasField("due") else None) for o in update.plan.basis.orders
    }
    new = {
        o.id: (o.item, timeline.field_tick(o, "due", "down") if o.WhichOneof("due_at") else None)
        for o in instance.orders
    }
    settled = new.keys() & {order.order for order in update.plan.basis.orders}
    settled |= {name for split in update.splits for name in (split.order, *split.into)}
    gone, added = ({n: ids[n] for n in ids if n not in settled} for ids in (old, new))
    return [Split(order=was, into=[now]) for was, now in respelt(gone, added).items()]
