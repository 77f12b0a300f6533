"""A bound on flow time that counts parts in buckets of time, rather than naming each one."""

from batchline_solver.methods.cpsat.buckets.clusters import bound_flow_time

__all__ = ["bound_flow_time"]
