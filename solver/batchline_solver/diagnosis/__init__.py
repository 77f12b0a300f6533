"""Why there is no plan, what would help, and why an order is late, in a planner's words."""

from batchline_solver.diagnosis.explain import diagnose
from batchline_solver.diagnosis.findings import Code, Delay, Diagnosis, Finding
from batchline_solver.diagnosis.late import late_reasons
from batchline_solver.diagnosis.proofs import prove_infeasible

__all__ = [
    "Code",
    "Delay",
    "Diagnosis",
    "Finding",
    "diagnose",
    "late_reasons",
    "prove_infeasible",
]
