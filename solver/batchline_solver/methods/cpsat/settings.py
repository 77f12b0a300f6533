"""CP-SAT's parameters for each kind of solve, as `SatParameters` text."""

# Short solves lose more time to linear relaxations and deep presolve than they gain.
QUICK = """
    num_workers: 1 linearization_level: 0
    max_presolve_iterations: 1 cp_model_probing_level: 0 symmetry_level: 0
"""
FIRST_SOLUTION = QUICK + "stop_after_first_solution: true "
COMPLETE_HINT = QUICK + "fix_variables_to_their_hinted_value: true "
DIVE = FIRST_SOLUTION + (
    "search_branching: FIXED_SEARCH cp_model_presolve: false max_number_of_conflicts: 200 "
)


def for_proof(workers: int, *, counting: bool) -> str:
    """`counting` says that the goal adds up choices, such as batches or late orders, not times.

    Core-based search proves such goals far sooner. CP-SAT's own portfolio leaves it out with few
    workers, and spends them on finding plans, which the start and the windows already do.
    """
    if workers == 1:
        return "optimize_with_core: true linearization_level: 0" if counting else ""
    if workers < 4:
        other = "core" if counting else "no_lp"
        return f'subsolvers: ["default_lp", "{other}"] num_full_subsolvers: 2'
    return ""


# The names that answers give for the two ways to find a plan.
FULL_MODEL = "cp-sat"
WINDOWS = "cp-sat windows"
