"""The work that is left, as jobs that share no batch and pass the stages in order.

It knows releases, dates, waits, setups, which machines may be used, and on a line the storage. It
knows no calendar and no resource. Mirrored, its time runs back from the last due date, so that
time in the shop becomes a sum of ends.
"""

from copy import copy
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from batchline_solver.methods.search.annealing.drafts import Draft
from batchline_solver.methods.search.annealing.kernel.state import BACKWARD
from batchline_solver.methods.search.annealing.phases import Phase
from batchline_solver.methods.search.guides.jobs import JobList, StageData
from batchline_solver.methods.search.guides.kernel.shared import FAR, JobRecord, Jobs
from batchline_solver.methods.search.guides.params import ANNEALING
from batchline_solver.methods.search.memory import Ints, Memory
from batchline_solver.model import Problem

Floats: TypeAlias = NDArray[np.float64]


class LineTimes(NamedTuple):
    """The times of a line, on which every stage takes the jobs in one sequence."""

    busy: Ints  # by job and stage: how long it keeps the next job out
    transit: Ints  # likewise: the least time from its start to its next one, or to its end
    max_transit: Ints  # likewise: the longest such time, or FAR
    first_free: Ints  # by stage
    setups: Ints  # by stage


class SimplifiedShop:
    """The jobs with their dates and prices. Stages, waits and times are in its own direction."""

    def __init__(
        self,
        problem: Problem,
        jobs: JobList,
        stages: list[StageData],
        phase: Phase,
    ) -> None:
        prices, mirrored = phase.prices, phase.direction == BACKWARD
        self.prices, self.mirrored, self._jobs = prices, mirrored, jobs
        self.stages = stages[::-1] if mirrored else stages
        self.has_changeovers = any(stage.changeovers.size > 1 for stage in stages)
        self.orders = jobs.draft.orders[jobs.sublots]
        orders = [problem.orders[index] for index in self.orders]
        goals = np.array([problem.goal(order) for order in orders])
        self._origin = int(goals.max()) if mirrored else problem.now
        self.visits = np.stack([stage.visits for stage in self.stages], axis=1)
        self.min_waits, self.max_waits = self._waits_after()
        self.has_max_waits = bool((self.max_waits < FAR).any())
        self.is_line = all(len(stage.machines) == 1 for stage in stages)
        # By stage, how many jobs can wait between it and the next. A line blocks alike both ways.
        self.buffers = np.array([*[s.buffer for s in stages[:-1]][:: -1 if mirrored else 1], FAR])
        self.has_buffers = bool((self.buffers < len(orders)).any())
        firm = np.array([not order.allow_late for order in orders])
        # An order's jobs share what its lateness costs.
        priorities = (
            np.array([order.priority for order in orders]) / np.bincount(self.orders)[self.orders]
        )
        self.late_prices = np.zeros(len(orders))
        if mirrored:
            self.ready = self.due = self._origin - goals
            self.deadlines = self._origin - jobs.ready
            holding = np.array([order.item.holding_cost for order in orders])
            self.weights = (
                float(prices.actual_flow_time) * holding * jobs.draft.quantities[jobs.sublots]
            )
        else:
            self.ready, self.due = jobs.ready - self._origin, goals - self._origin
            self.deadlines = np.where(
                firm, np.array([order.due for order in orders]) - self._origin, FAR
            )
            self.weights = ~firm * priorities * float(prices.tardiness + prices.shortfall)
            self.late_prices = ~firm * priorities * float(prices.late_orders)
        self.due, self.deadlines = self.due.clip(-FAR, FAR), self.deadlines.clip(-FAR, FAR)
        self.only_makespan = bool(prices.makespan) and not (
            prices.actual_flow_time
            or (not problem.tardiness_first and (self.weights + self.late_prices).any())
        )

    @cached_property
    def mean_durations(self) -> Floats:
        """The duration of each job at each stage, over the machines that it may use."""
        usable = [np.ma.masked_equal(stage.durations, FAR) for stage in self.stages]
        return np.stack([durations.mean(axis=1).filled(0) for durations in usable], axis=1)

    @property
    def overdue_price(self) -> float:
        """The price of each tick that a job ends after its deadline."""
        return float(ANNEALING.overdue_price * (self.weights.mean() + self.prices.makespan)) or 1

    def line_times(self) -> LineTimes:
        """The times of a shop with one machine at each stage."""
        durations = np.rint(self.mean_durations).astype(np.int64)
        setups = np.array([stage.setups[0] for stage in self.stages])
        first_free = np.array([self.first_free(stage)[0] for stage in self.stages])
        busy, longest = self.visits * (durations + setups), durations + self.max_waits
        return LineTimes(
            busy, durations + self.min_waits, longest.clip(max=FAR), first_free, setups
        )

    def fits_in_32_bits(self) -> bool:
        """Whether the kernels' narrow numbers would hold the jobs' times, run one after another."""
        setups = sum(int(s.setups.max() + s.changeovers.max()) for s in self.stages)
        setups *= len(self.orders)
        durations = sum(
            int(np.where(s.durations == FAR, 0, s.durations).max(axis=1).sum()) for s in self.stages
        )
        opens = max(int(self.first_free(stage).max()) for stage in self.stages)
        return bool(opens + self.ready.max() + durations + setups + self.min_waits.sum() < FAR)

    def first_free(self, stage: StageData) -> Ints:
        """When each of the stage's machines can start its first job."""
        return 0 * stage.first_free if self.mirrored else stage.first_free - self._origin

    def changeovers(self, stage: StageData) -> Ints:
        """What each change of recipe adds to the stage's setup."""
        return stage.changeovers.T if self.mirrored else stage.changeovers

    def recipes(self, stage: StageData) -> Ints:
        """Each job's recipe at the stage, as an index of the changeovers."""
        recipes = np.r_[stage.recipes[:-1], 0] if self.mirrored else stage.recipes
        return recipes * (stage.changeovers.size > 1)

    def write(self, memory: Memory) -> Jobs:
        """The jobs as the kernels read them."""
        jobs = memory.table(
            JobRecord,
            len(self.orders),
            ready=self.ready,
            due=self.due,
            weight=self.weights,
            late_price=self.late_prices,
            deadline=self.deadlines,
        )
        recipes = np.stack([self.recipes(stage) for stage in self.stages], axis=1)
        changeovers = (memory.matrix(self.changeovers(stage), np.int32) for stage in self.stages)
        return memory.record(
            Jobs,
            jobs=jobs,
            makespan_price=self.prices.makespan,
            overdue_price=self.overdue_price,
            has_changeovers=self.has_changeovers,
            recipes=memory.matrix(recipes, np.int32),
            changeovers=memory.nested(changeovers),
        )

    def sequence_of(self, draft: Draft, route_lengths: Ints) -> Ints:
        """The jobs in the sequence of their orders in a plan, in real time."""
        starts = np.bincount(draft.orders, draft.mean_starts(route_lengths))
        return np.argsort((starts / np.bincount(draft.orders).clip(1))[self.orders], kind="stable")

    def real_times(self, starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
        """Starts and ends in the problem's own ticks."""
        if self.mirrored:
            return self._origin - ends, self._origin - starts
        return self._origin + starts, self._origin + ends

    def draft(self, starts: Ints, positions: Ints) -> Draft:
        """The draft with these starts, and positions of machines in a stage, by job and stage."""
        jobs, rows = self._jobs, np.arange(len(self.orders))
        chosen = list(zip(self.stages, positions.T, strict=True))
        machines = np.stack([stage.machines[at] for stage, at in chosen], axis=1)
        ends = starts + np.stack([stage.durations[rows, at] for stage, at in chosen], axis=1)
        starts, ends = self.real_times(starts, ends)
        places = (jobs.places[:, ::-1] if self.mirrored else jobs.places)[self.visits]
        new = np.stack(
            [column[self.visits] for column in (machines, starts, ends, 0 * ends)], axis=1
        )
        all_places = jobs.draft.places.copy()
        all_places[places] = len(jobs.draft.batches) + np.arange(len(new))
        return jobs.draft._replace(
            batches=np.r_[jobs.draft.batches, new], places=all_places
        ).in_order()

    def from_the_end(self, makespan: int) -> "SimplifiedShop":
        """The shop mirrored from the end of a plan this long. It prices, and gives no draft."""
        mirror = copy(self)
        mirror.mirrored = True
        mirror.stages, mirror.visits = self.stages[::-1], self.visits[:, ::-1]
        mirror.min_waits, mirror.max_waits = mirror._waits_after()
        mirror.ready = (makespan - np.where(self.weights > 0, self.due, self.deadlines)).clip(0)
        return mirror

    def _waits_after(self) -> tuple[Ints, Ints]:
        """By job and stage, the limits on the wait after it. Before a skip there is no upper."""
        least, most = np.zeros(self.visits.shape, np.int64), np.full(self.visits.shape, FAR)
        last, stages = np.full(len(self.orders), -1), self.stages[:: -1 if self.mirrored else 1]
        for number, stage in enumerate(stages):
            (jobs,) = np.nonzero(stage.visits & (last >= 0))
            column = len(stages) - 1 - number if self.mirrored else last[jobs]
            least[jobs, column] = stage.min_waits[jobs]
            most[jobs, column] = np.where(last[jobs] == number - 1, stage.max_waits[jobs], FAR)
            last[stage.visits] = number
        return least, most
