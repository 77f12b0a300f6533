"""Steps at which a part may as well ride in its group's next batch, given room and time.

At such a *filled* step a batch begins only where the one after it is full, or where the next step
or a deadline divides the parts. That leaves few cuts.
docs/researcher/proofs.md has the argument.
"""

from collections.abc import Collection, Iterable, Sequence

from batchline_solver.methods.cpsat.sharing import Sharing
from batchline_solver.model import SHOP_FLOOR, Problem, Step, Window

# `filled_steps` looks at each rule that a later or a fuller batch, or an emptier one, could break.
_COVERED = SHOP_FLOOR


def filled_steps(sharing: Sharing, key: int, span: Window, keys: Collection[int]) -> frozenset[int]:
    """For the group whose first order is `key`, among the groups with these `keys`."""
    problem, item = sharing.problem, sharing.problem.orders[key].item
    if problem.features not in _COVERED:
        return frozenset()
    fixed = {lot.step for batch in problem.fixed for lot in batch.lots if lot.order == key}
    returns_a_tool = {tool.to_step for tool in item.tools}
    # Only parts that are in progress or were in a fixed batch can be ready before the span.
    longest_wait = None if key in problem.begun_orders else span.end - span.start
    return frozenset(
        index
        for index, step in enumerate(item.route)
        if index not in fixed | returns_a_tool
        and (step.max_wait is None or (longest_wait is not None and step.max_wait >= longest_wait))
        and not any(problem.machines[m].min_load for m in problem.usable_machines(step))
        and len(set(problem.usable_machines(step).values())) == 1
        and not step.duration_per_part
        and not _may_share(problem, key, index, keys)
        and sharing.may_remove_batch(step)
    )


def _may_share(problem: Problem, key: int, index: int, keys: Collection[int]) -> bool:
    """Whether a batch of the step may also hold another step, or another group's parts."""
    step = problem.orders[key].item.route[index]
    return any(
        (other_key, number) != (key, index)
        and (other_key == key or not (step.alone or other.alone))
        and _fit_together(problem, step, other)
        for other_key in keys
        for number, other in enumerate(problem.orders[other_key].item.route)
    )


def _fit_together(problem: Problem, one: Step, other: Step) -> bool:
    return one.recipe == other.recipe and any(
        machine in other.durations and one.size + other.size <= problem.machines[machine].capacity
        for machine in one.durations
    )


def cuts_of_full_batches(
    cuts: Iterable[int], full_lots: Sequence[int], parts: int, most: int
) -> set[int]:
    """These cuts, and those that full batches leave before them. It stops past `most` cuts."""
    waiting = list({0, *(cut for cut in cuts if cut < parts)})
    found = set(waiting)
    while waiting and len(found) <= most:
        cut = waiting.pop()
        new = {cut + lot for lot in full_lots if cut + lot < parts} - found
        found |= new
        waiting += new
    return found
