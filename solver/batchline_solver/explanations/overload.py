"""Orders that need more of a stage than it has before their due dates."""

from collections import defaultdict
from collections.abc import Iterator

from batchline_solver.bounds.fluid import FluidJob, FluidSupply, busy_periods
from batchline_solver.bounds.pools import Pool, Workload
from batchline_solver.explanations.findings import Code, Finding, name_orders
from batchline_solver.explanations.shrink import shrink
from batchline_solver.support.wording import Wording

# The workloads that may be looked at while cutting an overload down to size.
_SHRINKING_EFFORT = 10_000


def overload(pool: Pool, wording: Wording) -> Finding | None:
    """A small set of orders that the pool provably cannot finish in time. None may be late."""
    room, machine_time = pool.room(), pool.machine_time()

    def culprits(workloads: list[Workload]) -> list[Workload]:
        return _out_of_room(room, workloads) or _out_of_batches(pool, machine_time, workloads)

    workloads = culprits(pool.workloads)
    if not workloads:
        return None
    workloads.sort(key=lambda workload: workload.amount)
    workloads = shrink(
        workloads, lambda rest: bool(culprits(rest)), _SHRINKING_EFFORT // len(workloads)
    )
    return _describe(pool, workloads, wording)


def _out_of_room(supply: FluidSupply, workloads: list[Workload]) -> list[Workload]:
    jobs = [FluidJob(workload.opens, workload.closes, workload.amount) for workload in workloads]
    return [workloads[index] for index in _first_overload(supply, jobs)]


def _out_of_batches(pool: Pool, supply: FluidSupply, workloads: list[Workload]) -> list[Workload]:
    """Recipes cannot share a batch, so even a few parts of each can need too many batches."""
    recipes: dict[int, list[Workload]] = defaultdict(list)
    for workload in sorted(workloads, key=lambda workload: workload.closes):
        recipes[workload.operation.step.recipe].append(workload)
    capacity = max(pool.capacities.values())
    jobs, sources = [], []
    for recipe, queue in recipes.items():
        for count, job in _batches(queue, capacity):
            jobs.append(job)
            sources.append((recipe, count))
    counts = dict(sorted(sources[index] for index in _first_overload(supply, jobs)))
    return [workload for recipe, count in counts.items() for workload in recipes[recipe][:count]]


def _batches(queue: list[Workload], capacity: int) -> Iterator[tuple[int, FluidJob]]:
    """The extra batches, wherever one more workload needs some."""
    room = batches = 0
    opens, cycle = queue[0].opens, queue[0].operation.cycle
    for count, workload in enumerate(queue, 1):
        room += workload.room
        opens, cycle = min(opens, workload.opens), min(cycle, workload.operation.cycle)
        if extra := -(-room // capacity) - batches:
            batches += extra
            yield count, FluidJob(opens, workload.closes, extra * cycle)


def _first_overload(supply: FluidSupply, jobs: list[FluidJob]) -> set[int]:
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


def _describe(pool: Pool, workloads: list[Workload], wording: Wording) -> Finding:
    problem = pool.plant.problem
    stage = problem.stages[pool.stage].id
    ids = tuple(
        problem.orders[index].id for index in sorted(workload.work.index for workload in workloads)
    )
    used = frozenset[int]().union(*(workload.operation.machines for workload in workloads))
    machine = problem.machines[min(used)].id if len(used) == 1 else ""
    opens = min(workload.opens + workload.operation.gap for workload in workloads)
    closes = max(workload.closes for workload in workloads)
    where = f"machine {machine} of stage {stage}" if machine else f"stage {stage}"
    message = (
        f"To be on time, {name_orders(ids)} must pass {where} between {wording.tick(opens)} and "
        f"{wording.tick(closes)}, which is more than it can do."
    )
    return Finding(Code.ORDERS_CONFLICT, message, ids, stage=stage, machine=machine)
