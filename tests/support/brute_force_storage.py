"""Brute force's own account of storage, kept tick by tick.

A setup is known only once its batch starts, so the last few ticks are remembered: for each, which
parts were still in each machine, and what the storage held.
"""

from typing import NamedTuple

NOWHERE, IN_MACHINE, STORED, AS_FACT = range(4)  # where a part is that waits


class Tick(NamedTuple):
    in_machines: tuple  # by machine: the room of the parts that are done and still in it
    stored: tuple  # by stage: the room taken, and whether any of that is no fact


class StorageRules:
    def __init__(self, problem, longest_setup):
        self.problem, self.memory = problem, longest_setup
        self.is_limited = any(stage.storage is not None for stage in problem.stages)

    def at_first(self):
        """The recent ticks, the latest last."""
        return ()

    def put_out(self, state, queues, tick, started):
        """Moves parts out of the machines that start. Returns the recent ticks as they now were."""
        recent = list(state.stored)
        for batch, _, setup, fixed in started if self.is_limited else ():
            stage, is_fact = (
                self.problem.machines[batch.machine].stage,
                fixed and state.machines[batch.machine][2],
            )
            for ago in range(1, min(setup.duration, len(recent)) + 1):
                in_machines, stored = map(list, recent[-ago])
                room, in_machines[batch.machine] = in_machines[batch.machine], 0
                stored[stage] = (
                    stored[stage][0] + room,
                    stored[stage][1] or bool(room and not is_fact),
                )
                recent[-ago] = Tick(tuple(in_machines), tuple(stored))
            for by_step in queues:
                by_step[:] = (
                    tuple(
                        part._replace(place=AS_FACT if is_fact else STORED)
                        if (part.place, part.machine) == (IN_MACHINE, batch.machine)
                        else part
                        for part in queue
                    )
                    for queue in by_step
                )
        return tuple(recent)

    def after(self, state, tick):
        """The state with this tick among the recent ones; None if some storage is overfull."""
        if not self.is_limited:
            return state
        in_machines, stored = (
            [0] * len(self.problem.machines),
            [(0, False)] * len(self.problem.stages),
        )
        for order, by_step in zip(self.problem.orders, state.queues, strict=True):
            for step, queue in zip(order.item.route, by_step, strict=True):
                for part in (part for part in queue if part.place != NOWHERE and part.end <= tick):
                    if part.place == IN_MACHINE:
                        in_machines[part.machine] += step.size
                    else:
                        room, is_planned = stored[step.stage]
                        stored[step.stage] = room + step.size, is_planned or part.place == STORED
        recent = (*state.stored, Tick(tuple(in_machines), tuple(stored)))
        for each in recent:
            for stage, (room, is_planned) in zip(self.problem.stages, each.stored, strict=True):
                if is_planned and room > stage.storage:
                    return None
        return state._replace(stored=recent[max(0, len(recent) - self.memory) :])
