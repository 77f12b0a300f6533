"""The times of a plan whose sequences and contents are given.

`graph.py` turns the plan into a precedence graph. Everything else here is a pass over that graph,
and knows no rule by name. Only `cheapest.py` knows prices. The checker shares none of this code.
"""

from batchline_solver.timing.arcs import Arc, Cause
from batchline_solver.timing.cheapest import cheapest_starts
from batchline_solver.timing.earliest import earliest_starts
from batchline_solver.timing.graph import COVERED, Graph
from batchline_solver.timing.latest import latest_starts
from batchline_solver.timing.slack import slacks
from batchline_solver.timing.transfers import ORIGIN, Transfer

__all__ = [
    "COVERED", "ORIGIN", "Arc", "Cause", "Graph", "Transfer", "cheapest_starts", "earliest_starts",
    "latest_starts", "slacks",
]  # fmt: skip
