"""Brings a plan up to date: `history` works out where the plant stands, `repair` mends the plan."""
