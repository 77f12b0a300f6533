"""Finds one run for each step of a sublot, backward from a date or forward from one.

Steps are counted in the order of the walk, and times on its clock; see `run_choice`.
"""

from typing import NamedTuple

from batchline_solver.methods.heuristic.effort import Effort
from batchline_solver.methods.heuristic.insertion.run_choice import Query, RunChooser
from batchline_solver.methods.heuristic.insertion.tentative import TentativeRuns
from batchline_solver.methods.heuristic.insertion.whole_steps import WholeSteps
from batchline_solver.methods.heuristic.parameters import INSERTION
from batchline_solver.methods.heuristic.schedule.partial_schedule import PartialSchedule
from batchline_solver.methods.heuristic.schedule.sublots import FOREVER, Booking, DraftBatch, Sublot
from batchline_solver.model import Tool, Window


class Parts(NamedTuple):
    """Parts that wait to be routed."""

    fixed_runs: tuple[DraftBatch | None, ...]
    quantity: int
    span: Window  # the first step starts, and the last one ends, within it
    whole: WholeSteps | None


class Router:
    """Routes the sublots of one order."""

    def __init__(self, schedule: PartialSchedule, effort: Effort, chooser: RunChooser) -> None:
        self.order, self.forward = chooser.order, chooser.forward
        self._schedule, self._effort, self._chooser = schedule, effort, chooser
        self._item = schedule.problem.orders[self.order].item
        self._route = schedule.data.routes[self.order]
        self._way = 1 if self.forward else -1
        self_conflicting = self._item in schedule.data.self_conflicting
        self._tentative = (
            TentativeRuns(schedule, self_conflicting)
            if self_conflicting or self._item.tools
            else None
        )
        self._stores = schedule.problem.stores if self._item in schedule.data.stored else {}
        self._first_starts = schedule.first_starts(self.order) if schedule.data.has_inputs else {}
        # By step of the route, the earliest entry.
        self._floors = dict(self._first_starts) if self.forward else {}
        self._held_back = False
        self._setbacks: dict[tuple[int, int], int] = {}  # in this walk, by step and length
        self._last_skip: tuple[int, int] | None = None  # the step, and the first tick skipped

    def route(self, waiting: Parts) -> Sublot | None:
        """A sublot of as many of the parts as the runs on its way have room for."""
        data = self._schedule.data
        size_matters = data.size_matters[self._item]
        quantity = max(1, min(waiting.quantity, data.tool_lots[self._item]))
        if size_matters and not any(waiting.fixed_runs):
            quantity = max(1, min(quantity, *(spec.largest_lot for spec in self._route)))
        all_at_once = False
        while quantity:
            if not (queries := self._find_runs(waiting, quantity, all_at_once)):
                quantity, all_at_once = quantity // 2 if size_matters else 0, False
                continue
            parts, least = min([query.parts for query in queries]), self._least_load(queries)
            if 0 < waiting.quantity - parts < least:  # the rest would fall short of a minimum load
                if waiting.quantity - least >= max(least, *(q.room_needed for q in queries)):
                    parts = waiting.quantity - least
                elif not all_at_once:
                    all_at_once = True
                    continue
            if parts == quantity or not size_matters:
                runs = [query.run for query in queries[:: self._way] if query.run]
                sublot = Sublot(self.order, parts, self._route, runs)
                # Fixed runs that are out of order could send the parts through one run twice.
                return sublot if not any(waiting.fixed_runs) or sublot.is_in_order() else None
            quantity, all_at_once = parts, True
        if waiting.whole:
            self._hold_back(waiting, waiting.whole)
        return None

    def was_held_back(self) -> bool:
        """Whether the last failure taught it something that is worth a new start."""
        held_back, self._held_back = self._held_back, False
        return held_back

    def _find_runs(self, waiting: Parts, quantity: int, all_at_once: bool) -> list[Query] | None:
        """A query for each step, with its run. A walk that skipped time is redone from there."""
        self._last_skip = None
        while True:
            queries = self._queries(waiting, quantity, all_at_once)
            if self._last_skip:
                index, queries[index].leave_from = self._last_skip
            self._setbacks.clear()
            self._last_skip = None
            is_found = self._walk(queries)
            if not self._last_skip or self._effort.expired:
                return queries if is_found else None

    def _queries(self, waiting: Parts, quantity: int, all_at_once: bool) -> list[Query]:
        rooms = {} if waiting.whole is None else waiting.whole.rooms_needed()
        together = quantity if all_at_once else min(quantity, max(rooms.values())) if rooms else 1
        queries = [
            Query(spec, quantity, run)
            for spec, run in zip(self._route, waiting.fixed_runs, strict=True)
        ]
        if together > 1:
            for query in queries:
                query.room_needed = min(together, query.spec.largest_lot)
        if waiting.whole:
            to_fill = waiting.whole.runs_to_fill()
            for step, room in rooms.items():
                query = queries[step]
                query.given = query.given or to_fill.get(step)
                query.room_needed = max(1, room, 0 if query.given else query.room_needed)
        start, end = waiting.span
        if not _is_fixed(queries[0]) and self.forward:
            queries[0].enter_by = self._schedule.data.start_by[self.order]
        elif not _is_fixed(queries[0]):
            queries[0].leave_from = -self._schedule.data.start_by[self.order]
        if not self.forward:
            queries.reverse()
            start, end = -end, -start
        if not _is_fixed(queries[0]):
            queries[0].enter_from = start
        for step, query in enumerate(reversed(queries)):
            run, wait = query.given, query.spec.min_wait
            if not self.forward:
                end -= wait
                if step in self._first_starts:
                    end = min(end, -self._first_starts[step])
            if run and run.fixed:
                end = run.start if self.forward else -run.end
            else:
                query.leave_by = end
                end -= query.spec.shortest
            if self.forward:
                end -= wait
        return queries

    def _waits(self, before: Query, after: Query) -> tuple[int, int]:
        if before.given and _is_fixed(before) and _is_fixed(after):
            return -2 * FOREVER, 2 * FOREVER
        spec = after.spec if self.forward else before.spec
        return spec.min_wait, spec.max_wait

    def _walk(self, queries: list[Query]) -> bool:
        """Take the steps in turn. Where a wait would be too long, redo the step before it later."""
        tentative, tools, last = self._tentative, self._item.tools, len(queries) - 1
        floors = {self._place_of(s): at for s, at in self._floors.items()} if self._floors else {}
        index = 0
        while 0 <= index <= last and not self._effort.expired:
            query = queries[index]
            if tentative:
                tentative.keep_only(index)
            if floors and not query.given:
                query.enter_from = max(query.enter_from, floors.get(index, -FOREVER))
            if not (self._stores and index):
                self._chooser.choose(query)
            elif not self._choose_with_storage(queries, index):
                index -= 1
                continue
            if query.run is None or (not index and query.enter > query.enter_by):
                break
            if query.enter > query.enter_by:
                index -= 1
                self._set_back(index, queries[index], query.enter - query.enter_by)
                continue
            if tentative and (tools or index < last):
                tentative.reserve(
                    query.run, query.spec, query.leave if self.forward else -query.enter
                )
                if tools and (setback := self._take_tools(tentative, queries, index)):
                    index, floors[index] = setback
                    if queries[index].given:
                        break
                    continue
            index += 1
            if index <= last:
                least, most = self._waits(query, queries[index])
                queries[index].enter_from = query.leave + least
                queries[index].enter_by = query.leave + most
        if tentative:
            tentative.keep_only(0)
        return index > last

    def _choose_with_storage(self, queries: list[Query], index: int) -> bool:
        """Chooses a run, such that the parts can wait between it and the one chosen last.

        False if that one must be chosen again. Forward it is then asked to keep the parts for long
        enough, and backward to take them sooner.
        """
        last, query, stores = queries[index - 1], queries[index], self._schedule.stores
        keeping = last if self.forward else query
        stage, size = keeping.spec.stage, keeping.spec.size
        if stage not in self._stores or _is_fixed(keeping):
            self._chooser.choose(query)
            return True
        room = size * min(each.parts for each in queries[:index])
        if self.forward:
            self._chooser.choose(query)
            if not (query.run and last.run):
                return True
            room, put_out = min(room, size * query.parts), last.run.put_out
            if is_next := query.run.machine == last.run.machine and query.enter <= put_out:
                line = self._schedule.timelines[query.run.machine]
                put_out = query.enter - line.setup(last.run.recipe, query.run.recipe).duration
            if stores.room_until(stage, put_out, query.enter, room) == query.enter:
                return True
            if is_next and query.barred_machine is None:
                query.barred_machine = query.run.machine
                return self._choose_with_storage(queries, index)
            last.stay = query.enter, room
            return is_next
        room = min(room, size * query.spec.largest_lot)
        query.stay = -last.leave, room
        self._chooser.choose(query)
        if query.run or _is_fixed(last):
            return True
        query.stay = None
        self._chooser.choose(query)
        if query.run:
            until = stores.room_until(stage, query.run.put_out, -last.leave, room)
            self._set_back(index - 1, last, max(1, -last.leave - until))
        return query.run is None

    def _set_back(self, index: int, query: Query, excess: int) -> None:
        """Has a step redone later, since the wait after it was so much too long.

        That can recur without end, as where the sublot's own setup is longer than the wait may be.
        Moving on by the excess would then take a try for every few ticks, so it skips ever more.
        """
        query.leave_from = query.leave + excess
        count = self._setbacks[index, excess] = self._setbacks.get((index, excess), 0) + 1
        if count > INSERTION.equal_setbacks:
            self._last_skip = index, query.leave_from
            query.leave_from += int(INSERTION.setback_growth ** (count - INSERTION.equal_setbacks))

    def _place_of(self, step: int) -> int:
        return step if self.forward else len(self._route) - 1 - step

    def _take_tools(
        self, tentative: TentativeRuns, queries: list[Query], index: int
    ) -> tuple[int, int] | None:
        """Books the holds that this step completes. If one fails: where and when to start again."""
        for tool in self._item.tools:
            first, last = sorted(map(self._place_of, (tool.from_step, tool.to_step)))
            if last != index:
                continue
            hold = self._hold(tool, queries[first], queries[last])
            profile = self._schedule.supplies[tool.resource]
            parts = profile.least_free(hold.start, hold.end, hold.is_fact) // tool.quantity
            query = queries[index]
            # A sublot waits for its tools rather than split into many small ones.
            enough = max(-(-query.quantity // 2), min(query.room_needed, query.quantity))
            if parts >= enough:
                query.parts = min(query.parts, parts)
                tentative.book(hold._replace(quantity=query.parts * tool.quantity))
                continue
            self._effort.spend(1)
            # A later try may be quicker, so only the time that it cannot save is ruled out.
            length = sum(query.spec.shortest for query in queries[first : last + 1])
            quantity = enough * tool.quantity
            if self.forward:
                since = max(hold.start, hold.end - length)
                start = profile.earliest(hold.start, hold.end - hold.start, quantity)
                return first, min(start, max(hold.end, profile.earliest(since, length, quantity)))
            start = profile.latest(hold.start, hold.end - hold.start, quantity, hold.is_fact)
            until = min(hold.end, hold.start + length)
            short = profile.latest(until - length, length, quantity, hold.is_fact) + length
            return first, -max(start + hold.end - hold.start, min(hold.start, short))
        return None

    def _hold(self, tool: Tool, first: Query, last: Query) -> Booking:
        if self.forward:
            return Booking(tool.resource, first.enter, last.leave, 0, _is_fixed(first))
        return Booking(tool.resource, -last.leave, -first.enter, 0, _is_fixed(last))

    def _least_load(self, queries: list[Query]) -> int:
        """The fewest parts that could make up a minimum load at every step."""
        if not self._schedule.data.has_min_loads:
            return 0
        lines, specs = self._schedule.timelines, [q.spec for q in queries if not _is_fixed(q)]
        loads = (-(-min(lines[m].min_load for m in spec.lots) // spec.size) for spec in specs)
        return max(loads, default=0)

    def _hold_back(self, waiting: Parts, whole: WholeSteps) -> None:
        """The sublot missed a run that it must share. Next time, that run waits for it."""
        to_fill = whole.runs_to_fill()
        if not to_fill:
            return
        queries = self._find_runs(waiting._replace(whole=None), waiting.quantity, all_at_once=True)
        if not queries:
            return
        for step, run in to_fill.items():
            enter = run.start if self.forward else -run.end
            arrival = queries[self._place_of(step)].enter
            self._floors[step] = max(arrival, enter + self._route[step].shortest // 2 + 1)
        self._held_back = True


def _is_fixed(query: Query) -> bool:
    return query.given is not None and query.given.fixed
