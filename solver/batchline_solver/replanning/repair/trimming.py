"""Cuts the old plan's lots down to the parts that are left to make."""

from collections import defaultdict
from collections.abc import Container, Mapping

from batchline_solver.model import Batch, Lot, Problem
from batchline_solver.replanning.loads import Load

# By order and step, how many parts each load holds, the earliest load first.
_Shares = dict[tuple[int, int], dict[Load, int]]


def trimmed(
    problem: Problem,
    batches: Mapping[Load, Batch],
    pinned: Container[Load],
    ahead: Container[str],
) -> dict[Load, Batch]:
    """Orders that are `ahead` lose their first lots. Others lose those whose parts are missing."""
    shares: _Shares = defaultdict(dict)
    for load in sorted(batches, key=lambda load: load.start):
        for order, step, quantity in batches[load].lots:
            shares[order, step][load] = quantity
    running: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
    for batch in problem.fixed:
        for order, step, quantity in batch.lots:
            running[order, step].append((batch.end, quantity))
    for order, step in sorted(shares):
        share, subject = shares[order, step], problem.orders[order]
        arrivals = [(e.since, e.quantity) for e in subject.progress if e.step == step]
        arrivals += [(problem.now, -parts) for _, parts in running[order, step]]
        arrivals += running[order, step - 1]
        arrivals += [(load.end, n) for load, n in shares.get((order, step - 1), {}).items()]
        needed = problem.parts_to_plan[order][step]
        supplied = min(needed, sum(parts for _, parts in arrivals)) if step else needed
        free = [load for load in share if load not in pinned]
        if subject.id in ahead:
            _cut(share, free, needed)
        elif step:
            _cut_unsupplied(share, free, arrivals, supplied, problem.now)
        _cut(share, free[::-1], supplied)
        _cut(share, list(share)[::-1], needed)
    lots: dict[Load, list[Lot]] = defaultdict(list)
    for (order, step), share in sorted(shares.items()):
        for load in (load for load, quantity in share.items() if quantity):
            lots[load].append(Lot(order, step, share[load]))
    return {load: b._replace(lots=tuple(lots[load])) for load, b in batches.items() if lots[load]}


def with_length(problem: Problem, batch: Batch, machine: int) -> Batch | None:
    """The batch on this machine, as long as it takes there. None if it may not run there."""
    if any(machine not in problem.step_of(lot).durations for lot in batch.lots):
        return None
    return batch._replace(machine=machine, end=problem.end_of(batch.lots, machine, batch.start))


def _cut(share: dict[Load, int], loads: list[Load], most: int) -> None:
    surplus = sum(share.values()) - most
    for load in loads:
        cut = max(0, min(surplus, share[load]))
        share[load] -= cut
        surplus -= cut


def _cut_unsupplied(
    share: dict[Load, int], free: list[Load], arrivals: list[tuple[int, int]], most: int, now: int
) -> None:
    surplus, entered = sum(share.values()) - most, 0
    for load in share if surplus > 0 else ():
        there = sum(parts for tick, parts in arrivals if tick <= max(now, load.start)) - entered
        cut = max(0, min(surplus, share[load] - max(0, there))) if load in free else 0
        share[load] -= cut
        surplus -= cut
        entered += share[load]
