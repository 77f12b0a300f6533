"""How much a record may hold. The defaults are well above real use."""

from dataclasses import dataclass

# An ERP may list its closed orders too, so an import may be this many times `max_plant_orders`.
ROOM_FOR_CLOSED = 4


@dataclass(frozen=True)
class PlantLimits:
    """A write that would pass any of these is refused."""

    max_plants: int = 1_000  # that one key has created
    max_plant_orders: int = 50_000  # in one plant, that are not closed
    max_plant_events: int = 20_000_000  # in one plant's journal
    # Of one plant, that are not released. The oldest without a display name makes way first.
    max_proposals: int = 100
