"""A supplier's table of prices for power, by the hour or the quarter of an hour."""
