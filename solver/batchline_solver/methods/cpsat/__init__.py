"""The exact method: a CP-SAT model of the whole problem, or of some of its orders at a time."""

from importlib import import_module
from typing import TYPE_CHECKING

from batchline_solver.methods.cpsat.prospects import Prospect, prospect

if TYPE_CHECKING:
    from batchline_solver.methods.cpsat.method import prove, solve

__all__ = ["Prospect", "prospect", "prove", "solve"]


def __getattr__(name: str) -> object:
    """OR-Tools takes half a second to load, which `auto` saves where CP-SAT has no prospect."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.method"), name)
