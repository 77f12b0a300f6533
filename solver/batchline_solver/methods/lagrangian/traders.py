"""Who buys room and who sells it, in ticks, with those that are alike taken together."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from batchline_solver.bounds import Survey
from batchline_solver.bounds.availability import Availability
from batchline_solver.bounds.remaining import Remaining
from batchline_solver.bounds.route_timing import RouteTiming
from batchline_solver.bounds.staffing import StaffedCalendar
from batchline_solver.bounds.step_timing import StepTiming
from batchline_solver.model import Calendar

_MOST_LISTINGS = 12  # on one machine, whose work grows with their square


class Service(NamedTuple):
    """What one fare is for."""

    stage: int
    recipe: int
    machines: tuple[int, ...]


class Buyer(NamedTuple):
    """A route, and the room that a part takes at each step."""

    route: RouteTiming
    sizes: tuple[int, ...]


class Listing(NamedTuple):
    """A recipe that a machine can run, or several. No such batch is shorter than the duration."""

    services: tuple[Service, ...]
    duration: int
    first_setup: int
    setups: tuple[int, ...]  # by the listing before


class Seller(NamedTuple):
    stage: int
    calendar: Calendar | StaffedCalendar
    listings: tuple[Listing, ...]

    def cycles(self) -> Iterator[int]:
        """From the start of each batch to the start of each that may follow it."""
        for listing in self.listings:
            for before, setup in zip(self.listings, listing.setups, strict=True):
                yield before.duration + setup


def service_of(operation: StepTiming) -> Service:
    return Service(operation.step.stage, operation.step.recipe, tuple(sorted(operation.machines)))


def services_of(buyers: Iterable[Buyer]) -> list[Service]:
    return sorted({service_of(each) for buyer in buyers for each in buyer.route.operations})


def buyers_of(survey: Survey) -> dict[Buyer, list[Remaining]]:
    """The orders that pay for starting early. The others only take room, so are left out."""
    buyers = defaultdict(list)
    for work in survey.works:
        if work.queues and all(operation.machines for operation in work.route.operations):
            buyers[Buyer(work.route, tuple(map(work.size_at, range(len(work.free)))))].append(work)
    return buyers


def sellers_of(survey: Survey, services: list[Service]) -> Counter[Seller]:
    """With the capacity of all the machines that each stands for."""
    # Every order counts here: a batch that nobody pays for may still bridge a changeover.
    durations: dict[int, dict[int, int]] = defaultdict(dict)  # by machine and recipe
    for route in dict.fromkeys(work.route for work in survey.works):
        for operation in route.operations:
            for option in operation.options:
                known, recipe = durations[option.machine], operation.step.recipe
                known[recipe] = min(known.get(recipe, option.duration), option.duration)
    served: dict[int, dict[int, list[Service]]] = defaultdict(lambda: defaultdict(list))
    for service in services:
        for index in service.machines:
            served[index][service.recipe].append(service)
    sellers: Counter[Seller] = Counter()
    for index in sorted(served):
        machine, calendar = survey.problem.machines[index], survey.plant.calendar_for(index, 0, 0)
        listings = tuple(_listings(survey.plant, index, durations[index], served[index]))
        sellers[Seller(machine.stage, calendar, listings)] += machine.capacity
    return sellers


def _listings(
    plant: Availability, machine: int, durations: dict[int, int], served: dict[int, list[Service]]
) -> Iterator[Listing]:
    """Where the sequence is not followed, recipes of about one length are listed as the least."""
    problem, recipes = plant.problem, sorted(durations)
    least = {recipe: plant.least_setup(machine, recipe).duration for recipe in recipes}
    is_primed, table = plant.primed[machine], problem.setups[machine]
    changes = problem.stages[problem.machines[machine].stage].changeovers
    is_pinned = any(batch.start > problem.now for batch in plant.fixed[machine])
    # A fixed batch to come may stand between any two others.
    if changes and not is_pinned and len(recipes) <= _MOST_LISTINGS:
        for recipe in recipes:
            setups = tuple(table.between(before, recipe).duration for before in recipes)
            first = least[recipe] if is_primed else 0
            yield Listing(tuple(served[recipe]), durations[recipe], first, setups)
        return
    alike: dict[int, list[int]] = defaultdict(list)
    lengths = sorted({durations[recipe] for recipe in recipes})
    for recipe in recipes:
        alike[bisect_left(lengths, durations[recipe]) * _MOST_LISTINGS // len(lengths)] += [recipe]
    for group in alike.values():
        services = tuple(service for recipe in group for service in served[recipe])
        duration, setup = min(durations[r] for r in group), min(least[r] for r in group)
        yield Listing(services, duration, setup if is_primed else 0, (setup,) * len(alike))
