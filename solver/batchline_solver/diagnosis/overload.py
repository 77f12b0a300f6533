"""Orders that need more of a stage than it has before their due dates."""

from collections import defaultdict
from collections.abc import Iterator

from batchline_solver.bounds.fluid import Job, Supply, busy_periods
from batchline_solver.bounds.pools import Pool, Task
from batchline_solver.diagnosis.findings import Code, Finding, name_orders
from batchline_solver.diagnosis.shrink import shrink
from batchline_solver.wording import Wording

# The tasks that may be looked at while cutting an overload down to size.
_SHRINKING_EFFORT = 10_000


def overload(pool: Pool, wording: Wording) -> Finding | None:
    """A small set of orders that the pool provably cannot finish in time. None may be late."""
    room, machine_time = pool.room(), pool.machine_time()

    def culprits(tasks: list[Task]) -> list[Task]:
        return _out_of_room(room, tasks) or _out_of_batches(pool, machine_time, tasks)

    tasks = culprits(pool.tasks)
    if not tasks:
        return None
    tasks.sort(key=lambda task: task.amount)
    tasks = shrink(tasks, lambda rest: bool(culprits(rest)), _SHRINKING_EFFORT // len(tasks))
    return _describe(pool, tasks, wording)


def _out_of_room(supply: Supply, tasks: list[Task]) -> list[Task]:
    jobs = [Job(task.opens, task.closes, task.amount) for task in tasks]
    return [tasks[index] for index in _first_overload(supply, jobs)]


def _out_of_batches(pool: Pool, supply: Supply, tasks: list[Task]) -> list[Task]:
    """Recipes cannot share a batch, so even a few parts of each can need too many batches."""
    recipes: dict[int, list[Task]] = defaultdict(list)
    for task in sorted(tasks, key=lambda task: task.closes):
        recipes[task.operation.step.recipe].append(task)
    capacity = max(pool.capacities.values())
    jobs, sources = [], []
    for recipe, queue in recipes.items():
        for count, job in _batches(queue, capacity):
            jobs.append(job)
            sources.append((recipe, count))
    counts = dict(sorted(sources[index] for index in _first_overload(supply, jobs)))
    return [task for recipe, count in counts.items() for task in recipes[recipe][:count]]


def _batches(queue: list[Task], capacity: int) -> Iterator[tuple[int, Job]]:
    """Wherever the first so many tasks need more batches than those before: the extra batches."""
    room = batches = 0
    opens, cycle = queue[0].opens, queue[0].operation.cycle
    for count, task in enumerate(queue, 1):
        room += task.room
        opens, cycle = min(opens, task.opens), min(cycle, task.operation.cycle)
        if extra := -(-room // capacity) - batches:
            batches += extra
            yield count, Job(opens, task.closes, extra * cycle)


def _first_overload(supply: Supply, jobs: list[Job]) -> set[int]:
    """Jobs ranked by deadline meet them all, if any order does. Else, some that cannot."""
    for spells in busy_periods(supply, jobs):
        for position, (index, _, until) in enumerate(spells):
            deadline = jobs[index].rank
            if until > supply.until(deadline):
                culprits = set()
                for earlier, _, _ in spells[position::-1]:
                    if jobs[earlier].rank > deadline:
                        break
                    culprits.add(earlier)
                return culprits
    return set()


def _describe(pool: Pool, tasks: list[Task], wording: Wording) -> Finding:
    problem = pool.shop.problem
    stage = problem.stages[pool.stage].id
    ids = tuple(problem.orders[index].id for index in sorted(task.work.index for task in tasks))
    used = frozenset[int]().union(*(task.operation.machines for task in tasks))
    machine = problem.machines[min(used)].id if len(used) == 1 else ""
    opens = min(task.opens + task.operation.gap for task in tasks)
    closes = max(task.closes for task in tasks)
    where = f"machine {machine} of stage {stage}" if machine else f"stage {stage}"
    message = (
        f"To be on time, {name_orders(ids)} must pass {where} between {wording.tick(opens)} and "
        f"{wording.tick(closes)}, which is more than it can do."
    )
    return Finding(Code.ORDERS_CONFLICT, message, ids, stage=stage, machine=machine)
