"""Cuts the work that is left into jobs, and lists what each stage does with them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchline_solver.methods.search.annealing.drafts import Draft, draft_of
from batchline_solver.methods.search.guides.kernel.shared import FAR
from batchline_solver.methods.search.guides.params import CHOICE
from batchline_solver.methods.search.memory import Ints
from batchline_solver.model import Problem


class JobList(NamedTuple):
    """The jobs: sublots that fit one batch at every step. The draft has a sublot for each."""

    draft: Draft
    sublots: Ints  # by job
    places: Ints  # by job and stage: an index of the draft's places, or -1 where it has no step
    steps: Ints  # likewise, its step of the route
    ready: Ints


def jobs_of(problem: Problem) -> JobList | None:
    """The jobs of a problem whose routes do not return. None if a step is fixed out of turn."""
    whole = draft_of(problem, problem.fixed, range(len(problem.orders)))
    lots = {item: [problem.largest_lot(step) for step in item.route] for item in problem.items}
    orders, quantities, places, jobs = list[int](), [], list[int](), []
    given, ends = whole.places.tolist(), whole.ends
    offset = 0
    for index, parts in zip(whole.orders.tolist(), whole.quantities.tolist(), strict=True):
        order, route = problem.orders[index], problem.orders[index].item.route
        own, offset = given[offset : offset + len(route)], offset + len(route)
        done = len(route) - own.count(-1)
        if -1 in own[:done]:
            return None
        lot = max(1, min([problem.parts_with_tools(order.item), *lots[order.item][done:]]))
        ready = order.release
        if 0 < done < len(route):
            ready = ends[own[done - 1]] + route[done].min_wait
        for first in range(0, parts, lot):
            if done < len(route):
                jobs.append((len(orders), len(places), done, max(ready, problem.now)))
            orders.append(index)
            quantities.append(min(lot, parts - first))
            places += own
    steps = np.full((len(jobs), len(problem.stages)), -1)
    for job, (sublot, _, done, _) in enumerate(jobs):
        route = problem.orders[orders[sublot]].item.route
        steps[job, [step.stage for step in route[done:]]] = range(done, len(route))
    sublots, firsts, _, readies = np.array(jobs, np.int64).reshape(-1, 4).T
    draft = Draft(
        whole.batches, *(np.array(column, np.int64) for column in (orders, quantities, places))
    )
    return JobList(draft, sublots, np.where(steps < 0, -1, firsts[:, None] + steps), steps, readies)


class StageData(NamedTuple):
    """What one stage does with the jobs."""

    machines: Ints
    durations: Ints  # by job and machine; FAR where it cannot run
    visits: NDArray[np.bool_]  # by job
    min_waits: Ints  # by job, before this stage in real time
    max_waits: Ints  # likewise; FAR for no limit
    recipes: Ints  # by job, and then the first machine's; numbered from 1, with 0 for none
    initial_recipes: Ints  # by machine
    setups: Ints  # by machine
    changeovers: Ints  # by recipes, what they add to the setup; a single 0 if there are none
    change_costs: Ints
    first_free: Ints  # by machine, in real time
    buffer: int  # how many usual jobs its storage holds; FAR if that has no limit


def stage_data(problem: Problem, jobs: JobList, number: int) -> StageData:
    """The data of the stage with this number."""
    stage, draft = problem.stages[number], jobs.draft
    machines = [problem.machines[machine] for machine in stage.machines]
    recipes: dict[int | None, int] = {None: 0}
    rows, rooms = [], []
    sublots = zip(
        draft.orders[jobs.sublots].tolist(), draft.quantities[jobs.sublots].tolist(), strict=True
    )
    for (order, parts), position in zip(sublots, jobs.steps[:, number].tolist(), strict=True):
        if position < 0:
            rows.append([0, FAR, 0, *[0] * len(machines)])
            continue
        step = problem.orders[order].item.route[position]
        durations = [
            step.durations[m] + parts * step.duration_per_part
            if m in step.durations
            and (parts == 1 == len(machines) or problem.parts_per_batch(step, m) >= parts)
            else FAR
            for m in stage.machines
        ]
        max_wait = FAR if step.max_wait is None else min(FAR, step.max_wait)
        recipe = recipes.setdefault(step.recipe, len(recipes))
        rows.append([step.min_wait, max_wait, recipe, *durations])
        rooms.append(parts * step.size)
    is_limited = rooms and number in problem.stores
    table = np.array(rows, np.int64)
    states = list(map(problem.state_now, stage.machines))
    first_free = [
        free + m.setup * (last is not None)
        for (free, last), m in zip(states, machines, strict=True)
    ]
    initial = [recipes.setdefault(last, len(recipes)) for _, last in states]
    setups = np.array([machine.setup for machine in machines])
    size = len(recipes) if stage.changeovers and len(recipes) <= CHOICE.max_recipes else 1
    changeovers = np.zeros((2, size, size), np.int64)
    for (before, after), setup in stage.changeovers.items() if size > 1 else ():
        if before in recipes and after in recipes:
            changeovers[:, recipes[before], recipes[after]] = setup.duration - setups[0], setup.cost
    return StageData(
        np.array(stage.machines),
        table[:, 3:],
        jobs.steps[:, number] >= 0,
        table[:, 0],
        table[:, 1],
        np.r_[table[:, 2], initial[0]],
        np.array(initial),
        setups,
        changeovers[0],
        changeovers[1],
        np.array(first_free),
        min(FAR, problem.stores[number] * len(rooms) // sum(rooms)) if is_limited else FAR,
    )
