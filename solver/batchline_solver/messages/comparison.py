"""Builds the response of Compare, one contender after another."""

from batchline.v1 import scheduler_service_pb2 as service
from batchline_solver.model import Problem


class Scoreboard:
    def __init__(self, problem: Problem) -> None:
        self._tardiness_first = problem.tardiness_first
        self._results: list[service.Comparison] = []

    def enter(self, contender: service.Contender) -> None:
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
        response = service.CompareResponse(results=self._results)
        planned = [result for result in response.results if result.response.HasField("metrics")]
        ranks = [self._rank(result.response) for result in planned]
        least_tardiness, least_objective = min(ranks, default=(0, 0))
        for result, (tardiness, objective) in zip(planned, ranks, strict=True):
            if tardiness > least_tardiness:
                result.distance_from_best = _share(tardiness - least_tardiness, least_tardiness)
            else:
                result.distance_from_best = _share(objective - least_objective, least_objective)
        return response

    def _rank(self, response: service.SolveResponse) -> tuple[int, int]:
        metrics = response.metrics
        return metrics.tardiness if self._tardiness_first else 0, metrics.objective


def _share(part: int, whole: int) -> float:
    """Objectives are whole numbers, so 1 stands in for a whole of 0."""
    return part / max(abs(whole), 1)
