"""Puts one order on a schedule: `placing` sizes its sublots, and `routing` finds their runs."""
