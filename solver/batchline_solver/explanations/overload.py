"""Orders that need more of a stage or of a tool than there is before their due dates."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from batchline_solver.bounds.fluid import FluidJob, FluidSupply, Stretch, busy_periods
from batchline_solver.bounds.pools import Pool, Workload
from batchline_solver.bounds.remaining import Remaining
from batchline_solver.bounds.staffing import levels_of
from batchline_solver.explanations.findings import Code, Finding
from batchline_solver.explanations.parameters import DIAGNOSIS
from batchline_solver.explanations.shrink import shrink
from batchline_solver.model import Problem
from batchline_solver.support.wording import Wording, name_orders


def overload(pool: Pool, wording: Wording) -> Finding | None:
    """A small set of orders that the pool provably cannot finish in time. None may be late."""
    room, machine_time = pool.room(), pool.machine_time()

    def overloading(loads: list[Workload]) -> list[Workload]:
        return _out_of_room(room, loads) or _out_of_batches(pool, machine_time, loads)

    loads = overloading(pool.workloads)
    if not loads:
        return None
    loads.sort(key=lambda load: load.amount)
    loads = shrink(
        loads, lambda rest: bool(overloading(rest)), DIAGNOSIS.overload_effort // len(loads)
    )
    return _describe(pool, loads, wording)


def tool_overloads(
    problem: Problem, works: Iterable[Remaining], wording: Wording
) -> Iterator[Finding]:
    """For each tool, some orders whose parts provably cannot all hold it in time."""
    holds: dict[int, list[tuple[FluidJob, str]]] = defaultdict(list)
    for work in works:
        for (index, quantity, first, last), _, ticks in work.holds:
            amount = work.free[first] * quantity * ticks
            job = FluidJob(work.earliest[first][0], work.latest_end(last), amount)
            holds[index].append((job, work.order.id))
    for index, wanted in holds.items():
        resource = problem.resources[index]
        supply = FluidSupply(Stretch(*level) for level in levels_of(resource))
        if overloading := [
            wanted[at] for at in sorted(_first_overload(supply, [job for job, _ in wanted]))
        ]:
            ids = tuple(dict.fromkeys(order for _, order in overloading))
            opens, closes = (
                min(job.release for job, _ in overloading),
                max(job.rank for job, _ in overloading),
            )
            message = (
                f"To be on time, {name_orders(ids)} must hold {resource.id} between "
                f"{wording.tick(opens)} and {wording.tick(closes)} for longer than any is free."
            )
            yield Finding(Code.RESOURCE_BUSY, message, ids, resource=resource.id)


def _out_of_room(supply: FluidSupply, loads: list[Workload]) -> list[Workload]:
    jobs = [FluidJob(load.opens, load.closes, load.amount) for load in loads]
    return [loads[index] for index in _first_overload(supply, jobs)]


def _out_of_batches(pool: Pool, supply: FluidSupply, loads: list[Workload]) -> list[Workload]:
    """Recipes cannot share a batch, so even a few parts of each can need too many batches."""
    recipes: dict[int, list[Workload]] = defaultdict(list)
    for load in sorted(loads, key=lambda load: load.closes):
        recipes[load.operation.step.recipe].append(load)
    capacity = max(pool.capacities.values())
    jobs, sources = [], []
    for recipe, queue in recipes.items():
        for count, job in _batches(queue, capacity):
            jobs.append(job)
            sources.append((recipe, count))
    counts = dict(sorted(sources[index] for index in _first_overload(supply, jobs)))
    return [load for recipe, count in counts.items() for load in recipes[recipe][:count]]


def _batches(queue: list[Workload], capacity: int) -> Iterator[tuple[int, FluidJob]]:
    """The extra batches, wherever one more workload needs some."""
    room = batches = 0
    opens, cycle = queue[0].opens, queue[0].operation.cycle
    for count, load in enumerate(queue, 1):
        room += load.room
        opens, cycle = min(opens, load.opens), min(cycle, load.operation.cycle)
        if extra := -(-room // capacity) - batches:
            batches += extra
            yield count, FluidJob(opens, load.closes, extra * cycle)


def _first_overload(supply: FluidSupply, jobs: list[FluidJob]) -> set[int]:
    """Jobs ranked by deadline meet them all, if any order does. Else, some that cannot."""
    for spells in busy_periods(supply, jobs):
        for position, (index, _, until) in enumerate(spells):
            deadline = jobs[index].rank
            if until > supply.until(deadline):
                overloading = set()
                for earlier, _, _ in spells[position::-1]:
                    if jobs[earlier].rank > deadline:
                        break
                    overloading.add(earlier)
                return overloading
    return set()


def _describe(pool: Pool, loads: list[Workload], wording: Wording) -> Finding:
    problem = pool.plant.problem
    stage = problem.stages[pool.stage].id
    ids = tuple(problem.orders[index].id for index in sorted({load.work.index for load in loads}))
    used = frozenset[int]().union(*(load.operation.machines for load in loads))
    machine = problem.machines[min(used)].id if len(used) == 1 else ""
    opens = min(load.opens + load.operation.gap for load in loads)
    closes = max(load.closes for load in loads)
    where = f"machine {machine} of stage {stage}" if machine else f"stage {stage}"
    message = (
        f"To be on time, {name_orders(ids)} must pass {where} between {wording.tick(opens)} and "
        f"{wording.tick(closes)}, which is more than it can do."
    )
    return Finding(Code.ORDERS_CONFLICT, message, ids, stage=stage, machine=machine)
