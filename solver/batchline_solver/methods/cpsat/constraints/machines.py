"""Machines: one batch at a time, setups and calendars."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice, pairwise, product

from batchline_solver.methods.cpsat.candidates import CandidateBatch
from batchline_solver.methods.cpsat.params import WINDOW
from batchline_solver.methods.cpsat.sat import Literal, Model, total
from batchline_solver.methods.cpsat.scope import sequence_matters
from batchline_solver.methods.cpsat.variables import Variables
from batchline_solver.model import LAST_TICK, Calendar, Problem, Setup, Window
from batchline_solver.model.calendar import Slot

_Pair = tuple[CandidateBatch, CandidateBatch]


def one_batch_at_a_time(variables: Variables) -> None:
    """An interval covers a batch and the shortest setup that any batch before it would need.

    Where storage is limited it goes on until the batch's parts are put out.
    """
    model = variables.model
    for machine, runs in variables.runs.items():
        intervals = []
        for index, run in enumerate(runs):
            setup = variables.shortest_setups[machine][run.recipe]
            if run.fixed and index and (before := runs[index - 1]).fixed:
                gap = run.starts.start - before.starts.start - before.shortest
                setup = max(0, min(setup, gap))  # two fixed batches need no setup between them
            end, length = run.end, setup + run.elapsed
            if run.put_out and not isinstance(run.put_out.tick, int):
                end, longest = run.put_out.tick, model.range_of(run.put_out.tick).end
                length = model.integer(setup + run.shortest, setup + longest - run.starts.start)
                model.require(end >= run.end, run.used)
            intervals.append(model.interval(run.start - setup, length, end, run.used))
        model.no_overlap(intervals)


def setups_follow_the_sequence(variables: Variables) -> None:
    """Fills in each run's `setups`."""
    for machine, runs in variables.runs.items():
        if sequence_matters(variables.problem, machine, (run.recipe for run in runs)):
            _link_neighbours(variables, runs)
        else:
            _mark_the_first(variables, runs)


def _first_setup(problem: Problem, run: CandidateBatch) -> Setup:
    initial = problem.machines[run.machine].initial_recipe
    return problem.setups[run.machine].between(initial, run.recipe)


def _openers(variables: Variables, runs: list[CandidateBatch]) -> list[CandidateBatch]:
    """The runs that can be the machine's first."""
    openers = [runs[0]] if runs[0].standing else []
    latest = runs[0].starts.end if openers else LAST_TICK
    for run in runs:
        if (leader := run.leader) and run.starts.start < latest:
            elsewhere = len(leader.rules.durations) > 1
            if leader.rank == 0 or elsewhere or leader.fixed is not variables.model.false:
                openers.append(run)
    return openers


def _mark_the_first(variables: Variables, runs: list[CandidateBatch]) -> None:
    """Where only a machine's first setup differs, the rest of the sequence needs no variables."""
    model, problem = variables.model, variables.problem
    usual = {run: problem.setups[run.machine].between(run.recipe, run.recipe) for run in runs}
    for run in runs:
        run.setups = {usual[run]: run.used}
    openers = _openers(variables, runs)
    if all(_first_setup(problem, run) == usual[run] for run in openers):
        return
    opening = model.integer(min(r.starts.start for r in runs), max(r.starts.end for r in runs))
    firsts = []
    for run in openers:
        first, later = model.boolean(), model.boolean()
        model.require(first + later == run.used)
        model.require(opening == run.start, first)
        if _first_setup(problem, run) != usual[run]:
            run.setups = {_first_setup(problem, run): first, usual[run]: later}
        firsts.append(first)
    idle = model.boolean()
    model.one_of([*firsts, idle])
    for run in runs:
        model.require(opening <= run.start, run.used)
        model.any_of([~idle, ~run.used])


def _link_neighbours(variables: Variables, runs: list[CandidateBatch]) -> None:
    """A circuit from node 0 through the runs used, in order of time."""
    model, problem = variables.model, variables.problem
    node = {run: index for index, run in enumerate(runs, start=1)}
    arcs = [(node[run], node[run], ~run.used) for run in runs if run.leader]
    arcs += [(node[run], 0, model.boolean()) for run in runs]
    arcs.append((0, 0, model.boolean()))
    causes: dict[CandidateBatch, dict[Setup, list[Literal]]] = {r: defaultdict(list) for r in runs}
    for run in _openers(variables, runs):
        first = model.boolean()
        arcs.append((0, node[run], first))
        causes[run][_first_setup(problem, run)].append(first)
    for before, after in _neighbours(runs):
        setup = problem.setups[after.machine].between(before.recipe, after.recipe)
        gap = 0 if before.fixed and after.fixed else setup.duration
        if before.starts.start + before.shortest + gap <= after.starts.end:
            follows = model.boolean()
            arcs.append((node[before], node[after], follows))
            model.require(before.end + gap <= after.start, follows)
            causes[after][setup].append(follows)
            _keep_until_put_out(model, before, after, setup.duration, follows)
    for run in runs:
        if run.put_out and _may_be_fact(model, run):
            next_facts = (arc[2] for arc in arcs if arc[:2] == (node[run], node[run] + 1))
            model.any_of([~run.put_out.as_fact, *next_facts])
    model.circuit(arcs)
    for run in runs:
        run.setups = {setup: _either(model, each) for setup, each in causes[run].items()}


def _may_be_fact(model: Model, run: CandidateBatch) -> bool:
    """Whether the model decides if the next batch on its machine is the next fixed one."""
    as_fact = run.put_out.as_fact if run.put_out else model.false
    return as_fact is not model.false and as_fact is not model.true


def _keep_until_put_out(
    model: Model, before: CandidateBatch, after: CandidateBatch, setup: int, follows: Literal
) -> None:
    if before.put_out and not isinstance(before.put_out.tick, int):
        begins = after.start - setup
        if before.fixed and after.fixed:
            begins = max(after.starts.start - setup, before.starts.start + before.shortest)
        model.require(before.put_out.tick <= begins, follows)


def _either(model: Model, exclusive: list[Literal]) -> Literal:
    if len(exclusive) == 1:
        return exclusive[0]
    either = model.boolean()
    model.require(either == total(exclusive))
    return either


def _neighbours(runs: list[CandidateBatch]) -> Iterator[_Pair]:
    """The pairs that may run one directly after the other."""
    standing = [run for run in runs if run.standing]
    led = runs[len(standing) :]
    yield from _standing_neighbours(standing)
    yield from (pair for pair in product(led, led) if _in_rank_order(*pair))
    for before, after in pairwise([None, *standing, None]):
        for run in led:
            start = run.starts.start
            if before:
                start = max(start, before.starts.start + before.shortest)
            if start > run.starts.end or (after and start + run.shortest > after.starts.end):
                continue
            if before:
                yield before, run
            if after:
                yield run, after


def _standing_neighbours(standing: list[CandidateBatch]) -> Iterator[_Pair]:
    """Those that can move may trade places with others nearby."""
    for index, run in enumerate(standing):
        for later in standing[index + 1 : index + 1 + WINDOW.swap_distance]:
            yield run, later
            yield later, run
            if later.starts.start == later.starts.end:
                break


def _in_rank_order(before: CandidateBatch, after: CandidateBatch) -> bool:
    one, other = before.leader, after.leader
    if one and other and (one.order, one.step) == (other.order, other.step):
        return one.rank < other.rank
    return True


def work_lies_in_open_time(variables: Variables) -> None:
    """Also keeps setups and batches from beginning before `now`."""
    model, problem = variables.model, variables.problem
    for run in variables.each_run():
        if run.fixed or (run.standing and run.standing.settled):
            continue
        slots = list(_slots(problem.machines[run.machine].calendar, problem.now, run))
        shortest = min((setup.duration for setup in run.setups), default=0)
        model.within(run.start, _open_starts(slots, run, shortest), run.used)
        for setup, chosen in run.setups.items():
            if setup.duration > shortest:
                model.within(run.start, _open_starts(slots, run, setup.duration), chosen)
        if run.varies and any(slot.last_start + run.longest > slot.closes for slot in slots):
            _end_in_the_same_slot(model, slots, run)


def _slots(calendar: Calendar, now: int, run: CandidateBatch) -> Iterator[Slot]:
    """Those in which the run can start."""
    skipped = bisect_left(calendar.slots, run.starts.start, key=lambda slot: slot.last_start)
    for opens, last_start, closes in islice(calendar.slots, skipped, None):
        if opens > run.starts.end:
            break
        yield Slot(max(opens, now), min(last_start, closes - run.shortest, run.starts.end), closes)


def _open_starts(slots: list[Slot], run: CandidateBatch, setup: int) -> list[Window]:
    starts = (Window(max(slot.opens + setup, run.starts.start), slot.last_start) for slot in slots)
    return [each for each in starts if each.start <= each.end]


def _end_in_the_same_slot(model: Model, slots: list[Slot], run: CandidateBatch) -> None:
    """Where the length varies, the start alone does not say whether the run fits."""
    begin = run.start - total(setup.duration * chosen for setup, chosen in run.setups.items())
    choices = [model.boolean() for _ in slots]
    model.one_of([*choices, ~run.used])
    for slot, chosen in zip(slots, choices, strict=True):
        model.require(begin >= slot.opens, chosen)
        model.require(run.start <= slot.last_start, chosen)
        model.require(run.start + run.length <= slot.closes, chosen)
