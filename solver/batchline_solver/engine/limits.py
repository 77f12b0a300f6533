"""How much one request may ask for. The defaults are well above real use."""

from dataclasses import dataclass

from batchline.field_errors import InvalidInputError

LIMIT_EXCEEDED = "LIMIT_EXCEEDED"


@dataclass(frozen=True)
class Limits:
    """A request that passes any of these is refused before it is solved."""

    max_orders: int = 100_000
    max_items: int = 100_000
    max_machines: int = 1_000
    # Pairs of a step and a machine of its stage, counted over the items and over the orders.
    max_machine_choices: int = 10_000_000
    # In a schedule sent, or needed for the orders when each runs alone in full batches.
    max_batches: int = 1_000_000
    # Open and down windows of all machines, with weekly shifts counted up to the horizon.
    max_calendar_windows: int = 1_000_000
    # How far ahead weekly shifts are laid out. The default reaches back to a clock with no origin.
    max_shift_years: int = 100
    max_time_limit: float = 3_600.0  # seconds
    max_workers: int = 64


class LimitExceededError(InvalidInputError):
    """The request is too large. Each error has the reason LIMIT_EXCEEDED and names its limit."""
