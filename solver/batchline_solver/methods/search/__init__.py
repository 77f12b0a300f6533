"""An anytime search over the whole model. Numba compiles what is in a `kernel/` folder.

Read `method.py` and `rounds.py` for what runs when, and `annealing/annealer.py` for temperatures
and penalties. In `annealing/kernel/`, `state.py` has the plan and its words, `anneal.py` the loop,
and `contents.py`, `propagation.py` and `costs.py` the rules. Nothing there depends on the guides,
which `race.py` runs. Each `params.py` has the tuning of its folder.
"""

from batchline_solver.methods.search.entry_points import is_compiled, warm_up
from batchline_solver.methods.search.fuller_loads import fill_loads
from batchline_solver.methods.search.method import solve

__all__ = ["fill_loads", "is_compiled", "solve", "warm_up"]
