"""CP-SAT's parameters for each kind of solve, as `SatParameters` text."""

# The newer propagator can creep round a cycle of constraints one tick at a time. While it does, it
# heeds neither a limit nor a request to stop, and its memory grows.
ALWAYS = "new_linear_propagation: false catch_sigint_signal: false absolute_gap_limit: 0 "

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

# The presolve of OR-Tools 9.15 is reported to lose solutions (google/or-tools 5274 and 5293). So no
# solve that gives a bound uses it, nor a neighbourhood search, which would presolve for itself.
_PROOF = "cp_model_presolve: false use_lns: false "
# Confirms that a model has no solution, by another way than the proof took.
SECOND_OPINION = "num_workers: 1 presolve_inclusion_work_limit: 0 stop_after_first_solution: true "
WITHOUT_LP = _PROOF + "num_workers: 1 linearization_level: 0 "
INTEGER_PROGRAM = _PROOF + (
    "num_workers: 1 linearization_level: 2 cp_model_probing_level: 0 "
    "add_lp_constraints_lazily: false root_lp_iterations: 100000 "
)

# One for each worker. Ten or more without presolve are reported to give false proofs too (5295).
_SEARCHES = (
    "default_lp", "no_lp", "core", "quick_restart", "max_lp", "pseudo_costs", "reduced_costs",
    "quick_restart_no_lp",
)  # fmt: skip


def for_proof(workers: int, *, counting: bool, filled: bool) -> str:
    """`counting` says that the goal adds up choices, such as batches or late orders, not times.

    Core-based search proves such goals far sooner. CP-SAT's own portfolio leaves it out with few
    workers, and spends them on finding plans, which the start and the windows already do.

    `filled` says that some step is. The linear relaxation then costs more time than it saves.
    """
    if workers == 1 and counting:
        return _PROOF + "optimize_with_core: true linearization_level: 0 "
    if workers == 1:
        return WITHOUT_LP if filled else _PROOF
    searches = ["default_lp", "core"] if counting and workers == 2 else list(_SEARCHES[:workers])
    count = len(searches)
    return f"{_PROOF} subsolvers: {searches} num_workers: {count} num_full_subsolvers: {count} "


# The names that answers give for the ways to find a plan.
FULL_MODEL = "cp-sat"
PERIODS = "cp-sat periods"
WINDOWS = "cp-sat windows"
BUCKETS = "cp-sat buckets"
