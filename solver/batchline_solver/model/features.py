"""The rules that a problem uses beyond the paper's line.

A short cut is code that is right only by some argument about the rules: a proof, a bound, a slack
figure, a part of a problem solved alone. Each lists the features that its argument covers in a
constant, and declines a problem unless `problem.features in` that constant. So a new rule is
covered nowhere until someone has checked it. Never list what is *not* covered instead.
"""

from enum import Flag, auto
from itertools import pairwise
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from batchline_solver.model.problem import Problem


class Feature(Flag):
    """A rule that an instance may use, or a set of them."""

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
    PAUSES = auto()
    START_WITHIN = auto()
    LEAD_TIME = auto()  # a weight on it
    INPUTS = auto()
    STORAGE = auto()  # some stage has less than its parts could take
    RUNNING_COSTS = auto()  # a weight on the cost of batches or energy, and a machine that has one
    TARIFFS = auto()  # that cost depends on when batches run: by the price, or by idle power


# These sets are closed. Name a new feature beside them, wherever it has been checked.
FLOW_SHOP = (
    Feature.CHANGEOVERS | Feature.INITIAL_RECIPES | Feature.CALENDARS | Feature.MAX_DURATIONS
    | Feature.MIN_WAITS | Feature.MAX_WAITS | Feature.LATE_ORDERS | Feature.FIXED_BATCHES
    | Feature.MAKESPAN | Feature.MACHINE_COSTS
)  # fmt: skip
SHOP_FLOOR = (
    FLOW_SHOP | Feature.RETURNING_ROUTES | Feature.STEP_SIZES | Feature.LOAD_LIMITS
    | Feature.MIN_LOADS | Feature.TIME_PER_PART | Feature.KEEP_WHOLE | Feature.ALONE
    | Feature.SETUP_NEEDS | Feature.STEP_NEEDS | Feature.TOOLS | Feature.PROGRESS | Feature.MARGINS
)  # fmt: skip
WORKS = (
    SHOP_FLOOR | Feature.PAUSES | Feature.START_WITHIN | Feature.LEAD_TIME | Feature.INPUTS
    | Feature.STORAGE | Feature.RUNNING_COSTS | Feature.TARIFFS
)  # fmt: skip


class UnlistedFeatureError(NotImplementedError):
    """A short cut that has no weaker answer to give met a rule that it does not list."""


def features_of(problem: "Problem") -> Feature:
    """The features that the problem uses. Machines that no order can use add none."""
    stages, orders, items, weights = problem.stages, problem.orders, problem.items, problem.weights
    routes = [item.route for item in items]
    steps = [step for route in routes for step in route]
    usable = {machine for step in steps for machine in problem.full_lots(step)}
    machines = [problem.machines[machine] for machine in usable]
    running, idle = (
        weights.energy_cost and any(powers)
        for powers in ((m.power for m in machines), (m.idle_power for m in machines))
    )
    per_batch = weights.batch_cost and any(machine.batch_cost for machine in machines)
    used = {
        Feature.CHANGEOVERS: any(stage.changeovers for stage in stages),
        Feature.INITIAL_RECIPES: any(m.initial_recipe is not None for m in machines),
        Feature.CALENDARS: any(not machine.calendar.always_open for machine in machines),
        Feature.MAX_DURATIONS: any(step.max_duration is not None for step in steps),
        Feature.MIN_WAITS: any(step.min_wait for step in steps),
        Feature.MAX_WAITS: any(step.max_wait is not None for step in steps),
        Feature.LATE_ORDERS: any(order.allow_late for order in orders),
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
        Feature.TOOLS: any(item.tools for item in items),
        Feature.PROGRESS: any(order.progress for order in orders),
        Feature.MARGINS: any(order.margin for order in orders),
        Feature.PAUSES: any(machine.calendar.pauses for machine in machines),
        Feature.START_WITHIN: any(order.start_by is not None for order in orders),
        Feature.LEAD_TIME: weights.lead_time,
        Feature.INPUTS: any(order.inputs for order in orders),
        Feature.STORAGE: problem.stores,
        Feature.RUNNING_COSTS: running or idle or per_batch,
        Feature.TARIFFS: idle or (running and not problem.tariff.is_flat),
    }
    return Feature(sum(feature.value for feature, is_used in used.items() if is_used))
