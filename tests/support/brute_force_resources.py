"""Brute force's own account of crews and tools, kept tick by tick."""

from typing import NamedTuple


class Account(NamedTuple):
    running: tuple  # (end, fixed, lots, machine) for each batch under way
    holds: tuple  # by entry of `tools`: for each part that holds it, oldest first, if that is fact
    spare: tuple  # by resource: what was left at each recent tick, for a setup to take


class ResourceRules:
    def __init__(self, problem, longest_setup):
        self.problem = problem
        self.tools = [(at, tool) for at, o in enumerate(problem.orders) for tool in o.item.tools]
        for_setups = {need.resource for machine in problem.machines for need in machine.setup_needs}
        self.memory = [longest_setup * (at in for_setups) for at in range(len(problem.resources))]

    def at_first(self):
        holds = tuple(
            (True,)
            * sum(
                entry.quantity
                for entry in self.problem.orders[order].progress
                if tool.from_step < entry.step <= tool.to_step
            )
            for order, tool in self.tools
        )
        return Account((), holds, tuple((0,) * ticks for ticks in self.memory))

    def after(self, account, tick, started):
        """The account once the tick has passed; None if more is used than there is."""
        spare = self._after_setups(account.spare, started)
        if spare is None:
            return None
        begun = sorted((b.end, fixed, b.lots, b.machine) for b, _, _, fixed in started)
        running = [*account.running, *begun]
        holds = [
            held + tuple(_facts(begun, order, tool.from_step))
            for held, (order, tool) in zip(account.holds, self.tools, strict=True)
        ]
        for index, resource in enumerate(self.problem.resources):
            uses = list(self._uses(index, running, holds, tick))
            left = resource.level_at(tick) - sum(quantity for quantity, _ in uses)
            if left < 0 and not all(is_fact for _, is_fact in uses):
                return None
            spare[index] = (*spare[index], max(0, left))[1:]
        ending = [run for run in running if run[0] <= tick + 1]
        holds = [
            held[len(_facts(ending, order, tool.to_step)) :]
            for held, (order, tool) in zip(holds, self.tools, strict=True)
        ]
        running = sorted(run for run in running if run[0] > tick + 1)
        return Account(tuple(running), tuple(holds), tuple(spare))

    def _after_setups(self, spare, started):
        spare = [list(ticks) for ticks in spare]
        for batch, _, setup, fixed in started:
            needs = () if fixed else self.problem.machines[batch.machine].setup_needs
            for resource, quantity in needs:
                for ago in range(1, setup.duration + 1):
                    spare[resource][-ago] -= quantity
                    if spare[resource][-ago] < 0:
                        return None
        return spare

    def _uses(self, resource, running, holds, tick):
        """Each as a quantity, and whether it is fact."""
        for _, fixed, lots, machine in running:
            steps = (self.problem.orders[lot.order].item.route[lot.step] for lot in lots)
            needs = [n.quantity for step in steps for n in step.needs if n.resource == resource]
            if needs and runs_at(self.problem.machines[machine].calendar, tick):
                yield max(needs), fixed
        for held, (_, tool) in zip(holds, self.tools, strict=True):
            if tool.resource == resource:
                yield from ((tool.quantity, is_fact) for is_fact in held)


def runs_at(calendar, tick):
    """Whether a batch that is under way works at the tick."""
    return not calendar.pauses or any(opens <= tick < closes for opens, closes in calendar.open)


def _facts(runs, order, step):
    """For each of the order's parts that these runs hold at the step, whether its run is fixed."""
    return [
        fixed
        for _, fixed, lots, _ in runs
        for lot in lots
        if lot[:2] == (order, step)
        for _ in range(lot.quantity)
    ]
