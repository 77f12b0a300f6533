"""The cost of energy as a sum over the model's variables."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

from batchline_solver.methods.cpsat.candidates import CandidateBatch
from batchline_solver.methods.cpsat.sat import Expr, Literal, Model, total
from batchline_solver.methods.cpsat.variables import Variables
from batchline_solver.model import Window


def energy_costs(variables: Variables) -> Iterator[tuple[int, Expr]]:
    """A machine pays its idle power while it is in use, and the rest of its power while it runs."""
    for index, runs in variables.runs.items():
        machine = variables.problem.machines[index]
        if runs and (machine.power or machine.idle_power):
            running = total([_price_of_running(variables, run) for run in runs])
            yield machine.power, running
            if machine.idle_power:
                in_use = _price_in_use(variables, runs)
                idle = variables.model.integer(0, max(0, variables.model.range_of(in_use).end))
                variables.model.require(idle >= in_use - running)
                yield machine.idle_power, idle


def _price_of_running(variables: Variables, run: CandidateBatch) -> Expr:
    """That of a unit of power. It is 0 if the run is not used."""
    problem, model = variables.problem, variables.model
    calendar, (first, last) = problem.machines[run.machine].calendar, run.starts
    price_until = partial(problem.price_of_running, run.machine, first)
    if run.fixed:
        return price_until(first + run.shortest)
    if not (run.varies or run.most_paused):

        def price_from(start: int) -> int:
            return problem.tariff.between(start, start + run.shortest)

        changes = problem.tariff.changes(first, last + run.shortest)
        ticks = [*changes, *(tick - run.shortest for tick in changes)]
        return _piecewise(model, run.start, run.starts, ticks, price_from, run.used)
    last_end = variables.last_end_of(run)
    ticks = list(problem.tariff.changes(first, last_end))
    ticks += (tick for span in calendar.working_spans(first, last_end) for tick in span)
    before = _piecewise(model, run.start, run.starts, ticks, price_until, run.used)
    after = _piecewise(model, run.end, Window(first, last_end), ticks, price_until, run.used)
    least = min(problem.tariff.prices_between(first, last_end)) * run.shortest
    price = model.integer(0, price_until(last_end))
    model.require(price == after - before)
    model.require(price >= least * run.used)
    return price


def _price_in_use(variables: Variables, runs: list[CandidateBatch]) -> Expr:
    """That of a unit of power from the first start on the machine to the last end, or more."""
    model, tariff = variables.model, variables.problem.tariff
    period = Window(min(run.starts.start for run in runs), max(map(variables.last_end_of, runs)))
    first, last = model.integer(*period), model.integer(*period)
    for run in runs:
        model.require(first <= run.start, run.used)
        model.require(last >= run.end, run.used)
    ticks, price_until = list(tariff.changes(*period)), partial(tariff.between, period.start)
    before, after = (
        _piecewise(model, t, period, ticks, price_until, model.true) for t in (first, last)
    )
    return after - before


def _piecewise(
    model: Model,
    tick: Expr,
    within: Window,
    bends: list[int],
    function: Callable[[int], int],
    present: Literal,
) -> Expr:
    """The function of the tick if `present`, and else 0. It is straight between the `bends`."""
    ticks = sorted({*within, *(bend for bend in bends if within.start < bend < within.end)})
    points = [(each, function(each)) for each in ticks]
    values = [value for _, value in points]
    if min(values) == max(values):
        return values[0] * present
    result = model.integer(0, max(values))
    model.require(result == 0, ~present)
    chosen = [model.boolean() for _ in points[1:]]
    model.one_of([*chosen, ~present])
    for ((start, low), (end, high)), literal in zip(pairwise(points), chosen, strict=True):
        model.within(tick, [Window(start, end)], literal)
        model.require(result == low + (high - low) // (end - start) * (tick - start), literal)
    least = map(min, pairwise(values))
    model.require(result >= total(value * each for value, each in zip(least, chosen, strict=True)))
    return result
