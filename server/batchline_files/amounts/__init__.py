"""Decimal amounts with units, and the whole numbers that stand for them in an instance."""
