"""Brings a plan up to date. `history` works out where the plant stands, and `repair` the plan."""
