"""The market as compiled code sees it. Times are slots of a grid, and money is flow time."""

from batchline_solver.methods.search.compiled import Int32, Record, Ref, Table

# The cost of what cannot be done.
BARRED = 1e30


class Fare(Record):
    """By slot, the price of a unit of room in a batch that starts then.

    One fare serves the steps that have the same stage, recipe and machines.
    """

    prices: Table[float]
    means: Table[float]  # of the recent prices, which give a steadier bound
    excess: Table[float]  # the room bought less the room offered, in this round
    trend: Table[float]  # the same, over recent rounds
    cycle: float  # a batch with its setup, as a share of the stage's usual one


class StageFares(Record):
    fares: Table[Ref[Fare]]
    pace: float  # how far an excess of one unit of room moves a price
    # What is left of an excess one slot further on: for all the fares, and for its own.
    shared_fade: float
    own_fade: float


class Leg(Record):
    """A step of a route."""

    fare: Fare
    barred: Table[float]  # by slot: 0 if the step can start then
    size: float
    lag: int  # the least time since the start of the step before


class Shipment(Record):
    last_start: int  # of its last step
    parts: float
    least: float  # what they cost in any plan, before fares


class Journey(Record):
    """A route, with the parts that take it."""

    legs: Table[Leg]
    shipments: Table[Shipment]
    holding_cost: float  # for one part and slot
    slots: int  # those up to the latest of the last starts


class Succession(Record):
    """One recipe after another on a machine."""

    lag: int  # from start to start, in fine slots
    setup: int  # in ticks


class Offer(Record):
    """A recipe on a machine."""

    fares: Table[Ref[Fare]]  # those that the machine may serve
    open_for: Table[Int32]  # by fine slot: the longest setup before a start, or -1 for no start
    first_setup: int
    successions: Table[Succession]  # by the offer before


class Fleet(Record):
    """Machines that are alike in every way that counts here."""

    offers: Table[Offer]
    capacity: float  # of them all


class Market(Record):
    stages: Table[Ref[StageFares]]
    journeys: Table[Ref[Journey]]
    fleets: Table[Ref[Fleet]]
    slots: int
    # Machines work on a finer grid, as a little time lost or won on each batch adds up.
    fine_slots: int
    stride: int
    rounds: int
    turnover: float  # at least the size of every sum in the last round
    # Room to work in: a row for each leg or offer, as long as the fine grid.
    values: Table[Table[float]]
    best_fares: Table[Table[float]]
    choices: Table[Table[Int32]]
