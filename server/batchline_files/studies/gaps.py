"""Measures each run against the other runs on its instance, and against its reference."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from batchline_files.studies.runs import OBJECTIVE, Result, Run, Study, Subject


class Measured(NamedTuple):
    """A run, with gaps in percent. A gap is None where the plans do not compare, or one lacks."""

    run: Run
    subject: Subject
    best: Mapping[str, int]  # the values of the best plan of any run on the instance
    to_best: float | None
    to_bound: float | None
    to_reference: float | None
    standing: Literal["win", "tie", "loss", ""]  # among the solvers with its seed


def measured(study: Study) -> Iterator[Measured]:
    by_instance = defaultdict(list)
    for run in study.runs:
        by_instance[run.instance].append(run)
    for subject in study.subjects:
        runs = by_instance[subject.name]
        planned = [run.result for run in runs if run.result.values]
        best = min(planned, key=_rank).values if planned else {}
        bounds = {name: max(each.bounds.get(name, 0) for each in planned) for name in best}
        for run in runs:
            values = run.result.values
            rivals = [other.result for other in runs if other.seed == run.seed and other is not run]
            gaps = gap(values, best), _to_bound(values, bounds), gap(values, subject.reference)
            yield Measured(run, subject, best, *gaps, _standing(run.result, rivals))


def gap(values: Mapping[str, int], other: Mapping[str, int]) -> float | None:
    """Objectives compare only if what comes before them is equal: a later plan may cost less."""
    if not (values and other):
        return None
    if any(value != other.get(name, value) for name, value in values.items() if name != OBJECTIVE):
        return None
    return percent_above(values[OBJECTIVE], other[OBJECTIVE])


def percent_above(value: int, other: int) -> float:
    """Objectives are whole numbers, so 1 stands in for 0."""
    return 100 * (value - other) / max(abs(other), 1)


def _to_bound(values: Mapping[str, int], bounds: Mapping[str, int]) -> float | None:
    """As in Compare: the share of its own value, in the first criterion that is not proven."""
    shares = (-percent_above(bounds.get(name, 0), value) for name, value in values.items())
    return next((share for share in shares if share > 0), 0.0) if values else None


def _rank(result: Result) -> tuple[int, ...]:
    """A proof that there is no plan is an answer too."""
    return (0, *result.values.values()) if result.values else (1 if result.is_proven else 2,)


def _standing(own: Result, rivals: list[Result]) -> Literal["win", "tie", "loss", ""]:
    if not rivals or not any(each.values or each.is_proven for each in (own, *rivals)):
        return ""
    mine, theirs = _rank(own), min(map(_rank, rivals))
    return "win" if mine < theirs else "tie" if mine == theirs else "loss"
