"""Plans backward from the due dates, in lots. Deterministic, and in plain Python."""

from batchline_solver.methods.heuristic.solving import solve

__all__ = ["solve"]
