"""Judges and measures a plan. It works in lots, and shares no code with the planning methods."""

from batchline_solver.checker.auditing import Audit, audit, check, measure
from batchline_solver.checker.state import Use, Visit
from batchline_solver.checker.violation import Rule, Violation

__all__ = ["Audit", "Rule", "Use", "Violation", "Visit", "audit", "check", "measure"]
