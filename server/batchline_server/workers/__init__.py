"""Solver processes that are kept warm and can be killed."""
