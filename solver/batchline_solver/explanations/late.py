"""A reason for each late order in a plan."""

import heapq
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from batchline_solver.bounds.availability import Availability
from batchline_solver.bounds.fluid import FluidSupply, Stretch
from batchline_solver.bounds.remaining import Remaining, remaining_of
from batchline_solver.checker import Audit
from batchline_solver.explanations.findings import Code, Finding
from batchline_solver.explanations.late_inputs import last_input
from batchline_solver.explanations.obstacles import Obstacles
from batchline_solver.explanations.parameters import REPORT
from batchline_solver.explanations.shortages import Shortages
from batchline_solver.explanations.storage_usage import blocked_spans
from batchline_solver.explanations.usage import overlap
from batchline_solver.model import LAST_TICK, Batch, Problem, Window
from batchline_solver.model.plan import completions
from batchline_solver.support.wording import Wording

_FULL = 100  # a batch's fill is in per cent
_TRADE_OFF = Finding(
    Code.OBJECTIVE_TRADE_OFF,
    "Other work leaves its machines mostly free: the plan accepts the delay. A higher priority or "
    "weight on lateness may bring it forward.",
)


class _Wait(NamedTuple):
    """From when a step could have started to when its last batch did."""

    step: int
    since: int
    batch: Batch

    @property
    def window(self) -> Window:
        return Window(self.since, self.batch.start)


class _Crowding(NamedTuple):
    """A wait in which other orders had the step's machines."""

    pressure: float  # `busy` plus the share of room taken: a half-empty batch might be joined
    busy: float  # the share of its machines' open time that went to other orders
    wait: _Wait


class _Lack(NamedTuple):
    """A wait in which a resource was short."""

    share: float  # of the time in which the step could otherwise have begun
    ticks: int
    is_absent: bool  # it was not there, rather than taken
    resource: int
    wait: _Wait


def late_reasons(problem: Problem, audit: Audit, wording: Wording) -> dict[int, Finding]:
    """By index, for the late orders only. The plan may break rules or lack steps."""
    ends, orders = completions(audit.plan), problem.orders
    late = sorted(at for at, end in ends.items() if end > orders[at].due and orders[at].is_dated)
    if not late:
        return {}
    reasons = _Reasons(Availability(problem), audit, wording)
    return {index: reasons.of(index, ends[index]) for index in late}


class _Reasons:
    def __init__(self, plant: Availability, audit: Audit, wording: Wording) -> None:
        self._plant, self._problem, self._wording = plant, plant.problem, wording
        self._obstacles, self._works = Obstacles(plant, wording), remaining_of(plant)
        self._audit = audit
        self._shortages = Shortages(plant.problem, audit)
        self._blocked = blocked_spans(plant.problem, audit)
        self._runs, self._usage = cache(self._measure_runs), cache(self._measure_usage)
        self._busiest = cache(self._busiest_queue)

    def of(self, index: int, end: int) -> Finding:
        """Blames the order's own route or what it waited for, whichever explains more."""
        work, duration = self._works[index], self._wording.duration
        order = work.order
        late, unavoidable = end - order.due, max(0, work.completion - order.due)
        finding = None
        if 2 * unavoidable < late:
            finding = self._late_input(work, late) or self._waited_for(work, late)
        if finding is None and unavoidable:
            finding = self._obstacles.cause(work)
        elif finding is None:
            finding = _TRADE_OFF
        elif unavoidable:
            alone = f"Even alone it would be at least {duration(unavoidable)} late."
            finding = replace(finding, message=f"{finding.message} {alone}")
        message = f"Order {order.id} is {duration(late)} late. {finding.message}"
        orders = tuple(dict.fromkeys([order.id, *finding.orders]))
        return replace(finding, message=message, orders=orders, item=order.item.id)

    def _late_input(self, work: Remaining, late: int) -> Finding | None:
        """An input ends too late for the order, and is held up more than the order itself is.

        An input that merely comes just in time for a late order is no cause.
        """
        found = last_input(self._audit, work)
        if found is None or 2 * (found.completion - max(work.completion, work.order.due)) < late:
            return None
        source = first = self._works[found.input.order]
        for _ in range(REPORT.inputs_traced):
            earlier = last_input(self._audit, source)
            if earlier is None or earlier.completion <= source.completion:
                break
            other = self._works[earlier.input.order]
            source = max(source, other, key=self._pressure)
            if source is not other:
                break
        cause = self._waited_for(source, late)
        if cause is None or cause is _TRADE_OFF:
            return None
        if cause.code is Code.STAGE_BUSY and self._pressure(source) < self._pressure(work):
            return None
        stage = self._problem.step_name(work.order.item, found.input.step)
        text = (
            f"It cannot start stage {stage} before {self._wording.tick(found.ready)}, when its "
            f"input {first.order.id} is ready. "
        )
        text += "That" if source is first else f"That waits for order {source.order.id}, which"
        ids = tuple(dict.fromkeys([first.order.id, source.order.id]))
        message = text + cause.message.removeprefix("It")
        return replace(cause, code=Code.INPUT_LATE, message=message, orders=ids)

    def _pressure(self, work: Remaining) -> float:
        queue = self._busiest(work)
        return queue.pressure if queue else 0

    def _waits(self, work: Remaining) -> list[_Wait]:
        return list(filter(None, (self._wait(work, step) for step in self._suspects(work))))

    def _busiest_queue(self, work: Remaining) -> _Crowding | None:
        queues = (self._queue(work, wait) for wait in self._waits(work))
        return max(filter(None, queues), default=None)

    def _waited_for(self, work: Remaining, late: int) -> Finding | None:
        """None if nothing was in the order's way."""
        waits, queue = self._waits(work), self._busiest(work)
        busy = queue.busy if queue else 0
        lacks = (lack for wait in waits for lack in self._lacks(work, wait))
        lack = max(
            (it for it in lacks if it.share >= REPORT.busy_share or 2 * it.ticks >= late),
            default=None,
        )
        if lack and lack.share > busy:
            return self._resource_short(work, lack)
        if blocking := self._blocking(work, waits, late):
            return blocking
        if busy < REPORT.busy_share and (
            small := [wait for wait in waits if self._needs_other_parts(work, wait)]
        ):
            return self._below_min_load(work, small[0])
        if queue is None:
            return None
        priced = not self._problem.tardiness_first or not work.order.priority
        if priced and busy < REPORT.busy_share:
            return _TRADE_OFF
        text = f"other orders take {busy:.0%} of the working time of the machines it may use"
        return self._in_between(Code.STAGE_BUSY, work, queue.wait, text)

    def _blocking(self, work: Remaining, waits: list[_Wait], late: int) -> Finding | None:
        """Its machine was blocked for at least half as long as the order is late."""

        def ticks_blocked(wait: _Wait) -> int:
            return overlap(self._blocked.get(wait.batch.machine, []), [wait.window])

        wait = max(waits, key=ticks_blocked, default=None) if self._blocked else None
        if wait is None or 2 * (ticks := ticks_blocked(wait)) < late:
            return None
        machine = self._problem.machines[wait.batch.machine]
        text = (
            f"{machine.id} is blocked for {self._wording.duration(ticks)} by parts that are done, "
            f"since the storage after {self._problem.stages[machine.stage].id} has no room for them"
        )
        return self._in_between(Code.STORAGE_FULL, work, wait, text)

    def _resource_short(self, work: Remaining, lack: _Lack) -> Finding:
        name = self._problem.resources[lack.resource].id
        if lack.is_absent:
            code = Code.RESOURCE_OFF_SHIFT
            text = (
                f"too little of {name} is on shift for {lack.share:.0%} of the machine's open time"
            )
        else:
            code = Code.RESOURCE_BUSY
            text = f"it finds no free {name} for {lack.share:.0%} of the time"
        return replace(self._in_between(code, work, lack.wait, text), resource=name)

    def _below_min_load(self, work: Remaining, wait: _Wait) -> Finding:
        machine = self._problem.machines[wait.batch.machine]
        least = self._wording.room(self._problem.stages[machine.stage].id, machine.min_load)
        text = f"it waits for other parts to make up the minimum load of {machine.id}, {least}"
        return self._in_between(Code.BELOW_MIN_LOAD, work, wait, text)

    def _in_between(self, code: Code, work: Remaining, wait: _Wait, text: str) -> Finding:
        machine, tick = self._problem.machines[wait.batch.machine], self._wording.tick
        message = (
            f"It could reach stage {self._problem.step_name(work.order.item, wait.step)} at "
            f"{tick(wait.since)}, but its last batch there starts at {tick(wait.batch.start)}. "
            f"In between, {text}."
        )
        stage = self._problem.stages[machine.stage].id
        return Finding(code, message, stage=stage, machine=machine.id)

    def _suspects(self, work: Remaining) -> Iterable[int]:
        """The steps that the order waits longest for, and those on the busiest machines."""
        by_step, plan, uses = self._audit.visits[work.index], self._audit.plan, self._audit.machines
        if len(by_step) <= 2 * REPORT.steps_looked_at:
            return range(len(by_step))
        waits, loads, left = [], [], work.earliest[0][0]
        for step, visits in enumerate(by_step):
            if visits:
                start, end, _, _, position = max(visits)
                waits.append((start - left, step))
                loads.append((uses[plan[position].machine].machine_time, step))
                left = end
        worst = (heapq.nlargest(REPORT.steps_looked_at, ranked) for ranked in (waits, loads))
        return sorted({step for ranked in worst for _, step in ranked})

    def _wait(self, work: Remaining, step: int) -> _Wait | None:
        visits, since = self._audit.visits[work.index][step], work.earliest[step][0]
        if not visits or (last := self._audit.plan[max(visits)[-1]]).start <= since:
            return None
        return _Wait(step, since, last)

    def _queue(self, work: Remaining, wait: _Wait) -> _Crowding | None:
        machines, (since, until) = work.route.operations[wait.step].machines, wait.window
        busy, filled, opened = (
            supply.until(until) - supply.until(since) for supply in self._usage(machines)
        )
        for start, end, _, _, position in self._audit.visits[work.index][wait.step]:
            if (machine := self._audit.plan[position].machine) in machines:
                own = max(start - self._audit.setups[position], since), min(end, until)
                busy -= max(0, self._problem.machines[machine].calendar.length_between(*own))
        if busy <= 0:
            return None
        opened = max(opened, busy)  # machines that run unattended work outside open time
        return _Crowding((busy + min(busy, filled / _FULL)) / opened, busy / opened, wait)

    def _lacks(self, work: Remaining, wait: _Wait) -> Iterator[_Lack]:
        machine, window = wait.batch.machine, wait.window
        length = window.end - window.start
        shortages = self._shortages.during(work.order.item, wait.step, machine, window)
        for taken, absent, resource in shortages:
            if taken:
                yield _Lack(taken / (length - absent), taken, False, resource, wait)
            # A crew that is away only while the machine is closed costs nothing.
            *_, open_time = self._usage(frozenset([machine]))
            opened = min(length, open_time.until(window.end) - open_time.until(window.start))
            if (missed := absent - (length - opened)) > 0:
                yield _Lack(missed / opened, missed, True, resource, wait)

    def _needs_other_parts(self, work: Remaining, wait: _Wait) -> bool:
        """Whether it is other parts that bring the order's last batch up to the minimum load."""
        problem, lots = self._problem, wait.batch.lots
        own = problem.load_of(lot for lot in lots if lot[:2] == (work.index, wait.step))
        return len(lots) > 1 and own < problem.machines[wait.batch.machine].min_load

    def _measure_runs(self, machine: int) -> list[Stretch]:
        """Each batch and its setup, with its fill as the rate."""
        problem, audit, runs = self._problem, self._audit, []
        for position in audit.machines[machine].positions:
            _, start, end, lots = audit.plan[position]
            fill = problem.load_of(lots) * _FULL // problem.machines[machine].capacity
            calendar, begin = problem.machines[machine].calendar, start - audit.setups[position]
            runs += [Stretch(*span, fill) for span in calendar.working_spans(begin, end)]
        return runs

    def _measure_usage(self, machines: frozenset[int]) -> list[FluidSupply]:
        """Busy time, busy time by fill, and open time."""
        filled = [run for machine in machines for run in self._runs(machine)]
        busy = [Stretch(run.start, run.end, 1) for run in filled]
        calendars = (self._problem.machines[machine].calendar for machine in machines)
        opened = [Stretch(s.opens, s.last_start, 1) for each in calendars for s in each.slots]
        # A last, empty stretch keeps a supply from going on within the range of ticks.
        end = Stretch(LAST_TICK, LAST_TICK, 0)
        return [FluidSupply([*stretches, end]) for stretches in (busy, filled, opened)]
