"""Points out orders that seem to have been split or merged without anyone saying so."""

from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal

from batchline_solver.shop.notices import tell
from batchline_solver.shop.state import NOTHING, NoticeKind, Order, OrderState, Shop, Terms
from batchline_solver.shop.stock import total
from batchline_solver.support.wording import name_orders


def point_out_splits(shop: Shop, before: Mapping[str, Order | None]) -> None:
    """Orders under way are gone or smaller, and new or raised ones look like the rest.

    `before` has the orders that an import has changed, as they were.
    """
    lost: defaultdict[str, dict[str, Decimal]] = defaultdict(dict)
    gained: defaultdict[str, dict[str, Decimal]] = defaultdict(dict)
    for name, old in before.items():
        new = shop.orders[name]
        change = _to_make(new.terms) - (_to_make(old.terms) if old else NOTHING)
        if change > 0 and not new.terms.progress:
            gained[new.terms.item][name] = change
        elif change < 0 and old and _is_under_way(shop, name, old):
            lost[old.terms.item][name] = -change
    for item, sources in lost.items():
        heirs = (
            gained[item] if item else {n: q for each in gained.values() for n, q in each.items()}
        )
        unexplained = {}
        for name, missing in sources.items() if heirs else ():
            found = [other for other in heirs if _extends(other, name)]
            found = found or [other for other in heirs if heirs[other] == missing][:1]
            if found or sum(heirs.values()) == missing:
                _mention(shop, [name], found or list(heirs))
            else:
                unexplained[name] = missing
        together = sum(unexplained.values())
        if merged := [other for other in heirs if heirs[other] == together][:1]:
            _mention(shop, list(unexplained), merged)


def _to_make(terms: Terms) -> Decimal:
    return NOTHING if terms.state is OrderState.CLOSED else terms.quantity - (terms.booked or 0)


def _is_under_way(shop: Shop, name: str, old: Order) -> bool:
    """An order that is finished, or is smaller only by what was booked, has simply shipped."""
    new, steps = shop.orders[name].terms, shop.steps_of(name)
    is_gone = new.state is OrderState.CLOSED or new.quantity < old.terms.quantity
    begun = total(parts for parts in old.parts if parts.next_step)
    is_finished = all(parts.done == steps for parts in old.parts)
    return is_gone and not is_finished and begun > (old.terms.booked or 0)


def _mention(shop: Shop, sources: list[str], heirs: list[str]) -> None:
    heirs = [*(name for name in sources if shop.is_open(name)), *heirs]
    verbs = "is under way, and seems" if len(sources) == 1 else "are under way, and seem"
    text = (
        f"{name_orders(sources)} {verbs} to go on as {name_orders(heirs)}. Until that is given as "
        "a split, the new parts start from their first step."
    )
    tell(shop, NoticeKind.LIKELY_SPLIT, text, [*sources, *heirs])


def _extends(name: str, stem: str) -> bool:
    """As "A-001" and "7b" extend "A" and "7", and "71" does not."""
    return name.startswith(stem) and not (stem[-1:] + name[len(stem) :][:1]).isdigit()
