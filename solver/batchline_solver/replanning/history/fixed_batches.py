"""Matches the instance's fixed batches with the plan's."""

from collections import defaultdict
from dataclasses import replace

from batchline.v1 import replan_pb2 as pb
from batchline_solver.replanning.loads import Load
from batchline_solver.replanning.news import Actual, News


def absorb_fixed(news: News) -> set[Load]:
    """Those that have begun become actuals. Returns the others, which are then among the loads."""
    alike: dict[frozenset[object], list[Load]] = defaultdict(list)
    for load in news.loads:
        alike[_contents(load, news)].append(load)
    staying = set()
    for fact in news.fixed:
        rivals = alike[_contents(fact, news)]
        twin = next((load for load in rivals if _place(load) == _place(fact)), None)
        if not twin and news.is_instance_older and fact.end <= (news.planned_at or 0):
            continue  # an earlier replan has made progress of it
        match = twin or _nearest(rivals, fact) or _successor(fact, news)
        load = match or replace(fact)
        if match is None:
            news.loads.append(load)
        elif load in rivals:
            rivals.remove(load)
        # An earlier replan fixed it because it had begun, which says nothing of how it went on.
        is_carried = twin is not None and load.start - load.setup < news.stated_at
        if load in news.actuals or is_carried:
            continue
        if fact.start < news.now:
            state = pb.BATCH_STATE_UNSPECIFIED
            news.actuals[load] = Actual(state, fact.machine, fact.start, fact.end)
        else:
            load.machine, load.start, load.end = _place(fact)
            staying.add(load)
    return staying


def _place(load: Load) -> tuple[str, int, int]:
    return load.machine, load.start, load.end


def _contents(load: Load, news: News) -> frozenset[object]:
    lots = load.lots.items()
    return frozenset([(lot, parts) for lot, parts in lots if news.order(lot[0])] or lots)


def _nearest(rivals: list[Load], fact: Load) -> Load | None:
    def distance(load: Load) -> tuple[int, bool]:
        return abs(load.start - fact.start), load.machine != fact.machine

    return min(rivals, key=distance, default=None)


def _successor(fact: Load, news: News) -> Load | None:
    """The plan's batch in the same place, if the fact only says that it held something else."""
    for load in news.loads:
        if (load.machine, load.start) == (fact.machine, fact.start) and load.index is not None:
            load.lots, load.recipe = fact.lots, fact.recipe
            return load
    return None
