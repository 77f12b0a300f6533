"""Quantities typed beside an instance, as in a load list. They must fit its decimals."""

import math
from collections import Counter, defaultdict
from fractions import Fraction
from pathlib import Path

from batchline.amount_text import amount_text
from batchline.field_errors import refusal
from batchline.v1.instance_pb2 import Instance, Item
from batchline.v1.schedule_pb2 import Schedule
from batchline_files.amounts.storing import THOUSANDS, allows_fractions
from batchline_files.cells.amounts import Amount, exact_number, same_symbol
from batchline_files.findings import Findings
from batchline_files.grid import shown

_MOST = 2**31 - 1


def stored_quantity(amount: Amount, item: Item | None, place: object, findings: Findings) -> int:
    """With no item, as for an order that has gone, the quantity matters little."""
    if item is None:
        return min(math.ceil(amount.number), _MOST)
    unit = item.quantity_unit
    number = amount.number * 10**unit.decimals
    typed = shown(f"{exact_number(amount.number)} {amount.symbol}".strip())
    if amount.doubt and allows_fractions(unit):
        findings.error(place, amount.doubt, "AMBIGUOUS")
    elif amount.symbol and unit.symbol and not same_symbol(amount.symbol, unit.symbol):
        findings.error(place, f"{typed} is not in {shown(unit.symbol)}; units are not converted")
    elif number.denominator != 1:
        steps = f"{shown(item.id)} is counted in steps of {amount_text(1, unit)}"
        advice = "give the item more decimals in the plant's file"
        findings.error(place, f"{typed} is not a whole number of parts: {steps}; {advice}")
    elif number > _MOST:
        findings.error(place, f"{typed} is too large", "OVERFLOW")
    else:
        if amount.doubt:
            findings.assume(place, THOUSANDS)
        return int(number)
    return 1


def check_decimals(plan: Schedule, instance: Instance, path: Path) -> None:
    """For a plan with no basis: an export may since have changed an item's decimals.

    That shows as every order of the item being off by the same power of ten.
    """
    planned = Counter[tuple[str, int]]()
    for lot in (lot for batch in plan.batches for lot in batch.lots):
        planned[lot.order, lot.step] += lot.quantity
    measured = {item.id: item for item in instance.items if allows_fractions(item.quantity_unit)}
    ratios = defaultdict(set)
    for order in instance.orders:
        if order.item in measured and order.quantity > 0:
            last = len(measured[order.item].route) - 1
            if parts := planned[order.id, last]:
                ratios[order.item].add(Fraction(parts, order.quantity))
    for name, (ratio, *others) in ratios.items():
        power = round(math.log10(ratio))
        decimals = measured[name].quantity_unit.decimals + power
        if power and not others and ratio == Fraction(10) ** power and decimals >= 0:
            problem = f"seems to count {shown(name)} with {decimals} decimals, unlike the instance"
            advice = "give the load list instead, and set the item's decimals in the plant's file"
            raise refusal(path, f"{problem}; {advice}", "AMBIGUOUS")
