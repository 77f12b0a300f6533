"""Stands in for the next rule that someone adds, before any short cut has listed it."""

from contextlib import contextmanager
from unittest.mock import patch

from batchline_solver.model import Feature, Problem


@contextmanager
def a_new_rule():
    """Inside, every problem uses one more feature, which no list of features holds."""
    real = Problem.features.func

    def features(problem):
        unlisted = object.__new__(Feature)
        unlisted._name_, unlisted._value_ = "NEW_RULE", real(problem).value | 1 << len(Feature)
        return unlisted

    with patch.object(Problem, "features", property(features)):
        yield
