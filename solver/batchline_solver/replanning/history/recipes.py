"""The recipes of the old plan's loads, and the setups that it had between them."""

from collections.abc import Mapping

from batchline_solver.replanning.history.opening import KnownOrder
from batchline_solver.replanning.loads import Load
from batchline_solver.replanning.news import News
from batchline_solver.replanning.notices import Notices


def opening_recipes(news: News) -> dict[str, str]:
    """By machine, its recipe before the plan's first load: from the newer of plan and instance."""
    machines = [machine for stage in news.instance.stages for machine in stage.machines]
    stated = {m.id: m.initial_recipe for m in machines if m.initial_recipe}
    planned = dict(news.update.plan.basis.recipes)
    return stated | planned if news.is_instance_older else planned | stated


def label_loads(news: News, known: Mapping[str, KnownOrder], notices: Notices) -> None:
    """Gives each load its recipe, and takes out the lots that no longer fit their routes."""
    plant, names = news.reading.plant, list(news.reading.plant.recipes)
    for load in (*news.loads, *news.fixed):
        actual = news.actuals.get(load)
        index = plant.machine_index.get(actual.machine or load.machine if actual else load.machine)
        for name, number in list(load.lots):
            item = plant.items.get(known[name].item) if name in known else None
            if name not in known:
                del load.lots[name, number]  # a fixed batch of an order that nothing else knows
            elif item is not None:
                step = item.route[number] if number < len(item.route) else None
                if step and (index is None or plant.machines[index].stage == step.stage):
                    load.recipe = load.recipe or names[step.recipe]
                    if load.recipe == names[step.recipe]:
                        continue
                if news.order(name):
                    _drop(load, name, number, news, notices)


def _drop(load: Load, name: str, step: int, news: News, notices: Notices) -> None:
    if load.start < news.now or load in news.actuals or load.index is None:
        notices.contradiction(
            f"{load.name(news.reading.wording)} holds step {step + 1} of order {name}, which does "
            "not suit its machine or its other lots. That step is not counted.",
            load,
        )
    del load.lots[name, step]


def restore_setups(news: News) -> None:
    """A plan that was edited, or read from a sheet, has stale setups or none."""
    tables = {}
    for stage in news.instance.stages:
        changeovers = {(c.from_recipe, c.to_recipe): c.duration for c in stage.changeovers}
        tables.update({machine.id: (changeovers, machine.setup) for machine in stage.machines})
    last: dict[str, str | None] = dict(opening_recipes(news))
    for load in sorted(news.loads, key=lambda load: (load.start, load.end)):
        if load.machine not in last:
            load.setup = 0
        elif (before := last[load.machine]) and load.recipe and load.machine in tables:
            changeovers, usual = tables[load.machine]
            load.setup = changeovers.get((before, load.recipe), usual)
        last[load.machine] = load.recipe
