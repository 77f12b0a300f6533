"""Puts typed amounts into an instance, exactly, with as few decimals as they need."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import chain

from batchline.v1.instance_pb2 import Instance, Item, Objective, Step, Unit
from batchline.v1.resource_pb2 import Tool
from batchline_files.amounts import slots
from batchline_files.amounts.power import in_plant_units
from batchline_files.amounts.slots import Address, Slot
from batchline_files.amounts.typed import MOST_DECIMALS
from batchline_files.cells.amounts import Amount, exact_number, is_count, rate_cell, same_symbol
from batchline_files.findings import Findings
from batchline_files.grid import shown

NO_FRACTIONS = "is not a whole number; to allow fractions, give the item a unit such as kg"
THOUSANDS = "a comma or point before three digits separates thousands, as the item has whole parts"


def store_amounts(instance: Instance, typed: Mapping[Address, Amount], findings: Findings) -> None:
    """A slot without an entry in `typed` holds its number as typed, or its default."""
    for path, unit in slots.all_units(instance):
        if not 0 <= unit.decimals <= MOST_DECIMALS:
            place = findings.options.origins.place_of(f"{path}.decimals") or path
            findings.error(place, f"must have 0 to {MOST_DECIMALS} decimals", "OUT_OF_RANGE")
            return
    _Store(instance, typed, findings).run()


def store_unscaled(instance: Instance, typed: Mapping[Address, Amount], findings: Findings) -> None:
    """For JSON that states its decimals: its numbers are already those to store."""
    _Store(instance, typed, findings).store_unscaled()


def allows_fractions(unit: Unit) -> bool:
    return unit.decimals > 0 or not is_count(unit.symbol)


class _Store:
    def __init__(
        self, instance: Instance, typed: Mapping[Address, Amount], findings: Findings
    ) -> None:
        self._instance = instance
        self._typed = dict(typed)
        self._findings = findings
        self._finest: dict[str, str] = {}  # by stage, item or measure: what set its decimals

    def run(self) -> None:
        """Quantities come first: sizes and measures are for each of an item's smallest parts."""
        instance = self._instance
        self._fit_quantities(list(slots.quantity_slots(instance)))
        self._fit_rooms(list(slots.room_slots(instance)))
        self._fit_measures()
        self._fit_power()
        for slot in list(slots.all_slots(instance)):
            self._store(slot)
        if instance.objective.underload and len(slots.underload_decimals(instance)) > 1:
            advice = "give the stages the same decimals to weigh them alike"
            place = self._findings.options.origins.place_of("instance.objective.underload")
            self._findings.assume(place, f"underload counts each stage's last digit; {advice}")

    def store_unscaled(self) -> None:
        for slot in list(slots.all_slots(self._instance)):
            if (amount := self._typed.get(slot.address)) and amount.symbol:
                self._refuse(slot, "must be a plain whole number in JSON that states decimals")
            self._store(slot._replace(exponent=0, factor=1))

    def _fit_quantities(self, quantities: list[Slot]) -> None:
        self._name_units(quantities)
        for slot in quantities:
            if not slot.units or slot.address not in self._typed:
                continue
            amount, (item, unit) = self._typed[slot.address], slot.units[0]
            if allows_fractions(unit):
                self._question(slot)
                if (needed := _decimals(self._number(slot))) > unit.decimals:
                    unit.decimals, self._finest[item] = needed, self._place(slot)
            elif amount.doubt:
                self._findings.assume(self._place(slot), THOUSANDS)
            elif amount.number.denominator != 1:
                self._refuse(slot, f"{shown(_text(amount.number))} {NO_FRACTIONS}")

    def _fit_rooms(self, rooms: list[Slot]) -> None:
        """All stages gain the same decimals, so that an item's size means the same at each."""
        self._name_units(rooms)
        item_size = Amount(Fraction(1))
        most = 0
        for slot in rooms:
            self._question(slot)
            if isinstance(slot.message, Item):
                item_size = Amount(self._number(slot))
                self._mention_unlike_units(slot)
            elif isinstance(slot.message, Step) and not slot.is_set:
                self._typed.setdefault(slot.address, item_size)
            if (lacking := self._lacking(slot)) > most:
                most = lacking
                self._finest |= {stage.id: self._place(slot) for stage in self._instance.stages}
        for stage in self._instance.stages if most else ():
            stage.capacity_unit.decimals += most

    def _fit_measures(self) -> None:
        units = self._instance.measure_units
        for slot in list(slots.measure_slots(self._instance)):
            self._question(slot)
            amount = self._typed.get(slot.address)
            if self._lacking(slot) or (amount and amount.symbol):
                units.get_or_create(slot.units[0][0])
        self._name_units(slots.measure_slots(self._instance))
        # Each slot is made anew, and so sees the decimals that those before it needed.
        for slot in slots.measure_slots(self._instance):
            if lacking := self._lacking(slot):
                name, unit = slot.units[0]
                unit.decimals += lacking
                self._finest[name] = self._place(slot)

    def _fit_power(self) -> None:
        instance = self._instance
        self._name_units(slots.power_slots(instance))
        for slot in list(slots.price_slots(instance)):
            if (price := self._typed.get(slot.address)) and price.symbol:
                factor = in_plant_units(instance, price.symbol, self._place(slot), self._findings)
                self._typed[slot.address] = price._replace(number=price.number * factor, symbol="")
        for slot in chain(slots.power_slots(instance), slots.price_slots(instance)):
            self._question(slot)
            name, unit = slot.units[0]
            if (needed := _decimals(self._number(slot))) > unit.decimals:
                unit.decimals, self._finest[name] = needed, self._place(slot)

    def _name_units(self, measured: Iterable[Slot]) -> None:
        for slot in measured:
            amount = self._typed.get(slot.address)
            symbol = amount.symbol if amount else ""
            if slot.field in ("size", "measures"):
                symbol = symbol.partition("/")[0].strip()  # as in kg/m
            for owner, unit in slot.units if symbol else ():
                if not unit.symbol:
                    unit.symbol = symbol
                elif not same_symbol(unit.symbol, symbol):
                    both = f"is in {shown(symbol)}, but {shown(owner)} in {shown(unit.symbol)}"
                    self._refuse(slot, f"{both}; units are not converted")

    def _mention_unlike_units(self, size: Slot) -> None:
        own = size.message.quantity_unit.symbol
        for _, unit in size.units if not size.is_set and not is_count(own) else ():
            if unit.symbol and not same_symbol(own, unit.symbol):
                taken = f"one {own} takes one {unit.symbol} of capacity"
                self._findings.assume(self._place(size), f"with no size given, {taken}")

    def _store(self, slot: Slot) -> None:
        if slot.address not in self._typed and not (
            (slot.exponent or slot.factor > 1) and slot.stored
        ):
            return
        number = self._number(slot) * slot.scale
        most = 2**63 - 1 if isinstance(slot.message, Objective) else 2**31 - 1
        typed = shown(_text(self._number(slot)))
        if number.denominator != 1:
            self._refuse(slot, _not_whole(slot, typed))
        elif abs(number) > most:
            limit = exact_number(
                most / slot.scale if slot.factor == 1 else Fraction(most // slot.scale)
            )
            cause = next((self._finest[name] for name, _ in slot.units if name in self._finest), "")
            why = f", with the decimals that are needed for {cause}" if cause else ""
            self._refuse(slot, f"{typed} is too large: the most is {limit:,}{why}", "OVERFLOW")
        else:
            slot.store(int(number))

    def _number(self, slot: Slot) -> Fraction:
        amount = self._typed.get(slot.address)
        return amount.number if amount else Fraction(slot.stored)

    def _lacking(self, slot: Slot) -> int:
        number = self._number(slot)
        return _decimals(number * Fraction(10) ** slot.exponent if slot.exponent else number)

    def _question(self, slot: Slot) -> None:
        if (amount := self._typed.get(slot.address)) and amount.doubt:
            self._refuse(slot, amount.doubt, "AMBIGUOUS")

    def _refuse(self, slot: Slot, problem: str, reason: str = "INVALID_VALUE") -> None:
        self._findings.error(self._place(slot), problem, reason)
        self._typed[slot.address] = Amount(Fraction(0))  # one error is enough

    def _place(self, slot: Slot) -> str:
        name = slot.message.DESCRIPTOR.fields_by_name[slot.field].json_name
        path = f"{slot.path}.{name}" + ("" if slot.key is None else f"[{shown(slot.key)}]")
        return self._findings.options.origins.place_of(path) or path


def _not_whole(slot: Slot, typed: str) -> str:
    part = f"{_text(Fraction(10) ** slot.exponent)}, the least amount of this item"
    if slot.field == "duration_per_part":
        return f"comes to no whole number of ticks for {part}; choose a shorter tick"
    if isinstance(slot.message, Tool):
        return f"comes to no whole number of tools for {part}; count the item in whole parts"
    return f"{typed} is not a whole number"


def _decimals(number: Fraction) -> int:
    count = 0
    while 10**count % number.denominator:
        count += 1
    return count


def _text(number: Fraction) -> str:
    return str(rate_cell(number))
