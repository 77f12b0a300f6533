"""The settings of the simulation, and of the search for margins."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SimulationParams:
    """What the simulation takes for granted."""

    # With so many runs, a chance near 90% is right to about 1.3 points.
    runs: int = 500
    # Scrapped parts start again after up to so many usual batch lengths, when the plan is repaired.
    # At each step they wait for a machine for this share of the step's length.
    restart_lengths: float = 4
    remaking_wait: float = 0.25
    # The time that a run takes for each batch, to hold that back.
    seconds_per_batch: float = 60e-6


@dataclass(frozen=True)
class MarginParams:
    """How margins are raised."""

    # An order is at risk if its chance is this far below the aim, which is the second if none is
    # set. Nothing is moved for less either, since that is within the error of the simulation.
    tolerance: float = 0.03
    usual_aim: float = 0.9
    # An order that cannot reach the aim is moved forward only for more gain in its chance.
    least_gain: float = 0.05
    # In each round an order that falls short is moved forward by at most so many usual batch
    # lengths. Small steps come first, since a little time may spare it a night's wait.
    steps: tuple[float, ...] = 0.25, 0.5, 0.75, 1.5, 3, 6, 12, 24
    # An order that its sequences hold back asks the solver for at most so many usual batch lengths.
    # Its delays may span a weekend, which a day's margin already avoids.
    most_lengths: float = 10


SIMULATION = SimulationParams()
MARGINS = MarginParams()
