"""A choice of run that takes the same short time however large the plant and the plan are."""

from bisect import bisect_left, insort
from collections.abc import Iterable

from batchline_solver.methods.heuristic.effort import Effort
from batchline_solver.methods.heuristic.insertion.run_choice import Prices, Query, RunChooser
from batchline_solver.methods.heuristic.parameters import INSERTION
from batchline_solver.methods.heuristic.schedule.partial_schedule import PartialSchedule
from batchline_solver.methods.heuristic.schedule.sublots import Sublot


class MachineEnds:
    """When each machine has done the work that a forward pass has given it."""

    def __init__(self, schedule: PartialSchedule) -> None:
        problem = schedule.problem
        self.free_at = [problem.now] * len(problem.machines)
        self.by_stage = [sorted((problem.now, m) for m in s.machines) for s in problem.stages]

    def advance(self, sublots: Iterable[Sublot]) -> None:
        """Takes in the runs of sublots that have just been placed."""
        for sublot in sublots:
            for run, spec in zip(sublot.runs, sublot.route, strict=True):
                if not run.fixed and run.end > self.free_at[run.machine]:
                    machines = self.by_stage[spec.stage]
                    del machines[bisect_left(machines, (self.free_at[run.machine], run.machine))]
                    insort(machines, (run.end, run.machine))
                    self.free_at[run.machine] = run.end


class AppendingChooser(RunChooser):
    """Goes forward. It looks at a few machines, and only past their last runs."""

    def __init__(
        self,
        schedule: PartialSchedule,
        effort: Effort,
        order: int,
        prices: Prices,
        machine_ends: MachineEnds,
    ) -> None:
        super().__init__(schedule, effort, order, prices, forward=True, reserves_setup=False)
        self._machine_ends = machine_ends

    def _search(self, query: Query) -> None:
        spec, free_at = query.spec, self._machine_ends.free_at
        room = query.quantity * spec.size
        for run in self._schedule.joinable[spec.stage, spec.recipe].runs[
            -INSERTION.appending_runs :
        ]:
            if run.room >= room and run.start >= query.enter_from and run.end < query.cost:
                self._try_joining(query, run)
        few = len(spec.durations) <= INSERTION.appending_machines
        for machine in spec.durations if few else self._likely_machines(query):
            self._try_new_run(query, machine, spec.durations[machine], free_at[machine])
        self._effort.spend(3)

    def _likely_machines(self, query: Query) -> list[int]:
        """The machine that falls free last before the parts come, and the first ones after."""
        machines, lots = self._machine_ends.by_stage[query.spec.stage], query.spec.lots
        needed = query.spec.largest_lot // 2
        if needed > query.quantity:
            needed = query.quantity
        if needed < query.room_needed:
            needed = query.room_needed
        likely: list[int] = []
        split = bisect_left(machines, (query.enter_from - query.spec.shortest // 2, 0))
        for index in range(split - 1, -1, -1):
            if lots.get(machine := machines[index][1], 0) >= needed:
                likely.append(machine)
                break
        for index in range(split, len(machines)):
            if lots.get(machine := machines[index][1], 0) >= needed:
                likely.append(machine)
                if len(likely) == 2:
                    break
        return likely
