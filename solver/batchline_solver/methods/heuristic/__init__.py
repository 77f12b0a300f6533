"""Plans backward from the due dates, in lots. Deterministic, and in plain Python.

`construction.py` builds a plan, from nothing or around an old one. `improvement.py` improves it by
taking orders off and placing them again. `solve` and `repair` are the two uses of those.
"""

from batchline_solver.methods.heuristic.calm import Repaired, repair
from batchline_solver.methods.heuristic.solving import solve

__all__ = ["Repaired", "repair", "solve"]
