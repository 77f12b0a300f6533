"""The rules that a problem uses beyond the paper's line.

Whatever claims a proof, or splits a problem, lists the features that its argument covers, and
declines a problem with any other. So a new rule is covered nowhere until someone has checked it.
"""

from enum import Flag, auto
from itertools import pairwise
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from batchline_solver.model.problem import Problem


class Feature(Flag):
    CHANGEOVERS = auto()
    INITIAL_RECIPES = auto()
    CALENDARS = auto()
    MAX_DURATIONS = auto()
    MIN_WAITS = auto()
    MAX_WAITS = auto()
    LATE_ORDERS = auto()
    FIXED_BATCHES = auto()
    MAKESPAN = auto()
    MACHINE_COSTS = auto()  # a weight on machine time, setup time or setup cost
    RETURNING_ROUTES = auto()  # some route does not follow the order of the stages
    STEP_SIZES = auto()  # a part's size differs from step to step
    LOAD_LIMITS = auto()
    MIN_LOADS = auto()
    TIME_PER_PART = auto()
    KEEP_WHOLE = auto()
    ALONE = auto()
    SETUP_NEEDS = auto()
    STEP_NEEDS = auto()
    TOOLS = auto()
    PROGRESS = auto()
    MARGINS = auto()


# Closed: never add to it. Name a new feature beside it, wherever it has been checked.
FLOW_SHOP = (
    Feature.CHANGEOVERS | Feature.INITIAL_RECIPES | Feature.CALENDARS | Feature.MAX_DURATIONS
    | Feature.MIN_WAITS | Feature.MAX_WAITS | Feature.LATE_ORDERS | Feature.FIXED_BATCHES
    | Feature.MAKESPAN | Feature.MACHINE_COSTS
)  # fmt: skip


def features_of(problem: "Problem") -> Feature:
    """Machines that no order can use add none."""
    routes = [item.route for item in problem.items]
    steps = [step for route in routes for step in route]
    machines = [problem.machines[m] for m in {m for s in steps for m in problem.full_lots(s)}]
    weights = problem.weights
    used = {
        Feature.CHANGEOVERS: any(stage.changeovers for stage in problem.stages),
        Feature.INITIAL_RECIPES: any(m.initial_recipe is not None for m in machines),
        Feature.CALENDARS: any(not machine.calendar.always_open for machine in machines),
        Feature.MAX_DURATIONS: any(step.max_duration is not None for step in steps),
        Feature.MIN_WAITS: any(step.min_wait for step in steps),
        Feature.MAX_WAITS: any(step.max_wait is not None for step in steps),
        Feature.LATE_ORDERS: any(order.allow_late for order in problem.orders),
        Feature.FIXED_BATCHES: problem.fixed,
        Feature.MAKESPAN: weights.makespan,
        Feature.MACHINE_COSTS: weights.machine_time or weights.setup_time or weights.setup_cost,
        Feature.RETURNING_ROUTES: any(a.stage >= b.stage for r in routes for a, b in pairwise(r)),
        Feature.STEP_SIZES: any(a.size != b.size for r in routes for a, b in pairwise(r)),
        Feature.LOAD_LIMITS: any(step.measures for step in steps),
        Feature.MIN_LOADS: any(machine.min_load for machine in machines),
        Feature.TIME_PER_PART: any(step.duration_per_part for step in steps),
        Feature.KEEP_WHOLE: any(step.keep_whole for step in steps),
        Feature.ALONE: any(step.alone for step in steps),
        Feature.SETUP_NEEDS: any(machine.setup_needs for machine in machines),
        Feature.STEP_NEEDS: any(step.needs for step in steps),
        Feature.TOOLS: any(item.tools for item in problem.items),
        Feature.PROGRESS: any(order.progress for order in problem.orders),
        Feature.MARGINS: any(order.margin for order in problem.orders),
    }
    return Feature(sum(feature.value for feature, is_used in used.items() if is_used))
