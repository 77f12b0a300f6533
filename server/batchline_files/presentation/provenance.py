"""Which method found a plan, and which gave its bounds."""

from collections.abc import Iterable, Sequence

from batchline.v1 import scheduler_service_pb2 as pb
from batchline.v1.schedule_pb2 import Metrics
from batchline_files.presentation.wording import enum_words, listed, number, seconds, why_stopped

_METHODS = {
    "heuristic": "the heuristic",
    "search": "the search",
    "cp-sat": "CP-SAT",
    "cp-sat windows": "CP-SAT's windows",
    "cp-sat periods": "CP-SAT",  # the same exact model, of some orders at a time
    "cp-sat buckets": "CP-SAT's buckets",
    "quick bounds": "the quick bounds",
    "lagrangian": "the Lagrangian bound",
    "diagnosis": "the diagnosis",
    "repair": "the repair",
}
# These came with the request, so nothing found them.
_GIVEN = {"starting plan", "fixed batches"}


def method_name(method: str) -> str:
    """A method as a sentence names it. One that only a later server knows keeps its own name."""
    return _METHODS.get(method, method)


def criterion_name(criterion: "pb.Criterion.ValueType") -> str:
    """Such as "tardiness", which is also the name of its field in `Metrics`."""
    known = criterion in pb.Criterion.values()
    return enum_words(pb.Criterion.Name(criterion), "CRITERION_") if known else "another measure"


def value_of(metrics: Metrics, criterion: "pb.Criterion.ValueType") -> int:
    """How much of the criterion a plan has."""
    return int(getattr(metrics, criterion_name(criterion), 0))


def bounds_of(answer: pb.SolveResponse) -> Sequence[pb.Bound]:
    """The answer's bounds. Releases 1 and 2 give only that on the objective, with no method."""
    return answer.bounds or [pb.Bound(criterion=pb.CRITERION_OBJECTIVE, value=answer.lower_bound)]


def credits(answer: pb.SolveResponse, *, with_bounds: bool = True) -> str:
    """Such as "found by the heuristic, proven by CP-SAT". Empty if there is no plan."""
    if not (answer.method and answer.HasField("schedule")):
        return ""
    finder, bounders = method_name(answer.method), provers(answer.bounds if with_bounds else ())
    verb = "proven" if answer.status == pb.STATUS_OPTIMAL else "bounded"
    if answer.method in _GIVEN:
        found = f"taken from the {answer.method}"
    elif bounders == finder:
        return f"found and {verb} by {finder}"
    else:
        found = f"found by {finder}"
    return f"{found}, {verb} by {bounders}" if bounders else found


def provenance(answer: pb.SolveResponse, *, with_bounds: bool = True) -> str:
    """Such as "found by the search, bounded by CP-SAT, in 10.0 s; the time limit ran out"."""
    who = credits(answer, with_bounds=with_bounds)
    took = f"{who}{',' if ',' in who else ''} in {seconds(answer.solve_time)}".lstrip()
    return "; ".join(filter(None, [took, why_stopped(answer)]))


def standing(answer: pb.SolveResponse | None) -> str:
    """Where a solve has got to, in the first criterion in which it could still gain."""
    if answer is None or not answer.HasField("metrics"):
        return "no plan yet"
    *earlier, last = bounds_of(answer)
    bound = next((b for b in earlier if value_of(answer.metrics, b.criterion) > b.value), last)
    name, value = criterion_name(bound.criterion), value_of(answer.metrics, bound.criterion)
    gap = f", gap {(value - bound.value) / value:.1%}" if value > 0 else ""
    late = sum(order.lateness > 0 for order in answer.orders)
    lateness = f", {late:,} late" if late else ""
    return f"{name} {number(value)}, bound {number(bound.value)}{gap}{lateness}"


def provers(bounds: Iterable[pb.Bound]) -> str:
    """Such as "CP-SAT and the quick bounds". Empty if the bounds needed no proof."""
    methods = dict.fromkeys(bound.method for bound in bounds if bound.method not in {"", *_GIVEN})
    return listed([method_name(method) for method in methods])
