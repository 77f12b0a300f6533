"""Bounds as messages, and back."""

from collections.abc import Iterable

from batchline.v1 import scheduler_service_pb2 as service
from batchline_solver.methods.contract import Bound, Bounds
from batchline_solver.model import Criterion

CRITERIA = {each: service.Criterion.Value(f"CRITERION_{each.name}") for each in Criterion}
_FROM_MESSAGE = {number: criterion for criterion, number in CRITERIA.items()}


def bound_messages(bounds: Bounds) -> list[service.Bound]:
    """One for each criterion, the most important first."""
    return [
        service.Bound(criterion=CRITERIA[criterion], value=value, method=method)
        for criterion, (value, method) in sorted(bounds.items())
    ]


def read_bounds(messages: Iterable[service.Bound]) -> Bounds:
    """The inverse of `bound_messages`."""
    return {_FROM_MESSAGE[each.criterion]: Bound(each.value, each.method) for each in messages}
