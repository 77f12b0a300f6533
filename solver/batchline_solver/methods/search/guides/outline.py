"""The work that is left, as jobs that share no batch and pass the stages in order.

An outline knows releases, dates, waits, setups and which machines may be used. It knows no
calendar and no resource. Mirrored, its time runs back from the last due date, so that time in
the shop becomes a sum of ends.
"""

from copy import copy
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from batchline_solver.methods.search.annealing.drafts import Draft
from batchline_solver.methods.search.compiled.memory import Memory, Words
from batchline_solver.methods.search.guides.jobs import JobList, StageOutline
from batchline_solver.methods.search.guides.kernel.shared import FAR, JobRecord, Jobs
from batchline_solver.model import Problem, Terms

Floats: TypeAlias = NDArray[np.float64]

OVERDUE_PRICE = 30  # times the price of delaying a job and the makespan


class Outline:
    """Stages, waits and times are as met in the outline's own direction."""

    def __init__(
        self,
        problem: Problem,
        jobs: JobList,
        stages: list[StageOutline],
        prices: Terms,
        mirrored: bool,
    ) -> None:
        self.prices, self.mirrored, self._jobs = prices, mirrored, jobs
        self.stages = stages[::-1] if mirrored else stages
        self.orders = jobs.draft.orders[jobs.sublots]
        orders = [problem.orders[index] for index in self.orders]
        goals = np.array([problem.goal(order) for order in orders])
        self._origin = int(goals.max()) if mirrored else problem.now
        self.visits = np.stack([stage.visits for stage in self.stages], axis=1)
        self.min_waits, self.max_waits = self._waits_after()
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
        """By job and stage, over the machines that it may use."""
        usable = [np.ma.masked_equal(stage.durations, FAR) for stage in self.stages]
        return np.stack([durations.mean(axis=1).filled(0) for durations in usable], axis=1)

    def fits_in_32_bits(self) -> bool:
        """Whether the jobs, run one after another, would end in time."""
        setups = sum(int(s.setups.max() + s.changeovers.max()) for s in self.stages)
        setups *= len(self.orders)
        durations = sum(
            int(np.where(s.durations == FAR, 0, s.durations).max(axis=1).sum()) for s in self.stages
        )
        opens = max(int(self.first_free(stage).max()) for stage in self.stages)
        return bool(opens + self.ready.max() + durations + setups + self.min_waits.sum() < FAR)

    def first_free(self, stage: StageOutline) -> Words:
        return 0 * stage.first_free if self.mirrored else stage.first_free - self._origin

    def changeovers(self, stage: StageOutline) -> Words:
        return stage.changeovers.T if self.mirrored else stage.changeovers

    def recipes(self, stage: StageOutline) -> Words:
        """As indices of the changeovers."""
        recipes = np.r_[stage.recipes[:-1], 0] if self.mirrored else stage.recipes
        return recipes * (stage.changeovers.size > 1)

    def write(self, memory: Memory, makespan: int = 0) -> Jobs:
        """Where only the makespan counts, dates before the one given are kept by deliveries."""
        jobs = memory.table(
            JobRecord,
            len(self.orders),
            ready=self.ready,
            due=self.due,
            weight=self.weights,
            late_price=self.late_prices,
            deadline=self.deadlines,
            delivery=self._deliveries(makespan),
        )
        changeovers = [memory.numbers(self.changeovers(s), np.int32).address for s in self.stages]
        return memory.record(
            Jobs,
            jobs=jobs,
            makespan_price=self.prices.makespan,
            overdue_price=OVERDUE_PRICE * (self.weights.mean() + self.prices.makespan) or 1,
            only_makespan=self.only_makespan,
            has_changeovers=any(stage.changeovers.size > 1 for stage in self.stages),
            recipes=memory.numbers(
                np.stack([self.recipes(s) for s in self.stages], axis=1), np.int32
            ),
            changeovers=memory.numbers(changeovers),
        )

    def sequence_of(self, draft: Draft, route_lengths: Words) -> Words:
        """The jobs as their orders follow each other in a plan, in real time."""
        starts = np.bincount(draft.orders, draft.mean_starts(route_lengths))
        return np.argsort((starts / np.bincount(draft.orders).clip(1))[self.orders], kind="stable")

    def real_times(self, starts: Words, ends: Words) -> tuple[Words, Words]:
        if self.mirrored:
            return self._origin - ends, self._origin - starts
        return self._origin + starts, self._origin + ends

    def draft(self, starts: Words, positions: Words) -> Draft:
        """With each job's start and its machine's position in the stage, by job and stage."""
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

    def from_the_end(self, makespan: int) -> "Outline":
        """Mirrored from the end of a plan this long. It serves to price, and gives no draft."""
        mirror = copy(self)
        mirror.mirrored = True
        mirror.stages, mirror.visits = self.stages[::-1], self.visits[:, ::-1]
        mirror.min_waits, mirror.max_waits = mirror._waits_after()
        mirror.ready = self._deliveries(makespan)
        return mirror

    def _deliveries(self, makespan: int) -> Words:
        dates: Words = np.where(self.weights > 0, self.due, self.deadlines)
        return (makespan - dates).clip(0)

    def _waits_after(self) -> tuple[Words, Words]:
        """By job and stage, the limits on the wait until the next stage that it visits."""
        least, most = np.zeros(self.visits.shape, np.int64), np.full(self.visits.shape, FAR)
        last, stages = np.full(len(self.orders), -1), self.stages[:: -1 if self.mirrored else 1]
        for number, stage in enumerate(stages):
            (jobs,) = np.nonzero(stage.visits & (last >= 0))
            column = len(stages) - 1 - number if self.mirrored else last[jobs]
            least[jobs, column] = stage.min_waits[jobs]
            most[jobs, column] = np.where(last[jobs] == number - 1, stage.max_waits[jobs], FAR)
            last[stage.visits] = number
        return least, most
