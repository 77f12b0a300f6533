"""Keeps the parts' true progress when their route changes: steps are matched by what they are."""

from collections.abc import Sequence
from difflib import SequenceMatcher

from msgspec.structs import replace

from batchline_solver.shop.agenda import reindex
from batchline_solver.shop.events import ItemsChanged
from batchline_solver.shop.notices import assume, parts_text
from batchline_solver.shop.state import LoadState, Lot, OrderState, Parts, Shop, Step
from batchline_solver.shop.stock import mark_changed, stock_of


def change_items(shop: Shop, event: ItemsChanged) -> None:
    """The orders of an item whose stages have changed move to its new route."""
    old = {name: shop.items[name].route for name in event.items if name in shop.items}
    shop.items.update(event.items)
    changed = {name for name in old if _stages(old[name]) != _stages(event.items[name].route)}
    items = ((name, order.terms.item) for name, order in shop.orders.items())
    reroute(shop, {name: old[item] for name, item in items if item in changed})


def reroute(shop: Shop, old_routes: dict[str, tuple[Step, ...]]) -> None:
    """Moves these orders from the routes given to those of their items."""
    matches = {}
    for name, old in old_routes.items():
        new = shop.route_of(name)
        if old and new and _stages(old) != _stages(new):
            matches[name] = match = _matched_steps(old, new)
            _move_parts(shop, name, match, len(old))

    def renumbered(lots: tuple[Lot, ...]) -> tuple[Lot, ...]:
        steps = (matches[x.order].get(x.step) if x.order in matches else x.step for x in lots)
        return tuple(
            replace(x, step=at) for x, at in zip(lots, steps, strict=True) if at is not None
        )

    for load in list(shop.loads.values()) if matches else ():
        if load.state is LoadState.RUNNING:  # a lot of a step that is gone still takes its room
            lots = tuple((renumbered((lot,)) or (lot,))[0] for lot in load.lots)
            shop.loads[load.id] = replace(load, lots=lots)
        elif load.state in (LoadState.WAITING, LoadState.WITHDRAWN):
            planned = load.planned and replace(load.planned, lots=renumbered(load.planned.lots))
            shop.loads[load.id] = replace(load, lots=renumbered(load.lots), planned=planned)
    if matches:
        reindex(shop)


def _stages(route: Sequence[Step]) -> list[str]:
    return [step.stage for step in route]


def _matched_steps(old: Sequence[Step], new: Sequence[Step]) -> dict[int, int]:
    """By old step, the new one. A step that stands in another's place counts as that one."""
    matched: dict[int, int] = {}
    was, now = ([(step.stage, step.recipe) for step in route] for route in (old, new))
    for kind, i, i_end, j, j_end in SequenceMatcher(None, was, now, autojunk=False).get_opcodes():
        stages = _stages(old[i:i_end]), _stages(new[j:j_end])
        blocks = SequenceMatcher(None, *stages, autojunk=False).get_matching_blocks()[:-1]
        is_renamed = not ({*stages[0]} & {*_stages(new)} or {*stages[1]} & {*_stages(old)})
        if kind == "replace" and is_renamed and i_end - i == j_end - j:
            matched.update(zip(range(i, i_end), range(j, j_end), strict=True))
        for at, to, size in blocks:
            matched.update((i + at + k, j + to + k) for k in range(size))
    return matched


def _move_parts(shop: Shop, name: str, match: dict[int, int], old_steps: int) -> None:
    route = shop.route_of(name)

    def after(done: int) -> int:
        if done >= old_steps:
            return len(route)
        return max((new + 1 for old, new in match.items() if old < done), default=0)

    def moved(parts: Parts) -> Parts:
        is_at_work = parts.next_step > parts.done
        stays = is_at_work and parts.done in match
        done = match[parts.done] if stays else after(parts.done)
        booked = [match[step] for step in parts.booked_steps if step in match]
        # A booking of a step that they have skipped is of other parts.
        skipped = [step for step in range(done) if step not in match.values()]
        return replace(
            parts,
            done=done,
            is_riding=bool(parts.load) and not stays,
            reported=after(parts.reported),
            booked_steps=frozenset(booked + skipped),
            booked_from=parts.booked_from and after(parts.booked_from),
        )

    fates = []
    with stock_of(shop, name) as stock:
        for old in stock.take(None):
            stock.add([new := moved(old)])
            if old.next_step > 0 and old.done < old_steps:
                fates.append(_fate(shop, name, new, set(match.values())))
    mark_changed(shop, name)
    if fates and shop.orders[name].terms.state is not OrderState.CLOSED:
        assume(shop, f"The route of order {name} has changed: {'; '.join(fates)}.", [name])


def _fate(shop: Shop, name: str, parts: Parts, kept: set[int]) -> str:
    route, amount = shop.route_of(name), parts_text(shop, name, parts.quantity)
    skipped = [route[step].stage for step in range(parts.done) if step not in kept]
    without = f", without {' and '.join(skipped)}" if skipped else ""
    if parts.done == len(route):
        return f"{amount} finished{without}"
    return f"{amount} going on with step {parts.done + 1}, {route[parts.done].stage}{without}"
