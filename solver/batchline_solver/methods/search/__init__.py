"""An anytime search over the whole model, compiled by Numba. docs/search.md has a reading order."""

from batchline_solver.methods.search.entry_points import is_compiled, warm_up
from batchline_solver.methods.search.fuller_loads import fill_loads
from batchline_solver.methods.search.method import solve

__all__ = ["fill_loads", "is_compiled", "solve", "warm_up"]
