"""The problem and what follows from it. Methods, bounds and explanations ask here for each fact."""

from batchline_solver.model.calendar import FIRST_TICK, LAST_TICK, Calendar, Window
from batchline_solver.model.features import FLOW_SHOP, SHOP_FLOOR, WORKS, Feature
from batchline_solver.model.objective import Criterion, Rank, Terms
from batchline_solver.model.orders import Input, Order, Progress
from batchline_solver.model.plan import Batch, Lot, Plan
from batchline_solver.model.plant import Item, Machine, Stage, Step
from batchline_solver.model.problem import Problem
from batchline_solver.model.resources import Need, Resource, Tool
from batchline_solver.model.routes import route_times
from batchline_solver.model.setups import NO_SETUP, Setup
from batchline_solver.model.tariff import Tariff
from batchline_solver.model.variation import Variation

__all__ = [
    "FIRST_TICK", "FLOW_SHOP", "LAST_TICK", "NO_SETUP", "SHOP_FLOOR", "WORKS",
    "Batch", "Calendar", "Criterion", "Feature", "Input", "Item", "Lot", "Machine", "Need", "Order",
    "Plan", "Problem", "Progress", "Rank", "Resource", "Setup", "Stage", "Step", "Tariff", "Terms",
    "Tool", "Variation", "Window", "route_times",
]  # fmt: skip
