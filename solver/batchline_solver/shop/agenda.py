"""When each load next starts or ends by itself."""

from collections import defaultdict
from collections.abc import Iterator
from heapq import heapify, heappush

from batchline_solver.shop.state import Load, LoadState, Machine, Moment, Shop, Span

# At one time, loads end first, and a reported start has the first call on parts and machines.
END, REPORTED_START, ASSUMED_START = range(3)


def put(shop: Shop, load: Load) -> Load:
    """Stores the load, and enters its next move. Entries that no longer hold are skipped later."""
    shop.loads[load.id] = load
    if move := next_move(shop, load):
        heappush(shop.agenda, move)
    return load


def next_move(shop: Shop, load: Load) -> tuple[Moment, int, str] | None:
    """None if it takes an event to move the load."""
    if load.state is LoadState.WAITING:
        if load.account and load.is_reported:
            return max(load.start, load.account.known_from), REPORTED_START, load.id
        return (load.start, ASSUMED_START, load.id) if shop.assumes and not load.missed else None
    if load.state is not LoadState.RUNNING:
        return None
    if down := fatal_downtime(shop, load):
        return max(down.start, load.start), END, load.id
    ends_by_itself = shop.assumes or (load.account is not None and load.account.has_ended)
    return (load.end, END, load.id) if ends_by_itself else None


def downtime_under(shop: Shop, load: Load) -> Iterator[Span]:
    """The times in which its machine is down while it runs, the earliest first."""
    machine = shop.machines.get(load.machine) or Machine("")
    spans = (*machine.downtime, *machine.breakdowns)
    under = [span for span in spans if span.start < load.end and load.start < span.end]
    return iter(sorted(under, key=lambda span: span.start))


def fatal_downtime(shop: Shop, load: Load) -> Span | None:
    """The downtime in which the load is taken to be lost: no report says that it went on."""
    account = load.account if load.is_reported else None
    if not shop.assumes or (account and account.has_ended):
        return None
    seen = account.running_at if account else None
    for span in downtime_under(shop, load):
        if seen is None or seen < span.start or seen == span.start == load.start:
            return span
    return None


def reindex(shop: Shop) -> None:
    """Works out the agenda, and which loads are planned for each order."""
    waiting = [load for load in shop.loads.values() if load.state is LoadState.WAITING]
    loads_of: defaultdict[str, list[str]] = defaultdict(list)
    for load in waiting:
        for lot in load.planned.lots if load.planned else ():
            loads_of[lot.order].append(load.id)
    shop.loads_of = {order: tuple(ids) for order, ids in loads_of.items()}
    running = (shop.loads[machine.load] for machine in shop.machines.values() if machine.load)
    shop.agenda = [move for load in (*waiting, *running) if (move := next_move(shop, load))]
    heapify(shop.agenda)
