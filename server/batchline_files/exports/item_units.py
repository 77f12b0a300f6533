"""Converts the amounts of an export into the units in which the plant counts its items."""

import math
from fractions import Fraction

from batchline.v1.instance_pb2 import Instance, Item
from batchline_files.amounts.slots import room_slots
from batchline_files.cells import units
from batchline_files.cells.amounts import Amount, exact_number, is_count, parse_amount
from batchline_files.cures import Cure, Sentence
from batchline_files.exports.book import OrderRow
from batchline_files.findings import BadCellError, Findings
from batchline_files.grid import name_key, shown

_DIGITS_KEPT = 3


class ItemUnits:
    """An item with no unit counts parts, unless its first order is in kg, rolls or the like."""

    def __init__(self, plant: Instance, findings: Findings) -> None:
        self._items = {item.id: item for item in plant.items}
        self._stages = {stage.id: stage.capacity_unit.symbol for stage in plant.stages}
        symbols = ((item.id, item.quantity_unit.symbol) for item in plant.items)
        self._symbols = {name: symbol for name, symbol in symbols if symbol}
        self._sized = _items_with_a_size(plant)
        self._guessed: set[str] = set()  # items whose unit is only that of their first order
        self._findings = findings
        self._defined = dict(filter(None, map(self._definition, findings.options.unit)))

    def convert(self, number: Fraction, row: OrderRow) -> Amount | None:
        """An amount of the row's in the unit of its item, or None with an error."""
        item = self._items[row.item]
        place = row.cell("unit" if "unit" in row.headers else "quantity")
        size, symbol, _ = self._defined.get(name_key(row.unit), Amount(Fraction(1), row.unit))
        own = self._symbols.get(item.id, "")
        if not own and name_key(symbol).removesuffix("s") == name_key(item.id):
            symbol = ""  # 30 gears of the item Gear
        if symbol:
            try:
                own = self._unit_of(item, symbol, row.unit)
                size *= self._ratio(item, symbol, own, row.unit)
            except BadCellError as error:
                self._findings.error(place, str(error))
                return None
        own = "" if is_count(own) else own
        if size != 1:
            each = f"{float(size):.9g} {own or 'parts'}"
            self._findings.assume(place, f"converted {shown(row.unit)}, each of which is {each}")
        exact = number = number * size
        if size != 1 and not (own and _is_power_of_ten(size)):
            number = _rounded_up(exact, item.quantity_unit.decimals, is_measured=bool(own))
        if number != exact:
            self._findings.assume(place, "a converted quantity is rounded up")
        return Amount(number, own if symbol else "")

    def _unit_of(self, item: Item, symbol: str, typed: str) -> str:
        if item.id in self._symbols:
            return self._symbols[item.id]
        measure = units.measure_of(symbol)
        rooms = {self._stages.get(step.stage, "") for step in item.route}
        rooms = {room for room in rooms if room and units.ratio(symbol, room)}
        if measure and measure.kind == units.PIECE.kind:
            own = ""
        elif len(rooms) == 1 and item.id not in self._sized:
            room = rooms.pop()  # one of its units takes one of the machines' capacity
            own = symbol if units.ratio(symbol, room) == 1 else room
        elif (measure or units.names_one_part(symbol)) and not rooms:
            own = symbol
            self._guessed.add(item.id)
        else:
            problem = f"is in {shown(typed)}, but the plant counts {shown(item.id)} in parts"
            advice = "; give the item its unit in the plant, or say how many parts one is with "
            raise BadCellError(Sentence(problem, advice, _cure(typed)))
        self._symbols[item.id] = own
        return own

    def _ratio(self, item: Item, symbol: str, own: str, typed: str) -> Fraction:
        ratio = units.ratio(symbol, own)
        both = f"is in {shown(typed)}, but {shown(item.id)} is counted in {shown(own or 'parts')}"
        if item.id in self._guessed and ratio != 1:
            advice = "unless the item has its unit in the plant"
            raise BadCellError(f"{both} in an earlier row; units are not converted {advice}")
        if ratio is None:
            advice = "; these units are not converted, unless you say how much one is with "
            raise BadCellError(Sentence(both, advice, _cure(typed)))
        return ratio

    def _definition(self, text: str) -> tuple[str, Amount] | None:
        """Reads Box=12 or Drum=200 kg."""
        name, _, typed = text.partition("=")
        problem = "is not a name and an amount above 0, such as Box=12 or Drum=200 kg"
        try:
            amount = parse_amount(typed[:100], self._findings.options.decimal or "point")
        except BadCellError:
            amount = Amount(Fraction())
        if name_key(name) and amount.number > 0:
            return name_key(name), amount
        self._findings.error(Sentence(Cure("unit")), f"{shown(text)} {problem}")
        return None


def amount_words(amount: Amount) -> str:
    return f"{exact_number(amount.number)} {amount.symbol}".strip()


def _items_with_a_size(plant: Instance) -> set[str]:
    """Those of which one takes more or less than one unit of some stage's capacity."""
    paths = {f"instance.items[{index}]": item.id for index, item in enumerate(plant.items)}
    sizes = (slot for slot in room_slots(plant) if slot.field == "size" and slot.is_set)
    odd = (slot for slot in sizes if slot.stored != Fraction(10) ** slot.exponent)
    return {paths[slot.path.partition(".route")[0]] for slot in odd}


def _cure(unit: str) -> Cure:
    return Cure("unit", f"{unit}=AMOUNT")


def _rounded_up(number: Fraction, decimals: int, *, is_measured: bool) -> Fraction:
    """To the item's steps. A measured item gets finer ones, but not a pound's eight decimals."""
    if is_measured:
        if (number * 1000).denominator == 1:
            return number
        decimals = max(decimals, _DIGITS_KEPT - 1 - math.floor(math.log10(number)))
    return Fraction(math.ceil(number * 10**decimals), 10**decimals)


def _is_power_of_ten(number: Fraction) -> bool:
    return Fraction(10) ** round(math.log10(number)) == number
