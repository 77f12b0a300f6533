"""Runs the old plan up to now: as reported where there is a report, else as planned if it could."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from batchline.v1 import replan_pb2 as pb
from batchline_solver.model import Window
from batchline_solver.replanning.history.opening import KnownOrder
from batchline_solver.replanning.history.stock import Parts, count
from batchline_solver.replanning.loads import Load
from batchline_solver.replanning.news import Actual, News
from batchline_solver.replanning.notices import Notices

# A load that is overdue with no known end gets this share of its usual time, from now.
_OVERDUE_SHARE = 0.1
# If a reported load took its machine sooner than this share of its time, a load cannot have run.
_LEAST_RUN = 0.75


class Replay:
    def __init__(self, news: News, known: Mapping[str, KnownOrder], notices: Notices) -> None:
        self._news, self._known, self._notices = news, known, notices
        self._now, self._wording = news.now, news.reading.wording
        self._reported: dict[str, list[Load]] = defaultdict(list)  # by machine
        self._firm_ends: set[Load] = set()  # runs whose end somebody has stated
        self.runs: dict[Load, Load] = {}  # for each planned load that has begun, how it really ran
        self.missed: dict[Load, str] = {}  # those that must run after all, and why
        self.last: dict[str, Load] = {}  # by machine, its last run
        self.ahead: set[str] = set()  # orders that have done steps for which loads still wait
        self.rejected: Counter[int] = Counter()  # by the reject's index, the parts taken out so far
        self._failures: dict[Load, list[int]] = defaultdict(list)  # the rejects of each load
        self._gaps: Counter[tuple[str, int]] = Counter()  # by order and step, parts that never come

    def run(self, staying: Collection[Load]) -> None:
        """The `staying` loads are fixed in the future."""
        news, timed = self._news, {}
        for load in news.loads:
            actual = news.actuals.get(load)
            if actual and actual.state == pb.BATCH_STATE_NOT_STARTED:
                if load.start - load.setup < self._now:
                    self.missed[load] = "It did not start."
            elif actual:
                timed[load] = run = self._as_reported(load, actual)
                self._reported[run.machine].append(run)
            elif load.start < self._now and load not in staying:
                timed[load] = replace(load)
        self._place_rejects(timed)
        for load in sorted(timed, key=lambda load: (timed[load].start, load not in news.actuals)):
            if actual := news.actuals.get(load):
                self._play_reported(load, timed[load], actual)
            else:
                self._play_unreported(load, timed[load])
            for index in self._failures[load] if load in self.runs else ():
                self._take_out(index, self.runs[load])
        if assumed := [run for load, run in self.runs.items() if load not in news.actuals]:
            running = sum(run.end > self._now for run in assumed)
            self._notices.assume(
                f"Loads that nobody reported on are taken to have run as planned: "
                f"{len(assumed) - running:,} done, {running:,} still running."
            )

    def _place_rejects(self, begun: Collection[Load]) -> None:
        for index, reject in enumerate(self._news.update.rejects):
            loads = [self._news.loads[reject.batch]] if reject.HasField("batch") else begun
            loads = [load for load in loads if (reject.order, reject.step) in load.lots]
            if len(loads) == 1 and self._known[reject.order].restated is None:
                self._failures[loads[0]].append(index)

    def _take_out(self, index: int, run: Load) -> None:
        """The loads of later steps run without these parts."""
        reject = self._news.update.rejects[index]
        stock, order = self._known[reject.order].stock, self._news.order(reject.order)
        own = [parts for parts in stock.before(reject.step + 1) if parts.load is run]
        self.rejected[index] = count(stock.take(own, reject.quantity))
        for step in range(reject.step + 1, len(order.item.route) if order else 0):
            self._gaps[reject.order, step] += self.rejected[index]

    def _take_present(
        self, run: Load, name: str, step: int, quantity: int
    ) -> tuple[list[Parts], int]:
        """The parts that are there at its start, and how many more it must have had."""
        stock = self._known[name].stock
        taken = stock.take([p for p in stock.before(step) if p.ready <= run.start], quantity)
        excused = min(quantity - count(taken), self._gaps[name, step])
        self._gaps[name, step] -= excused
        return taken, quantity - count(taken) - excused

    def _as_reported(self, load: Load, actual: Actual) -> Load:
        machine = actual.machine or load.machine
        length, start = self._usual_length(load, machine), actual.start
        if start is None:
            start = min(load.start, self._now)
            ended = self._now if actual.state == pb.BATCH_STATE_DONE else None
            ended = ended if actual.end is None else actual.end
            if ended is not None and ended <= start:
                start = max(ended - length, self._news.reading.clock.ticks.start)
        end = start + length if actual.end is None else actual.end
        return replace(load, machine=machine, start=start, end=end)

    def _usual_length(self, load: Load, machine: str) -> int:
        news, longest, per_part = self._news, 0, 0
        index = news.reading.plant.machine_index.get(machine, -1)
        for (name, number), parts in load.lots.items() if machine != load.machine else ():
            if order := news.order(name):
                step = order.item.route[number]
                longest = max(longest, step.durations.get(index, 0))
                per_part += parts * step.duration_per_part
        return longest + per_part if longest else load.end - load.start

    def _play_reported(self, load: Load, run: Load, actual: Actual) -> None:
        if actual.start is None:
            self._start_when_possible(run, actual)
        if actual.end is None:
            self._guess_end(run, actual)
        if actual.end is not None or actual.state == pb.BATCH_STATE_RUNNING:
            self._firm_ends.add(run)
        if (before := self.last.get(run.machine)) and before.end > run.start:
            self._cut_short(before, run.start, f"{self._name(run)} had its machine")
        self.last[run.machine] = run
        if actual.state == pb.BATCH_STATE_STOPPED:
            self.missed[load] = "It was stopped, and must run again."
            return
        if down := self._downtime_under(run):
            self._contradict_downtime(run, down)
        self.runs[load] = run
        for (name, step), quantity in run.lots.items():
            self._enter(run, name, step, self._take_for_fact(run, name, step, quantity))

    def _start_when_possible(self, run: Load, actual: Actual) -> None:
        """With no start given, a load started as planned, or as soon after as it could."""
        before, latest = self.last.get(run.machine), self._now
        ready = [run.start, before.end if before else run.start, *self._arrivals(run)]
        start = min(max(ready), latest if actual.end is None else min(latest, actual.end))
        if start > run.start:
            run.start, run.end = start, run.end + (start - run.start) * (actual.end is None)

    def _guess_end(self, run: Load, actual: Actual) -> None:
        if actual.state in (pb.BATCH_STATE_DONE, pb.BATCH_STATE_STOPPED):
            run.end = min(run.end, self._now)
            return
        if actual.state == pb.BATCH_STATE_RUNNING and run.end <= self._now:
            run.end = self._now + max(1, round(_OVERDUE_SHARE * (run.end - run.start)))
        run.end = min(run.end, self._news.reading.clock.ticks.stop - 1)
        ends = "to end" if run.end > self._now else "to have ended"
        text = f"{self._name(run)} has no known end. It is taken {ends} at {self._tick(run.end)}."
        self._notices.assume(text, run)

    def _play_unreported(self, load: Load, run: Load) -> None:
        if hindrance := self._hindrance(run):
            self.missed[load] = f"It could not start as planned: {hindrance}."
            text = f"{self._name(run)} is taken not to have started: {hindrance}."
            self._notices.assume(text, run)
            return
        down = self._downtime_under(run)
        if down and down.start <= self._now and not self._was_known_to_run(run, down):
            when = self._tick(down.start)
            self.missed[load] = f"It was lost when {run.machine} went down at {when}."
            text = (
                f"Machine {run.machine} is down from {when}, under {self._name(run)}. The load is "
                "taken as lost, and runs again. If it finished or goes on, report it as done or "
                "running."
            )
            self._notices.add(pb.NOTICE_KIND_LOAD_LOST, text, run)
            if down.start > run.start:
                self.last[run.machine] = replace(run, end=down.start)
            return
        if down and down.start > self._now:
            self._contradict_downtime(run, down)
        self.runs[load] = self.last[run.machine] = run
        for (name, step), quantity in run.lots.items():
            self._enter(run, name, step, self._take_present(run, name, step, quantity)[0])

    def _hindrance(self, run: Load) -> str | None:
        """What rules out that a load started as planned."""
        if run.end > self._now and run.machine not in self._news.reading.plant.machine_index:
            return f"the plant no longer has {run.machine}"
        least_end = run.start + _LEAST_RUN * (run.end - run.start)
        others = [other for other in self._reported[run.machine] if run.start <= other.start]
        rivals = [other for other in others if other.start < least_end]
        if (before := self.last.get(run.machine)) and before.end > run.start:
            rivals.append(before)
        if rivals:
            return f"{self._name(rivals[0])} had the machine"
        for (name, step), quantity in run.lots.items():
            stock = self._known[name].stock
            there = count(parts for parts in stock.before(step) if parts.ready <= run.start)
            needed = quantity - self._gaps[name, step]
            if there < min(needed, count(parts for parts in stock if parts.step <= step)):
                return f"the parts of order {name} were not there yet"
        return None

    def _arrivals(self, run: Load) -> Iterable[int]:
        for (name, step), quantity in run.lots.items():
            quantity -= self._gaps[name, step]
            for parts in self._known[name].stock.before(step):
                if quantity > 0:
                    yield parts.ready
                quantity -= parts.quantity

    def _downtime_under(self, run: Load) -> Window | None:
        plant = self._news.reading.plant
        index = plant.machine_index.get(run.machine)
        windows = () if index is None else plant.hours[index].downtime
        return next((w for w in windows if w.start < run.end and run.start < w.end), None)

    def _was_known_to_run(self, run: Load, down: Window) -> bool:
        """Whether the last plan already had the load running in spite of this downtime."""
        news = self._news
        since = news.stated_at if news.planned_at is None else news.planned_at
        return run.start < since and down.start <= since

    def _contradict_downtime(self, run: Load, down: Window) -> None:
        text = (
            f"Machine {run.machine} is down from {self._tick(down.start)}, but {self._name(run)} "
            f"runs until {self._tick(run.end)}. The load is believed; if not, report it as stopped."
        )
        self._notices.contradiction(text, run)

    def _take_for_fact(self, run: Load, name: str, step: int, quantity: int) -> list[Parts]:
        """A reported load had its parts, so they must have been through the steps before it."""
        known = self._known[name]
        taken, lacking = self._take_present(run, name, step, quantity)
        quantity = count(taken) + lacking
        taken += known.stock.take(known.stock.before(step), lacking)
        behind = [parts for parts in known.stock.furthest_first() if parts.step < step]
        skipping = known.stock.take(behind, quantity - count(taken))
        for parts in taken + skipping:
            if parts.load and parts.ready > run.start:
                self._cut_short(parts.load, run.start, f"its parts were in {self._name(run)}")
        if skipping:
            self.ahead.add(name)
            text = (
                f"{self._name(run)} holds {self._parts(name, count(skipping))} of order {name} "
                f"with no record of step {step}. They are taken to have done the steps before it."
            )
            if known.restated is None:
                self._notices.contradiction(text, run)
        missing = quantity - count(taken) - count(skipping)
        if missing and self._news.order(name):
            text = (
                f"{self._name(run)} holds {self._parts(name, missing)} more than order {name} had "
                f"left for step {step + 1}. They are not counted."
            )
            self._notices.contradiction(text, run)
        self._mention_long_wait(run, name, step, taken)
        return taken + [Parts(step, parts.quantity, run.start) for parts in skipping]

    def _mention_long_wait(self, run: Load, name: str, step: int, taken: list[Parts]) -> None:
        order = self._news.order(name)
        most = order.item.route[step].max_wait if order else None
        wait = run.start - min((parts.ready for parts in taken), default=run.start)
        if order and most is not None and wait > most:
            waited, limit = map(self._wording.duration, (wait, most))
            text = (
                f"Parts of order {name} waited {waited} for {self._name(run)}, and the limit is "
                f"{limit}. Check their quality."
            )
            self._notices.add(pb.NOTICE_KIND_WAITED_TOO_LONG, text, run)

    def _enter(self, run: Load, name: str, step: int, taken: Iterable[Parts]) -> None:
        entered = [Parts(step + 1, p.quantity, min(p.ready, run.start), run) for p in taken]
        self._known[name].stock.add(entered)

    def _cut_short(self, run: Load, end: int, because: str) -> None:
        tell = self._notices.contradiction if run in self._firm_ends else self._notices.assume
        tell(
            f"{self._name(run)} was to run until {self._tick(run.end)}, but {because}. It is taken "
            f"to have ended at {self._tick(end)}.",
            run,
        )
        run.end = end

    def _name(self, load: Load) -> str:
        return load.name(self._wording)

    def _tick(self, tick: int) -> str:
        return self._wording.tick(tick)

    def _parts(self, name: str, quantity: int) -> str:
        return self._wording.parts(self._known[name].item, quantity)
