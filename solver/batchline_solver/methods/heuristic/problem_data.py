"""Facts about a problem that all its schedules share."""

from collections.abc import Container, Mapping, Sequence

from batchline_solver.methods.heuristic.sublots import FOREVER, StepSpec
from batchline_solver.model import Batch, Feature, Item, Problem, route_times


class ProblemData:
    def __init__(self, problem: Problem, held: Container[Batch] = ()) -> None:
        """`held` batches are among the fixed ones, but no facts: they must obey every rule."""
        self.problem, self.held = problem, held
        routes = {
            item: tuple(StepSpec.of(problem, item, step) for step in range(len(item.route)))
            for item in problem.items
        }
        times = {i: route_times(problem, i, unusable=FOREVER) for i in problem.items}
        self.routes = [routes[order.item] for order in problem.orders]
        self.heads = [times[order.item].heads for order in problem.orders]
        self.ready = [max(problem.now, order.release) for order in problem.orders]
        self.route_times = [times[order.item].length for order in problem.orders]
        self.goals = [problem.goal(order) for order in problem.orders]
        self.least_flow_times = [
            order.item.holding_cost * order.parts_at(0) * route_time
            for order, route_time in zip(problem.orders, self.route_times, strict=True)
        ]
        self.shortest = [FOREVER] * len(problem.machines)  # the shortest run on each
        self.smallest: dict[tuple[int, int], int] = {}  # the smallest part, by stage and recipe
        for spec in (spec for route in routes.values() for spec in route):
            key = spec.stage, spec.recipe
            if spec.size < self.smallest.get(key, FOREVER):
                self.smallest[key] = spec.size
            for machine, duration in spec.durations.items():
                if duration + spec.per_part < self.shortest[machine]:
                    self.shortest[machine] = duration + spec.per_part
        self.holding_densities = self._holding_densities(routes)
        self.started = problem.begun_orders
        crews_set_up = Feature.SETUP_NEEDS in problem.features
        # The items whose sublots can be in their own way.
        self.entangled = {item for item in problem.items if crews_set_up or _meets_itself(item)}
        self.keeps_whole = Feature.KEEP_WHOLE in problem.features
        self.has_min_loads = Feature.MIN_LOADS in problem.features
        self.tool_lots = {item: problem.parts_with_tools(item) for item in problem.items}
        # Where a lot's size changes its times or its tools, it must be known before routing.
        self.size_matters = {
            item: bool(item.tools) or any(spec.per_part for spec in route)
            for item, route in routes.items()
        }

    def is_too_soon(self, order: int, end_by: int) -> bool:
        """Whether an order clearly could not end by then, even in an empty shop."""
        return self.ready[order] + self.route_times[order] > end_by and order not in self.started

    def is_hopeless(self) -> bool:
        return any(
            self.is_too_soon(index, self.problem.horizon if order.allow_late else order.due)
            for index, order in enumerate(self.problem.orders)
        )

    def size(self) -> int:
        """About how many lots a plan has, counting each at every step."""
        return sum(
            -(-order.quantity // spec.largest_lot)
            for order, route in zip(self.problem.orders, self.routes, strict=True)
            for spec in route
            if spec.durations
        )

    def _holding_densities(self, routes: Mapping[Item, Sequence[StepSpec]]) -> list[float]:
        """By order, a part's holding cost for each unit of machine time it takes (Smith's rule)."""
        machines = self.problem.machines
        capacities = [
            sum(machines[machine].capacity for machine in stage.machines)
            for stage in self.problem.stages
        ]
        densities = {
            item: item.holding_cost
            / sum(spec.size * spec.shortest / capacities[spec.stage] for spec in route)
            for item, route in routes.items()
        }
        return [densities[order.item] for order in self.problem.orders]


def _meets_itself(item: Item) -> bool:
    """Whether two steps are at one stage, or a step needs what the parts also hold as a tool."""
    held = {tool.resource for tool in item.tools}
    return len({step.stage for step in item.route}) < len(item.route) or any(
        need.resource in held for step in item.route for need in step.needs
    )
