"""Machines come, go, break down and come up."""

from msgspec.structs import replace

from batchline_solver.shop import ending, starting
from batchline_solver.shop.agenda import put, reindex
from batchline_solver.shop.events import MachineDown, MachinesChanged, MachineUp
from batchline_solver.shop.notices import contradict, load_text, tell, time_text
from batchline_solver.shop.state import LoadState, Machine, NoticeKind, Shop, Span


def change_machines(shop: Shop, event: MachinesChanged) -> None:
    """What a machine is doing outlasts a change of the model. A load goes with its machine."""
    shop.clock = event.clock
    for name, old in list(shop.machines.items()):
        if name not in event.machines and old.load:
            load = shop.loads[old.load]
            end = min(load.end, max(load.start, shop.now))
            ending.stop(shop, load, end, f"The plant no longer has {name}.")
            text = f"The plant no longer has {name}, so {load_text(shop, load)} runs again."
            tell(shop, NoticeKind.LOAD_LOST, text, load)
    before = shop.machines
    shop.machines = {name: _changed(before.get(name), new) for name, new in event.machines.items()}
    for name, machine in shop.machines.items():
        if machine.load and machine.downtime != before[name].downtime:
            starting.point_out_downtime(shop, shop.loads[machine.load])
    if event.assumes and not shop.assumes:
        for load in list(shop.loads.values()):
            if load.state is LoadState.WAITING and load.start < shop.now and not load.is_reported:
                shop.loads[load.id] = replace(load, missed="Nobody reported its start.")
    shop.assumes = event.assumes
    reindex(shop)


def go_down(shop: Shop, event: MachineDown) -> None:
    """Of a machine that is down already, this only says until when."""
    if machine := _machine(shop, event.machine):
        past = [span for span in machine.breakdowns if span.end <= event.time]
        start = min([event.time, *(span.start for span in machine.breakdowns[len(past) :])])
        _set_breakdowns(shop, event.machine, (*past, Span(start, event.until)))


def come_up(shop: Shop, event: MachineUp) -> None:
    """The last breakdown ends now, even if it was expected to end sooner or later."""
    if not (machine := _machine(shop, event.machine)):
        return
    if machine.breakdowns:
        *past, last = machine.breakdowns
        _set_breakdowns(shop, event.machine, (*past, Span(last.start, min(last.end, event.time))))
    else:
        when = time_text(shop, event.time)
        text = f"Machine {event.machine} is reported up at {when}, but was not reported down."
        contradict(shop, f"{text} Downtime in the model stays as it is.")


def _changed(old: Machine | None, new: Machine) -> Machine:
    if old is None:
        return new
    recipe = old.recipe if new.recipe is None else new.recipe
    return replace(old, stage=new.stage, downtime=new.downtime, recipe=recipe, storage=new.storage)


def _machine(shop: Shop, name: str) -> Machine | None:
    if name not in shop.machines:
        contradict(shop, f"A report is about machine {name}, which the plant did not have then.")
    return shop.machines.get(name)


def _set_breakdowns(shop: Shop, name: str, breakdowns: tuple[Span, ...]) -> None:
    shop.machines[name] = machine = replace(shop.machines[name], breakdowns=breakdowns)
    if machine.load:
        put(shop, shop.loads[machine.load])  # it may now be lost
