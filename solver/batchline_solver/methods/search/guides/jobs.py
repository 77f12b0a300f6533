"""Cuts the work that is left into jobs, and lists what each stage does with them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchline_solver.methods.search.annealing.drafts import Draft, draft_of
from batchline_solver.methods.search.compiled.memory import Words
from batchline_solver.methods.search.guides.kernel.shared import FAR
from batchline_solver.model import Feature, Problem

_MOST_RECIPES = 2000  # of a stage with changeovers


class JobList(NamedTuple):
    """The draft has a sublot for each job. Its open places are listed by job and step."""

    draft: Draft
    sublots: Words  # by job
    places: Words  # by job and stage: an index of the draft's places, or -1 where it has no step
    steps: Words  # likewise, its step of the route
    ready: Words


def jobs_of(problem: Problem) -> JobList | None:
    """None unless every route follows the stages, and no planned step comes before a fixed one."""
    if Feature.RETURNING_ROUTES in problem.features:
        return None
    whole = draft_of(problem, problem.fixed, range(len(problem.orders)))
    lots = {item: [problem.largest_lot(step) for step in item.route] for item in problem.items}
    orders, quantities, places, jobs = list[int](), [], list[int](), []
    given, ends = whole.places.tolist(), whole.batches[:, 2]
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


class StageOutline(NamedTuple):
    """Its rows are jobs."""

    machines: Words
    durations: Words  # by machine; FAR where it cannot run
    visits: NDArray[np.bool_]
    min_waits: Words  # before this stage, in real time
    max_waits: Words
    recipes: Words  # numbered within the stage from 1, and last the first machine's; 0 for none
    initial_recipes: Words  # by machine
    setups: Words  # by machine
    changeovers: Words  # by recipes, what they add to the setup; a single 0 if there are none
    change_costs: Words
    first_free: Words  # by machine, in real time


def stage_outline(problem: Problem, jobs: JobList, number: int) -> StageOutline:
    stage, draft = problem.stages[number], jobs.draft
    machines = [problem.machines[machine] for machine in stage.machines]
    recipes: dict[int | None, int] = {None: 0}
    rows = []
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
        most = FAR if step.max_wait is None else min(FAR, step.max_wait)
        rows.append(
            [step.min_wait, most, recipes.setdefault(step.recipe, len(recipes)), *durations]
        )
    table = np.array(rows, np.int64)
    states = list(map(problem.state_now, stage.machines))
    first_free = [
        free + m.setup * (last is not None)
        for (free, last), m in zip(states, machines, strict=True)
    ]
    initial = [recipes.setdefault(last, len(recipes)) for _, last in states]
    setups = np.array([machine.setup for machine in machines])
    size = len(recipes) if stage.changeovers and len(recipes) <= _MOST_RECIPES else 1
    changeovers = np.zeros((2, size, size), np.int64)
    for (before, after), setup in stage.changeovers.items() if size > 1 else ():
        if before in recipes and after in recipes:
            changeovers[:, recipes[before], recipes[after]] = setup.duration - setups[0], setup.cost
    return StageOutline(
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
    )
