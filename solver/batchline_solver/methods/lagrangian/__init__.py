"""A bound on flow time from prices on machines' room: a Lagrangian relaxation."""

from batchline_solver.methods.lagrangian.method import is_worthwhile, prove, warm_up

__all__ = ["is_worthwhile", "prove", "warm_up"]
