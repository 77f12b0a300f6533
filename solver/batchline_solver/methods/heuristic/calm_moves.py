"""Moves that give one order a better place, and leave the others where they were if they can."""

from collections.abc import Container, Iterable
from random import Random
from typing import TypeAlias

from batchline_solver.methods.heuristic.neighbours import neighbours, noise
from batchline_solver.methods.heuristic.placing import Placement, Placer
from batchline_solver.methods.heuristic.sublots import Sublot
from batchline_solver.methods.heuristic.warm_start import suits_its_runs

# The orders that a move took off, with their sublots from before it: `restore` undoes the move.
Lifted: TypeAlias = dict[int, list[Sublot]]

_LINKS = 10
_CROWDS = (8, 16, 32)  # how many orders a wide move takes off


class CalmMoves:
    def __init__(self, placer: Placer, rng: Random) -> None:
        self._placer, self._schedule, self._rng = placer, placer.schedule, rng

    def swap(self, seed: int, groups: int) -> Lifted:
        """The seed gets the first choice among a few groups of its neighbours."""
        schedule, rng = self._schedule, self._rng
        others = [order for _ in range(groups) for order in neighbours(schedule, seed, rng)]
        return self._put_first(seed, others)

    def chain(self, seed: int) -> Lifted:
        """An ejection chain: each order that the one before made late goes first in its turn."""
        schedule, rng = self._schedule, self._rng
        spared = set(schedule.data.started) if rng.random() < 0.5 else set()
        lateness = [self._lateness(order) for order in range(len(schedule.sublots))]
        saved: Lifted = {}
        served = set()
        for _ in range(_LINKS):
            served.add(seed)
            saved = self._put_first(seed, self._crowd(seed, served | spared, _CROWDS[-1])) | saved
            harmed = [o for o in saved if o not in served and self._lateness(o) > lateness[o]]
            if not harmed or self._placer.effort.expired:
                break
            seed = max(harmed, key=self._lateness)
        self._send_home(saved)
        return saved

    def pack(self, seed: int) -> Lifted:
        """The orders ahead of the seed close ranks, by due date and as early as they can."""
        data, rng = self._schedule.data, self._rng
        saved = self._placer.lift([seed, *self._crowd(seed, (), rng.choice(_CROWDS))])
        style = Placement(True, rng.choice((0.1, 0.3, 1)))

        def urgency(order: int) -> tuple[bool, float]:
            lead = data.route_times[order] * rng.uniform(0, 2)
            return order not in data.started, data.goals[order] - lead

        for order in sorted(saved, key=urgency):
            self._place(order, style)
        self._send_home(saved)
        return saved

    def _send_home(self, saved: Lifted) -> None:
        """Orders that were on time go back to their old places, where those are free after all."""
        schedule, goals = self._schedule, self._schedule.data.goals
        for order in sorted(saved, key=lambda order: -goals[order]):
            old = saved[order]
            if schedule.sublots[order] != old and all(s.runs[-1].end <= goals[order] for s in old):
                now = self._placer.lift([order])
                if len(now) > 1 or not self._put_back(order, old):
                    schedule.restore(now)

    def _lateness(self, order: int) -> float:
        schedule = self._schedule
        if order in schedule.unplaced:
            return float("inf")
        return schedule.ship_time(order) - schedule.problem.orders[order].due

    def _crowd(self, seed: int, spared: Container[int], most: int) -> list[int]:
        """The orders that run last before the seed should end, on machines that it could use."""
        schedule, data = self._schedule, self._schedule.data
        until = max(data.goals[seed], data.ready[seed] + 2 * data.route_times[seed])
        machines = {machine for spec in data.routes[seed] for machine in spec.durations}
        runs = [r for m in sorted(machines) for r in schedule.timelines[m].runs if r.start < until]
        runs.sort(key=lambda run: -run.start)
        orders = dict.fromkeys(sublot.order for run in runs for sublot in run.members)
        return [order for order in orders if order not in spared][:most]

    def _put_first(self, seed: int, others: Iterable[int]) -> Lifted:
        schedule, rng = self._schedule, self._rng
        saved = self._placer.lift([seed, *others])
        style = Placement(True, rng.choice((0, 0.1, 0.5)), False, noise(schedule, seed, rng))
        self._place(seed, style._replace(forward=rng.random() < 0.5))
        displaced = [o for o in saved if o != seed and not self._put_back(o, saved[o])]
        for order in rng.sample(displaced, len(displaced)):
            chosen = style._replace(forward=rng.random() < 0.2, noise=None)
            if schedule.sublots[order] and self._placer.on_time(
                order, chosen, schedule.target(order)
            ):
                continue
            saved = self._placer.lift([order]) | saved
            self._place(order, chosen)
        return saved

    def _place(self, order: int, style: Placement) -> None:
        if not self._placer.on_time(order, style):
            self._placer.late(order, style)

    def _put_back(self, order: int, sublots: Iterable[Sublot]) -> bool:
        """Each sublot that still fits. True if that is all of the order."""
        schedule = self._schedule
        for sublot in sublots:
            self._placer.effort.spend(2 * len(sublot.runs))
            if suits_its_runs(schedule, sublot):
                schedule.attach(sublot)
                if not self._is_legal(sublot):
                    schedule.detach(order, keep=len(schedule.sublots[order]) - 1)
        if not schedule.lacking(order):
            schedule.unplaced.discard(order)
        return order not in schedule.unplaced

    def _is_legal(self, sublot: Sublot) -> bool:
        schedule = self._schedule
        own = [run for run in sublot.runs if not run.fixed]
        near = (other for run in own for other in schedule.timelines[run.machine].neighbours(run))
        runs = (run for run in (*own, *near) if not run.fixed)
        return schedule.supplies.can_bear(sublot.bookings) and all(
            schedule.can_end(run, run.end) for run in runs
        )
