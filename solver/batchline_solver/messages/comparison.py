"""Builds the response of Compare, one contender after another."""

from batchline.v1 import scheduler_service_pb2 as service
from batchline_solver.model import Problem, Rank, Terms


class Scoreboard:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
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
        best = min(ranks, default=Rank(0, 0, 0))
        for result, rank in zip(planned, ranks, strict=True):
            differing = (pair for pair in zip(rank, best, strict=True) if pair[0] != pair[1])
            own, least = next(differing, (0, 0))
            result.distance_from_best = _share(own - least, least)
        return response

    def _rank(self, response: service.SolveResponse) -> Rank:
        metrics = Terms(*(getattr(response.metrics, name) for name in Terms._fields))
        return self._problem.rank(metrics)._replace(objective=response.metrics.objective)


def _share(part: int, whole: int) -> float:
    """Objectives are whole numbers, so 1 stands in for a whole of 0."""
    return part / max(abs(whole), 1)
