"""Judges and measures a plan. It works in lots, and shares no code with the planning methods."""

from batchline_solver.checker.auditing import Audit, audit, check, measure
from batchline_solver.checker.resources import stored
from batchline_solver.checker.state import NO_BATCH, Use, Visit, Wait
from batchline_solver.checker.violation import Rule, Violation

__all__ = [
    "NO_BATCH", "Audit", "Rule", "Use", "Violation", "Visit", "Wait", "audit", "check", "measure",
    "stored",
]  # fmt: skip
