"""Bounds on makespan, machine time, setups, underload, and the costs of batches and energy."""

from collections import Counter
from collections.abc import Callable, Iterable

from batchline_solver.bounds.availability import Availability
from batchline_solver.bounds.batches import BatchDemand
from batchline_solver.bounds.fluid import FluidJob, FluidSupply, busy_periods
from batchline_solver.bounds.pools import Pool
from batchline_solver.bounds.remaining import Remaining
from batchline_solver.bounds.shared_capacity import SharedCapacity
from batchline_solver.bounds.step_timing import NEVER
from batchline_solver.model import LAST_TICK, Problem, Setup

BatchDemands = list[tuple[Pool, list[BatchDemand]]]


def least_makespan(
    works: list[Remaining],
    capacities: Iterable[SharedCapacity],
    needs: Iterable[tuple[Pool, list[BatchDemand]]],
) -> int | None:
    """No plan ends before any order can, nor before any capacity's work and its tail are done.

    A pool's work is also counted as whole batches. None if these orders have no batch at all.
    """
    ends = [work.completion for work in works if work.completion > -NEVER]
    for shared in capacities:
        jobs = [FluidJob(claim.opens, -claim.tail, claim.amount) for claim in shared.claims]
        ends.append(_last_end(shared.supply(), jobs))
    for pool, recipes in needs:
        ends.append(_last_end(pool.machine_time(), [_as_batches(need) for need in recipes]))
    return max(ends, default=None)


def _last_end(supply: FluidSupply, jobs: list[FluidJob]) -> int:
    """Serving the longest tail first gives the earliest end (Jackson's rule)."""
    services = (service for services in busy_periods(supply, jobs) for service in services)
    return max(supply.time_of(until) - jobs[index].rank for index, _, until in services)


def _as_batches(need: BatchDemand) -> FluidJob:
    gap = min(load.gap for load in need.workloads)
    opens = min(load.opens + load.gap for load in need.workloads) - gap
    tail = min(load.tail for load in need.workloads)
    return FluidJob(opens, -tail, need.machine_time + need.batches * gap)


def least_machine_time(plant: Availability, needs: BatchDemands) -> int:
    """The fixed batches, and what each recipe needs at each stage."""
    fixed = sum(map(plant.problem.machine_time_of, plant.problem.fixed))
    return fixed + sum(_by_recipe(needs, lambda need: need.machine_time).values())


def least_batch_cost(problem: Problem, needs: BatchDemands) -> int:
    """The fixed batches, and the fewest others on each stage's cheapest machine."""
    machines = problem.machines
    least = [min(machines[m].batch_cost for m in stage.machines) for stage in problem.stages]
    batches = _by_recipe(needs, lambda need: need.batches).items()
    fixed = sum(machines[batch.machine].batch_cost for batch in problem.fixed)
    return fixed + sum(least[stage] * count for (stage, _), count in batches)


def least_energy_cost(problem: Problem, needs: BatchDemands) -> int:
    """The fixed batches, and the least machine time at the least power and price. None is idle."""
    machines, tariff = problem.machines, problem.tariff.cheapest_when_unknown()
    least = [min(machines[m].power for m in stage.machines) for stage in problem.stages]
    times = _by_recipe(needs, lambda need: need.machine_time).items()
    energy = sum(least[stage] * ticks for (stage, _), ticks in times)
    fixed = sum(machines[b.machine].power * problem.price_of_running(*b[:3]) for b in problem.fixed)
    may_be_late = any(order.allow_late for order in problem.orders)
    until = LAST_TICK if may_be_late else problem.horizon
    return fixed + energy * min(tariff.prices_between(problem.now, until))


def least_setups(plant: Availability, needs: BatchDemands) -> Setup:
    """Setups up to now are known. Each batch still to come has at least its recipe's cheapest.

    A recipe that no machine is set up for must be switched to once. A machine that has no recipe
    yet saves one setup, which is taken to be the costliest.
    """
    problem = plant.problem
    batches = _by_recipe(needs, lambda need: need.batches)
    past, current = [], set()
    for index, machine in enumerate(problem.machines):
        recipe = machine.initial_recipe
        for batch in plant.fixed[index]:
            if batch.start <= problem.now:
                past.append(problem.setups[index].between(recipe, problem.recipe_of(batch)))
                recipe = problem.recipe_of(batch)
            else:
                batches[machine.stage, problem.recipe_of(batch)] += 1
        current.add((machine.stage, recipe))
    coming: list[list[tuple[Setup, int]]] = [[] for _ in problem.stages]
    for (stage, recipe), count in batches.items():
        machines, switching = problem.stages[stage].machines, (stage, recipe) not in current
        first = _cheapest(plant.least_setup(m, recipe, switching=switching) for m in machines)
        other = _cheapest(plant.least_setup(m, recipe) for m in machines)
        coming[stage] += (first, 1), (other, count - 1)
    duration, cost = sum(setup.duration for setup in past), sum(setup.cost for setup in past)
    for subject, setups in zip(problem.stages, coming, strict=True):
        saved = sum(not plant.has_recipe[machine] for machine in subject.machines)
        duration += _sum_but_costliest([(setup.duration, n) for setup, n in setups], saved)
        cost += _sum_but_costliest([(setup.cost, n) for setup, n in setups], saved)
    return Setup(duration, cost)


def least_underload(plant: Availability, works: list[Remaining]) -> int:
    """An order that runs alone has only its own parts to fill a batch with."""
    machines, total = plant.problem.machines, 0
    for work in works:
        for step in work.route.unshared:
            if load := work.free[step] * work.route.operations[step].step.size:
                least = min((machines[m].min_load for m in work.machines_at(step)), default=0)
                total += max(0, least - load)
    return total


def _by_recipe(
    needs: BatchDemands, figure: Callable[[BatchDemand], int]
) -> Counter[tuple[int, int]]:
    """By stage and recipe: the most that one pool needs, or pools with no machine in common."""
    most: Counter[tuple[int, int]] = Counter()
    apart: Counter[tuple[int, int]] = Counter()
    counted: set[int] = set()
    for pool, recipes in sorted(needs, key=lambda entry: len(entry[0].machines)):
        figures = Counter({(pool.stage, need.recipe): figure(need) for need in recipes})
        for key, value in figures.items():
            most[key] = max(most[key], value)
        if counted.isdisjoint(pool.machines):
            counted |= pool.machines
            apart.update(figures)
    return most | apart


def _cheapest(setups: Iterable[Setup]) -> Setup:
    durations, costs = zip(*setups, strict=True)
    return Setup(min(durations), min(costs))


def _sum_but_costliest(values: list[tuple[int, int]], dropped: int) -> int:
    """The sum of (value, count) pairs, without the `dropped` largest values."""
    total = 0
    for value, count in sorted(values, reverse=True):
        total += value * max(0, count - dropped)
        dropped = max(0, dropped - count)
    return total
