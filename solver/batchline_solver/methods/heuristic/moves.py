"""Ruin and recreate: a move takes some orders off a schedule, and places them again."""

from collections.abc import Callable, Container, Iterable, Iterator
from random import Random
from typing import TypeAlias

from batchline_solver.methods.heuristic.insertion.old_places import put_back
from batchline_solver.methods.heuristic.insertion.placing import BACKWARD, Placement, Placer
from batchline_solver.methods.heuristic.parameters import MoveParams
from batchline_solver.methods.heuristic.schedule.partial_schedule import Removed
from batchline_solver.model.inputs import linked_first

# Given the orders that are off and the seed, the sequence in which they go on again. Each has its
# direction: True for forward, or None to leave that to chance.
Turns: TypeAlias = list[tuple[int, bool | None]]
Rule: TypeAlias = Callable[[list[int], int], Turns]


class Moves:
    """Each move is made for one order, its seed. It returns what `restore` needs to undo it."""

    def __init__(self, placer: Placer, rng: Random, params: MoveParams) -> None:
        self._placer, self._schedule, self._data = placer, placer.schedule, placer.schedule.data
        self._rng, self._params = rng, params
        self._flow_counts = bool(self._data.problem.weights.actual_flow_time)

    def with_params(self, params: MoveParams) -> "Moves":
        """The same moves on the same schedule, tuned otherwise."""
        return Moves(self._placer, self._rng, params)

    def reinsert(
        self,
        seed: int,
        others: Iterable[int],
        rule: Rule,
        *,
        keep_places: bool = False,
        may_lose: int = 0,
    ) -> Removed:
        """Takes the seed and the others off, and places them again by the rule.

        With `keep_places`, the rule must put the seed first. Each of the others then tries its old
        place. The move stops early if it leaves out over `may_lose` more orders than there were.
        """
        schedule, left_out = self._schedule, set(self._schedule.unplaced)
        last_end = schedule.problem.horizon if left_out else schedule.last_end()
        forward_share = self._forward_share(seed)
        removed = self._placer.remove([seed, *self._relatives(seed), *others])
        may_lose += len(left_out & removed.keys())
        style = self._random_style(seed)
        for order, forward in self._turns(rule(list(removed), seed), forward_share):
            style = style._replace(forward=forward)
            if schedule.sublots[order]:  # some of its parts have kept their places
                if self._placer.place_by(order, style, schedule.target(order)):
                    continue
                removed = self._placer.remove([order]) | removed
            may_lose -= not self._place(order, style, last_end)
            if may_lose < 0:
                break
            if keep_places and order == seed:
                style = style._replace(noise=None)
                # The orders that the seed follows have been placed before it.
                for other in (o for o in removed if o != seed and not schedule.sublots[o]):
                    put_back(self._placer, other, removed[other])
        return removed

    def chain(self, seed: int) -> Removed:
        """An ejection chain: each order that the one before made late goes first in its turn."""
        spared = set(self._data.started) if self._rng.random() < 0.5 else set()
        lateness = {order: self._lateness(order) for order in self._data.open_orders}
        removed: Removed = {}
        served = set()
        for _ in range(self._params.chain_length):
            served.add(seed)
            ahead = self.ahead_of(seed, max(self._params.orders_ahead), served | spared)
            removed = self.reinsert(seed, ahead, self.seed_first, keep_places=True) | removed
            harmed = [o for o in removed if o not in served and self._lateness(o) > lateness[o]]
            if not harmed or self._placer.effort.expired:
                break
            seed = max(harmed, key=self._lateness)
        return removed

    def pull_back(self, seed: int) -> Removed:
        """Places one order again, backward from its ship time."""
        end_by = min(self._schedule.target(seed), self._schedule.last_end())
        removed = self._placer.remove([seed])
        if len(removed) == 1:
            self._placer.place_by(seed, BACKWARD, end_by)
        return removed

    def return_to_old_places(self, removed: Removed) -> None:
        """After a move, the orders that were on time go back if their places are free after all."""
        schedule, goals = self._schedule, self._data.goals
        for order in sorted(removed, key=lambda order: -goals[order]):
            old = removed[order]
            if schedule.sublots[order] != old and all(s.runs[-1].end <= goals[order] for s in old):
                new = self._placer.remove([order])
                if len(new) > 1 or not put_back(self._placer, order, old):
                    schedule.restore(new)

    def neighbours(self, seed: int, groups: int) -> list[int]:
        """Groups of orders that hold machine time which the seed has or would like, at one step."""
        rng, route, found = self._rng, self._data.routes[seed], []
        for _ in range(groups):
            step = rng.randrange(len(route))
            moment, machines = self._moment(seed, step), list(route[step].durations)
            nearby = dict.fromkeys(
                sublot.order
                for machine in rng.sample(machines, min(len(machines), rng.randint(1, 2)))
                for run in self._schedule.timelines[machine].around(moment)
                for sublot in run.members
            )
            found += rng.sample(
                list(nearby), min(len(nearby), rng.randint(1, self._params.group_size))
            )
        return found

    def ahead_of(self, seed: int, most: int, spared: Container[int] = ()) -> list[int]:
        """The orders that run last before the seed should end, on machines that it could use.

        If those are too few, the ones that run first between then and its present end follow.
        """
        data, timelines = self._data, self._schedule.timelines
        until = max(data.goals[seed], data.ready[seed] + 2 * data.route_times[seed])
        machines = {machine for spec in data.routes[seed] for machine in spec.durations}
        end = max(until, self._schedule.target(seed))
        runs = [run for m in sorted(machines) for run in timelines[m].runs if run.start < end]
        runs.sort(key=lambda run: (run.start >= until, abs(run.start - until)))
        orders = dict.fromkeys(sublot.order for run in runs for sublot in run.members)
        return [order for order in orders if order not in spared][:most]

    def seed_first(self, orders: list[int], seed: int) -> Turns:
        """A rule: the seed has the first choice, and the others follow at random."""
        self._rng.shuffle(orders)
        return [(order, None) for order in sorted(orders, key=lambda order: order != seed)]

    def at_random(self, orders: list[int], seed: int) -> Turns:
        """A rule: any sequence."""
        self._rng.shuffle(orders)
        return [(order, None) for order in orders]

    def by_holding_cost(self, orders: list[int], seed: int) -> Turns:
        """A rule: nearly by holding cost for each unit of machine time, the highest first."""
        density, rng = self._data.holding_densities, self._rng
        orders.sort(key=lambda order: -density[order] * rng.uniform(1, 2))
        return [(order, None) for order in orders]

    def by_due_date(self, orders: list[int], seed: int) -> Turns:
        """A rule: all go forward, nearly by due date. Firm dates go first, then begun orders."""
        data, rng = self._data, self._rng
        lead, seed_lead = self._params.due_date_lead, self._params.seed_lead

        def urgency(order: int) -> tuple[bool, bool, float]:
            ahead = data.route_times[order] * rng.uniform(0, seed_lead if order == seed else lead)
            may_be_late = data.problem.orders[order].allow_late
            return may_be_late, may_be_late and order not in data.started, data.goals[order] - ahead

        return [(order, True) for order in sorted(orders, key=urgency)]

    def by_slack(self, orders: list[int], seed: int) -> Turns:
        """A rule: nearly by slack, each to the end of its time window further from the seed's."""
        data, rng, subjects = self._data, self._rng, self._data.problem.orders

        def slack(order: int) -> tuple[bool, float]:
            ticks = subjects[order].due - data.ready[order] - data.route_times[order]
            return subjects[order].allow_late, ticks * rng.uniform(order != seed, 2)

        middle = data.ready[seed] + subjects[seed].due
        return [(o, data.ready[o] + subjects[o].due <= middle) for o in sorted(orders, key=slack)]

    def _relatives(self, seed: int) -> list[int]:
        """Often the nearest of the orders that it is tied to by inputs, which must move with it."""
        data, found = self._data, [seed]
        if (
            data.inputs[seed] or data.consumers[seed]
        ) and self._rng.random() < self._params.family_chance:
            for order in found:
                linked = (each.order for each in (*data.inputs[order], *data.consumers[order]))
                found += (each for each in dict.fromkeys(linked) if each not in found)
                if len(found) > self._params.family_size:
                    break
        return [
            order for order in found[1 : self._params.family_size] if order in self._schedule.groups
        ]

    def _turns(self, turns: Turns, forward_share: float) -> Iterator[tuple[int, bool]]:
        """The orders still off, each with its direction, and after those that it follows."""
        data, unplaced, off = self._data, self._schedule.unplaced, dict(turns)
        for order, direction in turns:
            if order in unplaced:
                forward = self._rng.random() < forward_share if direction is None else direction
                linked = linked_first([order], data.inputs if forward else data.consumers)
                yield from ((each, forward) for each in linked if each in off and each in unplaced)

    def _place(self, index: int, style: Placement, last_end: int) -> bool:
        """By its goal if it can be, and else as early as it can end."""
        schedule, placer, rng = self._schedule, self._placer, self._rng
        order, target = schedule.problem.orders[index], self._data.goals[index]
        if (order.allow_late or target < order.due) and rng.random() < self._params.lateness_chance:
            target += rng.randint(0, self._data.route_times[index])
        if placer.place_by(index, style, min(last_end, target)):
            return True
        forward = style._replace(forward=True)
        is_punctual = target < order.due and placer.place_by(index, forward, order.due)
        if not (is_punctual or placer.late(index, style)):
            return False
        if self._params.pulls_back and self._flow_counts and not style.forward:
            end_by = schedule.target(index)
            early = {index: schedule.detach(index)}
            if not placer.place_by(index, style, end_by):
                schedule.restore(early)
        return True

    def _lateness(self, order: int) -> float:
        if order in self._schedule.unplaced:
            return float("inf")
        return self._schedule.ship_time(order) - self._data.problem.orders[order].due

    def _forward_share(self, seed: int) -> float:
        """Going forward costs flow time, which only making room for the seed can repay."""
        schedule = self._schedule
        needs_room = seed in schedule.unplaced or schedule.target(seed) > self._data.goals[seed]
        may_help = needs_room or not self._flow_counts or schedule.problem.weights.lead_time
        return self._rng.choice(self._params.forward_shares) if may_help else 0

    def _random_style(self, seed: int) -> Placement:
        rng, params = self._rng, self._params
        price, reserves = rng.choice(params.capacity_prices), rng.random() < params.reserve_chance
        spread = rng.choice(params.noise_shares) * self._data.route_times[seed]
        return Placement(
            False, price, reserves, (lambda: spread * rng.random()) if spread else None
        )

    def _moment(self, order: int, step: int) -> int:
        """A time at which the order does the step, or could. Later ones are likelier."""
        data, rng, sublots = self._data, self._rng, self._schedule.sublots[order]
        if sublots and rng.random() < self._params.own_place_chance:
            return rng.choice(sublots).runs[step].start
        head = data.step_ends[order][step - 1] if step else 0
        earliest = data.ready[order] + head
        latest = data.problem.orders[order].due - data.route_times[order] + head
        if sublots and sublots[0].runs[step].start <= latest:
            earliest = sublots[0].runs[step].start
        return latest - int((latest - earliest) * rng.random() ** 1.5)
