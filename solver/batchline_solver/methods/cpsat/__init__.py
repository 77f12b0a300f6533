"""The exact method: a CP-SAT model of the whole problem, or of one window of a plan at a time."""

from batchline_solver.methods.cpsat.method import is_tractable, prove, solve

__all__ = ["is_tractable", "prove", "solve"]
