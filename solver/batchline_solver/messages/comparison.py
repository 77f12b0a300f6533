"""Builds the response of Compare, one contender after another."""

from collections.abc import Sequence

from batchline.v1 import scheduler_service_pb2 as service
from batchline_solver.messages.bounds import CRITERIA, bound_messages, read_bounds
from batchline_solver.methods.contract import strongest
from batchline_solver.model import Criterion, Problem, Rank, Terms


class Comparer:
    """Collects the contenders' answers, and ranks them as the solvers rank plans."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._results: list[service.Comparison] = []

    def enter(self, contender: service.Contender) -> None:
        """Begin the next contender's result."""
        self._results.append(service.Comparison(contender=contender))

    def record(self, response: service.SolveResponse) -> None:
        """Take the latest answer of the contender entered last."""
        # A new message, since protobuf frees what an old one held only with the whole of it.
        old = self._results.pop()
        result = service.Comparison(
            contender=old.contender, response=response, progress=old.progress
        )
        point = result.progress.add(elapsed=response.solve_time, lower_bound=response.lower_bound)
        if response.HasField("metrics"):
            point.objective = objective = response.metrics.objective
            result.gap = _share(objective - response.lower_bound, objective)
        self._results.append(result)

    def response(self) -> service.CompareResponse:
        """The results so far, each measured against the best plan and the best bounds of all."""
        response = service.CompareResponse(results=self._results)
        planned = [result for result in response.results if result.response.HasField("metrics")]
        ranks = [self._rank(result.response) for result in planned]
        # Every bound is about the same best plan, so those of different contenders combine.
        bounds = strongest(*(read_bounds(result.response.bounds) for result in response.results))
        response.best_bounds.extend(bound_messages(bounds))
        least = [bounds[c].value if c in bounds else 0 for c in Criterion]
        for result, rank in zip(planned, ranks, strict=True):
            best = min(ranks)
            result.rank = 1 + sum(other < rank for other in ranks)
            result.distance_from_best = result.gap_to_best_bound = 0
            if (behind := _first_above(rank, best)) is not None:
                result.decided_by = CRITERIA[behind]
                result.distance_from_best = _share(rank[behind] - best[behind], best[behind])
            if (open_in := _first_above(rank, least)) is not None:
                result.gap_criterion = CRITERIA[open_in]
                result.gap_to_best_bound = _share(rank[open_in] - least[open_in], rank[open_in])
        return response

    def _rank(self, response: service.SolveResponse) -> Rank:
        metrics = Terms(*(getattr(response.metrics, name) for name in Terms._fields))
        return self._problem.rank(metrics)._replace(objective=response.metrics.objective)


def _first_above(rank: Rank, other: Sequence[int]) -> Criterion | None:
    """The criteria after it do not compare: a plan that is later than need be may cost less."""
    return next((criterion for criterion in Criterion if rank[criterion] > other[criterion]), None)


def _share(part: int, whole: int) -> float:
    """Objectives are whole numbers, so 1 stands in for a whole of 0."""
    return part / max(abs(whole), 1)
