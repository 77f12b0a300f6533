"""What stops a single order, or makes it late, whatever the other orders do."""

from dataclasses import replace
from functools import cached_property

from batchline_solver.bounds.availability import Availability
from batchline_solver.bounds.remaining import Remaining
from batchline_solver.bounds.route_timing import RouteTiming
from batchline_solver.bounds.step_timing import NEVER
from batchline_solver.explanations.findings import Code, Finding
from batchline_solver.explanations.unrunnable import why_unrunnable
from batchline_solver.model import LAST_TICK, Item
from batchline_solver.model.variants import with_plenty, without_wait_limits
from batchline_solver.support.wording import Wording


class Obstacles:
    """Gives findings from the earliest times that the bounds work out for each order."""

    def __init__(self, plant: Availability, wording: Wording) -> None:
        self._plant, self._problem = plant, plant.problem
        self._wording = wording
        self._tick, self._duration = wording.tick, wording.duration
        self._unlimited: dict[Item, RouteTiming] = {}
        self._unfixed: dict[Item, RouteTiming] = {}
        self._plentiful: dict[int, tuple[Availability, dict[Item, RouteTiming]]] = {}

    def proof(self, work: Remaining) -> Finding | None:
        """Why no plan can hold the order, if that can be shown."""
        if work.is_begun and (finding := self._wait_passed(work) or self._pin_missed(work)):
            return finding
        if finding := self._start_missed(work):
            return finding
        if work.completion >= NEVER or (not work.order.allow_late and _misses_due_date(work)):
            return self._with_holiday_hint(work, self.cause(work))
        return None

    def cause(self, work: Remaining) -> Finding:
        """Why an order that is known to miss its due date does."""
        problem, item = self._problem, work.order.item
        for step, operation in enumerate(work.route.operations):
            if work.free[step] and (
                finding := why_unrunnable(problem, item, step, operation, self._wording)
            ):
                return replace(finding, orders=(work.order.id,))
        return (
            self._inputs(work)
            or self._wait_limits(work)
            or self._resources(work)
            or self._fixed_batches(work)
            or self._route_too_long(work)
        )

    def _with_holiday_hint(self, work: Remaining, finding: Finding) -> Finding:
        if finding.code not in (Code.STEP_LONGER_THAN_OPEN_TIME, Code.DUE_BEFORE_ROUTE_ENDS):
            return finding
        machines = (self._problem.machines[m] for op in work.route.operations for m in op.machines)
        downtime = (w for m in machines if m.calendar.unattended for w in m.calendar.downtime)
        if not any(window.end < LAST_TICK for window in downtime):  # no holiday lasts for ever
            return finding
        hint = "Unattended batches stop for downtime. If it is a holiday, give it as `closed`."
        return replace(finding, message=f"{finding.message} {hint}")

    def _wait_passed(self, work: Remaining) -> Finding | None:
        for step, operation in enumerate(work.route.operations):
            limit = operation.step.max_wait
            if limit is None or any(visit.start >= work.now for visit in work.visits(step)):
                continue  # a pinned batch may take the waiting parts, and need not keep the limit
            for visit in work.waiting(step):
                start, _ = operation.earliest(max(work.now, visit.end + operation.step.min_wait))
                if visit.end + limit < start < NEVER:
                    return self._finding(
                        Code.WAIT_LIMIT_PASSED,
                        work,
                        step,
                        f"Parts of order {work.order.id} leave stage {self._stage(work, step - 1)} "
                        f"at {self._tick(visit.end)} and must start stage "
                        f"{self._stage(work, step)} by {self._tick(visit.end + limit)}, but it "
                        f"cannot take them before {self._tick(start)}. If they can still be used, "
                        "waive the limit in the order's `waivedWaits`.",
                    )
        return None

    def _start_missed(self, work: Remaining) -> Finding | None:
        order, start = work.order, work.earliest[0][0]
        if order.start_by is None or not order.start_by < start < NEVER:
            return None
        text = (
            f"Order {order.id} must start within {self._duration(order.start_by - order.release)} "
            f"of its release, by {self._tick(order.start_by)}, but stage {self._stage(work, 0)} "
            f"cannot take it before {self._tick(start)}. If its parts can still be used, waive the "
            "limit with step 0 in the order's `waivedWaits`."
        )
        return self._finding(Code.WAIT_LIMIT_PASSED, work, 0, text)

    def _pin_missed(self, work: Remaining) -> Finding | None:
        """A fixed batch starts before enough parts can have left the step before."""
        for step in filter(None, work.fixed):
            ready = work.earliest[step - 1][1] + work.route.operations[step].step.min_wait
            starts = [visit.start for visit in work.visits(step) if visit.start < ready]
            needed = sum(visit.quantity for visit in work.visits(step) if visit.start < ready)
            waiting = sum(entry.quantity for entry in work.order.progress if entry.step == step)
            if needed > waiting + sum(visit.quantity for visit in work.visits(step - 1)):
                text = (
                    f"Order {work.order.id} is fixed to start stage {self._stage(work, step)} at "
                    f"{self._tick(max(starts))}, but its parts cannot be through stage "
                    f"{self._stage(work, step - 1)} by then."
                )
                if min(starts) <= work.now:
                    text += " If they did that outside this plan, say so in the order's `progress`."
                return self._finding(Code.FIXED_BATCHES, work, step, text)
        return None

    def _inputs(self, work: Remaining) -> Finding | None:
        """Waiting for its inputs explains at least half of the order's lateness."""
        steps = [step for step in work.input_times if work.free[step]]
        if not steps:
            return None
        alone = Remaining(work.index, work.order, work.route, work.now, work.fixed)
        gain = work.completion - alone.completion
        if gain <= 0 or 2 * gain < work.completion - work.order.due:
            return None
        step = max(steps, key=lambda step: work.input_times[step] + work.route.tails[step])
        ready, name = work.input_times[step], self._problem.orders[work.last_inputs[step]].id
        text = f"Order {work.order.id} needs order {name} for stage {self._stage(work, step)}, "
        if ready >= NEVER:
            text += "and that cannot be made."
        else:
            text += f"and that is not ready before {self._tick(ready)}, even with the plant to "
            text += f"itself. So it {self._cannot_end(work)}."
        finding = self._finding(Code.INPUT_LATE, work, step, text)
        return replace(finding, orders=(work.order.id, name))

    def _wait_limits(self, work: Remaining) -> Finding | None:
        """The order would be on time, or at least possible, but for its wait limits."""
        item, order = work.order.item, work.order
        limited = [index for index, step in enumerate(item.route) if step.max_wait is not None]
        if not limited or work.fixed:
            return None
        if item not in self._unlimited:
            self._unlimited[item] = RouteTiming(self._plant, without_wait_limits(item))
        free = work.on_route(self._unlimited[item], {})
        possible = free.completion <= self._problem.horizon < work.completion
        if free.completion > order.due and not possible:
            return None
        moved = (step for step in limited if free.earliest[step - 1] != work.earliest[step - 1])
        step = max(moved, default=limited[0])
        return self._finding(
            Code.WAIT_LIMIT_UNREACHABLE,
            work,
            step,
            f"Order {order.id} may wait at most {self._duration(item.route[step].max_wait or 0)} "
            f"before stage {self._stage(work, step)}. No timing of its route keeps its wait limits "
            f"within the machines' open time and ends by its due date, {self._tick(order.due)}.",
        )

    def _resources(self, work: Remaining) -> Finding | None:
        """One crew or tool explains at least half of the order's lateness."""
        problem, item, due = self._problem, work.order.item, work.order.due
        crews = {need.resource for step in item.route for need in step.needs}
        for machine in {m for operation in work.route.operations for m in operation.machines}:
            crews.update(need.resource for need in problem.machines[machine].setup_needs)
        for resource in sorted(crews.union(tool.resource for tool in item.tools)):
            route = self._route_with_plenty(resource, item)
            eased = work.on_route(route, work.fixed)
            gain = work.completion - eased.completion
            explains = gain > 0 and 2 * gain >= work.completion - due
            if not explains and (_misses_due_date(eased) or not _misses_due_date(work)):
                continue
            name = problem.resources[resource].id
            if resource in crews:
                code, text = Code.RESOURCE_OFF_SHIFT, f"Too little of {name} is on shift in time"
            else:
                code, text = Code.RESOURCE_BUSY, f"Its parts must take turns with {name}"
            text = f"{self._route_too_long(work).message} {text}."
            return replace(self._finding(code, work, None, text), resource=name)
        return None

    def _route_with_plenty(self, resource: int, item: Item) -> RouteTiming:
        if resource not in self._plentiful:
            self._plentiful[resource] = Availability(with_plenty(self._problem, [resource])), {}
        plant, routes = self._plentiful[resource]
        if item not in routes:
            routes[item] = RouteTiming(plant, item)
        return routes[item]

    def _fixed_batches(self, work: Remaining) -> Finding | None:
        """A fixed batch ends the order late, or it would be on time if nothing were fixed."""
        item, order = work.order.item, work.order
        if work.fixed_end > order.due:
            text = f"Order {order.id} is in a fixed batch until {self._tick(work.fixed_end)}, "
            text += f"but is due at {self._tick(order.due)}."
            return self._finding(Code.FIXED_BATCHES, work, None, text)
        if not self._problem.fixed:
            return None
        if item not in self._unfixed:
            self._unfixed[item] = RouteTiming(self._empty_plant, item)
        if work.on_route(self._unfixed[item], {}).completion > order.due:
            return None
        text = f"Around the fixed batches, order {order.id} {self._cannot_end(work)}."
        return self._finding(Code.FIXED_BATCHES, work, None, text)

    def _route_too_long(self, work: Remaining) -> Finding:
        text = f"Even with the plant to itself, order {work.order.id} {self._cannot_end(work)}."
        return self._finding(Code.DUE_BEFORE_ROUTE_ENDS, work, None, text)

    def _cannot_end(self, work: Remaining) -> str:
        due, end = work.order.due, work.completion
        if end >= NEVER:
            works_to_the_end = self._plant.works_to_the_end
            if all(any(map(works_to_the_end, op.machines)) for op in work.route.operations):
                last = self._tick(self._problem.last_tick)
                return f"cannot end by {last}, where the clock's range ends"
            return "runs out of working time before its route ends"
        if end <= due:
            return f"cannot end by its due date, {self._tick(due)}"
        late = self._duration(end - due)
        return f"cannot end before {self._tick(end)}, {late} after its due date"

    @cached_property
    def _empty_plant(self) -> Availability:
        return Availability(replace(self._problem, fixed=()))

    def _stage(self, work: Remaining, step: int) -> str:
        return self._problem.step_name(work.order.item, step)

    def _finding(self, code: Code, work: Remaining, step: int | None, message: str) -> Finding:
        item = work.order.item
        stage = "" if step is None else self._problem.stages[item.route[step].stage].id
        return Finding(code, message, (work.order.id,), item.id, stage)


def _misses_due_date(work: Remaining) -> bool:
    """Whether a free part must end late. A fixed one may."""
    return work.free_end > work.order.due or any(
        free and start > latest
        for free, (start, _), latest in zip(work.free, work.earliest, work.latest, strict=True)
    )
