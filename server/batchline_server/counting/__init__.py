"""Counts a request's lists against the limits while it is still bytes.

Two bytes of a request can take a hundred once built, so counting must come first. A count here is
never above the solver's own, which follows.
"""
