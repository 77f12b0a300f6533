"""The problem and what follows from it. Methods, bounds and explanations ask here for each fact."""

from batchline_solver.model.calendar import FIRST_TICK, LAST_TICK, Calendar, Window
from batchline_solver.model.features import FLOW_SHOP, Feature
from batchline_solver.model.plan import Batch, Lot, Plan
from batchline_solver.model.problem import Item, Machine, Order, Problem, Stage, Step, Terms
from batchline_solver.model.routes import route_times
from batchline_solver.model.setups import NO_SETUP, Setup

__all__ = [
    "FIRST_TICK", "FLOW_SHOP", "LAST_TICK", "NO_SETUP", "Batch", "Calendar", "Feature", "Item",
    "Lot", "Machine", "Order", "Plan", "Problem", "Setup", "Stage", "Step", "Terms", "Window",
    "route_times",
]  # fmt: skip
