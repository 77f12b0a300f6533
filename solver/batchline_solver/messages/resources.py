"""Reads resources, and what steps, setups and items take of them."""

from collections.abc import Iterable, Sequence

from batchline.field_errors import quote
from batchline.v1 import resource_pb2
from batchline_solver.messages.clock import Clock
from batchline_solver.messages.errors import Errors
from batchline_solver.messages.hours import Hours, read_hours
from batchline_solver.model import LAST_TICK, Need, Resource, Tool, Window


class ResourceBook:
    """The resources by index and by id. Their levels are laid out later, for a period."""

    def __init__(
        self, resources: Sequence[resource_pb2.Resource], clock: Clock, errors: Errors
    ) -> None:
        self._clock, self._errors = clock, errors
        self._ids = [resource.id for resource in resources]
        self._index: dict[str, int] = {}
        self.supplies: list[list[tuple[int, Hours]]] = []
        for index, resource in enumerate(resources):
            path = f"instance.resources[{index}]"
            if errors.is_new_id(resource.id, self._index, path, "resource"):
                self._index[resource.id] = index
            if not resource.supplies:
                errors.missing(f"{path}.supplies", "needs at least one supply")
            paths = (f"{path}.supplies[{at}]" for at in range(len(resource.supplies)))
            self.supplies.append(list(map(self._read_supply, resource.supplies, paths)))

    def lay_out(self, period: Window) -> tuple[Resource, ...]:
        """Each resource with its level at every tick of the period."""
        return tuple(
            Resource.of(
                name,
                [(n, hours.open_windows(self._clock, period)) for n, hours in supplies],
                period.end if any(hours.shifts for _, hours in supplies) else LAST_TICK,
            )
            for name, supplies in zip(self._ids, self.supplies, strict=True)
        )

    def read_needs(self, needs: Iterable[resource_pb2.Need], field: str) -> tuple[Need, ...]:
        """The needs of a step or a setup. One that names an unknown resource is reported."""
        read: dict[int, Need] = {}
        for index, message in enumerate(needs):
            path = f"{field}[{index}]"
            if need := self._read_need(message, path):
                if need.resource in read:
                    description = f"names resource {quote(message.resource)} a second time"
                    self._errors.add(f"{path}.resource", description, "DUPLICATE_ID")
                read[need.resource] = need
        return tuple(read.values())

    def read_tools(
        self, tools: Iterable[resource_pb2.Tool], steps: int, field: str
    ) -> tuple[Tool, ...]:
        """The tools of an item whose route has so many steps."""
        read = []
        for index, tool in enumerate(tools):
            path = f"{field}[{index}]"
            last = tool.to_step if tool.HasField("to_step") else steps - 1
            last = self._errors.between(0, steps - 1, last, path, "toStep") if steps else 0
            first = self._errors.between(0, last, tool.from_step, path, "fromStep")
            if need := self._read_need(tool, path):
                read.append(Tool(*need, first, last))
        return tuple(read)

    def _read_supply(self, supply: resource_pb2.Supply, path: str) -> tuple[int, Hours]:
        quantity = self._errors.at_least(0, supply.quantity, path, "quantity")
        return quantity, read_hours(supply, path, self._clock, self._errors)

    def _read_need(self, need: resource_pb2.Need | resource_pb2.Tool, path: str) -> Need | None:
        quantity = need.quantity if need.HasField("quantity") else 1
        quantity = self._errors.at_least(1, quantity, path, "quantity")
        if need.resource in self._index:
            return Need(self._index[need.resource], quantity)
        self._errors.unknown(f"{path}.resource", "resource", need.resource, self._index)
        return None
