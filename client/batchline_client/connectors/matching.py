"""Finds an ERP's orders and operations in a plant's model, which a planner may have changed."""

from collections.abc import Sequence

from batchline.v1.instance_pb2 import Instance, Item
from batchline_client.connectors.erp import Order, WorkCentre


class Matching:
    def __init__(self, model: Instance, centres: Sequence[WorkCentre]) -> None:
        self._items = {item.id: item for item in model.items}
        self.machines = {m.id: stage.id for stage in model.stages for m in stage.machines}
        self.centres = {centre.name: centre for centre in centres}
        # A stage that was renamed in the plant is still known by its machines.
        self._stages = {c.stage: self.machines[c.name] for c in centres if c.name in self.machines}

    def item(self, order: Order) -> Item | None:
        return next((self._items[name] for name in order.items if name in self._items), None)

    def stage(self, name: str) -> str:
        """The plant's id for one of the ERP's stages."""
        return self._stages.get(name, name)

    def steps(self, order: Order) -> dict[str, int]:
        """By the operation's key, its index in the plant's route, if it has one.

        An order that was planned anew may have its whole route twice, so the route may start again.
        """
        item, steps, after = self.item(order), {}, -1
        route = [step.stage for step in item.route] if item else []
        for operation in order.operations:
            visits = [at for at, stage in enumerate(route) if stage == self.stage(operation.stage)]
            if visits:
                after = steps[operation.key] = next((at for at in visits if at > after), visits[0])
        return steps

    def lacks_steps(self, order: Order) -> bool:
        """Whether the ERP's route has a step that the plant's does not, or not in that order."""
        item = self.item(order)
        rest = (step.stage for step in item.route) if item else iter(())
        return item is not None and not all(self.stage(stage) in rest for stage in order.stages)
