"""The exact method: a CP-SAT model of the whole problem, or of one window of a plan at a time."""

from batchline_solver.methods.cpsat.method import Prospect, prospect, prove, solve

__all__ = ["Prospect", "prospect", "prove", "solve"]
