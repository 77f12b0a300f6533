"""Matches the instance's fixed batches with the plan's."""

from collections import defaultdict

from batchline.v1 import replan_pb2 as pb
from batchline_solver.replanning.loads import Load
from batchline_solver.replanning.news import Actual, News


def absorb_fixed(news: News) -> set[Load]:
    """Those that have begun become actuals. Returns the others, which are then among the loads."""
    alike: dict[frozenset[object], list[Load]] = defaultdict(list)
    placed = {_place(load): load for load in news.loads}
    started = {(load.machine, load.start): load for load in news.loads}
    contents_of = {load: _contents(load, news) for load in news.loads} if news.fixed else {}
    for planned, contents in contents_of.items():
        alike[contents].append(planned)
    staying, taken = set(), set()
    for fact in (fact for fact in news.fixed if not _is_remembered(fact, news)):
        contents, twin = _contents(fact, news), placed.get(_place(fact))
        if twin and (twin in taken or contents_of[twin] != contents):
            twin = None
        if not twin and news.is_instance_older and fact.end <= (news.planned_at or 0):
            continue  # an earlier replan has made progress of it
        load = twin or _nearest([each for each in alike[contents] if each not in taken], fact)
        if not load and (load := started.get((fact.machine, fact.start))) and load not in taken:
            load.lots = fact.lots  # the fact only says that it held something else
            news.restocked.add(load)
        if not load or load in taken:
            news.loads.append(load := fact)
            news.restocked.add(load)
        taken.add(load)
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


def _is_remembered(fact: Load, news: News) -> bool:
    """The last replan fixed it only since its parts were still in the machine."""
    machine = news.memory.shop.machines.get(fact.machine) if news.memory else None
    if machine is None or not machine.last_load:
        return False
    return (fact.start, fact.end) == tuple(
        map(news.scale.up, (machine.last_start, machine.free_since))
    )


def _place(load: Load) -> tuple[str, int, int]:
    return load.machine, load.start, load.end


def _contents(load: Load, news: News) -> frozenset[object]:
    lots = [(lot, news.amount(lot[0], parts, load)) for lot, parts in load.lots.items()]
    return frozenset([entry for entry in lots if news.order(entry[0][0])] or lots)


def _nearest(rivals: list[Load], fact: Load) -> Load | None:
    def distance(load: Load) -> tuple[int, bool]:
        return abs(load.start - fact.start), load.machine != fact.machine

    return min(rivals, key=distance, default=None)
