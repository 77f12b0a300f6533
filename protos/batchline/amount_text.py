"""Spells an amount as the planner typed it."""

from decimal import Decimal

from batchline.v1.instance_pb2 import Unit


def amount_text(amount: int, unit: Unit) -> str:
    """4125 with one decimal and the symbol "kg" is "412.5 kg". An unset unit changes nothing."""
    number = f"{Decimal(amount).scaleb(-unit.decimals).normalize():f}"
    return f"{number} {unit.symbol}" if unit.symbol else number
