"""A bound on flow time from a Lagrangian relaxation of the plant's capacity.

The multipliers are called prices: one for a unit of room in each type of batch at each time, and
one for each supply, which is a crew, a tool or some machines' time. Given prices, the problem falls
apart. Each order finds its cheapest times, and each machine the sequence of full batches with the
highest value. The orders' cost less the value of machines and supplies is a bound, and subgradient
steps raise it. Start reading at `method.py`, then `demands.py` and `dual.py`.
"""

from batchline_solver.methods.lagrangian.method import is_worthwhile, prove, warm_up

__all__ = ["is_worthwhile", "prove", "warm_up"]
