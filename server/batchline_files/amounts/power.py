"""Prices as they are quoted, such as 85 EUR/MWh or 21 ct/kWh, in a plant's own units."""

from fractions import Fraction

from batchline.v1.instance_pb2 import Instance
from batchline_files.findings import Findings
from batchline_files.grid import shown

_WATTS = {"w": 1, "kw": 10**3, "mw": 10**6}
_SIGNS = {"€": "EUR", "£": "GBP", "euro": "EUR"}
# Hundredths, with the currency that each is taken to be of if the plant names none.
_HUNDREDTHS = {"ct": "EUR", "cent": "EUR", "c": "EUR", "p": "GBP", "öre": "SEK", "rp": "CHF"}


def in_plant_units(instance: Instance, unit: str, place: object, findings: Findings) -> Fraction:
    """What to multiply a price in this unit by. A plant without units takes them from it."""
    money, _, energy = (part.strip() for part in unit.partition("/"))
    factor, power, price = Fraction(1), instance.power_unit, instance.price_unit
    if not money:
        return factor
    currency = _SIGNS.get(money.casefold(), money)
    if money.casefold() in _HUNDREDTHS:
        factor, currency = Fraction(1, 100), price.symbol or _HUNDREDTHS[money.casefold()]
    price.symbol = price.symbol or currency
    if _SIGNS.get(price.symbol.casefold(), price.symbol).casefold() != currency.casefold():
        both = f"is in {shown(currency)}, but the plant in {shown(price.symbol)}"
        findings.error(place, f"{both}; money is not converted")
    if not energy:
        return factor
    if not power.symbol:
        power.symbol = "kW"
        findings.assume(place, "the machines' power has no unit, and is taken to be in kW")
    own, quoted = power.symbol.casefold(), energy.casefold().removesuffix("h")
    if own in _WATTS and quoted in _WATTS:
        return factor * Fraction(_WATTS[own], _WATTS[quoted])
    if own != quoted:
        findings.error(place, f"is for each {shown(energy)}, but power is in {shown(power.symbol)}")
    return factor
