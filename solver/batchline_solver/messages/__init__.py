"""The border between protobuf messages and the problem: validation in, answers out."""

from batchline_solver.messages.reading import read_problem

__all__ = ["read_problem"]
