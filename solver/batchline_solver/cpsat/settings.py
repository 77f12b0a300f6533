"""CP-SAT's parameters for each kind of solve, as `SatParameters` text."""

import os

_LIGHT_PRESOLVE = "max_presolve_iterations: 1 cp_model_probing_level: 0 symmetry_level: 0"

COMPLETE_HINT = f"""
    num_workers: 1 fix_variables_to_their_hinted_value: true linearization_level: 0
    {_LIGHT_PRESOLVE}
"""


def for_proof(workers: int) -> str:
    return os.environ.get("PROOF", "")


def for_window() -> str:
    return f"num_workers: 1 {_LIGHT_PRESOLVE} " + os.environ.get("WIN", "")


FIRST_SOLUTION = (
    f"num_workers: 1 stop_after_first_solution: true linearization_level: 0 {_LIGHT_PRESOLVE}"
)
