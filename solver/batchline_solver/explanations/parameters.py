"""The tuning constants of the explanations."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DiagnosisParams:
    """How hard a diagnosis looks. Each share is of the time that is left when its step begins."""

    most_findings: int = 50
    # For planning without one rule after another, and of that for each try.
    rules_share: float = 0.3
    rule_try_share: float = 0.5
    # So many resources are tried singly, where several are short.
    single_resources: int = 3
    # For finding later due dates; less if a conflict is still to be narrowed down.
    delays_share: float = 0.9
    delays_share_before_conflict: float = 0.5
    # Of that, for each try with the heuristic, and for the exact method.
    quick_delays_share: float = 0.3
    exact_delays_share: float = 0.5
    # Time to spare that is tried on top of every delay, as a share of the longest.
    delay_margins: tuple[float, ...] = (0, 0.1, 0.3, 1)
    # So many proofs may be tried while narrowing a conflict down, each with this share.
    conflict_tries: int = 60
    conflict_try_share: float = 0.25
    # So many workloads may be looked at while narrowing an overload down.
    overload_effort: int = 10_000


@dataclass(frozen=True)
class ReportParams:
    """What the report on a plan counts as a cause."""

    # A stage that was busy for less than this share of an order's wait left it room.
    busy_share: float = 0.5
    # Of a long route, so many steps are looked at for their waits, and so many for their machines.
    steps_looked_at: int = 4
    # A machine stands for its stage if the others together are at most this share as busy as it is.
    lone_machine_share: float = 0.7
    # A late input is traced back through at most so many inputs of its own.
    inputs_traced: int = 8
    # A cheaper hour is sought for so many batches, within so many price changes on each side.
    dear_batches_looked_at: int = 20
    price_changes_looked_at: int = 48
    # The nearest start that has this share of the largest saving is named, for so many batches.
    saving_share: float = 0.8
    cheaper_hours: int = 5


DIAGNOSIS = DiagnosisParams()
REPORT = ReportParams()
